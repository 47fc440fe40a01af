"""A warning is given where its cause moves the trade's price, and only there. The vols are made up."""

import pytest
from pytest import approx

from tests.helpers import grid_market
from tests.pricing.model_markets import record, value

STRIKES = [0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.09, 0.12]
SMOOTH = [0.262, 0.235, 0.215, 0.2, 0.192, 0.188, 0.187, 0.192]
TERMS = {"index": "GRID", "start": "1Y", "tenor": "4Y"}
SWAPTION = {"type": "swaption", "index": "GRID", "expiry": "1Y", "tenor": "4Y", "strike": "5.1%"}
BERMUDAN = SWAPTION | {"exercise": "bermudan"}


def smile(spike_at=None, size=0.06, **fields):
    vols = [vol + size * (strike == spike_at) for strike, vol in zip(STRIKES, SMOOTH, strict=True)]
    return grid_market(cap_vols={"expiries": ["1Y"], "strikes": STRIKES, "vols": [vols], **fields})


@pytest.mark.parametrize(
    ("spike_at", "trade", "warns"),
    [
        (0.03, {"type": "floor", "strike": 0.03}, True),
        (0.03, {"type": "cap", "strike": 0.02}, False),
        (None, {"type": "cap", "strike": 0.05}, False),
    ],
)
def test_a_poor_sabr_fit(spike_at, trade, warns):
    found, quoted = record(smile(spike_at, smile="sabr"), TERMS | trade), value(smile(spike_at), TERMS | trade)
    assert (found["pv"] != approx(quoted, rel=0.01)) == warns
    assert ("SABR" in found["warnings"] and f"{quoted:,.2f}" in found["warnings"]) == warns


@pytest.mark.parametrize(("spike_at", "warns"), [(0.06, True), (0.12, False), (None, False)])
def test_a_smile_that_markov_repairs(spike_at, warns):
    market, cap = smile(spike_at), TERMS | {"type": "cap", "strike": 0.06 if warns else 0.04}
    found = record(market, cap, "markov")
    assert (found["pv"] != approx(value(market, cap), rel=0.005)) == ("arbitrage" in found["warnings"]) == warns


@pytest.mark.parametrize(("spike_at", "warns"), [(0.07, True), (None, False)])
def test_a_corridor_on_a_smile_with_arbitrage(spike_at, warns):
    found = record(smile(spike_at, 0.1), TERMS | {"type": "corridor", "strike": 0.06, "upper_strike": 0.07})
    assert (found["pv"] < 0) == ("arbitrage" in found["warnings"]) == warns


MATRIX = {"type": "normal", "expiries": ["1Y"], "tenors": ["4Y"], "vols": [[0.01]]}
CUBE = MATRIX | {"offsets": [-0.02, 0, 0.02], "vols": [[[0.0105, 0.01, 0.011]]]}


@pytest.mark.parametrize(
    ("vols", "strike", "warns"),
    [(MATRIX, 0.062, True), (MATRIX, 0.04, True), (MATRIX, 0.06, False), (CUBE, 0.062, False)],
)
def test_a_missing_swaption_smile(vols, strike, warns):
    """The par rate is 5.13%, and a standard deviation 1%."""
    assert ("smile" in record(grid_market(swaption_vols=vols), SWAPTION | {"strike": strike})["warnings"]) == warns


@pytest.mark.parametrize("method", ["hull-white", "markov", "monte-carlo"])
@pytest.mark.parametrize(("vol", "warns"), [(0.01, False), (0.012, True)])
def test_a_european_off_the_market(method, vol, warns):
    models = {"hull_white": {"mean_reversion": 0, "vol": 0.0095}, "lmm": {"factors": 1}}
    market = grid_market(
        cap_vols={"type": "normal", "vol": 0.01}, swaption_vols={"type": "normal", "vol": vol}, models=models
    )
    dearest = max(value(market, SWAPTION | {"expiry": f"{at}Y", "tenor": f"{5 - at}Y"}) for at in range(1, 5))
    warnings = record(market, BERMUDAN, method, paths=4096)["warnings"]
    assert ("dearest European" in warnings) == (f"{dearest:,.2f}" in warnings) == warns


@pytest.mark.parametrize(("later", "warns"), [(0.005, True), (0.009, False)])
def test_a_variance_that_falls(later, warns):
    market = grid_market(swaption_vols=MATRIX | {"expiries": ["1Y", "2Y"], "vols": [[0.01], [later]]})
    found = record(market, BERMUDAN)
    assert (found["model"]["vols"][1] == 0) == ("no vol fits" in found["warnings"]) == warns


@pytest.mark.parametrize(
    ("tenor", "vol", "factors", "warns"),
    [("20Y", "35%", 1, True), ("5Y", "20%", 1, False), ("10Y", "20%", 3, True), ("4Y", "20%", 3, False)],
)
def test_models_that_part(tenor, vol, factors, warns):
    market = grid_market(cap_vols={"vol": vol}, models={"lmm": {"factors": factors}})
    chooser = TERMS | {"type": "flexi_cap", "exercise": "chooser", "rights": 3, "strike": 0.05, "tenor": tenor}
    found, simulated = record(market, chooser), value(market, chooser, "monte-carlo", paths=4096)
    assert (found["pv"] != approx(simulated, rel=0.03)) == ("models part" in found["warnings"]) == warns
