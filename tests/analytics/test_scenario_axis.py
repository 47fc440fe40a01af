"""Scenarios as an axis of the arrays, against one market at a time. All the market data is made up."""

from datetime import date, timedelta

import numpy as np
import pytest

import capcli
from capcli.analytics import revaluation
from capcli.commands.inputs import Inputs
from capcli.market.builder import MarketBuilder
from tests.sample_markets import (
    EURIBOR,
    JIBAR,
    ZARONIA,
    atm_vols,
    euribor_quotes,
    jibar_quotes,
    ois_quotes,
    past_fixings,
    rand_market,
    random_book,
    smile_vols,
    swaption_vols,
    transition_market,
)

TODAY, LATER = "2021-06-15", "2026-09-15"
ZEROS = {"6M": 0.069, "2Y": 0.073, "5Y": 0.0725, "12Y": 0.079}
BESIDE = {
    "tenors": ["1Y", "3Y", "8Y"],
    "strikes": ["atm", 0.05, 0.07, 0.08, 0.1],
    "vols": [[0.172, 0.19, 0.173, 0.17, 0.18], [0.191, 0.21, "N/A", 0.19, 0.2], [0.199, 0.22, 0.204, 0.2, 0.21]],
}
CUBE = {
    "expiries": ["6M", "4Y"],
    "tenors": ["1Y", "8Y"],
    "offsets": ["-100bp", "0bp", "100bp"],
    "vols": [[[0.22, 0.2, 0.205], [0.2, 0.18, 0.185]], [[0.23, 0.21, 0.21], [0.19, 0.17, 0.172]]],
}


def others(today, index):
    """What `random_book` lacks."""
    start = str(date.fromisoformat(today) + timedelta(40))
    common = {"index": index, "notional": 1e8, "start": start, "tenor": "3Y"}
    trades = [
        {"type": "digital_cap", "strike": 0.075, "payout": 0.01},
        {"type": "corridor", "strike": 0.07, "upper_strike": 0.085},
        {"type": "floor", "strike": 0.074, "knock_in": 0.066},
        {"type": "loan", "spread": 0.02, "floor_strike": 0.07, "credit_spread": 0.015},
        {"type": "cap", "strike": "atm", "premium": {start: 1e6}},
        {"type": "cap", "strike": 0.07, "method": "safex-jibar"},
        {"type": "swap", "strike": 0.07, "start": "2015-01-15"},
    ]
    return [common | trade | {"id": f"other-{at}"} for at, trade in enumerate(trades)]


def book(today=TODAY, index=JIBAR, count=12):
    return random_book(3, count, today, index) + others(today, index)


def overnight(**blocks):
    base = {"curves": ois_quotes(), "cap_vols": atm_vols(decay="linear"), "swaption_vols": swaption_vols()}
    base |= {"fixings": past_fixings(LATER, 0.068, 500)} | blocks
    return {"valuation_date": LATER} | {key: {ZARONIA: block} for key, block in base.items()}


def with_spread_curves():
    market = overnight()
    market["curves"] |= {"PRIME": {"base": ZARONIA, "spread": 0.035}, JIBAR: {"base": ZARONIA, "spread": 0.0016}}
    market["cap_vols"] |= {JIBAR: {"vol": 0.18}}
    common = {"notional": 1e8, "start": "2026-10-15", "tenor": "2Y", "strike": 0.07}
    trades = [{"type": "swap", "index": "PRIME"}, {"type": "cap", "index": JIBAR, "fallback": "none"}]
    return market, [common | trade | {"id": trade["index"]} for trade in trades]


