"""Every product under every method and every command gives a value that is checked, or a clear refusal."""

import re
from functools import cache

import pytest

import capcli
from capcli.engines.methods import NAMES
from capcli.products.registry import TRADE_TYPES
from tests.helpers import ROOT, grid_market
from tests.net import tree
from tests.net.products import EXAMPLES

NOTIONAL, NORMAL_VOL = 1e6, tree.VOL * (1 + tree.FORWARD)
OWN_VOL = ("hull-white", "ho-lee")
# The square-root model has a skew that the tree's has not, and Pang's bounds are no estimates.
TOLERANCES = dict.fromkeys(("square-root", "monte-carlo-square-root"), 0.1) | {"pang-lower": 0.03, "pang-upper": 0.03}


def market(rates=0.0, vols=0.0):
    vol = {"type": "normal", "vol": NORMAL_VOL + vols}
    curve, models = {"flat": tree.RATE + rates}, {"lmm": {"factors": 1}, "hull_white": {"mean_reversion": 0}}
    return grid_market(curves=curve, cap_vols=vol, swaption_vols=vol, models=models)


def ceasing_market():
    """All three fixings fall back to an overnight rate."""
    given = market()
    given["indices"]["NIGHT"] = {"currency": "USD", "tenor": "1D"}
    for key in ("curves", "cap_vols", "swaption_vols", "models"):
        given[key]["NIGHT"] = given[key]["GRID"]
    given["curves"]["NIGHT"] = {"flat": tree.RATE - 0.002}
    terms = {"last_fixing": "2020-06-30", "successor": "NIGHT", "spreads": {"1Y": 0.003}}
    return given | {"cessation": {"GRID": terms}, "fixings": {"NIGHT": {"2020-01-13": 0.048, "2020-01-14": 0.048}}}


def trade(name, **terms):
    return (
        {"id": name, "index": "GRID", "notional": NOTIONAL, "start": "1Y", "tenor": "3Y"} | EXAMPLES[name].terms | terms
    )


@cache
def true_value(name):
    return NOTIONAL * EXAMPLES[name].worth(EXAMPLES[name].pays(tree.fixings()))


@cache
def methods_of(name):
    """As the refusal of another method lists them."""
    results = (capcli.cashflows([trade(name)], market=market(), method=method) for method in NAMES)
    refusal = next(result["errors"][0]["message"] for result in results if result["errors"])
    return re.search(r"Use one of: (.*)\.", refusal)[1].split(", ")


def attempt(command, name, method, on=None, terms=None, **options):
    paths = 65_536 if "chooser" in name else 4096  # A chooser's exercise rule makes its Greeks noisy.
    return command([trade(name, **terms or {})], market=on or market(), method=method, paths=paths, jobs=1, **options)


def run(*arguments, **options):
    result = attempt(*arguments, **options)
    assert not result["errors"]
    return result["trades"][0] if "trades" in result else result


def price(name, method, on=None, **terms):
    return run(capcli.price, name, method, on, terms, greeks=False)["pv"]


def refusal(command, name, *arguments, **options):
    result = attempt(command, name, *arguments, **options)
    assert not result.get("trades")
    assert f'trade "{name}"' in result["errors"][0]["message"]
    return result["errors"][0]["message"]


PRICED = [(name, method) for name in EXAMPLES for method in methods_of(name)]


def sampled(*simulated):
    """`PRICED`. Of the simulations, only these products' run without `pytest -m ""`; of `markov`, the cap's side."""

    def is_slow(name, method):
        if method.startswith("monte-carlo"):
            return name not in (simulated if method == "monte-carlo" else ("cap",))
        return method == "markov" and "floor" in name

    return [pytest.param(*case, marks=[pytest.mark.exhaustive] * is_slow(*case)) for case in PRICED]


