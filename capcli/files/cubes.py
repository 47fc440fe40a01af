"""Swaption vols with a row for each quote, as the tree that their YAML form would give."""

from collections.abc import Callable
from datetime import date
from typing import Any

from capcli.errors import CapcliError
from capcli.files.labels import NOBODY, Owner, is_label_heading, leave_out, warn_of_titles
from capcli.files.rows import Row
from capcli.files.sheets import TOO_MANY_CELLS, column_date_order, heading_and_unit, is_total, overflows, read_rows
from capcli.files.source import Source
from capcli.files.tree import ListNode, list_from_file, settled
from capcli.schema.curves import suffixed
from capcli.schema.fields import Fault, field_name
from capcli.schema.gaps import is_gap
from capcli.schema.numbers import parse_number
from capcli.schema.times import parse_date_or_tenor, parse_tenor

_COLUMNS = {
    **dict.fromkeys(("expiry", "option_expiry", "option_tenor"), "expiry"),
    **dict.fromkeys(("tenor", "swap_tenor", "underlying_tenor", "term"), "tenor"),
    **dict.fromkeys(("offset", "strike_offset", "strike_spread"), "offset"),
    **dict.fromkeys(("vol", "volatility", "normal_vol", "black_vol"), "vol"),
}


def _columns(row: Row) -> list[str | None]:
    return [_COLUMNS.get(field_name(heading_and_unit(cell)[0])) for cell in row.cells]


def _is_header(row: Row) -> bool:
    return {"expiry", "tenor", "vol"} <= set(_columns(row))


def cube_fitness(head: list[Row]) -> int:
    """1 if one of a table's first rows has the headings expiry, tenor and vol."""
    return int(any(map(_is_header, head)))


def _heads_a_matrix(row: Row) -> bool:
    try:
        return bool([parse_tenor(heading_and_unit(cell)[0]) for cell in row.cells[1:] if cell])
    except ValueError:
        return False


def _lacking_header(head: list[Row], swaptions: bool) -> Row | None:
    """The row with two or more of a cube's headings, unless it is the title of a matrix, or may head cap vols."""
    for row in [] if any(map(_heads_a_matrix, head)) else head:
        found = set(filter(None, _columns(row)))
        if len(found) > 1 and (swaptions or "offset" in found or found == {"expiry", "tenor"}):
            return row
    return None


def _refuse_missing_columns(source: Source, swaptions: bool) -> None:
    rows = list(read_rows(source, lambda head: int(bool(_lacking_header(head, swaptions))), of_market=True))
    if header := _lacking_header(rows, swaptions):
        missing = " or ".join(f"`{name}`" for name in ("expiry", "tenor", "vol") if name not in _columns(header))
        raise CapcliError(
            f"{source.name}:{header.line}: there is no column for the {missing}. "
            "Give the columns expiry, tenor, offset and vol, or a matrix with a heading row like expiry,1Y,5Y."
        )


def _expiry_key(text: str) -> tuple[bool, float]:
    when = parse_date_or_tenor(text)
    return (True, when.toordinal()) if isinstance(when, date) else (False, when.years)


_KEYS: dict[str, Callable[[str], Any]] = {
    "expiry": _expiry_key,
    "tenor": lambda text: parse_tenor(text).years,
    "offset": parse_number,
}


