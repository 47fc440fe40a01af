"""Dates as whole numbers of days since 1950-01-01, so that a date indexes a look-up table directly."""

from datetime import date
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from capcli.arrays import Ints

Days: TypeAlias = Any
"""One day number, or an array of them."""

FIRST_YEAR, LAST_YEAR = 1950, 2310
_EPOCH = date(FIRST_YEAR, 1, 1).toordinal()
_ORIGIN = np.datetime64(f"{FIRST_YEAR}-01-01")

_MONTH_START = (np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="M8[M]") - _ORIGIN).astype(np.int64)
_MONTH_OF = np.repeat(np.arange(len(_MONTH_START) - 1), np.diff(_MONTH_START))
DAY_COUNT = len(_MONTH_OF)


def day_of(when: date) -> int:
    """Days since 1950-01-01."""
    return when.toordinal() - _EPOCH


@cache
def iso(day: int) -> str:
    """A day number as YYYY-MM-DD."""
    return date.fromordinal(int(day) + _EPOCH).isoformat()


def isos(days: Ints) -> list[str]:
    """Day numbers as YYYY-MM-DD."""
    return list(map(iso, days.tolist()))


def month_of(days: Days) -> Days:
    """Months since January 1950."""
    return _MONTH_OF[days]


def day_of_month(days: Days) -> Days:
    """From 1 to 31."""
    return days - _MONTH_START[_MONTH_OF[days]] + 1


def month_end(days: Days) -> Days:
    """The last calendar day of each day's month."""
    return _MONTH_START[_MONTH_OF[days] + 1] - 1


def add_months(days: Days, months: Days) -> Days:
    """The same day of a later or earlier month, or its last day if the month is too short."""
    month = _MONTH_OF[days]
    return np.minimum(_MONTH_START[month + months] + (days - _MONTH_START[month]), _MONTH_START[month + months + 1] - 1)


def weekday(days: Days) -> Days:
    """0 for a Monday."""
    return (days + date(FIRST_YEAR, 1, 1).weekday()) % 7


def is_weekend(days: Days) -> Days:
    return weekday(days) >= 5


def months_on(day: int, months: int) -> int:
    """So many months later, unadjusted; from a month's last day, on a month's last day."""
    later = add_months(day, months)
    return int(month_end(later) if day == month_end(day) else later)
