"""CSV files and workbooks as rows of text."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, islice

from capcli.errors import CapcliError
from capcli.files.rows import Row, Sheet, Unsaved
from capcli.files.source import Source
from capcli.files.workbooks import read_workbook
from capcli.notices import warn
from capcli.schema.times import date_order_of

Fitness = Callable[[list[Row]], int]
"""Scores a table's first rows, 0 for no match. It picks a CSV file's separator, or the sheets of a workbook."""

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 100
_RATE_UNIT = r"%|per ?cent|pct|bps?|basis points"
_HEADING_UNIT = re.compile(
    rf"(.*?)[ _]*(?:,? ?[(\[](?:in )?({_RATE_UNIT}|decimals?|r|zar|eur|usd|gbp)(?: p\.?a\.?| per annum)?[)\]]"
    rf"|(?<=[^\d ,]),?(?:[ _](?:in )?|(?=%))({_RATE_UNIT})(?: p\.?a\.?)?|\*)",
    re.IGNORECASE,
)
_RATE_UNITS = {"%": "%", "p": "%", "b": "bp"}
"""By a unit's first letter."""
_NOTIONAL = re.compile(r"notional|nominal|principal", re.IGNORECASE)
_SPLIT_NUMBER = re.compile(r"\n\D{0,4}\d{1,3}\n(?:\d{3}\.\d+|\d+ ?(?:%|bp|m)?)\n")
TOO_MANY_CELLS = "there are more cells than headings. If a comma marks decimals or thousands, put the value in quotes."


@lru_cache(maxsize=4096)
def heading_and_unit(cell: str) -> tuple[str, str]:
    """`Strike (%)` is the heading `Strike` with the unit `%`."""
    cell = " ".join(cell.split())
    parts = _HEADING_UNIT.fullmatch(cell) if len(cell) < 200 else None
    if not parts:
        return cell, ""
    unit = (parts[2] or parts[3] or "").lower()
    return parts[1], _RATE_UNITS.get(unit[:1], "")


def is_split_number(cells: list[str]) -> bool:
    """Whether two neighbouring cells look like the halves of 100,000 or 7,5%."""
    return _SPLIT_NUMBER.search("\n".join(["", *cells, ""])) is not None


def overflows(cells: list[str], width: int) -> bool:
    """Whether a row runs past its headings. Empty cells count if a number seems to have been split at a comma."""
    return len(cells) > width and (any(cells[width:]) or is_split_number(cells))


def is_total(cell: str) -> bool:
    """Whether the cell labels a row as a total, subtotal or grand total."""
    return re.match(r"(grand |sub-?)?totals?\b", cell, re.IGNORECASE) is not None


def column_date_order(cells: Iterable[str]) -> str | None:
    """`dmy` or `mdy` if some of these dates can be read in only one order, and none in only the other."""
    orders = {date_order_of(cell) for cell in set(cells)} - {None}
    return orders.pop() if len(orders) == 1 else None


def _csv_rows(name: str, text: str, delimiter: str) -> Iterator[Row]:
    lines = (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for raw in reader:
            if not any(raw):  # A spreadsheet may save a million of these.
                line += 1
                continue
            cells = list(map(str.strip, raw))
            if reader.line_num > line and sum(cell.count(delimiter) for cell in cells if "\n" in cell) >= len(cells):
                raise CapcliError(
                    f"{name}:{line}: a quotation mark here is not closed on its line. Close or remove it."
                )
            if any(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise CapcliError(f"{name}:{line}: this is not valid CSV ({error}). Check the quotation marks.") from None


def _csv_table(source: Source, fitness: Fitness) -> list[Sheet]:
    text = source.text().rstrip("\n")
    best: tuple[int, list[Sheet]] = (0, [])
    refusal = None
    for delimiter in _DELIMITERS:
        rows, head = _csv_rows(source.name, text, delimiter), list[Row]()
        try:
            head.extend(islice(rows, _TITLE_ROWS))
        except CapcliError as error:
            refusal = refusal or error
            if fitness(head):
                raise
        if (score := fitness(head)) > best[0]:
            best = score, [Sheet("", chain(head, rows))]
    if refusal and not best[0]:
        raise refusal
    return best[1]


def read_tables(source: Source, fitness: Fitness, sheet: str | None = None) -> list[Sheet]:
    """The tables of the wanted kind."""
    if not source.is_workbook:
        return _csv_table(source, fitness)
    sheets = read_workbook(source, sheet)
    return [one for one in sheets if fitness(list(islice(one.rows, _TITLE_ROWS)))]


def warn_of_hidden(name: str, lines: Sequence[int]) -> None:
    """Warn that these rows of a sheet are read, if there are any."""
    if lines:
        more = f" and {len(lines) - 8:,} more" if len(lines) > 8 else ""
        warn(
            f"{name}:{lines[0]}: hidden or filtered rows are read like the others: "
            f"{', '.join(map(str, lines[:8]))}{more}. "
            "Delete those that do not belong."
        )


def _holds_trades(sheet: Sheet) -> bool:
    return any(_NOTIONAL.match(cell) for row in islice(sheet.rows, _TITLE_ROWS) for cell in row.cells)


def read_rows(source: Source, fitness: Fitness, sheet: str | None = None, *, of_market: bool = False) -> Iterator[Row]:
    """The rows of the file's one table of the wanted kind that are not blank, or none if it has no such table.

    Data `of_market` may stand beside a sheet of trades, which looks much like it.
    """
    fit = read_tables(source, fitness, sheet)
    if of_market and len(fit) > 1:
        fit = [one for one in fit if not _holds_trades(one)] or fit
    if len(fit) > 1:
        titles = ", ".join(one.title for one in fit)
        raise CapcliError(f"{source.name}: the sheets {titles} all hold such a table. Keep one in the file.")
    if fit and source.is_workbook:
        warn_of_hidden(source.name, fit[0].hidden)
        for cell in (cell for row in fit[0].rows if not is_total(row.cells[0]) for cell in row.cells):
            if isinstance(cell, Unsaved):
                raise CapcliError(cell.message)
    return iter(fit[0].rows if fit else [])
