"""`compare`: each trade under every method that applies, beside its marks."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from capcli.analytics.book import prepare, value
from capcli.analytics.failures import as_failure
from capcli.analytics.gaps import gap_of
from capcli.analytics.implied import mark_totals
from capcli.analytics.records import price_records
from capcli.commands.inputs import Book, Given, Inputs
from capcli.commands.options import RunOptions
from capcli.commands.runner import run_job
from capcli.commands.totals import Sums, totals_of
from capcli.engines.methods import BYUN, PANG, QUICK_NAMES, Method
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError
from capcli.legs.batch import one_at_a_time
from capcli.market.market import Market
from capcli.notices import collecting, warn
from capcli.products.resolve import Resolved
from capcli.products.trade import Trade
from capcli.results import Result
from capcli.results.compare import BankGap, CompareDocument, ComparedPeriod, ComparedTrade, CompareTotal, ModelRange
from capcli.results.price import PricedTrade

_APPROXIMATIONS = frozenset(method.name for method in (*BYUN, *PANG))
_BOUNDS = ("pang-lower", "pang-upper")
_SMALLEST_BOOK = 3
"""One deal, or a cap with its floor, is studied under every method."""
Scope = Literal["own", "all"]


def _priced(
    resolved: Resolved, book: Book, settings: Settings, methods: Sequence[Method]
) -> tuple[dict[str, PricedTrade], dict[str, Valuation], dict[str, str]]:
    """Each method's record and valuation, and why the others were left out."""
    priced, valuations, left_out = {}, {}, {}
    for method in methods:
        try:
            with collecting() as warnings:
                valuation = value(resolved.batch, book.market, settings, method)
        except Exception as error:
            left_out[method.name] = str(as_failure(error))
        else:
            warn(*warnings)
            valuations[method.name] = valuation
            priced[method.name] = price_records(resolved, valuation, method.name, book.market, settings)[0]
    if not priced:
        raise CapcliError(next(iter(left_out.values())))
    return priced, valuations, left_out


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


def _methods(trade: Trade, market: Market, only: Sequence[str]) -> list[Method]:
    every = dict.fromkeys((trade.default_method(market), *trade.methods))
    methods = [method for method in every if not only or method.name in only]
    if not methods or "auto" in only:
        methods = list(dict.fromkeys([trade.method_named("auto" if "auto" in only else only[0], market), *methods]))
    return methods


def _job(
    only: Sequence[str], own_alone: bool, book: Book, settings: Settings
) -> Callable[[list[Trade]], list[ComparedTrade]]:
    def work(trades: list[Trade]) -> list[ComparedTrade]:
        one_at_a_time(trades)
        trade = trades[0]
        market = book.market
        own = trade.method_named(trade.method, market)
        methods = [own] if own_alone else _methods(trade, market, only)
        resolved = prepare(trades, market, own)
        premium_pv = float(resolved.batch.premium_pv(market.curves)[0])
        marks = mark_totals(trade, resolved.batch, premium_pv)
        priced, valuations, left_out = _priced(resolved, book, settings, methods)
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
        method = next(method for method in (own, *methods) if method.name in priced)
        gaps: dict[str, BankGap] = {
            name: {
                **gap_of(mark, trade.type, resolved.batch, market, settings, method, valuations[method.name]),
                "bank": (not at and trade.counterparty) or name,
            }
            for at, (name, mark) in enumerate(marks.items())
        }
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
            "method": method.name,
            "pv": prices[method.name],
            "gaps": gaps,
        }
        if settings.periods:
            record["periods"] = _periods(trade, priced)
        return [record]

    return work


def _add_up(records: list[ComparedTrade]) -> Sums:
    sums: Sums = {}
    for record in records:
        own, pv = sums.setdefault(record["currency"], defaultdict(float)), record["pv"]
        own["pv"] += pv
        for at, (name, gap) in enumerate(record["gaps"].items()):
            for key, figure in (("pv", pv), ("mark", record["prices"][name]), ("gap", gap["gap"])):
                own[gap["bank"], key] += figure
                if key != "pv" and not at:
                    own[key] += figure
    return sums


def _total(sums: dict[Any, float], complete: bool) -> CompareTotal:
    banks = sorted({key[0] for key in sums if isinstance(key, tuple)}, key=lambda bank: (bank.casefold(), bank))
    return {
        "pv": sums.get("pv", 0.0),
        "complete": complete,
        "mark": sums.get("mark"),
        "gap": sums.get("gap"),
        "banks": {
            bank: {"pv": sums[bank, "pv"], "mark": sums[bank, "mark"], "gap": sums[bank, "gap"]} for bank in banks
        },
    }


def _is_marked_book(books: list[Book]) -> bool:
    marks = (book.trades.typed(at, "marks") for book in books for at in range(len(book.trades)))
    return sum(len(book.trades) for book in books) >= _SMALLEST_BOOK and any(marks)


def scope_of(method: str | None) -> tuple[Scope | None, str | None]:
    """The scope that --method gives, if it is `own` or `all`; and else the methods that it names."""
    for scope in ("own", "all"):
        if method and method.strip().lower() == scope:
            return scope, None
    return None, method


def compare(
    files: Sequence[Given], options: RunOptions, scope: Scope | None = None, *, to_be_read: bool = False
) -> Result[CompareDocument]:
    """Each trade's PV under the methods that are named, or that the scope gives, or else under all that apply.

    But a book that a person is to read, or that is to be added up, takes each trade's own method unless told otherwise.
    """
    inputs, is_summed = Inputs(options.date_order, options.sheet), bool(options.by or options.currency)
    unnamed = replace(options, methods=(), settings=replace(options.settings, method=None))
    with collecting() as warnings:
        books = inputs.books(files, options.market)
        is_book = is_summed or _is_marked_book(books)
        own = scope == "own" or (is_book and (to_be_read or is_summed) and not (scope or options.methods))
        is_quick = own or (bool(options.methods) and QUICK_NAMES.issuperset(options.methods))
        outcome = run_job(books, partial(_job, options.methods, own), unnamed, _add_up, slow=not is_quick)
    totals, errors = totals_of(outcome.sums, outcome.failures, _total, books, options)
    document: CompareDocument = {
        **inputs.header(),
        "trades": outcome.records.in_place_of_list(),
        **totals,
        "is_book": is_book,
        **inputs.messages(errors, warnings),
    }
    return inputs.result("compare", document)
