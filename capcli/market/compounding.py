"""Daily compounding of an overnight rate. Running sums make it cost the same for a period of any length."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.market.curves import Curve, Span
from capcli.market.static import NO_FIXINGS, StaticData

_NAMED_GAPS = 8


class Accrued(NamedTuple):
    """What the fixings so far give each window."""

    growth: Floats
    until: Ints
    """The date from which the rest is projected; the window's end if nothing is left."""
    gaps: Flags


def _days(index: Index, ordinals: Ints) -> Span:
    start, end = index.calendar.business_day(ordinals), index.calendar.business_day(ordinals + 1)
    return Span(start, start, end, index.accrual(start, end))


def compound(static: StaticData, index: Index, start: Ints, end: Ints, lookback: int) -> Accrued:
    """Each business day earns the fixing of `lookback` business days before it, for its own number of days."""
    calendar, fixings = index.calendar, static.fixings.get(index.name, NO_FIXINGS)
    unfixed = calendar.ordinal(static.today) + int(static.today in fixings.days[-1:])
    first = calendar.ordinal(fixings.days[0]) if len(fixings.days) else unfixed
    read = np.arange(first, unfixed)
    rates = fixings.on(calendar.business_day(read))
    earned = np.concatenate(([0.0], np.cumsum(np.log1p(np.nan_to_num(rates) * _days(index, read + lookback).accrual))))
    given = np.concatenate(([0], np.cumsum(~np.isnan(rates))))

    low = calendar.ordinal(start) - lookback
    high = np.clip(unfixed, low, calendar.ordinal(end) - lookback)
    low_at, high_at = np.clip(low - first, 0, len(read)), np.clip(high - first, 0, len(read))
    growth = np.exp(earned[high_at] - earned[low_at])
    return Accrued(growth, calendar.business_day(high + lookback), given[high_at] - given[low_at] < high - low)


def describe_gaps(static: StaticData, index: Index, start: int, until: int, lookback: int) -> str:
    calendar = index.calendar
    needed = calendar.business_day(np.arange(calendar.ordinal(start), calendar.ordinal(until)) - lookback)
    gaps = needed[np.isnan(static.fixings.get(index.name, NO_FIXINGS).on(needed))]
    if len(gaps) == 1:
        return f"the {index.name} fixing of {iso(gaps[0])} is missing"
    named = ", ".join(map(iso, gaps[:_NAMED_GAPS]))
    more = f" and {len(gaps) - _NAMED_GAPS} more days to {iso(gaps[-1])}" if len(gaps) > _NAMED_GAPS else ""
    return f"the {index.name} fixings of {named}{more} are missing"


class LookedBack:
    """Projects compounded rates with a lookback. Each day's weight is not its rate's own, so nothing cancels."""

    def __init__(self, curve: Curve, index: Index, lookback: int, span: Span) -> None:
        first = index.calendar.ordinal(curve.today)
        self.low, self.high = (index.calendar.ordinal(days) - lookback - first for days in (span.start, span.end))
        read = np.arange(first, first + self.high.max())
        self.curve, self.accrual = curve, span.accrual
        self.observed, self.weight = _days(index, read), _days(index, read + lookback).accrual

    def _summed(self, daily: Floats) -> Floats:
        running = np.concatenate((np.zeros_like(daily[:1]), np.cumsum(daily, axis=0)))
        return running[self.high] - running[self.low]

    def compounded(self, daily: Floats) -> Floats:
        """The periods' rates, from those of the `observed` days."""
        return np.expm1(self._summed(np.log1p(self.weight * daily))) / self.accrual

    def forward_gradient(self) -> Floats:
        daily = self.curve.forward(self.observed)
        slope = self.weight / (1 + self.weight * daily)
        change = self._summed(slope[:, None] * self.curve.forward_gradient(self.observed))
        return (self.compounded(daily) + 1 / self.accrual)[:, None] * change
