"""The output of `reproduce`."""

from collections.abc import Iterator, Mapping
from typing import Any

from capcli.render.layouts import CsvRow
from capcli.render.table import Column, Table, figure, text
from capcli.results import Result, grouped
from capcli.results.reproduce import ReproducedCell, ReproduceDocument, ReproducedTable

_HEADINGS = {"black": "Black", "jibar": "JIBAR", "rmb": "RMB", "derivagem": "DerivaGem", "average": "Average"}


def cells_of(data: ReproduceDocument, table: ReproducedTable) -> list[ReproducedCell]:
    """The cells that belong to one table."""
    return [cell for cell in data["cells"] if (cell["paper"], cell["table"]) == (table["paper"], table["table"])]


def _table(table: ReproducedTable, cells: list[ReproducedCell]) -> Table:
    """As the paper lays it out, with the computed figures and the differences under each printed row."""
    by_row: dict[str, dict[str, Mapping[str, Any]]] = {
        row: {cell["column"]: cell for cell in found} for row, found in grouped(cells, "row").items()
    }
    lines = [
        (row, key)
        for row, found in by_row.items()
        for key in ("printed", "computed", "difference")
        if any(cell[key] is not None for cell in found.values())
    ]
    is_bare = all(key == "computed" for _, key in lines)
    columns = [text("Row", [row if not at or lines[at - 1][0] != row else "" for at, (row, _) in enumerate(lines)])]
    if not is_bare:
        columns.append(text("", [key for _, key in lines]))
    for name, decimals in table["decimals"].items():
        figures = [
            figure(by_row[row].get(name, {}).get(key), decimals, sign="+" if key == "difference" else "")
            for row, key in lines
        ]
        columns.append(Column(_HEADINGS.get(name, name), figures))
    notes = list(dict.fromkeys(cell["note"] for cell in cells if cell["note"]))
    return Table(table["title"], columns, notes, keys=1 if is_bare else 2)


def tables(data: ReproduceDocument) -> Iterator[Table]:
    """Each paper's citation, and then its tables."""
    for paper, found in grouped(data["tables"], "paper").items():
        yield Table(data["papers"][paper])
        for table in found:
            yield _table(table, cells_of(data, table))


def csv_columns(result: Result[ReproduceDocument]) -> list[str]:
    return ["paper", "table", "row", "column", "printed", "computed", "difference", "note"]


def csv_rows(data: ReproduceDocument) -> Iterator[CsvRow]:
    """A row for each cell."""
    return iter(data["cells"])
