"""What the tables show of an exotic's models, and of normal vols."""

import json
import re

import pytest
from click.testing import CliRunner
from pytest import approx

from capcli.cli.main import main
from tests.helpers import grid_market, pv

NORMAL = grid_market(
    cap_vols={"type": "normal", "tenors": ["2Y", "5Y"], "vols": ["93bp", "93bp"]},
    swaption_vols={"type": "normal", "expiries": ["1Y"], "tenors": ["3Y"], "vols": [["87bp"]]},
)
TERMS = {"id": "it", "index": "GRID", "notional": 1e6, "tenor": "3Y", "strike": "5%"}
CAP, SWAPTION = TERMS | {"type": "cap"}, TERMS | {"type": "swaption", "expiry": "1Y"}


def shown(line, data):
    command, *options = line.split()
    result = CliRunner().invoke(main, [command, "-", *options], input=json.dumps(data), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def of(line, trade):
    return shown(line, {"market": NORMAL, "trades": [trade]})


def test_an_exotic_has_a_range_over_the_models_and_no_average():
    line, bermudan = (
        "compare --method co-terminal,markov,hull-white",
        SWAPTION | {"exercise": "bermudan", "marks": {"bank": 1}},
    )
    table, (found,) = of(line, bermudan), json.loads(of(f"{line} --format json", bermudan))["trades"]
    models = [price for name, price in found["prices"].items() if name != "bank"]
    low, high = re.search(r"Range of models, from +([\d,.]+).*\n *to +([\d,.]+)", table).groups()
    assert [float(end.replace(",", "")) for end in (low, high)] == approx([min(models), max(models)], abs=0.5)
    assert "average" not in table.lower()
    assert found["average"] == approx((sum(models) + 1) / 4)


@pytest.mark.parametrize(("methods", "has_average"), [("black", False), ("black,hull-white", True)])
def test_one_price_has_no_average(methods, has_average):
    assert ("average" in of(f"compare --method {methods}", CAP).lower()) == has_average


@pytest.mark.parametrize(
    ("line", "trade", "vol"),
    [("price --periods", CAP, 93), ("price", SWAPTION, 87), ("implied", CAP | {"marks": {"bank": None}}, 93)],
)
def test_a_normal_vol_is_in_basis_points_and_stays_a_decimal_in_json(line, trade, vol):
    trade = trade | ({"marks": {"bank": pv(NORMAL, CAP)}} if "marks" in trade else {})
    table, numbers = of(line, trade), re.findall(r'vol": ?([\d.]+)', of(f"{line} --format json", trade))
    assert re.search(rf"\b{vol}(\.0+)?(bp|\s)", table)
    assert re.search(r"(?i)vol[^\n]*bp", table)
    assert f"0.{vol}" not in table
    assert approx(vol / 1e4) in map(float, numbers)


def test_calibrate_shows_them_in_basis_points():
    table = shown("calibrate", NORMAL)
    for vol in (93, 87):
        assert re.search(rf"\b{vol}\.0+\b", table)
        assert not re.search(rf"\b0\.{vol}0*%?\s", table.split("LIBOR market model")[0])
