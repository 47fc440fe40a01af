"""Files of each released format must keep opening whole, and give the prices that they gave on release."""

import json

import pytest

import capcli
from tests.helpers import ROOT


@pytest.mark.parametrize("market", ["market.yaml", "calibrated.yaml"])
@pytest.mark.parametrize("folder", sorted((ROOT / "tests" / "formats").iterdir()), ids=lambda folder: folder.name)
def test_released_files_keep_their_prices(folder, market):
    result = capcli.price(folder / "trades.yaml", market=folder / market, greeks=False, jobs=1)
    released = json.loads((folder / "prices.json").read_text("utf-8"))
    assert {trade["id"]: trade["pv"] for trade in result["trades"]} == pytest.approx(released, abs=0.01)
