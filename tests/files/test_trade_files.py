"""A trade file reads the same however it was saved, and what is wrong in it is named with its line."""

import json
import random
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest

import capcli
from capcli.errors import CapcliError
from capcli.files.plain_lines import take_out_runs
from capcli.files.source import Reader, Source
from capcli.files.trade_list import TradeList
from capcli.files.trades import read_trades
from capcli.files.tree import mapping_at
from capcli.files.yaml_tree import read_yaml
from capcli.schema.fields import as_typed
from tests.net.products import EXAMPLES
from tests.sample_markets import rand_market

YAML = "trades:\n  - {id: café, type: cap, notional: 1000000, start: 2017-02-15, tenor: 2Y, strike: 0.075}\n"
HEAD = "id,type,notional,start,tenor,strike"
ROW = "café,cap,1000000,2017-02-15,2Y,0.075"
TERMS = ("café", "cap", 1e6, date(2017, 2, 15), 0.075)


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(name, content=None, date_order=None):
        if content is not None:
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        reader = Reader(date_order)
        return read_trades(reader, reader.open(name), {}).trades

    return read


def terms(trades):
    found = map(trades.trade, range(len(trades)))
    return [(trade.id, trade.type, trade.notional, trade.start, trade.strike) for trade in found]


def faults(trades):
    return "\n".join(message for _, message in trades.faults())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("text", [YAML, f"{HEAD}\n{ROW}\n"])
def test_encodings_with_no_suffix_to_go_by(read, text, encoding):
    assert terms(read("book", text.replace("\n", "\r\n").encode(encoding))) == [TERMS]


def test_a_stray_byte_leaves_the_rest_as_utf8(read):
    assert terms(read("t.yaml", YAML.encode() + b"# \xe9\n")) == [TERMS]


@pytest.mark.parametrize(
    "text",
    [
        "My book\n\nID;Type;Notional (R);Start Date;Tenor;Strike (%)\ncafé;CAP;1 000 000,00;15/02/2017;2 years;7,5\n",
        f"{HEAD}\n{ROW}\n".replace(",", "\t"),
        f"{HEAD}\n{ROW},\n,,,,,\n{HEAD}\nTotal,,1000000,,,\nSource: the desk\n",
        f"{HEAD},Remarks\n{ROW},for the loan\n",
    ],
)
def test_sheets_as_people_save_them(read, text):
    assert terms(read("t.csv", text)) == [TERMS]


def test_a_workbook_with_a_percent_cell(read):
    book = openpyxl.Workbook()
    book.active.append(HEAD.split(","))
    book.active.append(["café", "cap", 1e6, datetime(2017, 2, 15), "2Y", 0.075])
    book.active["F2"].number_format = "0.00%"
    book.save("t.xlsx")
    assert terms(read("t.xlsx")) == [TERMS]
    book.active["C2"] = "=1+1"
    book.save("t.xlsx")
    with pytest.raises(CapcliError, match=r"t\.xlsx:2: the formula in C2 has no saved value"):
        read("t.xlsx")


@pytest.mark.parametrize("name", ["#12", "Total return hedge"])
def test_a_trade_without_a_type_is_not_taken_for_a_footer(read, name):
    assert f't.csv:3: trade "{name}": it has no `type`' in faults(read("t.csv", f"{HEAD}\n{ROW}\n{name},,1m,,2Y,7%\n"))


@pytest.mark.parametrize("row", ["a,cap,2Y,7%,100,000,", "a,cap,2Y,7%,100,000,000"])
def test_a_comma_that_splits_a_cell(read, row):
    assert "more cells than headings" in faults(read("t.csv", f"id,type,tenor,strike,notional,mark bank\n{row}\n"))


@pytest.mark.parametrize(("last", "cause"), [("mark bank", "a comma has split"), ("notes", "more cells than headings")])
def test_a_split_number_that_spills_into_the_next_column(read, last, cause):
    assert cause in faults(read("t.csv", f"id,type,tenor,strike,notional,{last}\na,cap,2Y,7%,100,000\n"))


def test_a_column_or_an_option_settles_the_order_of_dates(read):
    text = f"{HEAD}\na,cap,1m,03/04/2017,2Y,7%\n"
    assert 't.csv:2: trade "a": start 03/04/2017 is ambiguous' in faults(read("t.csv", text))
    assert read("t.csv", text, "mdy").trade(0).start == date(2017, 3, 4)
    assert read("t.csv", f"{text}b,cap,1m,15/04/2017,2Y,7%\n").trade(0).start == date(2017, 4, 3)
    in_yaml = "date_order: dmy\n" + YAML.replace("2017-02-15", "03/04/2017")
    assert read("t.yaml", in_yaml).trade(0).start == date(2017, 4, 3)


def flow(notional):
    return f"- {{id: a, type: cap, tenor: 1Y, strike: 7%, notional: {notional}}}\n"


