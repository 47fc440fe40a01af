"""A stub that falls back, and digitals that fix today or in arrears."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

import capcli
from tests.helpers import grid_market, priced
from tests.pricing.model_markets import SMILE, rand, record, value


@pytest.mark.parametrize("stub_rate", ["index", "interpolated"])
def test_a_stub_that_falls_back_keeps_its_interpolation(stub_rate):
    """Its 61 days lie between one month's 30 and three months' 91."""
    market = {"valuation_date": "2027-02-16", "curves": {"ZARONIA": {"flat": "7%"}}}
    swap = {"type": "swap", "start": "2027-09-15", "end": "2028-05-15", "strike": 0, "stub_rate": stub_rate}
    found = record(market, swap, periods=True)
    stub = found["periods"][0]
    window = stub["fallback"]
    days = (date.fromisoformat(window["window_end"]) - date.fromisoformat(window["window_start"])).days
    spread = np.interp(61, [30, 91], [11.42e-4, 16.19e-4]) if stub_rate == "interpolated" else 16.19e-4
    assert days == approx(61 if stub_rate == "interpolated" else 91, abs=3)
    assert stub["forward"] == approx(np.expm1(0.07 * days / 365) * 365 / days + spread, abs=5e-6)
    assert ("interpolated stub" in found["warnings"]) == (stub_rate == "interpolated")


@pytest.mark.parametrize("gap", [-5e-5, -1e-7, 0.0, 1e-7, 5e-5])
def test_a_digital_that_fixes_today_has_only_the_risk_of_its_discounting(gap):
    market = grid_market(cap_vols={"vol": "20%"})
    digital = {"type": "digital_cap", "index": "GRID", "notional": 1e6, "tenor": "1Y", "first_period": "include"}
    digital |= {"strike": float(np.expm1(0.05)) + gap, "payout": "1%"}
    found = record(market, digital, greeks=True)
    (risk,) = capcli.risk([digital], market=market)["trades"]
    assert 0 <= found["pv"] <= 1e4 * np.exp(-0.05) + 1e-6
    assert [found["greeks"][name] for name in ("delta", "gamma", "vega")] == [0, 0, 0]
    assert [found["greeks"]["dv01"], sum(risk["delta"].values())] == approx([-1e-4 * found["pv"]] * 2, rel=1e-3)
    assert "all or nothing" in found["warnings"]


@pytest.mark.parametrize("strike", ["5.5%", "7%", "9%"])
@pytest.mark.parametrize("vols", [SMILE, SMILE | {"smile": "sabr"}, SMILE | {"shift": "2%"}])
def test_digitals_in_arrears_add_up_to_the_sure_payout(vols, strike):
    market, terms = rand(cap_vols=vols), {"start": "1Y", "tenor": "4Y", "strike": strike, "notional": 1e6}
    digitals = ({"type": kind, "payout": "1%", "fixing": "arrears"} for kind in ("digital_cap", "digital_floor"))
    cap, floor = priced(market, *digitals, defaults=terms)
    low, high = (value(market, terms | {"type": "swap", "strike": rate}) for rate in ("1%", "2%"))
    assert cap["pv"] + floor["pv"] == approx(low - high, rel=1e-9)