def _quotes(source: Source, rows: list[Row], date_order: str | None, owner: Owner) -> list[tuple[int, dict[str, str]]]:
    """Each quote's line and cells, with the headings' units written out."""
    header = next(filter(_is_header, rows))
    columns, units = _columns(header), [heading_and_unit(cell)[1] for cell in header.cells]
    for column, heading in zip(columns, header.cells, strict=True):
        if column and columns.count(column) > 1:
            raise CapcliError(f"{source.name}:{header.line}: there are two columns for the {column}. Keep one.")
        if "offset" not in columns and "strike" in heading.lower():
            raise CapcliError(f'{source.name}:{header.line}: "{heading}" must be an `offset` from the par rate.')
    warn_of_titles(source.name, rows[: rows.index(header) + 1], owner)
    labelled = [at for at, cell in enumerate(header.cells) if not columns[at] and is_label_heading(cell)]
    found, others = [], []
    for row in rows:
        if row.line <= header.line or row.cells == header.cells or sum(map(bool, row.cells)) < 2:
            continue
        if not row.cells[0][:1].isdigit() and is_total(next(filter(None, row.cells))):
            continue
        if labelled and (labels := [one for at in labelled for one in row.cells[at : at + 1] if owner.disowns(one)]):
            others.append((row.line, labels[0]))
            continue
        if overflows(row.cells, len(columns)):
            raise CapcliError(f"{source.name}:{row.line}: {TOO_MANY_CELLS}")
        cells = {
            name: suffixed(cell, unit) for name, unit, cell in zip(columns, units, row.cells, strict=False) if name
        }
        if "offset" not in columns or cells.get("offset", "").lower() == "atm":
            cells["offset"] = "0"
        found.append((row.line, dict.fromkeys((*_KEYS, "vol"), "") | cells))
    leave_out(source.name, others, owner, is_all=not found)
    if order := date_order or column_date_order(cells["expiry"] for _, cells in found):
        for line, cells in found:
            if isinstance(expiry := settled(cells["expiry"], order), Fault):
                raise CapcliError(f"{source.name}:{line}: {expiry.message}")
            cells["expiry"] = expiry
    return [(line, cells) for line, cells in found if not is_gap(cells["vol"])]


def read_cube(
    source: Source, date_order: str | None, owner: Owner = NOBODY, *, swaptions: bool = True
) -> dict[str, ListNode] | None:
    """From the columns expiry, tenor, offset and vol, in any order of rows. None if the file has no such headings.

    Unless it is known to hold `swaptions`, the file may also be of cap vols.
    """
    if not (rows := list(read_rows(source, cube_fitness, of_market=True))):
        _refuse_missing_columns(source, swaptions)
        return None
    axes: dict[str, dict[Any, tuple[str, int]]] = {name: {} for name in _KEYS}
    vols: dict[tuple[Any, ...], tuple[str, int]] = {}
    for line, cells in _quotes(source, rows, date_order, owner):
        place = []
        for name, key_of in _KEYS.items():
            try:
                place.append(key_of(cells[name]))
            except ValueError as error:
                raise CapcliError(f'{source.name}:{line}: the {name} "{cells[name][:60]}" {error}') from None
            axes[name].setdefault(place[-1], (cells[name], line))
        vol, first = vols.setdefault(tuple(place), (cells["vol"], line))
        if vol != cells["vol"]:
            raise CapcliError(f"{source.name}:{line}: line {first} has another vol for this swaption. Keep one.")
    if not vols:
        raise CapcliError(f"{source.name}: there are no vols under its headings. Add them.")
    expiries, tenors, offsets = (sorted(axes[name]) for name in _KEYS)
    if expiries[0][0] != expiries[-1][0]:  # Dates beside tenors have no order without a valuation date.
        expiries = list(axes["expiry"])

    def listed(items: list[tuple[Any, int]]) -> ListNode:
        first = next((line for _, line in items if line), rows[0].line)
        return list_from_file(source.name, first, [item for item, _ in items], [line or first for _, line in items])

    def cell(expiry: Any, tenor: float) -> tuple[ListNode, int]:
        node = listed([vols.get((expiry, tenor, offset), ("N/A", 0)) for offset in offsets])
        return node, node.line

    return {
        "expiries": listed([axes["expiry"][key] for key in expiries]),
        "tenors": listed([axes["tenor"][key] for key in tenors]),
        "offsets": listed([axes["offset"][key] for key in offsets]),
        "vols": listed([(listed([cell(expiry, tenor) for tenor in tenors]), 0) for expiry in expiries]),
    }
