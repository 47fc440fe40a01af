"""Markets, and the tables that they name: fixings, histories, quote sheets and vol grids."""

import copy
import math
from datetime import date

import pytest
import yaml

import capcli
from capcli.errors import CapcliError
from capcli.files.markets import read_market
from capcli.files.series import SeriesOptions, read_fixings, read_history
from capcli.files.source import Reader, Source
from capcli.notices import collecting

FIXINGS = {date(2025, 12, 1): 0.06612, date(2025, 12, 15): 0.066}


@pytest.fixture
def market(tmp_path):
    def read(body, table=""):
        (tmp_path / "t.csv").write_text(table, "utf-8")
        return read_market(Reader(), Source("m.yaml", tmp_path, f"valuation_date: 2016-08-24\n{body}".encode())).spec

    return read


def fixings(text, **options):
    found = read_fixings(Source("f.csv", None, text.encode()), "ZARONIA", SeriesOptions(**options))
    return {day: rate for day, (rate, _) in found.items()}


@pytest.mark.parametrize(
    "text",
    [
        "2025-12-01,6.612\n2025-12-15,6.6\n",
        "Datum;Koers\n01/12/2025;6,612\n\n15/12/2025;6,6\n",
        "Start Date: 2025-01-01\nDate,ZARONIA,Date,ZARONIA\n2025-12-15,6.600\n2025-12-15,6.6\n2025-12-01,6.612\n",
        "ZARONIA,Date,ZARONIA,Date\n,,6.612,2025-12-01\n,,6.6,2025-12-15\n",
        "date,JIBAR-3M,ZARONIA\n2025-11-28,n/a,n/a\n2025-12-01,7,6.612\n2025-12-15,7,6.6\n",
        "date,index,rate\n2025-12-01,ZARONIA,6.612%\n2025-12-01,JIBAR,7%\n2025-12-15,Zaronia,660bp\n",
    ],
)
def test_fixings_as_they_are_published(text):
    assert fixings(text) == FIXINGS


def test_small_or_negative_fixings():
    assert fixings("2025-12-01,0.06612\n2025-12-15,0.066\n", unit="decimal") == FIXINGS
    assert fixings("date,rate\n2025-12-01,-0.55\n") == {date(2025, 12, 1): -0.0055}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2025-12-01,0.066\n", ":1: no number in this column reaches 0.5"),
        ("date,rate\n2025-12-01,6.6\n2025-12-01,6.7\n", ":3: 2025-12-01 has two different rates"),
        ("date,rate\n01/12/2025,6.6\n", ":2: date 01/12/2025 is ambiguous"),
        ("date,rate\n2025-12-01,about 6.6\n2025-12-02,6.6\n", ":2: rate about 6.6 is not a rate"),
        ("date,rate\n2025-12-01,6,612\n", ":2: there are more cells than headings"),
        ("date,rate,source\n2025-12-01,6,612\n", ":2: a decimal comma splits"),
        ("date,ZARONIA,date,ZARONIA\n2025-12-01,6,612\n", "a decimal comma splits"),
        ("date,JIBAR-6M\n2025-12-01,6.6\n", "not clear which column holds ZARONIA"),
        ("date,index,rate\n2025-12-01,SOFR,4.1\n", "no row has ZARONIA"),
    ],
)
def test_fixings_that_are_not_clear(text, message):
    with pytest.raises(CapcliError, match=message):
        fixings(text)


def test_a_history_is_sorted_and_keeps_its_gaps():
    text = "Date;swap 5Y;cap 5Y atm;fra 3x6 (bp)\n16/08/2016;7,93;20;\n15/08/2016;7,91;21;745\n"
    history = read_history(Source("h.csv", None, text.encode()), SeriesOptions())
    assert history.dates == [date(2016, 8, 15), date(2016, 8, 16)]
    assert history.rows[0] == [0.0791, 0.21, 0.0745]
    assert math.isnan(history.rows[1][2])


QUOTES, CAPS, SWAPTIONS = (
    "curves: {JIBAR: {quotes: t.csv}}",
    "cap_vols: {JIBAR: t.csv}",
    "swaption_vols: {JIBAR: t.csv}",
)


@pytest.mark.parametrize(
    "table",
    [
        "type,tenor,rate\nfra,3x6,7.5%\nswap,5Y,0.08\n",
        "Close of 24 August\nInstrument;Bid (%);Ask (%)\nFRA 3x6;7,4;7,6\n5Y swap;7,9;8,1\nSource: the desk\n",
    ],
)
def test_a_quote_sheet(market, table):
    quotes = market(QUOTES, table).curves["JIBAR"].quotes
    assert {quote.name: quote.mid for quote in quotes} == pytest.approx({"fra 3x6": 0.075, "swap 5Y": 0.08})