@pytest.mark.parametrize(
    "typed",
    [
        *("100,000,000", "1,5m", "1,5 million", "100 000,00", "1m, marks: {bank: 1,950.50}"),
        *("[1,950,000]", "[1,5m]", "[1,5 million]", "[€1,000]", "[100 000,50]", "[2,05]", "[7,5, 8,5]"),
    ],
)
def test_a_comma_that_splits_a_value_in_brackets(read, typed):
    assert "splits it into two values" in faults(read("t.yaml", flow(typed)))


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("[7,8]", (7, 8)),
        ("[1,0.9]", (1, 0.9)),
        ("[1000,900]", (1000, 900)),
        ("[0.5,100]", (0.5, 100)),
        ("[2m,1m]", (2e6, 1e6)),
        ('"100,000"', 1e5),
    ],
)
def test_compact_lists_are_lists(read, typed, value):
    assert read("t.yaml", flow(typed)).trade(0).notional == value


def test_compact_json_is_never_ambiguous(read):
    trade = {"id": "😀\\ud83d", "type": "cap", "tenor": "6M", "strike": 0.07, "notional": [200, 100]}
    found = read("t.json", json.dumps([trade], separators=(",", ":"))).trade(0)
    assert (found.id, found.notional) == (trade["id"], (200, 100))


def test_ids_stay_as_typed_and_merges_may_be_overridden(read):
    text = "- &a {id: 007, type: cap, notional: 1, tenor: 1Y, strike: 7%}\n- {<<: *a, id: NO, Strike: 8%}\n"
    assert [(name, strike) for name, *_, strike in terms(read("t.yaml", text))] == [("007", 0.07), ("NO", 0.08)]


def test_every_fault_comes_with_its_line_trade_value_and_remedy(read):
    text = """defaults: {notional: 1m, tenor: 1Y}
trades:
  - id: a
    type: cap
    strike: 8.5
    start: 2017-02-30
  - {id: b, type: cap, strik: 8%}
  - {id: a, type: cap, strike: 8%}
  - just words
  - {id: c, type: cap, strike: 8%, Strike: 9%}
"""
    found = faults(read("t.yaml", text)).split("\n")
    wanted = [
        't.yaml:6: trade "a": start 2017-02-30 is no day',
        't.yaml:5: trade "a": strike 8.5 would be 850%. Write 8.5%',
        't.yaml:7: trade "b": "strik" is not a field here. Did you mean "strike"?',
        't.yaml:8: trade "a": this id is already used at t.yaml:3',
        't.yaml:9: trade "#3": it must be a mapping',
        't.yaml:10: trade "c": strike is given twice',
    ]
    assert [line[: len(start)] for line, start in zip(found, wanted, strict=True)] == wanted


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("trades:\n\t- {id: a}\n", ":2: there is a tab in the indentation"),
        ("trades: !!python/object/apply:os.getcwd []\n", ":1: the tag .* is not read"),
        pytest.param("[" * 100_000, "nesting is past the limit", id="deep"),
        pytest.param(LAUGHS, "aliases expand past the limit", id="aliases"),
        ("trades: &a [*a]\n", "refers to no finished"),
        (flow("1m strike: 8%"), "notional: 1m strike: 8%"),
        ("# nothing\n", "the file is empty"),
        ("trades: {a: b}\n", ":1: trades must be a list"),
        ("{id: a, type: cap}\n", "this is one trade"),
        ("format: 2\ntrades: []\n", "Upgrade capcli"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 256)), "not a text file"),
    ],
)
def test_an_unusable_file(read, content, message):
    with pytest.raises(CapcliError, match=message):
        read("t.yaml", content)


def test_a_file_past_the_size_limit(read, monkeypatch):
    monkeypatch.setattr("capcli.limits.FILE_BYTES", 10)
    with pytest.raises(CapcliError, match="over the limit"):
        read("t.yaml", YAML)


def test_a_missing_file_gets_the_nearest_name(read):
    read("book.yaml", YAML)
    with pytest.raises(CapcliError, match=r'Did you mean "book\.yaml"'):
        read("bok.yaml")


def test_an_alias_as_a_key(read):
    trades = read("t.yaml", "- {type: cap, start: &a 2017-02-15, tenor: 2Y, strike: 8%, notional: {*a : 5m}}")
    assert trades.trade(0).notional.by_date() == {"2017-02-15": 5e6}


def lined(node):
    """A tree with its line numbers."""
    if isinstance(node, dict):
        return node.line, getattr(node, "lines", {}), [(key, lined(value)) for key, value in node.items()]
    return list(map(lined, node)) if isinstance(node, list) else node


