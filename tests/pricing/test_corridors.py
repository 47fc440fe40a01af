"""A corridor is two caps."""

from pytest import approx

import capcli
from tests.helpers import priced
from tests.sample_markets import rand_market, smile_vols

MARKET = rand_market(vols=smile_vols())
TERMS = {"notional": 1e8, "start": "2021-01-20", "tenor": "3Y"}


def test_its_price_and_greeks_are_those_of_two_caps():
    corridor, low, high = priced(
        MARKET,
        {"id": "corridor", "type": "corridor", "strike": "7%", "upper_strike": "8.5%"},
        {"id": "low", "type": "cap", "strike": "7%"},
        {"id": "high", "type": "cap", "strike": "8.5%"},
        defaults=TERMS,
        greeks=True,
    )
    assert corridor["pv"] == approx(low["pv"] - high["pv"])
    for name in ("delta", "gamma", "vega", "theta", "dv01"):
        assert corridor["greeks"][name] == approx(low["greeks"][name] - high["greeks"][name])
    assert corridor["payoff"] == {"upper_strike": 0.085}


def test_strikes_the_wrong_way_round_are_refused_alone():
    book = [
        TERMS | {"id": str(high), "type": "corridor", "strike": "atm", "upper_strike": high} for high in (0.06, 0.09)
    ]
    result = capcli.price(book, market=MARKET)
    assert [trade["id"] for trade in result["trades"]] == ["0.09"]
    assert "upper_strike is below" in result["errors"][0]["message"]
