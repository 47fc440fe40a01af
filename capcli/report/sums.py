"""What the tables of `explain`, `budget` and `report` share: whole amounts, and loans apart from hedges."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from capcli.report.table import Column, decimals_for, numbers, pluck
from capcli.results import grouped

T = TypeVar("T", bound=Mapping[str, Any])
S = TypeVar("S")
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


def is_loan(trade: Mapping[str, Any]) -> bool:
    """Whether it adds up under `loans`. Every other trade is called a hedge."""
    return trade["type"] == "loan"


class Holding(NamedTuple, Generic[T, S]):
    """One currency's hedges, or its loans."""

    kind: str
    """`Hedges` or `Loans`."""
    currency: str
    trades: list[T]
    total: S


def holdings(trades: Sequence[T], totals: Mapping[str, S], loans: Mapping[str, S]) -> Iterator[Holding[T, S]]:
    """Each currency's hedges and then its loans, where it has any."""
    for currency, found in grouped(trades, "currency").items():
        if hedges := [trade for trade in found if not is_loan(trade)]:
            yield Holding("Hedges", currency, hedges, totals[currency])
        if lent := [trade for trade in found if is_loan(trade)]:
            yield Holding("Loans", currency, lent, loans[currency])
