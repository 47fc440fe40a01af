"""The US and GB calendars against QuantLib's."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from capcli.dates import calendars
from capcli.dates.calendars import Calendar
from capcli.dates.days import LAST_YEAR, day_of, isos
from tests.quantlib_reference import day

US, GB = ql.UnitedStates(ql.UnitedStates.SOFR), ql.UnitedKingdom()


@pytest.mark.parametrize(
    ("name", "theirs", "first_year"), [("US", US, 2018), ("GB", GB, 1997), ("US+GB", ql.JointCalendar(US, GB), 2018)]
)
def test_every_day_since_the_index_began(name, theirs, first_year):
    days = np.arange(day_of(date(first_year, 1, 1)), day_of(date(2151, 1, 1)))
    ours = zip(isos(days), Calendar(name).is_open(days).tolist(), strict=True)
    assert [when for when, is_open in ours if is_open != theirs.isBusinessDay(day(when))] == []


@pytest.mark.parametrize("name", ["ZA", "TARGET", "US", "GB"])
def test_far_years_taken_from_like_ones_are_the_librarys_own(name, monkeypatch):
    holidays_of = calendars._public_holidays.__wrapped__
    quick = holidays_of(calendars.BUILT_IN[name])
    monkeypatch.setattr(calendars, "_BY_RULE_ALONE", LAST_YEAR + 1)
    assert sorted(quick) == sorted(holidays_of(calendars.BUILT_IN[name]))
