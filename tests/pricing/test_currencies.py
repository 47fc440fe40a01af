"""A notional's currency sign must be its index's."""

import pytest

import capcli
from tests.helpers import pv

MARKET = {
    "valuation_date": "2016-08-24",
    "curves": {"JIBAR-3M": {"flat": "8%"}, "EURIBOR-6M": {"flat": "2%"}},
}
SWAP = {"type": "swap", "tenor": "2Y", "strike": "5%"}


@pytest.mark.parametrize(("index", "notional"), [("JIBAR", "R1m"), ("JIBAR", "1m ZAR"), ("EURIBOR-6M", "EUR 1m")])
def test_the_right_sign_changes_nothing(index, notional):
    trade = SWAP | {"index": index}
    assert pv(MARKET, trade | {"notional": notional}) == pv(MARKET, trade | {"notional": 1_000_000})


@pytest.mark.parametrize(("index", "notional"), [("JIBAR", "$1m"), ("JIBAR", "€1m"), ("EURIBOR-6M", "R1m")])
def test_another_currency_fails_the_trade(index, notional):
    result = capcli.price([SWAP | {"index": index, "notional": notional}], market=MARKET)
    assert not result["trades"]
    assert f"notional {notional} is not in" in result["errors"][0]["message"]
