"""Premiums, against their amounts discounted by hand on a flat curve."""

import math

import pytest

import capcli
from tests.helpers import grid_market, priced

RATE = 0.05
MARKET = grid_market(
    curves={"flat": RATE, "compounding": "continuous"}, cap_vols={"vol": "20%"}, swaption_vols={"vol": "20%"}
)
HEAD = {"id": "a", "index": "GRID", "notional": 1e6, "start": "2021-01-15", "tenor": "3Y"}
CAP = HEAD | {"type": "cap", "strike": "5%"}
INSTALMENTS = {"2019-01-15": 9000, "2021-01-15": 4000, "2022-01-15": 6000}
DUE = 4000 * math.exp(-RATE) + 6000 * math.exp(-2 * RATE)
PRODUCTS = [
    CAP,
    CAP | {"type": "swap"},
    CAP | {"type": "swaption", "expiry": "1Y"},
    CAP | {"type": "swaption", "expiry": "1Y", "exercise": "bermudan"},
    CAP | {"type": "cancellable_swap"},
    CAP | {"type": "flexi_cap", "rights": 2},
    HEAD | {"type": "ratchet_cap"},
    CAP | {"type": "caption", "expiry": "1Y", "exercise_price": 10000},
]


def run(command, *trades, **options):
    result = getattr(capcli, command)({"trades": list(trades)}, market=MARKET, jobs=1, **options)
    assert not result["errors"], result["errors"]
    return result


@pytest.mark.parametrize("trade", PRODUCTS, ids=lambda trade: trade["type"])
@pytest.mark.parametrize(("position", "sign"), [("long", -1), ("short", 1)])
def test_a_pv_holds_the_premiums_still_due(trade, position, sign):
    trade = trade | {"position": position}
    free, paid = priced(MARKET, trade, trade | {"id": "b", "premium": INSTALMENTS}, paths=1024)
    assert (free["premium_pv"], paid["premium_pv"]) == pytest.approx((0, sign * DUE))
    assert paid["pv"] - free["pv"] == pytest.approx(sign * DUE)


def test_a_periodic_premium_skips_an_excluded_first_period():
    (cap,) = priced(MARKET, CAP | {"start": "spot", "premium": 1000, "premium_timing": "periodic"})
    assert cap["premium_pv"] == pytest.approx(-1000 * (math.exp(-2 * RATE) + math.exp(-3 * RATE)))


@pytest.mark.parametrize(("dealt", "days"), [(None, None), ("2020-01-13", None), ("2020-01-14", 1), ("2020-01-15", 2)])
def test_a_bare_premium_is_due_two_days_after_the_deal(dealt, days):
    (cap,) = priced(MARKET, CAP | {"premium": 1000, "trade_date": dealt})
    assert cap["premium_pv"] == pytest.approx(-1000 * math.exp(-RATE * days / 360) if days else 0, rel=1e-6)


def test_an_expired_option_still_owes_its_premium():
    expired = CAP | {"type": "swaption", "expiry": "2019-06-15", "start": "2021-01-15", "premium": INSTALMENTS}
    assert priced(MARKET, expired, greeks=True)[0]["pv"] == pytest.approx(-DUE)


@pytest.mark.parametrize("method", ["black", "markov"])
def test_greeks_risk_and_scenarios_hold_the_premiums(method):
    trades = CAP, CAP | {"id": "b", "premium": INSTALMENTS}
    duration = 4000 * math.exp(-RATE) + 2 * 6000 * math.exp(-2 * RATE)
    free, paid = (trade["greeks"] for trade in priced(MARKET, *trades, greeks=True, method=method))
    assert paid["dv01"] - free["dv01"] == pytest.approx(duration * 1e-4, rel=2e-4)
    assert paid["theta"] - free["theta"] == pytest.approx(-DUE * math.expm1(RATE / 360), rel=0.03)
    assert (paid["delta"], paid["vega"]) == (free["delta"], free["vega"])
    free, paid = run("risk", *trades, method=method)["trades"]
    assert sum(paid["delta"].values()) - sum(free["delta"].values()) == pytest.approx(duration * 1e-4)
    assert paid["pv"] - free["pv"] == pytest.approx(-DUE)
    shocks = {"scenarios": [{"name": "up", "rates": "100bp"}]}
    free, paid = (run("scenarios", one, shocks=shocks, method=method)["scenarios"][0]["pnl"]["USD"] for one in trades)
    assert paid - free == pytest.approx(DUE - 4000 * math.exp(-0.06) - 6000 * math.exp(-0.12))


def test_implied_takes_the_premiums_out_of_a_total_alone():
    (cap,) = priced(MARKET, CAP | {"premium": INSTALMENTS}, periods=True)
    marks = {"total": cap["pv"], "caplets": [period["pv"] for period in cap["periods"]]}
    found = run("implied", CAP | {"premium": INSTALMENTS, "marks": marks})["trades"][0]["marks"]
    assert [found[name]["black_vol"] for name in marks] == pytest.approx([0.2, 0.2])


def test_a_zero_cost_strike_leaves_the_premium_out():
    collar = HEAD | {"type": "collar", "cap_strike": "6%", "floor_strike": "zero-cost", "premium": INSTALMENTS}
    assert priced(MARKET, collar)[0]["pv"] == pytest.approx(-DUE)


def test_cashflows_list_them():
    premiums = run("cashflows", CAP | {"premium": INSTALMENTS})["trades"][0]["premiums"]
    assert [tuple(premium.values()) for premium in premiums] == [
        ("2019-01-15", -9000, "paid"),
        ("2021-01-15", -4000, "fixed"),
        ("2022-01-15", -6000, "fixed"),
    ]
