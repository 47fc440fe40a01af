"""The output of `reproduce`."""

from collections.abc import Iterator

from capcli.report.table import Column, Table, figure, text
from capcli.results import Document, Result, grouped

_HEADINGS = {"black": "Black", "jibar": "JIBAR", "rmb": "RMB", "derivagem": "DerivaGem", "average": "Average"}


def cells_of(data: Document, table: Document) -> list[Document]:
    return [cell for cell in data["cells"] if (cell["paper"], cell["table"]) == (table["paper"], table["table"])]


def _table(table: Document, cells: list[Document]) -> Table:
    """As the paper lays it out, with the computed figures and the differences under each printed row."""
    by_row = {row: {cell["column"]: cell for cell in found} for row, found in grouped(cells, "row").items()}
    lines = [
        (row, key)
        for row, found in by_row.items()
        for key in ("printed", "computed", "difference")
        if any(cell[key] is not None for cell in found.values())
    ]
    is_bare = all(key == "computed" for _, key in lines)
    columns = [text("Row", [row if not at or lines[at - 1][0] != row else "" for at, (row, _) in enumerate(lines)])]
    columns += [] if is_bare else [text("", [key for _, key in lines])]
    for name, decimals in table["decimals"].items():
        figures = [
            figure(by_row[row].get(name, {}).get(key), decimals, sign="+" if key == "difference" else "")
            for row, key in lines
        ]
        columns.append(Column(_HEADINGS.get(name, name), figures))
    notes = list(dict.fromkeys(cell["note"] for cell in cells if cell["note"]))
    return Table(table["title"], columns, notes, keys=1 if is_bare else 2)


def tables(data: Document) -> Iterator[Table]:
    for paper, found in grouped(data["tables"], "paper").items():
        yield Table(data["papers"][paper])
        for table in found:
            yield _table(table, cells_of(data, table))


def csv_columns(result: Result) -> list[str]:
    return ["paper", "table", "row", "column", "printed", "computed", "difference", "note"]


def csv_rows(data: Document) -> Iterator[Document]:
    return iter(data["cells"])
