"""Market data whose labels, units and gaps must be heeded. The figures are made up."""

from datetime import date

import pytest

import capcli
from capcli.errors import CapcliError
from capcli.files.markets import read_market
from capcli.files.series import SeriesOptions, read_any_series, read_history
from capcli.files.sheets import heading_and_unit
from capcli.files.source import Reader, Source
from capcli.market.builder import calibrate
from capcli.notices import collecting
from capcli.schema.history import quote_key

FLAT = "curves: {JIBAR: {flat: 8%}}\n"
QUOTES, FIXINGS = "curves: {JIBAR: {quotes: t.csv}}", "fixings: {JIBAR: t.csv}"
CAPS, SWAPTIONS = FLAT + "cap_vols: {JIBAR: t.csv}", FLAT + "swaption_vols: {JIBAR: t.csv}"


@pytest.fixture
def read(tmp_path):
    """A market's spec, and its warnings as one text."""

    def read(body, table=""):
        (tmp_path / "t.csv").write_text(table, "utf-8")
        with collecting() as warnings:
            loaded = read_market(Reader(), Source("m.yaml", tmp_path, f"valuation_date: 2016-08-24\n{body}".encode()))
            calibrate(loaded.spec, "m.yaml", loaded.place)
        return loaded.spec, "\n".join(warnings)

    return read


@pytest.mark.parametrize(
    "table",
    [
        "Fixing date,Publication date,Rate\n2016-07-11,2016-07-12,7.358",
        "Published,Rate,Fixing date\n2016-07-12,7.358,2016-07-11",
        "Start date,End date,Rate\n2016-07-11,2016-10-11,7.358",
        "Date,Tenor,Rate\n2016-07-11,6M,7.9\n2016-07-11,3M,7.358",
        "Date,Tenor (months),Rate\n2016-07-11,6,7.9\n2016-07-11,3,7.358",
        "Date,Index,Tenor,Rate\n2016-07-11,JIBAR,6M,7.9\n2016-07-11,JIBAR,3M,7.358",
        "Date,Ccy,Rate\n2016-07-11,USD,0.9\n2016-07-11,ZAR,7.358",
        "Date,Rate Type,Rate (%),Volume\n2016-07-11,SABOR,7,130\n2016-07-11,JIBAR 3M,7.358,1420",
        "Date,1M,3M,6M\n2016-07-11,7.1,7.358,7.9",
        "Last fixing,2016-07-12,7.367\nDate,Rate,\n2016-07-11,7.358,",
        'Date,"JIBAR\n3M bps"\n2016-07-11,735.8\nAverage,735.8\nTotal 2016,735.8',
        "Date,Rate\n2016-07-11,7.358\n2016-07-12,.\n2016-07-13,n.a.\n2016-07-14,#N/A N/A\n2016-07-15,-",
    ],
)
def test_the_index_s_own_fixings_are_found(read, table):
    spec, warnings = read(FIXINGS, table)
    assert (spec.fixings["JIBAR"], warnings) == ({date(2016, 7, 11): 0.07358}, "")


def test_check_takes_a_download_of_several_rates():
    text = b"Effective Date,Rate Type,Rate (%)\n05/31/2023,EFFR,5.08\n05/31/2023,SOFR,5.07"
    assert read_any_series(Source("f.csv", None, text), SeriesOptions()) == 1


@pytest.mark.parametrize(
    "table",
    [
        "type,tenor,maturity,rate\nIRS,2Y,2018-08-24,7.5%\nInterest rate swap,5Y,2021-08-24,8%",
        "name,rate,unit\nZAR 2Y IRS vs 3M JIBAR,7.5,%\nJIBAR-3M par swap 5Y,800,bp\nTotal,1,",
        "type,tenor,rate,curve\nswap 3M,2Y,7.5%,JIBAR forward curve\nswap vs 3M,5Y,8%,ZAR zero coupon",
        "type,maturity,rate,Discount curve,Notes\nswap,2Y,7.5%,ZARONIA,2Y point\nswap,5Y,8%,ZARONIA,",
    ],
)
def test_a_broker_s_quote_sheet(read, table):
    spec, warnings = read(QUOTES, table)
    assert {one.name: one.mid for one in spec.curves["JIBAR"].quotes} == {"swap 2Y": 0.075, "swap 5Y": 0.08}
    assert not warnings


