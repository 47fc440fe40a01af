"""`risk`: the PV change per curve quote and per vol quote."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from capcli.analytics.book import chosen_method, prepare, value
from capcli.analytics.bumping import bumped_risk
from capcli.analytics.hedge import hedges
from capcli.arrays import Floats
from capcli.commands.inputs import Book, Given, Inputs
from capcli.commands.options import RunOptions
from capcli.commands.runner import Sums, completeness, errors_of, run_job
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError, refuse
from capcli.notices import collecting
from capcli.products.trade import Trade
from capcli.results import Result, grouped
from capcli.results.risk import RiskDocument, RiskHedges, RiskTotal, RiskTrade


def _job(book: Book, settings: Settings) -> Callable[[list[Trade]], list[RiskTrade]]:
    market, tangents, quotes = book.market, book.builder.tangents(book.market), book.builder.quotes
    rate_names, vol_names = ([quote.name for quote in quotes if quote.is_vol == is_vol] for is_vol in (False, True))

    def work(trades: list[Trade]) -> list[RiskTrade]:
        method = chosen_method(trades, settings)
        batch = prepare(trades, market, method).batch
        base = value(batch, market, settings, method)
        risk: Floats | None = None
        if base.void:
            risk = np.zeros((len(batch), len(quotes)))
        elif analytic_risk := method.load_risk():
            risk = analytic_risk(batch, market, tangents)
        if risk is None:
            risk = bumped_risk(batch, book.builder, market, tangents, method, settings, base)
        refuse(
            np.flatnonzero(~np.isfinite(risk).all(axis=1)), "its risk is not finite. Check the quotes that it reads."
        )
        # The calibration's rounding leaves dust in buckets that a trade does not touch.
        risk[np.abs(risk) <= 1e-12 * np.abs(risk).max(axis=1, keepdims=True, initial=0.0)] = 0.0
        return [
            {
                "id": trade.id,
                "type": trade.type,
                "currency": batch.index.currency,
                "method": method.name,
                "pv": pv,
                "delta": dict(zip(rate_names, deltas, strict=True)),
                "vega": dict(zip(vol_names, vegas, strict=True)),
            }
            for trade, pv, deltas, vegas in zip(
                trades,
                base.pv.tolist(),
                risk[:, : len(rate_names)].tolist(),
                risk[:, len(rate_names) :].tolist(),
                strict=True,
            )
        ]

    return work


def _add_up(records: list[RiskTrade]) -> Sums:
    sums: Sums = {}
    for currency, group in grouped(records, "currency").items():
        sums[currency] = {"pv": math.fsum(record["pv"] for record in group)}
        for key in ("delta", "vega"):
            columns = zip(*(record[key].values() for record in group), strict=True)
            sums[currency] |= {(key, name): sum(column) for name, column in zip(group[0][key], columns, strict=True)}
    return sums


def risk(files: Sequence[Given], options: RunOptions, *, hedge: bool = False) -> Result[RiskDocument]:
    """Delta per basis point and vega per vol point, by quote. `hedge` needs all the trades on one market."""
    inputs = Inputs(options.date_order)
    with collecting() as warnings:
        books = inputs.books(files, options.market)
        if hedge and len(inputs.markets) > 1:
            raise CapcliError("--hedge needs one market for all the trades. Give it with --market.")
        outcome = run_job(books, _job, options, _add_up)
        totals: dict[str, RiskTotal] = {}
        for currency, complete in completeness(outcome.sums, outcome.failures).items():
            figures = outcome.sums.get(currency, {"pv": 0.0})
            totals[currency] = {"pv": figures.pop("pv"), "complete": complete, "delta": {}, "vega": {}}
            for (key, name), figure in figures.items():
                totals[currency]["delta" if key == "delta" else "vega"][name] = figure
        hedged: RiskHedges = {}
        if hedge:
            hedged["hedge"] = {
                currency: hedges(books[0].builder, books[0].market, total["delta"])
                for currency, total in totals.items()
            }
    document: RiskDocument = {
        **inputs.header(),
        "trades": outcome.records.in_place_of_list(),
        "totals": totals,
        **hedged,
        **inputs.messages(errors_of(outcome.failures), warnings),
    }
    return inputs.result("risk", document)
