"""Timing whole processes and single calls."""

import compileall
import io
import json
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "b2e9185"


class Row(NamedTuple):
    """One line of the results."""

    job: str
    ours: str
    peer: str
    result: str
    target: str
    met: bool


class Run(NamedTuple):
    seconds: float
    mebibytes: float
    """The peak of the largest process."""
    output: bytes

    def json(self) -> Any:
        return json.loads(self.output)


# A child starts with its parent's peak memory, so a bare interpreter launches and measures each run.
_LAUNCHER = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.executable, [sys.executable, *sys.argv[1:]]), 0)
print(time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), file=sys.stderr)
sys.exit(status != 0)
"""


def process(*arguments: object, repeats: int = 3, folder: Path | str = ROOT) -> Run:
    """The quickest of some runs of Python with these arguments. It finds `capcli` in the folder."""
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryFile() as output:
            command = [sys.executable, "-c", _LAUNCHER, *map(str, arguments)]
            done = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True, check=False, cwd=folder)
            if done.returncode:
                raise SystemExit(done.stderr)
            seconds, mebibytes = map(float, done.stderr.split()[-2:])
            output.seek(0)
            runs.append(Run(seconds, mebibytes, output.read()))
    return min(runs)


def capcli(*arguments: object, repeats: int = 3) -> Run:
    return process("-m", "capcli", *arguments, "--format", "json", repeats=repeats)


@cache
def _release_source() -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory()
    packed = subprocess.run(["git", "archive", RELEASE, "capcli"], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(folder.name, filter="data")
    compileall.compile_dir(folder.name, quiet=1)
    return folder


def release(*arguments: object, repeats: int = 3) -> Run:
    """The first release, from this clone's history, on the same libraries. Paths must be absolute."""
    return process("-m", "capcli", *arguments, "--format", "json", repeats=repeats, folder=_release_source().name)


def beside_release(*arguments: object, repeats: int = 7) -> tuple[Run, float]:
    """The quickest run, and the release's least time. They take turns, as a machine's speed drifts."""
    pairs = [(capcli(*arguments, repeats=1), release(*arguments, repeats=1).seconds) for _ in range(repeats)]
    return min(ours for ours, _ in pairs), min(first for _, first in pairs)


def quantlib(*arguments: object) -> Run:
    return process(Path(__file__).with_name("quantlib_peer.py"), *arguments, repeats=1)


def quickest(call: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return min(times)


def faster(job: str, ours: float, peer: float, target: float) -> Row:
    ratio = f"{peer / ours:.2f}" if 1 < target < 1.6 else f"{peer / ours:.1f}"
    return Row(job, f"{ours:.3g} s", f"{peer:.3g} s", f"{ratio} times faster", f"{target:g}", peer / ours >= target)


def slower(job: str, ours: float, peer: float, limit: float) -> Row:
    return Row(
        job,
        f"{ours:.3g} s",
        f"{peer:.3g} s",
        f"{ours / peer:.2f} times as long",
        f"at most {limit:g}",
        ours / peer <= limit,
    )


def memory(job: str, run: Run, limit: int) -> Row:
    return Row(job, f"{run.seconds:.3g} s", "", f"{run.mebibytes:.0f} MiB", f"under {limit}", run.mebibytes < limit)


def agree(what: str, ours: list[float], peer: list[float], tolerance: float) -> None:
    """Stop unless every figure matches, to this share of the largest."""
    gap = max(abs(mine - theirs) for mine, theirs in zip(ours, peer, strict=True)) / max(map(abs, peer))
    if gap > tolerance:
        raise SystemExit(f"{what} differ from QuantLib's by {gap:.1e} of the largest")