@pytest.mark.parametrize(
    "row",
    [
        "swap,3Y,8%,JIBAR-6M",
        "swap,3Y,8%,6M",
        "swap,3Y,8%,EUR",
        "6M swap,3Y,8%,",
        "USD swap,3Y,8%,",
        "inflation swap,3Y,6%,",
        "basis swap,3Y,0.1%,",
        "2Y forward swap,3Y,8%,",
        "swap,3Y,#N/A,",
    ],
)
def test_another_quote_is_left_out(read, row):
    spec, warnings = read(QUOTES, f"type,tenor,rate,index\ndeposit,1M,7%,JIBAR-1M\n{row}\nswap,5Y,8%,JIBAR")
    assert [one.name for one in spec.curves["JIBAR"].quotes] == ["deposit 1M", "swap 5Y"]
    assert "t.csv:3: " in warnings


@pytest.mark.parametrize(
    ("corner", "expiries"),
    [
        ("Tenor \\ Expiry", [1, 5]),
        ("Swap tenor/Option expiry", [1, 5]),
        ("Expiry → Tenor ↓", [1, 5]),
        ("Expiry \\ Tenor", [2, 10]),
        ("Option tenor \\ Swap tenor", [2, 10]),
        ("Tenor → Expiry ↓", [2, 10]),
        ("Swaption expiry", [2, 10]),
    ],
)
def test_a_matrix_runs_as_its_corner_says(read, corner, expiries):
    matrix = read(SWAPTIONS, f"{corner},1Y,5Y\n2Y,20%,18%\n10Y,15%,14%")[0].swaption_vols["JIBAR"]
    assert [one.years for one in matrix.expiries] == expiries
    assert matrix.grid[0] == (0.2, 0.15 if expiries == [1, 5] else 0.18)


