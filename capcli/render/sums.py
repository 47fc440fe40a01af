"""What the tables of `explain`, `budget` and `report` share: amounts in whole units."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from capcli.render.table import Column, decimals_for, numbers, pluck

_WHOLE_FROM = 10_000


def money(columns: Mapping[str, Sequence[float | None]]) -> list[Column]:
    """Columns of amounts by heading, in whole units unless all are small."""
    sizes = [abs(value) for values in columns.values() for value in values if value and math.isfinite(value)]
    decimals = 0 if max(sizes, default=_WHOLE_FROM) >= _WHOLE_FROM else decimals_for(sizes)
    return [numbers(heading, values, decimals) for heading, values in columns.items()]


def money_of(rows: Sequence[Mapping[str, Any]], headings: Mapping[str, str]) -> list[Column]:
    """The same, for the rows' figures by key."""
    return money({heading: pluck(rows, key) for key, heading in headings.items()})


def flagged(words: str, *, complete: bool) -> str:
    """A heading that says if its figures leave something out."""
    return words if complete else f"{words} (incomplete)"


def less(value: float | None, other: float | None) -> float | None:
    """The difference, if both are known."""
    return None if value is None or other is None else value - other
