"""The movement between two markets. All the markets are made up."""

import random

import pytest

import capcli
from tests.helpers import grid_market, priced
from tests.net.products import EXAMPLES
from tests.sample_markets import JIBAR, ZARONIA, bumped, quote_slots, random_book, transition_market

PARTS = ("opening", "new_trades", "time", "rates", "vols")
TERMS = {"index": "GRID", "notional": 1e6, "trade_date": "2020-01-15", "start": "2021-01-15", "tenor": "3Y"}
PRODUCTS = {name: example.terms for name, example in EXAMPLES.items()} | {"loan": {"type": "loan", "cap_strike": 0.05}}
LOANS = [
    {"id": "term", "type": "loan", "notional": {"2026-02-16": 9e7, "2026-10-05": 4e7}, "floor_strike": "7%"},
    {"id": "overnight", "type": "loan", "notional": 5e7, "index": ZARONIA, "spread": "2%"},
    {"id": "fixed", "type": "loan", "notional": 5e7, "fixed_rate": "9%"},
]
LOANS = [loan | {"start": "2026-02-16", "tenor": "1Y"} for loan in LOANS]


def explained(trades, old, new, **options):
    result = capcli.explain(trades, since=old, market=new, jobs=1, **options)
    assert not result["errors"]
    return result["trades"]


def adds_up(record):
    return sum(record[key] for key in PARTS) - record["cash"] == pytest.approx(record["closing"], abs=1e-6)


def on_grid(today, rate, vol, fixing):
    vols, fixings = {"type": "normal", "vol": vol}, {"2021-01-15": fixing, "2022-01-15": fixing + 0.004}
    blocks = {"curves": {"flat": rate}, "cap_vols": vols, "swaption_vols": vols, "models": {"lmm": {"factors": 1}}}
    past = {day: rate for day, rate in fixings.items() if day < today}
    return grid_market(**blocks, **({"fixings": past} if past else {})) | {"valuation_date": today}


@pytest.mark.parametrize("today", ["2020-07-15", "2022-03-15"])
@pytest.mark.parametrize("name", PRODUCTS)
def test_every_product_adds_up_from_one_price_to_the_other(name, today):
    draw = random.Random(name + today)
    old, new = (
        on_grid(day, draw.uniform(0.04, 0.06), draw.uniform(0.007, 0.012), draw.uniform(0.045, 0.06))
        for day in ("2020-01-15", today)
    )
    trade = TERMS | PRODUCTS[name] | ({"exercised": []} if "chooser" in name else {})
    (found,) = explained([trade], old, new, paths=1024)
    assert adds_up(found)
    prices = [priced(market, trade, paths=1024)[0]["pv"] for market in (old, new)]
    assert [found["opening"], found["closing"], found["new_trades"]] == pytest.approx([*prices, 0])


@pytest.mark.parametrize("name", PRODUCTS)
def test_a_market_whose_forwards_come_true_moves_by_time_alone(name):
    old, new = (on_grid(day, 0.05, 0.009, 0.0) for day in ("2020-01-15", "2020-07-15"))
    (found,) = explained([TERMS | PRODUCTS[name]], old, new, paths=1024)
    assert [found["rates"], found["vols"], found["cash"]] == pytest.approx([0, 0, 0], abs=1e-4)


def dated_book(seed, index):
    """With no date that follows the valuation date."""
    book = random_book(seed, 18, "2026-06-30", index, 0.07)
    return [trade | {"trade_date": "2026-06-30"} for trade in book if trade["type"] != "swaption"]


@pytest.mark.parametrize("index", [JIBAR, ZARONIA])
def test_two_half_years_make_the_year(index):
    first, middle, last = map(transition_market, ("2026-06-30", "2026-12-31", "2027-06-30"))
    book = dated_book(1, index) + LOANS
    halves, year = (explained(book, first, middle), explained(book, middle, last)), explained(book, first, last)
    assert sum(bool(record["cash"]) for record in year) > len(book) / 3
    for before, after, whole in zip(*halves, year, strict=True):
        assert all(map(adds_up, (before, after, whole)))
        assert before["cash"] + after["cash"] == pytest.approx(whole["cash"], abs=1e-6)
        assert before["closing"] == pytest.approx(after["opening"])


