"""Trades in a CSV file or a workbook: a column per field, a row per trade."""

import re
from collections import Counter
from typing import Any

from capcli.errors import CapcliError, suggestion
from capcli.files.dated_tables import is_table_path
from capcli.files.sheets import (
    TOO_MANY_CELLS,
    Row,
    column_date_order,
    heading_and_unit,
    is_split_number,
    is_total,
    overflows,
    read_rows,
)
from capcli.files.source import Source
from capcli.files.tree import MappingNode, settle_dates, settled
from capcli.notices import warn
from capcli.products.registry import DATED_FIELDS, FIELDS
from capcli.schema.curves import suffixed
from capcli.schema.fields import Fault, field_name

_SYNONYMS = {"trade_id": "id", "trade_type": "type", "start_date": "start", "end_date": "end", "expiry_date": "expiry"}
_DATES = ("start", "end", "expiry", "trade_date", "cancel_from")
_DATE_LISTS = ("exercise_dates", "exercised", "dates")
_TEXTS = frozenset(("type", "index", "method", "counterparty", "book", "calendar"))
_MARK = re.compile(r"marks?(?:\s*[ ._:/]\s*(.+))?", re.IGNORECASE)
_MARK_KEY = "marks "
_REMARKS = frozenset(("remark", "remarks", "note", "notes", "comment", "comments", "description"))
_TERMS = frozenset(("type", "start", "tenor", "end", "expiry"))


def _column(cell: str) -> str:
    heading = heading_and_unit(cell[:200].lstrip("#").strip())[0]
    if mark := _MARK.fullmatch(heading):
        return _MARK_KEY + (mark[1] or "mark")
    return _SYNONYMS.get(field_name(heading), field_name(heading))


def _fitness(row: Row) -> int:
    known = sum(_column(cell) in FIELDS for cell in row.cells[:200])
    return known if known >= 3 else 0


def trades_fitness(head: list[Row]) -> int:
    """The most trade fields that any of a table's first rows names; 0 if none names three."""
    return max(map(_fitness, head), default=0)


def _listed(cell: str) -> Any:
    """A list in one cell: `[10m, 8m]`, `10m; 8m` or `10m | 8m`."""
    inner = cell[1:-1] if cell[:1] == "[" and cell[-1:] == "]" else None
    text = cell if inner is None else inner
    if ";" in text or "|" in text:
        return [item.strip() for item in re.split(r"[;|]", text) if item.strip()]
    return cell if inner is None else [item.strip() for item in re.split(r",\s|(?<=\D),", inner)]


def _mapped(cell: str) -> dict[str, Any]:
    """A mapping in one cell, with or without braces: `2027-01-15: 10m; 2028-01-17: 8m`."""
    mapping: dict[str, Any] = {}
    for item in re.split(r"[;|\n]|,\s(?=[^,:]+:)", cell.removeprefix("{").removesuffix("}")):
        key, _, value = map(str.strip, item.partition(":"))
        if key or value:
            mapping[key] = Fault(f"{key} is given twice. Keep one.") if key in mapping else value or None
    return mapping


class _Column(dict[str, Any]):
    """A column's values by the text of the cell: each distinct text is converted and stored once."""

    def __init__(self, name: str, unit: str) -> None:
        self.name, self.unit = name, unit

    def __missing__(self, cell: str) -> Any:
        if ":" in cell and (self.name == "labels" or (self.name in DATED_FIELDS and not is_table_path(cell))):
            self[cell] = {key: suffixed(item, self.unit) for key, item in _mapped(cell).items()}
            return self[cell]
        value = _listed(cell) if self.name not in _TEXTS else cell
        if self.name in _DATE_LISTS and isinstance(value, str | list):
            items = [value] if isinstance(value, str) else value
            value = [item for item in items if item.lower() not in ("", "none")]
        if self.unit:
            value = suffixed(value, self.unit)
        self[cell] = value
        return value


