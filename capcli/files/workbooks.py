"""A workbook's cells as the text that a person would have typed for them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from functools import lru_cache
from importlib import import_module
from itertools import repeat
from typing import Any

from capcli import limits
from capcli.errors import CapcliError, suggestion
from capcli.files.rows import Row, Sheet, Unsaved
from capcli.files.source import Source
from capcli.schema.numbers import MULTIPLES

_WIDEST = 2_000
_PADDING = re.compile(r'("[^"]*"|\\.)|[_*].')
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|([€£])')
_UNIT = re.compile(r"%|bps?|b|y|yrs?|years?|months?", re.IGNORECASE)
_FOREIGN = re.compile(r"[€£]|EUR|GBP|USD")
"""A bare $ is left out: a spreadsheet's stock money format has it, whatever the currency."""
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell ref=[\"']([A-Z]+)(\d+):[A-Z]+(\d+)")
_HIDDEN = re.compile(rb"<(?:\w+:)?row (?=[^>]*\bhidden=[\"'](?:1|true))[^>]*?\br=[\"'](\d+)")


@lru_cache(maxsize=256)
def _shown_as(number_format: str) -> tuple[str, float, str]:
    """The currency before a number, the factor that gives the figure shown, and the unit after it."""
    first = _PADDING.sub(lambda found: found[1] or "", number_format).split(";")[0]
    digits = _LITERAL.sub("", first)
    if "%" in digits:
        return "", 100, "%"
    after = first[max(first.rfind("0"), first.rfind("#")) + 1 :]
    unit = _LITERAL.sub(lambda found: "".join(found.groups("")), after).removeprefix("General").strip()
    currency = found[0] if (found := _FOREIGN.search(first)) else ""
    if re.search(r"[0#],+(?![0#,])", digits):  # It shows a whole value in thousands or millions, as a heading may say.
        return currency, 1e-3, "k"
    return currency, 1, unit if _UNIT.fullmatch(unit) else MULTIPLES.get(unit.lower().lstrip("r' "), "")


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if not isinstance(value, float | int) or isinstance(value, bool):
        return "" if value is None else str(value).strip()
    shown = cell.number_format or ""
    currency, factor, unit = _shown_as(shown)
    text = f"{value * factor:.0f}" if 1e15 <= abs(value) < 1e20 else f"{value * factor:.15g}"
    if unit:
        return f"{currency}{text}{unit}"
    # A zero is added so that a true 100.125 is not taken for a typed one with a point for thousands.
    text = f"{text}0" if text[-4:-3] == "." else text
    return text.zfill(len(shown)) if set(shown) == {"0"} else currency + text  # 0000 shows leading zeros.


def _unsaved(name: str, written: Any) -> Unsaved:
    formula = Unsaved(written.value if isinstance(written.value, str) else "=")
    formula.message = (
        f"{name}:{written.row}: the formula in {written.coordinate} has no saved value. "
        "Open the workbook in a spreadsheet program and save it."
    )
    return formula


def _rows(name: str, values: Any, formulas: Any, *, stale: bool) -> Iterator[Row]:
    """A `stale` workbook asks to be calculated on opening: the program that wrote it put 0 for each formula."""
    for sheet in filter(None, (values, formulas)):
        sheet.reset_dimensions()
    written_rows = formulas.iter_rows() if formulas else repeat(())
    for line, (row, written) in enumerate(zip(values.iter_rows(), written_rows, strict=False), 1):
        cells = [_cell_text(cell) for cell in row[:_WIDEST]]
        for at, (cell, original) in enumerate(zip(row[:_WIDEST], written, strict=False)):
            if (
                original.data_type == "f"
                and cell.data_type == "n"
                and (cell.value is None or (stale and cell.value == 0))
            ):
                cells[at] = _unsaved(name, original)
        if any(cells):
            yield Row(line, cells)


def _fill_merged(rows: list[Row], xml: bytes) -> None:
    """A merged cell counts for each of its rows."""
    from openpyxl.utils import column_index_from_string

    places = {row.line: at for at, row in enumerate(rows)}
    for letters, first, last in _MERGED.findall(xml):
        column, at = column_index_from_string(letters.decode()) - 1, places.get(int(first))
        if at is not None and column < len(rows[at].cells):
            for row in rows[at + 1 : at + 1 + int(last) - int(first)]:
                if row.line <= int(last):
                    row.cells.extend([""] * (column + 1 - len(row.cells)))
                    row.cells[column] = rows[at].cells[column]


def _sheets(source: Source, archive: zipfile.ZipFile, named: str | None) -> Iterator[Sheet]:
    from openpyxl import load_workbook

    head = b"".join(archive.read(part) for part in archive.namelist() if part.endswith("workbook.xml"))
    if b"purl.oclc.org/ooxml" in head:
        raise CapcliError(f"{source.name}: this is a Strict Open XML file. Save it as an ordinary Excel workbook.")
    stale = re.search(rb"fullCalcOnLoad=[\"'](?:1|true)", head) is not None
    book, written = load_workbook(io.BytesIO(source.data), read_only=True, data_only=True), None
    wanted = [
        sheet
        for sheet in book.worksheets
        if (sheet.title.strip().casefold() == named.strip().casefold() if named else sheet.sheet_state == "visible")
    ]
    if named and not wanted:
        raise CapcliError(f'{source.name}: it has no sheet "{named}". {suggestion(named, book.sheetnames)}')
    for sheet in wanted:
        xml, formulas = (
            archive.read(sheet._worksheet_path),
            None,
        )  # openpyxl's quick mode has no merged or hidden cells.
        if _FORMULA.search(xml):
            written = written or load_workbook(io.BytesIO(source.data), read_only=True)
            formulas = written[sheet.title]
        name = source.name if len(wanted) == 1 else f"{source.name}[{sheet.title}]"
        rows = list(_rows(name, sheet, formulas, stale=stale))
        _fill_merged(rows, xml)
        hidden = set(map(int, _HIDDEN.findall(xml)))
        yield Sheet(sheet.title, rows, tuple(row.line for row in rows if row.line in hidden))


def read_workbook(source: Source, named: str | None = None) -> list[Sheet]:
    """The sheet that is `named`, or else all that are in sight."""
    try:
        import_module("openpyxl")
        archive = zipfile.ZipFile(io.BytesIO(source.data))
        if sum(part.file_size for part in archive.infolist()) > limits.FILE_BYTES:
            raise CapcliError(f"{source.name}: it unpacks past the limit of {limits.FILE_BYTES >> 20} MiB. Use CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles and extensions, which are not read.
            return list(_sheets(source, archive, named))
    except ImportError:
        raise CapcliError(
            f"{source.name}: reading .xlsx needs capcli's `xlsx` extra. Install it, or save as CSV."
        ) from None
    except CapcliError:
        raise
    except Exception as error:  # A damaged workbook fails in any of several XML and zip layers.
        raise CapcliError(f"{source.name}: this is not a readable .xlsx file ({error}). Save it again.") from None
