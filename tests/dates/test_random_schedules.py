"""Seeded random schedules, in mixed batches through `cashflows`, against QuantLib's `Schedule`.

capcli rightly differs from a plain `Schedule` in three ways, and QuantLib is told of each:

- A stub of under a week joins its neighbour, so QuantLib is asked for a long stub.
- A date may be typed as it adjusts, as a register shows it. QuantLib gets the roll date itself.
- A `roll` of 29 or 30 survives an end in February. QuantLib rolls from the date, so that case is checked by hand.
"""

import random

import pytest
import QuantLib as ql

import capcli
from tests.quantlib_reference import ZA, day

US, GB = ql.UnitedStates(ql.UnitedStates.SOFR), ql.UnitedKingdom()
CALENDARS = {
    "US": US,
    "GB": GB,
    "ZA": ZA,
    "TARGET": ql.TARGET(),
    "weekends": ql.WeekendsOnly(),
    "none": ql.NullCalendar(),
    "ZA+US": ql.JointCalendar(ZA, US),
    "GB+TARGET+US": ql.JointCalendar(GB, ql.TARGET(), US),
}
ADJUSTMENTS = {
    "modified-following": ql.ModifiedFollowing,
    "following": ql.Following,
    "preceding": ql.Preceding,
    "none": ql.Unadjusted,
}
DAY_COUNTS = {
    "ACT/365F": ql.Actual365Fixed(),
    "ACT/360": ql.Actual360(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}
MARKET = {"valuation_date": "2026-01-15", "curves": {"SOFR": {"flat": "4%"}}}


def roll_date(roll, when):
    """In the month of `when`."""
    if roll == "imm":
        return ql.Date.nthWeekday(3, ql.Wednesday, when.month(), when.year())
    return ql.Date.endOfMonth(when) if roll == "eom" else when


def schedule(start, end, months, roll, forward, calendar, convention, joins=False):
    """With `joins`, the stub is a long one."""
    tenor, rule = ql.Period(months, ql.Months), ql.DateGeneration.Forward if forward else ql.DateGeneration.Backward
    plain = (tenor, ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted)
    if roll == "imm":  # QuantLib has no stubs on this rule, so a longer schedule is cut.
        first = start if forward else end - ql.Period(12 * months, ql.Months)
        first = ql.Date(15, first.month(), first.year())
        grid = ql.Schedule(
            first, first + ql.Period(13 * months, ql.Months), *plain, ql.DateGeneration.ThirdWednesday, False
        )
        inner = [when for when in list(grid)[1:] if start < when < end]
        inner = inner if not joins else inner[:-1] if forward else inner[1:]
        return [calendar.adjust(when, convention) for when in (start, *inner, end)]
    stubs = [ql.Date(), ql.Date()]
    if joins:
        short = list(ql.Schedule(start, end, *plain, rule, roll == "eom"))
        stubs[forward] = short[-3 if forward else 2]
    return list(ql.Schedule(start, end, tenor, calendar, convention, convention, rule, roll == "eom", *stubs))


def random_case(draw):
    """A trade's date terms, and each period's start, end and payment date."""
    terms = {
        "calendar": draw.choice(list(CALENDARS)),
        "adjust": draw.choice(list(ADJUSTMENTS)),
        "accrual_dates": draw.choice(["adjusted", "unadjusted"]),
        "stub": draw.choice(["short-first", "long-first", "short-last", "long-last"]),
        "payment_lag": draw.choice([0, 0, 1, 2, 5, -1, -2]),
    }
    calendar, convention = CALENDARS[terms["calendar"]], ADJUSTMENTS[terms["adjust"]]
    accruing = convention if terms["accrual_dates"] == "adjusted" else ql.Unadjusted
    months, roll = draw.choice([1, 3, 6, 12]), draw.choice([None, "day", "eom", "imm"])
    stub_days = draw.choice([0, draw.randint(1, 6), draw.randint(7, 28 * months - 7), draw.randint(7, 28 * months - 7)])
    forward = terms["stub"].endswith("last") or not (roll or stub_days)
    anchor, way = day("2034-01-01") + draw.randrange(3000), 1 if forward else -1
    anchor = roll_date(roll, ql.Date.endOfMonth(anchor) - draw.randrange(4) if draw.random() < 0.3 else anchor)
    whole = roll_date(roll, anchor + ql.Period(way * draw.randint(2, 6) * months, ql.Months))
    start, end = sorted((anchor, whole + way * stub_days))

    grid = [whole] if roll else [whole, *(start + ql.Period(count * months, ql.Months) for count in range(1, 8))]
    near = [(when, end if at else whole + way * stub_days) for at, when in enumerate(grid)]
    if stub_days and any(
        calendar.adjust(one, convention) in (two, calendar.adjust(two, accruing)) for one, two in near
    ):
        return random_case(draw)  # Once adjusted, its periods are whole.

    joins = stub_days > 0 and (stub_days < 7 or terms["stub"].startswith("long"))
    dates = schedule(start, end, months, roll, forward, calendar, accruing, joins)
    if not stub_days and draw.random() < 0.5:
        end = calendar.adjust(end, convention)
    terms |= {"start": start.ISO(), "end": end.ISO(), "frequency": f"{months}M"}
    terms |= {"roll": anchor.dayOfMonth() if roll == "day" else roll} if roll else {}
    payments = [calendar.advance(when, terms["payment_lag"], ql.Days, convention) for when in dates[1:]]
    return terms, list(zip(dates[:-1], dates[1:], payments, strict=True))


def periods_of(trades):
    defaults = {"type": "cap", "index": "SOFR", "notional": "1m", "strike": "4%"}
    result = capcli.cashflows({"defaults": defaults, "trades": trades}, market=MARKET, jobs=1)
    assert not result["errors"], result["errors"][:3]
    return [record["periods"] for record in result["trades"]]


def assert_agrees(trade, found, expected, day_count):
    dates = [(period["start"], period["end"], period["payment_date"]) for period in found]
    assert dates == [tuple(when.ISO() for when in period) for period in expected], trade
    years = [DAY_COUNTS[day_count].yearFraction(start, end) for start, end, _ in expected]
    assert max(abs(period["accrual"] - one) for period, one in zip(found, years, strict=True)) < 1e-12, trade


def test_floating_periods():
    draw = random.Random(1)
    cases = [random_case(draw) for _ in range(4000)]
    trades = [terms | {"day_count": draw.choice(list(DAY_COUNTS))} for terms, _ in cases]
    for trade, found, (_, expected) in zip(trades, periods_of(trades), cases, strict=True):
        assert_agrees(trade, found, expected, trade["day_count"])


def moves_its_end(terms):
    """Whether a monthly leg takes the end for a roll date as adjusted. The fixed leg then ends on that roll date."""
    start, end, roll = day(terms["start"]), day(terms["end"]), terms.get("roll")
    calendar, convention = CALENDARS[terms["calendar"]], ADJUSTMENTS[terms["adjust"]]
    months = round((end - start) / 30.44)
    rolled = roll_date(roll, start + ql.Period(months, ql.Months))
    is_stub = months % int(terms["frequency"][:-1]) != 0
    return is_stub and rolled != end and calendar.adjust(rolled, convention) == calendar.adjust(end, convention)


def test_a_fixed_leg_with_its_own_frequency():
    """A stub that both legs share is one `net` row."""
    draw = random.Random(2)
    cases = [random_case(draw) for _ in range(1000)]
    cases = [case for case in cases if case[0]["frequency"] != "1M" and not moves_its_end(case[0])]
    swap = {"type": "swap", "frequency": "1M", "day_count": "30/360", "fixed_day_count": "30/360"}
    trades = [terms | swap | {"fixed_frequency": terms["frequency"]} for terms, _ in cases]
    for trade, found, (_, expected) in zip(trades, periods_of(trades), cases, strict=True):
        assert_agrees(trade, [period for period in found if period["leg"] != "floating"], expected, "30/360")


@pytest.mark.parametrize("roll", [29, 30])
def test_a_roll_day_survives_an_end_in_february(roll):
    [found] = periods_of([{"start": f"2026-05-{roll}", "end": "2027-02-28", "roll": roll, "adjust": "none"}])
    assert [period["end"] for period in found] == [f"2026-08-{roll}", f"2026-11-{roll}", "2027-02-28"]
