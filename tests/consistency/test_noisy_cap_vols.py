"""The market model on cap quotes as a screen has them: many tenors and strikes, each a little off."""

import re
from functools import cache

import numpy as np
import pytest
from pytest import approx

import capcli
from capcli.models.lmm import caplet_scales, smooth_stationary_vols
from tests.consistency.dealer import bachelier, flat_vol, years
from tests.consistency.known_market_model import KnownMarketModel
from tests.helpers import grid_market
from tests.pricing.model_markets import RAND_CAPS, rand, record, value

MODEL = KnownMarketModel(2, displaced=True)
TENORS, STRIKES = range(1, 11), np.arange(7, 18) / 200
RATCHET = {"type": "ratchet_cap", "index": "GRID", "tenor": "10Y", "spread": 0.0025}


@cache
def normal_vol(tenor, strike):
    rows = slice(1, 4 * tenor)
    price = MODEL.caplets(strike)[: 4 * tenor - 1].sum()
    return flat_vol(bachelier, price, MODEL.weights[rows], MODEL.forwards[rows], strike, MODEL.times[rows])


def screen(seed, curvature=0.0):
    """The known model's normal vols, each off by up to half a basis point."""
    vols = np.array([[normal_vol(tenor, strike) for strike in STRIKES] for tenor in TENORS])
    vols += np.random.default_rng(seed).uniform(-0.5e-4, 0.5e-4, vols.shape) + curvature * (STRIKES - 0.06) ** 2
    quotes = {"type": "normal", "tenors": years(TENORS), "strikes": STRIKES.tolist(), "vols": vols.tolist()}
    return MODEL.market() | {"cap_vols": {"GRID": quotes}}


def pnl(market, trade, shifts):
    shocks = {"scenarios": [{"name": str(shift), "rates": f"{shift}bp"} for shift in shifts]}
    found = capcli.scenarios({"trades": [trade | {"id": "it", "notional": 1e6}]}, market=market, shocks=shocks, jobs=1)
    return [one["pnl"]["USD"] for one in found["scenarios"]]


@pytest.mark.parametrize("seed", range(3))
def test_noise_in_the_quotes_is_not_paid_for(seed):
    found = record(screen(seed), RATCHET)
    assert found["pv"] == approx(1e6 * MODEL.price("ratchet_cap", 0.0025, 10), rel=0.05)
    assert "stationary" not in found["warnings"]


def test_noise_in_given_caplet_vols_is_not_paid_for():
    model = KnownMarketModel(1)
    vols = np.sqrt(np.cumsum(model.vols**2) / np.arange(1, 40)) + np.random.default_rng(1).normal(0, 0.002, 39)
    market = model.market() | {"cap_vols": {"GRID": {"expiries": years(model.times[1:-1]), "vols": vols.tolist()}}}
    assert value(market, RATCHET) == approx(1e6 * model.price("ratchet_cap", 0.0025, 10), rel=0.05)


def test_a_ratchets_greeks_give_its_profit_and_loss():
    market = screen(0)
    greeks = record(market, RATCHET, greeks=True)["greeks"]
    shifts = np.array([-10, -5, -1, 1, 5, 10])
    found = pnl(market, RATCHET, shifts)
    expected = greeks["dv01"] * shifts + greeks["gamma"] * shifts**2 / 2
    assert found == approx(expected, abs=0.002 * value(market, RATCHET))


def test_a_ratchets_gamma_spans_a_quoted_strike():
    smile = {"expiries": ["1Y"], "strikes": [0.03, 0.05, 0.07], "vols": [[0.23, 0.2, 0.21]]}
    gammas = [
        record(grid_market(curves={"flat": rate, "compounding": "annual"}, cap_vols=smile), RATCHET, greeks=True)
        for rate in (0.05, 0.0502)
    ]
    assert gammas[0]["greeks"]["gamma"] == approx(gammas[1]["greeks"]["gamma"], rel=0.3)


@pytest.mark.parametrize("saved", [False, True])
def test_dv01_holds_the_quotes_as_risk_does(saved, tmp_path):
    vols = [[0.19, 0.17, 0.165, 0.155], [0.21, 0.19, 0.183, 0.172], [0.217, 0.195, 0.188, 0.177]]
    market = grid_market(
        "3M",
        curves={"zero_rates": {"3M": 0.07, "2Y": 0.074, "7Y": 0.078}},
        cap_vols={"tenors": ["1Y", "3Y", "6Y"], "strikes": [0.05, 0.07, 0.08, 0.11], "vols": vols},
    )
    if saved:
        capcli.calibrate(market, save=(path := tmp_path / "saved.yaml"))
        market = path
    trade = RATCHET | {"tenor": "5Y", "spread": "10bp"}
    (up,) = pnl(market, trade, [1])
    assert record(market, trade, greeks=True)["greeks"]["dv01"] == approx(up, rel=0.002)


@pytest.mark.parametrize("strike", [0.055, 0.06, 0.0625, 0.07])
def test_a_european_on_a_curved_smile_keeps_its_gamma(strike):
    trade = {"type": "swaption", "index": "GRID", "expiry": "4Y", "tenor": "5Y", "strike": strike}
    curved, straight = (record(screen(0, bend), trade, greeks=True)["greeks"]["gamma"] for bend in (1.0, 0.0))
    assert curved == approx(straight, rel=0.25) and curved > 0


@pytest.mark.parametrize(
    ("vols", "warns"), [(RAND_CAPS, False), ({"expiries": ["1Y", "2Y", "5Y"], "vols": [0.4, 0.12, 0.11]}, True)]
)
def test_vols_that_are_far_from_stationary_are_warned_of(vols, warns):
    found = record(rand(cap_vols=vols), RATCHET | {"index": "JIBAR-3M", "tenor": "4Y"})
    assert bool(re.search(r"no stationary vols fit .* by about [-+][\d,]+", found["warnings"])) == warns


def test_the_papers_methods_keep_their_equation_and_give_the_gap():
    market = screen(0) | {"models": {"GRID": {"lmm": {"skew": "none"}}}}
    found = record(market, RATCHET, "byun-1")
    (gap,) = re.findall(r"ragged .* about (-[\d,]+)", found["warnings"])
    assert float(gap.replace(",", "")) == approx(value(market, RATCHET) - found["pv"], rel=0.1)


@pytest.mark.parametrize("vols", [[0.2] * 3, [1e-8] * 4 + [0.2] * 36, [0.5] * 4 + [0.01] * 36, [0.2] * 480])
def test_the_smooth_fit_stays_finite(vols):
    times = np.arange(1, len(vols) + 1) / 4
    found = smooth_stationary_vols(times, np.square(vols) * times)
    assert np.isfinite(caplet_scales(times, np.square(vols) * times, found)).all()
    assert len(set(vols)) > 1 or found == approx(vols)
