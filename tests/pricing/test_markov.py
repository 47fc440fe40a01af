import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm

import capcli
from tests.helpers import grid_market
from tests.pricing.model_markets import SMILE, error, euro, rand, record, value, zaronia

EUROPEAN = {"type": "swaption", "expiry": "1Y", "tenor": "3Y", "strike": "8%"}
BERMUDAN = EUROPEAN | {"exercise": "bermudan"}
PROPERTY = settings(max_examples=12, deadline=None, derandomize=True, database=None)
STRIKES = st.floats(0.04, 0.12)
MARKETS = st.builds(
    lambda vols, reversion: rand(cap_vols=vols, models={"markov": {"mean_reversion": reversion}}),
    st.sampled_from([{"vol": "8%"}, {"vol": "40%"}, {"type": "normal", "vol": "120bp"}, SMILE]),
    st.sampled_from([-0.1, 0, 0.2]),
)


@PROPERTY
@given(MARKETS, STRIKES, st.sampled_from([("payer", "cap"), ("receiver", "floor")]))
def test_a_bermudan_lies_between_its_dearest_european_and_the_cap(market, strike, sides):
    terms = {"strike": strike, "side": sides[0]}
    found, european = record(market, BERMUDAN | terms), value(market, EUROPEAN | terms, "markov")
    cap = value(market, {"type": sides[1], "start": "1Y", "tenor": "3Y", "strike": strike}, "markov")
    assert european - 0.1 <= found["exercise"]["dearest_european"]["pv"] <= found["pv"] + 0.1 <= cap + 0.2
    assert value(market, BERMUDAN | terms | {"exercise_dates": ["1Y"]}) == approx(european, rel=1e-9)


@PROPERTY
@given(MARKETS, STRIKES, st.sampled_from(["cap", "floor"]), st.integers(1, 10))
def test_automatic_rights_are_worth_less_than_chosen_ones_and_those_less_than_the_cap(market, strike, side, rights):
    terms = {"tenor": "3Y", "strike": strike}
    cap = value(market, terms | {"type": side}, "markov")
    (automatic, chooser), whole = (
        [
            value(market, terms | {"type": f"flexi_{side}", "rights": count, "exercise": style}, "markov")
            for style in ("auto", "chooser")
        ]
        for count in (rights, 11 * rights)
    )
    assert -0.01 <= automatic <= chooser + 0.1 <= cap + 0.2
    assert whole == approx([cap, cap], rel=1e-9, abs=1e-6)


@PROPERTY
@given(MARKETS, STRIKES, st.sampled_from(["cap", "floor"]), st.sampled_from(["6M", "1Y"]))
def test_a_caption_at_no_price_is_the_cap(market, strike, side, expiry):
    terms = {"start": "1Y", "tenor": "2Y", "strike": strike}
    cap, option = value(market, terms | {"type": side}, "markov"), terms | {"type": f"{side}tion", "expiry": expiry}
    assert value(market, option | {"exercise_price": 0}) == approx(cap, rel=1e-5, abs=0.01)
    assert cap - 5000.01 <= value(market, option | {"exercise_price": 5000}) <= cap + 0.01


@pytest.mark.parametrize("method", ["markov", "monte-carlo"])
def test_a_caption_long_before_its_cap_pays_its_price_on_the_expiry(method):
    """With a normal vol rates move in parallel, so the caption is an integral over that one move."""
    market = grid_market(cap_vols={"type": "normal", "vol": "100bp"}, models={"lmm": {"factors": 1}})
    trade = {"type": "caption", "index": "GRID", "expiry": "2Y", "start": "6Y", "tenor": "1Y", "strike": "5%"}
    scores, vol = np.linspace(-7, 7, 2801), 0.01 * np.exp(-0.05)
    bonds = {year: np.exp(-0.05 * year - (size := vol * year * np.sqrt(2)) * scores - size**2 / 2) for year in (4, 5)}
    gain = bonds[4] / bonds[5] - 1.05
    caplet = 1e6 * bonds[5] * (gain * norm.cdf(gain / 0.02) + 0.02 * norm.pdf(gain / 0.02))
    by_hand = np.exp(-0.1) * np.maximum(caplet - 9000, 0) @ norm.pdf(scores) * 0.005
    assert value(market, trade | {"exercise_price": 9000}, method) == approx(by_hand, rel=0.01)


