"""What holds for Bermudans and cancellable swaps on any market."""

import numpy as np
import pytest
from pytest import approx

from tests.consistency.random_markets import cube, random_market
from tests.helpers import priced
from tests.pricing.model_markets import record, value

DATES = ["2022-06-15", "2022-12-15", "2023-06-15", "2024-03-15", "2025-09-15"]
SWAPTION = {"type": "swaption", "expiry": DATES[0], "end": "2026-06-15"}


def drawn(seed, **blocks):
    """A market, whose cube is rough for two seeds in three, and a strike and a side."""
    draw = np.random.default_rng([seed, 1])
    vols = cube(draw, normal=seed % 2, roughness=(0.05, 0.3, 0.6)[seed % 3])
    terms = {"strike": draw.uniform(0.06, 0.095), "side": str(draw.choice(["payer", "receiver"]))}
    return random_market(seed, **{"swaption_vols": vols} | blocks), terms


def europeans(market, terms):
    trades = [SWAPTION | terms | {"expiry": day} for day in DATES]
    return [trade["pv"] for trade in priced(market, *trades, defaults={"notional": 1e6}, method="black")]


@pytest.mark.parametrize("seed", range(12))
def test_a_bermudan_is_worth_its_dearest_european_and_fits_them_all_or_warns(seed):
    market, terms = drawn(seed)
    found = record(market, SWAPTION | terms | {"exercise": "bermudan", "exercise_dates": DATES})
    prices, own = europeans(market, terms), [day["european"] for day in found["exercise"]["dates"]]
    assert found["method"] == "co-terminal"
    assert max(prices) * (1 - 1e-6) <= found["pv"] <= sum(own)
    assert (own == approx(prices, abs=1e-4 * found["pv"])) != ("no vol fits" in found["warnings"])


@pytest.mark.parametrize("seed", range(4))
def test_with_a_markov_block_it_is_worth_as_much_or_warns(seed):
    market, terms = drawn(seed, models={"markov": {}})
    found = record(market, SWAPTION | terms | {"exercise": "bermudan", "exercise_dates": DATES})
    assert found["method"] == "markov"
    assert found["pv"] >= max(europeans(market, terms)) * (1 - 1e-4) or "off the swaption vols" in found["warnings"]


@pytest.mark.parametrize("seed", range(6))
def test_a_bermudan_with_one_date_is_its_european(seed):
    market, terms = drawn(seed)
    european = SWAPTION | terms | ({"notional": np.linspace(1e6, 2e5, 16).tolist()} if seed > 3 else {})
    bermudan = european | {"exercise": "bermudan", "exercise_dates": DATES[:1]}
    assert value(market, bermudan) == approx(value(market, european), rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("cancel_by", "sign"), [("holder", 1), ("counterparty", -1)])
@pytest.mark.parametrize(("cancel_from", "expiry"), [(None, "2021-09-15"), ("2Y", "2023-06-15")])
def test_a_cancellable_swap_is_the_swap_and_a_bermudan(seed, cancel_by, sign, cancel_from, expiry):
    market, terms = drawn(seed)
    swap = terms | {"type": "swap", "end": "2025-06-15"}
    opposite = {"payer": "receiver", "receiver": "payer"}[terms["side"]]
    option = {
        "type": "swaption",
        "exercise": "bermudan",
        "expiry": expiry,
        "side": opposite if sign > 0 else terms["side"],
    }
    found = record(market, swap | {"type": "cancellable_swap", "cancel_by": cancel_by, "cancel_from": cancel_from})
    parts = value(market, swap), sign * value(market, swap | option)
    assert (found["swap_pv"], found["option_pv"]) == approx(parts, rel=1e-6)
    assert found["pv"] == approx(sum(parts), abs=0.01)
