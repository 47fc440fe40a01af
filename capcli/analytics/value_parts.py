"""Three ways to split a PV: accrued and clean, intrinsic and time value, current and non-current."""

from dataclasses import replace
from typing import assert_never

import numpy as np

from capcli.arrays import Floats, listed
from capcli.engines.valuation import Valuation
from capcli.legs.amounts import fixings_or_forwards, rights_left, settled
from capcli.legs.balances import Balances
from capcli.legs.batch import Batch
from capcli.legs.exercise import exercise_schedule
from capcli.legs.features import Cancellation, LimitedRights, PurchaseRight, StrikeReset, SwapRight
from capcli.legs.leg import Leg
from capcli.legs.parts import parts_of
from capcli.legs.swaps import Swaps, cash_annuity, swap_dates
from capcli.legs.vol_groups import timing_of
from capcli.market.market import Market
from capcli.market.resets import compounded_so_far
from capcli.models.payoffs import Linear
from capcli.models.timing import Timing
from capcli.results.price import ValueParts


def _accrued_rows(batch: Batch, leg: Leg, market: Market) -> Floats:
    resets, periods, today = leg.resets, leg.periods, market.static.today
    share = np.where(resets.paid, 0.0, periods.share_accrued(today))
    if leg.principal or not share.any():
        return np.zeros(len(batch))
    rates = market.curves.rates(resets)
    if len(running := np.flatnonzero(resets.compounded & (share > 0) & (resets.span.end > today) & (share < 1))):
        so_far = compounded_so_far(resets, market.static, running)
        rates[running] = np.where(np.isnan(so_far), rates[running], so_far)
    if batch.feature is None:
        leg = leg.select((share > 0)[leg.ref])
    shares = share[leg.ref] * leg.pays
    amounts = np.where(shares > 0, settled(batch.feature, leg, rates[leg.ref], today)[1] * shares, 0.0)
    if batch.principal:
        balances, start, end = Balances(batch.principal), periods.start[leg.ref], periods.end[leg.ref]
        whole = balances.mean(leg.trade, start, end)
        amounts *= balances.mean(leg.trade, start, np.minimum(end, today)) / np.where(whole > 0, whole, 1.0)
    return batch.total(leg, amounts)


def accrued(batch: Batch, market: Market) -> Floats:
    """By trade, what its running periods have earned so far. An option on periods has earned nothing."""
    if isinstance(batch.feature, SwapRight | PurchaseRight):
        return np.zeros(len(batch))
    return sum((_accrued_rows(batch, leg, market) for leg in batch.legs), np.zeros(len(batch)))


def _at_forwards(batch: Batch, market: Market, discounts: list[Floats | None] | None = None) -> list[Floats]:
    """For each live leg, its rows' values if every rate comes out at its forward."""
    values, ties_rows = [], isinstance(batch.feature, StrikeReset | LimitedRights)
    for at, (whole, live) in enumerate(zip(batch.legs, batch.live, strict=True)):
        leg = whole if ties_rows else live
        amounts = settled(batch.feature, leg, fixings_or_forwards(leg, market), market.static.today)[1]
        discount = discounts[at] if discounts else None
        amounts = amounts[leg.pays & ~leg.resets.paid[leg.ref]] if ties_rows else amounts
        values.append(amounts * (live.discounts(market) if discount is None else discount))
    return values


def _totals(batch: Batch, values: list[Floats], start: int = 0) -> Floats:
    """By trade, of the periods from `start` on."""
    kept = (
        rows * (leg.periods.start >= start)[leg.ref] if start else rows
        for leg, rows in zip(batch.live, values, strict=True)
    )
    return sum((batch.total(leg, rows) for leg, rows in zip(batch.live, kept, strict=True)), np.zeros(len(batch)))


