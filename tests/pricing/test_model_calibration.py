from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

import capcli
from capcli.errors import CapcliError
from tests.helpers import grid_market
from tests.pricing.model_markets import RAND_CAPS, error, rand, record, value

RATCHET = {"type": "ratchet_cap", "index": "GRID", "tenor": "5Y", "spread": "25bp"}
SWAPTION = {"type": "swaption", "index": "GRID", "expiry": "1Y", "tenor": "4Y", "strike": "5%"}


def models(market):
    (found,) = capcli.calibrate(market)["models"].values()
    return found


def correlated(correlation, **blocks):
    given = {"lmm": {"factors": 2, "correlation": correlation}, "markov": {"factors": 2, "correlation": correlation}}
    return grid_market(cap_vols={"expiries": ["4Y"], "vols": ["20%"]}, models=given, **blocks)


def implied_vols(market, trades, method):
    marked = [
        trade | {"id": str(at), "notional": "1m", "marks": {"model": value(market, trade, method)}}
        for at, trade in enumerate(trades)
    ]
    found = capcli.implied({"trades": marked}, market=grid_market(cap_vols={"vol": 0.2}, swaption_vols={"vol": 0.2}))
    return np.array([trade["marks"]["model"]["black_vol"] for trade in found["trades"]])


def swaption_vols(market, method):
    trades = [
        SWAPTION | {"expiry": expiry, "tenor": tenor, "strike": "atm"}
        for expiry in ("1Y", "2Y")
        for tenor in ("2Y", "3Y")
    ]
    vols = implied_vols(market, trades, method).reshape(2, 2).tolist()
    return {"expiries": ["1Y", "2Y"], "tenors": ["2Y", "3Y"], "vols": vols}


@pytest.mark.parametrize("vols", [RAND_CAPS, {"expiries": ["1Y", "2Y", "5Y"], "vols": ["40%", "12%", "11%"]}])
def test_caplets_reprice_where_no_stationary_vols_fit(vols):
    found = models(rand(cap_vols=vols))["lmm"]
    assert not found["stationary"]
    assert found["max_error"] < 1e-12
    assert found["variance_explained"] == sorted(found["variance_explained"], reverse=True)


def test_a_matrix_gives_the_prices_of_its_parametric_form():
    matrix = (0.3 + 0.7 * np.exp(-0.2 * np.abs(np.subtract.outer(range(4), range(4))))).tolist()
    for trade, method in ((RATCHET, None), (SWAPTION, "markov")):
        expected = value(correlated({"decay": 0.2, "long_term": 0.3}), trade, method)
        assert value(correlated({"matrix": matrix}), trade, method) == approx(expected, rel=1e-9)


def test_a_history_gives_the_correlation_that_made_it(tmp_path):
    matrix = np.exp(-0.3 * np.abs(np.subtract.outer(range(5), range(5))))
    draws = np.random.default_rng(1).standard_normal((5, 60))
    changes = np.linalg.cholesky(matrix) @ np.linalg.solve(np.linalg.cholesky(np.cov(draws)), draws)
    rates = 5 + np.vstack((np.zeros(5), changes.T / 100)).cumsum(axis=0)
    rows = [f"{date(2010, 1, 1) + timedelta(at)},{','.join(map(str, row))}" for at, row in enumerate(rates.round(6))]
    (path := tmp_path / "made-up.csv").write_text(
        "\n".join(["date,deposit 1Y,fra 12x24,fra 24x36,fra 36x48,fra 48x60", *rows])
    )
    for trade, method in ((RATCHET, None), (SWAPTION, "markov")):
        expected = value(correlated({"decay": 0.3, "long_term": 0}), trade, method)
        assert value(correlated({"history": str(path)}), trade, method) == approx(expected, rel=1e-4)


