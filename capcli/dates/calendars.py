"""Business-day calendars, as look-up tables over every day that capcli can handle."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from capcli.arrays import Flags, Ints
from capcli.dates.days import DAY_COUNT, FIRST_YEAR, LAST_YEAR, Days, day_of, is_weekend, month_end, month_of


class _Rules(NamedTuple):
    weekends: bool = True
    country: str | None = None
    exchange: str | None = None
    """The country or the exchange whose holidays it has, by its code in the `holidays` package."""


BUILT_IN = {
    "ZA": _Rules(country="ZA"),
    "TARGET": _Rules(exchange="ECB"),
    "weekends": _Rules(),
    "none": _Rules(weekends=False),
}


class _Tables(NamedTuple):
    open: Flags
    business_days: Ints
    ordinal: Ints
    modified_following: Ints


def _public_holidays(rules: _Rules) -> list[int]:
    if not (code := rules.country or rules.exchange):
        return []
    import holidays

    published = holidays.country_holidays(code) if rules.country else holidays.financial_holidays(code)
    # The library stops at 2100 and starts TARGET in 2000; its rules hold beyond, and a long trade needs them.
    extended = type("Extended", (type(published),), {"start_year": FIRST_YEAR, "end_year": LAST_YEAR})
    return [day_of(when) for when in extended(years=range(FIRST_YEAR, LAST_YEAR + 1))]


@cache
def _tables(name: str, extra: tuple[int, ...]) -> _Tables:
    days, rules = np.arange(DAY_COUNT), BUILT_IN[name]
    is_open = ~is_weekend(days) if rules.weekends else np.ones(DAY_COUNT, bool)
    is_open[[*_public_holidays(rules), *extra]] = False
    business_days = np.flatnonzero(is_open)
    ordinal = np.minimum(np.cumsum(is_open) - is_open, len(business_days) - 1)
    following = business_days[ordinal]
    modified = np.where(month_of(following) == month_of(days), following, business_days[ordinal - 1])
    return _Tables(is_open, business_days, ordinal, modified)


@dataclass(frozen=True)
class Calendar:
    """Weekends, a market's public holidays and the user's own. The calendar `none` has no weekends."""

    name: str
    holidays: tuple[int, ...] = ()

    @property
    def _tables(self) -> _Tables:
        return _tables(self.name, self.holidays)

    def is_open(self, days: Days) -> Days:
        """Whether each day is a business day."""
        return self._tables.open[days]

    def adjust(self, days: Days) -> Days:
        """Modified following."""
        return self._tables.modified_following[days]

    def ordinal(self, days: Days) -> Days:
        """How many business days lie before each day: a holiday shares its number with the next business day."""
        return self._tables.ordinal[days]

    def business_day(self, ordinals: Days) -> Days:
        """The business days that have these numbers: the inverse of `ordinal`."""
        return self._tables.business_days[ordinals]

    def advance(self, days: Days, count: int) -> Days:
        """Move by business days. From a holiday, a count of 0 or 1 gives the next business day."""
        ordinals = self.ordinal(days) + count
        if count > 0:  # A holiday has the next business day's number already.
            ordinals = np.where(self.is_open(days), ordinals, ordinals - 1)
        return self.business_day(ordinals)

    def is_month_end(self, days: Days) -> Days:
        """Whether each day is its month's last business day, or later."""
        return days >= self.adjust(month_end(days))
