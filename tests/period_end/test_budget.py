"""The interest budget. All the markets are made up."""

import random

import pytest

import capcli
from tests.helpers import grid_market
from tests.sample_markets import JIBAR, ZARONIA, transition_market


def budget_of(trades, market, **options):
    result = capcli.budget(trades, market=market, jobs=1, **options)
    assert not result["errors"]
    return next(iter(result["budget"].values()))


@pytest.mark.parametrize("seed", range(8))
def test_a_loan_with_its_matching_swap_costs_the_same_under_any_shift(seed):
    draw = random.Random(seed)
    terms = {"index": (JIBAR, ZARONIA)[seed % 2], "start": f"2026-0{draw.randint(1, 8)}-{draw.randint(10, 27)}"}
    terms |= {"tenor": "3Y", "frequency": "3M", "notional": sorted(draw.randint(1, 9) * 1e7 for _ in range(12))[::-1]}
    swap = terms | {"type": "swap", "strike": "7.5%", "fixed_frequency": "3M"}
    options = {"shift": f"{draw.randint(1, 400)}bp", "step": draw.choice(["1M", "3M", "6M"]), "to": "2028-06-30"}
    found = budget_of([terms | {"type": "loan", "spread": "2%"}, swap], transition_market(), **options)
    for step in (*found["steps"], found["total"]):
        assert [step["net_up"], step["net_down"]] == pytest.approx([step["net"]] * 2)
        assert [step["rate"], step["hedged"]] == pytest.approx([0.095, 1])


def test_a_cap_holds_the_cost_above_its_strike_and_shows_its_net_benefit():
    market = grid_market(cap_vols={"vol": "20%"}, fixings={"2018-01-15": "7%", "2019-01-15": "4%", "2020-01-15": "6%"})
    terms = {"index": "GRID", "notional": 1e6, "start": "2018-01-15", "tenor": "4Y"}
    cap = terms | {"type": "cap", "strike": "5%", "premium": 25_000, "trade_date": "2018-01-15"}
    found = budget_of([terms | {"type": "loan"}, cap], market, to="2022-01-15", step="1Y")
    forward = 0.05127109637602412
    figures = [[step[key] for key in ("interest", "net", "net_up", "net_down")] for step in found["steps"]]
    assert figures[0] == pytest.approx([-60_000, -50_000, -50_000, -50_000])
    assert figures[1] == pytest.approx([-1e6 * forward, -50_000, -50_000, -1e6 * (forward - 0.01)])
    to_come = 10_000 + 1e6 * (forward - 0.05)
    benefit = {"paid": 20_000, "to_come": to_come, "premiums": -25_000, "net_benefit": to_come - 5_000}
    assert found["benefit"] == pytest.approx(benefit | {"complete": True})


def test_steps_from_a_month_end_end_on_month_ends():
    loan = {"type": "loan", "notional": 1e8, "fixed_rate": "9%", "start": "2026-02-16", "tenor": "3Y"}
    steps = budget_of([loan], transition_market("2026-11-30"))["steps"]
    assert [step["end"] for step in steps] == ["2027-02-28", "2027-05-31", "2027-08-31", "2027-11-30"]
    assert [step["interest"] for step in steps] == pytest.approx([-9e6 * days / 365 for days in (90, 92, 92, 91)])


def test_what_an_expired_option_gave_is_unknown_and_not_nothing():
    option = {
        "type": "swaption",
        "notional": 1e8,
        "strike": "1%",
        "expiry": "2026-08-12",
        "tenor": "2Y",
        "premium": 3e6,
    }
    result = capcli.budget([option], market=transition_market())
    assert (result["trades"][0]["benefit"]["net_benefit"], result["budget"]["ZAR"]["benefit"]["complete"]) == (
        None,
        False,
    )
    assert "it expired on 2026-08-12" in result["warnings"][0]
