"""Every command in every format, with ids and amounts that try to break them."""

import csv
import io
import json
import re
from functools import cache
from xml.etree import ElementTree

import pytest
import yaml
from rich.cells import cell_len
from threadpoolctl import threadpool_limits

from capcli.commands.budget import budget
from capcli.commands.calibrate import calibrate
from capcli.commands.cashflows import cashflows
from capcli.commands.check import check
from capcli.commands.compare import compare
from capcli.commands.explain import explain
from capcli.commands.implied import implied
from capcli.commands.options import make_options
from capcli.commands.price import price
from capcli.commands.report import report
from capcli.commands.reproduce import reproduce
from capcli.commands.risk import risk
from capcli.commands.scenarios import scenarios
from capcli.commands.transition import transition
from capcli.render.charts import charts
from capcli.render.data import write_csv, write_json
from capcli.render.html import write_html
from capcli.render.layouts import layout
from capcli.render.plots import picture
from capcli.render.terminal import write_tables
from capcli.results import Result
from tests.helpers import ROOT

MARKET = ROOT / "capcli" / "examples" / "market.yaml"
EARLIER = yaml.safe_load(MARKET.read_text("utf-8")) | {"valuation_date": "2026-09-14"}
CAP = {"type": "cap", "index": "ZARONIA", "notional": "100m", "tenor": "1Y", "strike": "6.5%"}
BOOK = [
    CAP | {"id": "=1+1", "notional": "9e17"},
    CAP | {"id": "[red]x <b>x</b> $\\frac{$", "index": "JIBAR"},
    CAP | {"id": "日本語の取引" * 8, "marks": {"a bank with a very long name indeed, twice over": "200k"}},
    CAP | {"id": "\x1b[2J\x9b\u202e", "type": "swaption", "expiry": "1Y"},
    {"id": "<b>loan", "type": "loan", "index": "JIBAR", "notional": "90m", "tenor": "1Y", "counterparty": "=A1 <b>"},
]
BAD = [CAP | {"id": "\x1b[2J", "strike": "7"}]
OPTIONS = make_options(market=MARKET, greeks=True, jobs=1)


def dealt(book):
    """Between the two markets, and so with no need of past fixings."""
    return [trade | {"trade_date": "2026-12-21"} for trade in book]


ON_TRADES = {
    "price": lambda book: price([book], OPTIONS),
    "periods": lambda book: price([book], make_options(market=MARKET, greeks=True, periods=True, jobs=1)),
    "compare": lambda book: compare([book], make_options(market=MARKET, method="black", periods=True, jobs=1)),
    "implied": lambda book: implied([book], OPTIONS),
    "cashflows": lambda book: cashflows([book], OPTIONS),
    "risk": lambda book: risk([book], make_options(market=MARKET, jobs=1), hedge=True),
    "scenarios": lambda book: scenarios([book], OPTIONS, shocks=[{"name": "$up$", "rates": "10bp"}]),
    "transition": lambda book: transition([book], make_options(market=MARKET, jobs=1)),
    "subtotals": lambda book: risk([book], make_options(market=MARKET, by="counterparty", currency="ZAR", jobs=1)),
    "explain": lambda book: explain([dealt(book)], OPTIONS, since=EARLIER),
    "budget": lambda book: budget([book], OPTIONS),
    "report": lambda book: report([dealt(book)], OPTIONS, since=EARLIER, title="<b>Fund"),
    "check": lambda book: check([book], market=MARKET),
}
COMMANDS = ON_TRADES | {"calibrate": lambda _: calibrate(MARKET), "reproduce": lambda _: reproduce("gumbo", OPTIONS)}


@cache
def result_of(name, *, failing=False):
    with threadpool_limits(1):
        result = COMMANDS[name](BAD if failing else BOOK)
    result.by_period = name == "periods"
    assert len(result.data["errors"]) == failing
    return result


def written(write, result, **options):
    write(result, stream := io.StringIO(), **options)
    return stream.getvalue()


