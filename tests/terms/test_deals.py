"""Deals as their confirmations have them: what is assumed, shown and warned of."""

import random

import pytest

import capcli
from tests.helpers import priced

CURVES = {name: {"flat": "7%"} for name in ("JIBAR-3M", "ZARONIA", "EURIBOR-3M")}
VOLS = {name: {"vol": "20%"} for name in CURVES}
MARKET = {"valuation_date": "2026-06-15", "curves": CURVES, "cap_vols": VOLS, "swaption_vols": VOLS}
SWAP = {"id": "a", "type": "swap", "index": "JIBAR-3M", "notional": 1e8, "strike": "7%", "start": "2026-08-05"}


def run(command, *trades, market=MARKET):
    return getattr(capcli, command)({"trades": list(trades)}, market=market, jobs=1)


def flows(trade, **options):
    return run("cashflows", trade, **options)["trades"][0]["periods"]


def test_an_adjusted_end_rolls_from_the_start():
    assert flows(SWAP | {"end": "2028-08-07"}) == flows(SWAP | {"tenor": "2Y"})


def test_tenors_count_from_the_trade_date():
    trade = SWAP | {"type": "swaption", "start": None, "tenor": "2Y", "expiry": "1Y", "trade_date": "2026-02-03"}
    assert priced(MARKET, trade)[0]["terms"]["start"] == "2027-02-03"


@pytest.mark.parametrize("command", ["price", "risk", "cashflows", "compare", "implied", "transition"])
def test_a_later_deal_is_left_out_and_the_others_keep_their_tags(command):
    tags = {"counterparty": "Bank A", "book": "01/02/2026", "labels": {"fund": "B"}}
    trade = SWAP | {"tenor": "3M"}
    result = run(command, trade | {"trade_date": "2026-06-16"}, trade | tags | {"id": "b"})
    assert [{name: found[name] for name in tags} for found in result["trades"]] == [tags]
    assert "dealt on 2026-06-16" in result["warnings"][0]


def test_price_shows_the_terms_that_it_assumed():
    (trade,) = priced(MARKET, SWAP | {"index": "zaronia", "tenor": "2Y", "notional": [5e6, 2e6]})
    dates = {"start": "2026-08-05", "end": "2028-08-07", "frequency": "12M"}
    assert trade["terms"] == {"index": "ZARONIA", "notional": 5e6, "position": "long", "side": "payer"} | dates


@pytest.mark.parametrize(
    "terms", [{}, {"day_count": "ACT/360"}, {"index": "EURIBOR-3M"}, {"index": "ZARONIA", "frequency": "6M"}]
)
def test_each_amount_follows_from_its_row(terms):
    for row in flows(SWAP | {"tenor": "2Y", "spread": "15bp"} | terms):
        floating = 0 if row["leg"] == "fixed" else (row["rate"] + row["spread"]) * row["accrual"]
        fixed = (row["strike"] or 0) * row.get("fixed_accrual", row["accrual"])
        assert row["amount"] == pytest.approx(row["notional"] * (floating - fixed))


def test_cashflows_number_periods_as_price_does_and_mark_those_at_risk():
    trade = SWAP | {"type": "cancellable_swap", "start": "2026-02-05", "tenor": "1Y"}
    rows = flows(trade, market=MARKET | {"fixings": {"JIBAR-3M": {"2026-02-05": "7%", "2026-05-05": "7%"}}})
    assert [(row["number"], row["conditional"]) for row in rows] == [(None, False), (1, False), (2, True), (3, True)]


def test_own_dates_give_a_longer_fixed_leg_every_fourth():
    dates = [f"{year}-{month:02}-{10 + month}" for year in (2027, 2028) for month in (1, 4, 7, 10)] + ["2029-01-11"]
    rows = flows(SWAP | {"index": "EURIBOR-3M", "start": None, "dates": dates})
    assert [row["end"] for row in rows if row["leg"] == "fixed"] == ["2028-01-11", "2029-01-11"]


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"end": "2027-08-10"}, "5 days over whole periods"),
        ({"end": "2027-08-10", "stub": "long-first"}, None),
        ({"index": None, "start": "2027-02-05", "tenor": "1Y"}, "names no `index`"),
        ({"start": "2027-02-05", "tenor": "1Y"}, None),
        ({"index": "ZARONIA", "tenor": "1Y", "payment_lag": -1}, "before the fixing"),
        ({"index": "ZARONIA", "tenor": "1Y", "payment_lag": -1, "lookback": 2}, None),
    ],
)
def test_doubtful_terms_warn(terms, words):
    warnings = run("price", SWAP | terms)["warnings"]
    assert [words in warning for warning in warnings] == ([True] if words else [])


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"end": "2027-08-20", "roll": 5}, "The nearest are 2027-08-05 and 2027-09-05"),
        ({"tenor": "1Y", "calendar": "ZA+JP"}, "holidays: {NAME"),
        ({"dates": ["2026-08-05", "2026-11-05"]}, "both `dates` and `start`"),
        ({"start": None, "dates": ["2026-11-05", "2026-08-05"]}, "not after"),
    ],
)
def test_terms_that_do_not_fit_fail_their_trade_alone(terms, words):
    result = run("price", SWAP | terms, SWAP | {"id": "b", "tenor": "1Y"})
    assert words in result["errors"][0]["message"]
    assert [trade["id"] for trade in result["trades"]] == ["b"]