def two_factors(**correlation):
    return rand(models={"markov": {"factors": 2, "correlation": correlation}})


def test_two_factors_that_move_together_are_one():
    assert value(two_factors(decay=0), BERMUDAN) == approx(value(rand(), BERMUDAN), rel=1e-9)
    assert value(two_factors(decay=1e-5), BERMUDAN) == approx(value(rand(), BERMUDAN), rel=5e-4)


def test_two_factors_keep_the_caplets_and_cheapen_a_swaption():
    market, cap = two_factors(decay=0.5, long_term=0.2), {"type": "cap", "tenor": "3Y", "strike": "8%"}
    assert value(market, cap, "markov") == approx(value(market, cap), rel=5e-4)
    assert value(market, EUROPEAN, "markov") < 0.95 * value(rand(), EUROPEAN, "markov")


def test_two_factors_stay_under_500_mb():
    tracemalloc.start()
    try:
        value(two_factors(decay=0.1), BERMUDAN | {"tenor": "10Y"})
        assert tracemalloc.get_traced_memory()[1] < 350e6  # The rest is the interpreter's and its libraries'.
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("vols", [{"vol": "20%"}, SMILE], ids=["flat", "smile"])
@pytest.mark.parametrize("trade", [BERMUDAN, {"type": "flexi_cap", "tenor": "2Y", "rights": 3}])
def test_greeks_are_smooth_as_the_strike_moves(vols, trade):
    strikes = np.linspace(0.082, 0.084, 6).tolist()
    found = [record(rand(cap_vols=vols), trade | {"strike": one}, "markov", greeks=True)["greeks"] for one in strikes]
    for name, tolerance in {"delta": 1e-3, "vega": 1e-3, "dv01": 1e-3, "gamma": 1e-2}.items():
        line = np.array([greeks[name] for greeks in found])
        assert np.abs(np.diff(line, 3)).max() < tolerance * np.abs(line).max(), name


def test_the_exercise_boundary_and_probabilities():
    found = record(rand(), BERMUDAN)["exercise"]["dates"]
    boundaries = [date["boundary"] for date in found]
    assert boundaries == sorted(boundaries, reverse=True)
    assert boundaries[-1] == approx(0.08, abs=1e-5)
    # Exercise brings the annuity, so the chance of it is the price's slope to the strike.
    low, high = (value(rand(), EUROPEAN | {"strike": 0.08 + move}, "markov") for move in (-1e-5, 1e-5))
    swaps = [value(rand(), {"type": "swap", "start": "1Y", "tenor": "3Y", "strike": one}) for one in (0.07999, 0.08001)]
    (only,) = record(rand(), BERMUDAN | {"exercise_dates": ["1Y"]})["exercise"]["dates"]
    assert only["probability"] == approx((low - high) / (swaps[0] - swaps[1]), abs=1e-4)
    assert only["probability"] < sum(date["probability"] for date in found) < 1


def test_a_bermudan_between_dates_is_the_one_on_the_dates_left():
    seasoned = BERMUDAN | {"expiry": "2016-01-15"}
    rest = BERMUDAN | {"expiry": "2016-10-17", "start": "2016-10-15", "tenor": "27M"}
    assert value(rand(), seasoned) == approx(value(rand(), rest), rel=1e-9)


@pytest.mark.parametrize("expiry", ["2027-03-11", "2027-04-13", "2028-03-14"])
def test_a_window_that_opens_before_the_exercise_date_loses_no_variance(expiry):
    models = {"hull_white": {"mean_reversion": 0, "vol": "1.2%"}, "lmm": {"factors": 1}}
    market = zaronia("2027-03-10", "linear", cap_vols={"type": "normal", "vol": "122bp"}, models=models)
    trade = EUROPEAN | {"expiry": expiry, "strike": "atm"}
    exact = value(market, trade, "hull-white")
    once = trade | {"exercise": "bermudan", "exercise_dates": [expiry]}
    assert value(market, once, "hull-white") == approx(exact, rel=3e-3)
    for method in ("black", "markov", "monte-carlo"):
        assert value(market, trade, method, paths=4096) == approx(exact, rel=0.01), method


def test_an_exercise_date_just_after_a_fixing_loses_no_variance():
    market = euro(models={"hull_white": {"mean_reversion": 0.05, "vol": "1%"}})
    trade = EUROPEAN | {"index": "EURIBOR-6M", "expiry": "2019-04-17", "start": "2019-04-17", "tenor": "10Y"}
    once = trade | {"strike": "atm", "exercise": "bermudan", "exercise_dates": ["2019-04-17"]}
    assert value(market, once, "hull-white") == approx(value(market, trade | {"strike": "atm"}, "hull-white"), rel=3e-3)