def in_euros():
    vols = smile_vols(0.007, type="normal") | {"strikes": [0.0, 0.02, 0.03, 0.05]}
    market = {
        "valuation_date": TODAY,
        "curves": {"ESTR": ois_quotes(0.016), EURIBOR: euribor_quotes() | {"discount_curve": "ESTR"}},
        "cap_vols": {EURIBOR: vols | {"tenors": ["2Y", "3Y", "8Y"]}},
        "swaption_vols": {EURIBOR: swaption_vols(0.007, type="normal")},
        "fixings": {EURIBOR: past_fixings(TODAY, 0.02, 400)},
    }
    return market, random_book(5, 12, TODAY, EURIBOR, 0.025)


def in_dollars():
    market = {"valuation_date": LATER, "curves": {"SOFR": ois_quotes(0.04)}}
    market["cap_vols"] = {"SOFR": atm_vols(0.01, type="normal", decay="none")}
    terms = [{}, {"lookback": 5}, {"lockout": 2}, {"lookback": 2, "observation_shift": True}, {"frequency": "6M"}]
    common = {"type": "cap", "index": "SOFR", "notional": 1e8, "start": "2026-10-15", "tenor": "3Y", "strike": 0.045}
    return market, [common | own | {"id": f"cap-{at}"} for at, own in enumerate(terms)]


CASES = {
    "a constant vol": (rand_market(), book(count=18)),
    "vols at the money": (rand_market(vols=atm_vols()), book()),
    "smooth vols at the money": (rand_market(vols=atm_vols(interpolation="smooth")), book(count=4)),
    "a smooth surface": (rand_market(vols=smile_vols(interpolation="smooth"), swaption_vols={JIBAR: CUBE}), book()),
    "shifted vols": (rand_market(vols=smile_vols(0.15, shift=0.02)), book(count=4)),
    "the money beside strikes": (rand_market(vols=BESIDE), book(count=10)),
    "caplet vols": (rand_market(vols={"expiries": BESIDE["tenors"]} | dict(list(BESIDE.items())[1:])), book(count=4)),
    "SABR": (rand_market(vols=BESIDE | {"smile": "sabr"}), book(count=4)),
    "a surface that nothing reads": (rand_market(vols=smile_vols(interpolation="smooth")), book()[3:6]),
    "a monotone curve": (rand_market(curve=jibar_quotes() | {"interpolation": "monotone"}), book(count=6)),
    "zero rates": (rand_market(curve={"zero_rates": ZEROS, "compounding": "quarterly"}), book(count=6)),
    "monotone zero rates": (rand_market(curve={"zero_rates": ZEROS, "interpolation": "monotone"}), book(count=6)),
    "forward rates": (
        rand_market(curve={"forward_rates": {"2021-09-15": 0.07, "2024-06-14": 0.077, "2031-06-16": 0.08}}),
        book(count=6),
    ),
    "discount factors": (rand_market(curve={"discount_factors": {"1Y": 0.93, "9Y": 0.5}}), book(count=6)),
    "ZARONIA": (overnight(), book(LATER, ZARONIA)),
    "the fallback": (transition_market(), book(LATER)),
    "spread curves": with_spread_curves(),
    "two curves": in_euros(),
    "SOFR": in_dollars(),
}


def shocks(market, count=2):
    """Small moves of every quote, then large ones, and last those that no market or no Black vol can take."""
    quotes, draw = Inputs().market(market).builder.quotes, np.random.default_rng(8)

    def moves(of_vols, size):
        return {quote.name: float(draw.normal(0, size)) for quote in quotes if quote.is_vol == of_vols}

    drawn = [{"rates": moves(False, 4e-4), "relative_vols": moves(True, 0.01)} for _ in range(count)]
    caps = [quote.name for quote in quotes if quote.is_vol and " cap" in quote.name]
    given = [{}, {"rates": "300bp", "relative_vols": "40%"}, {"rates": "-100bp"}]
    wild = [{"rates": "-900bp"}, {"relative_vols": {caps[-1]: "-90%"}}, {"vols": "-30%"}]
    wild.append({"rates": {[quote.name for quote in quotes if not quote.is_vol][-1]: "400%"}})
    return [scenario | {"name": f"s{at}"} for at, scenario in enumerate(drawn + given + wild)]


