"""Vanilla payoffs against parities and direct sums, on made-up markets."""

import math
import random

import pytest
from scipy.integrate import quad

import capcli
from tests.helpers import grid_market, priced, pv
from tests.sample_markets import JIBAR, ZARONIA, pvs, rand_market, random_book, smile_vols, transition_market

GRID = {"id": "grid", "index": "GRID", "notional": 1}
FORWARD = math.expm1(0.05)
CAP = {"id": "cap", "type": "cap", "notional": 1e8, "start": "2021-03-15", "tenor": "3Y", "strike": 0.07}


def expectation(payoff, vols, years):
    def weighted(score):
        stdev, shift = vols["vol"] * math.sqrt(years), vols.get("shift", 0)
        lognormal = (FORWARD + shift) * math.exp(stdev * score - stdev**2 / 2) - shift
        return payoff(FORWARD + stdev * score if "type" in vols else lognormal) * math.exp(-(score**2) / 2)

    return quad(weighted, -10, 12, epsabs=1e-13, limit=500, points=range(-3, 4))[0] / math.sqrt(2 * math.pi)


@pytest.mark.parametrize("vols", [{"vol": 0.3}, {"vol": 0.2, "shift": 0.02}, {"vol": 0.015, "type": "normal"}])
@pytest.mark.parametrize(
    ("kind", "payoff"),
    [
        ("cap", lambda rate: max(rate - 0.055, 0)),
        ("floor", lambda rate: max(0.055 - rate, 0)),
        ("swap", lambda rate: rate - 0.055),
    ],
)
def test_timing_against_integration(vols, kind, payoff):
    """A rate that fixes in five years, under the measure of the bond that matures a year later."""
    market, trade = grid_market(cap_vols=vols), GRID | {"type": kind, "tenor": "1Y", "strike": 0.055}
    arrears = math.exp(-0.3) * expectation(lambda rate: (1 + rate) * payoff(rate), vols, 5)
    assert pv(market, trade | {"start": "4Y", "fixing": "arrears"}) == pytest.approx(arrears, abs=1e-10)
    natural = math.exp(-0.3) * expectation(payoff, vols, 5)
    assert pv(market, trade | {"start": "5Y", "payment": "start"}) == pytest.approx(natural, abs=1e-10)


@pytest.mark.parametrize(
    "terms", [{}, {"payment": "start"}, {"fixing": "arrears"}, {"index": ZARONIA, "lookback": 5, "frequency": "3M"}]
)
@pytest.mark.parametrize("today", ["2026-09-15", "2027-02-10"])
def test_cap_less_floor_is_a_swap(terms, today):
    trade = CAP | {"start": "2026-05-20"} | terms
    market = transition_market(today)
    market["cap_vols"][JIBAR] = {"vol": 0.25}
    cap, floor, swap = pvs(market, [trade | {"id": kind, "type": kind} for kind in ("cap", "floor", "swap")])
    assert cap - floor == pytest.approx(swap, abs=1e-6)


def test_a_cash_swaption_takes_the_annuity_at_the_par_rate():
    market = grid_market(curves={"zero_rates": {"1Y": 0.03, "9Y": 0.07}}, swaption_vols={"vol": 0.2})
    trade = GRID | {"type": "swaption", "expiry": "1Y", "tenor": "5Y", "strike": 0.06}
    physical, cash = priced(market, trade, trade | {"id": "cash", "settlement": "cash"})
    annuity = math.exp(-0.03) * sum((1 + physical["forward"]) ** -n for n in range(1, 6))
    assert cash["pv"] == pytest.approx(physical["pv"] * annuity / physical["annuity"], rel=1e-12)


@pytest.mark.parametrize(
    ("today", "fixing", "status", "expected"),
    [
        ("2021-01-15", None, "projected", (FORWARD - 0.04) * math.exp(-0.05)),
        ("2021-01-15", 0.06, "fixed", 0.02 * math.exp(-0.05)),
        ("2021-07-15", 0.06, "fixed", 0.02 * math.exp(-0.025)),
        ("2022-01-15", 0.06, "paid", 0),
        ("2022-01-16", None, "paid", 0),
    ],
)
def test_a_period_through_its_life_needs_no_vol_once_it_fixes(today, fixing, status, expected):
    market = grid_market(fixings={"2021-01-15": fixing} if fixing else {}) | {"valuation_date": today}
    trade = GRID | {"type": "cap", "start": "2021-01-15", "tenor": "1Y", "strike": 0.04}
    assert pv(market, trade) == pytest.approx(expected, abs=1e-15)
    assert capcli.cashflows([trade], market=market)["trades"][0]["periods"][0]["status"] == status


