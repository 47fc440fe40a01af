"""Each Greek, per trade and per period, against a bump of the market file. The markets are made up."""

import math
from datetime import date

import numpy as np
import pytest

import capcli
from tests.helpers import priced
from tests.sample_markets import JIBAR, ZARONIA, past_fixings, random_book

TODAY = "2021-06-15"
VOLS = {"black": {"vol": 0.2}, "shifted": {"vol": 0.15, "shift": 0.02}, "normal": {"vol": 0.012, "type": "normal"}}


def market_of(index, curve, vols, today=TODAY, discount=0.065, **fixings):
    return {
        "valuation_date": today,
        "curves": {index: curve | {"discount_curve": "OIS"}, "OIS": {"flat": discount}},
        "cap_vols": {index: vols},
        "swaption_vols": {index: {key: value for key, value in vols.items() if key != "decay"}},
        "fixings": {index: past_fixings(TODAY, days=400) | fixings},
    }


def forwards(shift=0.0):
    return {"forward_rates": {TODAY: 0.07 + shift, "2031-06-16": 0.085 + shift}}


def figures(market, trades, name="pv", **options):
    """For each trade and then its periods. A swaption's value does not split by period."""
    found = []
    for record in priced(market, *trades, periods=True, greeks=name != "pv", **options):
        rows = [record, *(record["periods"] if record["type"] != "swaption" else [])]
        found += [row["pv"] if name == "pv" else row["greeks"][name] for row in rows]
    return np.array(found)


@pytest.mark.parametrize("kind", VOLS)
def test_delta_and_gamma(kind):
    trades, step = random_book(kind, 36), 0.05
    down, level, up = (
        figures(market_of(JIBAR, forwards(side * step * 1e-4), VOLS[kind]), trades) for side in (-1, 0, 1)
    )
    market = market_of(JIBAR, forwards(), VOLS[kind])
    assert figures(market, trades, "delta") == pytest.approx((up - down) / (2 * step), rel=1e-5, abs=1e-3)
    assert figures(market, trades, "gamma") == pytest.approx((up + down - 2 * level) / step**2, rel=1e-4, abs=1e-5)


CASES = [(JIBAR, vols, None) for vols in VOLS.values()] + [(JIBAR, VOLS["black"], "safex-jibar")]
CASES += [(ZARONIA, VOLS["black"] | {"decay": "linear"}, None), (ZARONIA, VOLS["normal"], None)]


def book(index, method):
    trades = random_book(index, 36, index=index)
    return [trade for trade in trades if not method or trade["type"] in ("cap", "floor", "collar")]


@pytest.mark.parametrize(("index", "vols", "method"), CASES)
def test_vega(index, vols, method):
    trades, step = book(index, method), 1e-7 if "type" in vols else 1e-5
    down, market, up = (market_of(index, {"flat": 0.075}, vols | {"vol": vols["vol"] + s * step}) for s in (-1, 0, 1))
    expected = (figures(up, trades, method=method) - figures(down, trades, method=method)) * 500
    assert figures(market, trades, "vega", method=method) == pytest.approx(expected, rel=1e-6, abs=1e-4)


@pytest.mark.parametrize(("index", "vols", "method"), CASES)
def test_dv01(index, vols, method):
    trades = book(index, method)
    market, up = (market_of(index, {"flat": 0.075 + move}, vols, discount=0.065 + move) for move in (0, 1e-4))
    expected = figures(up, trades, method=method) - figures(market, trades, method=method)
    assert figures(market, trades, "dv01", method=method) == pytest.approx(expected, rel=1e-7, abs=1e-4)


@pytest.mark.parametrize(("index", "vols", "method"), CASES)
def test_theta_is_tomorrows_value_plus_what_is_paid(index, vols, method):
    """On flat curves, tomorrow's file is today's with the date moved and today's rate fixed at its forward."""
    today, tomorrow = "2021-06-14", TODAY
    trades = [trade | {"expiry": "2022-03-15"} if "expiry" in trade else trade for trade in book(index, method)]
    trades = [trade | {"start": "2021-11-15"} if trade["type"] == "fra" else trade for trade in trades]
    cap = {"type": "cap", "index": index, "notional": 1e8, "strike": 0.06, "tenor": "1Y", "payment_lag": 0}
    trades += [cap | {"id": start, "start": start} for start in (today, tomorrow, "2021-03-15")]
    days = 1 if index == ZARONIA else 92
    now = market_of(index, {"flat": 0.075}, vols, today)
    del now["fixings"][index][today]
    later = market_of(index, {"flat": 0.075}, vols, tomorrow, **{today: math.expm1(0.075 * days / 365) * 365 / days})
    flows = capcli.cashflows(trades, market=later)["trades"]
    paid = [sum(row["amount"] for row in one["periods"] if row["payment_date"] == tomorrow) for one in flows]
    before, after = priced(now, *trades, greeks=True, method=method), priced(later, *trades, method=method)
    expected = [new["pv"] - old["pv"] + cash for old, new, cash in zip(before, after, paid, strict=True)]
    assert paid[-1] > 0 and [record["greeks"]["theta"] for record in before] == pytest.approx(expected, abs=1e-4)


def test_delta_of_a_running_compounded_period_is_to_the_forward_of_the_rest():
    cap = {
        "id": "cap",
        "type": "cap",
        "index": ZARONIA,
        "notional": 1e8,
        "start": "2021-05-05",
        "tenor": "3M",
        "strike": 0.07,
    }
    rest = 51 / 365

    def market(shift):
        factors = {"2021-08-05": 1 / (1 + rest * (0.07 + shift))}
        return market_of(ZARONIA, {"discount_factors": factors}, {"vol": 0.2, "decay": "linear"})

    down, level, up = (figures(market(side * 1e-5), [cap]) for side in (-1, 0, 1))
    assert figures(market(0), [cap], "delta") == pytest.approx((up - down) * 5, rel=1e-5)
    assert figures(market(0), [cap], "gamma") == pytest.approx((up + down - 2 * level) * 100, rel=1e-4)


def test_safex_delta_holds_its_discount_factors():
    trades, market = book(JIBAR, "safex-jibar"), market_of(JIBAR, forwards(), VOLS["black"])
    black, safex = (
        priced(market, *trades, greeks=True, periods=True, method=name) for name in ("black", "safex-jibar")
    )
    for plain, own in zip(black, safex, strict=True):
        for theirs, ours in zip(plain["periods"], own["periods"], strict=True):
            years = (date.fromisoformat(ours["payment_date"]) - date.fromisoformat(TODAY)).days / 365
            assert ours["discount"] == pytest.approx(
                (1 + ours["accrual"] * ours["forward"]) ** (-years / ours["accrual"])
            )
            for name in ("delta", "gamma"):
                assert ours["greeks"][name] / ours["discount"] == pytest.approx(
                    theirs["greeks"][name] / theirs["discount"]
                )
