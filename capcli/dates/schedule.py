"""Schedules for many trades at once, and the distinct periods that they share."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from capcli import limits
from capcli.arrays import Flags, Floats, Ints
from capcli.dates.daycount import year_fraction
from capcli.dates.days import DAY_COUNT, iso, month_of
from capcli.dates.indices import Index
from capcli.dates.tenor import Tenor
from capcli.errors import refuse

SHORTEST_STUB = 7
"""In calendar days."""


@dataclass(frozen=True)
class Conventions:
    """The conventions that turn a period's dates into a rate and a payment."""

    index: Index
    frequency: Tenor
    day_count: str
    payment_lag: int = 0
    """In business days."""
    in_arrears: bool = False
    paid_at_start: bool = False
    undiscounted: bool = False
    """Whether an amount paid at the start is paid in full, and not divided by 1 + δL."""
    lookback: int = 0
    """Each day of a compounded period earns the fixing of this many business days before."""
    rate_decimals: int | None = None
    """Decimals of a percent to which a compounded rate is rounded, once it is fully known."""
    fallback: bool = True
    """Whether fixings after the index's cessation fall back to its successor."""
    interpolate_stub: bool = False

    @classmethod
    def standard(cls, index: Index, frequency: Tenor, *, fallback: bool = False) -> "Conventions":
        """The terms of a quoted swap or cap."""
        return cls(index, frequency, index.day_count, index.payment_lag, fallback=fallback)

    def of_fixed_leg(self, frequency: Tenor | None = None, day_count: str | None = None) -> "Conventions":
        """Those of the fixed leg beside this floating one. What is not given is the index's, or else this leg's."""
        return replace(
            self,
            frequency=frequency or self.index.fixed_frequency or self.frequency,
            day_count=day_count or self.index.fixed_day_count or self.day_count,
            in_arrears=False,
        )


@dataclass(frozen=True)
class Periods:
    """Distinct accrual periods on the same terms, in date order. A large book has few."""

    conventions: Conventions
    start: Ints
    end: Ints
    payment: Ints
    accrual: Floats
    """In years, by the day count of the conventions."""
    stub: Flags

    def __len__(self) -> int:
        return len(self.start)

    @property
    def value_date(self) -> Ints:
        """When each period's term rate starts to be earned."""
        return self.end if self.conventions.in_arrears else self.start

    @property
    def reset(self) -> Ints:
        """Each period's fixing date as the trade's terms have it; a compounded period's start."""
        index = self.conventions.index
        return self.value_date if index.overnight else index.fixing_date(self.value_date)

    @classmethod
    def between(cls, conventions: Conventions, start: Ints, end: Ints, stub: Flags) -> "Periods":
        """From adjusted dates. The conventions give each payment date and accrual."""
        due = start if conventions.paid_at_start else end
        payment = conventions.index.calendar.advance(due, conventions.payment_lag)
        return cls(conventions, start, end, payment, year_fraction(conventions.day_count, start, end), stub)


class Schedules(NamedTuple):
    """A row for each period of each schedule, by schedule and then by date."""

    owner: Ints
    number: Ints
    """The period's place in its schedule, from 0."""
    start: Ints
    end: Ints
    stub: Flags

    def distinct(self, conventions: Conventions, rows: Flags | slice = slice(None)) -> tuple[Periods, Ints]:
        """The distinct periods among `rows`, and each row's position among them."""
        keys = (self.start[rows] * DAY_COUNT + self.end[rows]) * 2 + self.stub[rows]
        unique, position = np.unique(keys, return_inverse=True)
        start, end = np.divmod(unique // 2, DAY_COUNT)
        return Periods.between(conventions, start, end, unique % 2 == 1), position


def build_schedules(index: Index, frequency: Tenor, start: Ints, end: Ints) -> Schedules:
    """Roll forward from each unadjusted `start` or, if `end` is no whole number of periods away, back from it.

    Rolling back leaves a short first period, which joins the next if it is under a week.
    """
    adjust, months, days = index.calendar.adjust, frequency.months, frequency.days
    refuse(
        np.flatnonzero(adjust(end) <= adjust(start)),
        lambda at: f"it ends on {iso(end[at])}, which is not after its start on {iso(start[at])}. Correct one of them.",
    )
    count = (month_of(end) - month_of(start)) // months if months else (end - start) // days
    whole = index.roll(start, count * months, count * days) == end
    # Otherwise count the roll dates after the start, the end among them.
    gap = index.roll(end, -count * months, -count * days) - start
    joins = ~whole & (gap > 0) & (gap < SHORTEST_STUB)
    count = np.where(whole, count, np.maximum(count + (gap >= SHORTEST_STUB), 1))
    next_gap = index.roll(end, (1 - count) * months, (1 - count) * days) - start
    too_short = ~whole & ~joins & (next_gap < SHORTEST_STUB) & (count > 1)
    count = np.where(too_short, count - 1, count)
    refuse(
        np.flatnonzero(count > limits.PERIODS),
        lambda at: f"it has {count[at]:,} periods, and the limit is {limits.PERIODS:,}. Check its tenor and frequency.",
    )

    owner = np.repeat(np.arange(len(start)), count)
    first = np.cumsum(count) - count
    number = np.arange(len(owner)) - first[owner]
    steps = number + np.where(whole, 1, 1 - count)[owner]
    period_end = adjust(index.roll(np.where(whole, start, end)[owner], steps * months, steps * days))
    period_start = np.roll(period_end, 1)
    period_start[first] = adjust(start)
    stub = np.zeros(len(owner), bool)
    stub[first] = ~whole & (gap != 0)
    return Schedules(owner, number, period_start, period_end, stub)


def spot_periods(conventions: Conventions, today: int, count: int) -> Periods:
    """The first `count` periods of a schedule that starts at spot."""
    index, length = conventions.index, conventions.frequency.times(count)
    spot = np.array([index.value_date(today)])
    rows = build_schedules(index, conventions.frequency, spot, index.roll(spot, length.months, length.days))
    return Periods.between(conventions, rows.start, rows.end, rows.stub)
