"""Vol grids in CSV files, as the trees that their YAML forms would give."""

import re
from itertools import pairwise
from typing import Any

from capcli.errors import CapcliError
from capcli.files.labels import NOBODY, Owner, warn_of_titles
from capcli.files.rows import Row
from capcli.files.sheets import TOO_MANY_CELLS, column_date_order, heading_and_unit, is_total, overflows, read_rows
from capcli.files.source import Source
from capcli.files.tree import ListNode, list_from_file, settled
from capcli.notices import warn
from capcli.schema.curves import suffixed
from capcli.schema.fields import field_name
from capcli.schema.times import parse_date_or_tenor

_OPTION = re.compile(r"exp|opt", re.IGNORECASE)
_SWAP = re.compile(r"tenor|swap(?!tion)|underlying|term|tail|length|maturit", re.IGNORECASE)
_ACROSS = re.compile(r"→|->|across|columns?", re.IGNORECASE)
_DOWN = re.compile(r"↓|down|rows?", re.IGNORECASE)


def is_term(cell: str) -> bool:
    """Whether the cell is a tenor or a date, even an ambiguous one."""
    try:
        parse_date_or_tenor(cell)
    except ValueError as error:
        return "ambiguous" in str(error)
    return True


def _is_vol_row(row: Row) -> bool:
    """A lone cell is a remark, unless it is a tenor or a date, which then lacks its vols."""
    first, *others = (cell for cell in row.cells if cell)
    return not is_total(first) and bool(others or is_term(first))


def _is_grid_row(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    return len(cells) > 1 and is_term(cells[0])


def grid_fitness(head: list[Row]) -> int:
    return sum(map(_is_grid_row, head))


def read_vol_grid(
    source: Source, date_order: str | None, owner: Owner = NOBODY, *, swaptions: bool
) -> dict[str, ListNode]:
    """A row per tenor or expiry and a column per strike, as the corner cell says; for swaptions, expiries by tenors."""
    rows = list(read_rows(source, grid_fitness, of_market=True))
    header = next((row for row, below in pairwise(rows) if _is_header(row, below)), None)
    if header is None:
        raise CapcliError(
            f"{source.name}: there is no grid of vols. Give a heading row like tenor,7%,8%, then its rows."
        )
    warn_of_titles(source.name, rows[: rows.index(header) + 1], owner)
    body = [row for row in rows if row.line > header.line and _is_vol_row(row) and row.cells != header.cells]
    left = min(next(at for at, cell in enumerate(row.cells) if cell) for row in body)
    corner, *columns = _trimmed(header.cells[left:])
    corner, unit = heading_and_unit(corner)
    vol_unit = (heading_and_unit(columns[0])[1] if len(columns) == 1 else "") or unit
    by_expiry = swaptions or field_name(corner).startswith(("expir", "fixing", "date"))
    if not by_expiry and not field_name(corner).startswith(("tenor", "maturit", "term", "cap")):
        raise CapcliError(
            f"{source.name}:{header.line}: the first heading must say what the vols are. "
            "Write `tenor` for flat cap vols, or `expiry` for caplet vols."
        )
    lines = [row.line for row in body]
    terms: list[Any] = [row.cells[left] for row in body]
    if order := date_order or column_date_order(terms):
        terms = [settled(term, order) for term in terms]
    grid = {
        "expiries" if by_expiry else "tenors": list_from_file(source.name, header.line, terms, lines),
        "vols": list_from_file(
            source.name, header.line, suffixed(_cells(source, header, body, left, len(columns)), vol_unit), lines
        ),
    }
    if swaptions or len(columns) > 1 or any(map(str.isdigit, "".join(columns))):
        grid["tenors" if swaptions else "strikes"] = list_from_file(
            source.name, header.line, suffixed(columns, unit), []
        )
    return _transposed(grid) if swaptions and _has_tenors_down(f"{source.name}:{header.line}", corner) else grid


def _has_tenors_down(where: str, corner: str) -> bool:
    """What a swaption matrix's corner names first runs down, unless it says which way each runs."""
    swap, option = _SWAP.search(corner), _OPTION.search(corner)
    if not swap or (not option and swap[0].lower() == "maturit"):
        return False
    across, down = _ACROSS.search(corner), _DOWN.search(corner)
    if option and across and down:
        return (swap.start() < option.start()) == (down.start() < across.start())
    if option and option.start() < swap.start():
        return False
    is_down = bool(option and re.search(r"[\\/|]|\b(x|vs?|by|swap)\b", corner[: option.start()], re.IGNORECASE))
    if not (is_down and "\\" in corner):
        warn(
            f'{where}: under "{corner}" the rows are read as {"swap tenors" if is_down else "expiries"}. Write '
            "`Expiry \\ Tenor` if the expiries run down, or `Tenor \\ Expiry` if they run across."
        )
    return is_down


def _transposed(grid: dict[str, ListNode]) -> dict[str, ListNode]:
    vols, expiries = grid["vols"], grid["tenors"]
    lines = list(vols.lines.values())
    for line, row in zip(lines, vols, strict=True):
        if len(row) != len(expiries):
            raise CapcliError(
                f"{vols.file}:{line}: this row has {len(row)} vols, but there are {len(expiries)} expiries. "
                "Make them match, with N/A for no quote."
            )
    rows = [list_from_file(vols.file, lines[0], list(column), lines) for column in zip(*vols, strict=True)]
    return {"expiries": expiries, "tenors": grid["expiries"], "vols": list_from_file(vols.file, vols.line, rows, [])}


def _cells(source: Source, header: Row, body: list[Row], left: int, width: int) -> list[list[str]]:
    """Each row's vols, with its empty cells. One that stops short may have lost any of them, and only the last may."""
    found = []
    for row in body:
        cells, lacks = _trimmed(row.cells[left + 1 :]), left + 1 + width - len(row.cells)
        if overflows(row.cells, len(header.cells)) and len(cells) <= width:
            raise CapcliError(f"{source.name}:{row.line}: {TOO_MANY_CELLS}")
        if lacks <= 0 or source.is_workbook or row is body[-1]:
            cells += [""] * (width - len(cells))
        if lacks > 0 and not source.is_workbook and row is body[-1]:
            warn(
                f"{source.name}:{row.line}: this row stops after {width - lacks} of its {width} vols, and the rest are "
                "read as no quote. Write N/A where there is none."
            )
        found.append(cells)
        if not cells:
            raise CapcliError(f"{source.name}:{row.line}: this row has no vols. Add them, or write N/A for no quote.")
    return found


def _is_header(row: Row, below: Row) -> bool:
    """Whether the row below starts with a tenor or a date, and is not itself a heading row with an empty corner."""
    cells, under = ([cell for cell in one.cells if cell] for one in (row, below))
    over_no_quotes = is_term(under[0]) and field_name(cells[0]).startswith(("expir", "tenor", "maturit"))
    return len(cells) > 1 and (_is_grid_row(below) or over_no_quotes) and not (below.cells[0] == "" and row.cells[0])


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=1)]
