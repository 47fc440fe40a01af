"""The cells of a register's columns as the values that YAML would give."""

import re
from collections.abc import Mapping
from typing import Any

from capcli.files.dated_tables import is_table_path
from capcli.files.headings import (
    CURRENCY,
    LABEL,
    MARK,
    Heading,
    heading_key,
)
from capcli.files.rows import Unsaved
from capcli.files.sheets import (
    TOO_MANY_CELLS,
    column_date_order,
    is_split_number,
)
from capcli.files.tree import MappingNode, settle_dates, settled
from capcli.files.units import currency_code, with_unit
from capcli.products.registry import DATED_FIELDS
from capcli.schema.fields import Fault

_DATES = ("start", "end", "expiry", "trade_date", "cancel_from")
_DATE_LISTS = ("exercise_dates", "exercised", "dates")
OWN_WORDS = frozenset(("id", "counterparty", "book", LABEL))
_TEXTS = frozenset(("type", "index", "method", "calendar", CURRENCY)) | OWN_WORDS
_NOTHING = frozenset(("-", "–", "—", "n/a", "N/A", "n.a."))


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


class RegisterColumn(dict[str, Any]):
    """A column's values by the text of the cell: each distinct text is converted and stored once."""

    def __init__(self, heading: Heading, words: Mapping[str, str]) -> None:
        self.heading, self.field, self.words = heading, heading.field, {} if heading.field in OWN_WORDS else words

    def _converted(self, cell: str) -> Any:
        cell = self.words.get(heading_key(cell), cell) if self.words else cell
        if not cell or (cell in _NOTHING and self.field != "id"):
            return None
        if self.field in _TEXTS:
            return cell
        if ":" in cell and (self.field == "labels" or (self.field in DATED_FIELDS and not is_table_path(cell))):
            return _mapped(cell)
        value = _listed(cell)
        if self.field in _DATE_LISTS:
            return [item for item in ([value] if isinstance(value, str) else value) if item.lower() not in ("", "none")]
        return value

    def dates(self) -> list[str]:
        """Whatever in it should be a date."""
        if self.field in _DATES:
            return [value for value in self.values() if isinstance(value, str)]
        holder = list if self.field in _DATE_LISTS else dict
        return [cell for value in self.values() if isinstance(value, holder) for cell in value]

    def __missing__(self, cell: str) -> Any:
        value = cell if isinstance(cell, Unsaved) else self._converted(cell)
        self[cell] = value = with_unit(value, self.heading.unit) if self.heading.unit else value
        return value


def settle_columns(entries: list[MappingNode], columns: list[RegisterColumn], date_order: str | None) -> None:
    """One date that can be read in only one order settles its column, or failing that the whole table."""
    typed = {
        at: column.dates()
        for at, column in enumerate(columns)
        if column.field in (*_DATES, *_DATE_LISTS, *DATED_FIELDS)
    }
    usual = date_order or column_date_order(cell for cells in typed.values() for cell in cells)
    for at, cells in typed.items():
        name, order = columns[at].field, cells and (usual or column_date_order(cells))
        if order and name in DATED_FIELDS:
            settle_dates([value for value in columns[at].values() if isinstance(value, dict)], order)
        elif order:
            for entry in entries:
                if isinstance(value := entry.get(name), list):
                    entry[name] = [settled(item, order) if isinstance(item, str) else item for item in value]
                elif isinstance(value, str):
                    entry[name] = settled(value, order)


def add_named(entry: MappingNode, column: RegisterColumn, value: Any, cells: list[str], at: int) -> None:
    """A mark, a label, or a second column's value for a field."""
    heading = column.heading
    if heading.field == MARK:
        entry.setdefault("marks", {})[heading.name] = value
    elif heading.field in (LABEL, CURRENCY):
        if at and is_split_number(cells[at - 1 : at + 1]) and not isinstance(cells[at], Unsaved):
            entry[""] = Fault(TOO_MANY_CELLS)
        if isinstance(given := entry.get("labels", {}), dict):
            entry["labels"] = given | ({heading.name: str(value)} if heading.name else {CURRENCY: currency_code(value)})
    elif heading.field == "labels" and isinstance(value, dict):
        entry["labels"] = entry.get("labels", {}) | value
    elif entry.setdefault(heading.field, value) != value:
        entry[heading.field] = Fault(f'"{heading.text}" and another column both give its {heading.field}. Keep one.')