def test_vol_grids(market):
    caps = market(CAPS, "Cap vols\nTenor (%);7;8\n1Y;14;15,5\n2Y;17;18\n").cap_vols["JIBAR"]
    assert (caps.strikes, caps.grid) == ([0.07, 0.08], [(0.14, 0.155), (0.17, 0.18)])
    caplets = market(CAPS, "expiry,vol\n03/04/2017,14%\n15/05/2017,15%\n").cap_vols["JIBAR"]
    assert (caplets.expiries, caplets.strikes) == ([date(2017, 4, 3), date(2017, 5, 15)], None)
    matrix = market(SWAPTIONS, ",2Y,10Y\n1Y,18%,17%\n").swaption_vols["JIBAR"]
    assert ([tenor.years for tenor in matrix.tenors], matrix.grid) == ([2, 10], [(0.18, 0.17)])


@pytest.mark.parametrize(
    ("body", "table", "message"),
    [
        (QUOTES, "name,rate\nswap 2Y,7%\nswap 5Y,\n", "t.csv:3: .*swap 5Y needs either `rate`"),
        (QUOTES, "name,rate (%),\nswap 5Y,7,93\n", "t.csv:2: .*more cells than headings"),
        (QUOTES, "name,rate,mid\nswap 5Y,7%,8%\n", "t.csv:1: there are two columns for the rate"),
        (CAPS, "tenor,vol\n1Y,14%\n2Y\n3Y,15%\n", "t.csv:3: "),
        (CAPS, "tenor,7%,8%\n1Y,tbc,15%\n2Y,17%,18%\n", "t.csv:2: .*tbc is not a rate"),
        ("cap_vols: {JIBAR: {vols: 20%}}", "", "m.yaml:2: .*write `vol: 20%`"),
        ('fixings: {JIBAR: "a\\0b"}', "", "m.yaml:2: .*no such file"),
        ("fixings: {JIBAR: 7.3%}", "", "m.yaml:2: .*7.3% has no date"),
        ("fixings: {JIBAR: {2016-05-24: 7,308%}}", "", "m.yaml:2: .*comma in 7,308% splits"),
        ("cap_vols: {JIBAR: {tenors: [1Y, 2Y], vols: [14,5%]}}", "", "comma in 14,5% splits"),
        ("curves: {JIBAR: {zero_rates: {1Y: 7%, 1y: 8%}}}", "", "are the same date or tenor"),
        ("curves: {A: {flat: 7}}\nfixings: {JIBAR: no.csv}", "", "(?s)m.yaml:2: .*flat 7 .*m.yaml:3: .*no such file"),
    ],
)
def test_a_market_that_is_not_clear(market, body, table, message):
    with pytest.raises(CapcliError, match=message):
        market(body, table)


def test_a_grid_in_two_units_is_warned_of(market):
    with collecting() as warnings:
        market(CAPS, "tenor,7%,8%\n1Y,0.14%,0.15\n")
    assert "t.csv:2: the vol 0.14% is far below 0.15" in next(iter(warnings))


def test_a_compact_matrix(market):
    models = market("models: {JIBAR: {lmm: {correlation: {matrix: [[1,0.9],[0.9,1]]}}}}").models
    assert models["JIBAR"].lmm.correlation.matrix == [[1, 0.9], [0.9, 1]]


def _wrong_shapes(node):
    """Each document that differs from `node` in the shape of one value."""
    yield from (None, [], "x", [[None]], {"x": None}, [{"x": "y"}])
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        for wrong in _wrong_shapes(node[key]):
            changed = copy.copy(node)
            changed[key] = wrong
            yield changed


def test_no_shape_breaks_down():
    document = yaml.safe_load("""
        market:
          valuation_date: 15 Jan 2020
          holidays: {ZA: [5 May 2027]}
          curves: {JIBAR: {unit: percent, quotes: [{swap: 1Y, rate: 7}]}}
          cap_vols: {JIBAR: {expiries: [1Y], strikes: [7%], vols: [[14%]]}}
          fixings: {JIBAR: {14 Jan 2020: 7%}}
          models: {JIBAR: {lmm: {correlation: {decay: 0.1}}}}
        Defaults: {Notional: 1m}
        trades: [{id: a, TYPE: cap, tenor: 6M, strike: [7%, 7%], marks: {bank: 1}}]
    """)
    assert not capcli.check(document)["errors"]
    for changed in _wrong_shapes(document):
        try:
            messages = [error["message"] for error in capcli.check([] if changed == "x" else changed)["errors"]]
        except CapcliError as error:
            messages = error.messages
        assert all(message.startswith("<data>.json:") for message in messages), messages
