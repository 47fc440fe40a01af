"""Monotone curves, spreads over a base, and dated quotes, against SciPy, QuantLib and sums by hand. All is made up."""

import json
import math
from copy import deepcopy
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from scipy.interpolate import PchipInterpolator

import capcli
from capcli.errors import CapcliError
from capcli.models.monotone import cubic, slope_weights
from tests import quantlib_reference as reference
from tests.helpers import priced, pv, run

TODAY = "2024-06-14"
MEETINGS = [
    {"deposit": "1D", "rate": 0.066},
    {"ois": "2024-07-25", "rate": 0.0655},
    {"ois": "2024-09-19", "start": "2024-07-25", "rate": 0.064},
    {"ois": "2024-11-21", "start": "2024-09-19", "rate": 0.0615},
    {"ois": "1Y", "rate": 0.064},
    {"ois": "2Y", "start": "1Y", "rate": 0.068},
    {"ois": "2030-03-20", "rate": 0.073},
]
TERM = [
    {"deposit": "3M", "rate": 0.07},
    {"fra": "2024-12-18", "start": "2024-09-18", "rate": 0.071},
    {"fra": "3M", "start": "7M", "rate": 0.0715},
    {"deposit": "2025-07-14", "start": "2025-04-14", "rate": 0.072},
    {"swap": "2026-08-03", "rate": 0.073},
    {"swap": "2Y", "start": "18M", "rate": 0.076},
    {"swap": "2030-02-15", "start": "2025-02-15", "rate": 0.078},
]
EURO = [{"swap": "1Y", "rate": -0.003}, {"swap": "2Y", "start": "1Y", "rate": 0.001}, {"swap": "7Y", "rate": 0.006}]
ZEROS = {"zero_rates": {"0D": 0.069, "6M": 0.07, "2Y": 0.073, "4Y": 0.072, "7Y": 0.08}, "compounding": "quarterly"}
MONOTONE = {"interpolation": "monotone"}
BASED = {
    "ZARONIA": {"quotes": MEETINGS} | MONOTONE,
    "PRIME": {"base": "zaronia", "spread": "3.6%"},
    "JIBAR-3M": {"base": "ZARONIA", "spread": "16bp"},
    "JIBAR-6M": {"base": "JIBAR-3M", "spread": "25bp"},
}
ON_TERM = {
    "JIBAR-3M": {"quotes": TERM, "discount_curve": "FUNDING"},
    "FUNDING": {"base": "ZARONIA", "spread": "-50bp"},
    "ZARONIA": {"quotes": MEETINGS},
    "PRIME": {"base": "JIBAR-3M", "spread": "3.5%"},
    "OWN": {"base": "JIBAR-3M", "spread": "1%"},
}
CURVES = {
    "dated": {"ZARONIA": {"quotes": MEETINGS}, "JIBAR-3M": {"quotes": TERM}},
    "lagged": {"SOFR": {"quotes": MEETINGS} | MONOTONE, "TERM-SOFR-3M": {"quotes": TERM, "discount_curve": "SOFR"}},
    "negative": {"EURIBOR-6M": {"quotes": EURO} | MONOTONE},
    "zeros": {"JIBAR-3M": ZEROS | MONOTONE},
    "based": BASED,
    "on a term base": ON_TERM,
}


def market_of(curves, today=TODAY):
    vols = {name: {"vol": "90bp", "type": "normal"} for name in curves if name != "FUNDING"}
    own = {"OWN": {"currency": "ZAR", "tenor": "3M", "calendar": "ZA"}}
    return {"valuation_date": today, "indices": own, "curves": deepcopy(curves), "cap_vols": vols}


def book_on(market):
    terms = {"notional": 1e7, "start": "2M", "tenor": "5Y", "strike": "7.2%"}
    return [
        {"id": f"{name} {kind}", "type": kind, "index": name, **terms}
        for name in market["cap_vols"]
        for kind in ("swap", "cap")
    ]


def pvs(market, trades):
    return np.array([record["pv"] for record in priced(market, *trades)])


def periods_of(market, index, **terms):
    swap = {"id": "swap", "type": "swap", "index": index, "notional": 1, "tenor": "2Y", "strike": 0} | terms
    return priced(market, swap, periods=True)[0]["periods"]


