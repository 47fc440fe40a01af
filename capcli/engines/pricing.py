"""What every method does around its own pricer: taking a trade apart, and reviewing its price."""

from dataclasses import replace

import numpy as np

from capcli.engines import black
from capcli.engines.methods import Method
from capcli.engines.reviews import review
from capcli.engines.valuation import Settings, Valuation
from capcli.legs.batch import Batch
from capcli.legs.features import Cancellation
from capcli.legs.leg import Leg
from capcli.legs.parts import Parts, parts_of
from capcli.market.market import Market
from capcli.models.payoffs import Digital


def _with_todays_jumps_held(leg: Leg, market: Market, base: Market) -> Leg:
    """A rate that fixes today has no variance left, so a bump that took it over a digital's strike would show the
    whole payout as risk. That strike moves with the rate instead.
    """
    today = leg.resets.certain(market.static.today) & ~leg.resets.known
    if not (today.any() and any(isinstance(payoff, Digital) for payoff in leg.payoffs)):
        return leg
    change = ((market.curves.rates(leg.resets) - base.curves.rates(leg.resets)) * today)[leg.ref]
    held = (replace(one, strike=one.strike + change) if isinstance(one, Digital) else one for one in leg.payoffs)
    return replace(leg, payoffs=tuple(held))


def _in_parts(method: Method, batch: Batch, parts: Parts, market: Market, settings: Settings) -> Valuation:
    settled = float(black.price(parts.settled, market, replace(settings, greeks=False)).pv[0])
    option = price(method, parts.option, market, settings) if parts.option else Valuation(np.zeros(1))
    details = option.details[0] if option.details else {}
    details.pop("average_per_period", None)
    if isinstance(batch.feature, Cancellation):
        details |= {"swap_pv": settled, "option_pv": float(option.pv[0])}
    first_order = option.first_order and option.first_order.plus(parts.settled, market)
    return Valuation(settled + option.pv, std_error=option.std_error, details=[details], first_order=first_order)


def price(method: Method, batch: Batch, market: Market, settings: Settings) -> Valuation:
    """A batch under one method."""
    if parts := parts_of(batch, market.static.today):
        return _in_parts(method, batch, parts, market, settings)
    if market.near:
        legs = [_with_todays_jumps_held(leg, market, market.near) for leg in batch.legs]
        if any(new is not old for new, old in zip(legs, batch.legs, strict=True)):
            batch = replace(batch, legs=legs)
    valuation = method.load_pricer()(batch, market, settings)
    if settings.review:
        review(method, batch, market, settings, valuation)
    return valuation
