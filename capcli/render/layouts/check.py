"""The output of `check`."""

from collections.abc import Iterator

from capcli.render.layouts import CsvRow
from capcli.render.table import Table, numbers, pluck, text
from capcli.results import Result
from capcli.results.check import KINDS, CheckDocument, CheckedFile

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
    """A line for each file, and how each table of trades was read."""
    files = data["files"]
    columns = [
        text("File", [file["file"] for file in files]),
        text("Taken for", [KINDS[file["kind"]] for file in files]),
        text("Holds", map(_holds, files)),
        numbers("Bad trades", [file["errors"] if file["kind"] == "trades" else None for file in files], 0),
        text("Result", ["failed" if file["errors"] else "ok" for file in files]),
    ]
    yield Table("Checked", columns)
    for file in filter(lambda file: file["columns"], files):
        read = file["columns"]
        meanings = [f'mark "{one["name"]}"' if one["field"] == "mark" else one["field"] for one in read]
        columns = [text("Column", pluck(read, "heading")), text("Read as", meanings), text("Unit", pluck(read, "unit"))]
        yield Table(f"{file['file']}: columns", [*columns, text("Sheet", pluck(read, "sheet"))])