def test_cash_is_what_cashflows_lists_between_the_dates():
    old, new, book = transition_market("2026-06-30"), transition_market("2027-03-31"), dated_book(2, JIBAR) + LOANS
    for found, flows in zip(explained(book, old, new), capcli.cashflows(book, market=new)["trades"], strict=True):
        paid = [(row["payment_date"], row["amount"]) for row in flows["periods"]]
        paid += [(row["date"], row["amount"]) for row in flows.get("principal", [])]
        assert found["cash"] == pytest.approx(sum(cash for day, cash in paid if "2026-06-30" < day <= "2027-03-31"))


def test_a_change_of_vols_alone_moves_that_part_alone():
    old, new, book = transition_market("2026-06-30"), transition_market("2026-12-31"), dated_book(3, ZARONIA)
    higher = bumped(new, {name: 2 for name in quote_slots(new) if " cap " in name})
    for before, after in zip(explained(book, old, new), explained(book, old, higher), strict=True):
        assert [after[key] for key in PARTS[:4]] == pytest.approx([before[key] for key in PARTS[:4]])
        assert after["vols"] - before["vols"] == pytest.approx(after["closing"] - before["closing"], abs=1e-6)


def test_a_new_trade_has_its_premium_and_value_under_new_trades():
    cap = {"type": "cap", "index": ZARONIA, "notional": 1e8, "strike": "7%", "tenor": "2Y", "trade_date": "2026-11-02"}
    (found,) = explained([cap | {"premium": 9e5}], transition_market("2026-06-30"), transition_market("2026-12-31"))
    assert [found[key] for key in (*PARTS, "cash")] == pytest.approx([0, found["closing"] - 9e5, 0, 0, 0, -9e5])


def warnings_of(trade, old, new):
    return capcli.explain([{"id": "a", "notional": 1e8} | trade], since=old, market=new, jobs=1)["warnings"]


def test_fixings_that_disagree_warn_only_the_trades_that_read_them():
    old, new = transition_market("2026-06-30"), transition_market("2026-12-31")
    new["fixings"][JIBAR]["2026-05-18"] += 0.01
    swap = {"type": "swap", "strike": "7%", "tenor": "2Y"}
    (warning,) = warnings_of(swap | {"start": "2026-02-16"}, old, new)
    assert "fixing of 2026-05-18" in warning
    assert "about 247," in warning  # 1% of 100m for 91 days, discounted.
    assert warnings_of(swap | {"start": "2026-03-16"}, old, new) == []


def test_prime_is_not_carried_from_one_market_to_the_other_in_silence():
    old, new = (transition_market(day) for day in ("2026-06-30", "2026-12-31"))
    for market in (old, new):
        market["curves"]["PRIME"] = {"base": ZARONIA, "spread": "3.5%"}
    old["fixings"]["PRIME"], loan = {"2025-11-21": "10.25%"}, {"type": "loan", "index": "PRIME", "tenor": "2Y"}
    (warning,) = warnings_of(loan | {"start": "2026-02-16"}, old, new)
    assert "taken to stay at 10.25%" in warning
    new["fixings"]["PRIME"] = {"2025-11-21": "10.25%", "2026-09-25": "10.5%"}
    assert warnings_of(loan | {"start": "2026-02-16"}, old, new) == []


def test_cash_from_before_a_trade_was_taken_over_is_named():
    swap = {"type": "swap", "strike": "7%", "start": "2026-02-16", "tenor": "2Y", "trade_date": "2026-10-01"}
    old, new = transition_market("2026-06-30"), transition_market("2026-12-31")
    (warning,) = warnings_of(swap, old, new)
    assert f"includes {1e8 * (new['fixings'][JIBAR]['2026-05-18'] - 0.07) * 91 / 365:,.2f} that fell due" in warning
