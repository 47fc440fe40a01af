"""Quote sheets and vol grids in CSV files, as the trees that their YAML forms would give."""

import re
from contextlib import suppress
from itertools import pairwise
from typing import Any

from capcli.errors import CapcliError, suggestion
from capcli.files.rows import Row
from capcli.files.sheets import TOO_MANY_CELLS, column_date_order, heading_and_unit, is_total, overflows, read_rows
from capcli.files.source import Source
from capcli.files.tree import ListNode, list_from_file, mapping_at, settled
from capcli.notices import warn
from capcli.schema.curves import QUOTE_KINDS, parse_fra, suffixed
from capcli.schema.fields import Fault, field_name
from capcli.schema.numbers import BLACK_VOL, parse_rate
from capcli.schema.times import parse_date_or_tenor

_WIDEST_RATIO = 40
_QUOTE_COLUMNS = {
    **{name: name for name in (*QUOTE_KINDS, "rate", "bid", "offer")},
    **dict.fromkeys(("type", "kind", "instrument", "name", "quote", "tenor", "term", "maturity"), "name"),
    **dict.fromkeys(("start", "start_date", "effective", "effective_date"), "start"),
    **dict.fromkeys(("end", "end_date", "maturity_date"), "end"),
    "mid": "rate",
    "ask": "offer",
}


def _quote_columns(row: Row) -> list[str | None]:
    return [_QUOTE_COLUMNS.get(field_name(heading_and_unit(cell)[0])) for cell in row.cells]


def _quote_fitness(row: Row) -> int:
    columns = _quote_columns(row)
    return sum(map(bool, columns)) if {"rate", "bid"} & set(columns) and set(columns) & {"name", *QUOTE_KINDS} else 0


def quotes_fitness(head: list[Row]) -> int:
    return max(map(_quote_fitness, head), default=0)


def _quote(header: Row, row: Row) -> Any:
    unheaded = any(
        cell.rstrip(" %").isdigit() and not name for name, cell in zip(header.cells, row.cells, strict=False)
    )
    if unheaded or overflows(row.cells, len(header.cells)):
        return Fault(TOO_MANY_CELLS, row.line)
    quote, words = mapping_at(row.line), []
    for column, heading, cell in zip(_quote_columns(header), header.cells, row.cells, strict=False):
        if column == "name":
            words.append(cell)
        elif column and cell:
            quote[column] = suffixed(cell, heading_and_unit(heading)[1])
    if "rate" in quote and "bid" in quote and "offer" in quote:
        del quote["bid"], quote["offer"]
    end = quote.pop("end", "")  # Beside a tenor, it only says when that ends.
    name, *start = re.split(r"(?i) from ", " ".join(words), maxsplit=1)
    if quote.get("start") in ("-", "N/A"):
        del quote["start"]
    if start and quote.setdefault("start", start[0].strip()) != start[0].strip():
        return Fault("its start is given twice, in its name and in a column. Keep one.", row.line)
    if parts := name.split():
        kinds = [word for word in parts if word.lower() in QUOTE_KINDS]
        if len(kinds) != 1:
            return Fault(f'"{" ".join(parts)}" is not like `swap 5Y`. {suggestion(parts[0], QUOTE_KINDS)}', row.line)
        after = parts[parts.index(kinds[0]) + 1 :]
        quote[kinds[0].lower()] = " ".join(after or parts[:-1]) or end
    with suppress(ValueError):
        parse_fra(quote.get("fra", ""))
        quote.pop("start", None)  # Beside 3x6, it only says when that starts.
    return quote


def _is_quote_row(row: Row) -> bool:
    """A lone cell is a remark, unless it names a quote, which then lacks its rate."""
    first, *others = (cell for cell in row.cells if cell)
    words = first.lower().split()
    names_a_quote = len(words) <= 4 and not set(words).isdisjoint(QUOTE_KINDS) and any(map(str.isdigit, first))
    return not is_total(first) and bool(others or names_a_quote)


def _settle_dates(quotes: list[Any], date_order: str | None) -> None:
    cells = [(one, key) for one in quotes if isinstance(one, dict) for key in (*QUOTE_KINDS, "start") if key in one]
    if order := date_order or column_date_order([quote[key] for quote, key in cells]):
        for quote, key in cells:
            quote[key] = settled(quote[key], order)


