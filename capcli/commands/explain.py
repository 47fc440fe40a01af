"""`explain`: why each trade's value has moved since an earlier market."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Final, cast

from capcli.analytics.explain import Steps, explained
from capcli.commands.inputs import Book, BuiltMarket, Given, Inputs
from capcli.commands.options import RunOptions
from capcli.commands.runner import figure_errors, run_job
from capcli.commands.totals import Sums, totals_of
from capcli.dates.days import iso
from capcli.engines.valuation import Settings
from capcli.notices import collecting
from capcli.products.trade import Trade
from capcli.results import Result, grouped
from capcli.results.common import ErrorEntry
from capcli.results.explain import ExplainDocument, Explained, ExplainedTrade, MovementTotal

_FIGURES: Final = ("opening", "new_trades", "time", "rates", "vols", "cash", "closing")


def _job(old: BuiltMarket, book: Book, settings: Settings) -> Callable[[list[Trade]], list[ExplainedTrade]]:
    steps = book.market.fitted("steps", lambda: Steps.between(old, (book.builder, book.market)))
    return partial(explained, steps=steps, settings=settings)


def _add_up(records: list[ExplainedTrade]) -> Sums:
    return {
        currency: {key: math.fsum(record[key] or 0.0 for record in group) for key in _FIGURES}
        | {"errors": sum(record["error"] is not None for record in group)}
        for currency, group in grouped(records, "currency").items()
    }


def _total(sums: dict[Any, float], complete: bool) -> MovementTotal:
    figures = {key: sums.get(key, 0.0) for key in _FIGURES}
    return cast(MovementTotal, figures | {"complete": complete and not sums.get("errors")})


def run_explain(books: list[Book], old: BuiltMarket, options: RunOptions) -> tuple[Explained, list[ErrorEntry]]:
    """The movement of each trade and of the totals, with what has failed."""
    options, static = replace(options, currency=None), old.market.static
    outcome = run_job(books, partial(_job, old), options, _add_up)
    totals, errors = totals_of(outcome.sums, outcome.failures, _total, books, options)
    trades = list(outcome.records)
    movement: Explained = {"since": iso(static.today), "since_market": static.file, "trades": trades, **totals}
    return movement, errors + figure_errors(books, trades)


def explain(files: Sequence[Given], options: RunOptions, *, since: Given) -> Result[ExplainDocument]:
    """From each trade's PV on the market `since` to that on its own."""
    inputs = Inputs(options.date_order, options.sheet)
    with collecting() as warnings:
        books = inputs.books(files, options.market)
        movement, errors = run_explain(books, inputs.earlier_market(since), options)
    document: ExplainDocument = {**inputs.header(), **movement, **inputs.messages(errors, warnings)}
    return inputs.result("explain", document)
