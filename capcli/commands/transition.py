"""`transition`: what the end of JIBAR does to each trade."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Final, cast

from capcli.analytics.book import chosen_method, prepare
from capcli.analytics.transition import transition_records
from capcli.commands.inputs import Book, Given, Inputs
from capcli.commands.options import RunOptions
from capcli.commands.runner import Sums, errors_of, run_job, totals_of
from capcli.engines.valuation import Settings
from capcli.notices import collecting
from capcli.products.trade import Trade
from capcli.results import Result, grouped
from capcli.results.transition import TransitionDocument, TransitionTotal, TransitionTrade

_FIGURES: Final = ("pv_jibar", "pv_fallback", "difference", "rate_effect", "vol_effect")


def _job(book: Book, settings: Settings) -> Callable[[list[Trade]], list[TransitionTrade]]:
    def work(trades: list[Trade]) -> list[TransitionTrade]:
        method = chosen_method(trades, book.market, settings)
        return transition_records(prepare(trades, book.market, method), book.market, settings, method)

    return work


def _add_up(records: list[TransitionTrade]) -> Sums:
    sums: Sums = {}
    for currency, group in grouped(records, "currency").items():
        for key in _FIGURES:
            figures = [record[key] for record in group]
            total = math.fsum(math.nan if figure is None else figure for figure in figures)
            sums.setdefault(currency, {})[key] = total
    return sums


def _total(sums: dict[Any, float], complete: bool) -> TransitionTotal:
    return cast(TransitionTotal, {key: sums.get(key, 0.0) for key in _FIGURES} | {"complete": complete})


def transition(files: Sequence[Given], options: RunOptions) -> Result[TransitionDocument]:
    """Each trade's PV on JIBAR and after the fallback, with its ZARONIA match, and the totals by currency."""
    inputs = Inputs(options.date_order, options.sheet)
    with collecting() as warnings:
        outcome = run_job(inputs.books(files, options.market), _job, options, _add_up)
    totals, by_date = totals_of(outcome, _total)
    document: TransitionDocument = {
        **inputs.header(),
        "trades": outcome.records.in_place_of_list(),
        "totals": totals,
        **by_date,
        **inputs.messages(errors_of(outcome.failures), warnings),
    }
    return inputs.result("transition", document)
