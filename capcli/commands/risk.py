"""`risk`: the PV change per curve quote and per vol quote."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np

from capcli.analytics.book import chosen_method, prepare, value_of_legs
from capcli.analytics.bumping import adjoint_risk, bumped_risk, review_followed_smiles
from capcli.analytics.greeks import add_vegas
from capcli.analytics.hedge import hedges
from capcli.analytics.vega_units import total_vega, unit_counts
from capcli.arrays import Floats, listed
from capcli.commands.inputs import Book, Given, Inputs
from capcli.commands.options import RunOptions
from capcli.commands.runner import run_job
from capcli.commands.totals import Sums, summed, totals_of
from capcli.engines.methods import MARKOV, Method
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError, refuse
from capcli.legs.batch import Batch
from capcli.market.builder import BASIS_POINT, MarketTangents
from capcli.market.linearised import tangents_of
from capcli.market.market import Market
from capcli.notices import collecting
from capcli.products.trade import Trade
from capcli.results import Result, grouped
from capcli.results.risk import RiskDocument, RiskHedges, RiskTotal, RiskTrade


def _ladders(
    book: Book, batch: Batch, tangents: MarketTangents, method: Method, settings: Settings, base: Valuation
) -> Floats:
    risk: Floats | None = None
    if base.void:
        risk = np.zeros((len(batch), tangents.curves.width))
    elif base.first_order:
        risk = adjoint_risk(batch, book.builder, book.market, method, base.first_order, base.pv)
    elif analytic_risk := method.load_risk():
        risk = analytic_risk(batch, book.market, tangents)
    if risk is None:
        risk = bumped_risk(batch, book.builder, book.market, method, settings, base)
    if method is MARKOV:
        review_followed_smiles(batch, book.builder, book.market, settings, base, risk[0])
    risk += batch.premium_risk(book.market.curves, tangents.curves)
    refuse(np.flatnonzero(~np.isfinite(risk).all(axis=1)), "its risk is not finite. Check the quotes that it reads.")
    # The calibration's rounding leaves dust in buckets that a trade does not touch.
    risk[np.abs(risk) <= 1e-12 * np.abs(risk).max(axis=1, keepdims=True, initial=0.0)] = 0.0
    return risk


def _normal_vegas(batch: Batch, market: Market, method: Method, settings: Settings, base: Valuation) -> Floats:
    if method.batched:
        base = method.price(batch, market, replace(settings, greeks=True, review=False))
    add_vegas(base, method, batch, market, settings)
    return base.greeks["normal_vega"]


def _job(two_units: bool, book: Book, settings: Settings) -> Callable[[list[Trade]], list[RiskTrade]]:
    """`two_units` says that the run has both Black and normal vols, so that its totals may need a common unit."""
    market, tangents, quotes = book.market, tangents_of(book.builder, book.market), book.builder.quotes
    rate_names, vol_names = ([quote.name for quote in quotes if quote.is_vol == is_vol] for is_vol in (False, True))
    is_normal = np.array([quote.unit == BASIS_POINT for quote in quotes if quote.is_vol], bool)

    def work(trades: list[Trade]) -> list[RiskTrade]:
        method = chosen_method(trades, market, settings)
        batch = prepare(trades, market, method).batch
        base = value_of_legs(batch, market, replace(settings, adjoint=True), method)
        deltas, vegas = np.split(_ladders(book, batch, tangents, method, settings, base), [len(rate_names)], axis=1)
        in_points, sums = vegas[:, ~is_normal].any(axis=1), vegas.sum(axis=1)
        in_bp = np.logical_or(vegas[:, is_normal].any(axis=1), is_normal.any() and is_normal.all())
        normal = np.where(in_points, np.nan, sums)
        if two_units and in_points.any():
            normal = np.where(in_points, _normal_vegas(batch, market, method, settings, base), sums)
        pvs = base.pv + batch.premium_pv(market.curves)
        by_quote = (
            map(dict, map(zip, repeat(names), part.tolist()))
            for names, part in ((rate_names, deltas), (vol_names, vegas))
        )
        columns = zip(
            trades, pvs.tolist(), *by_quote, np.where(in_bp, normal, sums).tolist(), in_bp.tolist(), strict=True
        )
        kind, currency, normals = trades[0].type, batch.index.currency, listed(normal, len(batch))
        return [
            {
                "id": trade.id,
                "type": kind,
                "currency": currency,
                "method": method.name,
                "pv": pv,
                "delta": delta,
                "vega": vega,
                "total_vega": total,
                "vega_unit": "bp" if is_bp else "point",
                "normal_vega": normals[at],
            }
            for at, (trade, pv, delta, vega, total, is_bp) in enumerate(columns)
        ]

    return work


def _add_up(records: list[RiskTrade]) -> Sums:
    sums: Sums = {}
    for currency, group in grouped(records, "currency").items():
        sums[currency] = summed(group, ("pv", "total_vega", "normal_vega"))
        sums[currency] |= unit_counts((record["vega_unit"], record["total_vega"]) for record in group)
        for key in ("delta", "vega"):
            columns = zip(*(record[key].values() for record in group), strict=True)
            sums[currency] |= {(key, name): sum(column) for name, column in zip(group[0][key], columns, strict=True)}
    return sums


def _total(sums: dict[Any, float], complete: bool) -> RiskTotal:
    delta, vega = ({key[1]: size for key, size in sums.items() if key[0] == kind} for kind in ("delta", "vega"))
    total, unit = total_vega(sums, "total_vega")
    return {
        "pv": sums.get("pv", 0.0),
        "complete": complete,
        "delta": delta,
        "vega": vega,
        "total_vega": total,
        "vega_unit": unit,
        "normal_vega": sums.get("normal_vega"),
    }


def risk(files: Sequence[Given], options: RunOptions, *, hedge: bool = False) -> Result[RiskDocument]:
    """Delta per basis point and vega per vol point, by quote. `hedge` needs all the trades on one market."""
    inputs = Inputs(options.date_order, options.sheet)
    with collecting() as warnings:
        books = inputs.books(files, options.market)
        if hedge and len(inputs.markets) > 1:
            raise CapcliError("--hedge needs one market for all the trades. Give it with --market.")
        units = {quote.unit for book in books for quote in book.builder.quotes if quote.is_vol}
        outcome = run_job(books, partial(_job, len(units) > 1), options, _add_up)
        totals, errors = totals_of(outcome.sums, outcome.failures, _total, books, options)
        hedged: RiskHedges = {}
        if hedge:
            hedged["hedge"] = {
                currency: hedges(books[0].builder, books[0].market, total["delta"])
                for currency, total in totals["totals"].items()
            }
    document: RiskDocument = {
        **inputs.header(),
        "trades": outcome.records.in_place_of_list(),
        **totals,
        **hedged,
        **inputs.messages(errors, warnings),
    }
    return inputs.result("risk", document)
