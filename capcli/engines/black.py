"""The methods `black` and `safex-jibar` for periods that stand alone: one pass over a batch's rows."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.engines.valuation import RowValues, Settings, Valuation
from capcli.legs.batch import Batch
from capcli.legs.leg import Leg
from capcli.legs.vol_groups import VolGroup, surface_for, timing_of, variance_times, vol_groups
from capcli.market.builder import BASIS_POINT
from capcli.market.market import Market
from capcli.market.projection import exposure
from capcli.market.surfaces import Surface
from capcli.models.black import VolKind
from capcli.models.payoffs import Digital, Linear, Payoff
from capcli.models.timing import Timing, timed_sensitivities, timed_value
from capcli.notices import warn

_CERTAIN = VolKind(normal=True)
_MATTERS = 0.001
"""As a share of a leg's value."""


class Vega(NamedTuple):
    """The derivative of a group's rows to the vol at one strike each, per unit of vol."""

    group: VolGroup
    surface: Surface
    strikes: Floats
    size: Floats


@dataclass
class LegValues:
    """By row. The derivatives are to the row's own rate and vols, and are zero unless they were asked for."""

    pv: Floats
    delta: Floats
    gamma: Floats
    vol: Floats
    """At the strike of the leg's first payoff."""
    discount: Floats
    """By period."""
    vegas: list[Vega] = field(default_factory=list)
    excess: Floats | None = None
    """The part of the digitals' value that comes of a chance below zero or above one."""


def _discount(leg: Leg, market: Market, rates: Floats, safex: bool) -> Floats:
    """Under `safex`, Gumbo's Proposition 4.1: each period at its own forward or fixing, continuously compounded."""
    if not safex:
        return market.curves.payment_discount(leg.resets)
    periods, held = leg.periods, market.unmoved.curves.rates(leg.resets) if market.move.forwards else rates
    return np.exp(-np.log1p(periods.accrual * held) / periods.accrual * market.curves.time(periods.payment))


def _warn_of_far_strikes(surface: Surface, name: str, strikes: Floats) -> None:
    low, high = surface.columns[[0, -1]]
    if low < high and not surface.sabr and not low - 1e-9 <= strikes.min() <= strikes.max() <= high + 1e-9:
        warn(
            f"the {name} cap vols cover strikes from {low:.2%} to {high:.2%}, and are held flat beyond. "
            "Add wider quotes."
        )


class _Group:
    """Adds the values of the rows that read one surface, or none."""

    def __init__(self, leg: Leg, group: VolGroup, market: Market, rates: Floats, found: LegValues) -> None:
        self.leg, self.group, self.market, self.rates, self.found = leg, group, market, rates, found
        self.ref = leg.ref[group.rows]
        compounded = group.fallen or leg.resets.index.overnight
        self.timing, accrual = timing_of(leg, compounded=compounded or group.index is None)
        self.accrual = 0.0 if self.timing is Timing.NATURAL else accrual[self.ref]
        self.forward, self.weight = rates[self.ref], leg.amount[group.rows] * found.discount[self.ref]

    def _on_surface(self, payoff: Payoff, strike: Floats) -> Floats:
        """The strikes whose vols are read. A swap's convexity has no strike, and takes the vol at the money."""
        if isinstance(payoff, Linear):
            return self.market.unmoved.curves.rates(self.leg.resets)[self.ref]
        return strike - self.group.spread if self.group.spread else strike

    def _note_excess(self, value: Floats, sure: Floats) -> None:
        if self.found.excess is None:
            self.found.excess = np.zeros(len(self.leg))
        self.found.excess[self.group.rows] += value - np.clip(value, np.minimum(sure, 0.0), np.maximum(sure, 0.0))

    def add(self, payoff: Payoff, derivatives: bool) -> Floats | float:
        """Gives the vol at the payoff's strike."""
        leg, group, market, found, rows = self.leg, self.group, self.market, self.found, self.group.rows
        kind, surface, root_time, vols, values = _CERTAIN, None, np.zeros(1), [], []
        if group.index and (self.timing is Timing.EARLY or not isinstance(payoff, Linear)):
            surface = surface_for(leg, group, group.index, market, self.rates)
            _warn_of_far_strikes(surface, group.index.name, self._on_surface(payoff, payoff.strike))
            kind = VolKind(surface.kind.normal, surface.kind.shift - group.spread)
            root_time = np.sqrt(variance_times(leg, group, surface, market))[self.ref]
        for count, strike, sign in payoff.optionlets(None if group.index else self.forward):
            stdev, weight = root_time, self.weight * count
            if surface:
                struck = self._on_surface(payoff, strike)
                read = surface.read(market.static.time(leg.resets.last_day), self.ref, struck)
                vols.append(market.bumped_vols(surface, read))
                stdev = vols[-1] * root_time
            terms = (kind, self.forward, strike, stdev, sign, self.timing, self.accrual)
            if not derivatives:
                values.append(weight * timed_value(*terms))
                continue
            option = timed_sensitivities(*terms)
            values.append(weight * option.value)
            found.delta[rows] += weight * option.delta
            found.gamma[rows] += weight * option.gamma
            if surface:
                found.vegas.append(Vega(group, surface, struck, weight * option.vega * root_time))
        value = sum(values[1:], values[0])
        found.pv[rows] += value
        if isinstance(payoff, Digital):
            self._note_excess(value, self.weight * payoff.payout)
        return np.mean(vols, axis=0) if len(vols) > 1 else next(iter(vols), np.nan)


