"""Scenarios: a small book under many, and a large book under a few. The histories and shocks are made up."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import books
import numpy as np
import yaml
from measure import Row, Run, agree, beside_release, capcli, faster, quantlib, slower

_MOVED = ("fra 3x6", "fra 12x15", "swap 3Y", "swap 5Y", "swap 15Y")


def _moves(count: int) -> np.ndarray:
    """Scenarios × quotes, in basis points: a common move of about 6 and one of about 2 for each quote."""
    draw = np.random.default_rng(4)
    return (draw.normal(0, 6, (count, 1)) + draw.normal(0, 2, (count, len(_MOVED)))).round(1)


def write_history(folder: Path, count: int) -> Path:
    """Five quotes on each weekday. They fall back towards 8%, so that they stay plausible."""
    levels = [np.full(len(_MOVED), 8.0)]
    for move in _moves(count):
        levels.append(levels[-1] + move / 100 + 0.01 * (8 - levels[-1]))
    days = np.busday_offset(books.TODAY - timedelta(1), np.arange(-count, 1))
    rows = (f"{day},{','.join(f'{rate:.3f}' for rate in rates)}\n" for day, rates in zip(days, levels, strict=True))
    path = folder / f"history-{count}.csv"
    path.write_text(f"date,{','.join(_MOVED)}\n{''.join(rows)}", "utf-8")
    return path


def write_named_shocks(folder: Path, count: int) -> Path:
    """Each scenario names five quotes, and holds the others."""
    moves = (", ".join(f"{name}: {size}bp" for name, size in zip(_MOVED, row, strict=True)) for row in _moves(count))
    path = folder / f"named-{count}.yaml"
    rows = (f"- {{name: s{at}, rates: {{{own}}}}}\n" for at, own in enumerate(moves))
    path.write_text(f"scenarios:\n{''.join(rows)}", "utf-8")
    return path


def write_surface(folder: Path) -> Path:
    """The benchmarks' market with flat vols for 7 caps at 6 strikes, which are stripped to smooth caplet vols."""
    market, example = (
        yaml.safe_load(path.read_text("utf-8")) for path in (folder / "market.yaml", books.EXAMPLES / "zar-2016.yaml")
    )
    path = folder / "surface.yaml"
    path.write_text(yaml.safe_dump(market | {"cap_vols": example["cap_vols"]}), "utf-8")
    return path


def write_small_market(folder: Path) -> Path:
    """A folder whose market has the five quotes alone, so that a bootstrap costs next to nothing."""
    market = yaml.safe_load((folder / "market.yaml").read_text("utf-8"))
    curve = market["curves"]["JIBAR-3M"]
    curve["quotes"] = [
        quote for quote in curve["quotes"] if any(f"{kind} {term}" in _MOVED for kind, term in quote.items())
    ]
    (small := folder / "five-quotes").mkdir(exist_ok=True)
    (small / "market.yaml").write_text(yaml.safe_dump(market), "utf-8")
    return small


def _pnls(run: Run) -> list[float]:
    return [row["pnl"]["ZAR"] for row in run.json()["scenarios"]]


def _memory(job: str, many: Run, few: Run) -> Row:
    growth, sizes = many.mebibytes / few.mebibytes, (f"{run.mebibytes:.0f} MiB" for run in (many, few))
    return Row(job, *sizes, f"{growth:.2f} times", "at most 1.1", growth <= 1.1)


def var(folder: Path) -> Iterator[Row]:
    book, history, shocks = books.write_caps(folder, 20), write_history(folder, 2500), write_named_shocks(folder, 2500)
    runs = []
    for job, trades, option, path in (
        ("20 caps under 2,500 days of five quotes", book, "--history", history),
        ("the same, as shocks that name the five", book, "--shocks", shocks),
        (
            "the days, on a curve of those five alone",
            books.write_caps(write_small_market(folder), 20),
            "--history",
            history,
        ),
    ):
        runs.append(ours := capcli("scenarios", trades, option, path, repeats=5))
        peer = quantlib("scenarios", trades, path)
        agree("P&Ls", _pnls(ours), peer.json()["pnl"], 1e-8)
        yield faster(job, ours.seconds, peer.seconds, 5)
    stripped = capcli("scenarios", book, "--history", history, "--market", write_surface(folder), repeats=5)
    yield slower("the days on a cap surface, against a constant vol", stripped.seconds, runs[0].seconds, 2.5)


def scenarios(folder: Path) -> Iterator[Row]:
    book, shocks = books.write_caps(folder, 10_000), books.write_shocks(folder, 100)
    (ours, first), peer = beside_release("scenarios", book, "--shocks", shocks), quantlib("scenarios", book, shocks)
    agree("P&Ls", _pnls(ours), peer.json()["pnl"], 1e-8)
    yield faster("10,000 caps under 100 scenarios", ours.seconds, peer.seconds, 8)
    yield faster("the same, against the first release", ours.seconds, first, 1.5)
    many = ("scenarios", book, "--shocks", books.write_shocks(folder, 1000))
    two, one = capcli(*many, repeats=1), capcli(*many, "--jobs", 1, repeats=1)
    yield faster("under 1,000 scenarios, two workers against one", two.seconds, one.seconds, 1)
    yield _memory("memory, 1,000 scenarios against 100", two, ours)
