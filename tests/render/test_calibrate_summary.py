"""The tables of `calibrate` fit a screen or two, unless the detail is asked for."""

import json

from click.testing import CliRunner

from capcli.cli.main import main
from tests.helpers import grid_market
from tests.sample_markets import rand_market, smile_vols


def shown(market, *options):
    result = CliRunner().invoke(main, ["calibrate", "-", *options], input=json.dumps(market), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_a_large_market_is_summed_up():
    market = rand_market(vols=smile_vols())
    brief, whole = shown(market), shown(market, "--detail")
    assert len(brief.splitlines()) < 70 < len(whole.splitlines())
    assert max(map(len, brief.splitlines())) <= 80
    assert "It fits 12 quotes" in brief
    assert "--detail" in brief
    assert "cap 8Y 10%" in whole
    assert shown(market, "--format", "csv") == shown(market, "--format", "csv", "--detail")


def test_a_small_market_is_shown_whole():
    market = grid_market(cap_vols={"tenors": ["2Y", "5Y"], "vols": ["20%", "21%"]})
    assert shown(market) == shown(market, "--detail")