def leg_values(leg: Leg, market: Market, *, safex: bool = False, derivatives: bool = False) -> LegValues:
    """Each row by Black's formula, in today's money."""
    pv, delta, gamma = np.zeros((3, len(leg)))
    found = LegValues(pv, delta, gamma, np.full(len(leg), np.nan), np.ones(len(leg.periods)))
    if not len(leg):
        return found
    rates = market.curves.rates(leg.resets)
    found.discount = _discount(leg, market, rates, safex)
    for group in vol_groups(leg, market.static.today):
        rows = _Group(leg, group, market, rates, found)
        for at, payoff in enumerate(leg.payoffs):
            vol = rows.add(payoff.take(group.rows), derivatives)
            if not at:
                found.vol[group.rows] = vol
    return found


def _warn_of_arbitrage(batch: Batch, leg: Leg, found: LegValues) -> None:
    if found.excess is not None:
        excess, size = batch.total(leg, found.excess), batch.total(leg, np.abs(found.pv))
        for at in np.flatnonzero(
            np.abs(excess) > _MATTERS * size + 1e-9 * batch.total(leg, np.abs(leg.amount))
        ).tolist():
            batch.warn(
                at,
                "the smile's slope at its digital or barrier holds arbitrage: a chance comes out below 0 or above 1, "
                f"which adds {excess[at]:,.2f} to its PV. Check the cap vols there, or use the method markov.",
            )


def _row_values(batch: Batch, leg: Leg, market: Market, settings: Settings, safex: bool) -> RowValues:
    found = leg_values(leg, market, safex=safex, derivatives=settings.greeks)
    _warn_of_arbitrage(batch, leg, found)
    values = RowValues(found.pv, found.vol, found.discount[leg.ref] if safex else None)
    if settings.greeks:
        move, vega = (exposure(leg.resets) * BASIS_POINT)[leg.ref], np.zeros(len(leg))
        for part in found.vegas:
            vega[part.group.rows] += part.size * part.surface.kind.point
        values.greeks = {"delta": found.delta * move, "gamma": found.gamma * move * move, "vega": vega}
    return values


def price(batch: Batch, market: Market, settings: Settings, *, safex: bool = False) -> Valuation:
    return Valuation.from_rows(batch, [_row_values(batch, leg, market, settings, safex) for leg in batch.live])


def price_safex(batch: Batch, market: Market, settings: Settings) -> Valuation:
    return price(batch, market, settings, safex=True)
