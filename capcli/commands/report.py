"""`report`: the period-end pack."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, cast

from capcli.analytics.book import chosen_method, prepare
from capcli.analytics.period_end import reported
from capcli.commands.budget import horizon_of, run_budget
from capcli.commands.explain import run_explain
from capcli.commands.inputs import Book, BuiltMarket, Given, Inputs
from capcli.commands.options import RunOptions
from capcli.commands.runner import errors_of, figure_errors, run_job
from capcli.commands.totals import Sums, summed, totals_of
from capcli.engines.valuation import Settings
from capcli.market.builder import BASIS_POINT
from capcli.notices import collecting
from capcli.products.trade import Trade
from capcli.results import Result, grouped
from capcli.results.report import MarketQuote, ReportDocument, ReportedTrade, ReportTotal

_FIGURES = ("pv", "accrued", "clean_pv", "intrinsic", "time_value", "current", "non_current", "pv_up", "pv_down")
_PRINCIPAL = ("outstanding", "due_within_year")


def _job(book: Book, settings: Settings) -> Callable[[list[Trade]], list[ReportedTrade]]:
    def work(trades: list[Trade]) -> list[ReportedTrade]:
        method = chosen_method(trades, book.market, settings)
        return reported(prepare(trades, book.market, method), book.builder, book.market, settings, method)

    return work


def _add_up(records: list[ReportedTrade]) -> Sums:
    sums: Sums = {}
    for currency, group in grouped(records, "currency").items():
        sums[currency] = own = summed(group, _FIGURES)
        own["assets"] = math.fsum(max(record["pv"], 0.0) for record in group)
        own["liabilities"] = math.fsum(min(record["pv"], 0.0) for record in group)
        if marked := [record for record in group if record["mark"] is not None]:
            own |= summed(marked, ("mark", "gap"))
        if "outstanding" in group[0]:
            own |= summed([record for record in group if record["terms"]["position"] == "borrower"], _PRINCIPAL)
    return sums


def _total(sums: dict[Any, float], complete: bool) -> ReportTotal:
    figures = dict.fromkeys((*_FIGURES, "assets", "liabilities"), 0.0) | dict.fromkeys(("mark", "gap")) | sums
    lacking = {key: None for key, figure in sums.items() if math.isnan(figure)}
    return cast(ReportTotal, figures | lacking | {"complete": complete and not lacking})


def _quotes(markets: Iterable[BuiltMarket]) -> list[MarketQuote]:
    found: list[MarketQuote] = []
    for builder, market in markets:
        file = market.static.file
        for quote, level in zip(builder.quotes, builder.levels(market).tolist(), strict=True):
            vol = "normal vol" if quote.unit == BASIS_POINT else "black vol"
            found.append({"market": file, "name": quote.name, "value": level, "unit": vol if quote.is_vol else "rate"})
        found += [{"market": file, "name": pair, "value": rate, "unit": "fx"} for pair, rate in builder.spec.fx.items()]
    return found


def report(
    files: Sequence[Given], options: RunOptions, *, since: Given | None = None, title: str | None = None
) -> Result[ReportDocument]:
    """Each deal's value and marks, the totals and next year's interest; with `since`, the movement from then."""
    inputs, plain = Inputs(options.date_order, options.sheet), replace(options, by=None)
    with collecting() as warnings:
        books = inputs.books(files, options.market)
        horizon = horizon_of(inputs.one_date("a report"))
        old = None if since is None else inputs.earlier_market(since)
        by_group = replace(options, by=options.by or "counterparty")
        outcome = run_job(books, _job, by_group, _add_up)
        totals, errors = totals_of(outcome.sums, outcome.failures, _total, books, by_group)
        budget, interest = run_budget(books, plain, horizon)
        movement, lacking = run_explain(books, old, plain) if old else (None, [])
    failed = {failure.id for failure in outcome.failures}
    errors += figure_errors(books, outcome.records)
    errors += [error for error in (*errors_of(interest.failures), *lacking) if error["id"] not in failed]
    document: ReportDocument = {
        **inputs.header(),
        "title": title,
        "trades": outcome.records.in_place_of_list(),
        **totals,
        "budget": budget,
        "quotes": _quotes([*inputs.markets.values(), *([old] if old else [])]),
        **inputs.messages(errors, warnings),
    }
    if movement:
        document["movement"] = movement
    return inputs.result("report", document)
