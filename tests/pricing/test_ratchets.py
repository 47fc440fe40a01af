import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

from tests.helpers import grid_market
from tests.pricing.model_markets import RAND_CAPS, error, euro, rand, record, value, zaronia

RATCHET = {"type": "ratchet_cap", "tenor": "3Y", "spread": "10bp"}
RESETTABLE = {"type": "resettable_cap", "tenor": "3Y"}
EURO, RUNNING = {"index": "EURIBOR-6M"}, {"start": "2026-07-20"}
CASES = {
    "ten years": (rand(cap_vols=RAND_CAPS), RATCHET | {"tenor": "10Y"}),
    "resettable floor": (rand(cap_vols=RAND_CAPS), RESETTABLE | {"type": "resettable_floor", "spread": "-5bp"}),
    "seasoned": (rand(), RATCHET | {"start": "2015-10-15", "type": "ratchet_floor"}),
    "arrears": (rand(), RATCHET | {"fixing": "arrears", "first_strike": "7.5%"}),
    "paid at start": (rand(), RATCHET | {"payment": "start", "start": "2Y", "position": "short"}),
    "normal": (euro("-0.4%", cap_vols={"type": "normal", "vol": "60bp"}), RESETTABLE | EURO),
    "shifted": (euro("-0.4%", cap_vols={"shift": "2%", "vol": "25%"}), RATCHET | EURO),
    "zaronia": (zaronia("2027-03-10", "linear"), RATCHET | RUNNING | {"index": "ZARONIA"}),
    "falling back": (zaronia(), RESETTABLE | RUNNING),
}


@pytest.mark.parametrize("name", CASES)
def test_quadrature_is_within_a_twentieth_of_a_percent_of_simulation(name):
    found = record(*CASES[name], "monte-carlo", tolerance="0.015%")
    assert value(*CASES[name]) == approx(found["pv"], rel=5e-4)


def test_quadrature_holds_for_thirty_years_at_thirty_percent():
    market, trade = grid_market(cap_vols={"vol": "30%"}), RATCHET | {"index": "GRID", "tenor": "30Y"}
    assert value(market, trade) == approx(value(market, trade, "monte-carlo", steps=2), rel=2e-3)


def test_nodes_converge():
    few, usual, many = (value(rand(), RATCHET, nodes=nodes) for nodes in (2, None, 100))
    assert few != approx(many, rel=1e-4)
    assert usual == approx(many, rel=1e-7)


@pytest.mark.parametrize("method", ["byun-1", "byun-2", "monte-carlo"])
def test_greeks_agree_between_methods(method):
    found, exact = (record(rand(), RATCHET, name, greeks=True, paths=8192)["greeks"] for name in (method, None))
    assert found.pop("gamma") == approx(exact.pop("gamma"), abs=2e-5)  # A ratchet has next to none.
    assert found == approx(exact, rel=0.02)


@pytest.mark.parametrize("method", ["quadrature", "pang-1", "pang-2", "pang-lower", "pang-upper"])
def test_pangs_parity(method):
    """Eq. 3.2: caplet less floorlet is the rate paid early, with its convexity, less the rate before it."""
    market, trade = grid_market(cap_vols={"vol": "20%"}), RESETTABLE | {"index": "GRID", "tenor": "8Y"}
    years, forward = np.arange(1, 8), np.expm1(0.05)
    by_hand = 1e6 * np.exp(-0.05 * years) @ (forward**2 * np.expm1(0.04 * years) / (1 + forward))
    cap, floor = (value(market, trade | {"type": f"resettable_{side}"}, method) for side in ("cap", "floor"))
    assert cap - floor == approx(by_hand, rel=1e-3)


def test_pangs_bounds_hold():
    lower, first, exact, upper = (
        value(rand(), RESETTABLE, method) for method in ("pang-lower", "pang-1", "quadrature", "pang-upper")
    )
    assert lower < first < exact < upper


def test_pang_says_that_it_does_not_carry_over_to_compounded_rates():
    assert "Use quadrature" in error(zaronia(), RESETTABLE | {"index": "ZARONIA"}, "pang-1")


def caplet(strike, sign=1):
    """On the grid, by Black: a year of 1m, fixing in half a year."""
    forward, stdev = np.expm1(0.05), 0.2 * np.sqrt(0.5)
    d1 = np.log(forward / strike) / stdev + stdev / 2
    return 1e6 * np.exp(-0.075) * sign * (forward * norm.cdf(sign * d1) - strike * norm.cdf(sign * (d1 - stdev)))


FIXED = 1e6 * np.exp(-0.025)


@pytest.mark.parametrize(
    ("terms", "by_hand"),
    [
        ({"type": "ratchet_cap", "spread": "25bp"}, FIXED * 0.0025 + caplet(0.0525)),
        ({"type": "ratchet_floor", "spread": "1%"}, FIXED * 0.005 + caplet(0.06, -1)),
        ({"type": "sticky_cap", "spread": "25bp"}, FIXED * 0.005 + caplet(0.0475)),
        ({"type": "sticky_cap", "spread": "25bp", "first_strike": "3%"}, FIXED * 0.015 + caplet(0.0375)),
        ({"type": "sticky_floor", "first_strike": "6%"}, FIXED * 0.01 + caplet(0.06, -1)),
        ({"type": "flexi_cap", "strike": "4.2%", "rights": 1}, 0.0),
        ({"type": "flexi_cap", "strike": "4.2%", "rights": 2}, FIXED * 0.008),
        ({"type": "flexi_cap", "strike": "4.2%", "rights": 3}, FIXED * 0.008 + caplet(0.042)),
        ({"type": "flexi_cap", "strike": "5%", "rights": 1}, caplet(0.05)),
    ],
)
def test_seasoned_trades_against_hand_calculations(terms, by_hand):
    fixings = {"2017-07-15": "4%", "2018-07-15": "4.5%", "2019-07-15": "5%"}
    market = grid_market(cap_vols={"vol": "20%"}, fixings=fixings)
    trade = {"index": "GRID", "start": "2017-07-15", "tenor": "4Y"} | terms
    for method in ("auto", "monte-carlo", *["markov"] * ("rights" in terms)):
        assert value(market, trade, method, paths=128) == approx(by_hand, rel=1e-5)


def test_a_seasoned_resettable_has_paid_its_running_period():
    market = grid_market(cap_vols={"vol": "20%"}, fixings={"2018-07-15": "4.5%", "2019-07-15": "5%"})
    forward = np.expm1(0.05)
    by_hand = caplet(0.05) + forward * np.exp(0.02) * caplet(0.05 / np.exp(0.02))
    assert value(market, RESETTABLE | {"index": "GRID", "start": "2018-07-15"}) == approx(by_hand, rel=1e-9)


def test_the_average_per_period_is_quoted():
    found = record(rand(), RESETTABLE, periods=True)
    assert found["average_per_period"] == approx(np.mean([row["pv"] for row in found["periods"]]))
