"""Trades in a CSV file or a workbook: a column per field, a row per trade."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from capcli.errors import CapcliError
from capcli.files.dated_tables import is_table_path
from capcli.files.headings import (
    CURRENCY,
    LABEL,
    MARK,
    Heading,
    currency_code,
    heading_key,
    is_field_name,
    misspelt_field,
    read_heading,
)
from capcli.files.register_rows import is_footer, is_sold_twice, place_cells
from capcli.files.rows import Row, Sheet, Unsaved
from capcli.files.sheets import (
    TOO_MANY_CELLS,
    column_date_order,
    is_split_number,
    overflows,
    read_tables,
    warn_of_hidden,
)
from capcli.files.source import Source
from capcli.files.tree import MappingNode, settle_dates, settled
from capcli.notices import warn
from capcli.products.registry import DATED_FIELDS, FIELDS, type_named
from capcli.schema.curves import suffixed
from capcli.schema.fields import Fault

_DATES = ("start", "end", "expiry", "trade_date", "cancel_from")
_DATE_LISTS = ("exercise_dates", "exercised", "dates")
_OWN_WORDS = frozenset(("id", "counterparty", "book", LABEL))
_TEXTS = frozenset(("type", "index", "method", "calendar", CURRENCY)) | _OWN_WORDS
_NOTHING = frozenset(("-", "–", "—", "n/a", "N/A", "n.a."))
_SHARED = ("side", "position", "cap_strike", "floor_strike", "end", "spread")
"""Columns whose cells may belong to another field."""


@dataclass(frozen=True)
class SheetOptions:
    """What the user says about a table of trades. `columns` and `words` are by `heading_key`."""

    sheet: str | None = None
    date_order: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    words: Mapping[str, str] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)

    def fitness(self, row: Row, *, needs_notional: bool = True) -> int:
        """How many fields a row names; 0 if it cannot be the headings of trades."""
        headings = [read_heading(cell, self.columns) for cell in row.cells[:200]]
        named = {heading.field for heading in headings}.intersection(FIELDS)
        if len(named) < (2 if self.defaults else 3):
            return 0
        has_notional = "notional" in named or any(misspelt_field(one.text) == "notional" for one in headings)
        return len(named) if has_notional or not needs_notional else 0


class Register(NamedTuple):
    """The trades as the trees that YAML would give, and how each sheet's columns were read."""

    entries: list[MappingNode]
    headings: dict[str, list[Heading]]


def trades_fitness(head: list[Row]) -> int:
    """The most trade fields that any of a table's first rows names; 0 if none could head trades."""
    return max(map(SheetOptions().fitness, head), default=0)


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

    def __init__(self, heading: Heading, words: Mapping[str, str]) -> None:
        self.heading, self.field, self.words = heading, heading.field, {} if heading.field in _OWN_WORDS else words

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
        self[cell] = value = suffixed(value, self.heading.unit) if self.heading.unit else value
        return value


def _headings(where: str, header: Row, own: Mapping[str, str]) -> list[Heading]:
    headings, errors = [read_heading(cell, own) for cell in header.cells], []
    for at, heading in enumerate(headings):
        twins = [one for one in headings if one[1:3] == heading[1:3] and one.field]
        if heading.field == LABEL and heading_key(heading.text) not in own and (meant := misspelt_field(heading.text)):
            errors.append(
                f'{where}: the column "{heading.text}" is no trade field, but is close to `{meant}`. Correct it; '
                "or, to keep it as a label, give it another name."
            )
        elif sum(heading_key(one.text) == heading_key(heading.text) for one in twins) > 1:
            errors.append(f"{where}: there are two columns for {heading.name or heading.field}. Keep one.")
        elif heading.field in _OWN_WORDS and heading is not max(twins, key=is_field_name):
            headings[at] = Heading(heading.text, LABEL, heading.text)
    if errors:
        raise CapcliError(*dict.fromkeys(errors))
    if labels := [f'"{one.text}"' for one in headings if one.field == LABEL and heading_key(one.text) not in own]:
        warn(
            f"{where}: these columns are no trade fields, and are kept as labels that move no price: "
            f"{', '.join(labels)}."
        )
    return headings