def test_a_fixing_after_the_valuation_date_is_ignored():
    trade = GRID | {"type": "cap", "start": "2020-01-16", "tenor": "1Y", "strike": 0.05}
    plain = grid_market(cap_vols={"vol": 0.2})
    assert pv(plain | {"fixings": {"GRID": {"2020-01-16": 0.09}}}, trade) == pv(plain, trade)


def test_cashflows_on_a_panel_fixing_need_no_curve():
    panel = ["7.0%", ["7.10%", "7.12%"], "7.2%", "7.301%", "7.25%", "7.4%", "9%"]
    market = {"valuation_date": "2021-04-01", "fixings": {JIBAR: {"2021-03-15": panel}}}
    trades = [CAP | {"id": kind, "type": kind, "tenor": "3M", "position": "short"} for kind in ("cap", "fra")]
    cap, fra = (trade["periods"][0] for trade in capcli.cashflows(trades, market=market)["trades"])
    assert (cap["rate"], cap["amount"]) == (0.0725, pytest.approx(-1e8 * 0.0025 * 92 / 365))
    assert (fra["payment_date"], fra["amount"]) == (
        "2021-03-15",
        pytest.approx(cap["amount"] / (1 + 0.0725 * 92 / 365)),
    )


def test_an_interpolated_stub():
    fixings = {"JIBAR-1M": {"2021-06-01": 0.06}, JIBAR: {"2021-06-01": 0.07}}
    curves = {"JIBAR-1M": {"forward_rates": {"2021-06-15": 0.05}}, JIBAR: {"forward_rates": {"2021-06-15": 0.08}}}
    swap = {"type": "swap", "notional": 1, "strike": 0.07, "stub_rate": "interpolated"}
    trades = [
        {"id": "fixed", "start": "2021-06-01", "end": "2022-01-15"},
        {"id": "ahead", "start": "2021-09-01", "end": "2022-01-15"},
    ]
    fixed, ahead = priced(rand_market(curves=curves, fixings=fixings), *trades, defaults=swap, periods=True)
    assert fixed["periods"][0]["forward"] == pytest.approx(0.06 + 0.01 * (44 - 30) / (92 - 30))
    assert [row["forward"] for row in ahead["periods"]] == pytest.approx([0.05 + 0.03 * (44 - 30) / (91 - 30), 0.08])


@pytest.mark.parametrize("vols", [smile_vols(), smile_vols(smile="sabr"), {"vol": 0.01, "type": "normal"}])
def test_solved_strikes(vols):
    market, common = rand_market(vols=vols), {"notional": 1e8, "tenor": "5Y"}
    trades = [
        {"id": "floor", "type": "collar", "cap_strike": 0.09, "floor_strike": "zero-cost"},
        {"id": "cap", "type": "collar", "cap_strike": "zero-cost", "floor_strike": 0.065, "position": "short"},
        {"id": "both", "type": "collar", "cap_strike": "atm", "floor_strike": "atm"},
        {"id": "spread", "type": "swap", "strike": "atm", "spread": 0.002},
        {"id": "annual", "type": "swap", "strike": "atm", "fixed_frequency": "1Y", "side": "receiver"},
    ]
    floor, cap, both, spread, annual = records = priced(market, *trades, defaults=common)
    assert [record["pv"] for record in records] == pytest.approx([0] * 5, abs=1e-4)
    assert 0.06 < floor["floor_strike"] < both["cap_strike"] < cap["cap_strike"] < 0.1
    assert spread["strike"] == pytest.approx(0.078, abs=1e-12) and annual["strike"] == pytest.approx(0.0782, abs=1e-4)


