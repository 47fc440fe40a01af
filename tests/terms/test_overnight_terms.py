"""Lookbacks, observation shifts, lockouts and averages, against a loop over the days. The markets are made up."""

import itertools
import math
from datetime import date, timedelta
from functools import cache

import pytest
import QuantLib as ql

import capcli
from tests import quantlib_reference as reference
from tests.analytics.test_risk import assert_agrees
from tests.helpers import priced
from tests.sample_markets import atm_vols, ois_quotes, past_fixings

US, DAY = ql.UnitedStates(ql.UnitedStates.SOFR), timedelta(1)
TERMS = [
    {"lookback": lookback, "observation_shift": shift, "lockout": lockout, "averaging": averaging}
    for (lookback, shift), lockout, averaging in itertools.product(
        [(0, False), (2, False), (5, False), (2, True), (5, True)], [0, 1, 3], ["compound", "simple"]
    )
]
NODES = {"2025-04-25": 0.9985, "2025-05-20": 0.9960, "2025-07-01": 0.9890, "2026-12-31": 0.93}
"""Discount factors whose forwards jump, so that a day out of place shows."""


@cache
def is_open(day):
    return US.isBusinessDay(reference.day(day))


def back(day, count):
    for _ in range(count):
        day -= DAY
        while not is_open(day):
            day -= DAY
    return day


def next_open(day):
    return day + DAY if is_open(day + DAY) else next_open(day + DAY)


def by_loop(start, end, rate_on, lookback, observation_shift, lockout, averaging):
    """The rate, and the last day whose fixing it reads."""
    if observation_shift:
        start, end, lookback = back(start, lookback), back(end, lookback), 0
    weights = {}
    for day in (start + DAY * count for count in range((end - start).days)):
        own = day if is_open(day) else back(day, 1)
        weights[own] = weights.get(own, 0) + 1 / 360
    read = [back(day, lookback) for day in weights]
    read = [min(day, read[max(len(read) - 1 - lockout, 0)]) for day in read]
    parts = [rate_on(day) * weight for day, weight in zip(read, weights.values(), strict=True)]
    interest = sum(parts) if averaging == "simple" else math.prod(1 + part for part in parts) - 1
    return interest / sum(weights.values()), read[-1]


def sofr_market(today, fixed_today=False):
    fixings = past_fixings(date.fromisoformat(today) + DAY * fixed_today, 0.04, 200)
    return {"valuation_date": today, "curves": {"SOFR": {"discount_factors": NODES}}, "fixings": {"SOFR": fixings}}


def one_period(start, end, index="SOFR", **terms):
    dates = {"dates": [str(start), str(end)], "accrual_dates": "unadjusted"}
    return {"type": "swap", "index": index, "notional": 1e8, "strike": 0.0} | dates | terms


def flows(market, trades):
    result = capcli.cashflows(trades, market=market, jobs=1)
    assert not result["errors"], result["errors"][:3]
    return [record["periods"][0] for record in result["trades"]]


@pytest.mark.parametrize(
    ("today", "fixed_today"),
    [("2025-04-16", False), ("2025-04-16", True), ("2025-04-19", False), ("2025-04-21", False)],
    ids=["a Wednesday", "with its fixing", "Easter Saturday", "after Easter"],
)
def test_past_running_and_future_periods(today, fixed_today):
    """Periods start and end on every day around the valuation date and Good Friday, holidays too."""
    market, curve = sofr_market(today, fixed_today), reference.discount_curve(today, NODES)

    @cache
    def rate_on(day):
        if str(day) in market["fixings"]["SOFR"]:
            return market["fixings"]["SOFR"][str(day)]
        growth = curve.discount(reference.day(day)) / curve.discount(reference.day(next_open(day)))
        return (growth - 1) * 360 / (next_open(day) - day).days

    days = [date(2025, 4, 11) + DAY * count for count in range(20)]
    spans = [(day - DAY * 45, day) for day in days] + [(day, day + DAY * 37) for day in days]
    spans += [(day, day + DAY * 4) for day in days[::2]]  # Shorter than some lockouts.
    cases = list(itertools.product(spans, TERMS))
    for (span, terms), found in zip(cases, flows(market, [one_period(*s, **t) for s, t in cases]), strict=True):
        rate, last = by_loop(*span, rate_on, **terms)
        assert abs(found["rate"] - rate) < 1e-12, (span, terms)
        assert abs(found["amount"] - 1e8 * rate * (span[1] - span[0]).days / 360) < 1e-4, (span, terms)
        assert found["fixing_date"] == str(last), (span, terms)
        assert (found["status"] != "projected") == (str(last) in market["fixings"]["SOFR"]), (span, terms)