def _settle_dates(entries: list[MappingNode], columns: list[_Column], date_order: str | None) -> None:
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


def _add_named(entry: MappingNode, column: _Column, value: Any, cells: list[str], at: int) -> None:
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


def _entries(rows: Iterator[Row], header: Row, columns: list[_Column], *, is_workbook: bool) -> list[MappingNode]:
    fields, entries = [column.field for column in columns], list[MappingNode]()
    named = [at for at, name in enumerate(fields) if name in (MARK, LABEL, CURRENCY, "labels") or name in fields[:at]]
    plain = [(at, column.field, column) for at, column in enumerate(columns) if at not in named]
    width, blanks = len(columns), [""] * len(columns)
    for line, cells in rows:
        entry, padded = MappingNode(), cells if len(cells) >= width else cells + blanks
        entry.line = line
        for at, name, column in plain:
            if (cell := padded[at]) and (value := cell if name == "id" else column[cell]) is not None:
                entry[name] = value
        for at in named:
            if padded[at] and (value := columns[at][padded[at]]) is not None:
                _add_named(entry, columns[at], value, [""] * len(padded) if is_workbook else padded, at)
        if "" in entry or (len(cells) > width and overflows(cells, width)):
            entry[""] = Fault(TOO_MANY_CELLS)
        if (
            cells == header.cells
            or not entry
            or ((len(entry) < 5 or "type" not in entry) and is_footer(entry, cells, entries))
        ):
            continue
        for cell, name in zip(cells, fields, strict=False) if is_workbook else ():
            if isinstance(cell, Unsaved) and name != LABEL:
                raise CapcliError(cell.message)
        entries.append(entry)
    return entries


def _read_sheet(
    name: str, sheet: Sheet, options: SheetOptions, needs_notional: bool
) -> tuple[list[MappingNode], list[Heading]]:
    rows = iter(sheet.rows)
    header = next(row for row in rows if options.fitness(row, needs_notional=needs_notional))
    headings = _headings(f"{name}:{header.line}", header, options.columns)
    columns = [_Column(heading, options.words) for heading in headings]
    entries = _entries(rows, header, columns, is_workbook=bool(sheet.title))
    _settle_dates(entries, columns, options.date_order)
    warn_of_hidden(name, sorted({entry.line for entry in entries}.intersection(sheet.hidden)) if sheet.hidden else [])
    currency = next((one.currency for one in headings if one.field == "notional" and one.currency), None)
    is_shared = any(one.field in _SHARED for one in headings)
    for entry in entries if currency or is_shared else ():
        if currency and isinstance(labels := entry.get("labels", {}), dict):
            entry["labels"] = labels | {CURRENCY: currency}
        place_cells(entry, kind := type_named(str(entry.get("type") or options.defaults.get("type"))))
        if is_sold_twice(entry, kind):
            warn(
                f"{name}:{entry.line}: this swap is both sold and a receiver, and so is priced as a payer. If it "
                "receives the fixed rate, clear its position."
            )
    return entries, headings


def read_trade_sheet(source: Source, options: SheetOptions) -> Register:
    """From every sheet that holds trades, or from the one that the options name."""
    needs_notional = "notional" not in options.defaults

    def fitness(head: list[Row]) -> int:
        return max((options.fitness(row, needs_notional=needs_notional) for row in head), default=0)

    sheets, count = read_tables(source, fitness, options.sheet)
    if count > 1 and not needs_notional:
        needs_notional = True
        sheets = [sheet for sheet in sheets if fitness(list(sheet.rows)[:100])]
    if not sheets:
        raise CapcliError(
            f"{source.name}: no row holds the headings of trades: a notional, and others like id, type, tenor, strike. "
            "To use your own, name the file in a YAML file, like `trades: {file: ..., columns: {Face: notional}}`."
        )
    register = Register([], {})
    for sheet in sheets:
        name = source.name if len(sheets) == 1 else f"{source.name}[{sheet.title}]"
        entries, register.headings[sheet.title] = _read_sheet(name, sheet, options, needs_notional)
        for entry in entries if len(sheets) > 1 else ():
            entry.file = name
        register.entries.extend(entries)
    return register
