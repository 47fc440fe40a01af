"""Stripping, smiles, and saving a calibrated market. The quotes are made up."""

import math

import pytest
import QuantLib as ql

import capcli
from capcli.errors import CapcliError
from tests.helpers import grid_market, priced
from tests.sample_markets import (
    EURIBOR,
    JIBAR,
    ZARONIA,
    atm_vols,
    euribor_quotes,
    jibar_quotes,
    ois_quotes,
    past_fixings,
    pvs,
    rand_market,
    random_book,
    smile_vols,
    transition_market,
)

CURVES = {JIBAR: jibar_quotes(), ZARONIA: ois_quotes(), EURIBOR: euribor_quotes(-0.006)}


@pytest.mark.parametrize("interpolation", ["constant", "smooth"])
@pytest.mark.parametrize(
    ("index", "vols"),
    [
        (JIBAR, atm_vols()),
        (JIBAR, smile_vols()),
        (JIBAR, smile_vols(0.012, type="normal")),
        (EURIBOR, atm_vols(0.005, type="normal")),
        (EURIBOR, smile_vols(shift=0.03) | {"strikes": [-0.01, 0.0, 0.01, 0.02]}),
        (ZARONIA, atm_vols()),
        (ZARONIA, smile_vols(decay="linear")),
    ],
)
def test_stripped_vols_give_back_the_quoted_caps(index, vols, interpolation):
    market = {"valuation_date": "2021-08-31", "curves": {index: CURVES[index]}}
    stripped = market | {"cap_vols": {index: vols | {"interpolation": interpolation}}}
    kind = {key: vols[key] for key in ("type", "shift", "decay") if key in vols}
    caps, expected = [], []
    for tenor, row in zip(vols["tenors"], vols["vols"], strict=True):
        for strike, vol in zip(vols.get("strikes", ["atm"]), row if "strikes" in vols else [row], strict=True):
            caps.append(
                {
                    "id": f"{tenor} {strike}",
                    "type": "cap",
                    "index": index,
                    "notional": 1e8,
                    "tenor": tenor,
                    "strike": strike,
                }
            )
            expected += list(pvs(market | {"cap_vols": {index: kind | {"vol": vol}}}, caps[-1:]))
    result = capcli.price(caps, market=stripped, greeks=False)
    assert [record["pv"] for record in result["trades"]] == pytest.approx(expected, abs=1e-4)
    assert not result["warnings"]


def test_constant_vols_step_at_the_cap_maturities_and_smooth_ones_do_not():
    def vols(interpolation):
        report = capcli.calibrate(rand_market(vols=atm_vols(interpolation=interpolation)))["cap_vols"][JIBAR]
        assert report["max_error"] < 1e-10
        return [caplet["vol"] for caplet in report["caplets"]]

    constant = vols("constant")
    assert [constant.count(vol) for vol in dict.fromkeys(constant)] == [3, 4, 12, 20]
    assert len(set(vols("smooth"))) == 39


def test_caps_that_no_caplet_vol_fits_are_named():
    with pytest.raises(CapcliError, match="no caplet vol fits the 3Y cap at the money"):
        capcli.calibrate(rand_market(vols={"tenors": ["2Y", "3Y"], "vols": [0.4, 0.1]}))


def read(vols, start, strike):
    cap = {"id": "cap", "type": "cap", "index": "GRID", "notional": 1, "start": start, "tenor": "1Y", "strike": strike}
    return priced(grid_market(cap_vols=vols), cap, periods=True)[0]["periods"][0]["vol"]


@pytest.mark.parametrize(
    ("start", "strike", "vol"), [("2Y", 0.05, 0.275), ("1Y", 0.045, 0.225), ("6M", 0.01, 0.2), ("9Y", 0.09, 0.4)]
)
def test_vols_are_linear_between_quotes_and_flat_beyond(start, strike, vol):
    vols = {"expiries": ["1Y", "3Y"], "strikes": [0.04, 0.06], "vols": [[0.2, 0.3], [0.2, 0.4]]}
    assert read(vols, start, strike) == pytest.approx(vol)


@pytest.mark.parametrize("shift", [0.0, 0.02])
def test_sabr_recovers_quantlibs_smile_away_from_the_quotes(shift):
    def smile(strike):
        return ql.shiftedSabrVolatility(strike, math.expm1(0.05), 2.0, 0.05, 0.5, 0.45, -0.3, shift)

    strikes = [0.03, 0.04, 0.05, 0.06, 0.08]
    vols = {
        "expiries": ["2Y"],
        "strikes": strikes,
        "vols": [list(map(smile, strikes))],
        "smile": "sabr",
        "shift": shift,
    }
    for strike in (0.02, 0.047, 0.11):
        assert read(vols, "2Y", strike) == pytest.approx(smile(strike), abs=1e-7)


