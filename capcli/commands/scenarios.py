"""`scenarios`: P&L by full revaluation, with VaR and expected shortfall from a history."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from capcli.analytics.book import chosen_method, prepare
from capcli.analytics.revaluation import Held, Revaluation, hold, unmoved_on_axis
from capcli.analytics.shifts import from_history, from_shocks
from capcli.arrays import Floats
from capcli.commands.inputs import Book, Given, Inputs
from capcli.commands.options import RunOptions, share
from capcli.commands.runner import PIECE, each_trade, pieces, settings_of, share_out, tagged
from capcli.commands.scenario_sums import Pnls, scenario_rows, tail_risk
from capcli.commands.totals import Failure, Section, Sums, totals_of
from capcli.dates.days import iso
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError
from capcli.files.markets import read_shocks
from capcli.files.series import SeriesOptions, read_history
from capcli.notices import collecting, warn
from capcli.products.registry import type_named
from capcli.products.trade import Trade
from capcli.results import Result
from capcli.results.common import Total
from capcli.results.scenarios import ByTrade, ScenariosDocument, ScenarioTrade, TailRisk
from capcli.schema.curves import UNITS
from capcli.workers import Workers, workers_for

_PIECE = 2 * PIECE
"""Larger than for pricing, as every task calibrates every scenario's market."""
_MODELS_TOGETHER, _MANY_SCENARIOS = 50, 16
"""So many trades on models share a task's calibrations, if there are so many scenarios to spread over the workers."""
_WORTH_A_WORKER = 40_000
"""In vanilla trades valued on the axis, which is the unit of all costs here."""
_ON_AXIS, _ONE_MARKET = 20, 3_000
"""The cost of a scenario's curves on the axis, and of a market that is calibrated by itself."""


class _Part(NamedTuple):
    """Some pieces of the book under some of the scenarios."""

    pv: dict[tuple[Section, str], float]
    pnl: Pnls
    failed: dict[int, str]
    failures: list[Failure]
    warnings: list[str]
    trades: list[tuple[ScenarioTrade, Floats]]


def _revalue(books: list[Book], shifts: Floats, per_trade: bool, settings: Settings) -> _Part:
    """The pieces share one market."""
    builder, market, part = books[0].builder, books[0].market, _Part({}, {}, {}, [], [], [])
    batches, keys, kept = list[Held](), list[tuple[Section, str]](), list[tuple[ScenarioTrade, int, int]]()

    def add(book: Book, trades: list[Trade]) -> Sequence[tuple[ScenarioTrade, int, int] | None]:
        method = chosen_method(trades, market, settings)
        batches.append(held := hold(prepare(trades, market, method).batch, method, builder, market, settings))
        currency = held.batch.index.currency
        keys.append((Section(iso(market.static.today), trades[0].IS_LOAN), currency))
        if not per_trade:
            return [None] * len(trades)
        records: list[ScenarioTrade] = [
            {"id": trade.id, "type": trade.type, "currency": currency, "pv": pv, "pnl": {}}
            for trade, pv in zip(trades, held.pv.tolist(), strict=True)
        ]
        return [(record, len(batches) - 1, at) for at, record in enumerate(tagged(lambda _: records, book, trades))]

    with collecting() as warnings:
        for book in books:
            places, failures = each_trade(book, partial(add, book))
            kept += filter(None, places)
            part.failures.extend(failures)
    found = Revaluation(batches, builder, market, shifts, per_trade)
    for key, held, pnl in zip(keys, batches, found.pnls, strict=True):
        part.pv[key], part.pnl[key] = part.pv.get(key, 0.0) + float(held.pv.sum()), part.pnl.get(key, 0.0) + pnl
    trades = [(record, found.by_trade[batch][at]) for record, batch, at in kept]
    return part._replace(failed=found.failed, warnings=list(warnings), trades=trades)


def _joined(cut: list[tuple[Book, bool]], count: int) -> list[list[Book]]:
    """Runs of small pieces on one market, which are to share its calibrations. The workers have no say in them."""
    groups, room = list[list[Book]](), 0
    for piece, slow in cut:
        size = _PIECE // (_MODELS_TOGETHER if count >= _MANY_SCENARIOS else 1) if slow else len(piece.trades)
        if not groups or size > room or piece.builder is not groups[-1][0].builder:
            groups.append([])
            room = _PIECE
        groups[-1].append(piece)
        room -= size
    return groups


