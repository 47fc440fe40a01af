"""The same results on any workers, and what happens when they fail. The cluster is the test's own, on loopback."""

import importlib.metadata
import json
import os
import signal
import socket
import subprocess
import sys
import time
from functools import partial

import pytest

import capcli
from capcli.errors import CapcliError
from capcli.workers import Workers, workers_for
from tests.sample_markets import atm_vols, rand_market, random_book, smile_vols

MARKET = rand_market(vols=atm_vols())
STICKY = {"id": "sticky", "type": "sticky_cap", "notional": 1e8, "tenor": "2Y", "spread": 0.001}
BOOK = [
    *random_book(1, 12),
    STICKY | {"id": "bad", "tenor": "soon"},
    STICKY,
    STICKY | {"id": "floor", "type": "sticky_floor"},
]
SHOCKS = {"scenarios": [{"name": f"{size}bp", "rates": f"{size}bp"} for size in (-50, 10, 25)]}
MANY = {"scenarios": [{"name": f"{size}bp", "rates": f"{size}bp"} for size in (*range(-40, 41), -900)]}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def results(**options):
    return [
        capcli.price(BOOK, market=MARKET, paths=512, **options),
        capcli.price([STICKY], market=MARKET, paths=16384, greeks=False, **options),
        capcli.risk(BOOK, market=MARKET, paths=512, **options),
        capcli.risk([STICKY], market=MARKET, paths=4096, **options),
        capcli.scenarios(BOOK, market=MARKET, shocks=SHOCKS, paths=512, **options),
        capcli.scenarios(BOOK[:13], market=MARKET, shocks=MANY, per_trade=True, **options),
    ]


@pytest.fixture(scope="module")
def on_one_core():
    return results(jobs=1)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **loopback) as running:
        yield running.scheduler_address


def dying_tasks(marker):
    """Tasks that give their number. The first worker to reach the third is killed in it."""
    parent = os.getpid()

    def task(number):
        if number == 2 and os.getpid() != parent and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return number

    return [partial(task, number) for number in range(8)]


def test_two_cores_change_no_figure(on_one_core):
    assert results(jobs=2) == on_one_core


def test_a_cluster_changes_no_figure(on_one_core, cluster):
    assert results(scheduler=cluster) == on_one_core


def logging_fits(log):
    """Makes the process that calls it forget its smiles, and log those that it fits; with None, stop logging."""

    def install():
        from capcli import sharing
        from capcli.calibration import smiles
        from capcli.models.smile import fit_shapes

        def logged(quotes):
            with log.open("a") as stream:
                stream.write("".join(f"{one}\n" for one in quotes))
            return fit_shapes(quotes)

        sharing._known.clear()
        smiles.fit_smiles.cache_clear()
        smiles.fit_shapes = logged if log else fit_shapes

    return install


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a worker does not inherit the logging")
def test_each_smile_is_fitted_once_whatever_the_trades_bumps_and_workers(cluster, tmp_path):
    from distributed import Client

    cap, found = {"type": "cap", "notional": 1e8, "strike": 0.075, "method": "markov"}, []
    book = [cap | {"id": str(at), "tenor": tenor} for at, tenor in enumerate(["1Y", "18M", "9M", "18M"])]
    with Client(cluster) as client:
        for at, options in enumerate([{"jobs": 1}, {"jobs": 2}, {"scheduler": cluster}]):
            log = tmp_path / f"fits-{at}"
            try:
                logging_fits(log)(), client.run(logging_fits(log))
                found.append(capcli.price(book, market=rand_market(vols=smile_vols()), **options))
            finally:
                logging_fits(None)(), client.run(logging_fits(None))
            fits = log.read_text().splitlines()
            assert len(fits) == len(set(fits)) == 3 * 5, options  # The longest cap's caplets, and gamma's two moves.
    assert found[0] == found[1] == found[2] and not found[0]["errors"]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a task must be importable")
def test_a_killed_local_worker_loses_nothing(tmp_path):
    assert Workers(2).run(dying_tasks(tmp_path / "died"), "") == list(range(8)) and (tmp_path / "died").exists()


@posix_only
def test_a_killed_cluster_worker_loses_nothing(cluster, tmp_path):
    with workers_for(None, cluster) as workers:
        assert workers.run(dying_tasks(tmp_path / "died"), "") == list(range(8)) and (tmp_path / "died").exists()


def test_a_worker_with_other_holidays_is_refused(cluster):
    from distributed import Client

    def install(version):
        import capcli.cluster

        capcli.cluster.version = version
        capcli.cluster.installed.cache_clear()

    with Client(cluster) as client:
        client.run(install, lambda _: "0.1")
        try:
            with pytest.raises(CapcliError, match=r"a worker has .* holidays 0\.1, but this run has"):
                capcli.price(BOOK[:2], market=MARKET, scheduler=cluster)
        finally:
            client.run(install, importlib.metadata.version)


def test_a_scheduler_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("capcli.cluster._CONNECT_SECONDS", 0.3)
    with pytest.raises(CapcliError, match=r"no Dask scheduler answers at 127\.0\.0\.1"):
        capcli.price([STICKY], market=MARKET, scheduler=f"127.0.0.1:{free_port()}")


# The program, with a file made as soon as a simulation begins.
ANNOUNCING = """
import pathlib, sys
from capcli.cli.main import run
from capcli.engines import simulation
simulate = simulation.monte_carlo
simulation.monte_carlo = lambda *given: pathlib.Path("started").touch() or simulate(*given)
run()
"""


@posix_only
@pytest.mark.parametrize("trades", [1, 4], ids=["threads", "processes"])
def test_ctrl_c_stops_quietly_and_keeps_the_earlier_output(trades, tmp_path):
    book = {"market": MARKET, "trades": [STICKY | {"id": str(at), "tenor": "10Y"} for at in range(trades)]}
    (tmp_path / "book.json").write_text(json.dumps(book))
    (tmp_path / "out.json").write_text("earlier")
    command = [
        sys.executable,
        "-c",
        ANNOUNCING,
        "price",
        "book.json",
        "--paths",
        "30m",
        "--jobs",
        "2",
        "--output",
        "out.json",
    ]
    default_signal = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    streams = {"stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        command, cwd=tmp_path, start_new_session=True, preexec_fn=default_signal, **streams
    ) as process:
        try:
            while not (tmp_path / "started").exists() and process.poll() is None:
                time.sleep(0.05)
            os.killpg(process.pid, signal.SIGINT)
            errors = process.communicate(timeout=30)[1]  # The whole run would take an hour.
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode in (130, -signal.SIGINT) and "Traceback" not in errors, errors
    assert (tmp_path / "out.json").read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["book.json", "out.json", "started"]


DISGUISING = """
import signal
from capcli.cli.main import run
from capcli.engines import simulation
def load(*_):
    try:
        signal.raise_signal(signal.SIGTERM)
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None
simulation.monte_carlo = load
run()
"""


@posix_only
def test_an_interrupt_that_a_library_turns_into_an_error_still_stops_the_run(tmp_path):
    (tmp_path / "book.json").write_text(json.dumps({"market": MARKET, "trades": [STICKY]}))
    command = [sys.executable, "-c", DISGUISING, "price", "book.json", "--output", "out.json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert (done.returncode, (tmp_path / "out.json").exists()) == (130, False)
