"""The examples of the first release, with the JSON that it gave for them. Keys may be added, and none may change."""

import json
import shlex

import pytest
from click.testing import CliRunner

from capcli.cli.main import main
from tests.helpers import ROOT

FOLDER = ROOT / "tests" / "net" / "released"
RELEASED = dict(map(json.loads, (FOLDER / "results.jsonl").read_text("utf-8").splitlines()))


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
    assert list(differences(RELEASED[run], json.loads(done.stdout))) == []
