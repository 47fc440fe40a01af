"""Each command's JSON has exactly the shape that its function declares."""

from functools import cache
from types import UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints, is_typeddict

import pytest

import capcli
from capcli.results.cashflows import CashflowsDocument
from tests.helpers import ROOT, grid_market
from tests.net.products import EXAMPLES

hints_of = cache(get_type_hints)


def parameters(shape):
    """What each type variable stands for in a shape, and in those that it extends."""
    kind = get_origin(shape) or shape
    found = dict(zip(getattr(kind, "__parameters__", ()), get_args(shape), strict=False))
    for base in getattr(kind, "__orig_bases__", ()):
        if is_typeddict(get_origin(base) or base):
            found = parameters(base) | found
    return found


def faults(value, shape, path="", given=None):
    """Where a value has an unknown key, lacks a required one, or is of another type."""
    shape = given[shape] if isinstance(shape, TypeVar) else shape
    kind, arguments = get_origin(shape) or shape, get_args(shape)
    if kind is Any:
        return
    if kind in (Union, UnionType):
        attempts = [list(faults(value, choice, path, given)) for choice in arguments]
        yield from attempts[0] if all(attempts) else ()
    elif kind is Literal:
        if value not in arguments:
            yield f"{path} is {value!r}"
    elif type(value) is not (dict if is_typeddict(kind) else kind):
        yield f"{path} is {type(value).__name__}, not {kind.__name__}"
    elif is_typeddict(kind):
        hints, given = hints_of(kind), parameters(shape)
        yield from (f"{path}/{key} is missing" for key in sorted(kind.__required_keys__ - value.keys()))
        for key, item in value.items():
            yield from (
                faults(item, hints[key], f"{path}/{key}", given) if key in hints else [f"{path}/{key} is unknown"]
            )
    elif kind in (dict, list):
        for key, item in value.items() if kind is dict else enumerate(value):
            yield from faults(item, arguments[-1], f"{path}/{key}", given)


def grid(vols, **models):
    return grid_market(cap_vols=vols, swaption_vols={"vol": "20%"}, models=models)


TRADES, MARKETS, INIT = ROOT / "trades", ROOT / "market", ROOT / "capcli" / "examples"
TERMS = {"index": "GRID", "notional": 1e6, "start": "1Y", "tenor": "3Y"}
EVERY_PRODUCT = [
    *({"id": name} | TERMS | example.terms for name, example in EXAMPLES.items()),
    TERMS | {"id": "steps", "type": "cap", "strike": ["4%", "5%", "6%"], "knock_out": ["7%", "8%", "9%"]},
    {"id": "bad", "type": "cap"},
]
MARKED = [TERMS | {"id": "cap", "type": "cap", "strike": "5%", "marks": {"bank": 15_000, "too low": -1}}]
FLAT = grid({"vol": "20%"}, lmm={"factors": 1})
SHIFTED = grid({"type": "shifted", "shift": "1%", "vol": "20%"})
SMILE = {"tenors": ["2Y", "3Y", "4Y"], "strikes": ["4%", "5%", "6%"], "vols": [["22%", "20%", "19%"]] * 3}
EVERY_MODEL = grid(SMILE | {"smile": "sabr"}, square_root={}, hull_white={}, ho_lee={}, markov={"factors": 2})
GIVEN_MODELS = grid({"vol": "20%"}, lmm={"loadings": [["20%"]] * 3}, square_root={"alpha": 0.04}, ho_lee={"vol": "1%"})
FUND, DECEMBER = TRADES / "fund-register.csv", {"market": MARKETS / "fund-december.yaml", "jobs": 1}
JUNE, SUMMED = MARKETS / "fund-june.yaml", {"by": "counterparty", "currency": "ZAR", **DECEMBER}
QUICK = {"paths": 256, "jobs": 1}

RUNS = {
    "price products": (capcli.price, EVERY_PRODUCT, {"market": FLAT, "periods": True, **QUICK}),
    "price without Greeks": (capcli.price, TRADES / "zar-2016.yaml", {"greeks": False, **QUICK}),
    "price fallbacks": (capcli.price, TRADES / "zar-2027.yaml", {"periods": True, **QUICK}),
    "cashflows products": (capcli.cashflows, EVERY_PRODUCT, {"market": FLAT, **QUICK}),
    "cashflows fallbacks": (capcli.cashflows, TRADES / "zar-2027.yaml", QUICK),
    "compare": (capcli.compare, TRADES / "rmb-2004.yaml", {"periods": True, **QUICK}),
    "compare products": (capcli.compare, EVERY_PRODUCT, {"market": FLAT, "method": "auto", "periods": True, **QUICK}),
    "implied": (capcli.implied, INIT / "trades.yaml", QUICK),
    "implied shifted": (capcli.implied, MARKED, {"market": SHIFTED, **QUICK}),
    "risk": (capcli.risk, INIT / "trades.yaml", {"hedge": True, **QUICK}),
    "shocks": (capcli.scenarios, TRADES / "zar-2016.yaml", {"shocks": MARKETS / "shocks.yaml", **QUICK}),
    "history": (capcli.scenarios, TRADES / "zar-2016.yaml", {"history": MARKETS / "history-made-up.csv", **QUICK}),
    "transition": (capcli.transition, INIT / "trades.yaml", QUICK),
    "price the fund": (capcli.price, FUND, {"periods": True, **SUMMED}),
    "compare the fund": (capcli.compare, FUND, SUMMED),
    "cashflows of the fund": (capcli.cashflows, FUND, DECEMBER),
    "risk of the fund": (capcli.risk, FUND, SUMMED),
    "shocks by trade": (
        capcli.scenarios,
        FUND,
        {"shocks": [{"name": "up", "rates": "1%"}], "per_trade": True, **DECEMBER},
    ),
    "transition of the fund": (capcli.transition, FUND, {"market": JUNE, "jobs": 1}),
    "explain": (capcli.explain, FUND, {"since": JUNE, **DECEMBER}),
    "budget": (capcli.budget, FUND, DECEMBER),
    "report": (capcli.report, FUND, {"since": JUNE, **SUMMED}),
    "calibrate 2016": (capcli.calibrate, MARKETS / "zar-2016.yaml", {}),
    "calibrate 2027": (capcli.calibrate, MARKETS / "zar-2027.yaml", {}),
    "calibrate fitted models": (capcli.calibrate, EVERY_MODEL, {}),
    "calibrate given models": (capcli.calibrate, GIVEN_MODELS, {}),
    "check": (capcli.check, EVERY_PRODUCT, {"market": FLAT}),
    "reproduce": (capcli.reproduce, "gumbo", QUICK),
}


@pytest.mark.parametrize("run", RUNS)
def test_a_document_has_its_declared_shape(run):
    command, given, options = RUNS[run]
    document = command(given, **options)
    assert [error["id"] for error in document["errors"]] == (["bad"] if given is EVERY_PRODUCT else [])
    assert list(faults(document, get_type_hints(command)["return"])) == []


def test_every_command_is_run():
    assert {command.__name__ for command, _, _ in RUNS.values()} == set(capcli.__all__) - {"CapcliError", "__version__"}


def test_a_wrong_shape_is_found():
    document = capcli.cashflows(MARKED, market=FLAT)
    period = document["trades"][0]["periods"][0]
    period["amout"], period["rate"] = period.pop("amount"), "5%"
    assert list(faults(document, CashflowsDocument)) == [
        "/trades/0/periods/0/amount is missing",
        "/trades/0/periods/0/rate is str, not float",
        "/trades/0/periods/0/amout is unknown",
    ]
