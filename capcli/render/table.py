"""A table for people to read, and how its figures are written. The terminal and HTML both show these."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with its control codes spelt out, so that none reaches a terminal."""
    return text if text.isprintable() else _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


class Figure(str):
    """A number as it is shown. It keeps its unrounded value, in the same unit, for a workbook."""

    __slots__ = ("decimals", "value")
    value: float
    decimals: int


class Column(NamedTuple):
    """Cells as they are shown. Numeric ones are set to the right, and never folded."""

    heading: str
    cells: list[str]
    numeric: bool = True


@dataclass
class Table:
    """A title, columns and notes. A column with nothing in it is dropped, unless it is a key."""

    title: str
    columns: list[Column] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    footer_rows: int = 0
    """How many of the last rows are totals."""
    keys: int = 1
    """How many of the first columns are repeated when the table must be shown in parts."""
    trade: str | None = None
    kind: str = ""
    """For a table that each trade has: whose it is, and a few words for what it holds."""

    def __post_init__(self) -> None:
        self.columns = [column for at, column in enumerate(self.columns) if at < self.keys or any(column.cells)]

    @property
    def rows(self) -> int:
        """How many it has, totals too."""
        return len(self.columns[0].cells) if self.columns else 0


def text(heading: str, values: Iterable[Any]) -> Column:
    """A column of words, blank for None."""
    return Column(heading, ["" if value is None else printable(str(value)) for value in values], numeric=False)


def figure(value: float | None, decimals: int, scale: float = 1.0, sign: str = "") -> str:
    """The value times `scale`, with thousands separators; blank for None or NaN. A `sign` of + marks positives."""
    if value is None or not math.isfinite(value):
        return ""
    shown = Figure(f"{value * scale:{sign}z,.{decimals}f}")
    shown.value, shown.decimals = value * scale, decimals
    return shown


def numbers(heading: str, values: Iterable[float | None], decimals: int, scale: float = 1.0, sign: str = "") -> Column:
    """A column of values, each written by `figure`."""
    return Column(heading, [figure(value, decimals, scale, sign) for value in values])


def decimals_for(values: Sequence[float | None]) -> int:
    """Cents, or more where all the amounts are small."""
    largest = max((abs(value) for value in values if value and math.isfinite(value)), default=1e3)
    if largest >= 100:
        return 2
    return 4 if largest >= 1 else 6


def amounts(heading: str, values: Iterable[float | None]) -> Column:
    """A column of money, with the decimals that its largest amount needs."""
    values = list(values)
    return numbers(heading, values, decimals_for(values))


def percents(heading: str, values: Iterable[float | None], decimals: int = 4) -> Column:
    """A column of decimals, shown in percent."""
    return numbers(f"{heading} (%)", values, decimals, 100)


def pluck(records: Iterable[Mapping[str, Any] | None], key: str) -> list[Any]:
    """Each record's value of `key`, or None. For rows of mixed kinds, such as trades above their total."""
    return [record.get(key) if record else None for record in records]


def with_total(trades: Iterable[Mapping[str, Any]], total: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """The trades, and their total as a last row whose `id` says whether it is complete."""
    return [*trades, {**total, "id": "Total" if total["complete"] else "Total (incomplete)"}]


def settings_line(model: Mapping[str, Any]) -> str:
    """A model's settings on one line."""

    def shown(key: str, value: Any) -> str:
        if key == "vol":  # A short rate's, and so normal.
            return f"{value * 1e4:.2f}bp"
        if isinstance(value, dict):
            return f"({settings_line(value)})"
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    return ", ".join(
        value if key in ("name", "note") else f"{key.replace('_', ' ')} {shown(key, value)}"
        for key, value in model.items()
        if value is not None and not isinstance(value, list) and key != "bound"  # `pv_bound` is that of the PV shown.
    )
