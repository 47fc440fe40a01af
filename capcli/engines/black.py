"""The methods `black` and `safex-jibar` for periods that stand alone: one pass over a batch's rows."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats
from capcli.engines.valuation import RowValues, Settings, Valuation
from capcli.legs.batch import Batch
from capcli.legs.leg import Leg
from capcli.legs.vol_groups import VolGroup, timing_of, vol_groups, vols_for
from capcli.market.builder import BASIS_POINT
from capcli.market.caplet_vols import CapletVols
from capcli.market.market import Market
from capcli.market.projection import exposure
from capcli.market.surfaces import Surface
from capcli.models.black import VolKind
from capcli.models.payoffs import Digital, Linear, Optionlet, Payoff, amount_of
from capcli.models.timing import Timing, timed_sensitivities, timed_value
from capcli.notices import warn

_CERTAIN = VolKind(normal=True)
_MATTERS = 0.001
"""As a share of a leg's value."""


class Vega(NamedTuple):
    """The derivative of a group's rows to the surface's vol at one strike each."""

    group: VolGroup
    vols: CapletVols
    strikes: Floats
    """Net of the fallback's spread, as are the `forwards`."""
    forwards: Floats
    stdevs: Floats
    size: Floats
    """Per unit of vol."""
    at_the_money: bool
    """Whether the strikes are the forwards, and move with them."""

    def per_normal_bp(self) -> Floats:
        """Per basis point of normal vol at that strike."""
        return self.size * BASIS_POINT / self.vols.kind.normal_per_vol(self.forwards, self.strikes, self.stdevs)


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


def _discount(leg: Leg, market: Market, rates: Floats, safex: bool) -> Floats:
    """Under `safex`, Gumbo's Proposition 4.1: each period at its own forward or fixing, continuously compounded."""
    if not safex:
        return market.curves.payment_discount(leg.resets)
    periods, held = leg.periods, market.unmoved.curves.rates(leg.resets) if market.move.forwards else rates
    return np.exp(-np.log1p(periods.accrual * held) / periods.accrual * market.curves.time(periods.payment))


def _warn_of_far_strikes(surface: Surface, name: str, strikes: Floats) -> None:
    low, high = surface.strikes[[0, -1]]
    if low < high and not surface.sabr and not low - 1e-9 <= strikes.min() <= strikes.max() <= high + 1e-9:
        warn(
            f"the {name} cap vols cover strikes from {low:.2%} to {high:.2%}, and are held flat beyond. "
            "Add wider quotes."
        )


def _reads_vols(payoff: Payoff, timing: Timing) -> bool:
    return timing is Timing.EARLY or not isinstance(payoff, Linear)


def surfaces_read(batch: Batch) -> frozenset[str]:
    """The indices whose cap vols a batch's periods may read."""
    return frozenset(
        index.name
        for leg in batch.live
        for index in (leg.resets.index, leg.resets.successor)
        if index and any(_reads_vols(one, timing_of(leg, compounded=index.overnight)[0]) for one in leg.payoffs)
    )


class _Group:
    """Adds the values of the rows that read one surface, or none."""

    def __init__(self, leg: Leg, group: VolGroup, market: Market, rates: Floats, found: LegValues) -> None:
        self.leg, self.group, self.market, self.rates, self.found = leg, group, market, rates, found
        self.ref = leg.ref[group.rows]
        compounded = group.fallen or leg.resets.index.overnight
        self.timing, accrual = timing_of(leg, compounded=compounded or group.index is None)
        self.accrual = 0.0 if self.timing is Timing.NATURAL else accrual[self.ref]
        self.forward, self.weight = rates.take(self.ref, -1), leg.amount[group.rows] * found.discount.take(self.ref, -1)

    def _on_surface(self, payoff: Payoff, strike: Floats) -> Floats:
        """The strikes whose vols are read. A swap's convexity has no strike, and takes the vol at the money."""
        if isinstance(payoff, Linear):
            return self.forward
        return strike - self.group.spread if self.group.spread else strike

    def _optionlets(self, payoff: Payoff) -> tuple[list[Optionlet], Timing]:
        """A digital that is paid early earns 1 + δL where it pays, which is exactly a digital and a plain option."""
        optionlets = payoff.optionlets(None if self.group.index else self.forward)
        if not (isinstance(payoff, Digital) and self.timing is Timing.EARLY):
            return optionlets, self.timing
        grown = [one._replace(weight=one.weight * (1 + self.accrual * payoff.strike)) for one in optionlets]
        return [
            *grown,
            Optionlet(payoff.sign * payoff.payout * self.accrual, payoff.strike, payoff.sign),
        ], Timing.DISCOUNTED

    def add(self, payoff: Payoff, derivatives: bool) -> Floats | float:
        """Gives the vol at the payoff's strike."""
        leg, group, found, rows = self.leg, self.group, self.found, self.group.rows
        kind, source, root_time, vols, values = _CERTAIN, None, np.zeros(1), [], []
        net = self.forward - group.spread if group.spread else self.forward
        if group.index and _reads_vols(payoff, self.timing):
            source = vols_for(leg, group, group.index, self.market, self.rates)
            if not self.market.curves.axis:
                _warn_of_far_strikes(source.surface, group.index.name, self._on_surface(payoff, payoff.strike))
            kind, root_time = VolKind(source.kind.normal, source.kind.shift - group.spread), source.root_time[self.ref]
        optionlets, timing = self._optionlets(payoff)
        for count, strike, sign in optionlets:
            stdev, weight = root_time, self.weight if np.array_equal(count, 1.0) else self.weight * count
            if source:
                struck = self._on_surface(payoff, strike)
                vols.append(source.read(self.ref, net, struck))
                stdev = vols[-1] * root_time
            terms = (kind, self.forward, strike, stdev, sign, timing, self.accrual)
            if not derivatives:
                values.append(weight * timed_value(*terms))
                continue
            option = timed_sensitivities(*terms)
            values.append(weight * option.value)
            found.delta[rows] += weight * option.delta
            found.gamma[rows] += weight * option.gamma
            if source:
                size = weight * option.vega * root_time * source.as_quoted(self.ref, struck)[1]
                found.vegas.append(Vega(group, source, struck, net, stdev, size, isinstance(payoff, Linear)))
        found.pv[..., rows] += sum(values[1:], values[0])
        return np.mean(vols, axis=0) if len(vols) > 1 else next(iter(vols), np.nan)