def _cost(piece: Book, slow: bool) -> int:
    """A guess at one scenario's. It decides whether workers are started, and no figure."""
    if slow:
        return _WORTH_A_WORKER
    trades, builder, market = piece.trades, piece.builder, piece.market
    if len(trades) >= _ONE_MARKET:
        return len(trades)
    has_swaptions = any(type_named(str(trades.typed(at, "type"))) == "swaption" for at in range(len(trades)))
    has_sabr = any(surface.sabr for surface in market.cap_vols.values())
    # A swaption may turn out to need a model, and so one market at a time.
    if has_swaptions or has_sabr or not unmoved_on_axis(builder, market, frozenset(market.cap_vols)):
        return _ONE_MARKET
    return len(trades) + _ON_AXIS + sum(surface.vols.size // 4 for surface in market.cap_vols.values())


def _workers_wanted(cut: list[tuple[Book, bool]], count: int, workers: Workers) -> int:
    """No more local ones than have work enough to pay for their start."""
    if workers.client is not None or workers.jobs == 1:
        return workers.jobs
    return min(workers.jobs, max(count * sum(_cost(*piece) for piece in cut) // _WORTH_A_WORKER, 1))


def _run(books: list[Book], shifts: dict[int, Floats], count: int, options: RunOptions, per_trade: bool) -> _Part:
    """`shifts` are by the identity of each book's market builder."""
    settings = settings_of(options)
    cut = list(pieces(books, settings.method, _PIECE))
    groups = _joined(cut, count)
    with workers_for(options.jobs, options.scheduler) as workers:
        wanted = _workers_wanted(cut, count, workers)
        # A few groups are each cut into blocks of scenarios, so that every worker gets as many tasks.
        per_group = math.lcm(wanted, len(groups)) // len(groups) if 0 < len(groups) < 4 * wanted else 1
        blocks = np.array_split(np.arange(count), min(per_group, count))
        tasks = [
            partial(_revalue, group, shifts[id(group[0].builder)][block[0] : block[-1] + 1], per_trade)
            for group in groups
            for block in blocks
        ]
        parts: list[_Part] = share_out(tasks, len(tasks) > 1 and wanted > 1, settings, workers, "Revaluing")
    whole = _Part({}, {}, {}, [], [], [])
    for at, part in enumerate(parts):
        block = blocks[at % len(blocks)]
        for key, pnl in part.pnl.items():
            whole.pnl.setdefault(key, np.zeros(count))[block] += pnl
        whole.failed.update(
            {int(block[row]): message for row, message in part.failed.items() if block[row] not in whole.failed}
        )
        if block is blocks[0]:
            whole.pv.update({key: whole.pv.get(key, 0.0) + pv for key, pv in part.pv.items()})
            whole.failures.extend(part.failures)
            warn(*part.warnings)
            for found in zip(*(own.trades for own in parts[at : at + len(blocks)]), strict=True):
                whole.trades.append((found[0][0], np.concatenate([pnl for _, pnl in found])))
    return whole


def _with_pnl(found: tuple[ScenarioTrade, Floats], names: list[str], failed: dict[int, str]) -> ScenarioTrade:
    pnl = dict(zip(names, found[1].tolist(), strict=True))
    return {**found[0], "pnl": pnl | {names[at]: None for at in failed} if failed else pnl}


def _total(sums: dict[Any, float], complete: bool) -> Total:
    return {"pv": sums.get("pv", 0.0), "complete": complete}


def scenarios(
    files: Sequence[Given],
    options: RunOptions,
    *,
    shocks: Given | None = None,
    history: Given | None = None,
    confidence: float | str = "99%",
    unit: str | None = None,
    per_trade: bool = False,
) -> Result[ScenariosDocument]:
    """The book's P&L under either `shocks` or a `history`, whose bare numbers are in `unit`."""
    if (shocks is None) == (history is None):
        raise CapcliError("give either --shocks FILE or --history CSV.")
    if unit not in (None, *UNITS):
        raise CapcliError(f"--unit {unit} cannot be used. Write percent, bp or decimal.")
    level, inputs = share("confidence", confidence, "99%", 0.5, 0.99999), Inputs(options.date_order, options.sheet)
    with collecting() as warnings:
        books = inputs.books(files, options.market)
        builders = [found.builder for found in inputs.markets.values()]
        if history is not None:
            quotes = read_history(inputs.source(history), SeriesOptions(unit, options.date_order))
            names = [str(day) for day in quotes.dates[1:]]
            shifts = [from_history(quotes, builder) for builder in builders]
        else:
            named, place = read_shocks(inputs.source(shocks or []))
            names, shifts = (
                [scenario.name for scenario in named.scenarios],
                from_shocks(named, place, list(inputs.markets.values())),
            )
        found = _run(books, dict(zip(map(id, builders), shifts, strict=True)), len(names), options, per_trade)
        rows = scenario_rows(names, found.pnl, found.failed, books, options.currency)
        tail: TailRisk = {"var": None, "expected_shortfall": None, "confidence": None, "worst": None}
        if history is not None:
            tail = tail_risk(rows, level)
            tail["vols_move"] = any(
                np.nan_to_num(moves[:, [quote.is_vol for quote in builder.quotes]]).any()
                for moves, builder in zip(shifts, builders, strict=True)
            )
    sums: dict[Section, Sums] = {}
    for (section, currency), pv in found.pv.items():
        sums.setdefault(section, {})[currency] = {"pv": pv}
    totals, errors = totals_of(sums, found.failures, _total, books, replace(options, by=None))
    errors += [
        {"id": names[at], "message": f'scenario "{names[at]}": {message}'}
        for at, message in sorted(found.failed.items())
    ]
    trades: ByTrade = {"trades": [_with_pnl(own, names, found.failed) for own in found.trades]} if per_trade else {}
    document: ScenariosDocument = {
        **inputs.header(),
        "scenarios": rows,
        **tail,
        **trades,
        **totals,
        **inputs.messages(errors, warnings),
    }
    return inputs.result("scenarios", document)
