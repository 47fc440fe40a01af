"""Periods that many trades share, and the conventions that give each one its rate."""

from dataclasses import dataclass

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.daycount import DAY_COUNTS
from capcli.dates.indices import Index
from capcli.dates.rules import accruals
from capcli.dates.tenor import Tenor


@dataclass(frozen=True)
class Conventions:
    """What turns a period's dates into a rate. The trades of a batch share them."""

    index: Index
    frequency: Tenor
    in_arrears: bool = False
    paid_at_start: bool = False
    undiscounted: bool = False
    """Whether an amount paid at the start is paid in full, and not divided by 1 + δL."""
    lookback: int = 0
    """Each day of a compounded period earns the fixing of this many business days before."""
    observation_shift: bool = False
    """Whether the days' weights move back with their fixings."""
    lockout: int = 0
    """How many of a period's last business days take the fixing of the day before them."""
    simple: bool = False
    """Whether an overnight rate is averaged, and not compounded."""
    rate_decimals: int | None = None
    """Decimals of a percent to which a compounded rate is rounded, once it is fully known."""
    fallback: bool = True
    """Whether fixings after the index's cessation fall back to its successor."""
    interpolate_stub: bool = False
    credit_spread: float = 0.0
    """What is added to the discount curve's continuous rates."""

    @classmethod
    def standard(cls, index: Index, frequency: Tenor, *, fallback: bool = False) -> "Conventions":
        """The terms of a quoted swap or cap."""
        return cls(index, frequency, simple=index.administered, fallback=fallback)

    def of_fixed_leg(self, frequency: Tenor | None = None) -> "Conventions":
        """Those of the fixed leg beside this floating one. Its frequency is by default the index's, or this leg's."""
        frequency = frequency or self.index.fixed_frequency or self.frequency
        return Conventions(
            self.index,
            frequency,
            paid_at_start=self.paid_at_start,
            fallback=self.fallback,
            credit_spread=self.credit_spread,
        )


@dataclass(frozen=True)
class Periods:
    """Distinct accrual periods on the same conventions, in date order. A large book has few."""

    conventions: Conventions
    start: Ints
    end: Ints
    payment: Ints
    accrual: Floats
    """In years, by the day count of the trades that hold the period."""
    stub: Flags
    day_count: Ints
    """Positions in `DAY_COUNTS`."""

    def __len__(self) -> int:
        return len(self.start)

    @property
    def reset(self) -> Ints:
        """Each period's fixing date as the trade's terms have it; a compounded period's start."""
        index, value = self.conventions.index, self.end if self.conventions.in_arrears else self.start
        if index.overnight:
            return value
        return index.fixing_date(value) if index.fixing_lag else index.calendar.adjust(value, "preceding")

    def share_accrued(self, day: int) -> Floats:
        """The share of each period's accrual that has passed on this day."""
        return accruals(self.day_count, self.start, np.clip(day, self.start, self.end)) / self.accrual

    @classmethod
    def between(cls, conventions: Conventions, start: Ints, end: Ints, payment_lag: int) -> "Periods":
        """Whole periods between adjusted dates, on the index's calendar and day count."""
        index, due = conventions.index, start if conventions.paid_at_start else end
        payment = index.calendar.advance(due, payment_lag)
        day_count = np.full(len(start), list(DAY_COUNTS).index(index.day_count))
        return cls(conventions, start, end, payment, index.accrual(start, end), np.zeros(len(start), bool), day_count)
