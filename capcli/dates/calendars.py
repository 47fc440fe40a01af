"""Business-day calendars, as look-up tables over every day that capcli can handle."""

from calendar import isleap
from dataclasses import dataclass
from datetime import date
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
    region: str | None = None
    good_friday: bool = False
    """Whether it is closed on every Good Friday, whatever the package says."""


BUILT_IN = {
    "ZA": _Rules(country="ZA"),
    "TARGET": _Rules(exchange="ECB"),
    "US": _Rules(exchange="XSIF", good_friday=True),
    "GB": _Rules(country="GB", region="ENG"),
    "weekends": _Rules(),
    "none": _Rules(weekends=False),
}


ADJUSTMENTS = ("modified-following", "following", "preceding", "none")
_BY_RULE_ALONE = 2045
"""From this year on, no holiday has been proclaimed for one year only."""


class _Tables(NamedTuple):
    open: Flags
    business_days: Ints
    ordinal: Ints
    modified_following: Ints


@cache
def _public_holidays(rules: _Rules) -> list[int]:
    if not (code := rules.country or rules.exchange):
        return []
    import holidays
    from dateutil.easter import easter

    published = holidays.country_holidays(code) if rules.country else holidays.financial_holidays(code)
    # The library stops at 2100 and starts TARGET in 2000; its rules hold beyond, and a long trade needs them.
    extended = type("Extended", (type(published),), {"start_year": FIRST_YEAR, "end_year": LAST_YEAR})
    easters = {year: easter(year) for year in range(FIRST_YEAR, LAST_YEAR + 1)}
    # The library is slow. Two far years with Easter on the same date, and as many days, have the same holidays.
    kinds = {year: (when.month, when.day, isleap(year)) for year, when in easters.items() if year >= _BY_RULE_ALONE}
    examples = {kind: year for year, kind in kinds.items()}
    by_year: dict[int, list[date]] = {}
    for when in extended(years=[*range(FIRST_YEAR, _BY_RULE_ALONE), *examples.values()], subdiv=rules.region):
        by_year.setdefault(when.year, []).append(when)
    alike = {year: examples[kinds[year]] if year in kinds else year for year in easters}
    days = [day_of(when.replace(year)) for year, other in alike.items() for when in by_year.get(other, ())]
    return days + [day_of(when) - 2 for when in easters.values() if rules.good_friday]


@cache
def _tables(name: str, extra: tuple[int, ...]) -> _Tables:
    days, is_open = np.arange(DAY_COUNT), np.ones(DAY_COUNT, bool)
    for rules in map(BUILT_IN.__getitem__, name.split("+")):
        is_open &= ~(is_weekend(days) & rules.weekends)
        is_open[_public_holidays(rules)] = False
    is_open[list(extra)] = False
    business_days = np.flatnonzero(is_open)
    ordinal = np.minimum(np.cumsum(is_open) - is_open, len(business_days) - 1)
    following = business_days[ordinal]
    modified = np.where(month_of(following) == month_of(days), following, business_days[ordinal - 1])
    return _Tables(is_open, business_days, ordinal, modified)


@dataclass(frozen=True)
class Calendar:
    """Weekends, a market's public holidays and the user's own. The calendar `none` has no weekends."""

    name: str
    """A built-in one, or several joined by `+`."""
    holidays: tuple[int, ...] = ()

    @property
    def _tables(self) -> _Tables:
        return _tables(self.name, self.holidays)

    def is_open(self, days: Days) -> Days:
        """Whether each day is a business day."""
        return self._tables.open[days]

    def joined(self, other: "Calendar") -> "Calendar":
        """The calendar that is open when both are."""
        names = sorted({*self.name.split("+"), *other.name.split("+")})
        return Calendar("+".join(names), tuple(sorted({*self.holidays, *other.holidays})))

    def adjust(self, days: Days, rule: str = ADJUSTMENTS[0]) -> Days:
        """By one of the `ADJUSTMENTS`."""
        match rule:
            case "modified-following":
                return self._tables.modified_following[days]
            case "following":
                return self.business_day(self.ordinal(days))
            case "preceding":
                return self.business_day(self.ordinal(days + 1) - 1)
            case "none":
                return days
        raise KeyError(rule)

    def ordinal(self, days: Days) -> Days:
        """How many business days lie before each day: a holiday shares its number with the next business day."""
        return self._tables.ordinal[days]

    def business_day(self, ordinals: Days) -> Days:
        """The business days that have these numbers: the inverse of `ordinal`."""
        return self._tables.business_days[ordinals]

    def advance(self, days: Days, count: Days) -> Days:
        """Move by business days. From a holiday, a count of 0 or 1 gives the next business day."""
        onward = count > 0  # A holiday has the next business day's number already.
        return self.business_day(self.ordinal(days + onward) + count - onward)

    def is_month_end(self, days: Days) -> Days:
        """Whether each day is its month's last business day, or later."""
        return days >= self.adjust(month_end(days))
