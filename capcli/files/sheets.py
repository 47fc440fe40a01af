"""CSV files and workbooks as rows of text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, time
from itertools import chain, islice
from typing import Any, NamedTuple

from capcli import limits
from capcli.errors import CapcliError
from capcli.files.source import Source
from capcli.schema.times import date_order_of

_DELIMITERS = ",;\t|"
_TITLE_ROWS = 100
_WIDEST = 2_000
_HEADING_UNIT = re.compile(
    r"(.*?)[ _]*(?:[(\[](?:in )?(%|percent|bps?|r|zar|eur|usd)[)\]]|(?<=\D) (%)|\*)", re.IGNORECASE
)
_RATE_UNITS = {"%": "%", "percent": "%", "bp": "bp", "bps": "bp"}
_SPLIT_NUMBER = re.compile(r"\n\D{0,4}\d{1,3}\n(?:\d{3}\.\d+|\d+ ?(?:%|bp|m)?)\n")
TOO_MANY_CELLS = "there are more cells than headings. If a comma marks decimals or thousands, put the value in quotes."


class Row(NamedTuple):
    """The cells of a row as text, and its line in the file or sheet, from 1."""

    line: int
    cells: list[str]


def heading_and_unit(cell: str) -> tuple[str, str]:
    """`Strike (%)` is the heading `Strike` with the unit `%`."""
    parts = _HEADING_UNIT.fullmatch(cell) if len(cell) < 200 else None
    if not parts:
        return cell, ""
    unit = (parts[2] or parts[3] or "").lower()
    return parts[1], _RATE_UNITS.get(unit, "")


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


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, float | int) and not isinstance(value, bool):
        if "%" in (shown := cell.number_format or "") and not re.search(r'\\%|"[^"]*%[^"]*"', shown):
            return f"{value * 100:.15g}%"
        # A zero is added so that a true 100.125 is not taken for a typed one with a point for thousands.
        text = re.sub(r"(\.\d{3})$", r"\g<1>0", f"{value:.15g}")
        return text.zfill(len(shown)) if set(shown) == {"0"} else text  # A format such as 0000 shows leading zeros.
    return "" if value is None else str(value).strip()


def _sheet_rows(name: str, values: Any, formulas: Any) -> Iterator[Row]:
    values.reset_dimensions()
    formulas.reset_dimensions()
    for line, (row, written) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=False), 1):
        for cell, original in zip(row, written, strict=False):
            if cell.value is None and original.data_type == "f" and cell.data_type == "n":
                raise CapcliError(
                    f"{name}:{line}: the formula in {original.coordinate} has no saved value. "
                    "Open the workbook in a spreadsheet program and save it."
                )
        if any(cells := [_cell_text(cell) for cell in row[:_WIDEST]]):
            yield Row(line, cells)


def _workbook_sheets(source: Source) -> dict[str, list[Row]]:
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise CapcliError(
            f"{source.name}: reading .xlsx needs capcli's `xlsx` extra. Install it, or save as CSV."
        ) from None
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(source.data)).infolist()) > limits.FILE_BYTES:
            raise CapcliError(f"{source.name}: it unpacks past the limit of {limits.FILE_BYTES >> 20} MiB. Use CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles and extensions, which are not read.
            books = [load_workbook(io.BytesIO(source.data), read_only=True, data_only=only) for only in (True, False)]
            return {
                sheet.title: list(_sheet_rows(source.name, sheet, books[1][sheet.title]))
                for sheet in books[0].worksheets
                if sheet.sheet_state == "visible"
            }
    except CapcliError:
        raise
    except Exception as error:  # A damaged workbook fails in any of several XML and zip layers.
        raise CapcliError(f"{source.name}: this is not a readable .xlsx file ({error}). Save it again.") from None


def read_rows(source: Source, fitness: Callable[[list[Row]], int], sheet: str | None = None) -> Iterator[Row]:
    """The rows that are not blank, or none if the file holds no table of the wanted kind.

    `fitness` scores a table's first rows, 0 for no match; it picks the separator, or the sheet of a workbook.
    """
    if source.is_workbook:
        sheets = _workbook_sheets(source)
        fit = [
            title
            for title, rows in sheets.items()
            if fitness(rows[:_TITLE_ROWS]) and (sheet is None or title.casefold() == sheet.casefold())
        ]
        if len(fit) > 1:
            raise CapcliError(
                f"{source.name}: the sheets {', '.join(fit)} all hold such a table. Keep one in the file."
            )
        return iter(sheets[fit[0]] if fit else [])
    text = source.text().rstrip("\n")
    best: tuple[int, Iterator[Row]] = (0, iter([]))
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
            best = score, chain(head, rows)
    if refusal and not best[0]:
        raise refusal
    return best[1]