def _advice(heading: str) -> str:
    if re.search(r"price|quote|value|mtm", heading.lower()) and "exercise" not in heading.lower():
        return "Head someone's price for the trade like `Mark bank`."
    if re.search(r"matur|terminat", heading.lower()):
        return "Head it `End` for a date, or `Tenor` for a length."
    return suggestion(heading, [*FIELDS, "mark NAME"])


def _columns(name: str, header: Row) -> list[_Column]:
    columns = [_Column(_column(cell), heading_and_unit(cell)[1]) for cell in header.cells]
    names = [column.name for column in columns]
    errors = [
        f'{name}:{header.line}: the column "{cell}" is no trade field. {_advice(cell)}'
        for cell, field in zip(header.cells, names, strict=True)
        if field and field not in FIELDS and field not in _REMARKS and not field.startswith(_MARK_KEY)
    ]
    errors += [
        f"{name}:{header.line}: there are two columns for {field}. Keep one."
        for field, count in Counter(names).items()
        if field and count > 1
    ]
    if errors:
        raise CapcliError(*errors)
    for cell, field in zip(header.cells, names, strict=True):
        if field in _REMARKS:
            warn(f'{name}:{header.line}: the column "{cell}" is taken for remarks, and is not read.')
    return columns


def _is_footer(entry: MappingNode) -> bool:
    """A total or a lone remark under the table. A row with any term of a trade is a trade, and is never dropped."""
    first = next(iter(entry.values()), "#")
    if not isinstance(first, str):
        return False
    if len(entry) == 1 and (":" in first or first.startswith("```")):
        return True
    return (first.startswith("#") or is_total(first)) and _TERMS.isdisjoint(list(entry)[1:])


def _settle_dates(entries: list[MappingNode], columns: list[_Column], date_order: str | None) -> None:
    for column in columns:
        if column.name in DATED_FIELDS:
            mappings = [value for value in column.values() if isinstance(value, dict)]
            if order := date_order or column_date_order(key for mapping in mappings for key in mapping):
                settle_dates(mappings, order)
        elif column.name in (*_DATES, *_DATE_LISTS):
            cells = [cell for value in column.values() for cell in (value if isinstance(value, list) else [value])]
            if order := date_order or column_date_order(cells):
                for entry in entries:
                    if isinstance(value := entry.get(column.name), list):
                        entry[column.name] = [settled(item, order) for item in value]
                    elif isinstance(value, str):
                        entry[column.name] = settled(value, order)


def read_trade_sheet(source: Source, date_order: str | None) -> list[MappingNode] | None:
    """The trades as the trees that YAML would give, or None if the file has no heading row of trade fields."""
    rows = read_rows(source, trades_fitness)
    header = next((row for row in rows if _fitness(row)), None)
    if header is None:
        return None
    columns = _columns(source.name, header)
    marks = [column.name for column in columns if column.name.startswith(_MARK_KEY)]
    remarks = [at for at, column in enumerate(columns) if column.name in _REMARKS]
    entries = []
    for line, cells in rows:
        entry = MappingNode()
        entry.line = line
        for column, cell in zip(columns, cells, strict=False):
            if cell:
                entry[column.name] = cell if column.name == "id" else column[cell]
        if "" in entry or (len(cells) > len(columns) and overflows(cells, len(columns))):
            entry[""] = Fault(TOO_MANY_CELLS)
        for at in remarks:
            if entry.pop(columns[at].name, None) and at and is_split_number(cells[at - 1 : at + 1]):
                entry[""] = Fault(TOO_MANY_CELLS)
        if cells == header.cells or ((len(entry) < 4 or "type" not in entry) and _is_footer(entry)):
            continue
        if marks and (given := {name.removeprefix(_MARK_KEY): entry.pop(name) for name in marks if name in entry}):
            entry["marks"] = given
        entries.append(entry)
    _settle_dates(entries, columns, date_order)
    return entries
