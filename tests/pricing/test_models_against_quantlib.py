"""Hull-White, Ho-Lee and the lattice against QuantLib, on annual 30/360 periods and a flat curve of 5%."""

import pytest
from pytest import approx

from tests.helpers import grid_market
from tests.pricing.model_markets import value

ql = pytest.importorskip("QuantLib")
TODAY, BASIS, NO_HOLIDAYS = ql.Date(15, 1, 2020), ql.Thirty360(ql.Thirty360.BondBasis), ql.NullCalendar()
CURVE = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.05, BASIS))
INDEX = ql.IborIndex("GRID", ql.Period("1Y"), 0, ql.USDCurrency(), NO_HOLIDAYS, ql.Unadjusted, False, BASIS, CURVE)
YEARS = [TODAY + ql.Period(year, ql.Years) for year in range(1, 8)]
SWAPTION = {"type": "swaption", "index": "GRID", "expiry": "1Y", "tenor": "6Y", "strike": "5.2%"}
LEVEL, AMORTISING = [1e6] * 6, [1e6, 9e5, 8e5, 6e5, 4e5, 2e5]
BERMUDANS = {
    "payer": ("payer", LEVEL, YEARS[:-1]),
    "amortising receiver": ("receiver", AMORTISING, YEARS[:-1]),
    "five days' notice": ("payer", LEVEL, [day - 5 for day in YEARS[:-1]]),
    "odd dates": ("receiver", LEVEL, [YEARS[0], YEARS[1] + 100, YEARS[4] - 30]),
}


@pytest.fixture(autouse=True)
def _today():
    ql.Settings.instance().evaluationDate = TODAY


def bermudan(model, side, notionals, dates):
    schedule, kind = ql.Schedule(YEARS), ql.Swap.Payer if side == "payer" else ql.Swap.Receiver
    swap = ql.NonstandardSwap(
        kind, notionals, notionals, schedule, [0.052] * 6, BASIS, schedule, INDEX, [1.0] * 6, [0.0] * 6, BASIS
    )
    option = ql.NonstandardSwaption(swap, ql.BermudanExercise(dates))
    option.setPricingEngine(ql.Gaussian1dNonstandardSwaptionEngine(model, 200, 7.0))
    return option.NPV()


def ours(side, notionals, dates):
    days = [day.ISO() for day in dates]
    return SWAPTION | {"exercise": "bermudan", "side": side, "notional": notionals, "exercise_dates": days}


def hull_white(reversion):
    return grid_market(models={"hull_white": {"mean_reversion": reversion, "vol": "1%"}, "ho_lee": {"vol": "1%"}})


def gsr(reversion):
    return ql.Gsr(CURVE, [], [ql.makeQuoteHandle(0.01)], [ql.makeQuoteHandle(reversion)], 8.0)


@pytest.mark.parametrize(("name", "reversion"), list(zip(BERMUDANS, (0.1, -0.05, 0.0, 0.3), strict=True)))
def test_hull_white_bermudans(name, reversion):
    found = value(hull_white(reversion), ours(*BERMUDANS[name]), "hull-white")
    assert found == approx(bermudan(gsr(reversion), *BERMUDANS[name]), rel=2e-4)


@pytest.mark.parametrize(("name", "reversion"), [("payer", 0.0), ("amortising receiver", 0.05)])
def test_markov_functional_bermudans(name, reversion):
    vols = ql.OptionletVolatilityStructureHandle(ql.ConstantOptionletVolatility(TODAY, NO_HOLIDAYS, 0, 0.2, BASIS))
    settings = ql.MarkovFunctionalSettings(200, 7.0, 32, 1e-5, 1e-7, 0.0, 2.0, ql.MarkovFunctionalSettings.AdjustNone)
    model = ql.MarkovFunctional(CURVE, reversion, [], [1.0], vols, YEARS[:-1], INDEX, settings)
    market = grid_market(cap_vols={"vol": "20%"}, models={"markov": {"mean_reversion": reversion}})
    assert value(market, ours(*BERMUDANS[name])) == approx(bermudan(model, *BERMUDANS[name]), rel=3e-4)


def test_hull_white_in_closed_form():
    model, schedule = ql.HullWhite(CURVE, 0.1, 0.01), ql.Schedule(YEARS)
    cap = ql.Cap(ql.IborLeg([1e6], schedule, INDEX, BASIS), [0.052])
    cap.setPricingEngine(ql.AnalyticCapFloorEngine(model))
    trade = {"type": "cap", "index": "GRID", "start": "1Y", "tenor": "6Y", "strike": "5.2%"}
    assert value(hull_white(0.1), trade, "hull-white") == approx(cap.NPV(), rel=1e-10)
    swap = ql.VanillaSwap(ql.Swap.Payer, 1e6, schedule, 0.052, BASIS, schedule, INDEX, 0.0, BASIS)
    swaption = ql.Swaption(swap, ql.EuropeanExercise(YEARS[0]))
    swaption.setPricingEngine(ql.JamshidianSwaptionEngine(model))
    assert value(hull_white(0.1), SWAPTION, "hull-white") == approx(swaption.NPV(), rel=1e-6)


@pytest.mark.parametrize("reversion", [-1e-9, 0, 1e-12])
def test_hull_white_passes_through_ho_lee(reversion):
    for trade in (SWAPTION, SWAPTION | {"exercise": "bermudan"}):
        assert value(hull_white(reversion), trade, "hull-white") == approx(value(hull_white(0), trade, "ho-lee"), 1e-7)
