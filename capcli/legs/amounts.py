"""What each period pays if its rate is its fixing or, until it has one, its forward."""

from dataclasses import replace
from typing import assert_never

import numpy as np

from capcli.arrays import Floats
from capcli.errors import CapcliError
from capcli.legs.choices import past_choices
from capcli.legs.features import Cancellation, Feature, LimitedRights, PurchaseRight, StrikeReset, SwapRight
from capcli.legs.leg import Leg
from capcli.legs.vol_groups import timing_of
from capcli.market.market import Market
from capcli.models.payoffs import amount_of
from capcli.models.timing import Timing


def fixings_or_forwards(leg: Leg, market: Market) -> Floats:
    """By row; NaN where a fixing is missing."""
    return np.where(np.isin(leg.ref, list(leg.resets.missing)), np.nan, market.curves.rates(leg.resets)[leg.ref])


def reset_strikes(rule: StrikeReset, sign: float, rates: Floats) -> Floats:
    """Each period's strike, if the rates come out as these. `sign` is +1 for caplets and −1 for floorlets."""
    strikes = [np.nan if rule.first_strike is None else rule.first_strike]
    for at in range(1, len(rates)):
        anchor = rates[at - 1]
        if rule.sticky and (at > 1 or rule.first_strike is not None):
            anchor = (np.minimum if sign > 0 else np.maximum)(anchor, strikes[at - 1])
        strikes.append(anchor + rule.spread[at])
    return np.stack(strikes)


def rights_left(rights: LimitedRights, leg: Leg, market: Market) -> int:
    """Those that the paid periods have not used."""
    if rights.used is not None:
        return rights.count - rights.used
    gains = leg.plain.amount(fixings_or_forwards(leg, market))[leg.pays & leg.resets.paid[leg.ref]]
    if not rights.chooser:
        return max(rights.count - int((gains > 0).sum()), 0)
    if (gains != 0).any():
        raise CapcliError(
            "some of its periods are past, and it is not known which were exercised. List their fixing dates "
            "under `exercised`, or `[]` for none; or count them in `rights_used`."
        )
    return rights.count


def _exercised(rights: LimitedRights, leg: Leg, gains: Floats, today: int) -> Floats:
    """1 where a right is used if they go to the first periods in the money, and NaN where that is not known."""
    paid, in_the_money = leg.resets.paid[leg.ref], np.where(leg.pays, np.sign(gains), 0.0)
    if rights.exercised is not None:
        taken, decided = past_choices(rights, leg, today)
        return np.where(decided, taken, taken.sum() + np.cumsum(np.where(decided, 0.0, in_the_money)) <= rights.count)
    if rights.used is None and (not rights.chooser or not np.nan_to_num(in_the_money, nan=1.0)[paid].any()):
        return np.where(np.isnan(used := np.cumsum(in_the_money)), np.nan, used <= rights.count)
    used = (rights.used or 0) + np.cumsum(np.where(paid, 0.0, in_the_money))
    return np.where(paid, np.where(gains == 0, 0.0, np.nan), used <= rights.count)


def check_history(feature: Feature | None, leg: Leg, market: Market) -> None:
    """Refuse trades that lack a rate on which a coming payment depends, a paid period's too."""
    needed = leg.pays & ~leg.resets.paid[leg.ref]
    match feature:
        case StrikeReset():
            needed = needed | np.append(needed[1:], False) | (feature.sticky and needed.any())
        case LimitedRights():
            if not feature.chooser and feature.used is None:
                needed = leg.pays & needed.any()
        case SwapRight() | PurchaseRight() | Cancellation() | None:
            pass
        case _:
            assert_never(feature)
    leg.select(needed).check(market.curves, discounted=False)


def settled(feature: Feature | None, leg: Leg, rates: Floats, today: int) -> tuple[Leg, Floats]:
    """The leg with the strikes that these `rates` give it, and what the holder receives for each row.

    A right to enter or to buy the leg is taken as exercised, and one to cancel it as not. An amount is NaN where it
    is not known.
    """
    match feature:
        case StrikeReset():
            strikes = reset_strikes(feature, leg.plain.sign, rates)
            leg = replace(leg, payoffs=(replace(leg.plain, strike=strikes),), shown={"strike": strikes})
            gains = leg.plain.amount(rates)
        case LimitedRights():
            gains = leg.plain.amount(rates)
            used = _exercised(feature, leg, gains, today)
            gains = np.where(used == 0, 0.0, gains * used)
        case SwapRight() | PurchaseRight() | Cancellation() | None:
            gains = amount_of(leg.payoffs, rates)
        case _:
            assert_never(feature)
    timing, accrual = timing_of(leg, compounded=True)
    return leg, leg.amount * gains / (1 + accrual[leg.ref] * rates if timing is Timing.DISCOUNTED else 1)
