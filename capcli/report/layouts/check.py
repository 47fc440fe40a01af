"""The output of `check`."""

from collections.abc import Iterator

from capcli.report.table import Table, numbers, pluck, text
from capcli.results import Document

_ENTRIES = {"trades": "trades", "market": "quotes", "shocks": "scenarios"}


def csv_rows(data: Document) -> Iterator[Document]:
    return iter(data["files"])


def tables(data: Document) -> Iterator[Table]:
    files = data["files"]
    columns = [
        text("File", pluck(files, "file")),
        text("Holds", [f"{file['entries']:,} {_ENTRIES[file['kind']]}" for file in files]),
        numbers("Bad trades", pluck(files, "errors"), 0),
        text("Result", ["failed" if file["errors"] else "ok" for file in files]),
    ]
    yield Table("Checked", columns)
