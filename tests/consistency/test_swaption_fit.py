"""The market model beside swaption vols that come from a known one."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

import capcli
from tests.consistency.known_market_model import KnownMarketModel
from tests.pricing.model_markets import record, value

SEED = 1
MODEL = KnownMarketModel(SEED, decay=0.2, long_term=0.35)


def market(fit):
    made = MODEL.market(swaption_vols=MODEL.swaption_vols(), models={"lmm": {"fit": fit}})
    made["cap_vols"]["GRID"]["interpolation"] = "smooth"
    return made


@cache
def report(fit):
    return capcli.calibrate(market(fit))["models"]["GRID"]["lmm"]


def correlations(loadings):
    unit = np.array(loadings) / np.linalg.norm(loadings, axis=1, keepdims=True)
    return unit @ unit.T


def test_the_fit_lowers_the_errors():
    quotes, listed = np.ravel(MODEL.swaption_vols()["vols"]), report("swaptions")["swaptions"]
    assert [row["quote"] for row in listed] == approx(quotes)
    assert [row["error"] for row in listed] == approx([row["repriced"] - row["quote"] for row in listed])
    places = [(expiry, tenor) for expiry in (1, 2, 3) for tenor in (1, 2, 3, 5, 7)]
    before = np.array([KnownMarketModel(SEED).swaption_vol(*place) for place in places]) - quotes
    assert np.linalg.norm([row["error"] for row in listed]) < np.linalg.norm(before) / 3
    assert report("swaptions")["swaption_max_error"] == approx(max(abs(row["error"]) for row in listed))


def test_the_correlation_stays_near():
    fitted, given = (correlations(report(fit)["loadings"]) for fit in ("swaptions", "caps"))
    assert 0 < np.abs(fitted - given).max() < 0.2
    assert np.abs(fitted - given).max() == approx(report("swaptions")["largest_correlation_change"], abs=0.01)


def test_a_simulation_of_the_fitted_model_gives_caplets_and_swaptions_back():
    assert report("swaptions")["max_error"] < 1e-8
    for trade in ({"type": "cap", "tenor": "5Y"}, {"type": "swaption", "expiry": "2Y", "tenor": "5Y"}):
        trade |= {"index": "GRID", "strike": "atm"}
        found = record(market("swaptions"), trade, "monte-carlo", paths=16384)
        assert found["pv"] == approx(value(market("swaptions"), trade), rel=0.001 if trade["type"] == "cap" else 0.003)


@pytest.mark.parametrize(("expiry", "wait", "tenor"), [(1, 1, 1), (2, 2, 3), (1, 2, 5)])
def test_a_mid_curve_swaption_takes_the_models_correlation(expiry, wait, tenor):
    model = KnownMarketModel(SEED)
    trade = {"type": "swaption", "index": "GRID", "expiry": f"{expiry}Y", "start": f"{expiry + wait}Y"}
    found = record(model.market(swaption_vols=model.swaption_vols()), trade | {"tenor": f"{tenor}Y", "strike": "atm"})
    assert found["vol"] == approx(model.swaption_vol(expiry, tenor, wait), rel=0.007)


def test_a_swaption_reads_the_vols_that_the_model_is_fitted_on():
    stepped, trade = market("swaptions"), {"type": "swaption", "expiry": "2Y", "tenor": "5Y", "strike": "atm"}
    stepped["cap_vols"]["GRID"]["interpolation"], trade["index"] = "constant", "GRID"
    assert value(stepped, trade, "monte-carlo", paths=16384) == approx(value(stepped, trade), rel=0.003)


def test_a_european_on_stepped_cap_vols_has_the_known_vol():
    model, trade = KnownMarketModel(SEED), {"type": "swaption", "expiry": "2Y", "tenor": "5Y", "strike": "atm"}
    assert record(model.market(), trade | {"index": "GRID"})["vol"] == approx(model.swaption_vol(2, 5), rel=0.003)
