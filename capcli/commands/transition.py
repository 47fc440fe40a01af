"""`transition`: what the end of JIBAR does to each trade."""

import math
from collections.abc import Callable, Sequence

from capcli.analytics.book import chosen_method, prepare
from capcli.analytics.transition import transition_records
from capcli.commands.inputs import Book, Given, Inputs
from capcli.commands.options import RunOptions
from capcli.commands.runner import Sums, completeness, errors_of, run_job
from capcli.engines.valuation import Settings
from capcli.notices import collecting
from capcli.products.trade import Trade
from capcli.results import Document, Result, grouped

_FIGURES = ("pv_jibar", "pv_fallback", "difference", "rate_effect", "vol_effect")


def _job(book: Book, settings: Settings) -> Callable[[list[Trade]], list[Document]]:
    def work(trades: list[Trade]) -> list[Document]:
        method = chosen_method(trades, settings)
        return transition_records(prepare(trades, book.market, method), book.market, settings, method)

    return work


def _add_up(records: list[Document]) -> Sums:
    return {
        currency: {
            key: math.fsum(math.nan if record[key] is None else record[key] for record in group) for key in _FIGURES
        }
        for currency, group in grouped(records, "currency").items()
    }


def transition(files: Sequence[Given], options: RunOptions) -> Result:
    inputs = Inputs(options.date_order)
    with collecting() as warnings:
        outcome = run_job(inputs.books(files, options.market), _job, options, _add_up)
    totals = {
        currency: outcome.sums.get(currency, dict.fromkeys(_FIGURES, 0.0)) | {"complete": complete}
        for currency, complete in completeness(outcome.sums, outcome.failures).items()
    }
    return inputs.result(
        "transition", {"trades": outcome.records, "totals": totals}, errors_of(outcome.failures), list(warnings)
    )