def _drawn(draw, number, kind):
    choices = {
        "day_count": (None, "ACT/360", "30/360"),
        "calendar": (None, "ZA+US"),
        "adjust": (None, "preceding", "none"),
        "accrual_dates": (None, "unadjusted"),
        "payment_lag": (None, 2),
        "stub": (None, "long-last"),
        "trade_date": (None, "2026-06-12"),
        "premium": (None, 5000, {"2027-01-04": 7000}),
        "notional": (1e8, {"2026-08-05": 1e8, "2027-08-05": 5e7}),
        "tenor": ("2Y", "26M"),
    }
    return SWAP | {"id": number, "type": kind} | {name: draw.choice(among) for name, among in choices.items()}


@pytest.mark.parametrize("kind", ["cap", "swap"])
def test_a_trade_in_a_mixed_book_has_its_price_alone(kind):
    draw = random.Random(12)
    trades = [_drawn(draw, number, kind) for number in range(25)]
    assert [found["pv"] for found in priced(MARKET, *trades)] == pytest.approx(
        [priced(MARKET, trade)[0]["pv"] for trade in trades], rel=1e-12
    )


def test_the_matching_trade_keeps_the_terms():
    """On whole periods: a stub's fallback compounds over three months, and its match over the stub."""
    draw, terms = random.Random(3), {"tenor": "2Y", "spread": {"2026-08-05": "0bp", "2027-08-05": "1%"}}
    for trade in run("transition", *(_drawn(draw, number, "swap") | terms for number in range(12)))["trades"]:
        assert trade["zaronia_pv"] == pytest.approx(trade["affected_pv"], abs=1000)


@pytest.mark.parametrize(
    "terms", [{"notional": [9e7, 8e7, 7e7, 6e7, 5e7, 4e7, 3e7, 2e7, 1e7]}, {"type": "cancellable_swap"}]
)
def test_both_legs_roll_on_one_day_when_the_end_is_in_a_short_month(terms):
    trade = SWAP | {
        "index": "ZARONIA",
        "start": "2027-08-31",
        "tenor": "27M",
        "frequency": "3M",
        "fixed_frequency": "6M",
    }
    assert flows(trade | terms) == flows(trade | terms | {"roll": "eom"})


@pytest.mark.parametrize(
    "terms",
    [
        {"expiry": "2027-05-31", "calendar": "ZA+US"},
        {"expiry": "2027-12-18", "start": "2027-12-18", "accrual_dates": "unadjusted"},
    ],
)
def test_an_adjustment_does_not_cost_a_swaption_its_first_period(terms):
    european = SWAP | {"type": "swaption", "index": "ZARONIA", "start": None, "tenor": "3Y"} | terms
    one_date = european | {"id": "b", "exercise": "bermudan", "exercise_dates": [terms["expiry"]]}
    result = run("price", european, one_date)
    assert result["trades"][1]["pv"] == pytest.approx(result["trades"][0]["pv"], rel=1e-4)
    assert ["3 days of time value" in warning for warning in result["warnings"]] == [True, True]


def test_a_tenor_in_cancel_from_finds_its_roll_day():
    trade = SWAP | {"type": "cancellable_swap", "index": "ZARONIA", "start": "2027-03-17", "tenor": "3Y", "roll": "imm"}
    assert flows(trade | {"cancel_from": "1Y"}) == flows(trade | {"cancel_from": "2028-03-15"})


def test_a_matching_bermudan_counts_its_dates_from_the_trade_date():
    trade = SWAP | {"type": "swaption", "start": None, "trade_date": "2026-02-16", "expiry": "1Y", "tenor": "4Y"}
    (found,) = run("transition", trade | {"exercise": "bermudan", "exercise_dates": ["1Y", "2Y"]})["trades"]
    assert found["zaronia_pv"] == pytest.approx(found["affected_pv"], rel=5e-3)
