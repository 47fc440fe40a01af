"""The simulation and the lattice."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import books
import numpy as np
import QuantLib as ql
import yaml
from measure import Row, agree, capcli, faster, memory, quantlib, quickest, release, slower

from capcli.analytics.book import price_one
from capcli.calibration.lmm_fits import market_model
from capcli.calibration.smiles import Marginals
from capcli.commands.inputs import Inputs
from capcli.engines.valuation import Settings
from capcli.legs.modelled import ModelTrade, model_trade
from capcli.market.market import Market
from capcli.models.draws import Group, draws, groups_for
from capcli.models.evolution import evolve
from capcli.models.lattice import fit_lattice
from capcli.models.lattice_payoffs import swaption_value
from capcli.models.lmm import MarketModel
from capcli.products.registry import TRADE_TYPES
from capcli.products.resolve import resolve
from capcli.products.trade import Trade
from capcli.workers import Workers

_FORWARDS, _FACTORS = 40, 3
_FORWARD_STEPS = _FORWARDS * (_FORWARDS + 1) // 2


def _trade(kind: str, **terms: str) -> Trade:
    return TRADE_TYPES[kind].model_validate({"id": kind, "type": kind, "notional": "100m", "tenor": "10Y"} | terms)


def _modelled(trade: Trade, market: Market, *, simulated: bool) -> ModelTrade:
    return model_trade(resolve([trade], market, trade.methods[0].price).batch, market, simulated=simulated)


def _quantlib_seconds_a_path(paths: int = 4000) -> float:
    """`LogNormalFwdRateIpc` with its own Sobol points, less the cost of calling it from Python."""
    times = [0.25 * (at + 1) for at in range(_FORWARDS + 1)]
    evolution, correlation = ql.EvolutionDescription(times), ql.ExponentialForwardCorrelation(times, 0.5, 0.1)
    model = ql.AbcdVol(
        0.0,
        0.0,
        1.0,
        books.VOL,
        [1.0] * _FORWARDS,
        correlation,
        evolution,
        _FACTORS,
        [0.08] * _FORWARDS,
        [0.0] * _FORWARDS,
    )
    evolver = ql.LogNormalFwdRateIpc(
        model, ql.SobolBrownianGeneratorFactory(ql.SobolBrownianGenerator.Diagonal), ql.terminalMeasure(evolution)
    )

    def run(start: Any, step: Any) -> None:
        for _ in range(paths):
            start()
            for _ in range(_FORWARDS):
                step()

    calls = quickest(partial(run, evolver.currentStep, evolver.currentStep))
    return (quickest(partial(run, evolver.startNewPath, evolver.advanceStep)) - calls) / paths


def _evolve(model: MarketModel, group: Group) -> None:
    for normals in draws(group, _FORWARDS, _FACTORS):
        for _ in evolve(model, normals):
            pass


def simulation(folder: Path) -> Iterator[Row]:
    market = Inputs().market(folder / "market.yaml").market
    model = market_model(_modelled(_trade("cap", tenor="123M", strike="8%"), market, simulated=True), market).model
    assert model.loadings.shape == (_FORWARDS, _FORWARDS, _FACTORS)
    tasks = [partial(_evolve, model, group) for group in groups_for(Settings.paths, 0, False)]
    # In turn, so that a slow spell of the machine falls on both.
    rounds = [[quickest(partial(Workers(jobs).run, tasks, "", threads=True), 1) for jobs in (1, 2)] for _ in range(12)]
    one, two = np.min(rounds, axis=0) / Settings.paths
    for job, ours, peer, target in (
        ("a forward-step with its random numbers, on one thread", one, _quantlib_seconds_a_path(), 4),
        ("the same, two threads against one", two, one, 1.6),
    ):
        times = (f"{seconds / _FORWARD_STEPS * 1e9:.1f} ns" for seconds in (ours, peer))
        yield Row(job, *times, *faster(job, ours, peer, target)[3:])

    for kind, target in (("ratchet_cap", 300), ("sticky_cap", 20)):
        costs = []
        for antithetic in (False, True):
            runs = [Settings(method="monte-carlo", antithetic=antithetic, seed=seed) for seed in range(4)]
            price = partial(price_one, _trade(kind, spread="25bp"), market)
            variance = np.mean([np.square(price(settings).std_error) for settings in runs])
            costs.append((quickest(partial(price, runs[0]), 3), variance))
        (ours, our_variance), (plain, plain_variance) = costs
        yield faster(
            f"a 10-year {kind}, against antithetic paths for the same error",
            ours,
            plain * plain_variance / our_variance,
            target,
        )

    book = folder / "sticky.yaml"
    book.write_text("- {id: sticky, type: sticky_cap, notional: 100m, tenor: 10Y, spread: 25bp}\n", "utf-8")
    yield memory("a million paths", capcli("price", book, "--paths", 2**20, "--no-greeks", repeats=1), 286)


def _converged(path: Path) -> list[float]:
    """On a lattice with a quarter of the step."""
    book, values = Inputs().books([path], None)[0], []
    for at in range(len(book.trades)):
        modelled = _modelled(book.trades.trade(at), book.market, simulated=False)
        lattice = fit_lattice(modelled.structure, Marginals(modelled, book.market).by_rate, 0.0, step=0.02)
        values.append(swaption_value(lattice, modelled.contract).value)
    return values


def _market_with(folder: Path, name: str, **blocks: Any) -> Path:
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump(yaml.safe_load((folder / "market.yaml").read_text("utf-8")) | blocks), "utf-8")
    return path


def lattice(folder: Path) -> Iterator[Row]:
    book = books.write_bermudans(folder, 24)
    ours, peer, converged = (
        capcli("price", book, "--no-greeks"),
        quantlib("bermudans", book),
        np.array(_converged(book)),
    )
    yield faster("24 ten-year quarterly Bermudans", ours.seconds, peer.seconds, 10)
    yield slower("the same, against the first release", ours.seconds, release("price", book, "--no-greeks").seconds, 1)
    mine, theirs = (
        np.abs(pvs / converged - 1).max()
        for pvs in ([trade["pv"] for trade in ours.json()["trades"]], peer.json()["pv"])
    )
    yield Row(
        "their largest gap to the converged price", f"{mine:.1e}", f"{theirs:.1e}", "", "no larger", mine <= theirs
    )

    two = _market_with(folder, "two-factors", models={"JIBAR-3M": {"markov": {"factors": 2}}})
    arguments = ("price", books.write_bermudans(folder, 1), "--market", two)
    yield memory("one of them on two factors, with Greeks", run := capcli(*arguments), 476)
    yield slower("the same, against the first release", run.seconds, release(*arguments).seconds, 1)


def co_terminal(folder: Path) -> Iterator[Row]:
    market = _market_with(folder, "swaptions", swaption_vols={"JIBAR-3M": {"vol": books.VOL}})
    book = books.write_bermudans(folder, 24)
    ours, peer = capcli("price", book, "--market", market, "--no-greeks"), quantlib("co-terminal", book)
    agree("the Bermudans' prices", [trade["pv"] for trade in ours.json()["trades"]], peer.json()["pv"], 5e-4)
    yield faster("24 Bermudans by co-terminal, against Gsr with its calibration", ours.seconds, peer.seconds, 25)
