"""Bootstrapping against QuantLib's, and the curves that are given directly. The quotes are made up."""

import math

import pytest
import QuantLib as ql

import capcli
from capcli.errors import CapcliError
from tests import quantlib_reference as reference
from tests.helpers import grid_market, priced, pv
from tests.sample_markets import EURIBOR, JIBAR, ZARONIA, euribor_quotes, jibar_quotes, ois_quotes, quotes

DATES = ["2016-08-24", "2019-01-31", "2021-02-24", "2022-05-30", "2023-11-30"]


def calibrated(today, name, curve, **others):
    return capcli.calibrate({"valuation_date": today, "curves": {name: curve} | others.pop("curves", {})} | others)[
        "curves"
    ][name]


def assert_same_nodes(ours, theirs):
    nodes = theirs.nodes()[1:]
    assert [node["date"] for node in ours["nodes"]] == [when.ISO() for when, _ in nodes]
    assert [node["discount"] for node in ours["nodes"]] == pytest.approx([factor for _, factor in nodes], abs=1e-11)
    assert ours["max_error"] < 1e-12


@pytest.mark.parametrize("today", DATES)
@pytest.mark.parametrize(
    ("name", "curve"),
    [(JIBAR, jibar_quotes()), (EURIBOR, euribor_quotes()), (EURIBOR, euribor_quotes(-0.006)), (ZARONIA, ois_quotes())],
)
def test_bootstrap_agrees_with_quantlib(today, name, curve):
    reference.value_on(today)
    assert_same_nodes(calibrated(today, name, curve), reference.bootstrap(today, name, curve["quotes"]))


@pytest.mark.parametrize(("holiday", "last_open"), [("2024-03-16", "2024-03-15"), ("2024-12-25", "2024-12-24")])
def test_quotes_on_a_holiday_give_the_forwards_of_the_last_business_day(holiday, last_open):
    swap = {
        "id": "swap",
        "type": "swap",
        "index": EURIBOR,
        "notional": 1,
        "start": "6M",
        "tenor": "7Y",
        "strike": "atm",
    }
    markets = ({"valuation_date": today, "curves": {EURIBOR: euribor_quotes()}} for today in (holiday, last_open))
    on_holiday, before = (priced(market, swap)[0]["strike"] for market in markets)
    assert on_holiday == pytest.approx(before, abs=1e-12)


@pytest.mark.parametrize("today", DATES[:3])
def test_bootstrap_on_another_discount_curve(today):
    reference.value_on(today)
    discount = reference.bootstrap(today, ZARONIA, ois_quotes()["quotes"])
    discount.enableExtrapolation()
    theirs = reference.bootstrap(today, JIBAR, jibar_quotes()["quotes"], ql.YieldTermStructureHandle(discount))
    ours = calibrated(today, JIBAR, jibar_quotes() | {"discount_curve": ZARONIA}, curves={ZARONIA: ois_quotes()})
    assert_same_nodes(ours, theirs)


def test_a_swap_that_ends_with_a_fra_is_left_out_and_reported():
    sheet = quotes(("deposit", "3M", 0.07), ("fra", "9x12", 0.072), ("swap", "1Y", 0.0715), ("swap", "2Y", 0.073))
    curve = calibrated("2021-06-15", JIBAR, sheet)
    assert [quote["fitted"] for quote in curve["quotes"]] == [True, True, False, True]
    assert abs(curve["quotes"][2]["error"]) > 1e-5 and curve["max_error"] < 1e-12


@pytest.mark.parametrize("today", ["2026-06-09", "2026-06-19"])
@pytest.mark.parametrize("first", ["deposit", "ois"])
@pytest.mark.parametrize("fixed_today", [False, True])
def test_the_short_end_of_an_overnight_curve_is_all_fitted(today, first, fixed_today):
    sheet = quotes((first, "1D", 0.068), ("ois", "1W", 0.0682), ("ois", "1M", 0.0685), ("ois", "1Y", 0.07))
    curve = calibrated(today, ZARONIA, sheet, fixings={ZARONIA: {today: 0.0679} if fixed_today else {}})
    assert all(quote["fitted"] for quote in curve["quotes"]) and curve["max_error"] < 1e-11


