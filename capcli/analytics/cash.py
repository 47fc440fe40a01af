"""What trades received between two days."""

from dataclasses import replace

import numpy as np

from capcli.analytics.book import value_of_legs
from capcli.arrays import Floats, Ints
from capcli.engines.methods import BLACK
from capcli.engines.valuation import Settings
from capcli.errors import refuse
from capcli.legs.amounts import fixings_or_forwards, settled
from capcli.legs.batch import Batch, BatchTerms
from capcli.legs.exercise import exercise_schedule
from capcli.legs.features import PurchaseRight, SwapRight
from capcli.legs.swaps import Swaps, cash_annuity
from capcli.market.market import Market


def _settlements(batch: Batch, market: Market, since: int) -> Floats:
    total, today = np.zeros(len(batch)), market.static.today
    for leg in batch.legs:
        due = leg.pays & (leg.resets.paid & (leg.periods.payment > since))[leg.ref]
        leg.select(due).check(market.curves, discounted=False)
        amounts = np.where(due, settled(batch.feature, leg, fixings_or_forwards(leg, market), today)[1], 0.0)
        if np.isnan(amounts).any():
            leg.select(leg.resets.paid[leg.ref]).check(market.curves, discounted=False)
            refuse(leg.trade[np.isnan(amounts)], "it is not known which rights it used. List them under `exercised`.")
        total += batch.total(leg, amounts)
    return total


def received(batch: Batch, market: Market, since: int) -> Floats:
    """By trade, after the day `since` and up to the market's: interest, principal and premiums.

    The periods under an option pay nothing.
    """
    is_option = isinstance(batch.feature, SwapRight | PurchaseRight)
    total = np.zeros(len(batch)) if is_option else _settlements(batch, market, since)
    if premiums := batch.premiums:
        due = (premiums.day > since) & (premiums.day <= market.static.today)
        total += np.bincount(premiums.trade, premiums.amount * due, len(batch))
    return total


def last_exercise(terms: BatchTerms) -> Ints | None:
    """Each trade's last day to enter or buy its periods, if it has such a right."""
    if isinstance(terms.feature, SwapRight) and terms.feature.bermudan_days is not None:
        return terms.feature.bermudan_days[-1:]
    return terms.feature.expiry if isinstance(terms.feature, SwapRight | PurchaseRight) else None


def values_on_expiry(terms: BatchTerms, earlier: Market, later: Market) -> tuple[float, float]:
    """Of one option that expired between two markets: as the earlier one projects it, and as both tell it.

    Neither has the curve of that day. So the underlying's value is taken between its forward value on the earlier
    one, and what it has paid and is worth on the later one, by how near the day is to each.
    """
    right, days = terms.feature, last_exercise(terms)
    assert days is not None
    old, new, legs, scale = earlier.static.today, later.static.today, terms.legs, 1.0
    if isinstance(right, SwapRight) and right.bermudan_days is not None:
        start = exercise_schedule(right, legs, old)[1][-1]
        legs = [replace(leg, pays=leg.periods.start[leg.ref] >= start) for leg in legs]
    elif isinstance(right, SwapRight) and right.cash:
        swaps = Swaps.of(option := terms.as_of(earlier.static), earlier)
        scale = float((cash_annuity(option, swaps)[0] / swaps.annuity)[0])
    underlying = replace(terms, legs=legs, feature=None, premiums=None)

    def worth(market: Market) -> float:
        batch = underlying.as_of(market.static)
        return float((value_of_legs(batch, market, Settings(review=False), BLACK).pv + received(batch, market, old))[0])

    curve = underlying.as_of(earlier.static).legs[0].resets.discount_curve
    to_expiry, to_new = earlier.curves.discount(curve, np.append(days, new)).tolist()
    forward, since = worth(earlier) / to_expiry, worth(later) * to_new / to_expiry
    position, price = float(terms.position[0]), right.price if isinstance(right, PurchaseRight) else 0.0
    told = forward + (since - forward) * (int(days[0]) - old) / (new - old)
    projected, found = (position * scale * max(position * value - price, 0.0) for value in (forward, told))
    return projected, found