@pytest.mark.parametrize("start", ["2025-01-06", "2025-03-03", "2025-04-22"], ids=["past", "running", "future"])
def test_against_quantlib(start):
    """QuantLib has no lookback or lockout on a simple average."""
    today, end = "2025-04-16", US.advance(reference.day(start), 3, ql.Months)
    market = sofr_market(today)
    reference.value_on(today)
    index = ql.Sofr(reference.discount_curve(today, NODES))
    for when, rate in market["fixings"]["SOFR"].items():
        if is_open(when):
            index.addFixing(reference.day(when), rate)
    cases = [
        terms for terms in TERMS if terms["averaging"] == "compound" or not (terms["lookback"] or terms["lockout"])
    ]
    for terms, found in zip(cases, flows(market, [one_period(start, end.ISO(), **t) for t in cases]), strict=True):
        averaging = ql.RateAveraging.Simple if terms["averaging"] == "simple" else ql.RateAveraging.Compound
        usual = (end, 1.0, reference.day(start), end, index, 1.0, 0.0, ql.Date(), ql.Date(), ql.Actual360(), False)
        own = (averaging, terms["lookback"], terms["lockout"], terms["observation_shift"])
        assert found["rate"] == pytest.approx(ql.OvernightIndexedCoupon(*usual, *own).rate(), abs=1e-12), terms


@pytest.mark.parametrize("terms", TERMS[::5], ids=str)
def test_only_the_fixings_that_are_read_are_needed(terms):
    market, span, read = sofr_market("2025-04-16"), (date(2025, 3, 29), date(2025, 4, 25)), set()
    by_loop(*span, lambda day: read.add(str(day)) or 0.0, **terms)
    given = {day: rate for day, rate in market["fixings"]["SOFR"].items() if day in read}
    trades = [one_period(*span, **terms)]
    few, every = (flows(one, trades)[0]["rate"] for one in (market | {"fixings": {"SOFR": given}}, market))
    assert few == pytest.approx(every, rel=1e-13)  # The running sums start at the first fixing.
    for gap in (min(given), max(given)):
        fewer = {day: rate for day, rate in given.items() if day != gap}
        errors = capcli.price(trades, market=market | {"fixings": {"SOFR": fewer}}, jobs=1)["errors"]
        assert f"the SOFR fixing of {gap} is missing" in str(errors)


@pytest.mark.parametrize("index", ["SOFR", "PRIME"])
def test_risk_agrees_with_bumping(index):
    market = {
        "valuation_date": "2025-04-16",
        "curves": {index: ois_quotes(0.04)},
        "cap_vols": {index: atm_vols()},
        "fixings": {index: past_fixings("2025-04-16", 0.04, 200)},
    }
    usual = {"index": index, "notional": 1e8, "start": "2025-03-01", "tenor": "2Y", "strike": 0.042}
    terms = [*TERMS[1:6:2], *TERMS[6::5]] if index == "SOFR" else [{}]
    shapes = [{"type": "cap"}, {"type": "swap", "accrual_dates": "unadjusted"}]
    assert_agrees(market, [usual | shape | one for shape in shapes for one in terms])


@pytest.mark.parametrize("terms", TERMS[::3], ids=str)
def test_a_caplet_has_variance_until_its_last_fixing_and_none_after(terms):
    span = date(2025, 1, 22), date(2025, 4, 22)
    last = str(by_loop(*span, lambda day: 0.0, **terms)[1])
    for fixed_today in (False, True):
        market = sofr_market(last, fixed_today) | {"cap_vols": {"SOFR": {"type": "normal", "vol": "100bp"}}}
        rate = flows(market, [one_period(*span, **terms)])[0]["rate"]
        [record] = priced(market, one_period(*span, type="cap", strike=rate, **terms))
        assert record["pv"] == pytest.approx(0, abs=1e-6) if fixed_today else record["pv"] > 1


