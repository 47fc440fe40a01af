"""Risk per quote against bumping the market file, and hedges that are booked. The markets are made up."""

import numpy as np
import pytest

import capcli
from capcli.analytics.hedge import SMALLEST_SHARE
from tests.sample_markets import (
    EURIBOR,
    JIBAR,
    ZARONIA,
    atm_vols,
    bumped,
    euribor_quotes,
    jibar_quotes,
    ois_quotes,
    past_fixings,
    pvs,
    quote_slots,
    rand_market,
    random_book,
    smile_vols,
    swaption_vols,
    transition_market,
)

ZEROS = {"zero_rates": {"6M": 0.07, "2Y": 0.073, "4Y": 0.075, "12Y": 0.08}, "compounding": "semiannual"}
FORWARDS = {"forward_rates": {"2021-06-15": 0.07, "2022-06-15": 0.073, "2025-01-15": 0.078, "2032-01-15": 0.08}}
TWO_CURVES = {JIBAR: jibar_quotes() | {"discount_curve": ZARONIA}, ZARONIA: ois_quotes()}
EURO = {
    "valuation_date": "2021-06-15",
    "curves": {EURIBOR: euribor_quotes(-0.005) | {"discount_curve": "ESTR"}, "ESTR": {"flat": -0.005}},
    "cap_vols": {EURIBOR: atm_vols(0.006, type="normal")},
    "swaption_vols": {EURIBOR: swaption_vols(shift=0.03)},
    "fixings": {EURIBOR: past_fixings("2021-06-15", -0.004, 400)},
}
CASES = {
    "by strike": (rand_market(vols=smile_vols()), {}),
    "at the money, two curves": (rand_market(vols=atm_vols(shift=0.01), curves=TWO_CURVES), {}),
    "smooth, zero rates": (rand_market(curve=ZEROS, vols=atm_vols(interpolation="smooth")), {}),
    "caplets, forwards": (rand_market(curve=FORWARDS, vols=smile_vols(axis="expiries")), {}),
    "normal, negative rates": (EURO, {"index": EURIBOR, "level": 0.0}),
    "fallback": (transition_market(curves=TWO_CURVES), {"today": "2026-09-15"}),
    "compounded": (transition_market(), {"today": "2026-09-15", "index": ZARONIA}),
}


def ladders(market, trades, **options):
    result = capcli.risk(trades, market=market, jobs=1, **options)
    assert not result["errors"], result["errors"]
    return [record["delta"] | record["vega"] for record in result["trades"]]


def by_bumping(market, trades, names, step=0.002, **options):
    up, down = (pvs(bumped(market, dict.fromkeys(names, size)), trades, **options) for size in (step, -step))
    return (up - down) / (2 * step)


def assert_agrees(market, trades, tolerance=1e-6, step=0.002, **options):
    """To within `tolerance` of each trade's largest figure."""
    found, names = ladders(market, trades, **options), list(quote_slots(market))
    assert sorted(found[0]) == sorted(names)
    risk = np.array([[ladder[name] for name in names] for ladder in found])
    expected = np.transpose([by_bumping(market, trades, [name], step, **options) for name in names])
    gaps = np.abs(risk - expected) / np.maximum(np.abs(expected).max(axis=1, keepdims=True), 1.0)
    trade, quote = np.unravel_index(gaps.argmax(), gaps.shape)
    assert gaps.max() < tolerance, (trades[trade], names[quote], risk[trade, quote], expected[trade, quote])


@pytest.mark.parametrize("case", CASES)
def test_analytic_risk_agrees_with_bumping_the_file(case):
    market, terms = CASES[case]
    assert_agrees(market, random_book(case, 18, **terms))


def test_risk_of_safex_discounting():
    trades = [trade for trade in random_book(1, 18) if trade["type"] in ("cap", "floor", "collar")]
    assert_agrees(rand_market(vols=atm_vols()), trades, method="safex-jibar")


def test_risk_to_discount_factors_is_per_basis_point_of_zero_rate():
    def market(shift):
        return rand_market(curve={"discount_factors": {"1Y": 0.93, "9Y": 0.5 * np.exp(-shift * 3287 / 365)}})

    trades = random_book(3, 6)
    found = [ladder[f"{JIBAR} discount 9Y"] for ladder in ladders(market(0), trades)]
    assert found == pytest.approx((pvs(market(1e-6), trades) - pvs(market(-1e-6), trades)) * 50, rel=1e-6, abs=1e-4)


def test_buckets_add_up_to_the_parallel_move():
    market, trades = rand_market(vols=smile_vols(), curves=TWO_CURVES), random_book(4, 18)
    total = capcli.risk(trades, market=market, jobs=1)["totals"]["ZAR"]
    for key in ("delta", "vega"):
        assert sum(total[key].values()) == pytest.approx(by_bumping(market, trades, total[key]).sum(), rel=1e-5)


@pytest.mark.parametrize(
    ("terms", "options", "tolerance"),
    [
        ({"type": "ratchet_cap", "spread": 0.001}, {}, 1e-3),
        ({"type": "cap", "strike": 0.075}, {"method": "hull-white"}, 1e-3),
        ({"type": "sticky_cap", "spread": 0.001}, {"paths": 2048}, 1e-2),
        ({"type": "caption", "strike": 0.075, "expiry": "1Y", "exercise_price": 7e5}, {}, 1e-2),
    ],
)
def test_risk_of_exotics(terms, options, tolerance):
    """The discount curve has nodes that only the exercise date reads."""
    discounting = {"zero_rates": {"1Y": 0.066, "13M": 0.066, "4Y": 0.07}}
    curves = {JIBAR: {"flat": 0.074, "discount_curve": "OIS"}, "OIS": discounting}
    market = rand_market(curves=curves, swaption_vols={}, fixings={})
    trade = {"id": "exotic", "notional": 1e8, "start": "1Y", "tenor": "18M"} | terms
    assert_agrees(market, [trade], tolerance, step=0.05, **options)
    found = ladders(market, [trade], **options)[0]["OIS zero 1Y"]
    assert found == pytest.approx(by_bumping(market, [trade], ["OIS zero 1Y"], 0.05, **options)[0], rel=0.02, abs=0.01)


@pytest.mark.parametrize(
    ("market", "terms"),
    [
        (rand_market(vols=atm_vols(), curves=TWO_CURVES), {}),
        (EURO | {"curves": {EURIBOR: euribor_quotes()}}, {"index": EURIBOR, "level": 0.025}),
        (transition_market(curves=TWO_CURVES), {"today": "2026-09-15"}),
    ],
)
def test_booking_the_hedges_flattens_the_delta(market, terms):
    trades = random_book(5, 12, **terms)
    before = capcli.risk(trades, market=market, hedge=True, jobs=1)
    ((currency, hedges),) = before["hedge"].items()
    booked = [hedge["trade"] for hedge in hedges]
    after = capcli.risk(trades + booked, market=market, jobs=1)
    largest = max(map(abs, before["totals"][currency]["delta"].values()))
    hedged, left = {hedge["quote"] for hedge in hedges}, after["totals"][currency]["delta"]
    assert not after["errors"] and max(abs(left[quote]) for quote in hedged) < 1e-6 * largest
    assert max(map(abs, left.values())) < SMALLEST_SHARE * largest
    assert after["totals"][currency]["pv"] == pytest.approx(before["totals"][currency]["pv"], abs=0.01)
