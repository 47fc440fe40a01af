"""Swaption vols with a smile: their files, their interpolation and their risk. The vols are made up."""

import itertools
import random

import numpy as np
import pytest
from pytest import approx

import capcli
from capcli.commands.calibrate import calibrate
from capcli.render.charts import charts
from tests.consistency.dealer import bachelier, years
from tests.helpers import grid_market, priced

EXPIRIES, TENORS, OFFSETS = (1, 3, 6), (2, 5, 9), (-0.01, 0.0, 0.005, 0.02)
PAR = float(np.expm1(0.05))
VOLS = np.random.default_rng(1).uniform(0.008, 0.013, (3, 3, 4)).round(6)
VOLS[1, :, [0, 2, 3]] = VOLS[:, 1, [0, 2, 3]] = np.nan  # Only the four corners have a smile.
HEADER = "expiry,tenor,offset,vol"


def as_yaml(vols=VOLS):
    cells = [[["N/A" if np.isnan(vol) else vol for vol in cell] for cell in row] for row in vols.tolist()]
    axes = {"expiries": years(EXPIRIES), "tenors": years(TENORS), "offsets": list(OFFSETS)}
    return grid_market(swaption_vols={"type": "normal", **axes, "vols": cells})


def as_csv(folder, lines):
    (folder / "cube.csv").write_text("\n".join(lines) + "\n")
    return grid_market(swaption_vols={"type": "normal", "file": str(folder / "cube.csv")})


def swaption(expiry, tenor, offset):
    terms = {"expiry": f"{expiry}Y", "tenor": f"{tenor}Y", "strike": PAR + offset}
    return {"type": "swaption", "index": "GRID", "notional": 1e6, **terms}


POINTS = list(itertools.product((1, 2, 3, 5, 8), (1, 2, 4, 5, 7, 12), (-0.015, -0.004, 0.0, 0.005, 0.011, 0.03)))
TRADES = [swaption(*point) for point in POINTS]


def bilinear(grid, expiries, tenors, expiry, tenor):
    return np.interp(expiry, expiries, [np.interp(tenor, tenors, row) for row in grid])


def test_a_vol_is_the_one_at_the_money_plus_the_spread_of_the_cells_that_have_one():
    for (expiry, tenor, offset), found in zip(POINTS, priced(as_yaml(), *TRADES), strict=True):
        spreads = [[np.interp(offset, OFFSETS, cell - cell[1]) for cell in row] for row in VOLS[::2, ::2]]
        vol = bilinear(VOLS[..., 1], EXPIRIES, TENORS, expiry, tenor)
        vol += bilinear(spreads, EXPIRIES[::2], TENORS[::2], expiry, tenor)
        annuity = 1e6 * np.exp(-0.05 * (expiry + np.arange(1, tenor + 1))).sum()
        assert found["vol"] == approx(vol, rel=1e-9)
        assert found["pv"] == approx(annuity * bachelier(PAR, PAR + offset, vol * np.sqrt(expiry)), rel=1e-8)


@pytest.mark.parametrize("gap", [None, "N/A", ""])
def test_a_csv_file_in_any_order_gives_the_same(gap, tmp_path):
    places = itertools.product(EXPIRIES, TENORS, OFFSETS)
    rows = [
        f"{expiry}Y,{tenor}Y,{offset * 1e4:g}bp,{gap if np.isnan(vol) else f'{vol * 1e4:.2f}bp'}"
        for (expiry, tenor, offset), vol in zip(places, VOLS.ravel(), strict=True)
        if gap is not None or not np.isnan(vol)
    ]
    random.Random(1).shuffle(rows)
    from_csv, from_yaml = (priced(market, *TRADES) for market in (as_csv(tmp_path, [HEADER, *rows]), as_yaml()))
    assert [trade["pv"] for trade in from_csv] == approx([trade["pv"] for trade in from_yaml], rel=1e-10)


