"""ZARONIA options, on the three-month quotes of a made-up Ho-Lee model, have that model's prices."""

import re
from functools import cache

import numpy as np
import pytest
from pytest import approx

import capcli
from tests.consistency.dealer import bachelier, black, flat_vol, years
from tests.pricing.model_markets import value

ql = pytest.importorskip("QuantLib")
from tests.quantlib_reference import ROLL, ZA, day  # noqa: E402

SEED = 1
TODAY, CAPS = day("2027-02-16"), (1, 2, 3, 5, 7)
RATE, VOL = np.random.default_rng(SEED).uniform([0.06, 0.008], [0.08, 0.014]).tolist()
FIXING = 0.069
PAST = ZA.businessDayList(TODAY - 370, TODAY - 1)


def periods(start, count, months, lookback=0):
    """Each period's start, and the times at which its window opens and closes; its accrual, and its weight."""
    dates = [ZA.adjust(start + ql.Period(at * months, ql.Months), ROLL) for at in range(count + 1)]
    times = np.array([(ZA.advance(when, -lookback, ql.Days) - TODAY) / 365 for when in dates])
    accruals = np.diff([when.serialNumber() for when in dates]) / 365
    paid = np.array([(ZA.advance(when, 2, ql.Days) - TODAY) / 365 for when in dates[1:]])
    return dates[:-1], times[:-1], times[1:], accruals, accruals * np.exp(-RATE * paid)


def caplets(start, count, months, strike, lookback=0):
    """One plus a period's interest is lognormal, and the rate's vol falls linearly across its window."""
    starts, opens, closes, accruals, weights = periods(start, count, months, lookback)
    growth, waits = np.exp(RATE * accruals), np.maximum(opens, 0.0)
    if starts[0] < TODAY:
        days = [when.serialNumber() for when in (*PAST, TODAY) if when >= starts[0]]
        growth[0] = np.prod(1 + FIXING * np.diff(days) / 365) * np.exp(RATE * closes[0])
    stdevs = VOL * (closes - waits) * np.sqrt(waits + (closes - waits) / 3) * accruals / (closes - opens)
    return weights / accruals * black(growth, 1 + accruals * strike, stdevs)


@cache
def market(decay, quoted):
    """Normal vols at the money: of every three-month caplet, or flat ones of five caps, or of three short ones too."""
    _, opens, closes, accruals, weights = periods(TODAY, 4 * CAPS[-1], 3)
    forwards, times = np.expm1(RATE * accruals) / accruals, closes if decay == "none" else opens + accruals / 3

    def vol(rows):
        strike = weights[rows] @ forwards[rows] / weights[rows].sum()
        price = caplets(TODAY, len(weights), 3, strike)[rows].sum()
        return flat_vol(bachelier, price, weights[rows], forwards[rows], strike, times[rows])

    vols = {"tenors": years(CAPS), "vols": [vol(slice(4 * tenor)) for tenor in CAPS]}
    if quoted == "short caps":
        vols = {
            "tenors": ["3M", "6M", "9M", *vols["tenors"]],
            "vols": [vol(slice(n)) for n in (1, 2, 3)] + vols["vols"],
        }
    if quoted == "caplets":
        expiries = [(TODAY + round(time * 365)).ISO() for time in closes.tolist()]
        vols = {"expiries": expiries, "vols": [vol([at]) for at in range(len(closes))]}
    blocks = {"curves": {"flat": RATE}, "cap_vols": vols | {"type": "normal", "decay": decay}}
    blocks["fixings"] = {when.ISO(): FIXING for when in PAST}
    return {"valuation_date": TODAY.ISO()} | {key: {"ZARONIA": block} for key, block in blocks.items()}


TRADES = {  # The start, the number of periods, their months, and the lookback.
    "monthly": (TODAY, 24, 1, 0),
    "six-month": (TODAY, 6, 6, 0),
    "annual": (TODAY, 5, 12, 0),
    "one year": (TODAY, 1, 12, 0),
    "running quarter": (TODAY - 35, 1, 3, 0),
    "running annual": (day("2026-09-15"), 3, 12, 0),
    "lookback": (day("2027-05-18"), 8, 3, 5),
}


