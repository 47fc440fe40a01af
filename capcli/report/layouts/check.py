"""The output of `check`."""

from collections.abc import Iterator

from capcli.report.layouts import CsvRow
from capcli.report.table import Table, numbers, text
from capcli.results import Result
from capcli.results.check import CheckDocument, CheckedFile

_ENTRIES = {
    "trades": "trade",
    "market": "quote",
    "shocks": "scenario",
    "series": "date",
    "quotes": "quote",
    "vols": "vol row",
}


def _holds(file: CheckedFile) -> str:
    return f"{file['entries']:,} {_ENTRIES[file['kind']]}{'' if file['entries'] == 1 else 's'}"


def csv_columns(result: Result[CheckDocument]) -> list[str]:
    return ["file", "kind", "entries", "errors"]


def csv_rows(data: CheckDocument) -> Iterator[CsvRow]:
    """A row for each file."""
    return iter(data["files"])


def tables(data: CheckDocument) -> Iterator[Table]:
    """One table, with a line for each file."""
    files = data["files"]
    columns = [
        text("File", [file["file"] for file in files]),
        text("Holds", map(_holds, files)),
        numbers("Bad trades", [file["errors"] if file["kind"] == "trades" else None for file in files], 0),
        text("Result", ["failed" if file["errors"] else "ok" for file in files]),
    ]
    yield Table("Checked", columns)
