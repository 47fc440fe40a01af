"""Day counts: the years between two dates."""

import numpy as np

from capcli.dates.days import Days, add_months, day_of_month, month_of

DAY_COUNTS = ("ACT/365F", "ACT/360", "30/360", "30E/360", "ACT/ACT")


def _calendar_years(days: Days) -> Days:
    month = month_of(days)
    new_year = add_months(days - day_of_month(days) + 1, -(month % 12))
    return month // 12 + (days - new_year) / (add_months(new_year, 11) + 31 - new_year)


def year_fraction(day_count: str, start: Days, end: Days) -> Days:
    """`30/360` is the bond basis, `30E/360` the Eurobond basis, and `ACT/ACT` is ISDA's."""
    if day_count == "ACT/365F":
        return (end - start) / 365
    if day_count == "ACT/360":
        return (end - start) / 360
    if day_count == "ACT/ACT":
        return _calendar_years(end) - _calendar_years(start)
    first, last = np.minimum(day_of_month(start), 30), day_of_month(end)
    last = np.where((first == 30) | (day_count == "30E/360"), np.minimum(last, 30), last)
    return (30 * (month_of(end) - month_of(start)) + last - first) / 360
