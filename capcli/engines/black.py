"""The methods `black` and `safex-jibar` for caps, floors, collars, FRAs and swaps: one pass over a batch's rows."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.engines.valuation import RowValues, Settings, Valuation
from capcli.legs.batch import Batch, Leg
from capcli.legs.vol_groups import VolGroup, surface_for, timing_of, variance_times, vol_groups
from capcli.market.builder import BASIS_POINT
from capcli.market.market import Market
from capcli.market.projection import exposure
from capcli.market.surfaces import Surface
from capcli.models.black import VolKind
from capcli.models.timing import LINEAR, Timing, timed_sensitivities, timed_value
from capcli.notices import warn

_CERTAIN = VolKind(normal=True)


class LegValues(NamedTuple):
    """By row. The derivatives are to the row's own rate and vol, and are zero unless they were asked for."""

    pv: Floats
    delta: Floats
    gamma: Floats
    vega: Floats
    vol: Floats
    discount: Floats
    """By period."""
    surfaces: list[tuple[VolGroup, Surface]]


def safex_log_discount(leg: Leg, market: Market, rates: Floats) -> Floats:
    """Gumbo's Proposition 4.1: each period is discounted at its own forward or fixing, continuously compounded."""
    periods = leg.resets.periods
    return -np.log1p(periods.accrual * rates) / periods.accrual * market.curves.time(periods.payment)


def _discount(leg: Leg, market: Market, rates: Floats, safex: bool) -> Floats:
    if not safex:
        return market.curves.payment_discount(leg.resets)
    held = market.unmoved.curves.rates(leg.resets) if market.move.forwards else rates
    return np.exp(safex_log_discount(leg, market, held))


def _warn_of_far_strikes(surface: Surface, name: str, strikes: Floats) -> None:
    low, high = surface.columns[[0, -1]]
    if low < high and not surface.sabr and not low - 1e-9 <= strikes.min() <= strikes.max() <= high + 1e-9:
        warn(
            f"the {name} cap vols cover strikes from {low:.2%} to {high:.2%}, and are held flat beyond. "
            "Add wider quotes."
        )


def leg_values(leg: Leg, product: str, market: Market, *, safex: bool = False, derivatives: bool = False) -> LegValues:
    resets, (pv, delta, gamma, vega) = leg.resets, np.zeros((4, len(leg)))
    if not len(leg):
        return LegValues(pv, delta, gamma, vega, pv, np.ones(len(resets.periods)), [])
    rates, vol, surfaces = market.curves.rates(resets), np.full(len(leg), np.nan), []
    discount = _discount(leg, market, rates, safex)
    for group in vol_groups(leg, market.static.today):
        rows, compounded = group.rows, group.fallen or resets.index.overnight
        ref, strike = leg.ref[rows], leg.strike[rows]
        timing, accrual = timing_of(leg, product, compounded=compounded or group.index is None)
        kind, stdev, root_time = _CERTAIN, np.zeros(1), np.zeros(1)
        if group.index and (leg.sign != LINEAR or timing is Timing.EARLY):
            surface = surface_for(leg, group, group.index, market, rates)
            # A swap's convexity has no strike, and takes the vol at the money.
            struck = (
                market.unmoved.curves.rates(resets)[ref]
                if leg.sign == LINEAR
                else strike - group.spread
                if group.spread
                else strike
            )
            _warn_of_far_strikes(surface, group.index.name, struck)
            vol[rows] = market.bumped_vols(surface, surface.read(market.static.time(resets.last_day), ref, struck))
            root_time = np.sqrt(variance_times(leg, group, surface, market))[ref]
            kind, stdev = VolKind(surface.kind.normal, surface.kind.shift - group.spread), vol[rows] * root_time
            surfaces.append((group, surface))
        terms = (kind, rates[ref], strike, stdev, leg.sign, timing, 0.0 if timing is Timing.NATURAL else accrual[ref])
        weight = leg.amount[rows] * discount[ref]
        if derivatives:
            found = timed_sensitivities(*terms)
            pv[rows], delta[rows], gamma[rows] = weight * found.value, weight * found.delta, weight * found.gamma
            vega[rows] = weight * found.vega * root_time
        else:
            pv[rows] = weight * timed_value(*terms)
    return LegValues(pv, delta, gamma, vega, vol, discount, surfaces)


def _row_values(leg: Leg, product: str, market: Market, settings: Settings, safex: bool) -> RowValues:
    found = leg_values(leg, product, market, safex=safex, derivatives=settings.greeks)
    values = RowValues(found.pv, found.vol, found.discount[leg.ref] if safex else None)
    if settings.greeks:
        move = (exposure(leg.resets) * BASIS_POINT)[leg.ref]
        for group, surface in found.surfaces:
            found.vega[group.rows] *= surface.kind.point
        values.greeks = {"delta": found.delta * move, "gamma": found.gamma * move * move, "vega": found.vega}
    return values


def price(batch: Batch, market: Market, settings: Settings, *, safex: bool = False) -> Valuation:
    product = batch.trades[0].product
    return Valuation.from_rows(batch, [_row_values(leg, product, market, settings, safex) for leg in batch.live])


def price_safex(batch: Batch, market: Market, settings: Settings) -> Valuation:
    return price(batch, market, settings, safex=True)