@pytest.mark.parametrize("seed", range(15))
def test_runs_of_plain_lines_read_as_the_parser_reads_them(seed, monkeypatch):
    draw = random.Random(seed)
    plain = ["7.5%", "-0.2", "Bank A", "'2017-02-15'", "ACT/360", '"null"']
    odd = ["null", "~", "'a, b'", "8,5%", "[1, 2]", "1\n    b: 2", "''", "x # note", "&a y"]
    forms = [
        "{{a: {}, b: {}}}",
        "{{ a: {}, b: {} }}\n",
        "{{a: {},\n    b: {}}}",
        "a: {}\n    b: {}",
        "a: {}\n    b: {}\n",
    ]
    odd_forms = ["a: {}\n    b: {}\n      more", "a: {}\n    b: {}\n\n    c: 1", "a: {}\n    c:\n    - b: {}"]
    lines = [
        f"  - {draw.choice(forms)}\n".format(draw.choice(plain), draw.choice(plain))
        if draw.random() < 0.98
        else f"  - {draw.choice(odd_forms)}\n".format(draw.choice(odd), "word")
        for _ in range(1000)
    ]
    lines[500] = f"  - {{a: {draw.choice(odd[:5])}, b: 1, {draw.choice('bc')}: 2}}\n"
    text = draw.choice(("# note\ntrades:\n", "trades: |\n", "trades: &all\n")) + "".join(lines) + "market: a.yaml\n"
    source = Source("t.yaml", Path(), text.encode())
    assert sum(run.count for run in take_out_runs(text).runs.values()) > 800
    quick = read_yaml(source)
    monkeypatch.setattr("capcli.files.yaml_tree.take_out_runs", lambda text: (text, {}))
    assert lined(quick) == lined(read_yaml(source))


@pytest.mark.parametrize("seed", range(8))
def test_a_book_that_is_read_in_pieces_gives_what_the_parser_gives(seed, tmp_path, monkeypatch):
    """Its figures, errors and lines: with ids that repeat, stand last or are missing, and keys that are given twice."""
    draw, lines, names = random.Random(seed), [], ("T-{}", "T {}", "'0{}'")
    for at in range(700):
        pairs = [f"id: {draw.choice(names).format(at)}", "type: cap", "tenor: 1Y"]
        pairs += [f"notional: {at + 1}m", "start: 03/04/2017" if seed == 0 else "book: paid id", "strike: 8%"]
        if draw.random() < 0.02:
            pairs[draw.randrange(1 if seed % 2 else 0, 6)] = draw.choice(("id: T-5", "tenor: 2Y", "method: markov"))
        if sum(pair.startswith("id:") for pair in pairs) > 1:
            pairs = pairs[1:]
        draw.shuffle(pairs)
        lines.append(
            draw.choice((f"- {{{', '.join(pairs)}}}", f"- {{ {', '.join(pairs)} }}", "- " + "\n  ".join(pairs)))
        )
    (path := tmp_path / "book.yaml").write_text("date_order: dmy\n" * (seed == 0) + "trades:\n" + "\n".join(lines))
    assert sum(run.count for run in take_out_runs(path.read_text()).runs.values()) > 650
    book = read_trades(reader := Reader(), reader.open(path), {}).trades
    assert lined(book.part(130, 610).entries) == lined(book.entries[130:610])
    quick = capcli.price(path, market=rand_market(), greeks=False, jobs=1)
    monkeypatch.setattr("capcli.files.yaml_tree.take_out_runs", lambda text: (text, {}))
    assert quick == capcli.price(path, market=rand_market(), greeks=False, jobs=1)
    assert len(quick["trades"]) > 650
    assert quick["errors"]


@pytest.mark.parametrize("key", ["defaults", "market", "trade", "format"])
def test_a_long_list_under_the_wrong_key_is_refused_in_plain_words(key, tmp_path):
    items = "".join(f"- {{id: t{at}, type: cap, notional: 1m, tenor: 1Y, strike: 8%}}\n" for at in range(500))
    (path := tmp_path / "book.yaml").write_text(f"trades: [{{type: cap}}]\n{key}:\n{items}")
    with pytest.raises(CapcliError, match=r"book.yaml:\d") as raised:
        capcli.price(path)
    assert "Run" not in str(raised.value)


def test_a_large_book_is_validated_as_each_of_its_trades_is_alone():
    draw, odd = random.Random(0), ["", "x", "-1", "zero-cost", "end", None, ["1%"], "2030-01-15", "1Y", "chooser"]
    usual = {"notional": "1m", "start": "1Y", "tenor": "3Y", "position": "sold", "payment": "start"}
    entries = [as_typed(usual | draw.choice(list(EXAMPLES.values())).terms) for _ in range(2000)]
    for entry in entries[::3]:
        entry[draw.choice(list(entry))] = draw.choice(odd)
    defaults, nodes = (
        mapping_at(1, [("end", "2031-01-15"), ("book", "B")]),
        [mapping_at(2, one.items()) for one in entries],
    )
    book = TradeList("t.yaml", defaults, nodes, [f"#{at}" for at in range(len(nodes))], {})

    def read(trades, at):
        try:
            return (trade := trades.trade(at)), trade.model_fields_set
        except CapcliError as error:
            return str(error)

    together = [read(book, at) for at in range(len(book))]
    assert together == [read(book.part(at, at + 1), 0) for at in range(len(book))]
    assert 300 < sum(isinstance(found, str) for found in together) < 1000
