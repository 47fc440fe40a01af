"""Which sheets a result's workbook has, and their names. `workbook` writes them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from capcli.render.layouts import layout, tables_of
from capcli.render.table import Column, Table, printable, text
from capcli.results import Result

ABOUT = "About"
MOST_TRADE_SHEETS = 24
"""With more tables of single trades than this, those of one kind share a sheet."""
MOST_ROWS = 1_000_000
"""A sheet holds 1,048,576, with its headings and notes."""
_LONGEST_NAME = 31
_NOT_IN_A_NAME = re.compile(r"[\[\]:*?/\\\ufffe\uffff\U00010000-\U0010ffff]|_(?=x[0-9A-Fa-f]{4}_)")


def _headings(tables: list[Table]) -> dict[str, bool]:
    """Every table's headings, each after the one that it follows there, and whether they are numeric."""
    order, numeric = list[str](), dict[str, bool]()
    for table in tables:
        at = 0
        for column in table.columns:
            if column.heading not in numeric:
                order.insert(at, column.heading)
                numeric[column.heading] = column.numeric
            at = order.index(column.heading) + 1
    return {heading: numeric[heading] for heading in order}


def _stacked(kind: str, tables: list[Table]) -> Table:
    """One list to filter and add up, and so without each trade's own total."""
    columns = [Column(heading, [], numeric) for heading, numeric in _headings(tables).items()]
    ids, notes = list[str | None](), list[str]()
    for table in tables:
        own, keys = {column.heading: column.cells for column in table.columns}, table.columns[0].cells
        count = len(keys) - (keys[-1:] == ["All"])
        for column in columns:
            column.cells.extend(own[column.heading][:count] if column.heading in own else [""] * count)
        ids += [table.trade] * count
        notes += [f"{table.trade}: {note}" for note in table.notes]
    return Table(kind, [text("Trade", ids), *columns], notes)


def _gathered(tables: list[Table]) -> list[Table]:
    by_kind: dict[str, list[Table]] = {}
    for table in tables:
        if table.trade is not None:
            by_kind.setdefault(table.kind, []).append(table)
    if sum(map(len, by_kind.values())) <= MOST_TRADE_SHEETS:
        return tables
    return [*(table for table in tables if table.trade is None), *(_stacked(*found) for found in by_kind.items())]


def _cut(table: Table) -> Iterator[Table]:
    for start in range(0, max(table.rows, 1), MOST_ROWS):
        stop = min(start + MOST_ROWS, table.rows)
        columns = [column._replace(cells=column.cells[start:stop]) for column in table.columns]
        yield replace(table, columns=columns, footer_rows=max(table.footer_rows - (table.rows - stop), 0))


def _wanted_name(table: Table) -> str:
    if table.trade is None:
        return table.title
    word = table.kind.partition(" ")[0]
    return f"{printable(table.trade)[: _LONGEST_NAME - len(word) - 1]} {word}"


def _shortened(name: str, room: int) -> str:
    """At a word's end, keeping the currency or the date that tells it from its like."""
    if len(name) <= room:
        return name
    tail = "".join(f" {word}" for word in re.findall(r"(?<=\()[A-Z]{3}\b|(?<=, on )\d{4}-\d\d-\d\d$", name)[-2:])
    head = name.partition(" (")[0] if tail else name
    if len(head) > (left := room - len(tail)):
        cut = head[: left + 1].rpartition(" ")[0]
        head = cut if len(cut) > left // 2 else head[:left]
    return head.rstrip(" ,'") + tail


def sheet_names(titles: Iterable[str]) -> Iterator[str]:
    """Names that Excel takes: short, without its reserved characters, and distinct in any case."""
    taken = {ABOUT.casefold(), "history"}
    for title in titles:
        wanted = " ".join(_NOT_IN_A_NAME.sub(" ", printable(title)).split()).strip("' ") or "Table"
        name, number = _shortened(wanted, _LONGEST_NAME), 1
        while name.casefold() in taken:
            number += 1
            name = f"{_shortened(wanted, _LONGEST_NAME - len(str(number)) - 1)} {number}"
        taken.add(name.casefold())
        yield name


def sheets_of(result: Result) -> tuple[dict[str, Table], list[str]]:
    """The tables by sheet name, with those that are too long for a page; and the words of those with no rows."""
    tables = list(tables_of(result))
    if long_tables := getattr(layout(result.command), "long_tables", None):
        tables += long_tables(result.data)
    remarks = [line for table in tables if not table.rows for line in (table.title, *table.notes)]
    filled = [part for table in _gathered([table for table in tables if table.rows]) for part in _cut(table)]
    return dict(zip(sheet_names(map(_wanted_name, filled)), filled, strict=True)), remarks
