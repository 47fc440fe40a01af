"""What a nightly job or a threaded program relies on."""

import csv
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info

import capcli
from tests.helpers import grid_market, run

MARKET = grid_market(cap_vols={"vol": "20%"})
CAP = {"id": "a", "type": "cap", "index": "GRID", "notional": 1e6, "tenor": "3Y", "strike": "5%"}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX streams")


def write(path, *trades, **market):
    path.write_text(json.dumps({"market": MARKET | market, "trades": trades}))
    return path


def test_threads_keep_their_own_trades_and_leave_nothing_behind():
    def prices(strike):
        trades = [CAP | {"id": f"{strike}-{at}", "strike": f"{strike}%", "method": "markov"} for at in range(4)]
        return capcli.price(trades, market=MARKET, greeks=False, jobs=2)["trades"]

    alone, before = list(map(prices, range(3, 7))), threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(prices, range(3, 7))) == alone
    assert threadpool_info() == before


def test_quiet_and_strict(tmp_path):
    book = write(tmp_path / "t.json", CAP, CAP | {"id": "b", "trade_date": "2021-01-01"})
    done = run("price", book, "--quiet", "--strict", "--format", "json")
    assert (done.returncode, done.stderr, len(json.loads(done.stdout)["warnings"])) == (1, "", 1)


def test_csv_says_where_each_row_is_from_and_which_trades_failed(tmp_path):
    book = write(tmp_path / "t.json", CAP | {"labels": {"fund": "A"}}, CAP | {"id": "b", "tenor": "soon"})
    good, bad = csv.DictReader(run("price", book, "--format", "csv", "--failed-rows").stdout.splitlines())
    wanted = {"valuation_date": "2020-01-15", "file": str(book), "labels": "{fund: A}", "frequency": "12M", "error": ""}
    assert wanted.items() <= good.items()
    assert (bad["id"], bad["pv"], "soon" in bad["error"]) == ("b", "", True)


@pytest.mark.parametrize("command", ["price", "risk"])
def test_books_of_two_dates_are_shown_apart(tmp_path, command):
    books = (
        write(tmp_path / "a.json", CAP),
        write(tmp_path / "b.json", CAP | {"id": "b", "strike": "4%"}, valuation_date="2020-02-15"),
    )
    result = getattr(capcli, command)(*books, jobs=1)
    by_date = {day: totals["USD"]["pv"] for day, totals in result["totals_by_date"].items()}
    assert by_date == {trade["valuation_date"]: trade["pv"] for trade in result["trades"]}
    assert result["totals"]["USD"]["pv"] == pytest.approx(sum(by_date.values()))
    shown = run(command, *books).stdout
    assert "on 2020-02-15" in shown and f"{result['totals']['USD']['pv']:,.2f}" not in shown


def test_a_read_only_file_is_kept(tmp_path):
    (earlier := tmp_path / "out.json").write_text("earlier")
    earlier.chmod(0o444)
    done = run("price", write(tmp_path / "t.json", CAP), "--output", earlier)
    assert (done.returncode, earlier.read_text(), "read-only" in done.stderr) == (2, "earlier", True)


def shell(line, folder):
    write(folder / "t.json", CAP)
    return subprocess.run(
        f"'{sys.executable}' -m capcli price t.json {line}",
        shell=True,
        cwd=folder,
        capture_output=True,
        text=True,
        check=False,
    )


@posix_only
def test_a_log_behind_standard_error_is_added_to(tmp_path):
    (tmp_path / "log").write_text("earlier\n")
    shell("--output /dev/stderr 2>>log", tmp_path)
    assert (tmp_path / "log").read_text().startswith("earlier\nValuation date")


@posix_only
def test_closed_streams(tmp_path):
    done = shell(">&-", tmp_path)
    assert (done.returncode, done.stderr) == (2, "error: standard output is closed. Name a file with --output.\n")
    assert shell("--output out.json >&- 2>&-", tmp_path).returncode == 0
    assert json.loads((tmp_path / "out.json").read_text())["trades"]