def test_a_bermudan_whose_dates_have_passed_is_worth_nothing_and_says_so():
    found = record(rand(), BERMUDAN | {"expiry": "2016-01-15", "exercise_dates": ["2016-01-15", "2016-04-15"]})
    assert found["pv"] == 0
    assert "passed" in found["warnings"]


def test_an_exercise_date_after_the_last_period_is_refused():
    assert "Remove it" in error(rand(), BERMUDAN | {"exercise_dates": ["1Y", "6Y"]})


def test_a_surface_with_one_strike_is_flat():
    market = rand(cap_vols={"expiries": ["1Y", "5Y"], "strikes": ["7%"], "vols": [["20%"], ["20%"]]})
    assert value(market, BERMUDAN) == approx(value(rand(), BERMUDAN), rel=1e-12)


def test_thirty_years_at_thirty_percent_are_right_or_warned_of():
    trade = {"type": "swaption", "index": "GRID", "expiry": "10Y", "tenor": "20Y", "strike": "5%"}
    market = grid_market(cap_vols={"vol": "30%"})
    payer, receiver = (record(market, trade | {"side": side}, "markov") for side in ("payer", "receiver"))
    swap = value(market, {"type": "swap", "index": "GRID", "start": "10Y", "tenor": "20Y", "strike": "5%"})
    assert payer["pv"] - receiver["pv"] == approx(swap, rel=1e-5)
    assert "may be too low" not in payer["warnings"] and "the models part" in payer["warnings"]
    assert "may be too low" in record(grid_market("3M", cap_vols={"vol": "30%"}), trade, "markov")["warnings"]


def test_mean_reversion_is_recovered_from_swaptions():
    trade = {"type": "swaption", "index": "GRID", "expiry": "2Y", "tenor": "4Y", "strike": "atm"}
    known = grid_market(cap_vols={"vol": "20%"}, models={"markov": {"mean_reversion": 0.08}})
    marked = trade | {"id": "it", "notional": "1m", "marks": {"model": value(known, trade, "markov")}}
    implied = capcli.implied({"trades": [marked]}, market=grid_market(swaption_vols={"vol": "20%"}))
    vols = {"vol": implied["trades"][0]["marks"]["model"]["black_vol"]}
    market = known | grid_market(swaption_vols=vols, models={"markov": {"mean_reversion": "swaptions"}})
    assert record(market, trade, "markov")["model"]["mean_reversion"] == approx(0.08, abs=1e-4)


@pytest.mark.parametrize("kind", [{}, {"shift": "2%"}, {"smile": "sabr"}, {"type": "normal"}])
def test_a_smile_is_given_back(kind):
    vols = (np.array(SMILE["vols"]) * (0.07 if "type" in kind else 1)).tolist()
    market, gaps = rand(cap_vols=SMILE | kind | {"vols": vols}), []
    for strike in SMILE["strikes"]:
        trade = {"type": "cap", "start": "1Y", "tenor": "2Y", "strike": strike}
        black = record(market, trade, greeks=True)
        gaps.append(abs(value(market, trade, "markov") - black["pv"]) / black["greeks"]["vega"])
    assert np.median(gaps) < 0.002
    assert max(gaps) < 0.01


def test_arbitrage_is_named_repaired_and_warned_of():
    spiked = {"expiries": ["2Y"], "strikes": ["6%", "7%", "8%", "9%", "10%"], "vols": [[0.2, 0.2, 0.26, 0.2, 0.2]]}
    market = rand(cap_vols=spiked)
    smile = capcli.calibrate(market)["cap_vols"]["JIBAR-3M"]["smile"]
    (found,) = smile["arbitrage"]
    assert found["quote"].endswith("8%")
    assert -6 < found["gap_points"] < -1
    caplets = [
        record(market, {"type": "cap", "start": "2Y", "tenor": "3M", "strike": strike}, "markov")
        for strike in spiked["strikes"]
    ]
    assert (np.diff([one["pv"] for one in caplets], 2) > 0).all()
    assert ["hold arbitrage" in one["warnings"] for one in caplets] == [False, True, True, True, False]  # Under 0.3%.
