"""Loans, against QuantLib's bonds and against sums over their days."""

import math
import random
from datetime import date, timedelta
from itertools import pairwise

import pytest
import QuantLib as ql
from openpyxl import Workbook

import capcli
from tests import quantlib_reference as reference
from tests.helpers import grid_market, priced, pv
from tests.sample_markets import JIBAR, ZARONIA, past_fixings, rand_market, transition_market

LOAN = {"id": "loan", "type": "loan", "notional": 1e8}


@pytest.mark.parametrize("seed", range(6))
def test_an_amortising_loan_is_quantlibs_bond(seed):
    draw, today, factors = random.Random(seed), "2021-06-15", {"2022-06-15": 0.94, "2030-06-17": 0.5}
    start, margin, credit = date(2020, 9, draw.randint(1, 23)), draw.uniform(0, 0.03), draw.choice([0, 0.015])
    floor, cap = draw.uniform(0.06, 0.07), draw.uniform(0.075, 0.09)
    notionals = sorted((draw.randint(20, 100) * 1e6 for _ in range(16)), reverse=True)
    market = rand_market(today, {"discount_factors": factors})
    terms = {"start": str(start), "tenor": "4Y", "notional": notionals, "credit_spread": f"{credit * 1e4}bp"}
    limits = {"floor_strike": floor, "cap_strike": cap}
    (found,) = priced(market, LOAN | terms | limits | {"spread": f"{margin * 1e4}bp", "position": "lender"})

    reference.value_on(today)
    curve = reference.discount_curve(today, factors)
    index, first = reference.index_of(JIBAR, curve, market["fixings"][JIBAR]), reference.day(start)
    dates = reference.schedule(index, first, first + ql.Period("4Y"), index.tenor(), forward=False)
    bond = ql.AmortizingFloatingRateBond(
        0, notionals, dates, index, reference.ACT_365, spreads=[margin], caps=[cap + margin], floors=[floor + margin]
    )
    vols = ql.ConstantOptionletVolatility(reference.day(today), reference.ZA, reference.ROLL, 0.2, reference.ACT_365)
    ql.setCouponPricer(bond.cashflows(), ql.BlackIborCouponPricer(ql.OptionletVolatilityStructureHandle(vols)))
    risky = ql.ZeroSpreadedTermStructure(curve, ql.QuoteHandle(ql.SimpleQuote(credit)))
    bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(risky)))
    assert found["pv"] == pytest.approx(bond.NPV(), rel=1e-10)
    assert found["accrued"] == pytest.approx(bond.accruedAmount() / 100 * bond.notional(), rel=1e-10)
    assert found["clean_pv"] == pytest.approx(found["pv"] - found["accrued"])


def test_a_loan_with_no_margin_that_is_not_yet_drawn_is_worth_nothing():
    loan = LOAN | {"index": ZARONIA, "start": "1M", "tenor": "3Y", "lookback": 0}
    assert pv(transition_market(), loan) == pytest.approx(0, abs=1e-4)


def test_interest_accrues_on_each_days_balance_and_principal_moves_with_it():
    levels = {"2021-03-15": 5e7, "2021-05-04": 8e7, "2021-08-02": 3e7}
    loan = LOAN | {"notional": levels, "start": "2021-03-15", "end": "2021-12-15", "spread": "2%"}
    (found,) = capcli.cashflows([loan], market=rand_market())["trades"]
    for period in found["periods"]:
        start, end = date.fromisoformat(period["start"]), date.fromisoformat(period["end"])
        days = (str(start + timedelta(at)) for at in range((end - start).days))
        owed = sum(levels[max(since for since in levels if since <= day)] for day in days)
        assert period["amount"] == pytest.approx(-owed * (period["rate"] + 0.02) / 365)
    principal = {"2021-03-15": 5e7, "2021-05-04": 3e7, "2021-08-02": -5e7, "2021-12-15": -3e7}
    assert {row["date"]: row["amount"] for row in found["principal"]} == principal


def test_a_fixed_rate_loan_needs_no_fixings_and_stands_apart_from_the_totals():
    loan = LOAN | {"index": "GRID", "fixed_rate": "6%", "start": "2019-07-15", "tenor": "2Y"}
    result = capcli.price([loan], market=grid_market())
    worth = -6e6 * math.exp(-0.025) - 106e6 * math.exp(-0.075)
    assert (result["trades"][0]["pv"], result["trades"][0]["accrued"]) == pytest.approx((worth, -3e6))
    assert (result["totals"], result["loans"]["USD"]["pv"]) == ({}, pytest.approx(worth))


