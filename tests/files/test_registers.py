"""A register gives its trades' prices however it is laid out, or a message that names the cause."""

import csv
import random
import shutil
import subprocess
from datetime import date, timedelta

import openpyxl
import pytest

import capcli
from tests.helpers import priced

MARKET = {
    "valuation_date": "2026-06-15",
    "curves": {"JIBAR-3M": {"flat": "7%"}},
    "cap_vols": {"JIBAR-3M": {"vol": 0.2}},
}
MARKET["cessation"] = {"JIBAR-3M": {"announced": "2026-12-01"}}
HEADINGS = {
    "id": ("id", "Deal number", "Trade ID", "Ref"),
    "type": ("type", "Instrument", "PRODUCT"),
    "notional": ("notional", "Nominal", "Notional (ZAR)", "Notional\n(R m)", "Principal (R'000)"),
    "start": ("start", "Effective date", "Start\nDate"),
    "end": ("end", "Maturity date", "Maturity"),
    "strike": ("strike", "Rate", "Fixed rate (%)", "Strike\n(%)"),
    "side": ("side", "Pay/Receive", "Pay / Rec"),
    "position": ("position", "Buy/Sell"),
    "spread": ("spread", "Margin", "Margin (bp)"),
    "counterparty": ("counterparty", "Lender", "Bank"),
}
WORDS = {
    "swap": ("swap", "IRS", "Interest rate swap"),
    "payer": ("payer", "Pay fixed", "Pay"),
    "receiver": ("receiver", "Rec", "Receive fixed"),
    "long": ("long", "Buy", "Bought"),
    "short": ("short", "Sell", "Sold"),
}


def drawn_book(draw):
    book = []
    for number in range(draw.randint(2, 6)):
        start = date(2026, 7, 13) + timedelta(draw.randrange(15))
        trade = {"id": f"D-{number}", "type": draw.choice(("swap", "cap", "floor")), "start": start}
        trade |= {"end": start.replace(year=2026 + draw.randint(1, 4)), "notional": draw.randint(1, 900) * 10**6}
        trade |= {"strike": draw.randint(550, 900) / 10_000, "counterparty": draw.choice(("Bank A", "Bank B"))}
        if trade["type"] == "swap":
            trade |= {"side": draw.choice(("payer", "receiver")), "spread": draw.randint(1, 200) / 10_000}
        else:
            trade["position"] = draw.choice(("long", "short"))
        book.append(trade)
    return book


def cell_of(value, field, heading, style, is_workbook):
    """A value and its number format, as this column has them."""
    if isinstance(value, str):
        return WORDS[value][style % 3] if value in WORDS else value, None
    if isinstance(value, date):
        return value if is_workbook and style else value.strftime(("%Y-%m-%d", "%d/%m/%Y", "%d %b %Y")[style % 3]), None
    for unit, size in (("R m", 1e6), ("'000", 1e3), ("%", 0.01), ("bp", 1e-4)):
        if unit in heading:
            return round(value / size, 6), None
    if field == "notional":
        shown = ((value, "#,##0"), (value, '#,##0,,"m"'), (value / 1e6, '"R"0"m"'))
        return shown[style % 3] if is_workbook else ((value, f"{value:,}", f"R{value // 10**6}m")[style % 3], None)
    shown = ((value, "0.00%"), (round(value * 100, 4), '0.00"%"'), (round(value * 1e4), '0 "bp"'))
    return shown[style % 3] if is_workbook else (f"{value:.2%}", None)


def laid_out(draw, book, is_workbook):
    fields = draw.sample(list(HEADINGS), len(HEADINGS))
    columns = [(field, draw.choice(HEADINGS[field]), draw.randrange(6)) for field in fields]
    nothing = draw.choice((None, "-"))
    rows = [[("Hedge register", None)], []] * draw.randrange(2)
    rows.append([*((heading, None) for _, heading, _ in columns), ("Project", None)])
    for trade in book:
        cells = [cell_of(trade[one[0]], *one, is_workbook) if one[0] in trade else (nothing, None) for one in columns]
        rows += [[*cells, ("Wind farm", None)], *[[]] * (draw.random() < 0.1)]
    if draw.random() < 0.6:
        at = fields.index("notional")
        total = [(None, None)] * len(fields)
        total[at] = cell_of(sum(trade["notional"] for trade in book), *columns[at], is_workbook)
        total[at == 0] = (draw.choice(("Total", "Grand total", None)), None)
        rows.append(total)
    return rows


