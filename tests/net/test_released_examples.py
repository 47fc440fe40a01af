"""The examples of the first release, with the JSON that it gave for them.

Keys may be added. A figure may change only where it was wrong, and then the manual's upgrade note says so.
"""

import json
import re
import shlex

import pytest
from click.testing import CliRunner

import capcli
from capcli.calibration import smiles
from capcli.cli.main import main
from tests.helpers import ROOT

FOLDER = ROOT / "tests" / "net" / "released"
RELEASED = dict(map(json.loads, (FOLDER / "results.jsonl").read_text("utf-8").splitlines()))
_RATCHETS = (
    r"/trades/(new-ratchet|ratchet|resettable|sticky)/(?!prices/(byun|pang))(pv|greeks|periods|av|std|prices|diff)"
)
_TOTALS = r"/totals/ZAR/(pv|greeks)"
CORRECTED = {
    "price trades/zar-2027.yaml --periods": f"{_RATCHETS}|{_TOTALS}",
    "price trades/ratchets.yaml --periods": f"{_RATCHETS}|{_TOTALS}",
    "compare trades/ratchets.yaml --paths 4096": _RATCHETS,
    "price trades/bermudans.yaml --periods": r"/warnings|/\w+/\w+/greeks",
    "compare trades/bermudans.yaml --paths 4096": r"/trades/\w+/(\w+/monte-carlo|average)|/warnings",
    "price init/trades.yaml --periods": r"/trades/free-collar/.*theta|/totals/ZAR/greeks/(vega|theta)",
    "risk trades/zar-2016.yaml --hedge": "/hedge",
    "transition init/trades.yaml": "/trades/old-jibar-cap/zaronia_pv",
    "calibrate market/zar-2027.yaml": "/models/ZARONIA/lmm/(scales|loadings)",
    "calibrate init/market.yaml": "/models/ZARONIA/lmm/(scales|loadings|shift|stationary)",
}
"""By run, the paths whose figures were corrected. Their keys must still be there."""


def differences(released, now, path=""):
    if isinstance(released, dict) and isinstance(now, dict):
        for key, value in released.items():
            yield from differences(value, now[key], f"{path}/{key}") if key in now else [f"{path}/{key} is gone"]
    elif isinstance(released, list) and isinstance(now, list) and len(released) == len(now):
        for at, (old, new) in enumerate(zip(released, now, strict=True)):
            yield from differences(old, new, f"{path}/{old.get('id', at) if isinstance(old, dict) else at}")
    elif now != (pytest.approx(released, rel=1e-5, abs=1e-5) if isinstance(released, float) else released):
        yield f"{path} was {released}, and is {now}"


@pytest.mark.parametrize("run", RELEASED)
def test_the_released_examples_give_the_released_figures(run, monkeypatch):
    monkeypatch.chdir(FOLDER)
    done = CliRunner().invoke(main, [*shlex.split(run), "--format", "json", "--jobs", "1"], catch_exceptions=False)
    found, corrected = differences(RELEASED[run], json.loads(done.stdout)), re.compile(CORRECTED.get(run, "$^"))
    assert [line for line in found if line.endswith("is gone") or not corrected.match(line)] == []


def test_the_corrected_greeks_of_markov_are_those_of_a_new_fit_of_the_smiles(monkeypatch):
    def greeks():
        found = capcli.price(FOLDER / "trades" / "bermudans.yaml", periods=True, paths=256, jobs=1)
        return [trade["greeks"] for trade in found["trades"]]

    followed = greeks()
    monkeypatch.setattr(smiles, "follow", lambda _, quotes: smiles.fit_smiles(tuple(quotes)))
    for ours, refitted in zip(followed, greeks(), strict=True):
        assert ours.pop("vega_unit") == refitted.pop("vega_unit")
        assert ours == pytest.approx(refitted, rel=1e-4)