def test_risk_per_quote_is_what_moving_the_file_gives():
    european = swaption(2, 4, 0.008)
    trades = [european, european | {"exercise": "bermudan"}, european | {"start": "4Y", "strike": PAR - 0.004}]
    risks = capcli.risk(trades, market=as_yaml(), jobs=1)["trades"]
    for place in map(tuple, np.argwhere(~np.isnan(VOLS))):
        step = np.zeros(VOLS.shape)
        step[place] = 1e-6
        up, down = (np.array([one["pv"] for one in priced(as_yaml(VOLS + move), *trades)]) for move in (step, -step))
        offset = f" {OFFSETS[place[2]] * 1e4:+g}bp" if OFFSETS[place[2]] else ""
        name = f"GRID swaption {EXPIRIES[place[0]]}Yx{TENORS[place[1]]}Y{offset}"
        assert [risk["vega"].get(name, 0.0) for risk in risks] == approx(50 * (up - down), rel=2e-3, abs=0.02), name


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("soon,5Y,0,90bp", "soon"),
        ("2Y,5,0,90bp", "tenor"),
        ("2Y,5Y,far,90bp", "far"),
        ("2Y,5Y,0,high", "high"),
        ("2Y,5Y,0,-90bp", "-90bp"),
        ("2Y,5Y,0,90", "90"),
        ("2Y,5Y,100,90bp", "100"),
        ("1Y,5Y,0,95bp", "line 2"),
        ("2Y,5Y,0,90bp,1", "cells"),
        ("2Y,5Y,100bp,90bp", "offset 0"),
    ],
)
def test_a_bad_row_is_named_by_file_and_line(row, words, tmp_path):
    market = as_csv(tmp_path, [HEADER, "1Y,5Y,0,90bp", "1Y,5Y,100bp,93bp", row, "3Y,5Y,0,90bp"])
    with pytest.raises(capcli.CapcliError, match=rf"cube\.csv:4: .*{words}"):
        capcli.calibrate(market)


@pytest.mark.parametrize(
    ("lines", "missing"),
    [
        (["expiry,tenor,offset", "1Y,5Y,0"], "`vol`"),
        (["expiry,tenor,offset,mid", "1Y,5Y,0,90bp"], "`vol`"),
        (["expiry,offset,vol", "1Y,0,90bp"], "`tenor`"),
        (["tenor;offset;vol", "5Y;0;90bp"], "`expiry`"),
        (["expiry,vol", "1Y,90bp"], "`tenor`"),
        (["offset,vol", "0,90bp"], "`expiry` or `tenor`"),
    ],
)
def test_a_missing_column_is_named(lines, missing, tmp_path):
    with pytest.raises(capcli.CapcliError, match=rf"cube\.csv:1: there is no column for the {missing}\."):
        capcli.calibrate(as_csv(tmp_path, lines))


def test_a_matrix_may_have_its_axes_for_a_title(tmp_path):
    found = capcli.calibrate(as_csv(tmp_path, ["Expiry,Swap tenor,", ",1Y,5Y", "1Y,90bp,95bp"]))
    assert found["swaption_vols"]["GRID"]["tenors"] == ["1Y", "5Y"]


def test_the_chart_at_the_money_has_its_tenors_in_years():
    (chart,) = (chart for chart in charts(calibrate(as_yaml())) if "swaption vols at the money" in chart.title)
    assert [list(series.x) for series in chart.series] == [list(TENORS)] * len(EXPIRIES)


def test_strikes_in_place_of_offsets_are_refused(tmp_path):
    with pytest.raises(capcli.CapcliError, match=r"cube\.csv:1: .*offset"):
        capcli.calibrate(as_csv(tmp_path, ["expiry,tenor,strike,vol", "1Y,5Y,5%,90bp"]))


@pytest.mark.parametrize(
    ("offsets", "cell", "line"),
    [
        ("[-1%, 0, 1%]", "[21%, 20%]", 10),
        ("[-1%, 0, 1%]", "[21%, N/A, 19%]", 10),
        ("[-1%, 1%, 2%]", "[21%, 20%, 19%]", 7),
        ("[1%, 0, -1%]", "[21%, 20%, 19%]", 7),
    ],
)
def test_a_bad_yaml_cube_is_named_by_file_and_line(offsets, cell, line, tmp_path):
    (market := tmp_path / "market.yaml").write_text(
        "valuation_date: 2021-06-15\ncurves: {JIBAR-3M: {flat: 7%}}\nswaption_vols:\n  JIBAR-3M:\n"
        f"    expiries: [1Y, 2Y]\n    tenors: [5Y]\n    offsets: {offsets}\n"
        f"    vols:\n      - [[21%, 20%, 19%]]\n      - [{cell}]\n"
    )
    with pytest.raises(capcli.CapcliError, match=rf"market\.yaml:{line}: "):
        capcli.calibrate(market)
