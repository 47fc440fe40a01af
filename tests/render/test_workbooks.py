"""`--format xlsx`, read back with openpyxl."""

import io
import re
import sys
from datetime import datetime
from pathlib import Path

import pytest
from click.testing import CliRunner
from openpyxl import load_workbook

from capcli.cli.main import main
from capcli.commands.cashflows import cashflows
from capcli.commands.options import make_options
from capcli.commands.price import price
from capcli.render import sheets
from capcli.render.layouts import tables_of
from capcli.render.table import Figure
from capcli.render.workbook import write_workbook
from tests.render.test_formats import CAP, COMMANDS, MARKET, ON_TRADES, result_of

OPTIONS = make_options(market=MARKET, jobs=1)


def book_of(result):
    write_workbook(result, stream := io.BytesIO())
    return load_workbook(stream)


def rows_of(sheet):
    """By heading, down to the blank row above the notes."""
    headings, *rows = sheet.values
    end = next((at for at, row in enumerate(rows) if set(row) == {None}), len(rows))
    return [dict(zip(headings, row, strict=True)) for row in rows[:end]]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_figure_of_every_command_is_a_number(name):
    result = result_of(name)
    book = book_of(result)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value is not None]
    columns = [column for table in tables_of(result) for column in table.columns]
    figures = {float(f"{cell.value:.16g}") for column in columns for cell in column.cells if isinstance(cell, Figure)}
    assert figures <= {float(cell.value) for cell in cells if cell.data_type == "n"}
    assert {cell.data_type for cell in cells} <= {"n", "s", "d"}
    tabled = [cell.value for cell in cells if cell.data_type == "s" and cell.row > 1 and cell.parent.title != "About"]
    assert name == "reproduce" or not [cell for cell in tabled if re.fullmatch(r"\d{4}-\d\d-\d\d|-?[\d,]+\.\d+", cell)]
    assert all(sheet.freeze_panes and len(sheet.title) <= 31 for sheet in book)


def test_prices_are_unrounded_and_dates_are_dates():
    result = price([[CAP | {"id": "cap", "notional": "900bn"}]], OPTIONS)
    book, (trade,) = book_of(result), result.data["trades"]
    prices = book["Prices (ZAR)"]
    row = rows_of(prices)[0]
    assert (row["PV (ZAR)"], row["Strike (%)"]) == (pytest.approx(trade["pv"], rel=1e-15), pytest.approx(6.5))
    cell = prices.cell(2, list(row).index("PV (ZAR)") + 1)
    assert cell.number_format == "#,##0.00"
    assert prices.column_dimensions[cell.column_letter].width > len(f"{trade['pv']:,.2f}")
    assert rows_of(book["Terms (ZAR)"])[0]["End"] == datetime.fromisoformat(trade["terms"]["end"])
    about = {(row["Item"], row["Name"]): row["Detail"] for row in rows_of(book["About"])}
    assert about["SHA-256", str(MARKET)] == result.inputs[str(MARKET)]
    assert about["Valuation date", str(MARKET)] == datetime.fromisoformat(result.data["valuation_date"])


def test_names_stay_text():
    ids = ["0123", "2025-01-01", "=1+1", "#N/A", "1e5", "TRUE", "a/b:c*?[d]", "A/B:C*?[D]", "'quoted'", "bell\x07"]
    book = book_of(cashflows([[CAP | {"id": name} for name in ids]], OPTIONS))
    assert len({name.lower() for name in book.sheetnames}) == 2 * len(ids) + 1
    assert not [name for name in book.sheetnames if re.search(r"[\[\]:*?/\\]|^'|'$", name)]
    cells = book_of(price([[CAP | {"id": name} for name in ids]], OPTIONS))["Prices (ZAR)"]["A"][1 : len(ids) + 1]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in [*ids[:-1], "bell\\x07"]]


def test_many_trades_share_a_sheet_for_each_kind_of_table():
    collar = {"type": "collar", "strike": None, "cap_strike": "8%", "floor_strike": "6%"}
    trades = [CAP | {"id": f"t{at}"} | (collar if at % 2 else {}) for at in range(100)]
    result = price([trades], make_options(market=MARKET, periods=True, jobs=1))
    book = book_of(result)
    assert len(book.sheetnames) < 8
    rows = rows_of(book["Value by period"])
    assert sum(row["PV (ZAR)"] for row in rows) == pytest.approx(result.data["totals"]["ZAR"]["pv"])
    assert {(row["Strike (%)"], row["Cap (%)"]) for row in rows if row["Trade"] == "t1"} == {(None, 8)}


def test_a_table_too_long_for_a_sheet_goes_on_to_the_next(monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS", 3)
    book = book_of(price([[CAP | {"id": name} for name in "abcd"]], OPTIONS))
    found = [row["Trade"] for name in ("Prices (ZAR)", "Prices (ZAR) 2") for row in rows_of(book[name])]
    assert found == [*"abcd", "Total"]


@pytest.mark.parametrize("name", ON_TRADES)
def test_a_book_with_errors_opens_on_them(name):
    book = book_of(result_of(name, failing=True))
    assert "Error" in [row["Item"] for row in rows_of(book.active)]


def test_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def capcli(line):
        return CliRunner().invoke(main, line.split(), catch_exceptions=False)

    capcli("init")
    assert capcli("price trades.yaml -o out.XLSX").exit_code == 0
    earlier = Path("out.XLSX").read_bytes()
    assert "Prices (ZAR)" in load_workbook(io.BytesIO(earlier)).sheetnames
    done = capcli("price missing.yaml --format xlsx")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "--output results.xlsx" in done.stderr
    assert capcli("price missing.yaml -o out.XLSX").exit_code == 2
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "`xlsx` extra" in capcli("price missing.yaml -o out.XLSX").stderr
    assert Path("out.XLSX").read_bytes() == earlier
