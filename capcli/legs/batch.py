"""Trades on the same terms, resolved into rows: one for each period of each leg."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.indices import Index
from capcli.errors import PartError
from capcli.market.projection import Curves
from capcli.market.resets import Resets
from capcli.notices import warn
from capcli.schema.trades import Trade


class Split(Exception):
    """Raised by a pricer that must take a batch in parts. Trades with equal `keys` stay together."""

    def __init__(self, keys: Ints | Flags) -> None:
        self.keys = keys


def positions(trades: list[Trade]) -> Floats:
    """+1 for each long trade, and −1 for each short one."""
    return np.array([1.0 if trade.position == "long" else -1.0 for trade in trades])


def one_at_a_time(trades: list[Trade]) -> None:
    if len(trades) > 1:
        raise Split(np.arange(len(trades)))


@dataclass(frozen=True)
class Leg:
    """Each row pays `amount` × payoff(rate, `strike`, `sign`). Rows run by trade, then by date."""

    name: str
    sign: float
    """+1 for caplets, −1 for floorlets, or LINEAR for rate − strike. A fixed leg's rate is zero."""
    resets: Resets
    trade: Ints
    ref: Ints
    """Each row's position among the distinct periods."""
    amount: Floats
    """Notional × accrual, negative for what the holder pays."""
    strike: Floats
    pays: Flags
    """False for a first period that is excluded, or that only sets a strike."""

    def __len__(self) -> int:
        return len(self.ref)

    def select(self, rows: Flags) -> "Leg":
        if rows.all():
            return self
        return replace(
            self, **{name: getattr(self, name)[rows] for name in ("trade", "ref", "amount", "strike", "pays")}
        )

    @cached_property
    def used(self) -> Flags:
        """The distinct periods that have a row."""
        used = np.zeros(len(self.resets.periods), bool)
        used[self.ref] = True
        return used

    @contextmanager
    def blaming_trades(self) -> Iterator[None]:
        """Turn a refusal of periods into one of the trades that hold them."""
        try:
            yield
        except PartError as error:
            rows = np.flatnonzero(np.isin(self.ref, list(error.reasons)))
            reasons: dict[int, dict[str, None]] = {}
            for trade, period in zip(self.trade[rows].tolist(), self.ref[rows].tolist(), strict=True):
                reasons.setdefault(trade, {})[error.reasons[period]] = None
            raise PartError({trade: _together(list(found)) for trade, found in reasons.items()}) from None

    def check(self, curves: Curves, *, discounted: bool = True) -> None:
        with self.blaming_trades():
            curves.check(self.resets, self.used, discounted=discounted)


def _together(reasons: list[str]) -> str:
    """Several missing fixings share their remedy. Of any other fault, the first says it all."""
    faults, remedies = zip(*(reason.partition(" missing. ")[::2] for reason in reasons), strict=True)
    return f"{' missing; '.join(faults)} missing. {remedies[0]}" if all(remedies) else reasons[0]


@dataclass(frozen=True)
class Batch:
    trades: list[Trade]
    index: Index
    legs: list[Leg]
    """Every period of the schedules, the paid ones too."""
    expiry: Ints
    """For options on a swap or a cap; else zeros."""
    end: Ints
    """Each trade's last date, unadjusted."""
    solved: dict[str, Floats]
    """For a strike field that is `atm` or `zero-cost` in some trade, each trade's solved rate, or NaN."""

    def __len__(self) -> int:
        return len(self.trades)

    @cached_property
    def live(self) -> list[Leg]:
        """The rows that can still pay."""
        return [leg.select(leg.pays & ~leg.resets.paid[leg.ref]) for leg in self.legs]

    def check(self, curves: Curves) -> None:
        for leg in self.live:
            leg.check(curves)

    def total(self, leg: Leg, rows: Floats) -> Floats:
        """Sum a leg's rows by trade."""
        return np.bincount(leg.trade, rows, len(self)).astype(float, copy=False)

    def warn(self, at: int, message: str) -> None:
        warn(f'trade "{self.trades[at].id}": {message}')