def save_workbook(path, rows, merged=()):
    book = openpyxl.Workbook()
    for line, row in enumerate(rows, 1):
        for column, cell in enumerate(row, 1):
            value, number_format = cell if isinstance(cell, tuple) else (cell, None)
            book.active.cell(line, column, value).number_format = number_format or (
                "yyyy/mm/dd" if isinstance(value, date) else "General"
            )
    for cells in merged:
        book.active.merge_cells(cells)
    book.create_sheet("Curve").append(["Index", "Type", "Tenor", "Rate"])
    book.save(path)
    return path


def run(path, **options):
    return capcli.price(path, market=MARKET, greeks=False, jobs=1, **options)


def assert_same_prices(result, book):
    assert not result["errors"]
    wanted = [(trade["id"], pytest.approx(trade["pv"]), trade["counterparty"]) for trade in priced(MARKET, *book)]
    assert [(trade["id"], trade["pv"], trade["counterparty"]) for trade in result["trades"]] == wanted
    assert ["Project" in warning for warning in result["warnings"]] == [True]


@pytest.mark.parametrize("seed", range(60))
def test_any_layout_gives_the_same_prices(tmp_path, seed):
    draw = random.Random(seed)
    book = drawn_book(draw)
    rows, path = laid_out(draw, book, seed % 2), tmp_path / ("book.xlsx" if seed % 2 else "book.csv")
    if seed % 2:
        save_workbook(path, rows)
    else:
        with path.open("w", newline="", encoding=draw.choice(("utf-8-sig", "utf-16", "cp1252"))) as stream:
            csv.writer(stream, delimiter=draw.choice(",;\t")).writerows([value for value, _ in row] for row in rows)
    assert_same_prices(run(path), book)


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_workbooks_that_libreoffice_saved(tmp_path):
    books = {}
    for seed in range(12):
        draw = random.Random(seed)
        books[f"{seed}.xlsx"] = book = drawn_book(draw)
        save_workbook(tmp_path / f"{seed}.xlsx", laid_out(draw, book, True))
    save_workbook(tmp_path / "merged.xlsx", [HEAD, [*ROW, "short"], ["b", *ROW[1:-1], "=E2"]], ["F2:F3"])
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved", "merged.xlsx", *books]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    for name, book in books.items():
        assert_same_prices(run(tmp_path / "saved" / name), book)
    first, second = run(tmp_path / "saved" / "merged.xlsx")["trades"]
    assert first["pv"] == second["pv"] < 0


HEAD, ROW = ["id", "type", "notional", "tenor", "strike", "position"], ["a", "cap", 1e8, "2Y", "7%"]


def test_a_merged_cell_counts_for_each_of_its_rows(tmp_path):
    rows = [HEAD, [*ROW, "short"], ["b", *ROW[1:]], ["c", *ROW[1:]]]
    trades = run(save_workbook(tmp_path / "t.xlsx", rows, ["F2:F3"]))["trades"]
    assert [trade["terms"]["position"] for trade in trades] == ["short", "short", "long"]


def test_hidden_rows_are_priced_and_named(tmp_path):
    book = openpyxl.load_workbook(save_workbook(tmp_path / "t.xlsx", [HEAD, ROW, ["b", *ROW[1:]]]))
    book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "t.xlsx")
    result = run(tmp_path / "t.xlsx")
    assert len(result["trades"]) == 2 and "t.xlsx:3: hidden" in result["warnings"][0]