@pytest.mark.parametrize("name", COMMANDS)
def test_tables_fit_and_cut_no_figure(name):
    result = result_of(name)
    text = written(write_tables, result)
    assert max(map(cell_len, text.split("\n"))) <= 80
    assert not re.search("[\x1b\x9b\u202e]", text)
    columns = [column for table in layout(result.command).tables(result.data) for column in table.columns]
    figures = {word for column in columns if column.numeric for cell in column.cells for word in cell.split()}
    assert figures <= set(text.split())
    assert re.sub(r"\x1b\[[\d;]+m", "", written(write_tables, result, colour=True)) == text


def test_a_long_table_repeats_its_headings_and_has_one_total():
    result = price([[CAP] * 1000], make_options(market=MARKET, jobs=1))
    text = written(write_tables, result).partition("Parts of the PV")[0]
    assert (text.count("PV (ZAR)"), text.count("black"), text.count("Total")) == (20, 1000, 1)
    assert f" {result.data['totals']['ZAR']['pv']:,.2f}\nA PV includes accrued interest." in text


@pytest.mark.parametrize("name", COMMANDS)
def test_json_is_strict_and_csv_has_every_figure(name):
    result = result_of(name)
    assert json.loads(written(write_json, result), parse_constant=pytest.fail) == result.document()
    header, *rows = csv.reader(io.StringIO(written(write_csv, result)))
    assert {len(row) for row in rows} == {len(header)} == {len(set(header))}
    assert not [cell for row in rows for cell in row if cell[:1] in ("=", "@") or not cell.isprintable()]
    given = next(iter(layout(result.command).csv_rows(result.data)))
    figures = {key: value for key, value in given.items() if isinstance(value, float)}
    assert {key: float(rows[0][header.index(key)]) for key in figures} == figures


@pytest.mark.parametrize("name", ON_TRADES)
def test_every_format_stands_when_every_trade_fails(name):
    result = result_of(name, failing=True)
    assert written(write_csv, result).split("\n")[0] == written(write_csv, result_of(name)).split("\n")[0]
    for text in (written(write_tables, result), written(write_html, result)):
        assert "INCOMPLETE" in text
        assert "\x1b" not in text


def test_csv_keeps_full_precision_and_an_expired_trade():
    result = price([[CAP, CAP | {"start": "2020-01-15"}]], make_options(market=MARKET, periods=True, jobs=1))
    result.by_period = True
    rows = csv.DictReader(io.StringIO(written(write_csv, result)))
    assert {row["id"]: float(row["trade_pv"]) for row in rows} == {t["id"]: t["pv"] for t in result.data["trades"]}


def test_csv_has_no_nan():
    row = {"name": "a", "pnl": {"ZAR": float("nan"), "EUR": float("inf")}, "loans": {}, "error": None}
    text = written(write_csv, Result("scenarios", {"scenarios": [row], "var": None, "expected_shortfall": None}))
    assert text.split("\n")[1:3] == ["a,ZAR,,,,,", "a,EUR,,,,,"]


def test_html_is_self_contained_and_escaped():
    result = result_of("price")
    page = written(write_html, result)
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert "<b>" not in page
    assert result.inputs[str(MARKET)] in page
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}


@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "check"])
def test_charts_are_drawn(name):
    found = charts(result_of(name))
    assert ElementTree.fromstring(picture([found[0], found[-1]], "svg")).tag.endswith("svg")


@pytest.mark.parametrize("width", [40, 60, 80])
def test_every_part_of_a_table_of_periods_has_their_dates(width):
    collar = CAP | {"type": "collar", "notional": "900bn", "strike": None, "cap_strike": "8%", "floor_strike": "6%"}
    result = price([[collar]], make_options(market=MARKET, greeks=True, periods=True, jobs=1))
    rows = re.findall(r"(?m)^ *\d +.*", written(write_tables, result, width=width))
    assert len(rows) > 12
    assert all(re.search(r"\d{4}-\d\d-\d\d", row) for row in rows)
