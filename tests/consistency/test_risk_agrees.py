"""`price`, `risk` and `scenarios` give the same sensitivities."""

import numpy as np
import pytest
from pytest import approx

import capcli
from tests.consistency.random_markets import INDEX, book, cube, pnl, random_market

ZERO_RATES = {"zero_rates": {"3M": 0.07, "2Y": 0.074, "7Y": 0.078}}
"""Moving all of these is what `dv01` does."""
CAPLETS = {
    "expiries": ["1Y", "3Y"],
    "strikes": [0.05, 0.07, 0.08, 0.11],
    "vols": [[0.2, 0.18, 0.174, 0.17], [0.22, 0.2, 0.193, 0.185]],
}
RATCHET, CAP = {"type": "ratchet_cap", "spread": "10bp"}, {"type": "cap", "strike": "7.7%"}
EUROPEAN = {"type": "swaption", "expiry": "1Y", "strike": "8.1%"}
BERMUDAN = EUROPEAN | {"exercise": "bermudan"}
NORMAL_CUBE = {"swaption_vols": cube(np.random.default_rng(0), normal=True)}


def given(model, **fields):
    return {"cap_vols": None, "swaption_vols": None, "models": {model: fields}}


CASES = {
    "ratchet on a smile": (RATCHET, {"cap_vols": CAPLETS}, None),
    "ratchet on flat vols": (RATCHET, {"cap_vols": {"tenors": ["1Y", "3Y"], "vols": [0.16, 0.18]}}, None),
    "sticky on a smile": (RATCHET | {"type": "sticky_cap"}, {"cap_vols": CAPLETS}, None),
    "European on a cube": (EUROPEAN, {}, None),
    "mid-curve": (EUROPEAN | {"start": "2Y"}, {"cap_vols": None}, None),
    "Bermudan on a normal cube": (BERMUDAN, NORMAL_CUBE, None),
    "cancellable swap": ({"type": "cancellable_swap", "strike": "7.3%"}, {}, None),
    "given loadings": (RATCHET, given("lmm", loadings=[[0.18 - at / 200, at / 100] for at in range(8)]), "lmm"),
    "given alpha": (CAP | {"method": "square-root"}, given("square_root", alpha=0.05), "square_root"),
    "given Hull-White": (
        BERMUDAN | {"method": "hull-white"},
        given("hull_white", mean_reversion=0.05, vol="1%"),
        "hull_white",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_three_commands_agree(name):
    trade, blocks, model = CASES[name]
    market, trades = random_market(1, curves=ZERO_RATES, **blocks), book(trade, tenor="2Y")
    greeks = capcli.price(trades, market=market, paths=1024, jobs=1)["trades"][0]["greeks"]
    (risk,) = capcli.risk(trades, market=market, paths=1024, jobs=1)["trades"]
    step = {"point": 1e-3, "bp": 1e-5}[greeks["vega_unit"]]
    shocks = [{"rates": "1bp"}, {"rates": "-1bp"}, {"vols": step}, {"vols": -step}]
    up, down, more, less = pnl(trades, market, *shocks, paths=1024)

    assert greeks["dv01"] == approx(up, rel=0.002)
    assert sum(risk["delta"].values()) == approx((up - down) / 2, rel=0.005)
    assert greeks["vega"] > 0
    assert [sum(risk["vega"].values()), risk["total_vega"], 5 * (more - less)] == approx(
        [greeks["vega"]] * 3, rel=0.005
    )
    if model:
        assert list(risk["vega"]) == [quote := f"{INDEX} model {model} vol"]
        assert pnl(trades, market, {"vols": {quote: step}}) == approx([more])


@pytest.mark.parametrize("model", ["lmm", "hull_white"])
def test_a_relative_shock_scales_a_given_vol(model):
    def market(scale):
        fields = {"loadings": [0.2 * scale] * 8} if model == "lmm" else {"mean_reversion": 0.05, "vol": 0.01 * scale}
        return random_market(1, **given(model, **fields))

    trades = book(RATCHET if model == "lmm" else CAP | {"method": "hull-white"}, tenor="2Y")
    before, after = (capcli.price(trades, market=market(scale), greeks=False)["trades"][0]["pv"] for scale in (1, 1.1))
    assert pnl(trades, market(1), {"relative_vols": "10%"}) == approx([after - before], rel=1e-8)
