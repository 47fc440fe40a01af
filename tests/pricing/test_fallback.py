"""Compounded rates and JIBAR's fallback against a day-by-day calculation, on made-up markets."""

import math
from datetime import date, timedelta

import pytest
import QuantLib as ql

import capcli
from tests import quantlib_reference as reference
from tests.helpers import priced, pv
from tests.quantlib_reference import ZA, day
from tests.sample_markets import (
    JIBAR,
    ZARONIA,
    jibar_quotes,
    ois_quotes,
    past_fixings,
    pvs,
    random_book,
    transition_market,
)

SPREADS = {"1M": 0.001142, "3M": 0.001619, "6M": 0.004323, "9M": 0.005830, "12M": 0.007410}
CAP = {"id": "cap", "type": "cap", "notional": 1e8, "start": "2027-01-20", "tenor": "3Y", "strike": 0.07}


def overnight_market(today, decay="linear", **others):
    """No JIBAR curve. Zero rates rise from 6.5% by 0.5% a year."""
    return {
        "valuation_date": today,
        "curves": {ZARONIA: {"zero_rates": {today: 0.065, str(date.fromisoformat(today) + timedelta(3650)): 0.115}}},
        "cap_vols": {ZARONIA: {"expiries": ["10Y"], "strikes": [0.05, 0.09], "vols": [[0.3, 0.2]], "decay": decay}},
        "fixings": {ZARONIA: past_fixings(today, 0.068, 800)},
    } | others


def discount(today, when):
    years = (when - day(today)) / 365
    return math.exp(-(0.065 + 0.005 * years) * years)


def compounded(market, start, end):
    today, growth, first = market["valuation_date"], 1.0, start
    while start < end:
        following = ZA.advance(start, 1, ql.Days)
        fixing = market["fixings"][ZARONIA].get(start.ISO())
        growth *= (
            1 + fixing * (following - start) / 365 if fixing else discount(today, start) / discount(today, following)
        )
        start = following
    return (growth - 1) * 365 / (end - first)


def window(row, tenor, shift=2, gap=2, step_back=True):
    start = ZA.advance(day(row["fixing_date"]), -shift, ql.Days)
    latest = ZA.advance(day(row["payment_date"]), -gap, ql.Days)
    while (end := ZA.adjust(start + ql.Period(tenor), reference.ROLL)) > latest and step_back:
        start = ZA.advance(start, -1, ql.Days)
    return start, end


def overnight_stdev(first, last, strike, decay, is_quoted):
    """The manual's rule, for a window between these times."""
    length, wait = last - first, max(first, 0)
    time = first + length / 3 if first >= 0 else last**3 / (3 * length**2)
    if is_quoted:
        return (0.3 - 2.5 * (strike - 0.05)) * math.sqrt(
            time * (last / (wait + (last - wait) / 3) if decay == "none" else 1)
        )
    quarterly = 4 * ((1 + length * strike) ** (0.25 / length) - 1)
    compounding = quarterly / strike * (1 + length * strike) / (1 + quarterly / 4)
    centre = wait + (last - wait) * (wait / 2 + 5 * (last - wait) / 24) / (wait + (last - wait) / 3)
    expiry = min(centre + 0.125, last)
    begins = max(expiry - 0.25, 0)
    own = expiry / (begins + (expiry - begins) / 3) if decay == "none" else 1
    return (0.3 - 2.5 * (quarterly - 0.05)) * compounding * math.sqrt(time * own)


@pytest.mark.parametrize("tenor", SPREADS)
@pytest.mark.parametrize(("today", "decay"), [("2026-10-05", "none"), ("2027-03-10", "linear"), ("2027-03-27", "none")])
def test_fallen_caplets_against_daily_compounding(tenor, today, decay):
    market, spread = overnight_market(today, decay), SPREADS[tenor]
    rows = priced(market, CAP | {"index": f"JIBAR-{tenor}"}, periods=True)[0]["periods"]
    assert len(rows) >= 3
    for row in rows:
        start, end = window(row, tenor)
        rate, (first, last) = compounded(market, start, end), ((when - day(today)) / 365 for when in (start, end))
        assert row["fallback"] == {
            "index": ZARONIA,
            "window_start": start.ISO(),
            "window_end": end.ISO(),
            "spread": spread,
        }
        assert row["forward"] == pytest.approx(rate + spread, abs=1e-12)
        stdev = overnight_stdev(first, last, 0.07 - spread, decay, is_quoted=tenor == "3M")
        value = ql.blackFormula(ql.Option.Call, 0.07 - spread, rate, stdev, discount(today, day(row["payment_date"])))
        assert row["pv"] == pytest.approx(1e8 * row["accrual"] * value, abs=1e-5)


