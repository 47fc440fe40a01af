"""Analytic risk where the vols follow the forwards, against calibrating and pricing again. The markets are made up."""

import numpy as np
import pytest

import capcli
from capcli.commands.inputs import Inputs
from capcli.engines import black_risk
from capcli.models.black import VolKind
from capcli.models.sabr import Sabr
from capcli.models.sabr_fit import fit_sabr
from tests.sample_markets import JIBAR, ZARONIA, rand_market, transition_market

ZEROS = {"zero_rates": {"1Y": 0.07, "3Y": 0.075, "9Y": 0.079}}
TERMS = {"notional": 1e8, "start": "5M", "tenor": "3Y"}
DIGITALS = [
    TERMS | {"id": "digital", "type": "digital_cap", "strike": 0.0763, "payout": 0.01},
    TERMS | {"id": "arrears", "type": "digital_floor", "strike": 0.07, "payout": 0.01, "fixing": "arrears"},
    TERMS | {"id": "far", "type": "cap", "strike": 0.12},
]
BOOK = [
    *DIGITALS,
    TERMS | {"id": "collar", "type": "collar", "cap_strike": 0.085, "floor_strike": 0.068, "start": "2021-03-01"},
    TERMS | {"id": "swap", "type": "swap", "strike": 0.07, "fixing": "arrears"},
]


def smile(seed, axis="tenors", level=0.2, skew=(1.12, 1.02, 1.0, 1.05), noise=0.004, strikes=None, **fields):
    """SABR misses it."""
    vols = (
        level * np.outer([0.9, 1.0], skew) * (1 + noise * np.random.default_rng(seed).standard_normal((2, len(skew))))
    )
    grid = {axis: ["1Y", "4Y"], "strikes": strikes or [0.05, 0.07, 0.08, 0.1], "vols": vols.tolist()}
    return grid | {"smile": "sabr"} | fields


def on(vols):
    return rand_market(curve=ZEROS, vols=vols, swaption_vols={})


WITH_ATM = {"strikes": [0.05, "atm", 0.085, 0.1]}
RHO_AT_BOUND = smile(5, "expiries", skew=(1.25, 1.08, 1.0, 0.8), beta=0.9)
FALLEN = transition_market(cap_vols={JIBAR: smile(8, "expiries"), ZARONIA: smile(9, level=0.014, type="normal")})
CASES = {
    "stripped": (on(smile(0)), BOOK),
    "smooth and shifted": (on(smile(1, interpolation="smooth", shift=0.02, beta=0.2)), BOOK),
    "normal caplets": (on(smile(2, "expiries", 0.014, noise=0.02, type="normal")), BOOK),
    "caps at the money too": (on(smile(3, **WITH_ATM)), BOOK),
    "caplets at the money too": (on(smile(4, "expiries", **WITH_ATM)), BOOK),
    "rho at its bound": (on(RHO_AT_BOUND), BOOK),
    "linear, with caplets at the money": (on(smile(6, "expiries", smile="linear", **WITH_ATM)), BOOK),
    "fallen back, and compounded": (
        FALLEN | {"swaption_vols": {}},
        [*DIGITALS, TERMS | {"id": "annual", "type": "cap", "index": ZARONIA, "strike": 0.07, "frequency": "1Y"}],
    ),
}


def ladders(market, trades, **options):
    result = capcli.risk(trades, market=market, jobs=1, **options)
    assert not result["errors"], result["errors"]
    return [np.array([list(record[key].values()) for record in result["trades"]]) for key in ("delta", "vega")]


def assert_as_bumped(market, trades, monkeypatch, function="of_legs", tolerance=1e-4):
    """Delta and vega each, to within `tolerance` of the trade's largest; and with no quote bumped."""
    with monkeypatch.context() as patch:
        patch.setattr("capcli.commands.risk.bumped_risk", None)
        found = ladders(market, trades)
    monkeypatch.setattr(black_risk, function, lambda *_: None)
    monkeypatch.setattr("capcli.analytics.bumping._bump_size", lambda *_: 0.002)
    for own, expected in zip(found, ladders(market, trades), strict=True):
        gaps = np.abs(own - expected).max(axis=1) / np.maximum(np.abs(expected).max(axis=1), 1.0)
        assert gaps.max() < tolerance, (trades[gaps.argmax()], gaps.max())