def cap(start, count, months, lookback):
    """The trade, and the model's price of it."""
    strike = FIXING / 2 + RATE / 2 if start < TODAY else RATE + 0.001
    trade = {"type": "cap", "index": "ZARONIA", "start": start.ISO(), "tenor": f"{count * months}M", "strike": strike}
    known = 1e6 * caplets(start, count, months, strike, lookback).sum()
    return trade | {"frequency": f"{months}M", "lookback": lookback}, known


@pytest.mark.parametrize("name", TRADES)
@pytest.mark.parametrize(
    ("decay", "quoted", "tolerance"),
    [
        ("linear", "caplets", 0.001),
        ("linear", "caps", 0.001),
        ("none", "caplets", 0.005),
        ("none", "short caps", 0.006),
    ],
)
def test_caps_of_any_period(decay, quoted, tolerance, name):
    """Under `none` the first year's quotes rise in a curve, which straight lines between them cut."""
    trade, known = cap(*TRADES[name])
    assert value(market(decay, quoted), trade) == approx(known, rel=tolerance)


@pytest.mark.parametrize(
    ("terms", "error"),
    [
        ((TODAY, 4, 3, 0), 0.0),
        ((TODAY, 1, 3, 0), 0.49),
        ((day("2027-11-16"), 1, 3, 0), -0.10),
        (TRADES["running quarter"], 0.26),
        (TRADES["one year"], -0.05),
    ],
)
def test_the_manuals_errors_for_one_flat_quote_in_the_first_year(terms, error):
    """That quote is as much the one of a market with the same vol for all four caplets, and is read so."""
    (trade, known), flat = cap(*terms), market("none", "caps")
    constant = {"type": "normal", "vol": flat["cap_vols"]["ZARONIA"]["vols"][0]}
    assert value(flat, trade) == approx(value(flat | {"cap_vols": {"ZARONIA": constant}}, trade))
    assert value(flat, trade) / known - 1 == approx(error, abs=0.005)


def warnings_of(terms, *given):
    return capcli.price([{"notional": 1e6} | cap(*terms)[0]], market=market(*given), jobs=1)["warnings"]


@pytest.mark.parametrize(
    "terms", [(TODAY, 1, 3, 0), (day("2027-11-16"), 1, 3, 0), TRADES["running quarter"], TRADES["one year"]]
)
def test_such_a_trade_warns_with_the_models_price(terms):
    (warning,) = warnings_of(terms, "none", "caps")
    steady = re.search(r"and ([\d,.]+) if the overnight rate's own vol is steady", warning)[1]
    assert float(steady.replace(",", "")) == approx(cap(*terms)[1], rel=0.006)
    assert not warnings_of(terms, "none", "short caps") + warnings_of(terms, "linear", "caps")


@pytest.mark.parametrize("terms", [(TODAY, 4, 3, 0), TRADES["annual"], TRADES["lookback"]])
def test_a_longer_trade_does_not_warn(terms):
    assert not warnings_of(terms, "none", "caps")


@pytest.mark.parametrize("strike", [-0.01, 0.0, 0.003, 0.015])
@pytest.mark.parametrize("smile", [{}, {"strikes": [RATE - 0.005, RATE + 0.005], "vols": [[0.01, 0.01]] * len(CAPS)}])
def test_the_quoted_cap_itself_does_not_warn_at_any_strike(strike, smile):
    given = market("none", "caps")
    given = given | {"cap_vols": {"ZARONIA": given["cap_vols"]["ZARONIA"] | smile}}
    trade = cap(TODAY, 4, 3, 0)[0] | {"notional": 1e8, "strike": RATE + strike}
    assert not [one for one in capcli.price([trade], market=given, jobs=1)["warnings"] if "steady" in one]


def test_a_far_strike_on_sabr_does_not_warn():
    smile = {"strikes": [0.05, 0.06, 0.07, 0.08], "vols": [[0.0098, 0.0096, 0.01, 0.011]] * len(CAPS), "smile": "sabr"}
    given = market("none", "caps")
    given = given | {"cap_vols": {"ZARONIA": given["cap_vols"]["ZARONIA"] | smile}}
    trade = cap(TODAY, 28, 3, 0)[0] | {"notional": 1e8, "strike": 0.16}
    assert not [one for one in capcli.price([trade], market=given, jobs=1)["warnings"] if "steady" in one]


