"""`scenarios`: P&L by full revaluation, with VaR and expected shortfall from a history."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from capcli.analytics.book import chosen_method, prepare, value
from capcli.analytics.failures import as_failure
from capcli.analytics.greeks import settings_for_bumps
from capcli.analytics.shifts import from_history, from_shocks
from capcli.analytics.tail import tail_size, value_at_risk
from capcli.arrays import Floats
from capcli.commands.inputs import Book, Given, Inputs
from capcli.commands.options import RunOptions, share
from capcli.commands.runner import PIECE, each_trade, errors_of, pieces, settings_of, share_out
from capcli.commands.totals import Failure, completeness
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
from capcli.results.common import ErrorEntry, Total
from capcli.results.scenarios import ScenarioPnl, ScenariosDocument, TailRisk
from capcli.schema.curves import UNITS
from capcli.workers import workers_for

_PIECE = 2 * PIECE
"""Larger than for pricing, as every piece calibrates every scenario's market."""
_WORTH_A_WORKER = 50_000
"""Trades times scenarios; each calibration counts as 500 trades."""
_WORST_SHOWN = 10


class _Held(NamedTuple):
    """A batch with its strikes solved, ready to be priced on any market."""

    batch: Batch
    method: Method
    settings: Settings
    pv: Floats


class _Part(NamedTuple):
    """One piece of the book under one block of scenarios."""

    pv: dict[str, float]
    pnl: dict[str, Floats]
    failed: dict[int, str]
    failures: list[Failure]
    warnings: list[str]


def _change(held: _Held, shifted: Market) -> float:
    try:
        return float((value(held.batch, shifted, held.settings, held.method).pv - held.pv).sum())
    except CapcliError as error:
        at, reason = next(iter(error.reasons.items())) if isinstance(error, PartError) else (0, str(error))
        raise CapcliError(f'trade "{held.batch.ids[at]}": {reason}') from None


def _revalue(book: Book, shifts: Floats, settings: Settings) -> _Part:
    batches: list[_Held] = []

    def hold(trades: list[Trade]) -> list[None]:
        method = chosen_method(trades, book.market, settings)
        batch = prepare(trades, book.market, method).batch
        base = value(batch, book.market, settings, method)
        batches.append(_Held(batch, method, settings_for_bumps(settings, base), base.pv))
        return [None] * len(trades)

    with collecting() as warnings:
        failures = each_trade(book, hold)[1]
    part = _Part({}, {}, {}, failures, list(warnings))
    for held in batches:
        currency = held.batch.index.currency
        part.pv[currency], part.pnl[currency] = part.pv.get(currency, 0.0) + float(held.pv.sum()), np.zeros(len(shifts))

    def run(at: int) -> None:
        try:
            if np.isnan(shifts[at]).any():
                raise CapcliError(
                    "the history has no quotes for this day, or for the day before. Remove the empty row."
                )
            market = book.builder.market(shifts[at])
            for held in batches:
                part.pnl[held.batch.index.currency][at] += _change(held, market)
        except Exception as error:
            part.failed[at] = " ".join(as_failure(error).messages)

    with collecting(), np.errstate(all="ignore"):
        tracked(map(run, range(len(shifts))), len(shifts), "Revaluing")
    return part