def read_quote_sheet(source: Source, date_order: str | None = None) -> ListNode:
    """Rows like `swap,5Y,7.93%` under `type,tenor,rate`; the name may be one column, and the rate a bid and an
    offer. A date may stand for the tenor, and a column may give a `start`.
    """
    rows = list(read_rows(source, quotes_fitness))
    if not rows:
        raise CapcliError(
            f"{source.name}: no row holds a quote sheet's headings. Use type, tenor, and rate or bid and offer."
        )
    first = next(at for at, row in enumerate(rows) if _quote_fitness(row))
    columns = _quote_columns(rows[first])
    if twice := [name for name in ("rate", "bid", "offer", "start", "end") if columns.count(name) > 1]:
        raise CapcliError(f"{source.name}:{rows[first].line}: there are two columns for the {twice[0]}. Keep one.")
    body = [row for row in rows[first + 1 :] if _is_quote_row(row) and row.cells != rows[first].cells]
    quotes = [_quote(rows[first], row) for row in body]
    _settle_dates(quotes, date_order)
    return list_from_file(source.name, rows[first].line, quotes, [row.line for row in body])


def _is_term(cell: str) -> bool:
    try:
        parse_date_or_tenor(cell)
    except ValueError as error:
        return "ambiguous" in str(error)
    return True


def _is_vol_row(row: Row) -> bool:
    """A lone cell is a remark, unless it is a tenor or a date, which then lacks its vols."""
    first, *others = (cell for cell in row.cells if cell)
    return not is_total(first) and bool(others or _is_term(first))


def _is_grid_row(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    return len(cells) > 1 and _is_term(cells[0])


def grid_fitness(head: list[Row]) -> int:
    return sum(map(_is_grid_row, head))


def read_vol_grid(source: Source, date_order: str | None, *, swaptions: bool) -> dict[str, ListNode]:
    """A row per tenor or expiry and a column per strike, as the corner cell says; for swaptions, expiries by tenors."""
    rows = list(read_rows(source, grid_fitness))
    header = next((row for row, below in pairwise(rows) if _is_header(row, below)), None)
    if header is None:
        raise CapcliError(
            f"{source.name}: there is no grid of vols. Give a heading row like tenor,7%,8%, then its rows."
        )
    body = [row for row in rows if row.line > header.line and _is_vol_row(row) and row.cells != header.cells]
    left = min(next(at for at, cell in enumerate(row.cells) if cell) for row in body)
    corner, *columns = _trimmed(header.cells[left:])
    corner, unit = heading_and_unit(corner)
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
            source.name, header.line, suffixed(_cells(source, header, body, left, len(columns)), unit), lines
        ),
    }
    if swaptions or len(columns) > 1 or any(map(str.isdigit, "".join(columns))):
        grid["tenors" if swaptions else "strikes"] = list_from_file(
            source.name, header.line, suffixed(columns, unit), []
        )
    _warn_of_mixed_units(source.name, body, grid["vols"])
    return grid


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


def _warn_of_mixed_units(name: str, body: list[Row], vols: ListNode) -> None:
    sizes = []
    for row, cells in zip(body, vols, strict=True):
        for cell in cells:
            with suppress(ValueError):  # The model refuses it, with its line.
                sizes += [(size, row.line, cell)] if (size := parse_rate(cell, BLACK_VOL)) > 0 else []
    if sizes and max(sizes)[0] > _WIDEST_RATIO * min(sizes)[0]:
        warn(f"{name}:{min(sizes)[1]}: the vol {min(sizes)[2]} is far below {max(sizes)[2]}. Check their units.")


def _is_header(row: Row, below: Row) -> bool:
    """Whether the row below starts with a tenor or a date, and is not itself a heading row with an empty corner."""
    cells, under = ([cell for cell in one.cells if cell] for one in (row, below))
    over_no_quotes = _is_term(under[0]) and field_name(cells[0]).startswith(("expir", "tenor", "maturit"))
    return len(cells) > 1 and (_is_grid_row(below) or over_no_quotes) and not (below.cells[0] == "" and row.cells[0])


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=1)]
