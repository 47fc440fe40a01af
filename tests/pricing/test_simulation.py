import re

import numpy as np
import pytest
from pytest import approx

import capcli
from capcli.errors import CapcliError
from capcli.render.table import settings_line
from tests.helpers import grid_market, priced
from tests.pricing.model_markets import SMILE, error, rand, record, value, zaronia

ONE_FACTOR = {"lmm": {"factors": 1}}
STICKY = {"type": "sticky_cap", "notional": "1m", "tenor": "2Y", "spread": "10bp"}
CAP = {"type": "cap", "index": "GRID", "tenor": "10Y", "strike": "5%"}


@pytest.mark.parametrize("measure", ["spot", "terminal"])
@pytest.mark.parametrize("terms", [{}, {"type": "swap", "strike": "-40%"}], ids=["caplets", "bonds"])
def test_each_period_gives_back_the_curve_and_its_vol(measure, terms):
    market = grid_market(cap_vols={"vol": "20%"}, models={"lmm": {"measure": measure}})
    black, found = (record(market, CAP | terms, name, periods=True)["periods"] for name in ("black", "monte-carlo"))
    assert [row["pv"] for row in found] == approx([row["pv"] for row in black], rel=2e-4 if terms else 2e-3)


@pytest.mark.parametrize("antithetic", [False, True])
def test_the_standard_error_is_the_spread_across_seeds(antithetic):
    market, trade = grid_market(cap_vols={"vol": "20%"}), STICKY | {"index": "GRID", "tenor": "5Y"}
    found = [record(market, trade, paths=512, seed=seed, antithetic=antithetic) for seed in range(160)]
    stated = np.sqrt(np.mean([one["std_error"] ** 2 for one in found]))
    assert np.std([one["pv"] for one in found], ddof=1) == approx(stated, rel=0.2)


def test_a_price_depends_on_the_seed_and_not_on_the_jobs_or_the_book():
    alone = value(rand(), STICKY, paths=4096, seed=7)
    book = [STICKY | {"id": "longer", "tenor": "3Y"}, STICKY | {"id": "it"}]
    assert priced(rand(), *book, paths=4096, seed=7)[1]["pv"] == alone
    assert value(rand(), STICKY, paths=4096, seed=7, jobs=2) == alone
    assert value(rand(), STICKY, paths=4096, seed=8) != alone


def test_a_tolerance_adds_paths_until_it_is_met():
    found = record(rand(), STICKY, paths=256, tolerance="0.05%")
    assert found["std_error"] <= 5e-4 * found["pv"]
    assert found["model"]["paths"] > 256


@pytest.mark.parametrize("options", [{"antithetic": True}, {"steps": 3}])
def test_other_draws_and_steps_give_the_same_price(options):
    usual, found = record(rand(), STICKY), record(rand(), STICKY, paths=16_384, **options)
    assert found["pv"] != usual["pv"]
    assert found["pv"] == approx(usual["pv"], abs=4 * found["std_error"])


@pytest.mark.parametrize("paths", [0, 3, "1e15", "many"])
def test_absurd_paths_are_refused(paths):
    with pytest.raises(CapcliError, match="--paths"):
        capcli.price({"trades": [STICKY]}, market=rand(), paths=paths)


def test_a_smile_that_the_model_lacks_is_warned_of():
    cap = {"type": "cap", "tenor": "2Y", "strike": "13%"}
    assert "misses the smile" in record(rand(cap_vols=SMILE), cap, "monte-carlo", paths=8192)["warnings"]
    assert not record(rand(), cap, "monte-carlo", paths=8192)["warnings"]
    assert "needs more --paths" in record(rand(), cap, "monte-carlo", paths=128)["warnings"]


def test_thirty_years_at_thirty_percent_are_right_or_warned_of():
    markets = [grid_market(cap_vols={"vol": "30%"}, models={"lmm": {"measure": one}}) for one in ("spot", "terminal")]
    trade = CAP | {"tenor": "30Y"}
    assert value(markets[0], trade, "monte-carlo", paths=16_384) == approx(value(markets[0], trade), rel=3e-3)
    assert "measure: spot" in record(markets[1], trade, "monte-carlo", paths=128)["warnings"]


