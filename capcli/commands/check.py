"""`check`: validate files without pricing."""

import os
from collections.abc import Callable, Sequence

from capcli.analytics.book import chosen_method, prepare, value
from capcli.analytics.cashflows import cashflow_records
from capcli.commands.inputs import Book, Given, Inputs, NoMarket
from capcli.commands.runner import each_trade, errors_of, pieces
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError
from capcli.files.markets import read_market, read_shocks
from capcli.files.source import Source
from capcli.files.tables import checked_rows, kind_of_table
from capcli.files.trades import LoadedTrades, looks_like_yaml, read_trades
from capcli.files.tree import get
from capcli.files.yaml_tree import read_yaml
from capcli.notices import collecting, warn
from capcli.products.trade import Trade
from capcli.results import Result
from capcli.results.check import KINDS, CheckDocument, CheckedFile, ReadColumn
from capcli.results.common import ErrorEntry


def _kind(source: Source, sheet: str | None) -> str:
    if not looks_like_yaml(source):
        return "trades" if sheet and source.is_workbook else kind_of_table(source)
    tree = read_yaml(source)
    first = tree[0] if isinstance(tree, list) and tree else None
    if any(found is not None for found in (get(tree, "scenarios"), get(first, "rates"), get(first, "vols"))):
        return "shocks"
    is_market = any(get(tree, key) is not None for key in ("valuation_date", "curves"))
    return "market" if is_market and get(tree, "trades") is None else "trades"


def _against_market(book: Book) -> Callable[[list[Trade]], list[None]]:
    """Everything short of running a model. Black's formula costs nothing, and knows best what it needs."""

    def work(trades: list[Trade]) -> list[None]:
        method = chosen_method(trades, book.market, Settings())
        resolved = prepare(trades, book.market, method)
        if method.quick:
            value(resolved.batch, book.market, Settings(), method)
        else:
            resolved.batch.check(book.market.curves)
            with collecting():
                cashflow_records(resolved, book.market)
        return [None] * len(trades)

    return work


def _check_trades(inputs: Inputs, loaded: LoadedTrades, market: Given | None) -> list[ErrorEntry]:
    try:
        book = Book(loaded.trades, *inputs.market_of(loaded, market))
    except NoMarket:
        warn(
            f"{loaded.trades.file} has no market, so its dates, fixings, curves and vols are not checked. "
            "Give --market."
        )
        return [{"id": name, "message": message} for name, message in loaded.trades.faults()]
    except CapcliError as error:
        raise CapcliError(*error.messages, *(message for _, message in loaded.trades.faults())) from None
    failures = [
        failure for piece, _ in pieces([book], None) for failure in each_trade(piece, _against_market(piece))[1]
    ]
    return errors_of(failures)


def _columns(loaded: LoadedTrades) -> list[ReadColumn]:
    return [
        {
            "sheet": sheet or None,
            "heading": one.text,
            "field": one.field,
            "name": one.name or None,
            "unit": f"{one.currency} {one.unit}".strip() or None,
        }
        for sheet, headings in loaded.headings.items()
        for one in headings
        if one.field
    ]


def check(
    files: Sequence[Given], *, market: Given | None = None, date_order: str | None = None, sheet: str | None = None
) -> Result[CheckDocument]:
    """Tell each file's kind and validate it. Bad trades are listed; a file that cannot be used raises."""
    inputs, checked, errors, unusable = Inputs(date_order, sheet), list[CheckedFile](), list[ErrorEntry](), list[str]()
    with collecting() as warnings:
        for given in files:
            kind = ""
            try:
                source = inputs.source(given)
                kind, found, columns = _kind(source, sheet), list[ErrorEntry](), list[ReadColumn]()
                if kind == "trades":
                    loaded = read_trades(inputs.reader, source, {})
                    count, found, columns = len(loaded.trades), _check_trades(inputs, loaded, market), _columns(loaded)
                elif kind == "market":
                    built = inputs.calibrated(os.path.realpath(source.name), read_market(inputs.reader, source))
                    count = len(built.builder.quotes)
                elif kind == "shocks":
                    count = len(read_shocks(source)[0].scenarios)
                else:
                    count = checked_rows(source, kind, inputs.reader.date_order)
            except CapcliError as error:
                unusable += error.messages
                unusable += (
                    [f"{source.name} was taken for {KINDS[kind]}."] if kind not in ("", "trades", "market") else []
                )
                continue
            errors += found
            checked.append(
                {"file": source.name, "kind": kind, "entries": count, "errors": len(found), "columns": columns}
            )
    if unusable:
        raise CapcliError(*dict.fromkeys(unusable + [error["message"] for error in errors]))
    document: CheckDocument = {**inputs.header(), "files": checked, **inputs.messages(errors, warnings)}
    return inputs.result("check", document)
