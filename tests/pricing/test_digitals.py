"""Digitals and barriers, against QuantLib, integration over the rate's density, and parities."""

import csv
import io
import random

import numpy as np
import pytest
import QuantLib as ql
from pytest import approx
from scipy.integrate import quad
from scipy.stats import norm

import capcli
from tests.helpers import grid_market, priced, pv, run
from tests.sample_markets import (
    JIBAR,
    ZARONIA,
    bumped,
    pvs,
    quote_slots,
    rand_market,
    smile_vols,
    transition_market,
)

GRID = {"id": "t", "index": "GRID", "notional": 1e6, "start": "2Y", "tenor": "1Y"}
FORWARD = float(np.expm1(0.05))
RAND = {"id": "t", "notional": 1e8, "start": "2021-01-20", "tenor": "3Y"}
MARKETS = {
    "smile": (rand_market(vols=smile_vols()), RAND),
    "arrears": (rand_market(vols=smile_vols()), RAND | {"fixing": "arrears"}),
    "sabr": (rand_market(vols=smile_vols(smile="sabr")), RAND),
    "compounded": (transition_market(), RAND | {"index": ZARONIA, "start": "2026-07-20"}),
    "fallen": (transition_market(), RAND | {"index": JIBAR, "start": "2026-07-20"}),
}
MARKETS["fallen"][0]["cap_vols"][JIBAR] = smile_vols(axis="expiries")


