"""The pack, and the sums that it shares with the other commands. All the markets are made up."""

import re
from functools import cache

import pytest

import capcli
from tests.helpers import ROOT, grid_market, run
from tests.sample_markets import JIBAR, transition_market

REGISTER = ROOT / "trades" / "fund-register.csv"
JUNE, DECEMBER = (ROOT / "market" / f"fund-{month}.yaml" for month in ("june", "december"))
SWAP = {"id": "swap", "type": "swap", "notional": 1e8, "start": "2026-02-16", "tenor": "3Y", "strike": "7%"}


@cache
def fund():
    return capcli.report(REGISTER, market=DECEMBER, since=JUNE, jobs=1)


def test_the_pack_agrees_with_each_command():
    pack, given = fund(), {"market": DECEMBER, "jobs": 1}
    assert (pack["errors"], pack["warnings"]) == ([], [])
    assert pack["budget"] == capcli.budget(REGISTER, **given)["budget"]
    assert pack["movement"]["trades"] == capcli.explain(REGISTER, since=JUNE, **given)["trades"]
    shocks = [{"name": "pv_up", "rates": "100bp"}, {"name": "pv_down", "rates": "-100bp"}]
    shocked = capcli.scenarios(REGISTER, shocks=shocks, per_trade=True, **given)
    prices = capcli.price(REGISTER, periods=True, **given)["trades"]
    for own, price, moved in zip(pack["trades"], prices, shocked["trades"], strict=True):
        assert [own["pv"], own["accrued"]] == pytest.approx([price["pv"], price["accrued"]])
        assert {key: own[key] - own["pv"] for key in moved["pnl"]} == pytest.approx(moved["pnl"])
        due = [row["pv"] for row in price["periods"] if row["payment_date"] <= "2027-12-31"]
        due += [row["pv"] for row in price.get("principal", []) if row["date"] <= "2027-12-31"]
        assert own["current"] == pytest.approx(sum(due))
    for totals, key in (("totals", "pnl"), ("loans", "loans")):
        total = pack[totals]["ZAR"]
        assert shocked["scenarios"][0][key]["ZAR"] == pytest.approx(total["pv_up"] - total["pv"])


def test_groups_split_assets_from_liabilities_and_leave_out_the_loans():
    bank = [trade for trade in fund()["trades"] if trade["counterparty"] == "Bank A" and trade["type"] != "loan"]
    group, pvs = fund()["groups"]["Bank A"]["ZAR"], [trade["pv"] for trade in bank]
    assert [group["liabilities"], group["assets"]] == pytest.approx(sorted(pvs))
    assert group["gap"] == pytest.approx(sum(trade["mark"] for trade in bank) - sum(pvs))


def test_a_gap_as_a_rate_or_a_vol_gives_the_mark():
    cap = SWAP | {"id": "cap", "type": "cap", "index": "GRID", "start": "1Y", "strike": "5%"}
    swap, market = cap | {"id": "swap", "type": "swap"}, grid_market(cap_vols={"vol": "20%"})
    marks = capcli.price([cap, swap | {"strike": "4.97%"}], market=grid_market(cap_vols={"vol": "21.5%"}))["trades"]
    book = [trade | {"marks": {"bank": mark["pv"]}} for trade, mark in zip((cap, swap), marks, strict=True)]
    found = capcli.compare(book, market=market, method="own")
    gaps = [trade["gaps"]["bank"] for trade in found["trades"]]
    assert [gaps[0]["vol"], gaps[1]["rate"]] == pytest.approx([0.015, 0.0003], rel=1e-3)
    assert found["totals"]["USD"]["banks"]["bank"]["gap"] == pytest.approx(sum(gap["gap"] for gap in gaps))


def test_a_missing_fixing_fails_only_the_figures_that_need_it():
    old, new = transition_market("2026-06-30"), transition_market("2026-12-31")
    del new["fixings"][JIBAR]["2026-08-17"]
    other = SWAP | {"id": "other", "start": "2026-03-16"}
    pack = capcli.report([SWAP, other], market=new, since=old, jobs=1)
    lacking, whole = pack["movement"]["trades"]
    assert {key for key, figure in lacking.items() if figure is None} >= {"cash", "rates"}
    assert None not in [lacking[key] for key in ("opening", "time", "vols", "closing")] + [whole["cash"]]
    assert (pack["totals"]["ZAR"]["complete"], pack["movement"]["totals"]["ZAR"]["complete"]) == (True, False)
    assert [error["id"] for error in pack["errors"]] == ["swap"]
    assert "2026-08-17" in pack["errors"][0]["message"]


@pytest.mark.parametrize("fx", [{"USD/ZAR": 18}, {"ZAR/USD": 1 / 18}, {}])
def test_a_missing_rate_of_exchange_fails_only_the_converted_total(fx):
    market = transition_market() | {"fx": fx}
    market["curves"]["SOFR"] = {"flat": "4%"}
    book = [SWAP, SWAP | {"id": "dollars", "index": "SOFR", "start": "1M"}]
    found = capcli.price(book, market=market, currency="ZAR")
    rand, dollars = (found["totals"][currency] for currency in ("ZAR", "USD"))
    assert (rand["complete"], dollars["complete"], found["reporting"]["complete"]) == (True, True, bool(fx))
    assert found["reporting"]["pv"] == pytest.approx(rand["pv"] + (18 * dollars["pv"] if fx else 0))
    assert [error["id"] for error in found["errors"]] == ([] if fx else ["USD/ZAR"])


def test_the_first_page_answers_the_five_questions(tmp_path):
    path, title = tmp_path / "pack.html", "A & B <Fund>"
    done = run("report", REGISTER, "--market", DECEMBER, "--since", JUNE, "--title", title, "--output", path)
    page = path.read_text("utf-8")
    assert (done.returncode, done.stderr, page.count("<svg")) == (0, "", 3)
    assert "A &amp; B &lt;Fund&gt;" in page
    assert "<Fund>" not in page
    assert not re.findall(r'(?:src|href)="[^#]', page)
    worth = f"net asset of R{fund()['totals']['ZAR']['pv'] / 1e6:.2f}m"
    for words in (worth, "banks agree", "value move", "until when", "+100bp cost", "credit adj", "hedge accounting"):
        assert words in page
