"""The conventions of rate indices, and the terms on which an index that ceases falls back to another."""

import re
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np

from capcli.dates.calendars import Calendar
from capcli.dates.daycount import year_fraction
from capcli.dates.days import Days, add_months, day_of, month_end
from capcli.dates.tenor import Tenor

OVERNIGHT, MONTH, QUARTER, YEAR = Tenor(1, "D"), Tenor(1, "M"), Tenor(3, "M"), Tenor(1, "Y")


@dataclass(frozen=True)
class Index:
    """A term rate such as JIBAR-3M or, with a tenor of one day, an overnight rate that is compounded."""

    name: str
    currency: str
    tenor: Tenor
    day_count: str
    calendar: Calendar
    fixing_lag: int = 0
    """Business days from the fixing to the value date."""
    end_of_month: bool = False
    fixed_frequency: Tenor | None = None
    fixed_day_count: str | None = None
    """With `fixed_frequency`, for a swap's fixed leg. None stands for the floating leg's."""
    payment_lag: int = 0
    """Business days from a period's end to its payment."""
    administered: bool = False
    """Whether it is a lending rate, which stands until it is changed and is averaged over calendar days."""

    @property
    def overnight(self) -> bool:
        return self.tenor == OVERNIGHT

    @property
    def family(self) -> str:
        """The name without its tenor: `JIBAR` for JIBAR-3M."""
        return re.sub(r"[-_ ]?\d+[DWMY]$", "", self.name, flags=re.IGNORECASE)

    @property
    def option_frequency(self) -> Tenor:
        """The period of the caplets that its vols quote: the index's tenor, or a quarter on an overnight rate."""
        return QUARTER if self.overnight else self.tenor

    @property
    def cap_frequency(self) -> Tenor:
        """A cap's usual period."""
        return MONTH if self.administered else self.option_frequency

    @property
    def swap_frequency(self) -> Tenor:
        """A swap's usual floating period: the index's tenor, or a year on an overnight rate."""
        return YEAR if self.overnight and not self.administered else self.cap_frequency

    @property
    def fixing_calendar(self) -> Calendar:
        """The days that have a rate of their own."""
        return Calendar("none") if self.administered else self.calendar

    def value_date(self, fixing: Days) -> Days:
        """When a rate fixed on this day starts to accrue. For the valuation date, that is spot."""
        return self.calendar.advance(fixing, self.fixing_lag)

    def fixing_date(self, value: Days) -> Days:
        """When the rate that accrues from this day is fixed: `fixing_lag` business days before."""
        return self.calendar.advance(value, -self.fixing_lag)

    def roll(self, start: Days, months: Days, days: Days = 0) -> Days:
        """`start` moved by months or by days, unadjusted, under the end-of-month rule if the index has it."""
        rolled = add_months(start, months)
        if self.end_of_month:
            rolled = np.where(self.calendar.is_month_end(start) & (months != 0), month_end(rolled), rolled)
        return rolled + days

    def after(self, start: Days, tenor: Tenor) -> Days:
        """The business day one `tenor` after `start`."""
        if tenor == OVERNIGHT:
            return self.calendar.advance(start, 1)
        rolled = self.roll(start, tenor.months, tenor.days)
        return self.calendar.adjust(rolled) if tenor.months else self.calendar.advance(rolled, 0)

    def expiry(self, today: int, when: date | Tenor) -> int:
        """An option's adjusted expiry, from a date or from a tenor after the valuation date."""
        day = add_months(today, when.months) + when.days if isinstance(when, Tenor) else day_of(when)
        adjusted = int(self.calendar.adjust(day))
        return int(self.calendar.advance(day, 0)) if isinstance(when, Tenor) and adjusted <= today else adjusted

    def accrual(self, start: Days, end: Days) -> Days:
        """In years, by the index's day count."""
        return year_fraction(self.day_count, start, end)


@dataclass(frozen=True)
class Cessation:
    """How an index's fixings after `last_fixing` turn into its compounded `successor` plus a `spread`."""

    announced: int
    last_fixing: int
    successor: str
    spread: float
    """As a decimal: 0.001619 is 16.19bp."""
    window_shift: int = 2
    """Business days from the compounding window's start to the fixing date."""
    payment_gap: int = 2
    """The fewest business days from the window's end to the payment."""
    step_back: bool = True
    """Whether a window that ends too late for that gap is moved earlier."""


def _built_in() -> dict[str, Index]:
    zaronia = Index("ZARONIA", "ZAR", OVERNIGHT, "ACT/365F", Calendar("ZA"), payment_lag=2)
    euribor = Index("EURIBOR", "EUR", QUARTER, "ACT/360", Calendar("TARGET"), 2, True, YEAR, "30/360")
    indices = [replace(zaronia, name=f"JIBAR-{n}M", tenor=Tenor(n, "M"), payment_lag=0) for n in (1, 3, 6, 9, 12)]
    sofr = Index("SOFR", "USD", OVERNIGHT, "ACT/360", Calendar("US"), 2, payment_lag=2)
    term_sofr = replace(sofr, fixed_frequency=YEAR, fixed_day_count="ACT/360", payment_lag=0)
    indices += [zaronia, replace(zaronia, name="PRIME", payment_lag=0, administered=True)]
    indices += [replace(euribor, name=f"EURIBOR-{n}M", tenor=Tenor(n, "M")) for n in (1, 3, 6, 12)]
    indices += [Index("ESTR", "EUR", OVERNIGHT, "ACT/360", euribor.calendar, 2, payment_lag=1), sofr]
    indices += [replace(term_sofr, name=f"TERM-SOFR-{n}M", tenor=Tenor(n, "M")) for n in (1, 3, 6)]
    indices += [Index("SONIA", "GBP", OVERNIGHT, "ACT/365F", Calendar("GB"))]
    return {index.name: index for index in indices}


INDICES = _built_in()

CESSATIONS = {
    f"JIBAR-{months}M": Cessation(day_of(date(2025, 12, 3)), day_of(date(2026, 12, 31)), "ZARONIA", spread)
    for months, spread in {1: 0.001142, 3: 0.001619, 6: 0.004323, 9: 0.005830, 12: 0.007410}.items()
}


@lru_cache(maxsize=1024)
def name_key(name: str) -> str:
    """What the spellings of one index or curve have in common: `jibar 3m`, `JIBAR3M`, `3M JIBAR` and `JIBAR`."""
    key = re.sub(r"[\s_\-‐-―]+", "", name).upper()
    key = re.sub(r"^(\d+[MY])(JIBAR|EURIBOR|TERMSOFR)$", r"\2\1", key)
    return {"JIBAR": "JIBAR3M", "JIBAR1Y": "JIBAR12M", "EURIBOR1Y": "EURIBOR12M", "€STR": "ESTR"}.get(key, key)
