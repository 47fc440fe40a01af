"""The examples that `init` writes."""

import re
from pathlib import Path

import pytest
from click.testing import CliRunner

import capcli
from capcli.cli.main import main


def run(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False, prog_name="capcli")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CAPCLI_MARKET", raising=False)


@pytest.mark.parametrize("currency", ["ZAR", "USD", "GBP", "EUR"])
def test_the_suggested_commands_run_with_no_warning(currency):
    texts = [run(f"init --currency {currency}").stdout]
    texts += [Path(name).read_text("utf-8") for name in ("trades.yaml", "market.yaml")]
    assert all("made up" in text.splitlines()[0] for text in texts[1:])
    commands = re.findall(r"capcli (\w+ \w+\.yaml(?: --\w+)*)", "\n".join(texts))
    assert len(commands) == 6
    for command in commands:
        done = run(command)
        assert (done.exit_code, done.stderr) == (0, ""), command


@pytest.mark.parametrize(("currency", "a_year"), [("usd", 12), ("GBP", 4), ("Eur", 2)])
def test_the_cap_amortises_in_that_currency(currency, a_year):
    run(f"init --currency {currency}")
    result = capcli.price("trades.yaml", periods=True, greeks=False, jobs=1)
    assert list(result["totals"]) == [currency.upper()]
    notionals = [period["notional"] for period in result["trades"][0]["periods"]]
    assert notionals == pytest.approx([50e6] * a_year + [40e6] * a_year + [25e6] * a_year)


def test_an_unknown_currency_writes_nothing():
    done = run("init --currency JPY")
    assert (done.exit_code, list(Path().iterdir())) == (2, [])
    assert "gbp" in done.stderr.lower()