@pytest.mark.parametrize(
    "terms", [{"type": "swaption", "expiry": "1Y", "exercise": "bermudan"}, {"exercise": "chooser", "rights": 4}]
)
def test_regression_gives_a_lower_bound_close_to_the_lattice(terms):
    market, trade = rand(models=ONE_FACTOR), {"type": "flexi_cap", "tenor": "3Y", "strike": "8%"} | terms
    found, lattice = record(market, trade, "monte-carlo", paths=32_768), value(market, trade)
    assert 0.993 * lattice < found["pv"] < lattice + 4 * found["std_error"]
    assert "lower bound" in found["warnings"]


@pytest.mark.parametrize(
    ("terms", "side"),
    [
        ({"type": "swaption", "expiry": "1Y", "exercise": "bermudan", "position": "short"}, "upper"),
        ({"type": "flexi_cap", "exercise": "chooser", "rights": 4, "position": "short"}, "upper"),
        ({"type": "cancellable_swap", "cancel_by": "counterparty"}, "upper"),
        ({"type": "cancellable_swap"}, "lower"),
    ],
)
def test_the_counterpartys_right_makes_the_pv_an_upper_bound(terms, side):
    found = record(rand(), {"tenor": "2Y", "strike": "8%"} | terms, "monte-carlo", paths=1024)
    assert (found["model"]["bound"], found["model"]["pv_bound"]) == ("lower", side)
    for words in (found["warnings"], settings_line(found["model"])):
        assert re.findall("lower|upper", words) == [side]


def test_an_automatic_flexi_has_steady_greeks():
    market, trade = rand(models=ONE_FACTOR), {"type": "flexi_cap", "tenor": "3Y", "strike": "8%", "rights": 4}
    found, lattice = (record(market, trade, method, greeks=True) for method in (None, "markov"))
    assert found["pv"] == approx(lattice["pv"], rel=4e-3)
    for name, tolerance in {"delta": 0.03, "vega": 0.02, "dv01": 0.04, "theta": 0.2}.items():
        assert found["greeks"][name] == approx(lattice["greeks"][name], rel=tolerance)


COMPOUNDED = [("2026-12-21", "linear", "JIBAR-3M"), ("2027-03-10", "linear", "ZARONIA")]
RUNNING = {"start": "2026-07-20", "type": "flexi_cap"}


@pytest.mark.parametrize(("today", "decay", "index"), COMPOUNDED)
@pytest.mark.parametrize(
    "terms",
    [
        RUNNING | {"rights": 4, "exercise": "chooser", "rights_used": 1},
        {"type": "caption", "start": "1Y", "expiry": "1Y", "exercise_price": 20_000},
        {"type": "swaption", "expiry": "1Y"},
        {"type": "swaption", "expiry": "1Y", "exercise": "bermudan"},
    ],
    ids=["chooser", "caption", "european", "bermudan"],
)
def test_the_lattice_and_one_factor_agree_on_compounded_rates(today, decay, index, terms):
    market, trade = zaronia(today, decay, models=ONE_FACTOR), {"index": index, "tenor": "3Y", "strike": "7%"} | terms
    assert value(market, trade, "monte-carlo", paths=32_768) == approx(value(market, trade, "markov"), rel=7e-3)


def test_automatic_rights_on_compounded_rates_are_warned_of_on_the_lattice():
    trade = RUNNING | {"index": "ZARONIA", "tenor": "3Y", "strike": "7%", "rights": 4}
    market = zaronia(decay="linear", models=ONE_FACTOR)
    found = record(market, trade, "markov")
    assert 1 < found["pv"] / value(market, trade) < 1.14 and "Use monte-carlo" in found["warnings"]


def test_a_seasoned_chooser_must_say_what_it_has_used():
    trade = {"type": "flexi_cap", "exercise": "chooser", "start": "2015-10-15", "tenor": "2Y", "strike": "6.5%"}
    assert "rights_used" in error(rand(), trade | {"rights": 3})
    used = value(rand(), trade | {"rights": 3, "rights_used": 1})
    assert (
        used
        == value(rand(), trade | {"rights": 2, "rights_used": 0})
        < value(rand(), trade | {"rights": 3, "rights_used": 0})
    )
