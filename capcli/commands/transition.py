"""`transition`: what the end of JIBAR does to each trade."""

import math
from collections.abc import Callable, Sequence
from typing import Final

from capcli.analytics.book import chosen_method, prepare
from capcli.analytics.transition import transition_records
from capcli.commands.inputs import Book, Given, Inputs
from capcli.commands.options import RunOptions
from capcli.commands.runner import Sums, completeness, errors_of, run_job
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


def transition(files: Sequence[Given], options: RunOptions) -> Result[TransitionDocument]:
    """Each trade's PV on JIBAR and after the fallback, with its ZARONIA match, and the totals by currency."""
    inputs = Inputs(options.date_order)
    with collecting() as warnings:
        outcome = run_job(inputs.books(files, options.market), _job, options, _add_up)
    totals: dict[str, TransitionTotal] = {}
    for currency, complete in completeness(outcome.sums, outcome.failures).items():
        sums = outcome.sums.get(currency, dict.fromkeys(_FIGURES, 0.0))
        totals[currency] = {
            "pv_jibar": sums["pv_jibar"],
            "pv_fallback": sums["pv_fallback"],
            "difference": sums["difference"],
            "rate_effect": sums["rate_effect"],
            "vol_effect": sums["vol_effect"],
            "complete": complete,
        }
    document: TransitionDocument = {
        **inputs.header(),
        "trades": outcome.records.in_place_of_list(),
        "totals": totals,
        **inputs.messages(errors_of(outcome.failures), warnings),
    }
    return inputs.result("transition", document)