def test_several_sheets_name_their_own_lines(tmp_path):
    book = openpyxl.load_workbook(save_workbook(tmp_path / "t.xlsx", [HEAD, ROW]))
    sheet = book.create_sheet("Floors")
    for row in (HEAD, ["b", "floor", 1e8, "2Y", "7%"], ["c", "floor", 1e8, "soon", "7%"]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    result = run(tmp_path / "t.xlsx")
    assert [trade["id"] for trade in result["trades"]] == ["a", "b"]
    assert "t.xlsx[Floors]:3" in result["errors"][0]["message"]
    assert [trade["id"] for trade in run(tmp_path / "t.xlsx", sheet="floors")["trades"]] == ["b"]
    with pytest.raises(capcli.CapcliError, match='Did you mean "Floors"'):
        run(tmp_path / "t.xlsx", sheet="Flors")


def messages(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, "utf-8")
    try:
        result = run(tmp_path / "t.csv")
    except capcli.CapcliError as error:
        return str(error)
    return "\n".join([*result["warnings"], *(error["message"] for error in result["errors"])])


@pytest.mark.parametrize(
    ("heading", "cell", "words"),
    [
        ("Postion", "short", "close to `position`"),
        ("Sied", "payer", "close to `side`"),
        ("Spread (pips)", "5", "close to `spread`"),
        ("Currency", "EUR", "is not in ZAR"),
        ("Side", "payer", "not for a cap. Give `position`"),
        ("Rate", "8%", "both give its strike"),
        ("Trader", "AB", "kept as labels"),
        ("Maturity date", "2031-01-15", "both `tenor` and `end`"),
    ],
)
def test_a_column_that_cannot_be_trusted(tmp_path, heading, cell, words):
    assert words in messages(tmp_path, f"id,type,notional,tenor,strike,{heading}\na,cap,1m,2Y,7%,{cell}\n")


@pytest.mark.parametrize(
    "text",
    [
        "type,notional,tenor,strike,Currency\ncap,1m,2Y,7%,ZAR",
        "type,notional,Maturity,Cap rate,Floor rate,Direction,Margin\ncap,1m,2Y,7%,-,Buy,0",
        "type,notional,start,tenor,Maturity date,strike\ncap,1m,2026-08-05,2Y,2028-08-07,7%",
        "type,notional,Tenor (years),Rate,Strike,Bank MTM\ncap,1m,2,,7%,5000\nswap,1m,2,7%,,0\n,2m,,,,5000",
    ],
)
def test_ordinary_columns_draw_no_message(tmp_path, text):
    assert not messages(tmp_path, text)


@pytest.mark.parametrize(
    ("typed", "side", "terms"),
    [
        ("Payer swap", "", {"type": "swap", "side": "payer"}),
        ("Receive-fixed IRS", "Pay floating", {"type": "swap", "side": "receiver"}),
        ("Pay floating interest rate swap", "", {"type": "swap", "side": "receiver"}),
        ("SOLD FLOOR", "Sell", {"type": "floor", "position": "short"}),
        ("Bought cap", "", {"type": "cap"}),
    ],
)
def test_a_type_may_say_the_side_or_the_position(tmp_path, typed, side, terms):
    (path := tmp_path / "book.csv").write_text(f"id,type,notional,tenor,strike,side\na,{typed},1m,2Y,7.5%,{side}\n")
    (found,), (clean,) = (
        run(given)["trades"] for given in (path, [{"notional": "1m", "tenor": "2Y", "strike": "7.5%"} | terms])
    )
    assert (found["pv"], found["terms"]) == (clean["pv"], clean["terms"])


@pytest.mark.parametrize(("typed", "side"), [("Payer swap", "Rec"), ("Sold cap", "Buy")])
def test_a_type_and_a_column_that_disagree_are_refused(tmp_path, typed, side):
    (path := tmp_path / "book.csv").write_text(f"id,type,notional,tenor,strike,side\na,{typed},1m,2Y,7.5%,{side}\n")
    (error,) = run(path)["errors"]
    assert "book.csv:2" in error["message"]
    assert f'its type says "{typed.split()[0]}"' in error["message"]


@pytest.mark.parametrize(
    ("typed", "warns"),
    [("Short receiver swap", True), ("Written pay floating swap", True), ("Sold receive floating swap", False)],
)
def test_a_type_that_is_both_sold_and_a_receiver_warns(tmp_path, typed, warns):
    (tmp_path / "t.csv").write_text(f"id,type,notional,tenor\na,{typed},1m,2Y\n")
    (tmp_path / "t.yaml").write_text("defaults: {strike: 8%}\ntrades: {file: t.csv}\n")
    found = run(tmp_path / "t.yaml")
    assert (found["trades"][0]["pv"] < 0) == warns
    assert any("priced as a payer" in warning for warning in found["warnings"]) == warns


def test_a_sold_receiver_warns(tmp_path):
    assert "priced as a payer" in messages(tmp_path, "type,notional,tenor,rate,Buy/Sell,side\nIRS,1m,2Y,7%,Sell,Rec")


@pytest.mark.parametrize(
    ("rate", "strike", "warns"), [(7, "850%", 1), (7, "0.07%", 1), (7, "0%", 0), (0.1, 0.15, 1), (0.1, "15%", 0)]
)
def test_a_strike_is_judged_against_the_market(rate, strike, warns):
    market = MARKET | {"curves": {"JIBAR-3M": {"flat": f"{rate}%"}}}
    trade = {"type": "floor", "notional": 1e6, "tenor": "1Y", "strike": strike}
    assert ["strike" in one for one in capcli.price([trade], market=market)["warnings"]] == [True] * warns


def test_a_yaml_file_gives_a_table_its_headings_words_and_defaults(tmp_path):
    (tmp_path / "t.csv").write_text("Kind,Face (R m),Level,Strike 2\nCeiling,100,7%,x\n")
    named = {"file": str(tmp_path / "t.csv"), "words": {"ceiling": "cap"}}
    named["columns"] = {"Kind": "type", "face": "notional", "Level": "strike", "Strike 2": "label"}
    result = run({"defaults": {"tenor": "2Y"}, "trades": named})
    assert result["trades"][0]["pv"] == priced(MARKET, dict(zip(HEAD, ROW, strict=False)))[0]["pv"]
    assert (result["trades"][0]["labels"], result["warnings"]) == ({"Strike 2": "x", "currency": "ZAR"}, [])


def test_check_shows_how_it_read_each_column(tmp_path):
    (tmp_path / "t.csv").write_text("Instrument,Nominal (Rm),Tenor,Rate,Bank MTM,Project\nIRS,1,2Y,7%,0,A\n")
    (file,) = capcli.check(tmp_path / "t.csv", market=MARKET)["files"]
    assert [one["field"] for one in file["columns"]] == ["type", "notional", "tenor", "strike", "mark", "label"]
    assert (file["kind"], file["columns"][1]["unit"]) == ("trades", "ZAR m")


CAP = {"type": "cap", "tenor": "2Y", "strike": "7%"}


def notionals(path, **options):
    result = run(path, **options)
    assert not result["errors"], result["errors"]
    return [trade["terms"]["notional"] for trade in result["trades"]]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("Notional (R'000)", cell) for cell in ("2 000", "R2 000,00", "2m", "2000 ZAR")),
        *((f"Notional {unit}", "2") for unit in ("R'm", "ZAR m", "(MM)", "(MIO)", "in millions")),
    ],
)
def test_a_headings_unit_reaches_every_spelling(tmp_path, heading, cell):
    (tmp_path / "t.csv").write_text(f"type;tenor;strike;{heading}\ncap;2Y;7%;{cell}\n")
    (tmp_path / "n.csv").write_text(f"date;{heading}\n2026-01-15;{cell}\n")
    assert notionals(tmp_path / "t.csv") == notionals([CAP | {"notional": str(tmp_path / "n.csv")}]) == [2e6]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Notional (R'000)", (2e6, "#,##0,")), ("Notional (R m)", (2e6, "#,##0.0,,")), ("Notional", (2, '0 "Rm"'))],
)
def test_a_format_and_a_heading_give_one_unit(tmp_path, heading, cell):
    assert notionals(save_workbook(tmp_path / "t.xlsx", [[*CAP, heading], [*CAP.values(), cell]])) == [2e6]