@pytest.mark.parametrize("seed", range(40))
def test_the_cubic_is_scipys_and_has_its_derivatives(seed):
    random = np.random.default_rng(seed)
    nodes = np.cumsum(random.uniform(0.01, 3, 2 + seed % 7))
    values, points = np.cumsum(random.normal(seed % 2, 1, len(nodes))), random.uniform(nodes[0], nodes[-1], 30)
    weights, theirs, steps = slope_weights(nodes, values), PchipInterpolator(nodes, values), np.eye(len(nodes))
    assert cubic(nodes, values, weights @ values, points) == pytest.approx(theirs(points), abs=1e-12)
    beyond = cubic(nodes, values, weights @ values, nodes[-1:] + 2)
    assert beyond == pytest.approx(values[-1] + 2 * theirs(nodes[-1], 1), abs=1e-11)
    up, down = (PchipInterpolator(nodes, values[:, None] + size * steps)(points) for size in (1e-6, -1e-6))
    assert pytest.approx((up - down) / 2e-6, abs=1e-6) == cubic(nodes, steps, weights.T, points).T


def test_monotone_zero_rates_are_a_cubic_in_log_discounts():
    market = market_of(CURVES["zeros"])
    nodes = capcli.calibrate(market)["curves"]["JIBAR-3M"]["nodes"]
    assert [4 * math.expm1(node["zero_rate"] / 4) for node in nodes] == pytest.approx([0.07, 0.073, 0.072, 0.08])
    logs = PchipInterpolator([0, *(node["time"] for node in nodes)], np.log([1, *(node["discount"] for node in nodes)]))
    for period in periods_of(market, "JIBAR-3M", tenor="6Y"):
        years = (date.fromisoformat(period["end"]) - date.fromisoformat(TODAY)).days / 365
        assert period["discount"] == pytest.approx(math.exp(logs(years)), abs=1e-14)


@pytest.mark.parametrize("seed", range(20))
def test_a_monotone_curve_fits_rough_quotes_of_either_sign(seed):
    random, years = np.random.default_rng(seed), np.array([1, 2, 3, 4, 5, 7, 10, 15, 20, 30])
    forwards = random.choice([-0.004, 0.0, 0.03, 0.08]) + np.cumsum(random.normal(0, 0.004, len(years)))
    rates = np.cumsum(forwards * np.diff(years, prepend=0)) / years
    quotes = [{"ois": f"{term}Y", "rate": f"{rate:.6%}"} for term, rate in zip(years, rates, strict=True)]
    curves = {"ESTR": {"quotes": quotes} | MONOTONE}
    assert capcli.calibrate({"valuation_date": TODAY, "curves": curves})["curves"]["ESTR"]["max_error"] < 1e-12


def test_dated_and_lagged_ois_quotes_are_at_par_in_quantlib():
    reference.value_on(TODAY)
    nodes = capcli.calibrate(market_of({"SOFR": {"quotes": MEETINGS}}))["curves"]["SOFR"]["nodes"]
    assert (nodes[0]["date"], nodes[0]["discount"]) == ("2024-06-17", pytest.approx(1 / (1 + 0.066 * 3 / 360)))
    curve = reference.discount_curve(TODAY, {node["date"]: node["discount"] for node in nodes})
    index = ql.Sofr(curve)
    spans = [
        ("2024-06-18", "2024-07-25"),
        ("2024-07-25", "2024-09-19"),
        ("2024-09-19", "2024-11-21"),
        ("2024-06-18", "2025-06-18"),
        ("2025-06-18", "2027-06-18"),
        ("2024-06-18", "2030-03-20"),
    ]
    for quote, span in zip(MEETINGS[1:], spans, strict=True):
        dates = reference.schedule(index, *map(reference.day, span), ql.Period("1Y"), forward=False)
        terms = (0.0, 2, ql.Following, index.fixingCalendar())
        swap = ql.OvernightIndexedSwap(ql.Swap.Payer, 1.0, dates, 0.05, ql.Actual360(), index, *terms)
        swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
        assert swap.fairRate() == pytest.approx(quote["rate"], abs=1e-11)


