"""Risk per quote for trades priced by Black: each row's derivatives, times those of the calibration."""

from dataclasses import replace
from functools import partial

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.calibration.swaption_vols import SwaptionValues, quoted_values, vol_index
from capcli.dates.indices import Index
from capcli.engines.black import leg_values
from capcli.legs.batch import Batch, uniform
from capcli.legs.leg import Leg
from capcli.legs.swaps import swap_dates
from capcli.market.builder import MarketTangents
from capcli.market.linearised import moved_curves
from capcli.market.market import Market

_STEP = 0.01
"""In basis points."""

_WORTH_SPARSE = 3_000_000
"""Rows times quotes. Below that, importing `scipy.sparse` costs more than it saves."""


def _gathered(count: int, trade: Ints, at: Ints, weights: Floats, tangents: Floats) -> Floats:
    """For each trade, the weighted sum of the `tangents` that its rows point `at`. Rows are in order of trade."""
    starts = np.searchsorted(trade, np.arange(count + 1))
    quotes = np.flatnonzero(tangents.any(axis=0))
    if len(quotes) * len(at) > _WORTH_SPARSE:
        from scipy.sparse import csr_array

        return csr_array((weights, at, starts), shape=(count, len(tangents))) @ tangents
    sums, filled = np.zeros((tangents.shape[1], count)), np.flatnonzero(np.diff(starts))
    for quote in quotes.tolist() if len(at) else ():
        sums[quote, filled] = np.add.reduceat(weights * tangents[:, quote].take(at), starts[filled])
    return sums.T


class _QuoteChain:
    """From a leg's rows to quotes."""

    def __init__(self, batch: Batch, leg: Leg, market: Market, tangents: MarketTangents) -> None:
        resets, self.count, self.leg = leg.resets, len(batch), leg
        self.rates = market.curves.rate_tangents(resets, tangents.curves)
        self.log_discounts = market.curves.log_discount_tangents(
            resets.discount_curve, resets.periods.payment, tangents.curves
        )

    def through(self, by_row: Floats, by_period: Floats) -> Floats:
        return _gathered(self.count, self.leg.trade, self.leg.ref, by_row, by_period)


def _leg_risk(batch: Batch, leg: Leg, market: Market, tangents: MarketTangents, safex: bool) -> Floats:
    values = leg_values(leg, market, safex=safex, derivatives=True)
    chain, resets = _QuoteChain(batch, leg, market, tangents), leg.resets
    log_discounts = chain.log_discounts
    if safex:
        slope = -market.curves.time(resets.periods.payment) / (1 + resets.periods.accrual * market.curves.rates(resets))
        log_discounts = slope[:, None] * chain.rates
    risk = chain.through(values.delta, chain.rates) + chain.through(values.pv, log_discounts)
    for vega in values.vegas:
        rows, nodes = vega.group.rows, tangents.at_corners(vega.group.index.name if vega.group.index else "")
        for at, weight in vega.vols.corners(leg.ref[rows], vega.strikes):
            risk += _gathered(len(batch), leg.trade[rows], at, weight * vega.size, nodes)
        if vega.at_the_money and vega.vols.surface.has_smile:
            along_smile = vega.size * vega.vols.slope(leg.ref[rows], vega.strikes)
            risk += _gathered(len(batch), leg.trade[rows], leg.ref[rows], along_smile, chain.rates)
    return risk


def _to_curves(batch: Batch, market: Market, tangents: MarketTangents, values: SwaptionValues, slope: Floats) -> Floats:
    """For swaptions on the swaps that are quoted. `slope` is that of each one's smile."""
    swaps, option, kind = values.swaps, values.option, values.kind
    level, struck = swaps.rate - swaps.spread + kind.shift, swaps.strike - swaps.spread + kind.shift
    by_strike = (
        -option.delta
        if kind.normal
        else np.where(struck > 0, (option.value - level * option.delta) / struck, -option.delta)
    )
    along_smile = values.vega * slope
    by_rate = (values.delta - along_smile) / swaps.annuity
    by_strike = (swaps.position * values.scale[0] * by_strike + along_smile) / swaps.annuity
    is_cash = batch.swap_right.cash
    by_annuity = values.pv / swaps.annuity * (not is_cash) - by_rate * swaps.rate - by_strike * swaps.strike
    risk = np.zeros((len(batch), tangents.curves.width))
    for leg, weights in zip(batch.live, swaps.weights, strict=True):
        chain, resets, owner = _QuoteChain(batch, leg, market, tangents), leg.resets, leg.trade
        by_discount = by_rate[owner] * market.curves.rates(resets)[leg.ref] + by_strike[owner] * leg.plain.strike
        by_discount += by_annuity[owner] * (leg is batch.live[-1])
        risk += chain.through(weights * by_rate[owner], chain.rates) + chain.through(
            weights * by_discount, chain.log_discounts
        )
    if is_cash:
        curve, start = batch.live[0].resets.discount_curve, swap_dates(batch)[0]
        risk += values.pv[:, None] * market.curves.log_discount_tangents(curve, start, tangents.curves)
    return risk


def _converted_to_curves(batch: Batch, market: Market, tangents: MarketTangents, index: Index) -> Floats:
    """A conversion moves with the curves too, so the formula is taken on either side of them. Nothing is calibrated."""

    def value(steps: Floats) -> Floats:
        curves = moved_curves(market.curves, tangents.curves, steps)
        return quoted_values(batch, replace(market.with_curves(curves), near=market), index)[0].pv

    risk = np.zeros((len(batch), width := tangents.curves.width))
    for at in np.flatnonzero(np.vstack(list(tangents.curves.by_curve.values())).any(axis=0)).tolist():
        steps = _STEP * np.eye(1, width, at)[0]
        risk[:, at] = (value(steps) - value(-steps)) / (2 * _STEP)
    return risk


def of_swaptions(batch: Batch, market: Market, tangents: MarketTangents) -> Floats | None:
    """Trades × quotes. None for those that read the market model: for a basket's correlations, or for their vol."""
    if (index := vol_index(batch, market)) is None:
        return None
    values, reading = quoted_values(batch, market, index)
    if uniform(np.bincount(reading.basket.trade) > 1):
        return None
    if uniform(reading.basket.converted):
        risk = _converted_to_curves(batch, market, tangents, index)
    else:
        risk = _to_curves(batch, market, tangents, values, reading.slope())
    quotes, weights = reading.cube.reads(reading.times, reading.basket.years, reading.offsets)
    places = np.arange(len(batch))[:, None], tangents.swaption_quotes[index.name] + quotes
    np.add.at(risk, places, weights * (values.vega * reading.shares)[:, None] * values.kind.point)
    return risk


def of_legs(batch: Batch, market: Market, tangents: MarketTangents, *, safex: bool = False) -> Floats | None:
    """Trades × quotes; None for trades that read a SABR smile whose fit has no derivatives."""
    first, *others = (_leg_risk(batch, leg, market, tangents, safex) for leg in batch.live if len(leg))
    risk = sum(others, first)
    return None if tangents.smiles and uniform(np.isnan(risk.sum(axis=1))) else risk


of_safex_legs = partial(of_legs, safex=True)
