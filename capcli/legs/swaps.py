"""The swaps that a batch of swaptions enters: their annuities and par rates."""

from dataclasses import dataclass

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.errors import refuse
from capcli.legs.batch import Batch
from capcli.market.market import Market
from capcli.models.axis import at_fault


def swap_dates(batch: Batch) -> tuple[Ints, Ints]:
    """Each trade's adjusted start and end."""
    leg, trades = batch.legs[0], np.arange(len(batch))
    first, last = np.searchsorted(leg.trade, trades), np.searchsorted(leg.trade, trades, side="right") - 1
    return leg.periods.start[leg.ref[first]], leg.periods.end[leg.ref[last]]


def years_between(start: Ints, end: Ints) -> Floats:
    """A swap's length as a vol matrix has it: whole months, if its adjusted dates are within a few days of that."""
    years = (end - start) / 365.25
    whole = np.rint(12 * years) / 12
    return np.where(np.abs(years - whole) < 5 / 365, whole, years)


@dataclass(frozen=True)
class Swaps:
    """Each swaption's underlying swap, as a payer's."""

    side: Floats
    position: Floats
    weights: list[Floats]
    """For each leg, each row's notional × accrual × discount factor."""
    annuity: Floats
    rate: Floats
    strike: Floats
    """The level fixed rate that is worth as much as the fixed leg less the floating spread."""
    spread: Floats
    """The part of the par rate that is fallback spread."""
    start: Floats
    """The discount factor to the swap's start."""

    @classmethod
    def of(cls, batch: Batch, market: Market) -> "Swaps":
        """Of the rows that can still pay."""
        legs, floating = batch.live, batch.live[0]
        weights = [np.abs(leg.amount) * leg.discounts(market) for leg in legs]
        annuity = batch.total(legs[-1], weights[-1])
        refuse(at_fault(annuity <= 0), "its swap has no notional. Correct `notional`.")
        rate, spread = (
            batch.total(floating, weights[0] * by.take(floating.ref, -1)) / annuity
            for by in (market.curves.rates(floating.resets), floating.resets.spread)
        )
        fixed = sum(batch.total(leg, weight * leg.plain.strike) for leg, weight in zip(legs, weights, strict=True))
        start = market.curves.discount(floating.resets.discount_curve, swap_dates(batch)[0])
        return cls(batch.swap_right.side, batch.position, weights, annuity, rate, fixed / annuity, spread, start)


def cash_annuity(batch: Batch, swaps: Swaps) -> tuple[Floats, Floats, Floats]:
    """The fixed leg's annuity at the par rate, discounted from the swap's start, with two derivatives to that rate."""
    leg = batch.live[-1]
    accrual, first = leg.periods.accrual[leg.ref], np.searchsorted(leg.trade, leg.trade)
    place = np.arange(len(leg)) - first

    def running(values: Floats) -> Floats:
        by_trade = np.zeros((*values.shape[:-1], len(batch), place.max() + 1))
        by_trade[..., leg.trade, place] = values
        return np.cumsum(by_trade, axis=-1)[..., leg.trade, place]

    growth = 1 + accrual * swaps.rate.take(leg.trade, -1)
    worth = np.abs(leg.amount) * np.exp(-running(np.log(growth))) * swaps.start.take(leg.trade, -1)
    duration, bend = running(accrual / growth), running((accrual / growth) ** 2)
    return batch.total(leg, worth), -batch.total(leg, worth * duration), batch.total(leg, worth * (duration**2 + bend))
