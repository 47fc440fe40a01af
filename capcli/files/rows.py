"""A table's rows as text, whether they come from a CSV file or a workbook."""

from collections.abc import Iterable
from typing import NamedTuple


class Row(NamedTuple):
    """The cells of a row as text, and its line in the file or sheet, from 1."""

    line: int
    cells: list[str]


class Unsaved(str):
    """A formula whose value the workbook does not hold. Its text is the formula."""

    __slots__ = ("message",)
    message: str
    """The error, for a reader that needs the value."""


class Sheet(NamedTuple):
    """One table. A CSV file has one, with no title."""

    title: str
    rows: Iterable[Row]
    """Those that are not blank."""
    hidden: tuple[int, ...] = ()
    """The lines among them that are out of sight."""
