"""One leg of many trades, as a row for each period: first as agreed, then as of a day."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.periods import Periods
from capcli.errors import CapcliError, PartError, refuse
from capcli.market.market import Market
from capcli.market.projection import Curves
from capcli.market.resets import Resets, fixed_resets, floating_resets
from capcli.market.static import StaticData
from capcli.models.payoffs import Linear, Option, Payoff


@dataclass(frozen=True, kw_only=True)
class LegTerms:
    """Each row pays `amount` times the sum of the `payoffs` at its period's rate. Rows run by trade, then by date.

    It holds no valuation date, so one leg can be valued on several days.
    """

    name: str
    periods: Periods
    trade: Ints
    ref: Ints
    """Each row's position among the distinct `periods`."""
    amount: Floats
    """Notional × accrual, negative for what the holder pays."""
    pays: Flags
    """False for a first period that is excluded, or that only sets a strike."""
    payoffs: tuple[Payoff, ...]
    shown: dict[str, Floats] = field(default_factory=dict)
    """The strikes, barriers and payouts as the trade gives them, by field. They are reported, and move no price."""
    fixed: bool = False
    """Whether the leg reads no index. Its rate is then zero."""
    principal: bool = False
    """Whether its rows are a loan's drawings and repayments. Each pays its `amount`, and starts and ends on one day."""

    def __len__(self) -> int:
        return len(self.ref)

    def select(self, rows: Flags) -> Self:
        """The leg with these rows alone."""
        return self if rows.all() else self.take(rows)

    def take(self, rows: Flags | Ints) -> Self:
        """The leg with the rows at these positions, which may repeat."""
        return replace(
            self,
            **{name: getattr(self, name)[rows] for name in ("trade", "ref", "amount", "pays")},
            payoffs=tuple(payoff.take(rows) for payoff in self.payoffs),
            shown={name: values[rows] for name, values in self.shown.items()},
        )

    @property
    def plain(self) -> Linear | Option:
        """The one caplet, floorlet or linear payoff, for what cannot take any other."""
        payoff, *others = self.payoffs
        if others or not isinstance(payoff, Linear | Option) or getattr(payoff, "weight", 1.0) != 1.0:
            raise CapcliError("capcli cannot value a right over periods with such a payoff. Book them without it.")
        return payoff

    def as_of(self, static: StaticData) -> "Leg":
        """The leg on a market's valuation date, with that day's fixings."""
        return self.on((fixed_resets if self.fixed else floating_resets)(self.periods, static))

    def on(self, resets: Resets) -> "Leg":
        """The leg with resets that were found for its periods."""
        return Leg(**{name: getattr(self, name) for name in LegTerms.__dataclass_fields__}, resets=resets)


@dataclass(frozen=True, kw_only=True)
class Leg(LegTerms):
    """A leg as of a day: its `resets` say which periods are paid, fixed or to come."""

    resets: Resets

    @cached_property
    def used(self) -> Flags:
        """The distinct periods that have a row."""
        used = np.zeros(len(self.periods), bool)
        used[self.ref] = True
        return used

    def discounts(self, market: Market) -> Floats:
        """Each row's discount factor to its payment."""
        return market.curves.payment_discount(self.resets).take(self.ref, -1)

    def _by_trade(self, reasons: dict[int, str]) -> dict[int, list[str]]:
        rows = np.flatnonzero(np.isin(self.ref, list(reasons)))
        found: dict[int, dict[str, None]] = {}
        for trade, period in zip(self.trade[rows].tolist(), self.ref[rows].tolist(), strict=True):
            found.setdefault(trade, {})[reasons[period]] = None
        return {trade: list(own) for trade, own in found.items()}

    @contextmanager
    def blaming_trades(self) -> Iterator[None]:
        """Turn a refusal of periods into one of the trades that hold them."""
        try:
            yield
        except PartError as error:
            raise PartError({trade: own[0] for trade, own in self._by_trade(error.reasons).items()}) from None

    def check(self, curves: Curves, *, discounted: bool = True) -> None:
        """Refuse the trades that lack a fixing or a curve for these rows."""
        if self.resets.missing:
            gaps, remedy = self._by_trade(self.resets.missing), f"under `fixings` in {curves.static.file}"
            refuse(gaps, lambda at: f"{'; '.join(gaps[at])}. Add what is missing {remedy}.")
        with self.blaming_trades():
            curves.check(self.resets, self.used, discounted=discounted)
