"""A value by date gives what the list of each period's value gives, however it is written."""

import pytest

import capcli
from tests.helpers import grid_market, priced, pv

MARKET = grid_market(cap_vols={"vol": "20%"}, swaption_vols={"vol": "20%"})
HEAD = {"id": "a", "index": "GRID", "notional": 1e6, "start": "2021-01-15", "tenor": "4Y"}
CAP = HEAD | {"type": "cap", "strike": "5%"}
STEPPED = CAP | {"notional": [9e6, 9e6, 2e7, 4e6]}


@pytest.mark.parametrize(
    ("trade", "field", "first", "then"),
    [
        (CAP, "notional", 9e6, 4e6),
        (CAP, "strike", "4%", "6%"),
        (CAP, "knock_out", "7%", "9%"),
        (CAP | {"type": "digital_cap"}, "payout", "1%", "2%"),
        (CAP | {"type": "swap"}, "spread", "10bp", "-25bp"),
        (CAP | {"type": "swap", "fixed_frequency": "2Y"}, "strike", "4%", "6%"),
        (CAP | {"type": "swaption", "expiry": "1Y", "exercise": "bermudan"}, "notional", 9e6, 4e6),
        (HEAD | {"type": "collar", "floor_strike": "zero-cost"}, "cap_strike", "6%", "7%"),
        (HEAD | {"type": "sticky_cap"}, "spread", "10bp", "50bp"),
    ],
)
def test_by_date_is_by_period(trade, field, first, then):
    given = ({"2023-01-15": then, "2020-06-01": first}, [first, first, then, then], first)
    dated, listed, level = (priced(MARKET, trade | {field: one}, periods=True, paths=512)[0] for one in given)
    assert dated["periods"] == listed["periods"] != level["periods"]


@pytest.mark.parametrize("method", ["quadrature", "monte-carlo"])
def test_a_ratchets_spread_belongs_to_the_period_whose_strike_it_sets(method):
    def periods(spread):
        (trade,) = priced(
            MARKET, HEAD | {"type": "ratchet_cap", "spread": spread}, periods=True, method=method, paths=512
        )
        return [period["pv"] for period in trade["periods"]]

    low, high = periods("0bp"), periods("1%")
    assert periods(["1%", "0bp", "1%", "0bp"]) == pytest.approx([low[0], high[1], low[2]])


def run(trade):
    return capcli.price({"trades": [trade, CAP | {"id": "other"}]}, market=MARKET, jobs=1)


def test_a_change_inside_a_period_counts_from_the_next_and_warns():
    result = run(CAP | {"notional": {"2021-01-15": 9e6, "2022-06-01": 4e6}})
    assert result["trades"][0]["pv"] == pytest.approx(pv(MARKET, CAP | {"notional": [9e6, 9e6, 4e6, 4e6]}))
    (warning,) = result["warnings"]
    assert "changes on 2022-06-01, inside the period from 2022-01-15 to 2023-01-15" in warning


def test_a_repeated_value_or_the_last_repayment_is_no_change():
    assert not run(CAP | {"notional": {"2021-01-15": 9e6, "2022-06-01": 9e6, "2025-01-15": 0}})["warnings"]


def test_a_period_before_the_first_date_is_refused():
    result = run(CAP | {"notional": {"2022-01-15": 9e6}})
    assert "no notional for the period from 2021-01-15" in result["errors"][0]["message"]
    assert [trade["id"] for trade in result["trades"]] == ["other"]


@pytest.mark.parametrize(
    "table",
    [
        "date,notional\n2021-01-15,9000000\n2023-01-15,20000000\n2024-01-15,4000000\n",
        "2024-01-15,4m\n2023-01-15,20m\n2021-01-15,9m",
        "Facility B\n\nFrom;To;Repayment;Balance\n15/01/2021;15/01/2023;0;$9 000 000\n"
        "15/01/2023;15/01/2024;16m;$20 000 000\n15/01/2024;15/01/2025;4m;$4 000 000\nTotal;;20m;\n",
        "Notional,Start\n9000000,15 Jan 2021\n20000000,15 Jan 2023\n4000000,15 Jan 2024\n",
    ],
)
def test_a_table_as_people_keep_it(tmp_path, table):
    (tmp_path / "n.csv").write_text(table)
    assert pv(MARKET, CAP | {"notional": str(tmp_path / "n.csv")}) == pv(MARKET, STEPPED)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("date,notional\n2021-01-15,9m\n2023-01-15,lots\n", "n.csv:3"),
        ("date,notional\n2021-01-15,9m\n2023-01-15,\n", "n.csv:3"),
        ("date,notional\n2021-01-15,9m\n2021-01-15,4m\n", "n.csv:3: 2021-01-15 is given twice"),
        ("date,notional\n2021-01-15,9m\nJan 15 2023,\n", "n.csv:3"),
        ("2021-13-45,9m\n2023-01-15,4m\n", "n.csv:1"),
        ("date,notional\n2021-01-15,9,000,000\n", "more cells than headings"),
        ("End date,notional\n2021-01-15,9m\n", "Head it `start`"),
        ("date,repayment\n2021-01-15,9m\n", "Head it `notional`"),
        (None, "there is no such file"),
    ],
)
def test_a_table_that_is_not_clear_fails_its_trade_alone(tmp_path, table, words):
    if table:
        (tmp_path / "n.csv").write_text(table)
    result = run(CAP | {"notional": str(tmp_path / "n.csv")})
    assert words in result["errors"][0]["message"]
    assert [trade["id"] for trade in result["trades"]] == ["other"]


@pytest.mark.parametrize("cell", ["n.csv", "15/01/2021: 9m | 15/01/2023: 20m | 15/01/2024: 4m"])
def test_in_a_sheet_of_trades(tmp_path, cell):
    (tmp_path / "n.csv").write_text("2021-01-15,9m\n2023-01-15,20m\n2024-01-15,4m")
    (tmp_path / "t.csv").write_text(
        f"type,index,notional,start,tenor,strike,counterparty,labels\ncap,GRID,{cell},2021-01-15,4Y,5%,A; B,desk: rates"
    )
    (trade,) = capcli.price(tmp_path / "t.csv", market=MARKET, jobs=1)["trades"]
    assert (trade["pv"], trade["counterparty"], trade["labels"]) == (pv(MARKET, STEPPED), "A; B", {"desk": "rates"})
