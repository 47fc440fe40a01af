"""`co-terminal` against QuantLib's Gsr with made-up stepped vols, on annual 30/360 periods and a flat curve of 5%."""

import numpy as np
import pytest
from pytest import approx

from tests.consistency.dealer import bachelier, flat_vol, years
from tests.helpers import grid_market
from tests.pricing.model_markets import record

ql = pytest.importorskip("QuantLib")
TODAY, BASIS = ql.Date(15, 1, 2020), ql.Thirty360(ql.Thirty360.BondBasis)
CURVE = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.05, BASIS))
INDEX = ql.IborIndex(
    "GRID", ql.Period("1Y"), 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, BASIS, CURVE
)
COUNT, PAR = 5, np.expm1(0.05)
DATES = [TODAY + ql.Period(year, ql.Years) for year in range(1, COUNT + 2)]


def gsr_price(model, side, strike, first, exercise):
    schedule = ql.Schedule(DATES[first:])
    swaption = ql.Swaption(ql.VanillaSwap(side, 1e6, schedule, strike, BASIS, schedule, INDEX, 0.0, BASIS), exercise)
    swaption.setPricingEngine(ql.Gaussian1dSwaptionEngine(model, 2000 if len(exercise.dates()) == 1 else 200))
    return swaption.NPV()


@pytest.mark.parametrize("seed", range(3))
def test_the_stepped_vols_and_the_price_come_back(seed):
    ql.Settings.instance().evaluationDate, draw = TODAY, np.random.default_rng(seed)
    vols, strike, side = draw.uniform(0.006, 0.014, COUNT).tolist(), PAR + draw.uniform(-0.01, 0.01), (-1) ** seed
    reversion = draw.uniform(-0.02, 0.15) if seed else 0.03
    model = ql.Gsr(CURVE, DATES[:-2], list(map(ql.makeQuoteHandle, vols)), [ql.makeQuoteHandle(reversion)], 8.0)
    rows = []
    for first, expiry in enumerate(DATES[:-1]):
        price = gsr_price(model, side, strike, first, ql.EuropeanExercise(expiry))
        annuity = 1e6 * sum(map(CURVE.discount, DATES[first + 1 :]))
        rows.append([flat_vol(bachelier, price, annuity, PAR, strike, first + 1, side)] * COUNT)
    axis = years(range(1, COUNT + 1))
    blocks = {"models": {"hull_white": {"mean_reversion": reversion}}} if seed else {}
    market = grid_market(swaption_vols={"type": "normal", "expiries": axis, "tenors": axis, "vols": rows}, **blocks)
    trade = {"type": "swaption", "index": "GRID", "expiry": "1Y", "tenor": f"{COUNT}Y", "exercise": "bermudan"}
    found = record(market, trade | {"strike": strike, "side": "payer" if side > 0 else "receiver"})
    assert found["pv"] == approx(gsr_price(model, side, strike, 0, ql.BermudanExercise(DATES[:-1])), rel=2e-4)
    assert found["model"]["vols"] == approx(vols, rel=1e-4)
