"""Risk per quote for trades priced by Black: each row's derivatives, times those of the calibration."""

from functools import partial

import numpy as np
from scipy.sparse import csr_array

from capcli.arrays import Floats, Ints
from capcli.market.market import Market
from capcli.market.recipe import MarketTangents
from capcli.models.timing import LINEAR
from capcli.pricing import swaptions
from capcli.pricing.batch import Batch, Leg
from capcli.pricing.black import leg_values


def _gathered(count: int, trade: Ints, at: Ints, weights: Floats, tangents: Floats) -> Floats:
    """For each trade, the weighted sum of the `tangents` that its rows point `at`. Rows are in order of trade."""
    starts = np.searchsorted(trade, np.arange(count + 1))
    return csr_array((weights, at, starts), shape=(count, len(tangents))) @ tangents


class _Chain:
    """From a leg's rows to quotes."""

    def __init__(self, batch: Batch, leg: Leg, market: Market, tangents: MarketTangents) -> None:
        plan, self.count, self.leg = leg.plan, len(batch), leg
        self.rates = market.curves.rate_tangents(plan, tangents.curves)
        self.log_discounts = market.curves.log_discount_tangents(
            plan.discount_curve, plan.periods.payment, tangents.curves
        )

    def through(self, by_row: Floats, by_period: Floats) -> Floats:
        return _gathered(self.count, self.leg.trade, self.leg.ref, by_row, by_period)


def _leg_risk(batch: Batch, leg: Leg, market: Market, tangents: MarketTangents, safex: bool) -> Floats:
    values = leg_values(leg, batch.trades[0].product, market, safex=safex, derivatives=True)
    chain, plan = _Chain(batch, leg, market, tangents), leg.plan
    log_discounts = chain.log_discounts
    if safex:
        slope = -market.curves.time(plan.periods.payment) / (1 + plan.periods.accrual * market.curves.rates(plan))
        log_discounts = slope[:, None] * chain.rates
    risk = chain.through(values.delta, chain.rates) + chain.through(values.pv, log_discounts)
    for reading, surface in values.surfaces:
        rows, nodes = reading.rows, tangents.cap_vols[reading.index.name if reading.index else ""]
        for at, weight in surface.corners(
            market.setting.time(plan.last_day), leg.ref[rows], leg.strike[rows] - reading.spread
        ):
            risk += _gathered(len(batch), leg.trade[rows], at, weight * values.vega[rows], nodes)
    return risk


def of_swaptions(batch: Batch, market: Market, tangents: MarketTangents) -> Floats | None:
    if (index := swaptions.vol_index(batch, market)) is None:
        return None
    values, surface = swaptions.quoted_values(batch, market, index)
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
    is_cash = getattr(batch.trades[0], "settlement", "") == "cash"
    by_annuity = (
        values.pv / swaps.annuity * (not is_cash)
        - by_rate * swaps.rate
        - by_strike * swaps.strike
        - by_spread * swaps.spread
    )
    risk = np.zeros((len(batch), tangents.curves.width))
    for leg, weights in zip(batch.live, swaps.weights, strict=True):
        chain, plan, owner = _Chain(batch, leg, market, tangents), leg.plan, leg.trade
        by_discount = by_rate[owner] * market.curves.rates(plan)[leg.ref] + by_strike[owner] * leg.strike
        by_discount += by_spread[owner] * plan.spread[leg.ref] + by_annuity[owner] * (leg is batch.live[-1])
        risk += chain.through(weights * by_rate[owner], chain.rates) + chain.through(
            weights * by_discount, chain.log_discounts
        )
    if is_cash:
        curve, start = batch.live[0].plan.discount_curve, swaptions.Swaps.dates(batch)[0]
        risk += values.pv[:, None] * market.curves.log_discount_tangents(curve, start, tangents.curves)
    for at, weight in surface.corners(market.setting.time(batch.expiry), trades, swaptions.lengths(batch)):
        risk += (weight * values.vega)[:, None] * tangents.swaption_vols[index.name][at]
    return risk


def of_legs(batch: Batch, market: Market, tangents: MarketTangents, *, safex: bool = False) -> Floats | None:
    """Trades × quotes; None where the vols follow the forwards in a way that has no analytic derivative here."""
    plan = batch.live[0].plan
    surfaces = filter(None, market.surfaces_of(plan))
    is_linear = batch.live[0].sign == LINEAR
    if any(
        len(surface.columns) > 1 if is_linear and plan.periods.terms.in_arrears else surface.sabr and not is_linear
        for surface in surfaces
    ):
        return None
    risks = [_leg_risk(batch, leg, market, tangents, safex) for leg in batch.live if len(leg)]
    return sum(risks[1:], risks[0])


of_safex_legs = partial(of_legs, safex=True)