def leg_values(leg: Leg, market: Market, *, safex: bool = False, derivatives: bool = False) -> LegValues:
    """Each row by Black's formula, in today's money. With an axis of scenarios, it gives the values alone."""
    pv, shown = np.zeros((*market.curves.axis, len(leg))), 0 if market.curves.axis else len(leg)
    found = LegValues(pv, np.zeros(shown), np.zeros(shown), np.full(shown, np.nan), np.ones(len(leg.periods)))
    if not len(leg):
        return found
    rates = market.curves.rates(leg.resets)
    found.discount = _discount(leg, market, rates, safex)
    for group in vol_groups(leg, market.static.today):
        rows = _Group(leg, group, market, rates, found)
        for at, payoff in enumerate(leg.payoffs):
            vol = rows.add(payoff.take(group.rows), derivatives)
            if not (at or market.curves.axis):
                found.vol[group.rows] = vol
    return found


def _warn_of_arbitrage(batch: Batch, leg: Leg, found: LegValues) -> None:
    """A payoff that reads several strikes can come out beyond the least or the most that it can pay."""
    edges = [payoff.strike + side for payoff in leg.payoffs for side in (-10.0, -1e-9, 1e-9, 10.0)]
    amounts = np.array([amount_of(leg.payoffs, rates) for rates in edges]) * leg.amount * found.discount[leg.ref]
    beyond = found.pv - np.clip(found.pv, amounts.min(axis=0, initial=0.0), amounts.max(axis=0, initial=0.0))
    excess, size, notional = (batch.total(leg, rows) for rows in (beyond, np.abs(found.pv), np.abs(leg.amount)))
    for at in np.flatnonzero(np.abs(excess) > _MATTERS * size + 1e-9 * notional).tolist():
        batch.warn(
            at,
            "the smile's slope at its strikes holds arbitrage: a period comes out beyond what it can pay, "
            f"which adds {excess[at]:,.2f} to its PV. Check the cap vols there, or use the method markov.",
        )


def _row_values(batch: Batch, leg: Leg, found: LegValues, settings: Settings, safex: bool) -> RowValues:
    if settings.review and (len(leg.payoffs) > 1 or isinstance(leg.payoffs[0], Digital)):
        _warn_of_arbitrage(batch, leg, found)
    values = RowValues(found.pv, found.vol, found.discount.take(leg.ref, -1) if safex else None)
    if settings.greeks:
        move, (vega, normal) = (exposure(leg.resets) * BASIS_POINT)[leg.ref], np.zeros((2, len(leg)))
        for part in found.vegas:
            vega[part.group.rows] += part.size * part.vols.kind.point
            normal[part.group.rows] += part.per_normal_bp()
        values.greeks = {"delta": found.delta * move, "gamma": found.gamma * move * move}
        values.greeks |= {"vega": vega, "normal_vega": normal}
    return values


def _reads_normal_vols(batch: Batch, found: list[LegValues]) -> Flags | None:
    if not any(values.vegas for values in found):
        return None
    normal = np.zeros(len(batch), bool)
    for leg, values in zip(batch.live, found, strict=True):
        for part in (part for part in values.vegas if part.vols.kind.normal):
            normal[leg.trade[part.group.rows]] = True
    return normal


def price(batch: Batch, market: Market, settings: Settings, *, safex: bool = False) -> Valuation:
    """With delta, gamma and vega. A trade that reads any normal vol has its whole vega in basis points."""
    found = [leg_values(leg, market, safex=safex, derivatives=settings.greeks) for leg in batch.live]
    rows = [_row_values(batch, leg, values, settings, safex) for leg, values in zip(batch.live, found, strict=True)]
    if (in_bp := _reads_normal_vols(batch, found)) is not None and in_bp.any():
        for leg, values in zip(batch.live, rows, strict=True):
            values.greeks["vega"] = np.where(in_bp[leg.trade], values.greeks["normal_vega"], values.greeks["vega"])
    return Valuation.from_rows(batch, rows, vega_in_bp=in_bp)


def price_safex(batch: Batch, market: Market, settings: Settings) -> Valuation:
    """Black's formula, discounted as Gumbo's Proposition 4.1 has it."""
    return price(batch, market, settings, safex=True)
