"""Risk per quote for trades priced by Black: each row's derivatives, times those of the calibration."""

from functools import partial

import numpy as np
from scipy.sparse import csr_array

from capcli.arrays import Floats, Ints
from capcli.calibration.swaption_vols import quoted_values, vol_index
from capcli.engines.black import leg_values
from capcli.legs.batch import Batch
from capcli.legs.leg import Leg
from capcli.legs.swaps import swap_dates
from capcli.market.builder import MarketTangents
from capcli.market.market import Market
from capcli.models.payoffs import Linear


def _gathered(count: int, trade: Ints, at: Ints, weights: Floats, tangents: Floats) -> Floats:
    """For each trade, the weighted sum of the `tangents` that its rows point `at`. Rows are in order of trade."""
    starts = np.searchsorted(trade, np.arange(count + 1))
    return csr_array((weights, at, starts), shape=(count, len(tangents))) @ tangents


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
    for group, surface, strikes, vega in values.vegas:
        rows, nodes = group.rows, tangents.cap_vols[group.index.name if group.index else ""]
        for at, weight in surface.corners(market.static.time(resets.last_day), leg.ref[rows], strikes):
            risk += _gathered(len(batch), leg.trade[rows], at, weight * vega, nodes)
    return risk


def of_swaptions(batch: Batch, market: Market, tangents: MarketTangents) -> Floats | None:
    if (index := vol_index(batch, market)) is None:
        return None
    values, surface = quoted_values(batch, market, index)
    swaps, option, kind, trades = values.swaps, values.option, surface.kind, np.arange(len(batch))
    level, struck = swaps.rate - swaps.spread + kind.shift, swaps.strike - swaps.spread + kind.shift
    by_strike = (
        -option.delta
        if kind.normal
        else np.where(struck > 0, (option.value - level * option.delta) / struck, -option.delta)
    )
    by_rate, by_strike = values.delta / swaps.annuity, swaps.position * values.scale[0] * by_strike / swaps.annuity
    # The fallback's share of the par rate follows the discounting too, and comes off both the rate and the strike.
    by_spread = -(by_strike + swaps.position * values.scale[0] * option.delta / swaps.annuity) * (
        index is not batch.index
    )
    is_cash = batch.swap_right.cash
    by_annuity = (
        values.pv / swaps.annuity * (not is_cash)
        - by_rate * swaps.rate
        - by_strike * swaps.strike
        - by_spread * swaps.spread
    )
    risk = np.zeros((len(batch), tangents.curves.width))
    for leg, weights in zip(batch.live, swaps.weights, strict=True):
        chain, resets, owner = _QuoteChain(batch, leg, market, tangents), leg.resets, leg.trade
        by_discount = by_rate[owner] * market.curves.rates(resets)[leg.ref] + by_strike[owner] * leg.plain.strike
        by_discount += by_spread[owner] * resets.spread[leg.ref] + by_annuity[owner] * (leg is batch.live[-1])
        risk += chain.through(weights * by_rate[owner], chain.rates) + chain.through(
            weights * by_discount, chain.log_discounts
        )
    if is_cash:
        curve, start = batch.live[0].resets.discount_curve, swap_dates(batch)[0]
        risk += values.pv[:, None] * market.curves.log_discount_tangents(curve, start, tangents.curves)
    for at, weight in surface.corners(market.static.time(batch.swap_right.expiry), trades, batch.swap_right.years):
        risk += (weight * values.vega)[:, None] * tangents.swaption_vols[index.name][at]
    return risk


def _has_analytic_vols(leg: Leg, market: Market) -> bool:
    """A SABR smile follows the forwards, and so does the vol at the money that a swap in arrears reads."""
    surfaces, linear = (
        list(filter(None, market.surfaces_of(leg.resets))),
        [isinstance(one, Linear) for one in leg.payoffs],
    )
    if any(linear) and leg.periods.conventions.in_arrears and any(len(surface.columns) > 1 for surface in surfaces):
        return False
    return all(linear) or not any(surface.sabr for surface in surfaces)


def of_legs(batch: Batch, market: Market, tangents: MarketTangents, *, safex: bool = False) -> Floats | None:
    """Trades × quotes; None where the vols follow the forwards in a way that has no analytic derivative here."""
    if not all(_has_analytic_vols(leg, market) for leg in batch.live if not leg.fixed):
        return None
    risks = [_leg_risk(batch, leg, market, tangents, safex) for leg in batch.live if len(leg)]
    return sum(risks[1:], risks[0])


of_safex_legs = partial(of_legs, safex=True)
