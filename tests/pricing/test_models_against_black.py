"""Every model that is fitted to caplets must give vanilla trades back."""

import pytest
from pytest import approx

from capcli.products.registry import TRADE_TYPES
from tests.helpers import grid_market
from tests.pricing.model_markets import RAND_CAPS, SMILE, euro, rand, record, value, zaronia

CAP = {"type": "cap", "tenor": "3Y", "strike": "7.5%"}
SWAP = CAP | {"type": "swap"}
COLLAR = {"type": "collar", "index": "EURIBOR-6M", "tenor": "4Y", "cap_strike": "0%", "floor_strike": "-0.6%"}
RUNNING = {"start": "2026-07-20", "strike": "6.8%"}
OPTIONS = {
    "cap": (rand(cap_vols=RAND_CAPS), CAP),
    "arrears": (rand(), CAP | {"fixing": "arrears"}),
    "short floor paid at start": (rand(), CAP | {"type": "floor", "payment": "start", "position": "short"}),
    "seasoned": (rand(), CAP | {"start": "2015-10-15"}),
    "stub": (rand(), {"type": "cap", "start": "2016-09-02", "end": "2018-01-17", "strike": "7.5%"}),
    "amortising steps": (rand(), CAP | {"tenor": "1Y", "notional": [4e6, 3e6, 2e6, 1e6], "strike": [0.07, 0.08] * 2}),
    "two curves": (euro(), {"type": "floor", "index": "EURIBOR-6M", "tenor": "5Y", "strike": "3%"}),
    "shifted": (euro("-0.4%", cap_vols={"shift": "2%", "vol": "25%"}), COLLAR),
    "zaronia": (zaronia(), CAP | RUNNING | {"index": "ZARONIA"}),
    "zaronia decaying": (zaronia("2027-03-10", "linear"), CAP | RUNNING | {"index": "ZARONIA"}),
    "fallen back": (zaronia("2027-04-19"), CAP | RUNNING),
    "falling back, decaying": (zaronia(decay="linear"), CAP | RUNNING),
}
VANILLAS = OPTIONS | {
    "normal": (euro("-0.4%", cap_vols={"type": "normal", "vol": "60bp"}), COLLAR | {"floor_strike": "-0.8%"}),
    "unlike legs": (rand(), SWAP | {"fixed_frequency": "1Y", "spread": "20bp", "side": "receiver"}),
    "swap in arrears": (rand(), SWAP | {"fixing": "arrears"}),
    "fra": (rand(), {"type": "fra", "start": "6M", "tenor": "3M", "strike": "7%"}),
}


def within_its_error(found, expected, most):
    assert found["std_error"] < most
    assert found["pv"] == approx(expected, abs=4 * found["std_error"] + 1e-6)


@pytest.mark.parametrize("name", VANILLAS)
def test_the_lattice_gives_blacks_price_and_greeks(name):
    black, lattice = (record(*VANILLAS[name], method, greeks=True) for method in ("black", "markov"))
    assert lattice["pv"] == approx(black["pv"], rel=2e-5)
    if "arrears" in name:  # A move in normal vol is a skew, which Black's convexity at one strike does not see.
        del lattice["greeks"]["normal_vega"], black["greeks"]["normal_vega"]
    assert lattice["greeks"] == approx(black["greeks"], rel=2e-3, abs=2e-3)


@pytest.mark.parametrize("name", VANILLAS)
def test_simulation_gives_blacks_price(name):
    market, trade = VANILLAS[name]
    if name == "normal":  # Its shift leaves a skew of its own, away from the money.
        trade = {"type": "cap", "index": "EURIBOR-6M", "tenor": "4Y", "strike": "atm"}
    within_its_error(record(market, trade, "monte-carlo", paths=16_384), value(market, trade), 15)


@pytest.mark.parametrize("name", OPTIONS)
def test_the_square_root_simulation_gives_its_closed_form(name):
    found = record(*OPTIONS[name], "monte-carlo-square-root", paths=8192)
    within_its_error(found, value(*OPTIONS[name], "square-root"), 40)