@pytest.mark.parametrize(
    "terms", [{"type": "swap"}, {"type": "fra", "tenor": "3M"}, {"fixing": "arrears"}, {"payment": "start"}]
)
@pytest.mark.parametrize(
    ("overrides", "rule"),
    [
        ({}, {}),
        ({"window_shift": 5, "payment_gap": 4, "spreads": {"3M": "25bp"}}, {"shift": 5, "gap": 4}),
        ({"step_back": False}, {"step_back": False}),
    ],
)
def test_fallback_rates_by_trade_type_and_with_overrides(terms, overrides, rule):
    market = overnight_market("2027-03-10", cessation={"JIBAR": overrides})
    spread = 0.0025 if "spreads" in overrides else SPREADS["3M"]
    rows = capcli.cashflows([CAP | terms], market=market)["trades"][0]["periods"]
    expected = [compounded(market, *window(row, "3M", **rule)) + spread for row in rows]
    assert rows and [row["rate"] for row in rows] == pytest.approx(expected, abs=1e-12)


def test_which_periods_fall_back():
    def fallen(market, **terms):
        rows = priced(market, CAP | {"start": "2026-12-31", "tenor": "1Y"} | terms, periods=True)[0]["periods"]
        return [row["fallback"] is not None for row in rows]

    assert fallen(transition_market()) == [False, True, True, True]
    assert fallen(transition_market(cessation={"JIBAR": {"last_fixing": "2027-06-30"}})) == [False, False, False, True]
    assert not any(fallen(transition_market(), fallback="none") + fallen(transition_market("2025-12-02")))
    assert any(fallen(transition_market("2025-12-03")))


def test_without_a_zaronia_curve_jibar_goes_on_with_a_warning():
    market = {"valuation_date": "2026-09-15", "curves": {JIBAR: {"flat": 0.07}}, "cap_vols": {JIBAR: {"vol": 0.2}}}
    result = capcli.price([CAP], market=market)
    assert result["trades"][0]["pv"] == pv(market, CAP | {"fallback": "none"}) and "2026-12-31" in result["warnings"][0]


def test_a_rate_is_rounded_once_it_is_known():
    market, trade = overnight_market("2027-05-03"), CAP | {"index": ZARONIA, "rate_decimals": 4, "tenor": "6M"}
    paid, running = capcli.cashflows([trade], market=market)["trades"][0]["periods"]
    exact = [compounded(market, day(row["start"]), day(row["end"])) for row in (paid, running)]
    assert [paid["rate"], running["rate"]] == pytest.approx([round(exact[0], 6), exact[1]], abs=1e-13)


def test_an_overnight_index_of_ones_own():
    own = {"SOFR": {"currency": "USD", "tenor": "1D", "day_count": "ACT/360", "calendar": "weekends"}}
    week = {f"2027-03-{n:02}": 0.04 + n / 1000 for n in range(1, 6)}
    market = {"valuation_date": "2027-03-09", "indices": own, "fixings": {"SOFR": week}}
    trade = CAP | {"index": "SOFR", "start": "2027-03-01", "tenor": "1W", "strike": 0.0}
    (row,) = capcli.cashflows([trade], market=market)["trades"][0]["periods"]
    growth = math.prod(1 + rate * days / 360 for rate, days in zip(week.values(), (1, 1, 1, 1, 3), strict=True))
    assert (row["payment_date"], row["status"], row["amount"]) == (
        "2027-03-10",
        "fixed",
        pytest.approx(1e8 * (growth - 1)),
    )


def test_a_gap_in_the_fixings_fails_only_the_trades_that_need_it():
    market = overnight_market("2027-03-10")
    del market["fixings"][ZARONIA]["2027-01-18"], market["fixings"][ZARONIA]["2027-01-19"]
    result = capcli.price([CAP, CAP | {"id": "later", "index": ZARONIA}], market=market)
    assert [record["id"] for record in result["trades"]] == ["later"]
    assert "2027-01-18, 2027-01-19 are missing" in result["errors"][0]["message"]


def test_no_jump_across_the_cessation():
    """Rates fix at their forwards, so each day's change is the day before's theta."""
    trades = [
        CAP | {"id": f"{kind} {start}", "type": kind, "start": start}
        for kind in ("cap", "floor", "swap")
        for start in ("2026-09-30", "2026-10-05", "2026-12-31", "2027-01-06")
    ]
    days = [day("2026-09-01") + at for at in range(140)]
    fixings = {
        name: {
            when.ISO(): math.expm1(0.07 * span / 365) * 365 / span
            for when in days
            if (span := ZA.advance(when, ql.Period(tenor), reference.ROLL) - when) and when.ISO() <= last
        }
        for name, tenor, last in ((ZARONIA, "1D", "2028"), (JIBAR, "3M", "2026-12-31"))
    }
    market = {"curves": {name: {"flat": 0.07} for name in fixings}, "fixings": fixings}
    market["cap_vols"] = {JIBAR: {"vol": 0.2}, ZARONIA: {"vol": 0.2, "decay": "linear"}}
    before = None
    for today in (str(date(2026, 12, 28) + timedelta(at)) for at in range(12)):
        now = priced(market | {"valuation_date": today}, *trades, greeks=True)
        flows = capcli.cashflows(trades, market=market | {"valuation_date": today})["trades"]
        for old, new, own in zip(before or [], now, flows, strict=False):
            paid = sum(row["amount"] for row in own["periods"] if row["payment_date"] == today)
            assert new["pv"] + paid - old["pv"] == pytest.approx(old["greeks"]["theta"], abs=1e-4), (today, new["id"])
        before = now


