"""The JSON of `reproduce`."""

from typing import TypedDict

from capcli.results.common import Messages


class ReproducedTable(TypedDict):
    """How a paper lays a table out."""

    paper: str
    table: str
    title: str
    decimals: dict[str, int]
    """By column, in the columns' order."""
    axes: list[str] | None
    """The labels of x and y, if the rows are numbers to plot against."""


class ReproducedCell(TypedDict):
    """One figure, in the paper's own units."""

    paper: str
    table: str
    row: str
    column: str
    printed: float | None
    computed: float | None
    difference: float | None
    """Computed less printed."""
    note: str | None


class ReproduceDocument(Messages):
    """The papers' tables, cell by cell."""

    format: int
    papers: dict[str, str]
    """Each paper's citation."""
    tables: list[ReproducedTable]
    cells: list[ReproducedCell]
