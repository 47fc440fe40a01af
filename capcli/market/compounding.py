"""An overnight rate over a period, day by day. Running sums make it cost the same for a period of any length."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.market.curves import Curve, Span
from capcli.market.static import NO_FIXINGS, StaticData
from capcli.models.axis import from_zero

_NAMED_GAPS = 8


@dataclass(frozen=True)
class Observation:
    """Which fixing each day of some periods earns, and how the days add up. Days are counted by their ordinals."""

    index: Index
    lookback: int
    lockout: int
    last: Ints
    """For each period, the last day that has a fixing of its own. The days after it take that one too."""
    simple: bool

    @classmethod
    def of(cls, index: Index, start: Ints, end: Ints, lookback: int, lockout: int, simple: bool) -> "Observation":
        """For periods between these dates, which need be no business days."""
        first, stop = _first_day(index, start), index.fixing_calendar.ordinal(end)
        return cls(index, lookback, lockout, np.maximum(stop - 1 - lockout, first), simple)

    def take(self, periods: Flags) -> "Observation":
        """That of some of its periods."""
        return replace(self, last=self.last[periods])


def _first_day(index: Index, start: Ints) -> Ints:
    """A period that starts on a holiday earns the business day before's rate until the next one."""
    return index.fixing_calendar.ordinal(start + 1) - 1


def _days(index: Index, ordinals: Ints) -> Span:
    start, end = (index.fixing_calendar.business_day(ordinals + side) for side in (0, 1))
    return Span(start, start, end, index.accrual(start, end))


class _Weights:
    """The days of some periods: a run of whole ones with their own fixings, and a few at either end that may be cut
    short or locked out. Positions count from the day `origin`, so that no period's rounding depends on the others.
    """

    def __init__(self, rule: Observation, start: Ints, end: Ints, origin: int) -> None:
        index, ends = rule.index, max(rule.lockout, 1)
        first, stop = _first_day(index, start), index.fixing_calendar.ordinal(end)
        own = np.column_stack((first, *(np.maximum(stop - back, first) for back in range(1, ends + 1))))
        days = _days(index, own)
        counts = (own > first[:, None]) | ((np.arange(ends + 1) == 0) & (end > start)[:, None])
        self.edge_weights = (
            index.accrual(np.maximum(days.start, start[:, None]), np.minimum(days.end, end[:, None])) * counts
        )
        reads = np.minimum(own, rule.last[:, None])
        lowest, highest = (
            int(min(reads.min(), index.fixing_calendar.ordinal(origin))),
            int(max(stop.max(), first.max() + 1)),
        )
        self.edges, self.low, self.high = (
            reads - lowest,
            first + 1 - lowest,
            np.maximum(stop - ends, first + 1) - lowest,
        )
        self.observed = _days(index, np.arange(lowest, highest) - rule.lookback)
        self.weight = _days(index, np.arange(lowest, highest)).accrual

    def summed(self, whole: Floats, edges: Floats) -> Floats:
        """By period, from a figure for each `observed` day and one for each of the `edges`, on their last axes."""
        running = from_zero(np.cumsum(whole, axis=-1))
        return running.take(self.high, -1) - running.take(self.low, -1) + edges.sum(axis=-1)

    def interest(self, daily: Floats, simple: bool) -> Floats:
        """On a unit, from the rates of the `observed` days."""
        whole, edges = self.weight * daily, self.edge_weights * daily.take(self.edges, -1)
        return self.summed(whole, edges) if simple else np.expm1(self.summed(np.log1p(whole), np.log1p(edges)))


class Accrued(NamedTuple):
    """What the fixings so far give each period."""

    interest: Floats
    """On a unit."""
    until: Ints
    """The date from which the rest is projected; the period's end if nothing is left."""
    gaps: Flags


def accrued(static: StaticData, rule: Observation, start: Ints, end: Ints) -> Accrued:
    """Each business day earns its fixing for its own number of days."""
    calendar, fixings = rule.index.fixing_calendar, static.fixings.get(rule.index.name, NO_FIXINGS)
    unfixed = calendar.ordinal(static.today) + int(static.today in fixings.days[-1:]) + rule.lookback
    until = np.where(rule.last < unfixed, end, np.clip(calendar.business_day(unfixed), start, end))
    interest, gaps, begun = np.zeros(len(start)), np.zeros(len(start), bool), until > start
    if begun.any():
        days = _Weights(rule.take(begun), start[begun], until[begun], int(fixings.days.min(initial=static.today)))
        rates = fixings.on(days.observed.fixing)
        interest[begun], missing = days.interest(np.nan_to_num(rates), rule.simple), np.isnan(rates) * 1.0
        gaps[begun] = days.summed(missing, missing[days.edges] * (days.edge_weights > 0)) > 0
    return Accrued(interest, until, gaps)


def describe_gaps(static: StaticData, rule: Observation, at: int, start: int, until: int) -> str:
    """The fixings that the period `at` lacks, up to the day `until`."""
    index, calendar = rule.index, rule.index.fixing_calendar
    days = np.arange(int(_first_day(index, np.array(start))), min(calendar.ordinal(until), rule.last[at] + 1))
    needed = calendar.business_day(days - rule.lookback)
    gaps = needed[np.isnan(static.fixings.get(index.name, NO_FIXINGS).on(needed))]
    if index.administered:
        return f"the {index.name} rate that was in force on {iso(gaps[0])} is missing"
    if len(gaps) == 1:
        return f"the {index.name} fixing of {iso(gaps[0])} is missing"
    named = ", ".join(map(iso, gaps[:_NAMED_GAPS]))
    more = f" and {len(gaps) - _NAMED_GAPS} more days to {iso(gaps[-1])}" if len(gaps) > _NAMED_GAPS else ""
    return f"the {index.name} fixings of {named}{more} are missing"


class DayByDay:
    """Projects the rates that are no ratio of two discount factors, as a day's weight is not its rate's own."""

    def __init__(self, rule: Observation, span: Span, today: int) -> None:
        self.days, self.simple, self.accrual = _Weights(rule, span.start, span.end, today), rule.simple, span.accrual
        self.observed = self.days.observed

    def rates(self, daily: Floats) -> Floats:
        """The periods' rates, from those of the `observed` days."""
        return self.days.interest(daily, self.simple) / self.accrual

    def forward_gradient(self, curve: Curve) -> Floats:
        """Periods × the curve's nodes."""
        days, daily, gradient = self.days, curve.forward(self.observed), curve.forward_gradient(self.observed)
        whole, edges, growth = days.weight, days.edge_weights, np.ones(len(self.accrual))
        if not self.simple:
            whole, edges = whole / (1 + whole * daily), edges / (1 + edges * daily[days.edges])
            growth += days.interest(daily, False)
        return (growth / self.accrual * days.summed(whole * gradient.T, edges * gradient.T.take(days.edges, -1))).T
