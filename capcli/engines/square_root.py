"""The square-root market model: its calibration, and the method `square-root` in closed form."""

from typing import Any

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.forward_vols import ForwardVols, quoted_shifts, vol_times
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import refuse
from capcli.legs.batch import Batch
from capcli.legs.modelled import ModelTrade, model_trade
from capcli.market.market import Market
from capcli.models.contracts import Coupons, PlainContract
from capcli.models.square_root import at_the_money_variance, square_root_rolled_up, square_root_value
from capcli.models.timing import Timing, payoff


def calibrated(modelled: ModelTrade, market: Market) -> tuple[Floats, Floats, dict[str, Any]]:
    """Each rate's shift and its α²t, and a description."""
    shift, alpha = quoted_shifts(modelled, market), modelled.spec(market, "square_root").alpha
    level = modelled.structure.forward + shift
    refuse(
        [0] * bool((level <= 0).any()),
        "a forward is not above zero, as the square-root model needs. Give the cap vols a `shift`.",
    )
    description = {
        "name": "square-root market model",
        "alpha": "fitted to each at-the-money caplet" if alpha is None else alpha,
    }
    if alpha is None:
        values = ForwardVols(modelled, market).at_the_money_values()
        refuse(
            [0] * bool((values >= level).any()),
            "an at-the-money caplet is worth more than the square-root model can give it.",
        )
        return shift, at_the_money_variance(level, values), description
    moved = np.maximum(alpha + market.move.vol_points / 100 * np.sqrt(level), 0.0)
    return shift, moved**2 * vol_times(modelled), description


def _values(modelled: ModelTrade, coupons: Coupons, shift: Floats, variance: Floats) -> Floats:
    structure, sign = modelled.structure, coupons.sign
    level, strike = structure.forward + shift, coupons.strike + shift
    value = np.where(variance > 0, square_root_value(level, strike, variance, sign), payoff(level, strike, sign))
    rolled = value
    if structure.timing is Timing.EARLY:
        moment = np.where(variance > 0, square_root_rolled_up(level, strike, variance, sign), level * value)
        rolled = (1 - structure.accrual * shift) * value + structure.accrual * moment
    return (
        coupons.amount
        * structure.discount
        * np.where(structure.timed, rolled / (1 + structure.accrual * structure.forward), value)
    )


def price(batch: Batch, market: Market, settings: Settings) -> Valuation:
    modelled = model_trade(batch, market, simulated=False)
    assert isinstance(modelled.contract, PlainContract)
    shift, variance, description = calibrated(modelled, market)
    return modelled.valuation(
        market, np.array([_values(modelled, leg, shift, variance) for leg in modelled.contract.legs]), description
    )
