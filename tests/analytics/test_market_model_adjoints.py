"""The adjoints of `quadrature` and `monte-carlo`, against bumping the market file on the same paths."""

from functools import partial
from itertools import product

import numpy as np
import pytest

import capcli
from capcli import sharing
from capcli.analytics import bumping
from capcli.commands import risk as risk_command
from capcli.engines import on_tape, ratchets, simulation
from capcli.models import monte_carlo
from tests.helpers import priced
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
    "ratchet on caplet vols, which eq. 4 fits": (
        rand_market(vols=atm_vols() | {"tenors": None, "expiries": ["1Y", "2Y", "5Y", "10Y"]}),
        RATCHET,
    ),
    "black swaption on cap vols alone": (SMILE | {"swaption_vols": {}}, SWAPTION | {"method": "black"}),
    "black mid-curve": (SMILE, SWAPTION | {"method": "black", "start": "2Y"}),
    "sticky": (SMILE, STICKY),
    "sticky floor, terminal": (TERMINAL, {"type": "sticky_floor", "start": "1Y", "position": "short"}),
    "sticky across the fallback": (FALLBACK, STICKY),
    "overnight sticky": (NO_DECAY, STICKY | {"index": ZARONIA, "start": "2026-08-03"}),
    "simulated resettable": (SMILE, {"type": "resettable_cap", **SIMULATED}),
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


def assert_agrees(market, terms, tolerance, step=0.002, sides=(1, 0), **options):
    """Along a random move of all the curve quotes, and one of all the vols. A wrong bucket would show in either."""
    record, draw = ladder(market, terms, **options), np.random.default_rng(7)
    assert sorted(record["delta"] | record["vega"]) == sorted(quote_slots(market))

    def value(names, moves):
        moved = bumped(market, dict(zip(names, moves, strict=True)))
        return pvs(moved, [trade(terms)], **{"paths": 256} | options)[0] if moves.any() else record["pv"]

    for risk, size in ((record["delta"], step), (record["vega"], step / 20)):
        buckets = np.array(list(risk.values()))
        moves = draw.choice([-1, 1], len(risk)) * draw.uniform(0.5, 1.5, len(risk))
        up, down = (value(risk, side * size * moves) for side in sides)
        expected = (up - down) / (size * (sides[0] - sides[1]))
        assert buckets @ moves == pytest.approx(expected, abs=tolerance * np.abs(buckets).max())


@pytest.mark.parametrize("case", CASES)
def test_the_adjoint_agrees_with_bumping_the_file(case, no_bumping):
    assert_agrees(*CASES[case], 0.001)


def test_a_right_that_is_used_up(no_bumping):
    assert_agrees(SMILE, {"type": "flexi_cap", "rights": 3, **STRUCK}, 0.005, paths=4096)


@pytest.mark.parametrize("terms", [{"type": "digital_cap", "payout": 0.01, **STRUCK}, {"type": "resettable_cap"}])
def test_payoffs_on_simulated_fixings(terms, no_bumping):
    assert_agrees(SMILE, terms | SIMULATED, 0.005, antithetic=True, steps=2, paths=16384)


@pytest.mark.parametrize("case", CHOICES)
def test_a_rule_that_is_held_gives_the_slope_on_its_own_paths(case, no_bumping, monkeypatch):
    monkeypatch.setattr(monte_carlo, "_TRAINING", monte_carlo._TRAINING._replace(paths=256))
    assert_agrees(SMILE, CHOICES[case], 0.001, step=1e-4)


def test_holding_the_rule_agrees_with_fitting_it_again(no_bumping):
    """To the noise of the paths that a bump takes over the boundary."""
    assert_agrees(SMILE, CHOICES["chooser"] | {"tenor": "18M"}, 0.02, step=4, sides=(1, -1), paths=32768)


def test_the_swaption_fits_follow_the_quotes(no_bumping):
    models = {JIBAR: {"lmm": {"correlation": "swaptions", "fit": "swaptions"}}}
    assert_agrees(SMILE | {"models": models}, RATCHET, 0.005, step=0.05)


