"""`price`: PV and Greeks per trade, and totals per currency."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

from capcli.analytics.book import chosen_method, prepare, value
from capcli.analytics.records import price_records
from capcli.analytics.vega_units import total_vega, unit_counts
from capcli.commands.inputs import Book, Given, Inputs
from capcli.commands.options import RunOptions
from capcli.commands.runner import run_job
from capcli.commands.totals import Sums, summed, totals_of
from capcli.engines.valuation import GREEKS, Settings
from capcli.notices import collecting
from capcli.products.trade import Trade
from capcli.results import Result, grouped
from capcli.results.price import Greeks, PriceDocument, PricedTrade, PriceTotal

_FIGURES = ("pv", "accrued", "clean_pv", "intrinsic", "time_value")


def _job(book: Book, settings: Settings) -> Callable[[list[Trade]], list[PricedTrade]]:
    def work(trades: list[Trade]) -> list[PricedTrade]:
        method = chosen_method(trades, book.market, settings)
        resolved = prepare(trades, book.market, method)
        valuation = value(resolved.batch, book.market, settings, method)
        return price_records(resolved, valuation, method.name, book.market, settings)

    return work


def _add_up(records: list[PricedTrade]) -> Sums:
    sums: Sums = {}
    for currency, group in grouped(records, "currency").items():
        greeks: list[Mapping[str, Any]] = [record["greeks"] for record in group if record["greeks"]]
        sums[currency] = summed(group, _FIGURES)
        if not greeks:
            continue
        sums[currency] |= summed(greeks, GREEKS)
        sums[currency] |= unit_counts((found["vega_unit"], found["vega"]) for found in greeks)
    return sums


def _total_greeks(sums: dict[Any, float]) -> Greeks:
    vega, unit = total_vega(sums, "vega")
    return cast(Greeks, {name: sums[name] for name in GREEKS} | {"vega": vega, "vega_unit": unit})


def _total(sums: dict[Any, float], complete: bool) -> PriceTotal:
    others = {"complete": complete, "greeks": _total_greeks(sums) if "vega" in sums else None}
    return cast(PriceTotal, {key: sums.get(key, 0.0) for key in _FIGURES} | others)


def price(files: Sequence[Given], options: RunOptions) -> Result[PriceDocument]:
    """Each trade's PV, with its Greeks and periods if the options ask, and the totals by currency."""
    inputs = Inputs(options.date_order, options.sheet)
    with collecting() as warnings:
        books = inputs.books(files, options.market)
        outcome = run_job(books, _job, options, _add_up)
    totals, errors = totals_of(outcome.sums, outcome.failures, _total, books, options)
    document: PriceDocument = {
        **inputs.header(),
        "trades": outcome.records.in_place_of_list(),
        **totals,
        **inputs.messages(errors, warnings),
    }
    return inputs.result("price", document)
