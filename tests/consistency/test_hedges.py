"""Booking what `risk --hedge` offers flattens the delta."""

import pytest

import capcli
from tests.sample_markets import EURIBOR, JIBAR, euribor_quotes, jibar_quotes

TODAY = "2021-06-15"
BOOK = [
    {"id": "fra", "type": "fra", "start": "2021-07-15", "tenor": "6M", "strike": "atm", "notional": 5e8},
    {"id": "swap", "type": "swap", "start": "2021-07-06", "tenor": "4Y", "strike": "atm", "notional": 1e8},
    {"id": "cap", "type": "cap", "start": "2021-08-03", "tenor": "2Y", "strike": "atm", "notional": 1e8},
]


def market(index, fixed):
    curve = jibar_quotes() if index == JIBAR else euribor_quotes()
    fixings = {"fixings": {index: {TODAY: curve["quotes"][0]["rate"]}}} if fixed else {}
    return {"valuation_date": TODAY, "curves": {index: curve}, "cap_vols": {index: {"vol": "20%"}}} | fixings


def ladder(trades, on, **options):
    result = capcli.risk(trades, market=on, jobs=1, **options)
    assert not result["errors"], result["errors"]
    (total,) = result["totals"].values()
    return total["delta"], [hedge for hedges in result.get("hedge", {}).values() for hedge in hedges]


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("index", [JIBAR, EURIBOR])
def test_the_hedges_flatten_every_bucket(index, fixed):
    trades, on = [trade | {"index": index} for trade in BOOK], market(index, fixed)
    before, hedges = ladder(trades, on, hedge=True)
    after, _ = ladder(trades + [hedge["trade"] for hedge in hedges], on)
    largest = max(map(abs, before.values()))
    assert abs(next(delta for quote, delta in before.items() if "deposit" in quote)) > 0.05 * largest
    assert max(map(abs, after.values())) < 1e-3 * largest


def test_tiny_notionals_are_left_out():
    swap = {"type": "swap", "tenor": "5Y", "strike": "7.601%", "notional": 1e8}
    delta, hedges = ladder([swap], market(JIBAR, fixed=False), hedge=True)
    assert sum(abs(risk) > 1e-3 for risk in delta.values()) > 1
    assert [(hedge["quote"], hedge["side"]) for hedge in hedges] == [("JIBAR-3M swap 5Y", "receiver")]