def _run(books: list[Book], shifts: dict[int, Floats], count: int, options: RunOptions) -> _Part:
    """`shifts` are by the identity of each book's market builder."""
    settings = settings_of(options)
    cut = list(pieces(books, settings.method, _PIECE))
    work = count * sum(_WORTH_A_WORKER if slow else len(piece.trades) + 500 for piece, slow in cut)
    with workers_for(options.jobs, options.scheduler) as workers:
        wanted = 1 if work < 2 * _WORTH_A_WORKER and workers.client is None else workers.jobs
        # A few pieces are each cut into blocks of scenarios, so that every worker gets as many tasks.
        per_piece = math.lcm(wanted, len(cut)) // len(cut) if len(cut) < 4 * wanted else 1
        blocks = np.array_split(np.arange(count), min(per_piece, count))
        tasks = [partial(_revalue, piece, shifts[id(piece.builder)][block]) for piece, _ in cut for block in blocks]
        parts: list[_Part] = share_out(tasks, len(tasks) > 1 and wanted > 1, settings, workers, "Revaluing")
    whole = _Part({}, {}, {}, [], [])
    for at, part in enumerate(parts):
        block = blocks[at % len(blocks)]
        for currency, pnl in part.pnl.items():
            whole.pnl.setdefault(currency, np.zeros(count))[block] += pnl
        whole.failed.update(
            {int(block[row]): message for row, message in part.failed.items() if block[row] not in whole.failed}
        )
        if block is blocks[0]:
            whole.pv.update({currency: whole.pv.get(currency, 0.0) + pv for currency, pv in part.pv.items()})
            whole.failures.extend(part.failures)
            warn(*part.warnings)
    return whole


def _tail_risk(names: list[str], found: _Part, confidence: float) -> TailRisk:
    good = [at for at in range(len(names)) if at not in found.failed]
    if not good:
        return {"var": None, "expected_shortfall": None, "confidence": confidence, "worst": None}
    if found.failed:
        warn(f"VaR leaves out the {len(found.failed)} scenarios that failed, and so may be too low.")
    if len(good) * (1 - confidence) < 1 - 1e-9:
        warn(
            f"{len(good)} scenarios are too few for a confidence of {confidence * 100:g}%. "
            "VaR is simply the worst loss."
        )
    days = {currency: sorted((float(pnl[at]), names[at]) for at in good) for currency, pnl in found.pnl.items()}
    tails = {currency: value_at_risk([pnl for pnl, _ in ranked], confidence) for currency, ranked in days.items()}
    shown = max(tail_size(len(good), confidence), _WORST_SHOWN)
    return {
        "var": {currency: var for currency, (var, _) in tails.items()},
        "expected_shortfall": {currency: shortfall for currency, (_, shortfall) in tails.items()},
        "confidence": confidence,
        "worst": {
            currency: [{"name": name, "pnl": pnl} for pnl, name in ranked[:shown]] for currency, ranked in days.items()
        },
    }


def scenarios(
    files: Sequence[Given],
    options: RunOptions,
    *,
    shocks: Given | None = None,
    history: Given | None = None,
    confidence: float | str = "99%",
    unit: str | None = None,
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
        found = _run(books, dict(zip(map(id, builders), shifts, strict=True)), len(names), options)
        rows: list[ScenarioPnl] = [
            {
                "name": name,
                "pnl": {
                    currency: None if at in found.failed else float(pnl[at]) for currency, pnl in found.pnl.items()
                },
                "error": found.failed.get(at),
            }
            for at, name in enumerate(names)
        ]
        tail: TailRisk = {"var": None, "expected_shortfall": None, "confidence": None, "worst": None}
        if history is not None:
            tail = _tail_risk(names, found, level)
            tail["vols_move"] = any(
                np.nan_to_num(moves[:, [quote.is_vol for quote in builder.quotes]]).any()
                for moves, builder in zip(shifts, builders, strict=True)
            )
    totals: dict[str, Total] = {
        currency: {"pv": found.pv.get(currency, 0.0), "complete": complete}
        for currency, complete in completeness(found.pv, found.failures).items()
    }
    errors: list[ErrorEntry] = [
        {"id": names[at], "message": f'scenario "{names[at]}": {message}'}
        for at, message in sorted(found.failed.items())
    ]
    document: ScenariosDocument = {
        **inputs.header(),
        "scenarios": rows,
        **tail,
        "totals": totals,
        **inputs.messages(errors_of(found.failures) + errors, warnings),
    }
    return inputs.result("scenarios", document)
