"""Vega per basis point of normal vol, the unit of a total, and shocks to vols of both kinds."""

import numpy as np
import pytest
from pytest import approx

import capcli
from tests.consistency.dealer import bachelier, flat_vol
from tests.consistency.random_markets import book, cube, pnl, random_market
from tests.helpers import grid_market, priced

FORWARD = np.expm1(0.05)
CAP = {"id": "cap", "type": "cap", "tenor": "3Y", "strike": "7.5%"}
SWAPTION = {"id": "swaption", "type": "swaption", "expiry": "1Y", "tenor": "3Y", "strike": "8%", "position": "short"}
SWAP = {"id": "swap", "type": "swap", "tenor": "3Y", "strike": "7%"}


def mixed(caps=1.0, swaptions=1.0):
    """Black cap vols beside normal swaption vols, each times a scale."""
    return random_market(
        1,
        cap_vols={"tenors": ["1Y", "5Y"], "vols": [0.16 * caps, 0.19 * caps]},
        swaption_vols={
            "type": "normal",
            "expiries": ["1Y"],
            "tenors": ["1Y", "5Y"],
            "vols": [[0.012 * swaptions, 0.011 * swaptions]],
        },
    )


def bachelier_vega(price, annuity, strike, time):
    vol = flat_vol(bachelier, price, annuity, FORWARD, strike, time)
    up, down = (bachelier(FORWARD, strike, (vol + step) * np.sqrt(time)) for step in (1e-6, -1e-6))
    return annuity * (up - down) * 50


@pytest.mark.parametrize("strike", [0.035, 0.05, 0.08])
@pytest.mark.parametrize("vols", [{"vol": "30%"}, {"vol": "20%", "shift": "2%"}, {"vol": "110bp", "type": "normal"}])
def test_normal_vega_is_bacheliers_at_the_implied_normal_vol(vols, strike):
    market, terms = grid_market(cap_vols=vols, swaption_vols=vols), {"index": "GRID", "notional": 1e6, "strike": strike}
    trades = {"type": "cap", "start": "1Y", "tenor": "4Y"}, {"type": "swaption", "expiry": "1Y", "tenor": "4Y"}
    cap, swaption = priced(market, *trades, defaults=terms, greeks=True, periods=True)
    weights = 1e6 * np.exp(-0.05 * np.arange(2, 6))
    by_period = [bachelier_vega(one["pv"], weights[at], strike, at + 1) for at, one in enumerate(cap["periods"])]
    assert cap["greeks"]["normal_vega"] == approx(sum(by_period), rel=1e-5)
    assert swaption["greeks"]["normal_vega"] == approx(
        bachelier_vega(swaption["pv"], weights.sum(), strike, 1), rel=1e-5
    )
    assert {cap["greeks"]["vega_unit"], swaption["greeks"]["vega_unit"]} == {"bp" if "type" in vols else "point"}


def test_a_bumped_normal_vega_is_the_analytic_one():
    market = random_market(2, swaption_vols=cube(np.random.default_rng(2)))
    one_date = SWAPTION | {"id": "one date", "exercise": "bermudan", "exercise_dates": ["2022-06-15"]}
    european, bermudan = priced(market, SWAPTION, one_date, defaults={"notional": 1e6}, greeks=True)
    for name in ("vega", "normal_vega"):
        assert bermudan["greeks"][name] == approx(european["greeks"][name], rel=1e-3)


@pytest.mark.parametrize(
    ("trades", "unit", "key"),
    [([CAP, SWAP], "point", "vega"), ([SWAPTION, SWAP], "bp", "vega"), ([CAP, SWAPTION, SWAP], "bp", "normal_vega")],
)
def test_a_total_has_one_unit(trades, unit, key):
    result, risk = capcli.price(book(*trades), market=mixed()), capcli.risk(book(*trades), market=mixed())
    total, expected = result["totals"]["ZAR"]["greeks"], sum(trade["greeks"][key] for trade in result["trades"])
    assert (total["vega_unit"], total["vega"]) == (unit, approx(expected))
    assert (risk["totals"]["ZAR"]["vega_unit"], risk["totals"]["ZAR"]["total_vega"]) == (
        unit,
        approx(expected, rel=0.005),
    )


def test_each_quote_keeps_its_own_unit():
    trades = book(CAP, SWAPTION)
    vega = capcli.risk(trades, market=mixed())["totals"]["ZAR"]["vega"]
    for quote, step in (("JIBAR-3M cap 5Y atm", 1e-4), ("JIBAR-3M swaption 1Yx5Y", 1e-6)):
        up, down = pnl(trades, mixed(), {"vols": {quote: step}}, {"vols": {quote: -step}})
        assert vega[quote] == approx(50 * (up - down), rel=1e-5)


def test_a_relative_shock_scales_vols_of_either_kind():
    trades = book(CAP, SWAPTION)
    base, every, some = (
        capcli.price(trades, market=market, greeks=False)["totals"]["ZAR"]["pv"]
        for market in (mixed(), mixed(1.1, 1.1), mixed(swaptions=0.8))
    )
    named = dict.fromkeys(("JIBAR-3M swaption 1Yx1Y", "JIBAR-3M swaption 1Yx5Y"), "-20%")
    assert pnl(trades, mixed(), {"relative_vols": "10%"}, {"relative_vols": named}) == approx(
        [every - base, some - base]
    )


@pytest.mark.parametrize(
    ("market", "shock", "warns"),
    [
        (mixed(), {"vols": "2%"}, True),
        (mixed(), {"vols": "10bp"}, False),
        (mixed(), {"relative_vols": "10%"}, False),
        (random_market(1), {"vols": "2%"}, False),
    ],
)
def test_vol_points_on_normal_vols_warn(market, shock, warns):
    result = capcli.scenarios(book(SWAPTION), market=market, shocks={"scenarios": [{"name": "up"} | shock]})
    assert any("200bp" in text and "relative_vols" in text for text in result["warnings"]) == warns
