"""Swaptions, on the quotes of a known Hull-White model, have that model's prices."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from tests.pricing.model_markets import record, value

ql = pytest.importorskip("QuantLib")
from tests.consistency.known_hull_white import MARKETS, Flows, KnownHullWhite, par  # noqa: E402

SEED = 1
AMORTISING, STEPS = [1.0, 0.9, 0.75, 0.6, 0.45, 0.3, 0.15], [0.0, 0.001, 0.002, 0.003, 0.004, 0.005, 0.006]
SIDES = {1: "payer", -1: "receiver"}


@cache
def world(name, reversion=0.03, normal=True):
    return KnownHullWhite([SEED, list(MARKETS).index(name)], name, reversion, normal)


def swaption(model, expiry, start, strike, side, notionals=None, steps=None):
    """Into seven years, as a trade file has it."""
    terms = model.terms
    trade = {"type": "swaption", "index": terms.index, "expiry": expiry.ISO(), "start": start.ISO(), "tenor": "7Y"}
    trade |= {"strike": strike, "side": SIDES[side]}
    if notionals:
        trade["notional"] = np.repeat(1e6 * np.array(notionals), 12 // terms.floating_months).tolist()
    if steps:
        trade["strike"] = np.repeat(strike + np.array(steps), 12 // terms.fixed_months).tolist()
    return trade


def bermudan(model, months=12, side=1, offset=0.0, **shape):
    """The trade, and the model's price of it."""
    expiry = model.expiry(months)
    flows = model.swap(model.spot(expiry), 7, **shape)
    strike = par(flows) + offset
    trade = swaption(model, expiry, model.spot(expiry), strike, side, **shape) | {"exercise": "bermudan"}
    return trade, 1e6 * model.option(flows, strike, side, model.exercise_dates(flows))


BERMUDANS = {
    "plain": {},
    "far receiver": {"side": -1, "offset": -0.01},
    "amortising": {"notionals": AMORTISING},
    "stepped": {"steps": STEPS, "side": -1},
    "seasoned": {"months": -17},
}


@pytest.mark.parametrize("shape", BERMUDANS)
@pytest.mark.parametrize("name", MARKETS)
def test_bermudans_on_a_cube(name, shape):
    trade, known = bermudan(world(name), **BERMUDANS[shape])
    found = record(world(name).market(), trade)
    assert found["method"] == "co-terminal"
    assert found["pv"] == approx(known, rel=0.005)


@pytest.mark.parametrize("name", MARKETS)
def test_bermudans_on_a_matrix(name):
    trade, known = bermudan(world(name))
    assert value(world(name).market(smile=False), trade) == approx(known, rel=0.005)


def test_an_empty_hull_white_block_finds_another_mean_reversion():
    model = world("EURIBOR", reversion := np.random.default_rng(SEED).uniform(0.06, 0.12))
    trade, known = bermudan(model)
    found = record(model.market(models={"hull_white": {}}), trade)
    assert found["model"]["mean_reversion"] == approx(reversion, rel=0.01)
    assert found["pv"] == approx(known, rel=0.005)


def european(model, months=24, wait=0, side=1, offset=0.0, terms=None, **shape):
    expiry, start = model.expiry(months), model.spot(model.expiry(months + wait))
    flows = model.swap(start, 7, terms=terms, **shape)
    strike = par(flows) + offset
    return swaption(model, expiry, start, strike, side, **shape), 1e6 * model.option(flows, strike, side, [expiry])


EUROPEANS = {
    "between the quotes": {"months": 45},
    "mid-curve": {"wait": 24},
    "amortising": {"notionals": AMORTISING},
    "stepped": {"steps": STEPS},
}
ONE_FACTOR = {"lmm": {"factors": 1}}


@pytest.mark.parametrize("shape", EUROPEANS)
@pytest.mark.parametrize("name", MARKETS)
def test_europeans_with_the_correlation_of_one_factor(name, shape):
    trade, known = european(world(name), **EUROPEANS[shape])
    assert value(world(name).market(models=ONE_FACTOR), trade) == approx(known, rel=0.007)


@pytest.mark.parametrize("name", ["JIBAR", "EURIBOR", "ZARONIA"])
def test_a_european_away_from_the_money(name):
    trade, known = european(world(name), months=45, offset=0.013)
    assert value(world(name).market(), trade) == approx(known, rel=0.002)


@pytest.mark.parametrize("name", MARKETS)
def test_an_amortising_european_with_the_default_correlation(name):
    trade, known = european(world(name), notionals=AMORTISING)
    assert value(world(name).market(), trade) == approx(known, rel=0.007)


CONVENTIONS = {
    "JIBAR": ({"fixed_frequency": "1Y"}, {"fixed_months": 12}),
    "EURIBOR": (
        {"fixed_frequency": "6M", "fixed_day_count": "ACT/360"},
        {"fixed_months": 6, "fixed_basis": ql.Actual360()},
    ),
    "ZARONIA": ({"frequency": "3M"}, {"fixed_months": 3, "floating_months": 3}),
    "fallen back": ({}, {}),
}
QUOTES = [*((name, True) for name in MARKETS), ("JIBAR", False), ("fallen back", False)]
"""Each market, and whether its vols are normal."""


@pytest.mark.parametrize(("side", "offset"), [(-1, -0.01), (1, 0.0), (1, 0.01)])
@pytest.mark.parametrize(("name", "normal"), [*QUOTES, ("ZARONIA", False)])
def test_europeans_on_other_conventions(name, normal, side, offset):
    model, (fields, terms) = world(name, normal=normal), CONVENTIONS[name]
    trade, known = european(model, side=side, offset=offset, terms=MARKETS[name]._replace(**terms))
    assert value(model.market(), trade | fields) == approx(known, rel=0.002)


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(("shape", "tolerance"), [("amortising", 0.002), ("mid-curve", 0.006)])
@pytest.mark.parametrize(("name", "normal"), QUOTES)
def test_baskets_away_from_the_money(name, normal, shape, tolerance, side):
    model = world(name, normal=normal)
    trade, known = european(model, side=side, offset=0.01 * side, **EUROPEANS[shape])
    assert value(model.market(models=ONE_FACTOR), trade) == approx(known, rel=tolerance)


@pytest.mark.parametrize("normal", [True, False])
@pytest.mark.parametrize("strike", [-0.02, 0.0, 0.25])
def test_a_basket_far_from_the_money_has_no_time_value(strike, normal):
    model = world("fallen back", normal=normal)
    trade = european(model, wait=24)[0] | {"strike": strike, "side": "payer" if strike > 0 else "receiver"}
    assert 0 <= value(model.market(), trade) < 1


@pytest.mark.parametrize("normal", [True, False])
@pytest.mark.parametrize("months", [3, 6, 18, 27])
def test_a_converted_swap_between_the_quoted_tenors(months, normal):
    """With all but no mean reversion, the tenors' vols differ by their compounding alone."""
    model = world("fallen back", 0.001, normal)
    expiry = model.expiry(24)
    whole = model.swap(expiry, 3)
    flows = Flows(*(part[whole.starts < model.expiry(24 + months).serialNumber() - 10] for part in whole))
    trade = swaption(model, expiry, expiry, par(flows), 1) | {"tenor": f"{months}M"}
    assert value(model.market(), trade) == approx(1e6 * model.option(flows, par(flows), 1, [expiry]), rel=0.004)
