"""`implied` on marks that fix no vol, and on marks by period."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx

import capcli
from capcli.cli.main import main
from tests.consistency.dealer import bachelier, black
from tests.helpers import grid_market, pv
from tests.pricing.model_markets import rand, record, value

MARKET = grid_market(cap_vols={"vol": "20%"})
TERMS = {"id": "it", "index": "GRID", "notional": 1e6, "start": "1Y", "tenor": "3Y"}
FORWARD, TIMES = np.expm1(0.05), np.arange(1, 4)
WEIGHTS = 1e6 * np.exp(-0.05 * (TIMES + 1))


def implied(trade, mark, market=MARKET, **options):
    result = capcli.implied([TERMS | trade | {"marks": {"bank": mark}}], market=market, **options)
    assert not result["errors"], result["errors"]
    return result["trades"][0]["marks"]["bank"]


@pytest.mark.parametrize(
    ("strike", "mark", "words"),
    [(0.08, 0, "zero"), (0.03, round(float(WEIGHTS.sum() * (FORWARD - 0.03)), 2), "intrinsic")],
)
def test_a_mark_with_no_time_value_has_a_note_and_no_vol(strike, mark, words):
    trades = {"market": MARKET, "trades": [TERMS | {"type": "cap", "strike": strike, "marks": {"bank": mark}}]}
    result = CliRunner().invoke(main, ["implied", "-", "--format", "json"], input=json.dumps(trades))
    found = json.loads(result.stdout)["trades"][0]["marks"]["bank"]
    assert (result.exit_code, found["black_vol"], found["normal_vol"]) == (0, None, None)
    assert words in found["note"]


def test_a_little_time_value_fixes_a_vol():
    mark = float(WEIGHTS @ black(FORWARD, 0.03, 0.08 * np.sqrt(TIMES)))
    assert 0.02 < mark - WEIGHTS.sum() * (FORWARD - 0.03) < 1
    assert implied({"type": "cap", "strike": 0.03}, mark)["black_vol"] == approx(0.08, rel=1e-6)


def test_a_floor_at_zero_has_a_normal_vol_alone():
    mark = float(WEIGHTS @ bachelier(FORWARD, 0.0, 0.015 * np.sqrt(TIMES), -1))
    found = implied({"type": "floor", "strike": 0}, mark, grid_market(cap_vols={"type": "normal", "vol": "100bp"}))
    assert (found["normal_vol"], found["black_vol"]) == (approx(0.015), None)
    assert "normal" not in found["note"]


@pytest.mark.parametrize(
    ("key", "formula", "vols"),
    [("black_vol", black, [0.15, 0.25, 0.2]), ("normal_vol", bachelier, [0.008, 0.012, 0.01])],
)
def test_each_period_has_its_own_vol(key, formula, vols):
    marks = (WEIGHTS * formula(FORWARD, 0.055, vols * np.sqrt(TIMES))).tolist()
    cap = {"type": "cap", "strike": 0.055}
    found = implied(cap, marks, periods=True)
    assert [period[key] for period in found["periods"]] == approx(vols)
    assert WEIGHTS @ formula(FORWARD, 0.055, found[key] * np.sqrt(TIMES)) == approx(sum(marks))
    with_a_zero = implied(cap, [0, *marks[1:]], periods=True)["periods"]
    assert [period[key] for period in with_a_zero] == [None, approx(vols[1]), approx(vols[2])]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_sold_knock_out_may_be_marked_without_its_sign(sign):
    trade = {"type": "cap", "strike": 0.055, "knock_out": 0.09}
    mark = pv(grid_market(cap_vols={"vol": "8%"}), TERMS | trade)
    assert implied(trade | {"position": "short"}, sign * mark)["black_vol"] == approx(0.08)


MATRIX = {"expiries": ["1Y", "2Y", "5Y"], "tenors": ["1Y", "5Y"], "vols": [[0.19, 0.16], [0.18, 0.155], [0.17, 0.145]]}


@pytest.mark.parametrize(
    "terms",
    [{"type": "swaption", "exercise": "bermudan", "expiry": "2Y"}, {"type": "cancellable_swap", "start": "1Y"}],
)
def test_a_co_terminal_trade_keeps_the_markets_mean_reversion(terms):
    trade = terms | {"index": "JIBAR-3M", "tenor": "3Y", "side": "payer", "strike": 0.085}
    market = rand(swaption_vols=MATRIX, models={"hull_white": {"fit": "swaptions"}})
    held = {"hull_white": {"mean_reversion": record(market, trade)["model"]["mean_reversion"]}}
    mark = value(rand(swaption_vols={"vol": 0.21}, models=held), trade)
    result = capcli.implied([trade | {"id": "it", "notional": 1e6, "marks": {"bank": mark}}], market=market, jobs=1)
    assert result["trades"][0]["marks"]["bank"]["black_vol"] == approx(0.21, rel=1e-6)


def test_markov_keeps_its_fitted_mean_reversion():
    trade = {"type": "swaption", "exercise": "bermudan", "expiry": "1Y", "tenor": "1Y", "strike": 0.08}
    market = rand(swaption_vols=MATRIX, models={"markov": {"mean_reversion": "swaptions"}})
    marked = trade | {"id": "it", "notional": 1e6, "marks": {"bank": value(market, trade)}}
    found = capcli.implied([marked], market=market, jobs=1)["trades"][0]
    assert (found["method"], found["marks"]["bank"]["black_vol"]) == ("markov", approx(0.2, rel=1e-6))


def test_hull_white_can_be_fitted_to_swaptions_with_no_vol():
    """Their swaps are then worth zero but for rounding, in every state."""
    market = rand(curves={"flat": 0.08}, swaption_vols={"type": "normal", "vol": 0}, cap_vols=None)
    trade = {"type": "swaption", "expiry": "2Y", "tenor": "5Y", "strike": 0.085}
    assert value(market, trade, "hull-white") == approx(0, abs=0.01)
