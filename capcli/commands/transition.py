"""`transition`: what the end of JIBAR does to each trade."""

from collections.abc import Callable, Sequence
from typing import Any, Final, cast

from capcli.analytics.book import chosen_method, prepare
from capcli.analytics.pairing import pair_off
from capcli.analytics.transition import transition_records
from capcli.commands.inputs import Book, Given, Inputs
from capcli.commands.options import RunOptions
from capcli.commands.runner import run_job
from capcli.commands.totals import Sums, summed, totals_of
from capcli.dates.days import iso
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
    return {currency: summed(group, _FIGURES) for currency, group in grouped(records, "currency").items()}


def _total(sums: dict[Any, float], complete: bool) -> TransitionTotal:
    return cast(TransitionTotal, {key: sums.get(key, 0.0) for key in _FIGURES} | {"complete": complete})


def transition(files: Sequence[Given], options: RunOptions) -> Result[TransitionDocument]:
    """Each trade's PV on JIBAR and after the fallback, with its ZARONIA match, and the totals by currency."""
    inputs = Inputs(options.date_order, options.sheet)
    with collecting() as warnings:
        books = inputs.books(files, options.market)
        outcome = run_job(books, _job, options, _add_up)
        totals, errors = totals_of(outcome.sums, outcome.failures, _total, books, options, "pv_fallback")
        ends = {name: iso(own.last_fixing) for book in books for name, own in book.market.static.cessations.items()}
        hedged_loans, mismatches = pair_off(list(outcome.records) if totals["loans"] else [], ends)
    document: TransitionDocument = {
        **inputs.header(),
        "trades": outcome.records.in_place_of_list(),
        **totals,
        "hedged_loans": hedged_loans,
        "mismatches": mismatches,
        **inputs.messages(errors, warnings),
    }
    return inputs.result("transition", document)