@pytest.mark.parametrize("today", [TODAY, "2024-06-15"])
def test_a_one_day_deposit_on_a_lagged_term_index_starts_on_the_valuation_date(today):
    curves = {"EURIBOR-6M": {"quotes": [{"deposit": "1D", "rate": 0.03}, {"swap": "1Y", "rate": 0.035}]}}
    first = capcli.calibrate(market_of(curves, today))["curves"]["EURIBOR-6M"]["nodes"][0]
    assert first["date"] == ("2024-06-17" if today == TODAY else "2024-06-18")
    assert first["zero_rate"] == pytest.approx(0.03 * 365 / 360, abs=1e-5)


@pytest.mark.parametrize("today", [TODAY, "2024-06-16"])
def test_each_day_of_an_overnight_base_takes_the_spread(today):
    reference.value_on(today)
    factors = {"2024-09-02": 0.985, "2025-02-03": 0.96, "2027-01-04": 0.82}
    market = market_of(BASED | {"ZARONIA": {"discount_factors": factors}}, today)
    curve = reference.discount_curve(today, factors)
    base = reference.index_of("ZARONIA", curve)
    for index in ("PRIME", "JIBAR-3M"):
        for period in periods_of(market, index, start="2024-07-08"):
            start, end = reference.day(period["start"]), reference.day(period["end"])
            days = [start + count for count in range(end - start)]
            if index == "PRIME":
                expected = np.mean([base.fixing(reference.ZA.adjust(day, ql.Preceding)) + 0.036 for day in days])
            else:
                end = reference.ZA.advance(start, ql.Period("3M"), reference.ROLL)
                days = [day for count in range(end - start) if reference.ZA.isBusinessDay(day := start + count)]
                growth = [
                    1 + (base.fixing(day) + 0.0016) * (reference.ZA.advance(day, 1, ql.Days) - day) / 365
                    for day in days
                ]
                expected = (math.prod(growth) - 1) * 365 / (end - start)
            assert period["forward"] == pytest.approx(expected, abs=1e-12)
            assert period["discount"] == pytest.approx(curve.discount(reference.day(period["end"])), abs=1e-14)


def test_a_cap_over_a_term_base_is_the_bases_at_a_lower_strike():
    market = market_of(ON_TERM)
    cap = {"id": "cap", "type": "cap", "notional": 1e7, "tenor": "5Y"}
    own, base = (pv(market, cap | terms) for terms in ({"index": "OWN", "strike": "8.5%"}, {"strike": "7.5%"}))
    assert own == pytest.approx(base, rel=1e-12)


def test_other_indices_over_a_term_base():
    forwards = {"JIBAR-3M": {"forward_rates": {TODAY: 0.07, "2028-01-03": 0.07}}}
    market = market_of(forwards | {name: {"base": "JIBAR-3M", "spread": "3%"} for name in ("PRIME", "JIBAR-6M")})
    assert [period["forward"] for period in periods_of(market, "PRIME")] == pytest.approx([0.1] * 24, abs=1e-12)
    for period in periods_of(market, "JIBAR-6M"):
        start = reference.day(period["start"])
        years = (reference.ZA.advance(start, ql.Period("6M"), reference.ROLL) - start) / 365
        expected = ((1 + 0.1 * years / 2) ** 2 - 1) / years  # Of two equal quarters, which the real ones are not.
        assert period["forward"] == pytest.approx(expected, abs=3e-5)


def slots(market):
    """For each curve quote in the file's order, its curve, and where its rate is."""
    for name, curve in market["curves"].items():
        yield from ((name, quote, "rate") for quote in curve.get("quotes", []))
        yield from ((name, curve["zero_rates"], key) for key in curve.get("zero_rates", {}) if key != "0D")


def shifted(market, size, only=None):
    moved = deepcopy(market)
    for at, (_, holder, key) in enumerate(slots(moved)):
        holder[key] += size * (only in (None, at))
    return moved