@pytest.mark.parametrize("index", [JIBAR, ZARONIA])
def test_a_floored_loan_is_a_plain_one_and_a_sold_floor_across_the_fallback(index):
    terms = {"index": index, "notional": 1e8, "start": "2026-05-15", "tenor": "3Y", "payment_lag": 0}
    plain, floored = LOAN | terms | {"spread": "1.5%"}, {"id": "floored", "floor_strike": "7%"}
    floor = terms | {"id": "floor", "type": "floor", "strike": "7%", "position": "short"}
    trades, market = [plain, plain | floored, floor], transition_market()
    for key in ("pv", "accrued", "intrinsic", "time_value"):
        loan, both, option = (record[key] for record in priced(market, *trades))
        assert both == pytest.approx(loan + option)
    ladders = [record["delta"] | record["vega"] for record in capcli.risk(trades, market=market)["trades"]]
    assert ladders[1] == pytest.approx({name: ladders[0][name] + ladders[2][name] for name in ladders[0]}, abs=1e-6)


def test_overnight_interest_has_accrued_as_compounded_so_far():
    today, growth = "2026-09-15", 1.0
    days = [reference.day(day) for day in past_fixings(today, days=29)] + [reference.day(today)]
    days = [day for day in days if reference.ZA.isBusinessDay(day)]
    for day, following in pairwise(days):
        growth *= 1 + past_fixings(today, 0.068, 29)[day.ISO()] * (following - day) / 365
    loan = LOAN | {"index": ZARONIA, "start": "2026-08-17", "tenor": "1Y", "spread": "1%", "lookback": 0}
    assert priced(transition_market(today), loan)[0]["accrued"] == pytest.approx(-1e8 * (growth - 1 + 0.01 * 29 / 365))


def test_intrinsic_value_is_the_price_at_no_vol():
    collar = {"type": "collar", "notional": 1e8, "start": "2021-03-15", "tenor": "4Y", "premium": 0}
    collar |= {"cap_strike": "7.3%", "floor_strike": "7.2%"}
    (found,) = priced(rand_market(), collar)
    assert found["intrinsic"] == pytest.approx(pv(rand_market(vols={"vol": 1e-9}), collar))
    assert found["intrinsic"] + found["time_value"] == pytest.approx(found["pv"])


def test_transition_names_a_hedge_that_falls_back_otherwise_than_its_loan():
    terms = {"notional": 1e8, "start": "2026-05-15", "tenor": "3Y"}
    swap = terms | {"id": "swap", "type": "swap", "strike": "7%"}
    alike = capcli.transition([LOAN | terms, swap], market=transition_market())
    assert (alike["hedged_loans"], alike["mismatches"]) == ([{"loan": "loan", "hedges": ["swap"]}], [])
    apart = capcli.transition([LOAN | terms | {"fallback": "none"}, swap], market=transition_market())
    assert [(one["loan"], one["hedge"]) for one in apart["mismatches"]] == [("loan", "swap")]
    assert any("floats on" in warning for warning in apart["warnings"])


HEADINGS = ["Facility", "Outstanding", "Drawdown date", "Maturity", "Base rate", "Margin", "Floor", "Interest rate"]


def priced_sheet(folder, *rows):
    book = Workbook()
    book.active.title = "Loans"
    for row in ([*HEADINGS, "Interest period", "Repayment"], *rows):
        book.active.append(row)
    book.save(folder / "register.xlsx")
    return capcli.price(folder / "register.xlsx", market=transition_market())


def test_a_sheet_of_loans_needs_no_type_and_keeps_its_own_headings(tmp_path):
    dates = [1e8, date(2026, 2, 16), date(2028, 2, 16)]
    found = priced_sheet(
        tmp_path,
        ["floored", *dates, "3M JIBAR", 0.02, 0.08, None, "Quarterly", "Bullet"],
        ["fixed", *dates, "Fixed", None, None, 0.09, "Monthly", "Bullet"],
    )
    loan = LOAN | {"start": "2026-02-16", "end": "2028-02-16"}
    same = [loan | {"spread": "2%", "floor_strike": "8%"}, loan | {"fixed_rate": "9%", "frequency": "1M"}]
    assert [trade["pv"] for trade in found["trades"]] == [pv(transition_market(), trade) for trade in same]
    assert [warning.endswith('"Repayment".') for warning in found["warnings"]] == [True]


def test_a_loans_blank_cells_are_not_filled_in_silence(tmp_path):
    start, end = date(2026, 2, 16), date(2028, 2, 16)
    found = priced_sheet(
        tmp_path, ["a", 1e8, start, end], ["b", 1e8, None, end, None, 0.02], ["c", 1e8, start, end, "Fixed"]
    )
    assert [
        ":2: this loan has no margin" in found["warnings"][1],
        ":3: this loan has no start" in found["warnings"][2],
    ] == [True] * 2
    assert "needs its rate" in found["errors"][0]["message"]
