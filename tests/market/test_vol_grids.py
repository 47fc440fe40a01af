"""Vol grids with gaps, and with a column at the money. The quotes are made up."""

import copy

import numpy as np
import pytest
import yaml

import capcli
from capcli.errors import CapcliError
from tests.helpers import grid_market, priced
from tests.sample_markets import JIBAR, ZARONIA, ois_quotes, pvs

TENORS, STRIKES = ["1Y", "2Y", "3Y", "5Y", "7Y"], [0.05, "atm", 0.065, 0.08, 0.1]
ZEROS = {"1Y": 0.068, "3Y": 0.074, "8Y": 0.081}
FORMS = {
    "black": {},
    "smooth and shifted": {"interpolation": "smooth", "shift": 0.01},
    "normal": {"type": "normal"},
    "caplets": {"axis": "expiries"},
}


def block(seed, axis="tenors", **fields):
    """A smile with a dip at the money, and a quarter of its cells missing."""
    random, level = np.random.default_rng(seed), 0.013 if fields.get("type") == "normal" else 0.18
    vols = level * np.outer([0.9, 0.95, 1, 1.02, 1.01], [1.12, 0.98, 1.03, 1.0, 1.06])
    vols = (vols * random.uniform(0.997, 1.003, vols.shape)).round(6).astype(object)
    vols[random.random(vols.shape) < 0.25] = "N/A"
    return {axis: TENORS, "strikes": STRIKES, "vols": vols.tolist(), **fields}


def market_of(vols, zeros=ZEROS):
    return {"valuation_date": "2021-06-15", "curves": {JIBAR: {"zero_rates": zeros}}, "cap_vols": {JIBAR: vols}}


def cap(tenor, strike, **fields):
    return {"id": f"{tenor} {strike}", "type": "cap", "notional": 1e8, "tenor": tenor, "strike": strike} | fields


def cells(vols):
    return [(row, at, vol) for row, line in enumerate(vols["vols"]) for at, vol in enumerate(line) if vol != "N/A"]


def name_of(vols, row, at):
    strike = STRIKES[at] if STRIKES[at] == "atm" else f"{STRIKES[at] * 100:g}%"
    return f"{JIBAR} {'cap' if 'tenors' in vols else 'caplet'} {TENORS[row]} {strike}"


UNFILLED = {
    "tenors": TENORS[:4],
    "strikes": [0.05, "atm", 0.1],
    "vols": [[0.2, 0.2, 0.3], [0.36, 0.3, "N/A"], [0.31, 0.27, 0.2], [0.3, 0.26, "N/A"]],
}
BOOK = [cap(tenor, strike) for tenor in ("2Y", "4Y", "7Y") for strike in (0.04, 0.065, 0.07, 0.0735, 0.078, 0.09)]


@pytest.mark.parametrize("index", [JIBAR, ZARONIA])
@pytest.mark.parametrize("form", list(FORMS)[:3])
def test_every_quoted_cap_reprices(form, index):
    vols, market = block(1, **FORMS[form]), market_of({})
    if index == ZARONIA:
        market["curves"], vols["decay"] = {ZARONIA: ois_quotes()}, "linear"
    kind = {key: vols[key] for key in ("type", "shift", "decay") if key in vols}
    caps = [cap(TENORS[row], STRIKES[at], index=index) for row, at, _ in cells(vols)]
    expected = [
        pvs(market | {"cap_vols": {index: kind | {"vol": vol}}}, [one])[0]
        for one, (*_, vol) in zip(caps, cells(vols), strict=True)
    ]
    assert pvs(market | {"cap_vols": {index: vols}}, caps) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("form", ["normal", "caplets"])
def test_calibrate_lists_the_quotes_and_no_gap(form):
    vols = block(2, **FORMS[form])
    report = capcli.calibrate(market_of(vols))["cap_vols"][JIBAR]
    names = [name_of(vols, row, at) for row, at, _ in cells(vols)]
    assert [quote["name"] for quote in report["quotes"]] == names
    assert {entry["quote"] for entry in report["smile"]["arbitrage"]} <= set(names)
    assert report["max_error"] < 1e-10
    assert len(report["strikes"]) == len(report["caplets"][0]["vols"])