@pytest.mark.parametrize("case", CURVES)
def test_analytic_risk_agrees_with_bumping_the_file(case):
    market = market_of(CURVES[case])
    trades = book_on(market)
    deltas = [record["delta"] for record in capcli.risk(trades, market=market, jobs=1)["trades"]]
    names = [name for curve in market["curves"] for name in deltas[0] if name.startswith(f"{curve} ")]
    assert len(names) == len(list(slots(market)))
    risk = np.array([[delta[name] for name in names] for delta in deltas])
    up, down = (
        np.transpose([pvs(shifted(market, size, at), trades) for at in range(len(names))]) for size in (1e-7, -1e-7)
    )
    assert (np.abs(risk - (up - down) * 500) / np.abs(risk).max(axis=1, keepdims=True)).max() < 1e-6


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("case", [case for case in CURVES if case != "zeros"])
def test_the_hedges_are_worth_nothing_and_flatten_the_delta(case, fixed):
    market = market_of(CURVES[case])
    market["fixings"] = {name: {TODAY: 0.067} for name in ("JIBAR-3M", "TERM-SOFR-3M") if fixed}
    trades = book_on(market)
    before = capcli.risk(trades, market=market, hedge=True, jobs=1)
    ((currency, hedges),) = before["hedge"].items()
    booked = [hedge["trade"] for hedge in hedges]
    assert pvs(market, booked) == pytest.approx(0, abs=1e-3)
    left = capcli.risk(trades + booked, market=market, jobs=1)["totals"][currency]["delta"]
    largest = max(map(abs, before["totals"][currency]["delta"].values()))
    assert max(abs(left[hedge["quote"]]) for hedge in hedges) < 1e-8 * largest
    assert max(map(abs, left.values())) < 1e-3 * largest


@pytest.mark.parametrize("case", CURVES)
def test_a_saved_market_gives_the_same_prices(case, tmp_path):
    market = market_of(CURVES[case])
    capcli.calibrate(market, save=tmp_path / "saved.yaml")
    assert pvs(tmp_path / "saved.yaml", book_on(market)) == pytest.approx(pvs(market, book_on(market)), abs=1e-6)


def test_greeks_on_a_spread_of_nothing_are_the_bases():
    market = market_of(ON_TERM | {"OWN": {"base": "JIBAR-3M", "spread": 0}})
    greeks = {record["id"]: record["greeks"] for record in priced(market, *book_on(market), greeks=True)}
    for name in ("delta", "dv01", "theta"):
        assert greeks["OWN cap"][name] == pytest.approx(greeks["JIBAR-3M cap"][name], rel=1e-9)
    assert greeks["PRIME swap"]["delta"] == pytest.approx(greeks["JIBAR-3M swap"]["delta"], rel=0.02)


def test_shocks_name_dated_quotes_and_leave_the_spread_alone():
    market = market_of(BASED)
    trades, moves = book_on(market), [None, "ois 2024-09-19 from 2024-07-25", "zaronia OIS 24M from 1Y"]
    shocks = [{"name": str(name), "rates": {name: "10bp"} if name else "10bp"} for name in moves]
    found = capcli.scenarios(trades, market=market, shocks={"scenarios": shocks}, jobs=1)["scenarios"]
    expected = [(pvs(shifted(market, 0.001, at), trades) - pvs(market, trades)).sum() for at in (None, 2, 5)]
    assert [scenario["pnl"]["ZAR"] for scenario in found] == pytest.approx(expected, abs=1e-4)


def test_a_history_of_spot_quotes_moves_a_later_start_as_their_forward(tmp_path):
    quotes = [{"swap": "1Y", "rate": 0.07}, {"swap": "2Y", "start": "1Y", "rate": 0.075}]
    market = market_of({"JIBAR-3M": {"quotes": quotes}})
    (tmp_path / "history.csv").write_text("date,swap 1Y,swap 3Y\n2024-06-12,7%,7.3%\n2024-06-13,7%,7.4%\n")
    trades = book_on(market)
    (found,) = capcli.scenarios(trades, market=market, history=tmp_path / "history.csv", jobs=1)["scenarios"]
    expected = pvs(shifted(market, 0.0015, 1), trades) - pvs(market, trades)
    assert found["pnl"]["ZAR"] == pytest.approx(expected.sum())


