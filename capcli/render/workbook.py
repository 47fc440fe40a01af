"""A result as an .xlsx workbook: a sheet for each table, and one that says what the figures rest on."""

import io
import re
from collections.abc import Iterator
from datetime import date
from typing import IO, Any

from capcli.errors import CapcliError
from capcli.render.layouts import heading
from capcli.render.sheets import ABOUT, sheets_of
from capcli.render.table import Column, Figure, Table, printable
from capcli.render.widths import width_of, wrapped
from capcli.results import Result
from capcli.version import __version__

_DATE_HEADING = re.compile(
    r"(.* )?(dates?|starts?|ends?|payment|fixing|expiry|maturity|matures|from|to|until|first|due)", re.IGNORECASE
)
"""Only under such a heading is 2025-01-01 a date. Anywhere else it is a name."""
_DATE = re.compile(r"(19|[2-9]\d)\d\d-\d\d-\d\d")
_NUMBER = re.compile(r"[+-]?\d[\d,]*(?:\.(\d+))?")
_NOT_AS_WRITTEN = re.compile(r"[\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
"""What XML cannot hold, and what a spreadsheet would read as the code of a character."""
_TEXT, _DAY = "@", "yyyy-mm-dd"
_NARROWEST, _WIDEST, _ONE_LINE_HEADING, _PROSE = 6, 60, 18, 100
_LINE_HEIGHT = 15

Value = str | float | date


def check_workbook(output: str | None) -> None:
    """Refuse before a long run, not after it."""
    if not output:
        raise CapcliError("--format xlsx writes a file. Name it, like --output results.xlsx.")
    try:
        import openpyxl  # noqa: F401
    except ImportError:
        raise CapcliError(
            f"{output}: writing .xlsx needs capcli's `xlsx` extra. Install it, or write .csv or .html."
        ) from None


def _number_format(decimals: int) -> str:
    return f"#,##0.{'0' * decimals}" if decimals else "#,##0"


def _day(words: str) -> tuple[Value, str]:
    try:
        return (date.fromisoformat(words), _DAY) if _DATE.fullmatch(words) else (words, _TEXT)
    except ValueError:
        return words, _TEXT


def _typed(cell: str, numeric: bool, dated: bool) -> tuple[Value, str]:
    """What the cell holds, and its number format."""
    if isinstance(cell, Figure):
        return cell.value, _number_format(cell.decimals)
    if numeric and (found := _NUMBER.fullmatch(cell)):
        return float(cell.replace(",", "")), _number_format(len(found[1] or ""))
    return _day(cell) if dated else (cell, _TEXT)


def _width(column: Column) -> int:
    words = printable(column.heading)
    title = max(min(width_of(words), _ONE_LINE_HEADING), *map(width_of, words.split() or [""]))
    cells = max(map(width_of, column.cells))
    return max(cells if column.numeric else min(cells, _WIDEST), min(title, _WIDEST), _NARROWEST)


class _Page:
    """Rows are written as they come, so widths and panes are set first."""

    def __init__(self, book: Any, name: str, widths: list[int], frozen: str) -> None:
        from openpyxl.cell import Cell
        from openpyxl.utils import get_column_letter

        self.sheet, self.new_cell, self.styles = book.create_sheet(name), Cell, dict[tuple[str, str, bool], Any]()
        for at, width in enumerate(widths, 1):
            self.sheet.column_dimensions[get_column_letter(at)].width = 1.1 * width + 3
        self.sheet.freeze_panes = frozen
        self.sheet.page_setup.orientation, self.sheet.page_setup.fitToHeight = "landscape", 0
        self.sheet.sheet_properties.pageSetUpPr.fitToPage = True

    def _style(self, number_format: str, role: str, right: bool) -> Any:
        from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

        cell = self.new_cell(self.sheet)
        cell.number_format = number_format
        colour = {"heading": "FFFFFF", "note": "556070", "error": "B3261E"}.get(role, "000000")
        cell.font = Font(name="Calibri", size=11, bold=role in ("heading", "total", "error"), color=colour)
        cell.alignment = Alignment(
            "right" if right else "left", "top", wrap_text=role in ("heading", "prose"), indent=int(not right)
        )
        if role == "heading":
            cell.fill = PatternFill("solid", fgColor="174A7C")
        if role == "total":
            cell.border = Border(top=Side("thin"))
        return cell._style

    def cell(self, value: Value, number_format: str = _TEXT, role: str = "", right: bool = False) -> Any:
        if value == "" and role not in ("heading", "total"):
            return None
        if (key := (number_format, role, right)) not in self.styles:
            self.styles[key] = self._style(*key)
        cell = self.new_cell(self.sheet, 1, 1, style_array=self.styles[key])
        if not isinstance(value, str):
            cell.value = value
        elif value:
            cell.value = _NOT_AS_WRITTEN.sub(lambda found: f"_x{ord(found[0]):04X}_", printable(value))
            cell.data_type = "s"  # Never a formula, nor an error such as #N/A.
        return cell


def _write_table(book: Any, name: str, table: Table, head: list[str]) -> None:
    columns, widths = table.columns, list(map(_width, table.columns))
    sheet = _Page(book, name, widths, "B2")
    lines = max(len(wrapped(printable(column.heading), width)) for column, width in zip(columns, widths, strict=True))
    sheet.sheet.row_dimensions[1].height = _LINE_HEIGHT * lines + 2
    sheet.sheet.print_title_rows = "1:1"
    sheet.sheet.append([sheet.cell(column.heading, role="heading", right=column.numeric) for column in columns])
    kinds = [(column.numeric, bool(_DATE_HEADING.fullmatch(column.heading))) for column in columns]
    first_footer = table.rows - table.footer_rows
    for at, cells in enumerate(zip(*(column.cells for column in columns), strict=True)):
        role = "total" if at >= first_footer else ""
        sheet.sheet.append(
            [sheet.cell(*_typed(cell, *kind), role, kind[0]) for cell, kind in zip(cells, kinds, strict=True)]
        )
    sheet.sheet.append([])
    for note in (table.title, *table.notes, *head):
        role = "error" if note.startswith("INCOMPLETE") else "note"
        for line in wrapped(printable(note), max(sum(widths), _PROSE)):
            sheet.sheet.append([sheet.cell(line, role=role)])


def _facts(result: Result, tables: dict[str, Table], remarks: list[str]) -> Iterator[tuple[str, str, str]]:
    data = result.data
    yield "Command", "", f"capcli {result.command}"
    yield "Version", "", f"capcli {__version__}"
    yield from (("Valuation date", market["file"], market["valuation_date"]) for market in data.get("markets", []))
    yield from (("Error", error["id"], line) for error in data["errors"] for line in error["message"].split("\n"))
    yield from (("Warning", "", warning) for warning in data["warnings"])
    yield from (("Note", "", remark) for remark in remarks)
    yield from (("Assumption", name, fact) for name, fact in result.assumptions)
    yield from (("SHA-256", file, digest) for file, digest in result.inputs.items())
    yield from (("Sheet", name, table.title) for name, table in tables.items())


def _write_about(book: Any, facts: Iterator[tuple[str, str, str]]) -> None:
    sheet = _Page(book, ABOUT, [14, 36, _PROSE], "A2")
    sheet.sheet.append([sheet.cell(words, role="heading") for words in ("Item", "Name", "Detail")])
    for item, name, detail in facts:
        value, number_format = _day(detail) if item == "Valuation date" else (detail, _TEXT)
        first = sheet.cell(item, role="error" if item == "Error" else "")
        sheet.sheet.append([first, sheet.cell(name, role="prose"), sheet.cell(value, number_format, "prose")])


def write_workbook(result: Result, stream: IO[bytes]) -> None:
    """Figures are not rounded, and are in their heading's unit. If anything failed, the book opens on the errors."""
    from openpyxl import Workbook

    book, (tables, remarks) = Workbook(write_only=True), sheets_of(result)
    book.properties.creator, book.properties.title = f"capcli {__version__}", f"capcli {result.command}"
    head = heading(result)
    if warnings := len(result.data["warnings"]):
        head.append(f"The sheet {ABOUT} has {warnings:,} warning{'s' * (warnings > 1)}.")
    for name, table in tables.items():
        _write_table(book, name, table, head)
    _write_about(book, _facts(result, tables, remarks))
    if result.data["errors"]:
        book.active = len(tables)
    book.save(whole := io.BytesIO())  # A zip is written with seeks, which a pipe does not take.
    stream.write(whole.getvalue())
