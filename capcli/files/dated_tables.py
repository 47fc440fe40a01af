"""A trade's notionals, strikes or the like by date, from the table whose path stands in that field."""

import re
from pathlib import Path
from typing import Any

from capcli.errors import CapcliError
from capcli.files.rows import Row
from capcli.files.sheets import TOO_MANY_CELLS, column_date_order, is_total, overflows, read_rows
from capcli.files.source import Reader, Source, beside
from capcli.files.tree import MappingNode, mapping_at, note_line, settled
from capcli.files.units import multiple_in, split_unit, with_unit
from capcli.products.registry import DATED_FIELDS
from capcli.schema.fields import Fault, field_name
from capcli.schema.numbers import is_bare_number
from capcli.schema.times import is_meant_as_date

_NAMES_A_TABLE = re.compile(rb"\.(?i:csv|tsv|txt|xlsx)")
_STARTS = re.compile(r"start|from|effective|begin")
_ENDS = re.compile(r"(^|_)(end|to|until|maturity)(_|$)")
_HEADINGS = {"notional": "notional|nominal|outstanding|balance", "spread": "spread|margin", "premium": "premium|amount"}
_MOVEMENTS = re.compile(r"^(re)?payments?(_amount)?$|instal|amortis|amortiz|drawdown|reduction")


def is_table_path(typed: Any) -> bool:
    """Whether a field's value names a table."""
    return isinstance(typed, str) and typed.lower().endswith((".csv", ".tsv", ".txt", ".xlsx"))


def _is_dated(row: Row) -> bool:
    return sum(map(bool, row.cells)) > 1 and any(map(is_meant_as_date, row.cells[:20]))


def _one(columns: list[int], headings: list[str], wanted: str | re.Pattern[str]) -> int | None:
    named = columns if len(columns) == 1 else [at for at in columns if re.search(wanted, headings[at])]
    return named[0] if len(named) == 1 else None


def _columns(where: str, field: str, headings: list[str], first: Row) -> tuple[int, int]:
    """Those of the dates and of the values."""
    dated = [at for at, cell in enumerate(first.cells[: len(headings)]) if is_meant_as_date(cell)]
    dated = [at for at in dated if not is_bare_number(first.cells[at])] or dated[:1]  # 20270115 may be an amount.
    others = [at for at, cell in enumerate(first.cells[: len(headings)]) if at not in dated and (cell or headings[at])]
    dates, values = _one(dated, headings, _STARTS), _one(others, headings, _HEADINGS.get(field, field))
    if dates is None or (field != "premium" and _ENDS.search(headings[dates])):
        raise CapcliError(f"{where}: no one column has the date from which each {field} applies. Head it `start`.")
    if values is None or (field == "notional" and _MOVEMENTS.search(headings[values])):
        raise CapcliError(f"{where}: no one column has the {field} that applies from each date. Head it `{field}`.")
    return dates, values


def read_dated_table(source: Source, field: str, date_order: str | None) -> MappingNode:
    """The mapping from date to value that YAML would give."""
    rows = list(read_rows(source, lambda head: sum(map(_is_dated, head))))
    if not rows:
        raise CapcliError(f"{source.name}: no row has a date and a {field}. Give rows like 2027-01-15,100000000.")
    first = next(at for at, row in enumerate(rows) if _is_dated(row))
    header = rows[first - 1] if first and sum(map(bool, rows[first - 1].cells)) > 1 else None
    titles = header.cells if header else [""] * len(rows[first].cells)
    headings = [field_name(split_unit(cell).words) for cell in titles]
    dates, values = _columns(f"{source.name}:{(header or rows[first]).line}", field, headings, rows[first])
    if header and any(map(str.isdigit, header.cells[values][:1] + header.cells[dates][:1])):
        first -= 1  # No heading, but a row whose date is mistyped.
    body = [Row(row.line, row.cells + [""] * (len(titles) - len(row.cells))) for row in rows[first:]]
    order, (_, unit, currency) = (
        date_order or column_date_order(row.cells[dates] for row in body),
        split_unit(titles[values]),
    )
    if not unit and (words := multiple_in([cell for row in rows[:first] for cell in row.cells])):
        raise CapcliError(f"{source.name}: its title says {words}. Put that in the heading, like `{field} (R m)`.")
    sign = currency if field == "notional" else ""
    table = mapping_at(body[0].line)
    table.file = source.name
    for line, cells in body:
        is_remark = sum(map(bool, cells)) == 1 and not (is_meant_as_date(cells[dates]) or is_bare_number(cells[values]))
        if is_remark or is_total(cells[0]) or (line > body[0].line and cells == titles):
            continue
        day = settled(cells[dates], order) if order else cells[dates]
        if overflows(cells, len(titles)):
            raise CapcliError(f"{source.name}:{line}: {TOO_MANY_CELLS}")
        if isinstance(day, Fault) or day in table:
            reason = day.message if isinstance(day, Fault) else f"{day} is given twice. Keep one."
            raise CapcliError(f"{source.name}:{line}: {reason}")
        table[day] = with_unit(re.sub(r"^(?=\d)", sign, cells[values]), unit) if cells[values] else None
        note_line(table, day, line)
    return table


def names_a_table(source: Source) -> bool:
    """False if the file cannot hold a table's path. Workbooks and UTF-16 text hold zero bytes, and may."""
    return b"\0" in source.data or _NAMES_A_TABLE.search(source.data) is not None


def read_named_tables(reader: Reader, source: Source, trades: list[Any], date_order: str | None) -> None:
    """Put each table in the place of its path. One that cannot be read fails the trades that name it."""
    tables: dict[tuple[Path, str], MappingNode | Fault] = {}
    for trade in filter(lambda entry: isinstance(entry, dict), trades):
        for key, typed in trade.items():
            if is_table_path(typed) and field_name(key) in DATED_FIELDS:
                path, field = beside(source.folder, typed), field_name(key)
                if (path, field) not in tables:
                    try:
                        tables[path, field] = read_dated_table(reader.open(path), field, date_order)
                    except CapcliError as error:
                        tables[path, field] = Fault(str(error))
                trade[key] = tables[path, field]
