"""An exotic's price depends on the quotes, and not on how they are interpolated or stored."""

import numpy as np
import pytest
import yaml
from pytest import approx

import capcli
from tests.consistency.random_markets import INDEX, cap_smile, random_market
from tests.helpers import priced

RATCHETS = [{"type": kind, "spread": "10bp"} for kind in ("ratchet_cap", "resettable_floor", "sticky_cap")]
OTHERS = [
    {"type": "flexi_cap", "strike": "7.5%", "rights": 3},
    {"type": "flexi_floor", "strike": "7.5%", "rights": 3, "exercise": "chooser"},
    {"type": "caption", "strike": "7.5%", "expiry": "1Y", "exercise_price": 15_000},
    {"type": "swaption", "strike": "8.5%", "expiry": "1Y", "exercise": "bermudan"},
    {"type": "swaption", "strike": "8.5%", "expiry": "1Y", "start": "2Y"},
    {"type": "cancellable_swap", "strike": "7.5%"},
]
AT_THE_MONEY = {"tenors": ["1Y", "2Y", "4Y", "6Y"], "vols": [0.14, 0.17, 0.19, 0.185]}
MATRIX = {"expiries": ["1Y", "2Y"], "tenors": ["1Y", "2Y"], "vols": [[0.185, 0.18], [0.19, 0.18]]}


def smile(seed, **fields):
    return cap_smile(np.random.default_rng(seed), **fields)


def overnight(decay):
    market = random_market(4, curves={"flat": "7.2%"}, cap_vols=smile(4, decay=decay))
    return {key: {"ZARONIA": block[INDEX]} if INDEX in block else block for key, block in market.items()}


MARKETS = {
    "at the money": random_market(1, cap_vols=AT_THE_MONEY, models={"hull_white": {}}),
    "smile": random_market(2),
    "SABR": random_market(3, cap_vols=smile(3, smile="sabr")),
    "overnight": overnight("none"),
    "overnight with decay": overnight("linear"),
    "fitted to swaptions": random_market(
        5, cap_vols=AT_THE_MONEY, swaption_vols=MATRIX, models={"lmm": {"fit": "swaptions"}}
    ),
}


def prices(name, market, trades):
    defaults = {"notional": 1e6, "tenor": "2Y", "index": next(iter(MARKETS[name]["curves"]))}
    return [trade["pv"] for trade in priced(market, *trades, defaults=defaults, paths=1024)]


@pytest.mark.parametrize("name", list(MARKETS)[:-1])
def test_ratchets_do_not_depend_on_interpolation(name):
    market = MARKETS[name]
    smooth = {index: vols | {"interpolation": "smooth"} for index, vols in market["cap_vols"].items()}
    assert prices(name, market | {"cap_vols": smooth}, RATCHETS) == approx(prices(name, market, RATCHETS), rel=1e-7)


@pytest.mark.parametrize("name", MARKETS)
def test_a_saved_calibration_gives_every_price_again(name, tmp_path):
    capcli.calibrate(MARKETS[name], save=(saved := tmp_path / "saved.yaml"))
    quoted = prices(name, MARKETS[name], RATCHETS + OTHERS)
    assert prices(name, saved, RATCHETS + OTHERS) == approx(quoted, rel=1e-6)

    first_release = yaml.safe_load(saved.read_text())
    for vols in first_release["cap_vols"].values():
        del vols["stripped_from"]
    assert prices(name, first_release, RATCHETS[:1]) == approx(quoted[:1], rel=1e-6)
