"""Trades in a CSV file or a workbook: a column per field, a row per trade."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from capcli.errors import CapcliError
from capcli.files.headings import (
    CURRENCY,
    LABEL,
    MARK,
    Heading,
    heading_key,
    is_field_name,
    misspelt_field,
    read_heading,
)
from capcli.files.register_columns import OWN_WORDS, RegisterColumn, add_named, settle_columns
from capcli.files.register_rows import (
    add_words,
    is_footer,
    is_sold_twice,
    loan_doubts,
    place_cells,
    section_word,
    words_in_type,
)
from capcli.files.rows import Row, Sheet, Unsaved
from capcli.files.sheets import (
    TOO_MANY_CELLS,
    overflows,
    read_tables,
    warn_of_hidden,
)
from capcli.files.source import Source
from capcli.files.tree import MappingNode
from capcli.files.units import multiple_in
from capcli.files.workbooks import read_workbook
from capcli.notices import warn
from capcli.products.registry import FIELDS, type_named
from capcli.schema.fields import Fault

_NO_HEADING = "one of its cells has no heading. Give each column its own, all in one row."
_UNIT_IN_HEADING = "Put a unit in its column's heading, like `Notional (R m)`."
_SHARED = ("side", "position", "cap_strike", "floor_strike", "end", "expiry", "spread", "strike", "fixed_rate")
"""Columns whose cells may belong to another field."""
_SHEETS_OF_LOANS = ("loan", "loans", "loan book", "loan register", "debt", "debt schedule", "borrowings", "facilities")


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
        elif heading.field in OWN_WORDS and heading is not max(twins, key=is_field_name):
            headings[at] = Heading(heading.text, LABEL, heading.text)
    if errors:
        raise CapcliError(*dict.fromkeys(errors))
    if labels := [f'"{one.text}"' for one in headings if one.field == LABEL and heading_key(one.text) not in own]:
        warn(
            f"{where}: these columns are no trade fields, and are kept as labels that move no price: "
            f"{', '.join(labels)}."
        )
    return headings


def _entries(
    file: str, rows: Iterator[Row], header: Row, columns: list[RegisterColumn], *, is_workbook: bool
) -> list[MappingNode]:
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
                add_named(entry, columns[at], value, [""] * len(padded) if is_workbook else padded, at)
        if "" in entry or (len(cells) > width and overflows(cells, width)):
            entry[""] = Fault(_NO_HEADING if is_workbook else TOO_MANY_CELLS)
        if cells == header.cells or not entry:
            continue
        if len(entry) < 5 or "type" not in entry:
            if not entries and not entry.keys() & {"id", "type"} and (words := multiple_in(cells)):
                raise CapcliError(f"{file}:{line}: {words} stands under the headings. {_UNIT_IN_HEADING}")
            if (word := section_word(cells)) and "position" not in fields and "side" not in fields:
                warn(f'{file}:{line}: "{word}" is not read. Give each trade its `position` or `side` in a column.')
            if is_footer(entry, cells, entries, fields):
                continue
        for cell, name in zip(cells, fields, strict=False) if is_workbook else ():
            if isinstance(cell, Unsaved) and name != LABEL:
                raise CapcliError(cell.message)
        entries.append(entry)
    return entries


def _read_table(
    name: str, sheet: Sheet, header: Row, rows: Iterator[Row], options: SheetOptions
) -> tuple[list[MappingNode], list[Heading]]:
    headings = _headings(f"{name}:{header.line}", header, options.columns)
    columns = [RegisterColumn(heading, options.words) for heading in headings]
    entries = _entries(name, rows, header, columns, is_workbook=bool(sheet.title))
    settle_columns(entries, columns, options.date_order)
    warn_of_hidden(name, sorted({entry.line for entry in entries}.intersection(sheet.hidden)) if sheet.hidden else [])
    currency = next((one.currency for one in headings if one.field == "notional" and one.currency), None)
    if heading_key(sheet.title) in _SHEETS_OF_LOANS and not any(one.field == "type" for one in headings):
        for entry in entries:
            entry["type"] = "loan"
    types = (typed for column in columns if column.field == "type" for typed in column.values())
    is_shared = any(one.field in _SHARED for one in headings) or any(words_in_type({"type": one}) for one in types)
    for entry in entries if currency or is_shared else ():
        if currency and isinstance(labels := entry.get("labels", {}), dict):
            entry["labels"] = labels | {CURRENCY: currency}
        words = words_in_type(entry)
        kind = type_named(str(entry.get("type") or options.defaults.get("type")))
        if kind == "loan":
            warn(*(f"{name}:{entry.line}: {doubt}" for doubt in loan_doubts({**options.defaults, **entry})))
        place_cells(entry, kind)
        if words:
            add_words(entry, words)
        if is_sold_twice({**options.defaults, **entry}, kind, bool(words)):
            warn(
                f"{name}:{entry.line}: this swap is both sold and a receiver, and so is priced as a payer. If it "
                "receives the fixed rate, clear its position."
            )
    return entries, headings


def _until_other_headings(rows: Iterator[Row], header: Row, options: SheetOptions, found: list[Row]) -> Iterator[Row]:
    """A second table in one sheet may have other columns or units. Its heading row is put in `found`."""
    at = next(
        (at for at, cell in enumerate(header.cells) if read_heading(cell, options.columns).field == "notional"), 0
    )
    for row in rows:
        if len(row.cells) > at and row.cells[at][:2].isalpha() and row.cells != header.cells and options.fitness(row):
            found.append(row)
            return
        yield row


def _read_sheet(
    name: str, sheet: Sheet, options: SheetOptions, needs_notional: bool
) -> tuple[list[MappingNode], list[Heading]]:
    rows, titles, entries, headings = iter(sheet.rows), list[str](), list[MappingNode](), list[Heading]()
    while not options.fitness(header := next(rows), needs_notional=needs_notional):
        titles += header.cells
    headers = [header]
    for header in headers:
        found, read = _read_table(name, sheet, header, _until_other_headings(rows, header, options, headers), options)
        entries += found
        headings += read
    if (words := multiple_in(titles)) and not any(one.field == "notional" and one.unit for one in headings):
        warn(
            f"{name}: {words} stands above the headings, and is not read: amounts are taken as typed. "
            f"{_UNIT_IN_HEADING}"
        )
    return entries, headings


def _looks_like_trades(row: Row, options: SheetOptions) -> bool:
    """But for its notional. A quote sheet has a type, a tenor and a rate too."""
    fields = {read_heading(cell, options.columns).field for cell in row.cells[:200]}
    return bool(options.fitness(row, needs_notional=False) > 2 and fields & {"id", "counterparty", "side", "position"})


def _sheets_of_trades(source: Source, options: SheetOptions) -> tuple[list[Sheet], bool]:
    """And whether they must have a notional column, as they must if there are several."""
    sheets = read_workbook(source, options.sheet) if source.is_workbook else []
    needs_notional = "notional" not in options.defaults or len(sheets) > 1

    def fitness(head: list[Row]) -> int:
        return max((options.fitness(row, needs_notional=needs_notional) for row in head), default=0)

    heads = [list(islice(sheet.rows, 100)) for sheet in sheets]
    for sheet, head in zip(sheets, heads, strict=True):
        if not fitness(head) and any(_looks_like_trades(row, options) for row in head):
            warn(f'{source.name}: the sheet "{sheet.title}" has no notional column, and is not read.')
    fit = [sheet for sheet, head in zip(sheets, heads, strict=True) if fitness(head)]
    return fit if source.is_workbook else read_tables(source, fitness), needs_notional


def read_trade_sheet(source: Source, options: SheetOptions) -> Register:
    """From every sheet that holds trades, or from the one that the options name."""
    sheets, needs_notional = _sheets_of_trades(source, options)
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