def test_a_curve_sheet_beside_the_trades(read, tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for sheet, extra in ((book.active, ["Notional", 100]), (book.create_sheet("Curve"), ["Source", "desk"])):
        sheet.append(["Type", "Tenor", "Rate", extra[0]])
        sheet.append(["swap", "5Y", "8%" if sheet.title == "Curve" else "7%", extra[1]])
    book.save(tmp_path / "b.xlsx")
    assert read("curves: {JIBAR: {quotes: b.xlsx}}")[0].curves["JIBAR"].quotes[0].mid == 0.08


@pytest.mark.parametrize(
    ("body", "table", "message"),
    [
        (FIXINGS, "JIBAR 6M fixings\nDate,Rate\n2016-07-11,7.9", 't.csv:1: "JIBAR 6M fixings" names another index'),
        (FIXINGS, "Date,Date 2,Rate\n2016-07-11,2016-07-12,7.3", "t.csv:1: the date column is taken to be"),
        (FIXINGS, "Date,Rate\n2016-07-08,7.3\n2016-07-11,0", "t.csv:3: the JIBAR fixing is zero on 2016-07-11"),
        (FIXINGS, "Date,Rate\n2016-07-08,7.3\n########,7.4", 't.csv:3: "########" is not a date'),
        (FIXINGS, "Date,JIBAR\n2016-07-08,7.3\nDate,JIBAR 6M\n2016-07-11,7.9", 't.csv:3: the rows under "JIBAR 6M"'),
        (FLAT + FIXINGS, "Date,Rate (%)\n2016-07-08,0.073", "is read as 0.073%, but its curve starts at 8%"),
        ("fixings: {EURIBOR-3M: t.csv}", "Start date,Rate\n2016-07-11,-0.3%", "fixes before its period starts"),
        ("fixings: {JIBAR: {2016-07-08: 7.3%, 2016-07-11: 0}}", "", "is zero on 2016-07-11"),
        ("fixings: {JIBAR: {2016-07-08: 7.3%, 2016-07-11: 73%}}", "", "goes from 7.3% on 2016-07-08 to 73%"),
        ("fixings: {SOFR: {2016-07-08: 0.06%, 2016-07-11: 0.05}}", "", "0.05 has no unit"),
        ("curves: {SOFR: {flat: 0.25}}", "", "m.yaml:2: curves SOFR: 0.25 has no unit"),
        ("curves: {SOFR: {zero_rates: {1Y: 0.1, 2Y: 0.15}}}", "", "0.15 has no unit"),
        (QUOTES, "name,rate\nswap 2Y,0.075%\nswap 5Y,8%", "t.csv:2: curves JIBAR: a rate of 0.075% stands beside"),
        (QUOTES, "name,rate\namortising swap 5Y,8%", "is read as a plain quote"),
        (QUOTES, "type,tenor,maturity,rate\nswap,3Y,2021-08-24,8%", "does not end on 2021-08-24"),
        (CAPS, "EUR cap vols\ntenor,8%\n1Y,20%", "names another index or currency"),
        (CAPS, "expiry,8%,9%\n1Y,20%,20%\n2Y,0,20%", "t.csv:3: a vol of zero"),
        (FLAT + "cap_vols: {JIBAR: {expiries: [1Y, 2Y], vols: [0.2%, 0.2]}}", "", "0.2% is far below 0.2"),
        (SWAPTIONS, "Tenor,1Y,5Y\n1Y,20%,18%", "the rows are read as expiries"),
        (SWAPTIONS, "expiry,tenor,vol\n1Y,5Y,20%\n2Y,5Y,0", "t.csv:3: a vol of zero"),
        (SWAPTIONS, "ccy,expiry,tenor,vol\nZAR,1Y,5Y,20%\nEUR,1Y,5Y,40%", 't.csv:3: "EUR" is not'),
    ],
)
def test_what_is_in_doubt_is_warned_of(read, body, table, message):
    assert message in read(body, table)[1]


@pytest.mark.parametrize(
    ("body", "table", "message"),
    [
        (FIXINGS, "Date,Tenor,Rate\n2016-07-11,6M,7.9", 'no row has JIBAR under "Tenor", which holds 6M'),
        (FIXINGS, "Date,6M JIBAR rate\n2016-07-11,7.9", "not clear which column holds JIBAR"),
        (FIXINGS, "Date,Rate (EUR)\n2016-07-11,3.9", "not clear which column holds JIBAR"),
        ("curves: {ZARONIA: {quotes: t.csv}}", "name,rate\n1Y ois 5Y,8%", "nor is any other row"),
        ("indices: {OWN: {currency: ZAR, tenor: 3M}}\n" + QUOTES, "index,name,rate\nOwn,swap 5Y,8%", "nor is any"),
        (QUOTES, "index,name,rate\nSOFR,swap 5Y,4%", "nor is any other row"),
        ("curves: {EURIBOR-3M: {flat: -0.44}}", "", "Write -0.44% if"),
        ("fixings: {EURIBOR-3M: {2016-07-11: -0.44}}", "", "Write -0.44% if"),
        (FLAT + "cap_vols: {JIBAR: {file: t.csv, type: normal, unit: bp}}", "tenor,7,8\n1Y,110,120", "only 8bp"),
    ],
)
def test_what_cannot_be_meant_is_refused(read, body, table, message):
    with pytest.raises(CapcliError, match=message):
        read(body, table)


@pytest.mark.parametrize(
    "body",
    [
        "fixings: {EURIBOR-3M: {2015-04-17: 0.001%, 2015-04-20: 0%, 2015-04-21: -0.001%}}",
        "fixings: {EURIBOR-3M: {2015-01-20: 0.4%, 2015-04-20: 0%, 2015-07-20: 0.3%, 2015-10-20: n.a.}}",
        "curves: {JIBAR: {flat: 0.12}}\nfixings: {JIBAR: {2016-07-11: 0.07358}}",
        "curves: {EURIBOR-3M: {flat: -0.0044}, SOFR: {flat: 0.25, unit: decimal}}",
        FLAT + "cap_vols: {JIBAR: {vol: 0%}}",
    ],
)
def test_true_figures_draw_no_warning(read, body):
    assert not read(body)[1]


def history(text):
    with collecting() as warnings:
        found = read_history(Source("h.csv", None, text.encode()), SeriesOptions())
    return found, "\n".join(warnings)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2014-08-11,7.3\n2016-08-15,7.9\n2016-08-16,7.9", "a hole of 735 days from 2014-08-11 to 2016-08-15"),
        ("2016-08-15,7.9\n#####,7.9\n2016-08-17,7.9", 'h.csv:3: "#####" is not a date'),
        ("2016-08-15,7.9\n2016-08-16,0\n2016-08-17,7.9", "h.csv:3: swap 5Y is zero"),
    ],
)
def test_a_history_in_doubt(rows, message):
    assert message in history(f"date,swap 5Y\n{rows}")[1]