@pytest.mark.parametrize("terms", TERMS[::3], ids=str)
def test_a_future_caplet_takes_its_variance_from_the_days_that_it_observes(terms):
    """At the money a normal caplet is worth its standard deviation over √(2π): start + length/3 of the own vol."""
    today, span = date(2025, 4, 16), (date(2025, 7, 22), date(2025, 10, 22))
    market = sofr_market(str(today)) | {"cap_vols": {"SOFR": {"type": "normal", "vol": "100bp", "decay": "linear"}}}
    rate = flows(market, [one_period(*span, **terms)])[0]["rate"]
    [period] = priced(market, one_period(*span, type="cap", strike=rate, **terms), periods=True)[0]["periods"]
    first, last = back(span[0], terms["lookback"]), next_open(by_loop(*span, lambda day: 0.0, **terms)[1])
    years = ((first - today).days + (last - first).days / 3) / 365
    worth = 1e8 * period["accrual"] * period["discount"] * 0.01 * math.sqrt(years / (2 * math.pi))
    assert period["pv"] == pytest.approx(worth, rel=1e-3)


CHANGES = {"2024-11-22": 0.1125, "2025-01-31": 0.11, "2025-03-22": 0.1075}


@pytest.mark.parametrize("changes", [CHANGES, CHANGES | {"2025-04-16": 0.12}], ids=["projected today", "changed today"])
def test_prime_is_the_average_over_calendar_days(changes):
    today, curve = "2025-04-16", reference.discount_curve("2025-04-16", NODES)
    market = {"valuation_date": today, "curves": {"PRIME": {"discount_factors": NODES}}, "fixings": {"PRIME": changes}}

    def rate_on(day):
        if str(day) < today or str(day) in changes:
            return changes[max(when for when in changes if when <= str(day))]
        return (curve.discount(reference.day(day)) / curve.discount(reference.day(day + DAY)) - 1) * 365

    starts = [date(2025, 1, 1) + DAY * count for count in range(130)]
    trades = [one_period(start, start + DAY * 30, "PRIME") for start in starts]
    for start, found in zip(starts, flows(market, trades), strict=True):
        assert abs(found["rate"] - sum(rate_on(start + DAY * count) for count in range(30)) / 30) < 1e-12, start


def test_prime_before_its_first_change_is_missing():
    market = {"valuation_date": "2025-04-16", "curves": {"PRIME": {"flat": "10%"}}, "fixings": {"PRIME": CHANGES}}
    errors = capcli.price([one_period("2024-11-01", "2025-05-01", "PRIME")], market=market, jobs=1)["errors"]
    assert "the PRIME rate that was in force on 2024-11-01 is missing" in str(errors)


def test_a_lookback_on_prime_counts_calendar_days_and_says_so():
    market = {"valuation_date": "2025-04-16", "curves": {"PRIME": {"flat": "10%"}}, "fixings": {"PRIME": CHANGES}}
    result = capcli.cashflows([one_period("2025-03-03", "2025-04-02", "PRIME", lookback=5)], market=market, jobs=1)
    assert result["trades"][0]["periods"][0]["rate"] == pytest.approx((24 * 0.11 + 6 * 0.1075) / 30, abs=1e-12)
    assert "count calendar days" in str(result["warnings"])


def test_a_shifted_period_with_no_business_day_earns_one_fixing():
    market, weekend = sofr_market("2025-04-16"), one_period("2025-04-05", "2025-04-07", lookback=2)
    plain, shifted = flows(market, [weekend, weekend | {"observation_shift": True}])
    assert plain["rate"] == pytest.approx(market["fixings"]["SOFR"]["2025-04-02"], abs=1e-12)
    assert shifted["rate"] == pytest.approx(plain["rate"], abs=1e-12)
