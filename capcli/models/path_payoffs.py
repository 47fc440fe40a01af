"""What contracts with no choice in them pay on a block of paths, period by period, in today's money."""

from collections.abc import Iterable

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.models.black import VolKind, density
from capcli.models.contracts import FlexiContract, PlainContract, PlainLeg, RatchetContract
from capcli.models.evolution import Deflators
from capcli.models.lmm import MarketModel
from capcli.models.payoffs import Digital
from capcli.models.special import ndtr
from capcli.models.timing import intrinsic

_BLUR = 0.2


def valuation_dates(model: MarketModel, plain: bool) -> Ints:
    """When each period is valued: on its fixing or, with Black for the last step, once the period before has fixed."""
    closes = model.structure.timeline.closes
    return closes if plain else np.concatenate(([0], closes[:-1]))


def next_strike(contract: RatchetContract, at: int, rate: Floats, strike: Floats | float) -> Floats:
    """Period `at`'s, from the rate and the strike before it."""
    if contract.sticky:  # fmin and fmax pass over the NaN of a first period that has no strike.
        rate = (np.fmin if contract.sign > 0 else np.fmax)(rate, strike)
    return rate + contract.spread[at]


def right_width(model: MarketModel, at: int) -> float:
    """The range of rates over which period `at` goes from using no right to using one."""
    close, level = model.structure.timeline.closes[at], model.level[at]
    stdev = np.linalg.norm(model.loadings[close - 1 : close, at]) * (np.sqrt(level) if model.square_root else level)
    return float(_BLUR * stdev)


def right_used(model: MarketModel, at: int, gain: Floats) -> Floats:
    """One where period `at` ends in the money, blurred over a small part of its last step's standard deviation.

    The blur moves a price by about 0.02%. Without it, the few paths that a bump takes over a strike swamp the Greeks.
    """
    width = right_width(model, at)
    return np.clip(0.5 + gain / width, 0.0, 1.0) if width > 0 else (gain > 1e-14) * 1.0


def digital_width(digital: Digital, model: MarketModel, at: int) -> float:
    """The move in the rate that is one unit of its step's score."""
    level, stdev = max(digital.strike + model.shift[at], 0.0), np.linalg.norm(model.loadings[:, at])
    return float(_BLUR * min(stdev * (np.sqrt(level) if model.square_root else level), level))


def softened(digital: Digital, model: MarketModel, at: int, rate: Floats) -> Floats:
    """A digital on simulated fixings, with its jump spread over a part of the rate's standard deviation.

    The step is Φ(z) + zφ(z)/2, whose bias is of fourth order: about 0.01% of the payout. A sharp one would leave the
    Greeks to the few paths that a bump takes over the strike.
    """
    if not (width := digital_width(digital, model, at)) > 0:
        return digital.amount(rate)
    score = np.clip(digital.sign * (rate - digital.strike) / width, -30, 30)
    return digital.payout * (ndtr(score) + score * density(score) / 2)


def _plain_period(leg: PlainLeg, model: MarketModel, at: int, rate: Floats, stdev: float) -> Floats:
    """By path, from the forward `rate` with `stdev` still to come."""
    if stdev > 0:
        return model.structure.expected(at, leg.payoffs, VolKind(shift=model.shift[at]), rate, stdev)
    own = [payoff.take(at) for payoff in leg.payoffs]
    amounts = [softened(one, model, at, rate) if isinstance(one, Digital) else one.amount(rate) for one in own]
    return np.sum(amounts, axis=0) * model.structure.weight(rate, at)


def period_values(
    contract: PlainContract | RatchetContract | FlexiContract, model: MarketModel, levels: Iterable[Floats], plain: bool
) -> Floats:
    """Legs × periods: the sum over the block's paths, whose shifted forwards on each date are `levels`."""
    structure, dates, deflators = model.structure, valuation_dates(model, plain), Deflators(model)
    stdevs = np.sqrt(model.variance_after(dates))
    sums = np.zeros((len(contract.legs) if isinstance(contract, PlainContract) else 1, len(structure)))
    strike: Floats | float = contract.first_strike if isinstance(contract, RatchetContract) else 0.0
    used: Floats | float = 0.0
    for date, x in enumerate(levels):
        for at in range(*np.searchsorted(dates, [date, date + 1])):
            rate, deflator = x[at] - model.shift[at], deflators.one(x, date, at)
            before, kind = x[at - 1] - model.shift[at - 1], VolKind(shift=model.shift[at])
            if isinstance(contract, PlainContract):
                for row, leg in enumerate(contract.legs):
                    sums[row, at] = leg.amount[at] * (_plain_period(leg, model, at, rate, stdevs[at]) @ deflator)
                continue
            if isinstance(contract, RatchetContract):
                strike = next_strike(contract, at, before, strike) if at else strike
                amount, sign = contract.amount, contract.sign
            else:
                amount, strikes, sign = contract.coupons
                used = used + right_used(model, at - 1, sign * (before - strikes[at - 1])) if at else used
                deflator = deflator * np.clip(contract.rights - used, 0.0, 1.0)
                strike = strikes[at]
            if not amount[at]:
                continue
            if stdevs[at] > 0:
                worth = structure.worth(at, kind, rate, strike, stdevs[at], sign)
            else:
                worth = intrinsic(rate, strike, sign) * structure.weight(rate, at)
            sums[0, at] = amount[at] * (worth @ deflator)
    return sums