def test_the_net_holds_every_type_and_method():
    """A loan has no side to sell, and one method. It is in tests/period_end."""
    assert {example.terms["type"] for example in EXAMPLES.values()} == set(TRADE_TYPES) - {"loan"}
    assert {method for _, method in PRICED} == set(NAMES) - {"auto"}
    manual = (ROOT / "docs" / "trades.md").read_text("utf-8")
    assert [name for name in TRADE_TYPES if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("name", EXAMPLES)
def test_other_methods_are_refused_by_every_command(name):
    for method in set(NAMES) - {"auto", *methods_of(name)}:
        for command in (capcli.price, capcli.compare, capcli.implied, capcli.cashflows, capcli.risk, capcli.transition):
            assert f"the method {method} does not price" in refusal(command, name, method)
        assert "Use one of" in refusal(capcli.scenarios, name, method, shocks=[{"name": "up", "rates": "1bp"}])
        assert "Use one of" in capcli.check([trade(name, method=method)], market=market())["errors"][0]["message"]


@pytest.mark.parametrize(("name", "method"), PRICED)
def test_price_compare_check_and_cashflows(name, method):
    pv = price(name, method)
    assert pv == pytest.approx(true_value(name), rel=TOLERANCES.get(method, 0.01))
    assert price(name, method, position="short") == pytest.approx(-pv)
    assert run(capcli.compare, name, method)["prices"] == {method: pv}
    assert not capcli.check([trade(name, method=method)], market=market())["errors"]
    amounts = [NOTIONAL * float(amount) for amount in EXAMPLES[name].pays([tree.FORWARD] * 3)]
    periods = run(capcli.cashflows, name, method)["periods"]
    assert [period["amount"] for period in periods] == pytest.approx(amounts, abs=1e-6)
    assert [period["notional"] for period in periods] == [NOTIONAL] * 3


@pytest.mark.parametrize(("name", "method"), sampled(*(name for name in EXAMPLES if "floor" not in name)))
def test_greeks_risk_and_scenarios_agree_with_the_file_moved(name, method):
    moves = {"up": (2e-4, 0), "down": (-2e-4, 0), "vols up": (0, 1e-4), "vols down": (0, -1e-4)}
    base = run(capcli.price, name, method)
    changes = [price(name, method, market(*move)) - base["pv"] for move in moves.values()]
    shocks = [{"name": label, "rates": rates, "vols": vols} for label, (rates, vols) in moves.items()]
    scenarios = run(capcli.scenarios, name, method, shocks=shocks)["scenarios"]
    assert [row["pnl"]["USD"] for row in scenarios] == pytest.approx(changes, abs=1e-4)
    delta, vega = (changes[0] - changes[1]) / 4, (changes[2] - changes[3]) / 2
    risk, noise = run(capcli.risk, name, method), 0.1 if method.startswith("monte-carlo") else 0.01
    assert sum(risk["delta"].values()) == pytest.approx(delta, rel=noise, abs=0.1)
    assert base["greeks"]["dv01"] == pytest.approx(delta, rel=2 * noise, abs=1)
    assert [sum(risk["vega"].values()), base["greeks"]["vega"]] == pytest.approx([vega] * 2, rel=noise, abs=10 * noise)


@pytest.mark.parametrize(("name", "method"), sampled("cap", "sticky cap", "flexi cap"))
def test_implied_gives_back_the_price(name, method):
    terms = {"marks": {"own": price(name, method)}}
    if method in OWN_VOL:
        assert "--method auto" in refusal(capcli.implied, name, method, terms=terms)
        return
    vol = run(capcli.implied, name, method, terms=terms)["marks"]["own"]["normal_vol"]
    if vol is None:
        assert price(name, method, market(vols=0.002)) == pytest.approx(terms["marks"]["own"], rel=1e-3)
    else:
        assert price(name, method, market(vols=vol - NORMAL_VOL)) == pytest.approx(terms["marks"]["own"], rel=1e-4)


@pytest.mark.parametrize(("name", "method"), sampled("cap", "sticky cap", "flexi cap", "bermudan"))
def test_transition(name, method):
    ceasing = ceasing_market()
    if method.startswith("pang"):
        assert "Use quadrature" in refusal(capcli.transition, name, method, ceasing)
        return
    found = run(capcli.transition, name, method, ceasing)
    assert found["pv_jibar"] == pytest.approx(price(name, method))
    assert found["pv_fallback"] == pytest.approx(price(name, method, ceasing))
    if "resettable" in name:
        assert found["zaronia_trade"] is None
    else:
        assert found["zaronia_pv"] == pytest.approx(found["affected_pv"], rel=0.03)