def test_a_one_period_swap_is_fitted_beside_todays_fixing():
    sheet = quotes(("swap", "3M", 0.07), ("swap", "1Y", 0.072))
    assert calibrated("2021-06-15", JIBAR, sheet, fixings={JIBAR: {"2021-06-15": 0.0701}})["max_error"] < 1e-12


def test_quotes_that_no_curve_fits_are_named():
    with pytest.raises(CapcliError, match=r"swap 30Y at 40\.0000% fits no curve"):
        calibrated("2021-06-15", JIBAR, quotes(("swap", "20Y", 0.01), ("swap", "30Y", 0.4)))


GROWTH = 1.05
FORMS = [
    quotes(("deposit", "1Y", 0.05), ("fra", "12x24", 0.05), ("swap", "5Y", 0.05)),
    {"discount_factors": {"1Y": 1 / GROWTH, "2025-01-15": GROWTH**-5}},
    {"zero_rates": {"1Y": math.log(GROWTH), "5Y": math.log(GROWTH)}},
    {"zero_rates": {"1Y": 0.05, "5Y": 0.05}, "compounding": "annual"},
    {"flat": 2 * (GROWTH**0.5 - 1), "compounding": "semiannual"},
    {"flat": 4 * (GROWTH**0.25 - 1), "compounding": "quarterly"},
    {"forward_rates": {"2020-01-15": 0.05, "2024-01-15": 0.05}},
]
SWAP = {"id": "swap", "type": "swap", "index": "GRID", "notional": 1, "tenor": "5Y", "strike": 0.04}


@pytest.mark.parametrize("curve", FORMS)
def test_every_form_of_one_curve_gives_one_price(curve):
    assert pv(grid_market(curves=curve), SWAP) == pytest.approx(sum(0.01 / GROWTH**n for n in range(1, 6)), abs=1e-13)


def test_zero_rates_and_forwards_are_linear_between_their_dates():
    zeros = priced(grid_market(curves={"zero_rates": {"1Y": 0.04, "3Y": 0.06}}), SWAP, periods=True)[0]["periods"]
    expected = [math.exp(-rate * years) for years, rate in enumerate((0.04, 0.05, 0.06, 0.06, 0.06), 1)]
    assert [row["discount"] for row in zeros] == pytest.approx(expected, abs=1e-14)
    market = grid_market(curves={"forward_rates": {"2020-01-15": 0.04, "2024-01-15": 0.06}})
    rows, forwards = priced(market, SWAP, periods=True)[0]["periods"], [0.04, 0.045, 0.05, 0.055, 0.06]
    assert [row["forward"] for row in rows] == pytest.approx(forwards, abs=2e-5)  # Linear in days.
    assert rows[-1]["discount"] == pytest.approx(1 / math.prod(1 + row["forward"] for row in rows), abs=1e-14)


@pytest.mark.parametrize(
    ("basis", "years"),
    [("ACT/365F", 366 / 365), ("ACT/360", 366 / 360), ("30E/360", 1), ("ACT/ACT", 352 / 366 + 14 / 365)],
)
def test_the_time_basis_turns_dates_into_years(basis, years):
    row = priced(grid_market() | {"time_basis": basis}, SWAP, periods=True)[0]["periods"][0]
    assert row["discount"] == pytest.approx(math.exp(-0.05 * years), abs=1e-13)


def test_overnight_forwards_do_not_depend_on_the_time_basis():
    market = {
        "valuation_date": "2026-03-30",
        "curves": {ZARONIA: {"forward_rates": {"2026-03-30": 0.07, "2027-05-31": 0.08}}},
    }
    swap = SWAP | {"index": ZARONIA, "tenor": "1Y", "frequency": "1M"}
    assert pv(market | {"time_basis": "30/360"}, swap) == pv(market, swap)