RISK = {form: block(3, **fields) for form, fields in FORMS.items()} | {
    "par rates beyond the strikes": block(3) | {"strikes": [0.05, "atm", 0.06, 0.065, 0.073]},
    "a gap that no vol fits": UNFILLED,
}


@pytest.mark.parametrize("form", RISK)
def test_analytic_risk_agrees_with_bumping(form):
    vols = RISK[form]
    # The last is struck on a node that the curve moves, where the two sides' derivatives differ.
    book = [*BOOK, cap("7Y", priced(market_of(vols), cap("7Y", "atm"))[0]["strike"])]
    records = capcli.risk(book, market=market_of(vols), jobs=1)["trades"]
    step, point, columns = 1e-4, 1e-4 if form == "normal" else 1e-2, []
    for when, rate in ZEROS.items():
        moved = [pvs(market_of(vols, ZEROS | {when: rate + size * step * 1e-4}), book) for size in (1, -1, 2, -2)]
        columns.append(np.array([1, -1, -0.25, 0.25]) @ moved / step)  # Free of the kink's error of first order.
    for row, at, vol in cells(vols):
        sides = [copy.deepcopy(vols), copy.deepcopy(vols)]
        sides[0]["vols"][row][at], sides[1]["vols"][row][at] = vol + 1e-3 * point, vol - 1e-3 * point
        columns.append((pvs(market_of(sides[0]), book) - pvs(market_of(sides[1]), book)) / 2e-3)
    found = np.array([[*record["delta"].values(), *record["vega"].values()] for record in records])
    expected = np.transpose(columns)
    assert (np.abs(found - expected) / np.abs(expected).max(axis=1, keepdims=True)).max() < 1e-6


@pytest.mark.parametrize("fields", [*FORMS.values(), {"smile": "sabr"}, {"smile": "sabr", "axis": "expiries"}])
def test_a_saved_market_gives_the_same_prices(fields, tmp_path):
    market, book = market_of(block(4, **fields)), [*BOOK, cap("3Y", "atm")]
    capcli.calibrate(market, save=tmp_path / "saved.yaml")
    assert pvs(tmp_path / "saved.yaml", book) == pytest.approx(pvs(market, book), rel=1e-10)
    ratchet = [{"id": "it", "type": "ratchet-cap", "notional": 1e8, "tenor": "3Y", "first_strike": 0.07}]
    assert pvs(tmp_path / "saved.yaml", ratchet) == pytest.approx(pvs(market, ratchet), rel=1e-8)


def test_a_scenario_moves_the_quotes_and_the_strike_at_the_money():
    vols, shocks = block(5), {"scenarios": [{"name": "up", "rates": "50bp", "vols": "1%"}]}
    moved = vols | {"vols": [[vol if vol == "N/A" else vol + 0.01 for vol in row] for row in vols["vols"]]}
    after = pvs(market_of(moved, {when: rate + 0.005 for when, rate in ZEROS.items()}), BOOK)
    (found,) = capcli.scenarios(BOOK, market=market_of(vols), shocks=shocks, jobs=1)["scenarios"]
    assert found["pnl"]["ZAR"] == pytest.approx((after - pvs(market_of(vols), BOOK)).sum(), rel=1e-9)


def test_gaps_keep_the_shape_of_the_smile_and_of_the_term_structure():
    whole = np.add.outer([0.15, 0.19, 0.2, 0.18], [0.05, 0.01, 0.0, 0.03])
    vols = whole.astype(object)
    vols[0, 0], vols[1, 2], vols[3, 3] = None, "-", ""
    given = {"expiries": TENORS[:4], "strikes": [0.05, 0.07, 0.08, 0.1], "vols": vols.tolist()}
    caplets = capcli.calibrate(market_of(given))["cap_vols"][JIBAR]["caplets"]
    assert np.array([caplet["vols"] for caplet in caplets]) == pytest.approx(whole, abs=1e-12)


@pytest.mark.parametrize("axis", ["tenors", "expiries"])
def test_an_empty_row_or_column_is_as_if_left_out(axis):
    def result(vols):
        found = capcli.price(BOOK, market=market_of(vols), greeks=False, jobs=1)
        return [trade["pv"] for trade in found["trades"]], found["warnings"]

    rows = [[0.2, "-"], ["-", "-"], [0.22, "-"], ["-", "-"]]
    gappy = {axis: TENORS[:4], "strikes": ["ATM", 0.07], "vols": rows}
    assert result(gappy) == result({axis: ["1Y", "3Y"], "vols": [0.2, 0.22]})