def test_a_trade_does_not_depend_on_the_others_in_its_file():
    market = transition_market()
    trades = random_book(1, 36, "2026-09-15") + [
        trade | {"id": f"z{trade['id']}"} for trade in random_book(2, 12, "2026-09-15", ZARONIA)
    ]
    odd = [
        CAP | {"start": "2024-01-15", "tenor": "1Y"},
        CAP | {"start": "2026-10-15", "strike": "atm"},
        CAP | {"start": "2026-10-15", "notional": [1, 2]},
        CAP | {"start": "2025-01-15", "index": "JIBAR-6M"},
        CAP | {"start": "2026-10-15", "strike": "lots"},
        {"type": "collar", "notional": 1e8, "tenor": "2Y", "cap_strike": 0.08, "floor_strike": "zero-cost"},
        {"type": "swaption", "notional": 1e8, "tenor": "2Y", "strike": 0.07, "expiry": "2026-01-15"},
    ]
    trades += [trade | {"id": f"odd{at}"} for at, trade in enumerate(odd)]
    random.Random(0).shuffle(trades)
    whole = capcli.price(trades, market=market, jobs=1)
    assert sorted(error["id"] for error in whole["errors"]) == ["odd2", "odd3", "odd4"]
    assert not whole["totals"]["ZAR"]["complete"]
    parts = {
        record["id"]: record
        for at in range(9)
        for record in capcli.price(trades[at::9], market=market, jobs=1)["trades"]
    }
    assert {record["id"]: record for record in whole["trades"]} == parts


def test_reading_past_the_curve_or_the_vols_warns_once():
    trades = [CAP | {"id": kind, "type": kind, "tenor": "15Y"} for kind in ("cap", "floor")]
    warnings = capcli.price(trades, market=rand_market(vols=smile_vols()))["warnings"]
    assert len(warnings) == 2 and "is extrapolated" in warnings[0] and "held flat" in warnings[1]


def test_black_refuses_a_negative_forward():
    (error,) = capcli.price([CAP], market=rand_market(curve={"flat": -0.01}))["errors"]
    assert "`shift`" in error["message"]


@pytest.mark.parametrize("vols", [{"vol": 0.23}, {"vol": 0.011, "type": "normal"}, {"vol": 0.15, "shift": 0.02}])
def test_implied_gives_back_the_vol(vols):
    market = rand_market(vols=vols, swaption_vols={JIBAR: vols})
    trades = [trade for trade in random_book(3, 12) if trade["type"] in ("cap", "floor", "swaption")]
    trades.append(CAP | {"tenor": "11Y", "fixing": "arrears"})
    marked = [
        trade | {"marks": {"dealer": float(mark)}} for trade, mark in zip(trades, pvs(market, trades), strict=True)
    ]
    key = "normal_vol" if "type" in vols else "shifted_vol" if "shift" in vols else "black_vol"
    found = [record["marks"]["dealer"][key] for record in capcli.implied(marked, market=market)["trades"]]
    assert found == pytest.approx([vols["vol"]] * len(trades), rel=1e-8)


def test_a_mark_below_the_intrinsic_value_implies_no_vol():
    result = capcli.implied([CAP | {"strike": 0.03, "marks": {"low": 1000}}], market=rand_market())
    assert result["trades"][0]["marks"]["low"]["black_vol"] is None and "Check the mark" in result["warnings"][0]


def test_compare_averages_methods_and_marks():
    market, trade = rand_market(), CAP | {"tenor": "1Y", "marks": {"total": 1000, "listed": [100, 200, 300]}}
    (record,) = capcli.compare([trade], market=market, method="black,safex-jibar")["trades"]
    prices = {method: pv(market, trade, method=method) for method in ("black", "safex-jibar")}
    assert record["prices"] == prices | {"total": 1000, "listed": 600}
    assert record["average"] == pytest.approx((sum(prices.values()) + 1600) / 4)


@pytest.mark.parametrize(("vol", "warnings"), [(0.9, 0), (1.5, 1)])
def test_implied_queries_a_wild_vol(vol, warnings):
    cap = {"type": "cap", "index": "GRID", "notional": 1e6, "tenor": "3Y", "strike": "5%"}
    mark = pv(grid_market(cap_vols={"vol": vol}), cap)
    result = capcli.implied([cap | {"marks": {"bank": mark}}], market=grid_market())
    assert result["trades"][0]["marks"]["bank"]["black_vol"] == pytest.approx(vol)
    assert len(result["warnings"]) == warnings
