"""The Python functions, with paths and with Python data."""

from datetime import date, datetime
from types import MappingProxyType

import numpy as np
import pytest
import yaml

import capcli

MARKET = {
    "valuation_date": "2016-08-24",
    "curves": {"JIBAR-3M": {"zero_rates": {"2017-08-24": "7%", "5Y": "8%"}}},
    "cap_vols": {"JIBAR-3M": {"tenors": ["1Y", "2Y"], "strikes": ["7%", "8%"], "vols": [["14%", "15%"]] * 2}},
    "fixings": {"JIBAR-3M": {"2016-08-15": "7.3%"}},
}
CAP = {"id": "1", "type": "cap", "start": "2016-08-15", "tenor": "6M", "strike": "7%", "notional": ["200", "100,1250"]}


def test_python_values_give_what_text_gives(tmp_path):
    vols = {"tenors": ("1Y", "2Y"), "strikes": np.array([0.07, 0.08]), "vols": np.array([[0.14, 0.15]] * 2)}
    market = {
        "valuation_date": np.datetime64("2016-08-24"),
        "curves": {"JIBAR-3M": {"zero_rates": {date(2017, 8, 24): np.float32(0.07), "5Y": 0.08}}},
        "cap_vols": MappingProxyType({"JIBAR-3M": vols}),
        "fixings": {"JIBAR-3M": {datetime(2016, 8, 15): 0.073}},
    }
    cap = CAP | {"id": 1, "start": date(2016, 8, 15), "strike": np.float64(0.07), "notional": (np.int64(200), 100.125)}
    (tmp_path / "market.yaml").write_text(yaml.safe_dump(MARKET))
    (tmp_path / "trades.yaml").write_text(yaml.safe_dump([CAP]))
    from_files = capcli.price(tmp_path / "trades.yaml")["trades"]
    assert from_files[0]["pv"] > 0
    assert capcli.price((cap,), market=market, seed=np.int64(1))["trades"] == [from_files[0] | {"file": "<data>.json"}]


def test_a_bad_trade_is_listed_and_the_total_is_incomplete():
    result = capcli.price([CAP, CAP | {"id": "😀\x85", "strike": float("nan")}], market=MARKET)
    assert [error["id"] for error in result["errors"]] == ["😀\x85"]
    assert (result["totals"]["ZAR"]["pv"], result["totals"]["ZAR"]["complete"]) == (result["trades"][0]["pv"], False)


@pytest.mark.parametrize(
    "option", [{"jobs": 0}, {"seed": "x"}, {"paths": 10**9}, {"nodes": 1.5}, {"steps": 0}, {"date_order": "ymd"}]
)
def test_a_bad_option_is_named(option):
    with pytest.raises(capcli.CapcliError, match=f"--{next(iter(option)).replace('_', '-')} .* cannot be used"):
        capcli.price([CAP], market=MARKET, **option)


def test_nothing_to_price_and_data_that_holds_itself():
    with pytest.raises(capcli.CapcliError, match="no trades"):
        capcli.price()
    loop = []
    loop.append(loop)
    with pytest.raises(capcli.CapcliError, match="nesting"):
        capcli.price(loop)


def test_the_market_is_the_first_of_option_file_variable_and_neighbour(tmp_path, monkeypatch):
    (tmp_path / "sub").mkdir()
    for day, name in enumerate(("sub/market", "variable", "named", "option"), 22):
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(MARKET | {"valuation_date": f"2016-08-{day}"}))
    trades = tmp_path / "sub" / "trades.yaml"
    trades.write_text(yaml.safe_dump([CAP]))
    monkeypatch.delenv("CAPCLI_MARKET", raising=False)
    assert capcli.cashflows(trades)["valuation_date"] == "2016-08-22"
    monkeypatch.setenv("CAPCLI_MARKET", str(tmp_path / "variable.yaml"))
    assert capcli.cashflows(trades)["valuation_date"] == "2016-08-23"
    trades.write_text(yaml.safe_dump({"market": "..\\named.yaml", "trades": [CAP]}))
    assert capcli.cashflows(trades)["valuation_date"] == "2016-08-24"
    assert capcli.cashflows(trades, market=tmp_path / "option.yaml")["valuation_date"] == "2016-08-25"


@pytest.mark.parametrize(
    ("text", "kind", "entries"),
    [
        ("id,type,notional,tenor,strike\na,cap,1m,1Y,7%\n", "trades", 1),
        ("date,rate\n2025-12-01,6.6\n2025-12-02,6.7\n", "series", 2),
        ("date,swap 2Y,cap 2Y atm\n2025-12-01,6.6,20\n", "series", 1),
        ("type,tenor,rate\nswap,5Y,8%\n", "quotes", 1),
        ("tenor,7%,8%\n1Y,14%,15%\n", "vols", 1),
        ("expiry,2Y,10Y\n1Y,14%,15%\n", "vols", 1),
        ("scenarios:\n- {name: up, rates: 1bp}\n", "shocks", 1),
        ("- {name: up, rates: 1bp}\n", "shocks", 1),
        ("valuation_date: 2016-08-24\ncurves: {JIBAR: {flat: 7%}}\n", "market", 1),
    ],
)
def test_check_knows_each_kind_of_file(tmp_path, text, kind, entries):
    (tmp_path / "file").write_text(text)
    (found,) = capcli.check(tmp_path / "file", market=MARKET)["files"]
    assert (found["kind"], found["entries"], found["errors"]) == (kind, entries, 0)


@pytest.mark.parametrize(
    ("terms", "message"),
    [({"tenor": "100Y", "index": "ZARONIA", "frequency": "1W"}, "limit"), ({"start": "2016-08-16"}, "2016-08-16")],
)
def test_check_finds_what_only_the_market_shows(terms, message):
    (error,) = capcli.check([CAP | terms], market=MARKET)["errors"]
    assert message in error["message"]
