"""The output of `check`."""

from collections.abc import Iterator

from capcli.report.table import Table, numbers, pluck, text
from capcli.results import Document, Result

_ENTRIES = {
    "trades": "trade",
    "market": "quote",
    "shocks": "scenario",
    "series": "date",
    "quotes": "quote",
    "vols": "vol row",
}


def _holds(file: Document) -> str:
    return f"{file['entries']:,} {_ENTRIES[file['kind']]}{'' if file['entries'] == 1 else 's'}"


def csv_columns(result: Result) -> list[str]:
    return ["file", "kind", "entries", "errors"]


def csv_rows(data: Document) -> Iterator[Document]:
    return iter(data["files"])


def tables(data: Document) -> Iterator[Table]:
    files = data["files"]
    columns = [
        text("File", pluck(files, "file")),
        text("Holds", map(_holds, files)),
        numbers("Bad trades", [file["errors"] if file["kind"] == "trades" else None for file in files], 0),
        text("Result", ["failed" if file["errors"] else "ok" for file in files]),
    ]
    yield Table("Checked", columns)
