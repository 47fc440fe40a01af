"""A swaption's swap as a sum of the swaps that a market quotes: from its expiry, with one notional, on the index's
own conventions.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.daycount import year_fraction
from capcli.dates.indices import Index
from capcli.dates.periods import Conventions
from capcli.dates.rules import DateRule
from capcli.legs.batch import Batch
from capcli.legs.features import SwapRight
from capcli.legs.standard import unit_swaptions
from capcli.legs.swaps import Swaps, swap_dates, years_between
from capcli.market.market import Market
from capcli.models.axis import totals

_SPOT_DAYS = 7
"""A swap that starts within this many days of its expiry's spot is taken to start there."""
_NUDGE = 1e-3
_FARTHEST = 0.05
"""The largest move in a par rate over which a basket's weights are followed."""


class Basket(NamedTuple):
    """A row for each quoted swap of each trade, in the order of the trades.

    An option's vol is all but the mean of its rate's vol between the par rate and the strike. So the derivatives are
    those midway between the two, when all zero rates move together to take the trade's par rate there.
    """

    trade: Ints
    years: Floats
    rate: Floats
    """Its par rate."""
    weight: Floats
    """The derivative of the trade's par rate to that one."""
    pace: Floats
    """How far it moves for a unit move in the trade's par rate."""
    converted: Flags
    """By trade: False if it is itself a quoted swap."""


def _has_quoted_conventions(batch: Batch, index: Index) -> Flags:
    """By trade. A leg that nets both has to accrue as both do."""
    floating, own = Conventions.standard(index, index.swap_frequency), batch.legs[0].periods.conventions
    same = np.full(len(batch), index is batch.index and own.simple == floating.simple)
    for leg, usual, fixed in ((batch.live[0], floating, False), (batch.live[-1], floating.of_fixed_leg(), True)):
        periods = leg.periods
        other = periods.accrual != year_fraction(DateRule.of(index, fixed=fixed).day_count, periods.start, periods.end)
        same &= (periods.conventions.frequency.years == usual.frequency.years) & (batch.total(leg, other[leg.ref]) == 0)
    return same


def _steps(batch: Batch, is_late: Flags) -> tuple[Ints, Ints, Floats]:
    """Each day on which a trade's notional falls, with the trade and the fall. A late start is a rise from zero."""
    leg, late = batch.live[0], np.flatnonzero(is_late)
    notional = np.abs(leg.amount) / leg.periods.accrual[leg.ref]
    following = np.where(np.diff(leg.trade, append=-1) == 0, np.roll(notional, -1), 0.0)
    rows = np.flatnonzero(np.abs(notional - following) > 1e-9 * np.maximum(notional, following))
    first = np.searchsorted(leg.trade, late)
    trade = np.concatenate((late, leg.trade[rows]))
    days = np.concatenate((leg.periods.start[leg.ref[first]], leg.periods.end[leg.ref[rows]]))
    order = np.argsort(trade, kind="stable")
    return trade[order], days[order], np.concatenate((-notional[first], (notional - following)[rows]))[order]


def _nudged(batch: Batch, market: Market, step: float) -> Swaps:
    """With all zero rates moved together."""
    curves = replace(market.curves, move=market.move._replace(zero_rates=market.move.zero_rates + step))
    return Swaps.of(batch, replace(market, curves=curves))


def _missed_compounding(index: Index, tenors: Floats, years: Floats) -> Floats:
    """How many years longer the fixed periods are, on average, in the quoted `tenors` whose vols these swaps read.

    A swap with a stub compounds less than the whole ones on either side, and its par rate moves less than theirs.
    """
    period = Conventions.standard(index, index.swap_frequency).of_fixed_leg().frequency.years

    def mean_period(length: Floats) -> Floats:
        stub = length % period
        return period - stub * (period - stub) / np.maximum(length, 1e-9)

    return np.interp(years, tenors, mean_period(tenors)) - mean_period(years) if tenors[-1] else 0 * years


def basket_of(batch: Batch, swaps: Swaps, market: Market, index: Index) -> Basket:
    """The weights are the swaps' shares of the annuity, scaled so that a parallel move in rates comes out exactly."""
    right, (start, end) = batch.swap_right, swap_dates(batch)
    spot = index.value_date(right.expiry)
    is_late = start > spot + _SPOT_DAYS
    trade, days, notional = _steps(batch, is_late)
    is_whole = ((np.bincount(trade) == 1) & ~is_late)[trade] & (days == end[trade])
    is_quoted, ones = is_whole & _has_quoted_conventions(batch, index)[trade], np.ones(len(trade))
    if is_quoted.all():
        return Basket(trade, right.years, swaps.rate, ones, ones, ~is_quoted)
    begin = np.where(is_late, spot, start)[trade]
    years = np.where(is_whole, right.years[trade], years_between(begin, days))
    fallback = index is batch.index and batch.legs[0].resets.periods.conventions.fallback
    quoted = (market.near or market).fitted(
        ("quoted swaps", index.name, fallback, begin.tobytes(), days.tobytes()),
        lambda: unit_swaptions(market.static, index, SwapRight(begin, ones, years), begin, days, fallback),
    )
    theirs, rises, sides = Swaps.of(quoted, market), [], []
    for step in (-_NUDGE, _NUDGE):
        moved, rise = _nudged(quoted, market, step), (_nudged(batch, market, step).rate - swaps.rate)[..., trade] / step
        rises.append(np.maximum(rise, 1e-6))
        pace = np.where(is_quoted, 1.0, np.maximum((moved.rate - theirs.rate) / step, 1e-6) / rises[-1])
        share = notional * (theirs.annuity + moved.annuity) * pace
        sides.append(np.stack([pace, share / totals(trade, share, len(batch))[..., trade]]))
    # The two sides hold half a nudge below and above the par rate, and a line through them gives the midpoint's.
    midway = np.clip((swaps.strike - swaps.rate) / 2, -_FARTHEST, _FARTHEST)[..., trade]
    along = (2 * midway / _NUDGE + rises[0]) / (rises[0] + rises[1])
    pace, share = sides[0] + along * (sides[1] - sides[0])
    rates = np.where(is_quoted, swaps.rate[..., trade], theirs.rate)
    is_other = ~np.broadcast_to(_has_quoted_conventions(batch, index), len(batch))[trade]
    missed = is_other * rates * _missed_compounding(index, market.swaption_vols[index.name].tenors, years)
    rates, pace = rates * (1 + missed / 2), pace * np.exp(missed)
    return Basket(trade, years, rates, share / pace, pace, np.bincount(trade, ~is_quoted) > 0)