def _swap_right_at_forwards(batch: Batch, right: SwapRight, market: Market) -> Floats:
    values = _at_forwards(batch, market)
    starts = exercise_schedule(right, batch.legs, market.static.today)[1].tolist() if batch.is_bermudan else [0]
    gain = np.max([batch.position * _totals(batch, values, start) for start in starts], axis=0, initial=0.0)
    if right.cash:
        swaps = Swaps.of(batch, market)
        gain *= cash_annuity(batch, swaps)[0] / swaps.annuity
    return batch.position * gain


def intrinsic(batch: Batch, market: Market, discounts: list[Floats | None] | None = None) -> Floats:
    """By trade, the PV at zero vol without premiums: every rate is its forward, and every choice the best for that.

    `discounts` are each live leg's, by row, under a method that does not take the curve's.
    """
    feature = batch.feature
    if parts := parts_of(batch, market.static.today):
        return intrinsic(parts.settled, market) + (intrinsic(parts.option, market) if parts.option else 0.0)
    match feature:
        case SwapRight():
            return _swap_right_at_forwards(batch, feature, market)
        case PurchaseRight():
            cost = feature.price * market.curves.discount(batch.legs[0].resets.discount_curve, feature.expiry)
            return batch.position * np.maximum(batch.position * _totals(batch, _at_forwards(batch, market)) - cost, 0.0)
        case LimitedRights() if feature.chooser:
            gains = np.sort(np.abs(_at_forwards(replace(batch, feature=None), market)[0]))[::-1]
            return batch.position * gains[: rights_left(feature, batch.legs[0], market)].sum()
        case LimitedRights() | StrikeReset() | Cancellation() | None:
            return _totals(batch, _at_forwards(batch, market, discounts))
        case _:
            assert_never(feature)


def _is_linear(batch: Batch) -> bool:
    """Whether no vol enters its value, but for a method's own error."""
    plain = all(isinstance(payoff, Linear) for leg in batch.legs for payoff in leg.payoffs)
    return plain and not batch.feature and timing_of(batch.legs[0], compounded=False)[0] is not Timing.EARLY


def value_parts(batch: Batch, valuation: Valuation, market: Market) -> list[ValueParts]:
    """By trade, from a valuation with its premiums."""
    count, of_legs = len(batch), valuation.pv - batch.premium_pv(market.curves)
    earned = np.zeros(count) if valuation.void else accrued(batch, market)
    if valuation.void or _is_linear(batch):
        certain = of_legs
    else:
        certain = intrinsic(batch, market, [rows.discount for rows in valuation.rows])
        certain = np.where(np.abs(of_legs - certain) <= 1e-13 * np.abs(of_legs), of_legs, certain)
    columns = (listed(part + 0.0, count) for part in (earned, valuation.pv - earned, certain, of_legs - certain))
    return [
        {"accrued": so_far, "clean_pv": clean, "intrinsic": at_zero_vol, "time_value": added}
        for so_far, clean, at_zero_vol, added in zip(*columns, strict=True)
    ]


def current_part(batch: Batch, valuation: Valuation, market: Market, day: int, *, settles_on_exercise: bool) -> Floats:
    """By trade, the PV of what is due up to and on `day`. With no value by period, it is all or nothing."""
    later = batch.premiums and batch.premiums.after(day)
    if valuation.void or (valuation.rows and not any(np.isnan(rows.pv).any() for rows in valuation.rows)):
        current = valuation.pv - replace(batch, premiums=later).premium_pv(market.curves)
        for leg, rows in zip(batch.live, valuation.rows, strict=False):
            current = current - batch.total(leg, rows.pv * (leg.periods.payment > day)[leg.ref])
        return current
    is_later = np.isin(np.arange(len(batch)), later.trade if later else [])
    if settles_on_exercise and batch.is_bermudan:
        is_later |= exercise_schedule(batch.swap_right, batch.legs, market.static.today)[1][-1] > day
    elif settles_on_exercise:
        is_later |= swap_dates(batch)[0] > day
    for leg in () if settles_on_exercise else batch.live:
        is_later |= batch.total(leg, (leg.periods.payment > day)[leg.ref] * 1.0) > 0
    return np.where(is_later, 0.0, valuation.pv)