@pytest.mark.parametrize("name", ["two curves", "zaronia decaying"])
def test_simulated_greeks_are_blacks(name):
    black, found = (
        record(*VANILLAS[name], method, greeks=True, paths=8192)["greeks"] for method in ("black", "monte-carlo")
    )
    assert found == approx(black, rel=0.025, abs=0.01)


@pytest.mark.parametrize(
    "method", [method.name for method in TRADE_TYPES["cap"].METHODS if method.name != "safex-jibar"]
)
def test_a_cap_less_a_floor_is_a_swap_and_vega_is_a_revaluation(method):
    trade = CAP | {"tenor": "2Y", "first_period": "include"}
    cap, floor, swap = (
        record(rand(), trade | {"type": kind}, name, greeks=True, paths=4096)
        for kind, name in (("cap", method), ("floor", method), ("swap", "black"))
    )
    assert cap["pv"] - floor["pv"] == approx(swap["pv"], abs=4 * (cap["std_error"] or 0.01))
    assert cap["greeks"]["delta"] - floor["greeks"]["delta"] == approx(swap["greeks"]["delta"], rel=1e-3)
    low, high = (value(rand(cap_vols={"vol": vol}), trade, method, paths=4096) for vol in ("19.5%", "20.5%"))
    assert cap["greeks"]["vega"] == approx(high - low, rel=1e-3)


@pytest.mark.parametrize("decay", ["none", "linear"])
def test_the_lattice_gives_back_a_zaronia_smile(decay):
    market, trade = zaronia(decay=decay, cap_vols=SMILE), CAP | RUNNING | {"index": "ZARONIA", "strike": "8%"}
    assert value(market, trade, "markov") == approx(value(market, trade), rel=1e-4)
    assert value(market, trade | {"type": "flexi_cap", "rights": 99}, "markov") == approx(value(market, trade), 1e-4)


@pytest.mark.parametrize("terms", [{}, {"settlement": "cash", "fixed_frequency": "1Y", "side": "receiver"}])
def test_the_swaption_approximation_is_close_to_simulation(terms):
    trade = {"type": "swaption", "expiry": "2Y", "tenor": "3Y", "strike": "8%"} | terms
    found = record(rand(cap_vols=RAND_CAPS), trade)
    assert found["pv"] == approx(value(rand(cap_vols=RAND_CAPS), trade, "monte-carlo"), rel=3e-3)
    assert "approximation" in found["warnings"]


@pytest.mark.parametrize(
    ("product", "terms", "rate"),
    [
        ("cap", {"strike": "7%"}, 0.0035),
        ("ratchet_cap", {"spread": "10bp"}, 0.0055),
        ("sticky_cap", {"spread": "10bp"}, 0.0075),
        ("flexi_cap", {"strike": "7%", "rights": 1}, 0.0035),
    ],
)
def test_a_fixed_but_unpaid_period_is_the_same_under_every_method(product, terms, rate):
    market = rand(curves={"flat": "7%"}, cap_vols=None)
    trade = {"type": product, "start": "2015-10-15", "tenor": "1Y"} | terms
    by_hand = 1e6 * rate * 94 / 365 * 2.718281828459045 ** (-0.07 * 54 / 365)
    for method in {method.name for method in TRADE_TYPES[product].METHODS} - {
        "safex-jibar"
    }:  # That has its own discounting.
        assert value(market, trade, method, paths=128) == approx(by_hand, rel=1e-12), method


@pytest.mark.parametrize(("rate", "vol"), [("5%", "60%"), ("1%", "100%")])
def test_high_vols_leave_no_bias_beyond_the_standard_error(rate, vol):
    market = grid_market(curves={"flat": rate}, cap_vols={"vol": vol}, models={"lmm": {"factors": 1}})
    trade = {"type": "cap", "index": "GRID", "tenor": "6Y", "strike": rate}
    for simulation, formula in (("monte-carlo", "black"), ("monte-carlo-square-root", "square-root")):
        found = record(market, trade, simulation, paths=32_768)
        assert found["model"]["steps"] > 1
        within_its_error(found, value(market, trade, formula), 0.005 * found["pv"])