def test_a_strike_whose_filled_gap_no_vol_fits_is_stripped_from_its_quotes():
    report = capcli.calibrate(market_of(UNFILLED))["cap_vols"][JIBAR]
    assert report["max_error"] < 1e-10
    assert len({caplet["vols"][-1] for caplet in report["caplets"]}) == 2


def from_csv(tmp_path, text, key="cap_vols"):
    (tmp_path / "vols.csv").write_text(text)
    (tmp_path / "market.yaml").write_text(yaml.safe_dump(market_of({"vol": 0.2}) | {key: {JIBAR: "vols.csv"}}))
    result = capcli.calibrate(tmp_path / "market.yaml")
    return [quote["name"].split(" ", 2)[2] for quote in result[key][JIBAR]["quotes"]], result["warnings"]


def test_gaps_in_a_csv_file(tmp_path):
    names, warnings = from_csv(tmp_path, "tenor,6%,ATM,9%\n6M,,,\n1Y,,20%,-\n2Y,21%,N/A,\n3Y,21%,20%,20.5%\n5Y,21%\n")
    assert names == ["1Y atm", "2Y 6%", "3Y 6%", "3Y atm", "3Y 9%", "5Y 6%"]
    assert "vols.csv:6: this row stops after 1 of its 3 vols" in warnings[0]
    names, warnings = from_csv(tmp_path, "expiry,2Y,5Y\n1Y,,17%\n2Y,20%,\n", "swaption_vols")
    assert (names, warnings) == (["1Yx5Y", "2Yx2Y"], [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tenor,6%,9%\n1Y,20%\n2Y,20%,20%\n", "vols.csv:2: .*has 1 vols, but there are 2 strikes.*N/A"),
        ("tenor,6%,9%\n1Y,20,5%,\n2Y,20%,20%\n", "vols.csv:2: "),
        ("tenor,6%,9%\n1Y,-,-\n2Y,-,-\n", "vols.csv:1: .*holds no quote"),
        ("tenor,atm,6%,atm\n1Y,20%,20%,20%\n", "vols.csv:1: .*atm twice"),
        ("tenor,9%,atm,6%\n1Y,20%,20%,20%\n", "vols.csv:1: .*number 3 does not"),
        ("tenor,6%,atm\n1Y,-,-\n2Y,30%,30%\n3Y,30%,5%\n", "vols.csv:4: .*fits the 3Y cap at the money"),
        ("expiry,6%,9%\n1Y,5%,-\n2Y,30%,10%\n", "vols.csv:2: .*caplet 1Y 9% has no quote"),
    ],
)
def test_a_bad_grid_is_refused_at_its_line(tmp_path, text, message):
    with pytest.raises(CapcliError, match=message):
        from_csv(tmp_path, text)


def test_a_par_rate_on_a_quoted_strike_needs_the_same_vol():
    def report(vol):
        vols = {"tenors": ["3Y"], "strikes": ["4%", "5%", "atm"], "vols": [[0.22, 0.2, vol]]}
        return capcli.calibrate(grid_market(curves={"flat": "5%", "compounding": "annual"}, cap_vols=vols))

    assert report(0.2)["cap_vols"]["GRID"]["max_error"] < 1e-10
    with pytest.raises(CapcliError, match="cap 3Y atm is struck at 5%, which has another vol"):
        report(0.21)


def test_a_par_rate_beside_a_strike_with_another_vol_warns():
    def warnings(strike):
        vols = {"tenors": ["3Y"], "strikes": ["3%", strike, "atm"], "vols": [[0.22, 0.2, 0.205]]}
        market = grid_market(curves={"flat": "5%", "compounding": "annual"}, cap_vols=vols)
        return capcli.price([cap("3Y", 0.04, index="GRID")], market=market, greeks=False, jobs=1)["warnings"]

    assert "cap 3Y atm is struck at 5.0000%, and its vol is at odds with that at 5.01%" in warnings("5.01%")[0]
    assert not warnings("5.5%")
