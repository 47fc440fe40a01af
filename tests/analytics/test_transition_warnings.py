"""`transition` values each trade three times, and gives each warning once."""

import pytest

import capcli
from tests.pricing.model_markets import zaronia

SWAPTION = {"type": "swaption", "index": "JIBAR-3M", "notional": 1e6, "expiry": "6M", "tenor": "3Y", "strike": 0.09}
SMILE = {"expiries": ["1Y"], "tenors": ["5Y"], "offsets": [-0.03, 0, 0.03], "vols": [[[0.2, 0.17, 0.18]]]}


@pytest.mark.parametrize("successors", [{}, {"ZARONIA": {"vol": 0.19}}, {"ZARONIA": SMILE}])
def test_each_trade_warns_once_of_a_missing_smile(successors):
    market = zaronia() | {"swaption_vols": {"JIBAR-3M": {"vol": 0.17}} | successors}
    result = capcli.transition([SWAPTION | {"id": name} for name in ("1.1", "1.2")], market=market, jobs=1)
    named = [warning.split(":")[0] for warning in result["warnings"] if "no smile" in warning]
    assert named == ['trade "1.1"', 'trade "1.2"']
