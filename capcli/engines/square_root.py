"""The method `square-root`: the square-root market model in closed form."""

from typing import assert_never

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.square_root import square_root_variances
from capcli.engines.model_values import by_period
from capcli.engines.valuation import Settings, Valuation
from capcli.legs.batch import Batch
from capcli.legs.modelled import model_trade
from capcli.market.market import Market
from capcli.models.contracts import PlainContract, PlainLeg
from capcli.models.payoffs import Digital, Linear, Option, Payoff, amount_of
from capcli.models.square_root import square_root_above, square_root_rolled_up, square_root_value
from capcli.models.structure import TenorStructure
from capcli.models.timing import Timing


def _moments(payoff: Payoff, level: Floats, shift: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """E[payoff] and E[X·payoff], for the shifted rate X."""
    strike = payoff.strike + shift
    match payoff:
        case Linear():
            return level - strike, level * (level + variance - strike)
        case Option():
            terms = (level, strike, variance, payoff.sign)
            return payoff.weight * square_root_value(*terms), payoff.weight * square_root_rolled_up(*terms)
        case Digital():
            above = square_root_above(level, payoff.threshold + shift, variance)
            chance = above if payoff.sign > 0 else 1 - above
            beyond = payoff.sign * square_root_value(level, strike, variance, payoff.sign)
            return payoff.payout * chance, payoff.payout * (strike * chance + beyond)
        case _:
            assert_never(payoff)


def _values(structure: TenorStructure, leg: PlainLeg, shift: Floats, variance: Floats) -> Floats:
    level, certain = structure.forward + shift, amount_of(leg.payoffs, structure.forward)
    moments = np.sum([_moments(payoff, level, shift, variance) for payoff in leg.payoffs], axis=0)
    value, moment = np.where(variance > 0, moments, [certain, level * certain])
    rolled = value
    if structure.timing is Timing.EARLY:
        rolled = (1 - structure.accrual * shift) * value + structure.accrual * moment
    timed = rolled / (1 + structure.accrual * structure.forward)
    return leg.amount * structure.discount * np.where(structure.timed, timed, value)


def price(batch: Batch, market: Market, settings: Settings) -> Valuation:
    """A batch's one trade, whose periods stand alone."""
    modelled = model_trade(batch, market, simulated=False)
    assert isinstance(modelled.contract, PlainContract)
    shift, variance, description = square_root_variances(modelled, market)
    return by_period(
        modelled,
        market,
        np.array([_values(modelled.structure, leg, shift, variance) for leg in modelled.contract.legs]),
        description,
    )