@pytest.mark.parametrize("today", ["2025-12-03", "2026-03-31", "2026-06-30", "2026-10-01", "2026-12-31", "2027-02-10"])
@pytest.mark.parametrize("discounting", [{}, {"discount_curve": ZARONIA}])
def test_jibar_quotes_that_cross_the_cessation(today, discounting):
    """What `calibrate` reports for each quote is the par rate of that instrument, booked as a trade."""
    market = transition_market(today, curves={JIBAR: jibar_quotes() | discounting, ZARONIA: ois_quotes()}, cap_vols={})
    curve = capcli.calibrate(market)["curves"][JIBAR]
    start = ZA.advance(day(today), ql.Period("3M"), reference.ROLL).ISO()
    booked = {f"swap {years}Y": {"type": "swap", "tenor": f"{years}Y"} for years in (1, 2, 5)}
    booked |= {"deposit 3M": {"type": "swap", "tenor": "3M"}, "fra 3x6": {"type": "fra", "start": start, "tenor": "3M"}}
    trades = [{"id": f"{JIBAR} {name}", "notional": 1, "strike": "atm"} | terms for name, terms in booked.items()]
    reported = {quote["name"]: quote["repriced"] for quote in curve["quotes"]}
    for record in priced(market, *trades):
        assert record["strike"] == pytest.approx(reported[record["id"]], abs=1e-12), record["id"]
    assert curve["max_error"] < 1e-12 and not curve["quotes"][-1]["fitted"]


def test_a_crossing_quote_is_not_checked_without_the_fixings_that_it_needs():
    market = {"valuation_date": "2027-02-10", "curves": {JIBAR: jibar_quotes(), ZARONIA: ois_quotes()}}
    quote = capcli.calibrate(market)["curves"][JIBAR]["quotes"][-1]
    assert quote["error"] is None and "fixings" in quote["note"]


def transition(market, trades, **options):
    result = capcli.transition(trades, market=market, jobs=1, **options)
    assert not result["errors"], result["errors"]
    return result["trades"]


def test_transition_of_vanilla_trades():
    market, trades = transition_market(), random_book(8, 36, "2026-09-15")
    records = transition(market, trades)
    assert [record["pv_fallback"] for record in records] == list(pvs(market, trades))
    assert [record["pv_jibar"] for record in records] == list(
        pvs(market, [trade | {"fallback": "none"} for trade in trades])
    )
    for trade, record in zip(trades, records, strict=True):
        assert record["rate_effect"] + record["vol_effect"] == pytest.approx(record["pv_fallback"] - record["pv_jibar"])
        if trade["type"] in ("swap", "fra") and "fixing" not in trade:
            assert record["vol_effect"] == pytest.approx(0, abs=1e-6)
        if record["zaronia_trade"]:
            assert pv(market, record["zaronia_trade"]) == pytest.approx(record["zaronia_pv"])
            # A basis point a year: the windows lie up to a week before the periods, so options have less time.
            dates = [day(record["zaronia_trade"][key]) for key in ("start", "end")]
            bound = 1e-4 * trade["notional"] * (dates[1] - dates[0]) / 365
            assert record["zaronia_pv"] == pytest.approx(record["affected_pv"], abs=bound), trade


@pytest.mark.parametrize(
    "terms",
    [
        {"type": "ratchet_cap"},
        {"type": "sticky_floor", "first_strike": 0.07, "spread": -0.001},
        {"type": "flexi_cap", "strike": 0.07, "rights": 3},
        {"type": "flexi_floor", "strike": 0.07, "rights": 3, "exercise": "chooser"},
        {"type": "caption", "strike": 0.07, "expiry": "2027-06-15", "exercise_price": 5e5},
        {"type": "swaption", "strike": 0.07, "expiry": "2027-06-15", "exercise": "bermudan"},
    ],
)
def test_transition_of_exotics(terms):
    market = transition_market(cap_vols={ZARONIA: {"vol": 0.2, "decay": "linear"}, JIBAR: {"vol": 0.2}})
    trade = {"id": "exotic", "notional": 1e8, "start": "2027-06-15", "tenor": "2Y"} | terms
    (record,) = transition(market, [trade], paths=2048)
    assert record["pv_jibar"] == pv(market, trade | {"fallback": "none"}, paths=2048)
    assert record["first_affected"]["window_start"] == (
        "2027-09-13" if terms["type"] == "ratchet_cap" else "2027-06-11"
    )
    assert record["zaronia_pv"] == pytest.approx(record["pv_fallback"], rel=0.02)


def test_transition_after_the_cessation_needs_no_later_jibar_fixing():
    swap = {"id": "running", "type": "swap", "notional": 1e8, "start": "2027-01-15", "tenor": "3M", "strike": "6%"}
    result = capcli.transition([swap | {"index": "JIBAR-3M"}], market=transition_market("2027-02-15"))
    found = result["trades"][0]
    assert not result["warnings"]
    assert found["pv_jibar"] == pytest.approx(found["pv_fallback"], rel=1e-12)
    assert found["pv_jibar"] > 0
