"""`compare`: each trade under every method that applies, beside its marks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from capcli.analytics.book import prepare, value
from capcli.analytics.failures import as_failure
from capcli.analytics.implied import mark_totals
from capcli.analytics.records import price_records
from capcli.commands.inputs import Book, Given
from capcli.commands.options import RunOptions
from capcli.commands.runner import trades_result
from capcli.engines.methods import BYUN, PANG, Method
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError
from capcli.legs.batch import one_at_a_time
from capcli.notices import collecting, warn
from capcli.products.resolve import Resolved
from capcli.products.trade import Trade
from capcli.results import Result
from capcli.results.compare import CompareDocument, ComparedPeriod, ComparedTrade, ModelRange
from capcli.results.price import PricedTrade

_APPROXIMATIONS = frozenset(method.name for method in (*BYUN, *PANG))
_BOUNDS = ("pang-lower", "pang-upper")


def _priced(
    resolved: Resolved, book: Book, settings: Settings, methods: Sequence[Method]
) -> tuple[dict[str, PricedTrade], dict[str, str]]:
    """Each method's record, and why the others were left out."""
    priced, left_out = {}, {}
    for method in methods:
        try:
            with collecting() as warnings:
                valuation = value(resolved.batch, book.market, settings, method)
        except Exception as error:
            left_out[method.name] = str(as_failure(error))
        else:
            warn(*warnings)
            priced[method.name] = price_records(resolved, valuation, method.name, book.market, settings)[0]
    if not priced:
        raise CapcliError(next(iter(left_out.values())))
    return priced, left_out


def _periods(trade: Trade, priced: dict[str, PricedTrade]) -> list[ComparedPeriod]:
    by_name = {name: [row["pv"] for row in record["periods"]] for name, record in priced.items()}
    by_name |= {name: list(mark) for name, mark in (trade.marks or {}).items() if isinstance(mark, tuple)}
    return [
        {
            "start": row["start"],
            "end": row["end"],
            "payment_date": row["payment_date"],
            "prices": {name: pvs[at] for name, pvs in by_name.items()},
        }
        for at, row in enumerate(next(iter(priced.values()))["periods"])
    ]


def _range(priced: dict[str, PricedTrade]) -> ModelRange | None:
    """Over the models. The papers' formulas only approximate one of those."""
    pvs = {name: record["pv"] for name, record in priced.items() if name not in _APPROXIMATIONS}
    if len(pvs) < 2:
        return None
    low, high = min(pvs, key=pvs.__getitem__), max(pvs, key=pvs.__getitem__)
    return {"low": pvs[low], "high": pvs[high], "low_method": low, "high_method": high}


def _job(only: Sequence[str], book: Book, settings: Settings) -> Callable[[list[Trade]], list[ComparedTrade]]:
    def work(trades: list[Trade]) -> list[ComparedTrade]:
        one_at_a_time(trades)
        trade = trades[0]
        market = book.market
        every = dict.fromkeys((trade.default_method(market), *trade.methods))
        methods = [method for method in every if not only or method.name in only]
        if not methods or "auto" in only:
            methods = list(dict.fromkeys([trade.method_named("auto" if "auto" in only else only[0], market), *methods]))
        resolved = prepare(trades, book.market, trade.method_named(trade.method, market))
        premium_pv = float(resolved.batch.premium_pv(market.curves)[0])
        marks = mark_totals(trade, resolved.batch, premium_pv)
        priced, left_out = _priced(resolved, book, settings, methods)
        if clash := marks.keys() & priced.keys():
            raise CapcliError(f'the mark "{clash.pop()}" has the name of a method. Rename it.')
        prices = {name: record["pv"] for name, record in priced.items()} | marks
        against = "monte-carlo" if "quadrature" in priced and "monte-carlo" in priced else next(iter(priced))
        for name, mark in marks.items():
            if trade.position == "short" and (mark - premium_pv) * (prices[against] - premium_pv) < 0:
                resolved.batch.warn(
                    0, f'it is short, and the mark "{name}" has the other sign. Marks are values to the holder.'
                )
        notes = [f"{name} is left out: {reason}" for name, reason in left_out.items()]
        if premium_pv:
            notes.append(f"Each price includes {premium_pv:,.2f} for the premiums that are still to be paid.")
        if marks:
            notes.append("The average includes the marks, and so is no fair value.")
        if priced.keys() & _BOUNDS:
            notes.append("The average includes Pang's bounds, which are no estimates.")
        record: ComparedTrade = {
            "id": trade.id,
            "type": trade.type,
            "currency": priced[against]["currency"],
            "prices": prices,
            "average": math.fsum(prices.values()) / len(prices),
            "range": _range(priced) if resolved.batch.feature else None,
            "reference": against,
            "differences": {name: pv - prices[against] for name, pv in prices.items()},
            "std_errors": {
                name: found["std_error"] for name, found in priced.items() if found["std_error"] is not None
            },
            "models": {name: found["model"] for name, found in priced.items() if "model" in found},
            "marks": list(marks),
            "notes": notes,
        }
        if settings.periods:
            record["periods"] = _periods(trade, priced)
        return [record]

    return work


def compare(files: Sequence[Given], options: RunOptions) -> Result[CompareDocument]:
    """Each trade's PV under every method that applies or, if methods are named, under those alone."""
    every = replace(options, methods=(), settings=replace(options.settings, method=None))
    return trades_result("compare", files, partial(_job, options.methods), every, slow=True)
