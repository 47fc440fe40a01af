"""Deposits, FRAs and swaps as quoted: their dates, and their par rates on given curves."""

from dataclasses import dataclass, replace

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.indices import OVERNIGHT, Index
from capcli.dates.schedule import Periods, Terms, build_schedules
from capcli.dates.tenor import Tenor
from capcli.market.plan import Plan, plan_rates
from capcli.market.projection import Curves, Tangents
from capcli.market.setting import Setting
from capcli.schema.curves import Quote


@dataclass(frozen=True)
class Instruments:
    """Quoted instruments on the same terms. Each weight matrix holds accruals, as instruments × periods."""

    at: Ints
    """Their positions among the curve's quotes."""
    plan: Plan
    floating: Floats
    fixed_payments: Ints
    fixed: Floats

    def _legs(self, curves: Curves) -> tuple[Floats, Floats]:
        fixed_discount = curves.discount(self.plan.discount_curve, self.fixed_payments)
        return self.floating * curves.payment_discount(self.plan), self.fixed * fixed_discount

    def annuities(self, curves: Curves) -> Floats:
        """What a unit notional gains for a unit rise in the par rate."""
        annuities, periods = self._legs(curves)[1].sum(axis=1), self.plan.periods
        return annuities / (1 + periods.accrual * curves.rates(self.plan)) if periods.terms.paid_at_start else annuities

    def par_rates(self, curves: Curves) -> Floats:
        floating, fixed = self._legs(curves)
        return floating @ curves.rates(self.plan) / fixed.sum(axis=1)

    def par_tangents(self, curves: Curves, tangents: Tangents) -> Floats:
        plan, (floating, fixed) = self.plan, self._legs(curves)
        rates, annuity = curves.rates(plan), fixed.sum(axis=1, keepdims=True)
        paid = curves.log_discount_tangents(plan.discount_curve, plan.periods.payment, tangents)
        floating_change = floating @ (curves.rate_tangents(plan, tangents) + rates[:, None] * paid)
        fixed_change = fixed @ curves.log_discount_tangents(plan.discount_curve, self.fixed_payments, tangents)
        return (floating_change - (floating @ rates)[:, None] / annuity * fixed_change) / annuity

    @property
    def lack_fixings(self) -> Flags:
        return self.floating[:, list(self.plan.missing)].sum(axis=1) > 0

    def latest(self, days: Ints) -> Ints:
        """For each instrument, the latest of its periods' `days`."""
        return np.where(self.floating > 0, days, 0).max(axis=1)


def _leg(terms: Terms, start: Ints, end: Ints) -> tuple[Periods, Floats]:
    rows = build_schedules(terms.index, terms.frequency, start, end)
    periods, position = rows.distinct(terms)
    weights = np.zeros((len(start), len(periods)))
    weights[rows.owner, position] = periods.accrual[position]
    return periods, weights


def _swaps(setting: Setting, index: Index, tenors: dict[int, Tenor], fallback: bool) -> Instruments:
    start = np.full(len(tenors), index.value_date(setting.today))
    end = index.roll(start, np.array([t.months for t in tenors.values()]), np.array([t.days for t in tenors.values()]))
    end = np.maximum(end, index.calendar.advance(start, 1))
    terms = Terms.standard(index, index.swap_frequency, fallback=fallback)
    fixed_terms = replace(
        terms, frequency=index.fixed_frequency or terms.frequency, day_count=index.fixed_day_count or terms.day_count
    )
    (floating, floating_weights), (fixed, fixed_weights) = _leg(terms, start, end), _leg(fixed_terms, start, end)
    return Instruments(
        np.array(list(tenors)), plan_rates(floating, setting), floating_weights, fixed.payment, fixed_weights
    )


def _unfixed(setting: Setting, index: Index) -> Setting:
    """For quotes of one fixing, which would say nothing about the curve if today's fixing stood in for it."""
    return replace(setting, fixings={name: given for name, given in setting.fixings.items() if name != index.name})


def _forwards(setting: Setting, index: Index, waits: dict[int, int], is_fra: bool, fallback: bool) -> Instruments:
    """Deposits or FRAs: single periods of the index's tenor, starting some months after spot."""
    start = index.calendar.adjust(index.roll(index.value_date(setting.today), np.array(list(waits.values()))))
    terms = Terms(index, index.tenor, index.day_count, paid_at_start=is_fra, fallback=fallback)
    periods = Periods.between(terms, start, index.after(start, index.tenor), np.zeros(len(start), bool))
    plan = plan_rates(periods, _unfixed(setting, index))
    return Instruments(np.array(list(waits)), plan, np.diag(periods.accrual), periods.payment, np.diag(periods.accrual))


def instruments(setting: Setting, index: Index, quotes: list[Quote], *, fallback: bool) -> list[Instruments]:
    if not index.overnight:
        # On a holiday, a lagged rate from spot fixed on the last business day. The quotes are that day's too.
        setting = replace(setting, today=min(setting.today, int(index.fixing_date(index.value_date(setting.today)))))
    swaps: dict[bool, dict[int, Tenor]] = {}
    waits: dict[tuple[Tenor, bool], dict[int, int]] = {}
    for at, quote in enumerate(quotes):
        if quote.fra:
            waits.setdefault((Tenor(quote.fra.end - quote.fra.start, "M"), not index.overnight), {})[at] = (
                quote.fra.start
            )
        elif quote.deposit:
            waits.setdefault((quote.deposit, False), {})[at] = 0
        else:
            swaps.setdefault(quote.term.years <= index.tenor.years, {})[at] = quote.term
    groups = [
        _forwards(setting, replace(index, tenor=tenor), starts, is_fra, fallback and tenor != OVERNIGHT)
        for (tenor, is_fra), starts in waits.items()
    ]
    return groups + [
        _swaps(_unfixed(setting, index) if one_fixing else setting, index, tenors, fallback)
        for one_fixing, tenors in swaps.items()
    ]
