"""Vanilla books: capcli against QuantLib, whole process against whole process."""

from collections.abc import Iterator
from pathlib import Path

import books
from measure import Row, Run, agree, beside_release, capcli, faster, memory, process, quantlib, quickest, slower

from capcli.commands.inputs import Inputs
from capcli.engines.black_risk import of_legs
from capcli.engines.methods import BLACK
from capcli.products.resolve import resolve


def price(folder: Path) -> Iterator[Row]:
    def against_quantlib(book: Path, ours: Run, target: float) -> Row:
        peer, pvs = quantlib("price", book), [trade["pv"] for trade in ours.json()["trades"]]
        agree("PVs", pvs, peer.json()["pv"], 1e-8)
        return faster(f"{len(pvs):,} caps with Greeks (QuantLib: PV only)", ours.seconds, peer.seconds, target)

    small, book = (books.write_caps(folder, count) for count in (10_000, 60_000))
    yield against_quantlib(small, capcli("price", small), 2)
    ours, first = beside_release("price", book)
    yield against_quantlib(book, ours, 4)
    yield faster("the same, against the first release", ours.seconds, first, 1.5)
    yield faster("the same, two workers against one", ours.seconds, capcli("price", book, "--jobs", 1).seconds, 1)


def _risk_step(path: Path) -> float:
    book = Inputs().books([path], None)[0]
    batch = resolve([book.trades.trade(at) for at in range(len(book.trades))], book.market, BLACK.price).batch
    return quickest(lambda: of_legs(batch, book.market, book.builder.tangents(book.market)))


def risk(folder: Path) -> Iterator[Row]:
    book = books.write_caps(folder, 20_000)
    (ours, first), peer = beside_release("risk", book), quantlib("risk", book)
    trades, theirs = ours.json()["trades"], peer.json()
    agree("PVs", [trade["pv"] for trade in trades], theirs["pv"], 1e-8)
    figures = [(trade["delta"] | trade["vega"])[name] for name in theirs["risk"] for trade in trades]
    agree("risks", figures, [figure for column in theirs["risk"].values() for figure in column], 1e-4)
    yield faster("20,000 caps, risk per trade and quote", ours.seconds, peer.seconds, 6)
    yield faster("the same, against the first release", ours.seconds, first, 1.5)
    yield faster("the risk step alone, once the book is loaded", _risk_step(book), theirs["step_seconds"], 50)


def startup(folder: Path) -> Iterator[Row]:
    imports = process(
        "-c",
        "import click, yaml, numpy, scipy.special, rich.console, rich.table; from pydantic import BaseModel",
        repeats=9,
    )
    ours = process("-m", "capcli", "price", books.write_caps(folder, 1), repeats=9)
    yield slower("one cap, against importing the libraries", ours.seconds, imports.seconds, 1.5)


def zaronia(folder: Path) -> Iterator[Row]:
    compounded, term = (capcli("price", books.write_caps(folder, 10_000, zaronia=flag)) for flag in (True, False))
    yield slower("10,000 ZARONIA caps, against JIBAR caps", compounded.seconds, term.seconds, 1.5)


def conventions(folder: Path) -> Iterator[Row]:
    mixed, uniform = (capcli("price", write(folder, 10_000)) for write in (books.write_mixed_caps, books.write_caps))
    yield slower("10,000 caps on mixed conventions, against uniform ones", mixed.seconds, uniform.seconds, 2)


def pack(folder: Path) -> Iterator[Row]:
    run = (books.write_fund(folder, 50), "--market", books.EXAMPLES / "fund-december.yaml")
    since = ("--since", books.EXAMPLES / "fund-june.yaml")
    ours = process("-m", "capcli", "report", *run, *since, "--output", folder / "pack.html", repeats=5)
    yield slower("the pack for 50 deals, against `price`", ours.seconds, capcli("price", *run, repeats=5).seconds, 5)


def scale(folder: Path) -> Iterator[Row]:
    small, large = (capcli("price", books.write_caps(folder, count), repeats=2) for count in (10_000, 100_000))
    yield slower("100,000 caps, against 10,000", large.seconds, small.seconds, 11)
    yield memory("100,000 caps", large, 1024)
    yield memory("1,000,000 caps from CSV", capcli("price", books.write_caps_csv(folder, 10**6), repeats=1), 2048)