def revalued(market, trades, scenarios, **options):
    return capcli.scenarios(
        trades, market=market, shocks={"scenarios": scenarios}, per_trade=True, **{"jobs": 1} | options
    )


def table(result):
    return np.array([list(trade["pnl"].values()) for trade in result["trades"]], float)


@pytest.fixture
def calibrations(monkeypatch):
    """The shifts of each market that is calibrated by itself."""
    calls, market = [], MarketBuilder.market

    def counted(self, shifts=None, near=None):
        calls.extend([] if shifts is None else [shifts])
        return market(self, shifts, near)

    monkeypatch.setattr(MarketBuilder, "market", counted)
    monkeypatch.setenv("CAPCLI_DEBUG", "1")
    return calls


def assert_as_one_at_a_time(result, monkeypatch, *arguments, share=1e-9):
    monkeypatch.setattr(revaluation, "unmoved_on_axis", lambda *_: None)
    alone = revalued(*arguments)
    assert (result["errors"], result["warnings"]) == (alone["errors"], alone["warnings"])
    # A thousandth of a unit on a notional of 100m, which is what the bootstrap's tolerance leaves.
    assert table(result) == pytest.approx(table(alone), abs=1e-3, rel=share, nan_ok=True)


@pytest.mark.parametrize("case", CASES)
def test_the_axis_gives_what_each_market_gives_alone(case, calibrations, monkeypatch):
    market, trades = CASES[case]
    result = revalued(market, trades, scenarios := shocks(market))
    failed = [row["name"] for row in result["scenarios"] if row["error"]]
    assert len(result["trades"]) == len(trades) and 0 < len(failed) <= 4
    assert len(calibrations) <= 4  # Only the wild ones have left the axis.
    assert not table(result)[:, 2].any() and np.abs(table(result)[:, 0]).max() > 100
    # Least squares find a smile that fits badly only to the root of the rounding.
    assert_as_one_at_a_time(result, monkeypatch, market, trades, scenarios, share=1e-6 if case == "SABR" else 1e-9)


@pytest.mark.parametrize("case", ["a smooth surface", "vols at the money", "SABR", "two curves"])
def test_no_figure_depends_on_the_other_scenarios(case, monkeypatch):
    market, trades = CASES[case]
    together = revalued(market, trades, scenarios := shocks(market, 1))
    monkeypatch.setattr(revaluation, "_BLOCK", 3)
    monkeypatch.setattr(revaluation, "_CELLS", 40)
    assert revalued(market, trades, scenarios) == together


def test_what_a_scenario_does_not_move_gains_exactly_nothing():
    market, trades = CASES["a smooth surface"]
    scenarios = [{"name": "cube", "vols": {"swaption 4Yx1Y": "1%"}}, {"name": "rates", "rates": "1%"}]
    pnls = table(revalued(market, trades, scenarios))[:, 0]
    assert [pnl != 0 for pnl in pnls] == [trade["type"] == "swaption" for trade in trades]


def test_trades_on_models_share_one_calibration_of_each_scenario(calibrations, monkeypatch):
    common = {"notional": 1e8, "tenor": "2Y", "strike": 0.075}
    trades = [
        {"id": "cap", "type": "cap"},
        {"id": "model", "type": "cap", "method": "square-root"},
        {"id": "swaption", "type": "swaption", "expiry": "1Y"},
        {"id": "amortising", "type": "swaption", "expiry": "1Y", "notional": [1e8] * 4 + [5e7] * 4},
        {"id": "another", "type": "floor", "method": "square-root"},
    ]
    market, trades = rand_market(), [common | trade for trade in trades]
    result = revalued(market, trades, scenarios := shocks(market, 9))
    assert len(result["trades"]) == len(trades) and len(calibrations) == len(scenarios)
    assert_as_one_at_a_time(result, monkeypatch, market, trades, scenarios)
