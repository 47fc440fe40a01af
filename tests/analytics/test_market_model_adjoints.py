"""The adjoints of `quadrature` and `monte-carlo`, against bumping the market file on the same paths."""

import numpy as np
import pytest

import capcli
from capcli.analytics import bumping
from capcli.commands import risk as risk_command
from capcli.models import monte_carlo
from tests.sample_markets import (
    EURIBOR,
    JIBAR,
    ZARONIA,
    atm_vols,
    bumped,
    euribor_quotes,
    past_fixings,
    pvs,
    quote_slots,
    rand_market,
    smile_vols,
    transition_market,
)

SMILE = rand_market(vols=smile_vols())
TERMINAL = rand_market(vols=atm_vols(shift=0.01), models={JIBAR: {"lmm": {"measure": "terminal", "factors": 2}}})
ONE_FACTOR = rand_market(vols=smile_vols(axis="expiries"), models={JIBAR: {"lmm": {"factors": 1}}})
LOOSE = rand_market(vols=smile_vols(), models={JIBAR: {"lmm": {"correlation": {"decay": 2, "long_term": 0}}}})
SABR = rand_market(vols=smile_vols(axis="expiries", smile="sabr"))
FALLBACK, NO_DECAY = transition_market(), transition_market(decay="none")
EURO = {
    "valuation_date": "2021-06-15",
    "curves": {EURIBOR: euribor_quotes(-0.005) | {"discount_curve": "ESTR"}, "ESTR": {"flat": -0.005}},
    "cap_vols": {EURIBOR: smile_vols(0.006, type="normal", strikes=[-0.01, 0.0, 0.01, 0.02])},
    "fixings": {EURIBOR: past_fixings("2021-06-15", -0.004, 400)},
}
RATCHET, STICKY = {"type": "ratchet_cap", "spread": 0.001}, {"type": "sticky_cap", "spread": 0.001}
STRUCK, SIMULATED = {"strike": 0.075}, {"method": "monte-carlo"}
SWAPTION = {"type": "swaption", "expiry": "1Y", **STRUCK, **SIMULATED}
CASES = {
    "ratchet": (SMILE, RATCHET),
    "ratchet, short, from a first strike": (
        SMILE,
        RATCHET | {"position": "short", "start": "5M", "first_strike": 0.07},
    ),
    "ratchet floor, one factor": (ONE_FACTOR, {"type": "ratchet_floor", "start": "2021-02-01"}),
    "resettable, loose neighbours": (LOOSE, {"type": "resettable_cap", "start": "2Y"}),
    "resettable floor on SABR": (SABR, {"type": "resettable_floor"}),
    "ratchet across the fallback": (FALLBACK, RATCHET),
    "overnight ratchet": (NO_DECAY, RATCHET | {"index": ZARONIA, "start": "2026-08-03"}),
    "ratchet on normal vols": (EURO, RATCHET | {"index": EURIBOR}),
    "sticky": (SMILE, STICKY),
    "sticky floor, terminal": (TERMINAL, {"type": "sticky_floor", "start": "1Y", "position": "short"}),
    "sticky across the fallback": (FALLBACK, STICKY),
    "overnight sticky": (NO_DECAY, STICKY | {"index": ZARONIA, "start": "2026-08-03"}),
    "simulated resettable": (SMILE, {"type": "resettable_cap", **SIMULATED}),
    "automatic flexi": (SMILE, {"type": "flexi_cap", "rights": 3, **STRUCK}),
    "barrier": (SMILE, {"type": "cap", "knock_out": 0.09, **STRUCK, **SIMULATED}),
    "digital in arrears": (
        SMILE,
        {"type": "digital_floor", "payout": 0.01, "fixing": "arrears", **STRUCK, **SIMULATED},
    ),
    "floor paid at the start": (TERMINAL, {"type": "floor", "payment": "start", **STRUCK, **SIMULATED}),
    "swap with a fixed leg": (SMILE, {"type": "swap", "fixed_frequency": "6M", **STRUCK, **SIMULATED}),
    "swaption": (SMILE, SWAPTION | {"fixed_frequency": "6M"}),
    "cash swaption, terminal": (TERMINAL, SWAPTION | {"settlement": "cash", "side": "receiver"}),
    "caption": (SMILE, {"type": "caption", "expiry": "1Y", "exercise_price": 1e6, **STRUCK, **SIMULATED}),
}
CHOICES = {
    "chooser": {"type": "flexi_cap", "rights": 2, "exercise": "chooser", **STRUCK, **SIMULATED},
    "bermudan": SWAPTION | {"exercise": "bermudan", "position": "short"},
    "cancellable": {"type": "cancellable_swap", **STRUCK, **SIMULATED},
}


def trade(terms):
    return {"id": "one", "notional": 1e8, "tenor": "2Y"} | terms


@pytest.fixture
def no_bumping(monkeypatch):
    monkeypatch.delattr(risk_command, "bumped_risk")
    monkeypatch.delattr(bumping, "linearised")


def ladder(market, terms, **options):
    result = capcli.risk([trade(terms)], market=market, **{"jobs": 1, "paths": 256} | options)
    assert not result["errors"], result["errors"]
    return result["trades"][0]


def assert_agrees(market, terms, tolerance, step=0.005, parallel=False, **options):
    """Along a random move of all the curve quotes, and one of all the vols. A wrong bucket would show in either."""
    record, draw = ladder(market, terms, **options), np.random.default_rng(7)
    assert sorted(record["delta"] | record["vega"]) == sorted(quote_slots(market))
    for risk, size in ((record["delta"], step), (record["vega"], step / 10)):
        moves = np.ones(len(risk)) if parallel else draw.choice([-1, 1], len(risk)) * draw.uniform(0.5, 1.5, len(risk))
        up, down = (
            pvs(bumped(market, dict(zip(risk, side * moves, strict=True))), [trade(terms)], **{"paths": 256} | options)
            for side in (size, -size)
        )
        buckets = np.array(list(risk.values()))
        assert buckets @ moves == pytest.approx((up - down)[0] / (2 * size), abs=tolerance * np.abs(buckets).max())


@pytest.mark.parametrize("case", CASES)
def test_the_adjoint_agrees_with_bumping_the_file(case, no_bumping):
    market, terms = CASES[case]
    assert_agrees(market, terms, 0.005 if "flexi" in case else 0.001, paths=4096 if "flexi" in case else 256)


@pytest.mark.parametrize(
    "terms", [{"type": "digital_cap", "payout": 0.01, **STRUCK, **SIMULATED}, CASES["simulated resettable"][1]]
)
def test_payoffs_on_simulated_fixings(terms, no_bumping):
    assert_agrees(SMILE, terms, 0.005, antithetic=True, steps=2, paths=16384)


@pytest.mark.parametrize("case", CHOICES)
def test_a_rule_that_is_held_gives_the_slope_on_its_own_paths(case, no_bumping, monkeypatch):
    monkeypatch.setattr(monte_carlo, "_TRAINING", monte_carlo._TRAINING._replace(paths=256))
    assert_agrees(SMILE, CHOICES[case], 0.001, step=1e-4)