def test_a_smile_that_sabr_cannot_follow_gets_a_warning():
    vols = {"expiries": ["2Y"], "strikes": [0.05, 0.06, 0.07, 0.08, 0.09], "vols": [[0.2, 0.2, 0.4, 0.2, 0.2]]}
    market, cap = rand_market(vols=vols | {"smile": "sabr"}), {"type": "cap", "notional": 1e8, "tenor": "2Y"}
    assert "SABR gives the caplet of 2023-06-15 at 7%" in " ".join(capcli.calibrate(market)["warnings"])
    assert "SABR misses the quoted vols" in capcli.price([cap | {"strike": 0.07}], market=market)["warnings"][0]
    assert not capcli.price([cap | {"strike": 0.001}], market=market)["warnings"]


OWN = {
    "valuation_date": "2021-06-15",
    "time_basis": "ACT/360",
    "holidays": {"city": ["2021-09-15", "2022-06-15"]},
    "indices": {
        "OWN-6M": {"currency": "USD", "tenor": "6M", "calendar": "city", "fixing_lag": 1, "end_of_month": True},
        "NIGHT": {"currency": "USD", "tenor": "1D", "day_count": "ACT/360", "calendar": "city"},
    },
    "cessation": {"OWN": {"last_fixing": "2023-06-30", "successor": "NIGHT", "spreads": {"6M": "42bp"}}},
    "curves": {"OWN-6M": euribor_quotes(0.07) | {"discount_curve": "NIGHT"}, "NIGHT": {"unit": "percent", "flat": 6.8}},
    "cap_vols": {"OWN-6M": atm_vols(120, type="normal", unit="bp"), "NIGHT": {"vol": 0.2, "shift": 0.01}},
    "swaption_vols": {"OWN-6M": {"vol": 0.2}},
    "fixings": {"OWN-6M": past_fixings("2021-06-15", days=400)},
}
BOTH = {JIBAR: jibar_quotes() | {"discount_curve": ZARONIA}, ZARONIA: ois_quotes()}


@pytest.mark.parametrize(
    ("market", "terms"),
    [
        (rand_market(vols=smile_vols(interpolation="smooth")), {}),
        (rand_market(vols=smile_vols(smile="sabr") | {"tenors": ["6M", "1Y", "2Y"]}), {}),
        (rand_market(curve={"forward_rates": {"2021-06-15": 0.07, "2031-06-16": 0.08}}, vols=atm_vols()), {}),
        (rand_market(curve={"zero_rates": {"1Y": 0.07, "12Y": 0.08}, "compounding": "annual"}), {}),
        (transition_market(curves=BOTH, holidays={"ZA": ["2027-03-15"]}), {"today": "2026-09-15"}),
        (transition_market("2027-02-10"), {"today": "2027-02-10", "index": ZARONIA}),
        (OWN, {"index": "OWN-6M"}),
    ],
)
def test_a_saved_market_gives_the_same_prices(market, terms, tmp_path):
    capcli.calibrate(market, save=tmp_path / "saved.yaml")
    trades = random_book(6, 18, **terms)
    assert pvs(tmp_path / "saved.yaml", trades) == pytest.approx(pvs(market, trades), abs=0.01)


def test_a_saved_market_keeps_its_models(tmp_path):
    rows = (
        f"2020-{month:02}-{day:02}," + ",".join(f"{7 + math.sin(day + k * month) / 9:.4f}" for k in range(3))
        for month in (1, 2, 3)
        for day in range(1, 29)
    )
    (tmp_path / "history.csv").write_text("\n".join(["date,fra 3x6,swap 2Y,swap 5Y", *rows]))
    models = {"lmm": {"factors": 2, "correlation": {"history": str(tmp_path / "history.csv")}}}
    models |= {
        "hull_white": {"mean_reversion": 0.05},
        "ho_lee": {},
        "square_root": {},
        "markov": {"mean_reversion": 0.03},
    }
    market = rand_market(vols=atm_vols(), models={JIBAR: models})
    common = {"notional": 1e8, "start": "6M", "tenor": "2Y"}
    trades = [
        common | {"id": name, "type": "cap", "strike": 0.075, "method": name}
        for name in ("hull-white", "ho-lee", "square-root")
    ]
    trades += [common | {"id": "ratchet", "type": "ratchet_cap"}, common | {"id": "sticky", "type": "sticky_cap"}]
    trades += [common | {"id": "chooser", "type": "flexi_cap", "strike": 0.075, "rights": 3, "exercise": "chooser"}]
    expected = pvs(market, trades, paths=1024)
    capcli.calibrate(market, save=tmp_path / "saved.yaml")
    (tmp_path / "history.csv").unlink()
    assert pvs(tmp_path / "saved.yaml", trades, paths=1024) == pytest.approx(expected, abs=0.01)
