"""The adjoints of the lattice and of `co-terminal`, against calibrating and pricing again. The markets are made up."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import capcli
from capcli.analytics.book import chosen_method, prepare, value_of_legs
from capcli.analytics.bumping import adjoint_risk
from capcli.analytics.greeks import add_vegas
from capcli.commands.inputs import Inputs
from capcli.engines import on_lattice
from capcli.engines.valuation import Settings
from capcli.market.linearised import tangents_of
from capcli.notices import collecting
from tests.consistency.random_markets import cube, random_market
from tests.pricing.model_markets import euro, rand, zaronia
from tests.sample_markets import rand_market

STRIKES = {"expiries": ["1Y", "3Y"], "strikes": ["5%", "7%", "8%", "11%"]}
SMILE = STRIKES | {"vols": [[0.22, 0.2, 0.194, 0.2], [0.24, 0.21, 0.2, 0.19]]}
ARBITRAGE = STRIKES | {"vols": [[0.22, 0.27, 0.17, 0.2], [0.24, 0.27, 0.18, 0.19]]}
LEVEL = STRIKES | {"vols": [[0.2] * 4, [0.22] * 4]}
STRIPPED = {"tenors": ["1Y", "3Y"], "strikes": ["5%", "atm", "8%", "11%"], "vols": SMILE["vols"]}
NORMAL = {"type": "normal", "tenors": ["1Y", "3Y"], "strikes": ["5%", "10%"], "vols": [[0.012, 0.013], [0.014, 0.016]]}
MATRIX = {"expiries": ["1Y", "3Y"], "tenors": ["1Y", "3Y"], "vols": [[0.19, 0.18], [0.2, 0.185]]}
FALLING = MATRIX | {"vols": [[0.3, 0.3], [0.08, 0.08]]}
CUBE = cube(np.random.default_rng(0), normal=True)

MARKOV, OVERNIGHT = {"method": "markov"}, {"index": "ZARONIA"}
BERMUDAN = {"type": "swaption", "exercise": "bermudan", "expiry": "1Y"}
CANCELLABLE = {"type": "cancellable_swap", "cancel_from": "1Y", "tenor": "2Y", "fixed_frequency": "6M"}
CASH = {"type": "swaption", "expiry": "1Y", "settlement": "cash", "side": "receiver"}
CHOOSER, AUTOMATIC = {"type": "flexi_cap", "exercise": "chooser", "rights": 2}, {"type": "flexi_floor", "rights": 2}
CAPTION = {"type": "caption", "expiry": "1Y", "start": "1Y", "exercise_price": 9000}
BARRIER = {"type": "cap", "knock_out": "9%", **MARKOV}
HULL_WHITE = BERMUDAN | {"method": "hull-white"}
CASES = {
    "Bermudan": (rand(), BERMUDAN | {"position": "short"}),
    "Bermudan on a cap surface": (random_market(1, swaption_vols=None), BERMUDAN),
    "Bermudan on level quotes": (rand(cap_vols=LEVEL), BERMUDAN),
    "Bermudan on a column at the money": (rand(cap_vols=STRIPPED), BERMUDAN),
    "Bermudan on a repaired smile": (rand(cap_vols=ARBITRAGE), BERMUDAN),
    "Bermudan on shifted vols": (euro("-0.3%", cap_vols={"vol": "20%", "shift": "2%"}), BERMUDAN | {"strike": 0.0}),
    "Bermudan on two factors": (rand(models={"markov": {"factors": 2}}), BERMUDAN),
    "fitted mean reversion": (rand(swaption_vols=MATRIX, models={"markov": {"mean_reversion": "swaptions"}}), BERMUDAN),
    "cancellable across the fallback": (zaronia(cap_vols=SMILE), CANCELLABLE),
    "overnight cash swaption": (zaronia(cap_vols=NORMAL), CASH | OVERNIGHT | MARKOV),
    "chooser on SABR": (rand(cap_vols=SMILE | {"smile": "sabr"}), CHOOSER),
    "overnight chooser": (zaronia(cap_vols=NORMAL), CHOOSER | OVERNIGHT | {"start": "2026-11-10"}),
    "running chooser": (zaronia(), CHOOSER | {"start": "2026-07-20", "exercised": ["2026-10-20"], "strike": "6.5%"}),
    "automatic flexi": (rand(cap_vols=SMILE), AUTOMATIC | MARKOV),
    "automatic flexi across the fallback": (zaronia(), AUTOMATIC | MARKOV),
    "caption": (rand(), CAPTION),
    "overnight floortion": (zaronia(cap_vols=SMILE), CAPTION | OVERNIGHT | {"type": "floortion"}),
    "barrier in arrears": (rand(), BARRIER | {"fixing": "arrears"}),
    "overnight barrier": (zaronia(cap_vols=SMILE), BARRIER | OVERNIGHT | {"tenor": "9M", "start": "6M"}),
    "overnight cap on a repaired smile": (zaronia(cap_vols=ARBITRAGE), {"type": "cap"} | OVERNIGHT | MARKOV),
    "annual overnight cap": (zaronia(), {"type": "cap", "tenor": "3Y", "frequency": "1Y"} | OVERNIGHT | MARKOV),
    "swap with a fixed leg": (rand(), {"type": "swap", "fixing": "arrears", "fixed_frequency": "6M"} | MARKOV),
    "Hull-White on caps": (rand(cap_vols=SMILE), HULL_WHITE),
    "Hull-White on swaptions": (rand(cap_vols=None, swaption_vols=MATRIX), HULL_WHITE),
    "Hull-White with a given vol": (rand(models={"hull_white": {"vol": "1%"}}), CASH | {"method": "hull-white"}),
    "Hull-White European": (rand(), HULL_WHITE | {"exercise": "european", "position": "short"}),
    "Hull-White barrier": (rand(cap_vols=SMILE), BARRIER | {"method": "hull-white", "first_period": "include"}),
    "Ho-Lee overnight cap": (zaronia(), {"type": "cap", "start": "2026-11-10", "method": "ho-lee"} | OVERNIGHT),
    "Ho-Lee across the fallback": (zaronia(), BERMUDAN | {"method": "ho-lee"}),
    "co-terminal on a cube": (random_market(2), BERMUDAN | {"side": "receiver"}),
    "co-terminal at the money": (rand(swaption_vols=MATRIX), BERMUDAN | {"strike": "atm"}),
    "co-terminal, cancellable": (rand(swaption_vols=CUBE), CANCELLABLE | {"position": "short"}),
    "co-terminal, overnight": (zaronia(swaption_vols=CUBE), BERMUDAN | OVERNIGHT),
    "co-terminal across the fallback": (zaronia(swaption_vols=MATRIX), BERMUDAN),
    "co-terminal, steps with no vol": (rand(swaption_vols=FALLING), BERMUDAN | {"tenor": "3Y"}),
    "co-terminal, fitted reversion": (rand(swaption_vols=MATRIX, cap_vols=SMILE, models={"hull_white": {}}), BERMUDAN),
    "co-terminal, amortising": (random_market(3), BERMUDAN | {"notional": [6e6, 5e6, 4e6, 3e6, 2e6, 1e6]}),
    "co-terminal on cap vols": (rand(), BERMUDAN | {"method": "co-terminal", "tenor": "9M"}),
}
PLAIN = Settings(review=False)


def trades(market, terms):
    index = {"index": "EURIBOR-6M"} if "EURIBOR-6M" in market["curves"] else {}
    return {"trades": [{"id": "it", "notional": "1m", "tenor": "18M", "strike": "7.3%"} | index | terms]}


class Priced:
    def __init__(self, market, terms):
        (book,) = Inputs().books([trades(market, terms)], market)
        self.builder, self.market, one = book.builder, book.market, [book.trades.trade(0)]
        self.method = chosen_method(one, self.market, PLAIN)
        self.batch = prepare(one, self.market, self.method).batch
        self.plain, self.traced = (
            value_of_legs(self.batch, self.market, replace(PLAIN, adjoint=adjoint), self.method)
            for adjoint in (False, True)
        )

    def ladder(self):
        return adjoint_risk(self.batch, self.builder, self.market, self.method, self.traced.first_order, self.plain.pv)[
            0
        ]

    def bumped(self, steps):
        """The slope along a move of the quotes, in their units."""
        size = 1e-2 if self.method.own_vol else 1e-4  # Above the rounding of a fit, or within a rough smile's bends.
        shifts = size * steps * [quote.unit for quote in self.builder.quotes]
        up, down = (self.builder.market(side * shifts, near=self.market) for side in (1, -1))
        return (
            (self.method.price(self.batch, up, PLAIN).pv - self.method.price(self.batch, down, PLAIN).pv)[0] / 2 / size
        )

    def vegas(self, valuation):
        add_vegas(valuation, self.method, self.batch, self.market, PLAIN)
        return [valuation.greeks[name][0] for name in ("vega", "normal_vega")]


@pytest.fixture(autouse=True)
def quietly():
    with collecting(), np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("case", CASES)
def test_the_adjoint_agrees_with_bumping(case):
    """Along a random move of all the curve quotes, and one of all the vols. A wrong bucket would show in either."""
    priced, draw = Priced(*CASES[case]), np.random.default_rng(3)
    ladder, is_vol = priced.ladder(), np.array([quote.is_vol for quote in priced.builder.quotes])
    assert priced.traced.pv == priced.plain.pv
    for part in (~is_vol, is_vol):
        steps, largest = part * draw.choice([-1, 1], len(part)) * draw.uniform(0.5, 1.5, len(part)), ladder[part]
        assert np.abs(largest).max() > 0.01
        assert ladder @ steps == approx(priced.bumped(steps), abs=0.002 * np.abs(largest).max())
    if "repaired" not in case:
        assert priced.vegas(priced.traced) == approx(priced.vegas(priced.plain), rel=0.002)
    left = np.isnan(priced.traced.first_order.by_quote(tangents_of(priced.builder, priced.market)))
    assert left.sum() == len(priced.builder.model_vols)


@pytest.mark.parametrize("case", ["Bermudan on a cap surface", "co-terminal on a cube", "overnight chooser"])
def test_a_calibration_that_is_not_traced_gives_the_same_ladder(case):
    priced = Priced(*CASES[case])
    ladder, priced.traced.first_order = priced.ladder(), priced.traced.first_order._replace(by_quote=None)
    assert priced.ladder() == approx(ladder, abs=1e-4 * np.abs(ladder).max())


def test_a_digital_has_blacks_risk_wherever_its_strike_falls_in_a_cell():
    for strike in np.linspace(0.075, 0.076, 5):
        book = trades(rand(), {"type": "digital_cap", "payout": "1%", "start": "1Y", "tenor": "3M", "strike": strike})
        ours, exact = (
            capcli.risk(book, market=rand(), method=name, jobs=1)["trades"][0] for name in ("markov", "black")
        )
        assert ours["delta"] == approx(exact["delta"], rel=0.001)
        assert ours["vega"] == approx(exact["vega"], rel=0.005)


def test_a_lattice_too_large_to_trace_is_bumped(monkeypatch):
    book = trades(rand(), CHOOSER | {"tenor": "1Y"})
    (traced,) = capcli.risk(book, market=rand(), jobs=1)["trades"]
    monkeypatch.setattr(on_lattice, "_MOST_TRACED", 0)
    assert Priced(rand(), CHOOSER).traced.first_order is None
    (bumped,) = capcli.risk(book, market=rand(), jobs=1)["trades"]
    assert bumped["delta"] | bumped["vega"] == approx(traced["delta"] | traced["vega"], rel=1e-3)


@pytest.mark.parametrize("blocks", [{"cap_vols": {"vol": 0.0}}, {"swaption_vols": {"vol": 0.0}}])
def test_no_vol_is_a_kink_and_has_no_adjoint(blocks):
    assert Priced(rand(**blocks), BERMUDAN | {"strike": "atm"}).traced.first_order is None


def bent(row):
    return rand_market(vols={"tenors": ["1Y", "2Y"], "strikes": [0.06, 0.072, 0.077, 0.1], "vols": [row, row]})


def one_expiry(strikes, vols, **fields):
    return {"expiries": ["1Y"], "strikes": strikes, "vols": [vols]} | fields


BENT_CHOOSER = CHOOSER | {"rights": 3, "strike": 0.072, "start": "3M", "tenor": "21M"}
SMILES = {name: CASES[name] for name in ("Bermudan on level quotes", "chooser on SABR", "automatic flexi")}
SMILES["chooser on a skew"] = bent([0.19, 0.175, 0.173, 0.172]), BENT_CHOOSER
SMILES["strikes that move with the curve"] = rand(cap_vols=SMILE | {"strikes": ["5%", "atm", "9%", "11%"]}), BERMUDAN
SMILES["wings that move with the forward"] = rand(cap_vols=one_expiry([0.05, 0.06], [0.24, 0.21])), CHOOSER


@pytest.mark.parametrize("case", SMILES)
def test_each_bucket_is_that_of_a_new_fit_of_the_smiles(case):
    priced = Priced(*SMILES[case])
    ladder, quotes = priced.ladder(), priced.builder.quotes

    def refitted(at, step):
        market = priced.builder.market(np.eye(len(quotes))[at] * step * quotes[at].unit)
        return priced.method.price(priced.batch, market, PLAIN).pv[0] / step

    for at in np.flatnonzero(ladder):
        largest = max(abs(risk) for risk, one in zip(ladder, quotes, strict=True) if one.is_vol == quotes[at].is_vol)
        assert ladder[at] == approx((refitted(at, 0.02) + refitted(at, -0.02)) / 2, abs=0.002 * largest)


@pytest.mark.parametrize(
    "vols",
    [
        one_expiry([0.09, 0.1, 0.11], [0.2, 0.205, 0.215]),
        one_expiry([0.03, 0.04, 0.05], [0.2, 0.2, 0.2001]),
        one_expiry([0.05, 0.06, 0.073, 0.08, 0.09], [0.84, 0.81, 0.8, 0.8, 0.81]),
        one_expiry([0.02, 0.05, 0.073, 0.09, 0.12], [0.016, 0.013, 0.012, 0.0125, 0.015], type="normal"),
    ],
)
def test_a_caps_gamma_on_a_smile_is_blacks(vols):
    market = rand(cap_vols=vols)
    book = trades(market, {"type": "cap", "start": "3M", "tenor": "2Y"})
    ours, exact = (
        capcli.price(book, market=market, method=name, jobs=1)["trades"][0]["greeks"] for name in ("markov", "black")
    )
    assert (ours["delta"], ours["gamma"]) == (approx(exact["delta"], rel=0.002), approx(exact["gamma"], rel=0.01))


@pytest.mark.parametrize(("row", "warns"), [([0.22, 0.27, 0.17, 0.2], True), ([0.22, 0.16, 0.175, 0.19], False)])
def test_risk_warns_where_a_new_fit_of_the_smiles_gives_another_vega(row, warns):
    found = capcli.risk([BENT_CHOOSER | {"notional": 1e8}], market=bent(row), paths=256, jobs=1)
    assert any("fitted afresh" in warning for warning in found["warnings"]) == warns