def test_swaptions_give_back_the_correlation_that_priced_them():
    known = correlated({"decay": 0.3, "long_term": 0.4})
    market = correlated("swaptions", swaption_vols=swaption_vols(known, "black"))
    assert models(market)["lmm"]["swaption_max_error"] < 1e-5
    assert value(market, RATCHET) == approx(value(known, RATCHET), rel=2e-3)
    assert value(market, SWAPTION, "markov") == approx(value(known, SWAPTION, "markov"), rel=2e-3)


def test_swaptions_that_no_correlation_reaches_are_warned_of():
    vols = {"expiries": ["1Y"], "tenors": ["3Y"], "vols": [["30%"]]}
    assert "disagree" in record(correlated("swaptions", swaption_vols=vols), RATCHET)["warnings"]


@pytest.mark.parametrize("reversion", [-0.04, 0.0, 0.15])
def test_hull_white_is_recovered_from_caps_and_from_swaptions(reversion):
    known = grid_market(models={"hull_white": {"mean_reversion": reversion, "vol": "1%"}})
    years = ["1Y", "2Y", "3Y", "4Y"]
    caplets = [{"type": "cap", "index": "GRID", "start": year, "tenor": "1Y", "strike": "atm"} for year in years]
    for vols in (
        {"cap_vols": {"expiries": years, "vols": implied_vols(known, caplets, "hull-white").tolist()}},
        {"swaption_vols": swaption_vols(known, "hull-white")},
    ):
        found = models(grid_market(models={"hull_white": {}}, **vols))["hull_white"]
        assert (found["mean_reversion"], found["vol"]) == approx((reversion, 0.01), abs=1e-6)


def test_a_saved_market_gives_the_same_prices(tmp_path):
    market = grid_market(
        cap_vols={"expiries": ["1Y", "4Y"], "vols": ["22%", "19%"]},
        swaption_vols={"expiries": ["1Y"], "tenors": ["2Y", "3Y"], "vols": [["20%", "19%"]]},
        models={"lmm": {"correlation": "swaptions"}, "hull_white": {}, "ho_lee": {}, "square_root": {}},
    )
    capcli.calibrate(market, save=(saved := tmp_path / "saved.yaml"))
    for trade, method in ((RATCHET, None), (SWAPTION, "hull-white"), (SWAPTION, "ho-lee"), (SWAPTION, "markov")):
        assert value(saved, trade, method) == approx(value(market, trade, method), rel=1e-9)


@pytest.mark.parametrize(
    ("matrix", "words"),
    [([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "positive semi-definite"), ([[1, 0.5], [0.4, 1]], "symmetric")],
)
def test_an_invalid_matrix_is_refused(matrix, words):
    with pytest.raises(CapcliError, match=words):
        value(correlated({"matrix": matrix}), RATCHET)


@pytest.mark.parametrize(
    ("market", "words"),
    [
        (grid_market(models={"lmm": {"loadings": ["20%", "20%"]}}), "too few"),
        (correlated({"matrix": [[1, 0.5], [0.5, 1]]}), "has 2 rows"),
        (correlated("swaptions"), "swaption_vols"),
        (grid_market(), "cap_vols"),
        (grid_market(curves={"flat": "-1%"}, cap_vols={"vol": "20%"}), "shift"),
        (grid_market(curves={"flat": "-1%"}, models={"lmm": {"loadings": ["20%"] * 5}}), "shift"),
    ],
)
def test_a_market_that_cannot_carry_the_model_says_why(market, words):
    assert words in error(market, RATCHET)


@pytest.mark.parametrize("today", ["2026-08-28", "2026-08-30"])
def test_the_model_of_a_compounded_rate_calibrates_on_any_day(today):
    vols = {"tenors": ["1Y", "3Y"], "vols": ["15%", "18%"]}
    market = {"valuation_date": today, "curves": {"ZARONIA": {"flat": "7%"}}, "cap_vols": {"ZARONIA": vols}}
    assert capcli.calibrate(market)["models"]["ZARONIA"]["lmm"]["max_error"] < 1e-10