def test_a_second_table_has_its_own_headings(tmp_path):
    (tmp_path / "t.csv").write_text(
        "type,notional,tenor,strike\ncap,5000,2Y,7%\nTenor,Type,Rate,Nominal (Rm)\n2Y,cap,7%,2\n"
    )
    assert notionals(tmp_path / "t.csv") == [5000, 2e6]


@pytest.mark.parametrize(
    ("last", "count"),
    [("Total caps,,150m,8%", 2), (",,150m,8%", 2), ("Total,,1m,", 2), ("#1,,70m,8%", 3), ("c,Total,70m,8%", 3)],
)
def test_totals_where_defaults_give_the_terms(tmp_path, last, count):
    (tmp_path / "t.csv").write_text(f"id,bank,notional,strike\na,A,100m,8%\nb,B,50m,8%\n{last}\n")
    assert len(notionals({"defaults": CAP, "trades": {"file": str(tmp_path / "t.csv")}})) == count


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Hedges (all in R'000)\ntype,notional,tenor,strike\ncap,100,2Y,7%", "R'000 stands above"),
        ("type,notional,tenor,strike\n,R'000,,\ncap,100,2Y,7%", "R'000 stands under"),
        ("type,notional,tenor,strike\nSold:\ncap,1m,2Y,7%", '"Sold" is not read'),
    ],
)
def test_what_is_said_outside_the_columns_is_named(tmp_path, text, words):
    assert words in messages(tmp_path, text)


def test_a_sheet_of_trades_without_a_notional_is_named(tmp_path):
    book = openpyxl.load_workbook(save_workbook(tmp_path / "t.xlsx", [HEAD, ROW]))
    book.create_sheet("Swaps").append(["ID", "Type", "Size", "Tenor", "Strike"])
    book.save(tmp_path / "t.xlsx")
    assert ['"Swaps" has no notional' in warning for warning in run(tmp_path / "t.xlsx")["warnings"]] == [True]