def test_a_correlation_reads_a_history_of_later_starts(tmp_path):
    rates = 0.07 + np.cumsum(np.random.default_rng(1).normal(0, 2e-4, (30, 2)), axis=0)
    rows = [f"{date(2024, 1, 1) + timedelta(at)},{one:.4%},{other:.4%}" for at, (one, other) in enumerate(rates)]
    (tmp_path / "history.csv").write_text("\n".join(["date,swap 2Y,swap 2Y from 2Y", *rows]))
    models = {"JIBAR-3M": {"lmm": {"correlation": {"history": str(tmp_path / "history.csv")}}}}
    assert not capcli.calibrate(market_of({"JIBAR-3M": {"quotes": TERM}}) | {"models": models})["errors"]


@pytest.mark.parametrize(
    "sheet",
    [
        "type,start,maturity,rate\nfra,,1x4,6.5%\nois,25/07/2024,03/02/2025,6.4%\nois,1Y,2Y,6.8%",
        "type,tenor,Start date,End date,rate\nfra,1x4,15/07/2024,15/10/2024,6.5%\nois,,25/07/2024,03/02/2025,6.4%\n"
        "ois,2Y,1Y,,6.8%",
        "name,rate\nfra 1x4,6.5%\nois 2025-02-03 from 2024-07-25,6.4%\n2Y ois from 1Y,6.8%",
    ],
)
def test_a_quote_sheet_takes_dates_and_starts(sheet, tmp_path):
    (tmp_path / "quotes.csv").write_text(sheet)
    found = capcli.calibrate(market_of({"ZARONIA": {"quotes": str(tmp_path / "quotes.csv")}}))["curves"]["ZARONIA"]
    names = ["fra 1x4", "ois 2025-02-03 from 2024-07-25", "ois 2Y from 1Y"]
    assert [quote["name"] for quote in found["quotes"]] == [f"ZARONIA {name}" for name in names]


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ("PRIME: {base: ZARONA, spread: 3%}", 'curve "ZARONA" is not known.*ZARONIA'),
        ("PRIME: {base: PRIME, spread: 3%}", "its own base"),
        ("PRIME: {base: JIBAR, spread: 3%}\n  JIBAR-3M: {base: PRIME, spread: 1%}", "need each other. Name another"),
        ("PRIME: {base: ZARONIA}", "needs a `spread`"),
        ("PRIME: {base: ZARONIA, spread: 3.6}", "3.6%"),
        ("PRIME: {flat: 7%, spread: 3%}", "`spread` is for a curve on a `base`"),
        ("SOFR: {base: ZARONIA, spread: 1%}", "is in ZAR. Name a curve in USD"),
        ("PRIME: {base: X, spread: 1%}\n  X: {flat: 7%}", "is no index"),
        ("PRIME: {flat: 7%, interpolation: monotone}", "`interpolation` is for"),
        ("SOFR: {quotes: [{ois: 2024-06-17, rate: 5%}]}", "does not end after its start on 2024-06-18"),
        ("SOFR: {quotes: [{ois: 1Y, start: 2024-06-13, rate: 5%}]}", "starts before 2024-06-14"),
        ("SOFR: {quotes: [{ois: 0D, rate: 5%}]}", "has no length"),
        ("SOFR: {quotes: [{ois: 100Y, start: 100Y, rate: 5%}]}", "Check"),
        ("EURIBOR-6M: {quotes: [{swap: 1Y, start: 2024-06-17, rate: 5%}]}", "starts before 2024-06-18"),
        ("JIBAR-3M: {quotes: [{fra: 3x6, start: 1M, rate: 5%}]}", "says when it starts"),
        ("JIBAR-3M: {quotes: [{fra: 3M, rate: 5%}]}", "add its `start`"),
        ("JIBAR-3M: {quotes: [{fra: 2025-06-02, start: 3M, rate: 5%}]}", "is not 3M long"),
    ],
)
def test_a_bad_curve_is_refused_with_its_line(curve, message, tmp_path):
    path = tmp_path / "market.yaml"
    path.write_text(f"valuation_date: {TODAY}\ncurves:\n  ZARONIA: {{flat: 7%}}\n  {curve}\n")
    with pytest.raises(CapcliError, match=rf"market.yaml:[45]: .*{message}"):
        capcli.calibrate(path)


def test_the_schema_lists_the_keys():
    definitions = json.loads(run("schema", "market").stdout)["$defs"]
    assert {"base", "spread", "interpolation"} <= definitions["CurveSpec"]["properties"].keys()
    assert "start" in definitions["Quote"]["properties"]