@pytest.mark.parametrize("case", CASES)
def test_risk_on_a_smile_agrees_with_bumping(case, monkeypatch):
    assert_as_bumped(*CASES[case], monkeypatch)


@pytest.mark.parametrize("fallen", [False, True])
def test_risk_of_converted_swaptions_agrees_with_bumping(fallen, monkeypatch):
    """On a cube with a smile, and discounted on a curve that follows another."""
    cube = {"expiries": ["1Y", "4Y"], "tenors": ["2Y", "5Y"], "offsets": [-0.01, 0.0, 0.01]}
    cube["vols"] = (np.array([[0.2, 0.18], [0.21, 0.17]])[:, :, None] * [1.1, 1.0, 1.04]).tolist()
    curves = {
        JIBAR: ZEROS | {"discount_curve": "FUNDING"},
        "FUNDING": {"base": ZARONIA, "spread": 0.005},
        ZARONIA: ZEROS,
    }
    market = (transition_market if fallen else rand_market)(curves=curves, cap_vols={}, swaption_vols={JIBAR: cube})
    swaption = {"type": "swaption", "notional": 1e8, "expiry": "2Y", "tenor": "42M", "fixed_frequency": "6M"}
    others = [{"strike": "atm"}, {"strike": 0.083, "side": "receiver"}, {"strike": 0.07, "settlement": "cash"}]
    trades = [swaption | {"id": str(at)} | terms for at, terms in enumerate(others)]
    assert_as_bumped(market, trades, monkeypatch, "of_swaptions")


def test_the_case_at_a_bound_is_there():
    assert Inputs().market(on(RHO_AT_BOUND)).market.cap_vols[JIBAR].sabr.rho.min() == -0.999


@pytest.mark.parametrize("beta", [1.0, 0.5], ids=["nu is nothing", "rho barely presses on its bound"])
def test_a_flat_smile_has_no_derivatives_and_is_bumped(beta, monkeypatch):
    market = on(smile(0, "expiries", skew=(1, 1, 1, 1), noise=0.0, beta=beta))
    trades = [TERMS | {"id": kind, "type": kind, "strike": 0.075} for kind in ("cap", "swap")]
    found = ladders(market, trades)
    monkeypatch.setattr(black_risk, "of_legs", lambda *_: None)
    for own, expected in zip(found, ladders(market, trades), strict=True):
        assert np.array_equal(own[0], expected[0]) and own[0].any()
        assert own[1] == pytest.approx(expected[1], rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("kind", [VolKind(), VolKind(shift=0.02), VolKind(normal=True)])
def test_the_slopes_of_hagans_vol(kind):
    given = Sabr(0.05, 4.0, 0.012 if kind.normal else 0.05, 0.0 if kind.normal else 0.4, -0.3, 0.5)
    strikes = np.array([0.01, 0.04, 0.05, 0.05 + 1e-7, 0.2])
    for name, slopes in zip(("forward", "alpha", "rho", "nu"), given.slopes(strikes, kind), strict=True):
        up, down = (given._replace(**{name: getattr(given, name) + step}).vol(strikes, kind) for step in (1e-6, -1e-6))
        assert slopes == pytest.approx((up - down) / 2e-6, rel=1e-6, abs=1e-9)


def test_a_sabr_fit_does_not_depend_on_those_beside_it():
    draw, strikes = np.random.default_rng(0), np.linspace(0.02, 0.1, 12)
    forwards, times = draw.uniform(0.04, 0.07, 6), draw.uniform(0.5, 10, 6)
    vols = (0.2 + 20 * (strikes - 0.06) ** 2) * draw.uniform(0.97, 1.03, (6, 12))
    together = np.array(fit_sabr(forwards, times, strikes, vols, VolKind(), 0.5))
    for at in np.arange(6)[:, None]:
        assert np.array_equal(fit_sabr(forwards[at], times[at], strikes, vols[at], VolKind(), 0.5), together[:, at])
