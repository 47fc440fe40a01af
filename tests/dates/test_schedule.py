"""Day counts and schedules against QuantLib's, and the rules for stubs."""

import random
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from capcli.dates.daycount import year_fraction
from capcli.dates.days import day_of, iso, isos
from capcli.dates.indices import INDICES
from capcli.dates.periods import Conventions
from capcli.dates.schedule import quoted_schedules
from capcli.errors import PartError
from tests import quantlib_reference as reference


def number(when):
    return day_of(date.fromisoformat(when))


def schedule(name, start, end):
    index = INDICES[name]
    rows = quoted_schedules(
        Conventions.standard(index, index.tenor), np.array([number(start)]), np.array([number(end)])
    )
    return [iso(rows.start[0]), *isos(rows.end)]


@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("ACT/365F", ql.Actual365Fixed()),
        ("ACT/360", ql.Actual360()),
        ("30/360", ql.Thirty360(ql.Thirty360.BondBasis)),
        ("30E/360", ql.Thirty360(ql.Thirty360.European)),
        ("ACT/ACT", ql.ActualActual(ql.ActualActual.ISDA)),
    ],
)
def test_day_counts(name, theirs):
    start = np.repeat(number("2019-12-01") + np.arange(500), 6)
    end = start + np.tile([1, 30, 61, 91, 366, 1461], 500)
    pairs = zip(map(reference.day, isos(start)), map(reference.day, isos(end)), strict=True)
    assert year_fraction(name, start, end) == pytest.approx([theirs.yearFraction(*pair) for pair in pairs], abs=1e-12)


@pytest.mark.parametrize("name", ["JIBAR-1M", "JIBAR-3M", "EURIBOR-3M", "EURIBOR-6M"])
def test_schedules_from_every_day_of_a_year(name):
    index, draw = reference.index_of(name), random.Random(name)
    calendar = index.fixingCalendar()
    for start in filter(calendar.isBusinessDay, (reference.day("2023-06-01") + days for days in range(366))):
        end = start + ql.Period(draw.randint(1, 3), ql.Years)
        whole = ql.Date.endOfMonth(end) if index.endOfMonth() and calendar.isEndOfMonth(start) else end
        for last, forward in ((whole, True), (end + draw.randint(12, 22), False)):
            expected = reference.schedule(index, start, last, index.tenor(), forward=forward)
            assert schedule(name, start.ISO(), last.ISO()) == [when.ISO() for when in expected]


def test_a_stub_under_a_week_joins_the_next_period():
    assert schedule("JIBAR-3M", "2021-07-07", "2022-01-13") == ["2021-07-07", "2021-10-13", "2022-01-13"]
    assert schedule("JIBAR-3M", "2021-07-06", "2022-01-13") == ["2021-07-06", "2021-07-13", "2021-10-13", "2022-01-13"]
    assert schedule("JIBAR-3M", "2021-07-29", "2021-11-02") == ["2021-07-29", "2021-11-02"]


def test_an_end_before_the_start_is_refused():
    with pytest.raises(PartError, match="not after its start"):
        schedule("JIBAR-3M", "2021-07-10", "2021-07-11")