@pytest.mark.parametrize(
    "terms",
    [
        {"type": "swaption", "exercise": "bermudan", "expiry": "3M", "tenor": "9M", "frequency": "3M"},
        {"type": "flexi_cap", "tenor": "1Y", "rights": 1},
    ],
)
def test_an_exotic_warns_with_its_own_price(terms):
    trade = {"index": "ZARONIA", "notional": 1e6, "strike": RATE} | terms
    warnings = capcli.price([trade], market=market("none", "caps"), method="markov", paths=256, jobs=1)["warnings"]
    steady = re.search(r"and ([\d,.]+) if the overnight rate's own vol is steady", " ".join(warnings))[1]
    assert float(steady.replace(",", "")) == approx(value(market("linear", "caplets"), trade, "markov"), rel=0.03)


@pytest.mark.parametrize("method", ["ho-lee", "hull-white"])
@pytest.mark.parametrize("days", [1, 2, 6, 8, 90])
def test_a_short_rate_model_has_no_variance_for_the_days_that_a_lookback_has_seen(days, method):
    start, strike = TODAY + days, RATE
    models = {"ho_lee": {"vol": VOL}, "hull_white": {"vol": VOL, "mean_reversion": 0}}
    fixings = {when.ISO(): float(np.expm1(RATE / 365) * 365) for when in PAST}
    given = market("linear", "caplets") | {"models": {"ZARONIA": models}, "fixings": {"ZARONIA": fixings}}
    found = value(given, cap(start, 1, 3, 5)[0] | {"strike": strike}, method)
    assert found == approx(1e6 * caplets(start, 1, 3, strike, 5).sum(), rel=0.001)


EXOTICS = {
    "ratchet": {"type": "ratchet_cap", "spread": 0.001},
    "sticky": {"type": "sticky_cap", "spread": 0.001},
    "flexi": {"type": "flexi_cap", "strike": RATE, "rights": 4},
    "chooser": {"type": "flexi_cap", "strike": RATE, "rights": 4, "exercise": "chooser"},
    "caption": {"type": "caption", "strike": RATE, "expiry": "1Y", "exercise_price": 15_000},
    "Bermudan": {"type": "swaption", "strike": RATE, "expiry": "1Y", "exercise": "bermudan"},
    "European": {"type": "swaption", "strike": RATE, "expiry": "1Y"},
}


@pytest.mark.parametrize(
    ("quoted", "name"), [*(("caplets", name) for name in EXOTICS), ("caps", "ratchet"), ("caps", "sticky")]
)
def test_exotics_do_not_depend_on_decay(quoted, name):
    """Flat vols leave the caplets open, and only smoothing fills them in alike."""
    trade = EXOTICS[name] | {"index": "ZARONIA", "tenor": "3Y", "frequency": "3M"}
    none, linear = (value(market(decay, quoted), trade, paths=1024) for decay in ("none", "linear"))
    assert none == approx(linear, rel=1e-6)


@pytest.mark.parametrize("quoted", ["caplets", "caps"])
@pytest.mark.parametrize("decay", ["none", "linear"])
def test_a_ratchet_with_one_factor(decay, quoted):
    """One compounded rate less the one before is all but normal. Each adds a third of its length to the variance."""
    _, opens, _, accruals, weights = periods(TODAY, 20, 3)
    convexity = VOL**2 * np.exp(RATE / 4) * accruals[1:] * (opens[:-1] + accruals[:-1] / 2)
    stdevs = VOL * np.exp(RATE / 4) * np.sqrt((accruals[1:] + accruals[:-1]) / 3)
    known = 1e6 * weights[1:] @ bachelier(convexity, 0.0, stdevs)
    one_factor = market(decay, quoted) | {"models": {"ZARONIA": {"lmm": {"factors": 1}}}}
    assert value(one_factor, {"type": "ratchet_cap", "index": "ZARONIA", "tenor": "5Y"}) == approx(known, rel=0.002)
