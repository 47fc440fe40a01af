"""Swaps and FRAs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from capcli.arrays import Flags, Floats
from capcli.dates.indices import Index
from capcli.dates.periods import Conventions
from capcli.dates.rules import DateRule
from capcli.dates.schedule import Schedules, build_schedules, on_dates_of
from capcli.dates.tenor import Tenor
from capcli.engines.methods import BLACK, MARKOV, SIMULATIONS
from capcli.errors import CapcliError, refuse
from capcli.legs.batch import uniform
from capcli.legs.leg import LegTerms
from capcli.models.payoffs import Linear
from capcli.products.dating import own_dates
from capcli.products.matching import Fallen
from capcli.products.rows import Rows, per_period
from capcli.products.trade import Trade, check_frequency, known_at_start
from capcli.schema.dated import Dated
from capcli.schema.fields import DayCount, Length
from capcli.schema.trades import FirstPeriod, Side, Spreads, Strike


def _fixed_rates(rows: Rows["Swap"], own: Schedules, beside: Floats) -> Floats:
    """By fixed period. A list of strikes may follow either leg."""
    given, counts = rows.given("strike"), np.bincount(own.owner)
    by_own = [
        isinstance(strike, Dated) or (isinstance(strike, tuple) and len(strike) == count)
        for strike, count in zip(given, counts, strict=True)
    ]
    floating, fixed = (
        [strike if mine == side else 0.0 for strike, mine in zip(given, by_own, strict=True)] for side in (False, True)
    )
    return per_period("strike", floating, rows.schedules)[beside] + per_period("strike", fixed, own)


def _fixed_schedules(rows: Rows["Swap"], frequency: Tenor, day_count: str | None) -> Schedules:
    """To the floating leg's own end. Of a trade's own `dates`, they take every so many."""
    rules, step = rows.schedules.rules, round(frequency.years / rows.periods.conventions.frequency.years)
    own = {}
    for at, days in own_dates(rows.trades).items() if step else ():
        kept = days[::step] if rows.trades[at].stub.endswith("last") else days[::-step]
        own[at] = np.union1d(kept, days[[0, -1]])
    rules = rules.with_day_count(day_count) if day_count else rules
    fixed = build_schedules(rows.index, frequency, rows.dates.start, rows.schedules.last, rules, own)
    return (
        on_dates_of(fixed, rows.schedules) if frequency.months and rows.periods.conventions.frequency.months else fixed
    )


def _fixed_leg(rows: Rows["Swap"], floating: LegTerms, conventions: Conventions, day_count: str | None) -> LegTerms:
    """A fixed leg with its own schedule. Each period takes the notional of the floating period that it starts in."""
    if conventions.paid_at_start:
        raise CapcliError(
            "legs that are paid at the start must have the same frequency and day count. Remove the `fixed_` terms."
        )
    own, others = _fixed_schedules(rows, conventions.frequency, day_count), rows.schedules
    periods, ref = own.distinct(conventions)
    scale = others.end.max() + 1
    beside = np.searchsorted(others.owner * scale + others.start, own.owner * scale + own.start, side="right") - 1
    strike = _fixed_rates(rows, own, beside)
    refuse(
        rows.owners(~rows.pays),
        "its legs have different periods, so it has no `first_period` to exclude. Start it later.",
    )
    return LegTerms(
        name="fixed",
        periods=periods,
        trade=own.owner,
        ref=ref,
        amount=(floating.amount / rows.periods.accrual[rows.ref])[beside] * periods.accrual[ref],
        pays=np.ones(len(ref), bool),
        payoffs=(Linear(strike),),
        shown={"strike": strike},
        fixed=True,
    )


class Swap(Trade):
    """A fixed rate against the index plus a spread."""

    TYPES = ("swap",)
    METHODS = (BLACK, MARKOV, *SIMULATIONS)
    PER_TRADE = Trade.PER_TRADE | {"side", "spread", "first_period"}

    strike: Strike
    side: Side = "payer"
    spread: Spreads = 0.0
    fixed_frequency: Length | None = None
    fixed_day_count: DayCount | None = None
    first_period: FirstPeriod | None = None

    @property
    def hedge_share(self) -> float:
        return 1.0 if (self.side == "payer") == (self.position == "long") else -1.0

    def usual_frequency(self, index: Index) -> Tenor:
        return index.swap_frequency

    def fixed_terms(self, floating: Conventions) -> tuple[Conventions, str | None]:
        """The fixed leg's conventions and day count. None stands for each trade's floating day count."""
        usual = DateRule.of(floating.index, fixed=True).day_count
        return floating.of_fixed_leg(self.fixed_frequency), self.fixed_day_count or usual

    @classmethod
    def pay_first_period(cls, trades: Sequence[Self], index: Index) -> Flags:
        return np.array([trade.first_period != "exclude" for trade in trades])

    @classmethod
    def sides(cls, rows: Rows[Self]) -> Floats:
        """+1 for each payer, and −1 for each receiver."""
        return np.array([1.0 if trade.side == "payer" else -1.0 for trade in rows.trades])

    @classmethod
    def legs(cls, rows: Rows[Self]) -> list[LegTerms]:
        """One leg where the two have the same periods; else a floating and a fixed one."""
        rows = replace(rows, amount=rows.amount * cls.sides(rows)[rows.schedules.owner])
        own, spread = rows.periods.conventions, rows["spread"]
        fixed, day_count = rows.first.fixed_terms(own)
        check_frequency("fixed_frequency", fixed.frequency)
        if fixed.frequency.years == own.frequency.years and uniform(
            rows.schedules.rules.by_trade(lambda rule: day_count in (None, rule.day_count))
        ):
            strike = rows["strike"]
            return [rows.leg("net", Linear(strike - spread), strike=strike, spread=spread)]
        floating = rows.leg("floating", Linear(-spread), spread=spread)
        return [floating, _fixed_leg(rows, floating, fixed, day_count)]

    @classmethod
    def review(cls, rows: Rows[Self]) -> None:
        rows.review_first_period("first_period: include")

    def matching_terms(self, fallen: Fallen) -> dict[str, Any]:
        """The fixed rate stays, and the fallback's spread joins the trade's own."""
        return (super().matching_terms(fallen) or {}) | {
            "strike": fallen.kept("strike"),
            "spread": fallen.raised("spread"),
            "fixed_frequency": str(fallen.last_leg_frequency),
        }


class Fra(Swap):
    """A swap whose legs have the same periods, and which settles at each one's start."""

    TYPES = ("fra",)

    def pays_at_start(self, index: Index) -> bool:
        return self.payment != "end" and known_at_start(index)

    def fixed_terms(self, floating: Conventions) -> tuple[Conventions, str | None]:
        return floating.of_fixed_leg(self.fixed_frequency or floating.frequency), self.fixed_day_count

    @classmethod
    def review(cls, rows: Rows[Self]) -> None:
        super().review(rows)
        message = f"it is longer than {rows.index.tenor}, and is priced as a strip of FRAs on {rows.index.name}."
        rows.warn(rows.owners(rows.schedules.number > 0), message)

    def matching_terms(self, fallen: Fallen) -> dict[str, Any]:
        return super().matching_terms(fallen) | {"type": "swap"}
