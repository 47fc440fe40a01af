"""Ratchets, resettables and stickies, on the cap quotes of a known market model, have that model's prices."""

import numpy as np
import pytest
from pytest import approx

from tests.consistency.dealer import years
from tests.consistency.known_market_model import COUNT, KnownMarketModel
from tests.pricing.model_markets import value

SEED = 1
TRADES = {
    "ratchet": ("ratchet_cap", 0.0, 10),
    "ratchet at 25bp": ("ratchet_cap", 0.0025, 5),
    "ratchet floor": ("ratchet_floor", 0.0, 7),
    "resettable": ("resettable_cap", 0.0, 10),
    "sticky": ("sticky_cap", 0.001, 5),
    "sticky floor": ("sticky_floor", -0.001, 5),
}


@pytest.fixture(scope="module", params=[(SEED, False), (SEED + 1, True)], ids=str)
def model(request):
    return KnownMarketModel(*request.param)


@pytest.mark.parametrize("name", TRADES)
def test_the_known_price_comes_back(model, name):
    """Six tenors leave the shape of the first year's vols open, and the price rests on that."""
    kind, spread, tenor = TRADES[name]
    trade = {"type": kind, "index": "GRID", "tenor": f"{tenor}Y", "spread": spread}
    assert value(model.market(), trade, paths=16384) == approx(1e6 * model.price(kind, spread, tenor), rel=0.03)


def test_with_every_caplet_quoted_nothing_is_left_to_guess():
    model = KnownMarketModel(SEED)
    vols = np.sqrt(np.cumsum(model.vols**2) / np.arange(1, COUNT))
    market = model.market() | {"cap_vols": {"GRID": {"expiries": years(model.times[1:-1]), "vols": vols.tolist()}}}
    for kind in ("ratchet_cap", "resettable_floor"):
        trade = {"type": kind, "index": "GRID", "tenor": "10Y"}
        assert value(market, trade) == approx(1e6 * model.price(kind, 0.0, 10), rel=0.003)
