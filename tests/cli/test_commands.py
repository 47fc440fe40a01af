"""The command line: exit codes, streams, files and help."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from capcli.cli.main import COMMANDS, main
from capcli.render.output import replacing
from tests.helpers import ROOT

BAD = "- {id: bad, type: cap, notional: 1m, tenor: 1Y, strike: 7}\n"


def capcli(line, **options):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False, prog_name="capcli", **options)


@pytest.fixture(autouse=True)
def examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CAPCLI_MARKET", raising=False)
    capcli("init")


def test_init_does_not_replace_unless_forced():
    Path("trades.yaml").write_text("mine")
    assert (capcli("init").exit_code, Path("trades.yaml").read_text()) == (2, "mine")
    assert capcli("init --force").exit_code == capcli("check trades.yaml market.yaml").exit_code == 0


def test_a_bad_trade_is_exit_code_1_and_the_rest_are_priced():
    result = capcli("price trades.yaml - --format json --no-greeks", input=BAD)
    document = json.loads(result.stdout)
    assert (result.exit_code, len(document["trades"]), document["totals"]["ZAR"]["complete"]) == (1, 5, False)
    assert 'error: <stdin>:1: trade "bad": strike 7 ' in result.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("prise", 'Did you mean "price"'),
        ("price trade.yaml", 'Did you mean "trades.yaml"'),
        ("price market.yaml", "this is a market file"),
        ("price - --market -", "only once"),
        ("price trades.yaml --method blak", 'Did you mean "black"'),
        ("price trades.yaml --paths 1e12", "from 32 to"),
        ("price trades.yaml -o trades.yaml", "would overwrite it"),
        ("price trades.yaml -o no/out.csv", "does not exist"),
        ("price trades.yaml -o out.xls", ".csv or .html"),
        ("price trades.yaml --plot out.jpg", "PNG or SVG"),
        ("calibrate market.yaml --save a.txt -o a.txt", "the same file"),
        ("scenarios trades.yaml", "--shocks FILE or --history"),
    ],
)
def test_nothing_done_is_exit_code_2(line, message):
    result = capcli(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_output_takes_its_format_from_its_name_and_is_replaced_only_when_complete():
    assert capcli("cashflows trades.yaml -o out.csv").stdout == ""
    earlier = Path("out.csv").read_text()
    assert earlier.startswith("id,type,")
    with pytest.raises(KeyboardInterrupt), replacing("out.csv") as stream:
        stream.write("half")
        raise KeyboardInterrupt
    assert Path("out.csv").read_text() == earlier
    assert sorted(path.name for path in Path().iterdir()) == ["market.yaml", "out.csv", "trades.yaml"]


def test_missing_extras_are_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    monkeypatch.setattr("capcli.render.plots.find_spec", lambda _: None)
    Path("t.xlsx").write_bytes(b"PK\x03\x04")
    assert "`xlsx` extra" in capcli("price t.xlsx").stderr
    assert "`plot` extra" in capcli("price trades.yaml --plot a.png").stderr
    assert "plot extra" in capcli("cashflows trades.yaml --format html").stdout


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_has_an_example_and_fits(command):
    text = capcli(f"{command} --help").stdout
    assert f"  capcli {command}" in text.partition("Example:")[2]
    assert max(map(len, text.split("\n"))) <= 80


def test_shell_completion():
    words = {"_CAPCLI_COMPLETE": "bash_complete", "COMP_WORDS": "capcli price --method byun", "COMP_CWORD": "3"}
    assert capcli("", env=words).stdout.split() == ["plain,byun-1", "plain,byun-2"]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "capcli", "--help"]
    log = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.split("\n")}
    assert "click" in loaded
    assert not loaded & {"numpy", "scipy", "pydantic"}


@pytest.mark.skipif(os.name != "posix", reason="Pipes close differently elsewhere.")
@pytest.mark.parametrize("arguments", [["calibrate", "market.yaml"], ["schema"]])
def test_a_closed_pipe_ends_quietly(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    command, environment = [sys.executable, "-m", "capcli", *arguments], os.environ | {"PYTHONPATH": str(ROOT)}
    result = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, env=environment, check=False)
    os.close(writing)
    assert (result.returncode, result.stderr) == (141, b"")
