"""`scenarios`: P&L by full revaluation, with VaR and expected shortfall from a history."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from capcli.analytics.book import chosen_method, prepare, value
from capcli.analytics.failures import as_failure
from capcli.analytics.greeks import settings_for_bumps
from capcli.analytics.shifts import from_history, from_shocks
from capcli.arrays import Floats
from capcli.commands.inputs import Book, Given, Inputs
from capcli.commands.options import RunOptions, share
from capcli.commands.runner import PIECE, each_trade, pieces, settings_of, share_out, tagged
from capcli.commands.scenario_sums import Pnls, scenario_rows, tail_risk
from capcli.commands.totals import Failure, Section, Sums, totals_of
from capcli.dates.days import iso
from capcli.engines.methods import Method
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError, PartError
from capcli.files.markets import read_shocks
from capcli.files.series import SeriesOptions, read_history
from capcli.legs.batch import Batch
from capcli.market.market import Market
from capcli.notices import collecting, warn
from capcli.products.trade import Trade
from capcli.progress import tracked
from capcli.results import Result
from capcli.results.common import Total
from capcli.results.scenarios import ByTrade, ScenariosDocument, ScenarioTrade, TailRisk
from capcli.schema.curves import UNITS
from capcli.workers import workers_for

_PIECE = 2 * PIECE
"""Larger than for pricing, as every piece calibrates every scenario's market."""
_WORTH_A_WORKER = 50_000
"""Trades times scenarios; each calibration counts as 500 trades."""


class _Held(NamedTuple):
    """A batch with its strikes solved, ready to be priced on any market."""

    batch: Batch
    method: Method
    settings: Settings
    pv: Floats
    key: tuple[Section, str]
    """The sum that it counts in."""
    by_trade: Floats | None
    """Trades × scenarios, if each trade's P&L is kept."""


class _Part(NamedTuple):
    """One piece of the book under one block of scenarios."""

    pv: dict[tuple[Section, str], float]
    pnl: Pnls
    failed: dict[int, str]
    failures: list[Failure]
    warnings: list[str]
    trades: list[tuple[ScenarioTrade, Floats]]


def _change(held: _Held, shifted: Market) -> Floats:
    try:
        return value(held.batch, shifted, held.settings, held.method).pv - held.pv
    except CapcliError as error:
        at, reason = next(iter(error.reasons.items())) if isinstance(error, PartError) else (0, str(error))
        raise CapcliError(f'trade "{held.batch.ids[at]}": {reason}') from None


def _revalue(book: Book, shifts: Floats, per_trade: bool, settings: Settings) -> _Part:
    batches: list[_Held] = []
    today = iso(book.market.static.today)

    def hold(trades: list[Trade]) -> Sequence[tuple[ScenarioTrade, Floats] | None]:
        method = chosen_method(trades, book.market, settings)
        batch = prepare(trades, book.market, method).batch
        base = value(batch, book.market, settings, method)
        key = Section(today, trades[0].IS_LOAN), batch.index.currency
        by_trade = np.zeros((len(trades), len(shifts))) if per_trade else None
        batches.append(_Held(batch, method, settings_for_bumps(settings, base), base.pv, key, by_trade))
        if by_trade is None:
            return [None] * len(trades)
        records: list[ScenarioTrade] = [
            {"id": trade.id, "type": trade.type, "currency": batch.index.currency, "pv": pv, "pnl": {}}
            for trade, pv in zip(trades, base.pv.tolist(), strict=True)
        ]
        return list(zip(tagged(lambda _: records, book, trades), by_trade, strict=True))

    with collecting() as warnings:
        kept, failures = each_trade(book, hold)
    part = _Part({}, {}, {}, failures, list(warnings), list(filter(None, kept)))
    for held in batches:
        part.pv[held.key], part.pnl[held.key] = part.pv.get(held.key, 0.0) + float(held.pv.sum()), np.zeros(len(shifts))

    def run(at: int) -> None:
        try:
            if np.isnan(shifts[at]).any():
                raise CapcliError(
                    "the history has no quotes for this day, or for the day before. Remove the empty row."
                )
            market = book.builder.market(shifts[at])
            for held in batches:
                change = _change(held, market)
                part.pnl[held.key][at] += float(change.sum())
                if held.by_trade is not None:
                    held.by_trade[:, at] = change
        except Exception as error:
            part.failed[at] = " ".join(as_failure(error).messages)

    with collecting(), np.errstate(all="ignore"):
        tracked(map(run, range(len(shifts))), len(shifts), "Revaluing")
    return part


def _run(books: list[Book], shifts: dict[int, Floats], count: int, options: RunOptions, per_trade: bool) -> _Part:
    """`shifts` are by the identity of each book's market builder."""
    settings = settings_of(options)
    cut = list(pieces(books, settings.method, _PIECE))
    work = count * sum(_WORTH_A_WORKER if slow else len(piece.trades) + 500 for piece, slow in cut)
    with workers_for(options.jobs, options.scheduler) as workers:
        wanted = 1 if work < 2 * _WORTH_A_WORKER and workers.client is None else workers.jobs
        # A few pieces are each cut into blocks of scenarios, so that every worker gets as many tasks.
        per_piece = math.lcm(wanted, len(cut)) // len(cut) if len(cut) < 4 * wanted else 1
        blocks = np.array_split(np.arange(count), min(per_piece, count))
        tasks = [
            partial(_revalue, piece, shifts[id(piece.builder)][block], per_trade)
            for piece, _ in cut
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
    record, pnl = found[0], found[1].tolist()
    return {**record, "pnl": {name: None if at in failed else pnl[at] for at, name in enumerate(names)}}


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