@pytest.mark.parametrize("smile", ["linear", "sabr"])
def test_quotes_at_the_money_beside_strikes(smile, monkeypatch):
    """Their nodes move with the curve. The traced market, the linearised ones and bumping agree on each bucket."""
    rows = [[0.19, 0.172, 0.18, 0.174], [0.21, 0.19, 0.195, 0.194]]
    vols = {"tenors": ["1Y", "2Y"], "strikes": [0.05, 0.08, 0.1, "atm"], "vols": rows, "smile": smile}
    market = rand_market(curve={"zero_rates": {"3M": 0.066, "2Y": 0.074}}, vols=vols)
    risk = partial(ladder, market, RATCHET | {"tenor": "15M"})
    traced = risk()
    monkeypatch.setattr(on_tape, "_by_quote", lambda *terms: np.full(terms[-1].curves.width, np.nan))
    linearised = risk()
    monkeypatch.setattr(ratchets, "first_order", lambda *_: None)
    for other, key in product((linearised, risk()), ("delta", "vega")):
        size = max(map(abs, traced[key].values()))
        assert other[key] != traced[key] == pytest.approx(other[key], abs=0.005 * size)


def test_a_rate_with_no_vol_is_bumped():
    """Its price has a kink, and so no derivative for an adjoint to find."""
    market = rand_market(curve={"flat": 0.07}, vols={"vol": 0.0})
    assert ladder(market, {"type": "ratchet_cap"})["vega"][f"{JIBAR} cap vol"] > 1000


@pytest.mark.parametrize("periods", [False, True])
def test_a_vega_moves_the_quotes_where_they_do_not_decay(periods):
    """The smoothest vols are the overnight rate's own, which are up to √3 times those."""
    terms = RATCHET | {"index": ZARONIA}
    (record,) = priced(NO_DECAY, trade(terms), greeks=True, periods=periods)
    assert record["greeks"]["vega"] == pytest.approx(ladder(NO_DECAY, terms)["total_vega"], rel=0.005)


def test_the_ladder_is_the_slope_on_the_spot_beside_a_kink():
    """A forward lies a tenth of a basis point above a quoted strike, and a bump would span that."""
    curve = {"forward_rates": {"2021-06-15": 0.068, "2022-03-15": 0.07001, "2024-06-15": 0.078}}
    assert_agrees(rand_market(curve=curve, vols=smile_vols()), RATCHET, 0.001)


def test_the_steps_are_found_once_for_all_the_greeks(monkeypatch):
    find, calls = simulation._lognormal_variance, []
    monkeypatch.setattr(simulation, "_lognormal_variance", lambda *terms: calls.append(1) or find(*terms))
    priced(SMILE, trade(STICKY), greeks=True, paths=256)
    assert len(calls) == 1


def test_a_swaption_fit_is_solved_once_for_all_trades(monkeypatch):
    import scipy.optimize

    solve, calls = scipy.optimize.least_squares, []
    monkeypatch.setattr(sharing, "_known", {})
    monkeypatch.setattr(
        scipy.optimize, "least_squares", lambda *terms, **more: calls.append(1) or solve(*terms, **more)
    )
    market = rand_market(vols=atm_vols(), models={JIBAR: {"lmm": {"correlation": "swaptions"}}})
    book = [
        trade(RATCHET),
        trade(STICKY) | {"id": "two"},
        trade({"type": "cap", **STRUCK, **SIMULATED}) | {"id": "three"},
    ]
    assert not capcli.risk(book, market=market, jobs=1, paths=256)["errors"]
    assert len(calls) == 1


def test_a_simulated_bermudans_dv01_is_not_swamped_by_paths_that_change_their_exercise():
    bermudan = {"type": "swaption", "exercise": "bermudan", "notional": 1e8, "expiry": "1Y", "tenor": "3Y"}
    trade, market = bermudan | {"strike": 0.075, "method": "monte-carlo"}, rand_market(curve={"flat": 0.073})
    for seed in range(3):
        dv01 = capcli.price([trade], market=market, paths=2048, seed=seed)["trades"][0]["greeks"]["dv01"]
        ladder = capcli.risk([trade], market=market, paths=2048, seed=seed)["trades"][0]["delta"]
        assert dv01 == pytest.approx(sum(ladder.values()), rel=0.002)