def test_rates_may_fall_to_near_zero_over_years():
    rates = (5, 5, 5, 5, 5, 2, 0.3, 0.02)
    assert not history("date,ois 1Y\n" + "".join(f"2016-0{at}-15,{rate}\n" for at, rate in enumerate(rates, 1)))[1]


def test_a_monthly_history_under_two_rows_of_headings():
    found, warnings = history(",swap,swap\ndate,2Y,5Y\n2016-05-31,7,8\n2016-06-30,7,8\n2016-07-29,7,8")
    assert (found.names, warnings) == (["swap 2Y", "swap 5Y"], "")


@pytest.mark.parametrize(
    ("heading", "message"),
    [("cap vol", "is read as about 0.5%"), ("swap 2Y (EUR)", "is in EUR"), ("inflation swap 2Y", "is of no index")],
)
def test_a_history_is_held_against_the_market(tmp_path, heading, message):
    (tmp_path / "h.csv").write_text(f"date,swap 5Y,{heading}\n2016-08-10,7.9,0.475\n2016-08-11,7.9,0.525", "utf-8")
    quotes = [{"swap": "2Y", "rate": "7.5%"}, {"swap": "5Y", "rate": "8%"}]
    market = {"valuation_date": "2016-08-24", "curves": {"JIBAR": {"quotes": quotes}}}
    trade = {"type": "cap", "notional": "1m", "tenor": "2Y", "strike": "8%"}
    market["cap_vols"] = {"JIBAR": {"vol": "45%"}}
    result = capcli.scenarios([trade], market=market, history=tmp_path / "h.csv", jobs=1)
    assert message in "\n".join(result["warnings"])


@pytest.mark.parametrize(
    ("typed", "name"),
    [("5Y swap", "swap 5Y"), ("JIBAR 3M 5 year IRS rate", "JIBAR-3M swap 5Y"), ("3x6 FRA", "fra 3x6")],
)
def test_a_quote_s_term_may_come_first(typed, name):
    assert quote_key(typed) == quote_key(name)


@pytest.mark.parametrize(
    ("cell", "parts"),
    [
        ("SOFR bps", ("SOFR", "bp")),
        ("rate_pct", ("rate", "%")),
        ("Rate\nin %", ("Rate", "%")),
        ("Rate (% p.a.)", ("Rate", "%")),
        ("swaption 1Yx5Y +50 bp", ("swaption 1Yx5Y +50 bp", "")),
        ("cap 5Y 8%", ("cap 5Y 8%", "")),
    ],
)
def test_a_heading_s_unit(cell, parts):
    assert heading_and_unit(cell) == parts