@pytest.mark.parametrize(("side", "kind"), [("cap", ql.Option.Call), ("floor", ql.Option.Put)])
def test_a_digital_is_quantlibs_cash_or_nothing(side, kind):
    digital = GRID | {"type": f"digital_{side}", "strike": 0.055, "payout": 0.01}
    for vols, chance in (
        ({"vol": 0.2}, ql.blackFormulaCashItmProbability(kind, 0.055, FORWARD, 0.2 * 2**0.5)),
        ({"vol": 0.1, "shift": 0.03}, ql.blackFormulaCashItmProbability(kind, 0.055, FORWARD, 0.1 * 2**0.5, 0.03)),
    ):
        assert pv(grid_market(cap_vols=vols), digital) == approx(1e4 * np.exp(-0.15) * chance, rel=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_any_barriers_agree_with_an_integral_of_the_definition(seed):
    draw, arrears = random.Random(seed), seed % 3 == 0
    side, sign = [("cap", 1), ("floor", -1)][seed % 2]
    levels = {name: draw.uniform(0.035, 0.07) for name in ("strike", "knock_in", "knock_out")}
    levels.pop(draw.choice(["knock_in", "knock_out", "neither"]), None)
    stdev = 0.2 * (3 if arrears else 2) ** 0.5

    def paid(score):
        rate = FORWARD * np.exp(stdev * score - stdev**2 / 2)
        alive = sign * (rate - levels.get("knock_in", rate)) >= 0 > sign * (rate - levels.get("knock_out", sign))
        early = (1 + rate) / (1 + FORWARD) if arrears else 1
        return norm.pdf(score) * max(sign * (rate - levels["strike"]), 0) * alive * early

    jumps = [np.log(level / FORWARD) / stdev + stdev / 2 for level in levels.values()]
    expected = 1e6 * np.exp(-0.15) * quad(paid, -9, 9, points=jumps)[0]
    trade = GRID | levels | {"type": side, "fixing": "arrears" if arrears else "advance"}
    assert pv(grid_market(cap_vols={"vol": 0.2}), trade) == approx(expected, rel=1e-7, abs=1e-5)


@pytest.mark.parametrize("name", MARKETS)
def test_a_digital_is_the_limit_of_a_spread_and_in_and_out_make_a_cap(name):
    market, terms = MARKETS[name]
    options = [
        {"type": "digital_cap", "strike": 0.07, "payout": 0.01},
        {"type": "cap", "strike": 0.07 - 1e-6},
        {"type": "cap", "strike": 0.07 + 1e-6},
        {"type": "floor", "strike": 0.075},
        {"type": "floor", "strike": 0.075, "knock_in": 0.065},
        {"type": "floor", "strike": 0.075, "knock_out": 0.065},
    ]
    book = [terms | own | {"id": str(at)} for at, own in enumerate(options)]
    digital, low, high, plain, knock_in, knock_out = together = pvs(market, book)
    if terms.get("fixing") == "arrears":  # A caplet's convexity is taken at its own vol, and a digital's is exact.
        floor, sure = (pv(market, book[0] | own) for own in ({"type": "digital_floor"}, {"strike": -0.4}))
        assert digital + floor == approx(sure, rel=1e-9)
    else:
        assert digital == approx((low - high) / 2e-6 * 0.01, rel=1e-4)
    assert knock_in + knock_out == approx(plain, rel=1e-9)
    assert [pv(market, trade) for trade in book] == together.tolist()


@pytest.mark.parametrize("name", MARKETS)
def test_risk_agrees_with_bumping_the_file(name):
    market, terms = MARKETS[name]
    trade = terms | {"type": "collar", "cap_strike": 0.072, "floor_strike": 0.07, "knock_out": 0.08, "knock_in": 0.061}
    found = capcli.risk([trade], market=market, jobs=1)["trades"][0]
    risks = found["delta"] | found["vega"]
    for quote in sorted(quote_slots(market), key=lambda quote: -abs(risks[quote]))[:6]:
        up, down = (pv(bumped(market, {quote: step}), trade) for step in (0.01, -0.01))
        assert risks[quote] == approx((up - down) / 0.02, rel=2e-3), quote


@pytest.mark.parametrize("method", ["black", "square-root", "hull-white", "markov", "monte-carlo-square-root"])
def test_a_fixing_on_the_level_triggers_a_barrier_and_pays_no_digital(method):
    market = grid_market(cap_vols={"vol": 0.2}, fixings={"2019-07-15": 0.06})
    options = [
        ({"type": "digital_cap", "strike": 0.06, "payout": 0.01}, 0),
        ({"type": "digital_floor", "strike": 0.06, "payout": 0.01}, 0),
        ({"type": "digital_cap", "strike": 0.05999999, "payout": 0.01}, 1e4),
        ({"type": "cap", "strike": 0.05, "knock_in": 0.06}, 1e4),
        ({"type": "cap", "strike": 0.05, "knock_out": 0.06}, 0),
        ({"type": "floor", "strike": 0.07, "knock_in": 0.06}, 1e4),
        ({"type": "floor", "strike": 0.07, "knock_out": 0.06}, 0),
    ]
    for terms, amount in options:
        trade = GRID | terms | {"start": "2019-07-15", "method": method}
        assert pv(market, trade, paths=32) == approx(amount * np.exp(-0.025), abs=1e-4)
        assert capcli.cashflows([trade], market=market)["trades"][0]["periods"][0]["amount"] == approx(amount, abs=1e-6)


def test_the_match_lowers_strikes_and_barriers_but_not_the_payout():
    market, terms = MARKETS["fallen"]
    book = [
        terms | {"id": "digital", "type": "digital_cap", "strike": "7%", "payout": "1.125%"},
        terms | {"id": "barrier", "type": "cap", "strike": "7%", "knock_out": ["9%"] * 11 + ["9.5%"]},
    ]
    digital, barrier = capcli.transition(book, market=market, jobs=1)["trades"]
    assert (digital["zaronia_trade"]["strike"], digital["zaronia_trade"]["payout"]) == ("6.8381%", "1.125%")
    assert barrier["zaronia_trade"]["knock_out"] == ["8.8381%"] * 9 + ["9.3381%"]
    for trade in (digital, barrier):
        assert trade["zaronia_pv"] == approx(trade["affected_pv"], rel=0.01)


def test_a_zero_cost_collar_counts_its_barriers():
    market, terms = MARKETS["smile"]
    collar = terms | {"type": "collar", "start": "6M", "cap_strike": 0.085, "floor_strike": "zero-cost"}
    plain, knock_in = priced(market, collar, collar | {"id": "in", "knock_in": 0.06})
    assert knock_in["floor_strike"] > plain["floor_strike"]
    assert (knock_in["pv"], knock_in["payoff"]) == (approx(0, abs=1e-3), {"knock_in": 0.06})


def test_a_sheet_gives_the_true_terms_in_every_format(tmp_path):
    sheet = "id;type;notional;start;tenor;strike;Payout (%);Knock-out\nd;Digital cap;R10m;3M;6M;7%;1 | 2;\n"
    (tmp_path / "book.csv").write_text(sheet + "k;cap;R10m;3M;6M;7%;;9%\n", "utf-8")
    arguments = (tmp_path / "book.csv", "--market", "market/zar-2016.yaml")
    rows = list(csv.DictReader(io.StringIO(run("cashflows", *arguments, "--format", "csv").stdout)))
    assert [(row["notional"], row["strike"], row["payout"], row["knock_out"]) for row in rows[1:3]] == [
        ("10000000.0", "0.07", "0.02", ""),
        ("10000000.0", "0.07", "", "0.09"),
    ]
    assert float(rows[1]["amount"]) == approx(1e7 * 0.02 * float(rows[1]["accrual"]))
    assert "knock out 9%" in run("price", *arguments).stdout


def warnings_of(vols, method="black", **terms):
    trade = GRID | {"type": "digital_cap", "strike": FORWARD, "payout": 0.01} | terms
    trade = {key: value for key, value in trade.items() if value is not None}
    return " ".join(capcli.price([trade], market=grid_market(cap_vols=vols), method=method, paths=4096)["warnings"])


def test_it_warns_only_of_what_moves_the_price():
    def skew(*vols):
        return {"expiries": ["2Y"], "strikes": [0.045, 0.055], "vols": [list(vols)]}

    assert warnings_of(skew(0.21, 0.19)) == warnings_of({"vol": 0.2}, "monte-carlo") == ""
    assert "smile's slope. It gives" in warnings_of(skew(0.21, 0.19), "monte-carlo")
    assert "holds arbitrage" in warnings_of(skew(0.1, 0.4))
    assert "never pays" in warnings_of({"vol": 0.2}, type="cap", payout=None, knock_out=0.04)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"type": "digital_cap"}, "payout is missing"),
        ({"type": "digital_cap", "payout": "-1%"}, "position: short"),
        ({"type": "digital_cap", "payout": "1"}, "Write 1%"),
        ({"type": "digital_cap", "payout": "1%", "knock_out": "9%"}, "not a field here"),
        ({"type": "flexi_cap", "rights": 1, "knock_out": "9%"}, "not a field here"),
        ({"type": "cap", "knock_out": ["8%", "9%"]}, "knock_out lists 2 values"),
    ],
)
def test_wrong_terms_are_refused(terms, words):
    result = capcli.price([GRID | {"strike": "5%"} | terms], market=grid_market(cap_vols={"vol": 0.2}))
    assert words in result["errors"][0]["message"]
