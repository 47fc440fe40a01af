"""Deposits, FRAs and swaps as quoted: their dates, and their par rates on given curves."""

from dataclasses import dataclass, replace

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.indices import Index
from capcli.dates.periods import Conventions, Periods
from capcli.dates.schedule import quoted_schedules
from capcli.market.projection import Curves, Tangents
from capcli.market.quote_dates import QuoteDates, quote_dates
from capcli.market.resets import Resets, floating_resets
from capcli.market.static import StaticData
from capcli.models.axis import applied
from capcli.schema.curves import Quote


@dataclass(frozen=True)
class Instruments:
    """Quoted instruments on the same terms. Each weight matrix holds accruals, as instruments × periods."""

    at: Ints
    """Their positions among the curve's quotes."""
    resets: Resets
    floating: Floats
    fixed_payments: Ints
    fixed: Floats

    def _legs(self, curves: Curves) -> tuple[Floats, Floats]:
        fixed_discount = curves.discount(self.resets.discount_curve, self.fixed_payments)
        return self.floating * curves.payment_discount(self.resets), self.fixed * fixed_discount

    def annuities(self, curves: Curves) -> Floats:
        """What a unit notional gains for a unit rise in the par rate."""
        annuities, periods = self._legs(curves)[1].sum(axis=1), self.resets.periods
        return (
            annuities / (1 + periods.accrual * curves.rates(self.resets))
            if periods.conventions.paid_at_start
            else annuities
        )

    def par_rates(self, curves: Curves) -> Floats:
        resets, paid = self.resets, curves.payment_discount(self.resets)
        together = np.array_equal(self.fixed_payments, resets.periods.payment)
        fixed = paid if together else curves.discount(resets.discount_curve, self.fixed_payments)
        return applied(self.floating, paid * curves.rates(resets)) / applied(self.fixed, fixed)

    def par_tangents(self, curves: Curves, tangents: Tangents) -> Floats:
        resets, (floating, fixed) = self.resets, self._legs(curves)
        rates, annuity = curves.rates(resets), fixed.sum(axis=1, keepdims=True)
        paid = curves.log_discount_tangents(resets.discount_curve, resets.periods.payment, tangents)
        floating_change = floating @ (curves.rate_tangents(resets, tangents) + rates[:, None] * paid)
        fixed_change = fixed @ curves.log_discount_tangents(resets.discount_curve, self.fixed_payments, tangents)
        return (floating_change - (floating @ rates)[:, None] / annuity * fixed_change) / annuity

    @property
    def lack_fixings(self) -> Flags:
        return self.floating[:, list(self.resets.missing)].sum(axis=1) > 0

    def latest(self, days: Ints) -> Ints:
        """For each instrument, the latest of its periods' `days`."""
        return np.where(self.floating > 0, days, 0).max(axis=1)


def _leg(conventions: Conventions, start: Ints, end: Ints, *, fixed: bool = False) -> tuple[Periods, Floats]:
    rows = quoted_schedules(conventions, start, end, fixed=fixed)
    periods, position = rows.distinct(conventions)
    weights = np.zeros((len(start), len(periods)))
    weights[rows.owner, position] = periods.accrual[position]
    return periods, weights


def _bounds(dates: dict[int, QuoteDates]) -> tuple[Ints, Ints]:
    return np.array([one.start for one in dates.values()]), np.array([one.end for one in dates.values()])


def _swaps(static: StaticData, index: Index, dates: dict[int, QuoteDates], fallback: bool) -> Instruments:
    start, end = _bounds(dates)
    conventions = Conventions.standard(index, index.swap_frequency, fallback=fallback)
    fixed_conventions = conventions.of_fixed_leg()
    (floating, floating_weights), (fixed, fixed_weights) = (
        _leg(conventions, start, end),
        _leg(fixed_conventions, start, end, fixed=True),
    )
    return Instruments(
        np.array(list(dates)), floating_resets(floating, static), floating_weights, fixed.payment, fixed_weights
    )


def _unfixed(static: StaticData, index: Index) -> StaticData:
    """For quotes of one fixing, which would say nothing about the curve if today's fixing stood in for it."""
    return replace(static, fixings={name: given for name, given in static.fixings.items() if name != index.name})


def _forwards(
    static: StaticData, index: Index, dates: dict[int, QuoteDates], is_fra: bool, fallback: bool
) -> Instruments:
    """Deposits or FRAs: single periods that earn one forward of the index's tenor."""
    conventions = replace(Conventions.standard(index, index.tenor, fallback=fallback), paid_at_start=is_fra)
    periods = Periods.between(conventions, *_bounds(dates), payment_lag=0)
    resets = floating_resets(periods, _unfixed(static, index))
    return Instruments(
        np.array(list(dates)), resets, np.diag(periods.accrual), periods.payment, np.diag(periods.accrual)
    )


def instruments(static: StaticData, index: Index, quotes: list[Quote], *, fallback: bool) -> list[Instruments]:
    today, spot = static.today, int(index.value_date(static.today))
    if not index.overnight:
        # On a holiday, a lagged rate from spot fixed on the last business day. The quotes are that day's too.
        static = replace(static, today=min(today, int(index.fixing_date(spot))))
    swaps: dict[bool, dict[int, QuoteDates]] = {}
    singles: dict[tuple[Index, bool], dict[int, QuoteDates]] = {}
    for at, quote in enumerate(quotes):
        dates = quote_dates(quote, index, today)
        if quote.is_swap:
            swaps.setdefault(dates.tenor.years <= index.tenor.years, {})[at] = dates
        elif quote.fra and not index.overnight:
            singles.setdefault((index, True), {})[at] = dates
        else:
            own = replace(index, tenor=dates.tenor, fixing_lag=index.fixing_lag if dates.start >= spot else 0)
            singles.setdefault((own, False), {})[at] = dates
    groups = [
        _forwards(static, own, dates, is_fra, fallback and not own.overnight)
        for (own, is_fra), dates in singles.items()
    ]
    return groups + [
        _swaps(_unfixed(static, index) if one_fixing else static, index, dates, fallback)
        for one_fixing, dates in swaps.items()
    ]
