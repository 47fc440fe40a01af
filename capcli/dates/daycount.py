"""Day counts: the years between two dates."""

from collections.abc import Callable
from functools import partial

import numpy as np

from capcli.dates.days import Days, add_months, day_of_month, month_of


def _calendar_years(days: Days) -> Days:
    month = month_of(days)
    new_year = add_months(days - day_of_month(days) + 1, -(month % 12))
    return month // 12 + (days - new_year) / (add_months(new_year, 11) + 31 - new_year)


def _thirty_360(start: Days, end: Days, *, eurobond: bool) -> Days:
    first, last = np.minimum(day_of_month(start), 30), day_of_month(end)
    last = np.where((first == 30) | eurobond, np.minimum(last, 30), last)
    return (30 * (month_of(end) - month_of(start)) + last - first) / 360


DAY_COUNTS: dict[str, Callable[[Days, Days], Days]] = {
    "ACT/365F": lambda start, end: (end - start) / 365,
    "ACT/360": lambda start, end: (end - start) / 360,
    "30/360": partial(_thirty_360, eurobond=False),
    "30E/360": partial(_thirty_360, eurobond=True),
    "ACT/ACT": lambda start, end: _calendar_years(end) - _calendar_years(start),
}
"""`30/360` is the bond basis, `30E/360` the Eurobond basis, and `ACT/ACT` is ISDA's."""


def year_fraction(day_count: str, start: Days, end: Days) -> Days:
    """The years from `start` to `end`. A day count that is not in the table is a `KeyError`."""
    return DAY_COUNTS[day_count](start, end)
