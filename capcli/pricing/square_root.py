"""The square-root market model: its calibration, and the method `square-root` in closed form."""

from typing import Any

import numpy as np

from capcli.arrays import Floats
from capcli.errors import refuse
from capcli.market.market import Market
from capcli.models.contracts import Coupons, Vanilla
from capcli.models.square_root import at_the_money_variance, square_root_rolled_up, square_root_value
from capcli.models.timing import Timing, payoff
from capcli.pricing.batch import Batch
from capcli.pricing.layout import Layout, lay_out_trade
from capcli.pricing.strip_vols import StripVols, quoted_shifts, vol_times
from capcli.pricing.valuation import Settings, Valuation


def calibrated(layout: Layout, market: Market) -> tuple[Floats, Floats, dict[str, Any]]:
    """Each rate's shift and its α²t, and a description."""
    shift, alpha = quoted_shifts(layout, market), layout.spec(market, "square_root").alpha
    level = layout.strip.forward + shift
    refuse(
        [0] * bool((level <= 0).any()),
        "a forward is not above zero, as the square-root model needs. Give the cap vols a `shift`.",
    )
    description = {
        "name": "square-root market model",
        "alpha": "fitted to each at-the-money caplet" if alpha is None else alpha,
    }
    if alpha is None:
        values = StripVols(layout, market).at_the_money_values()
        refuse(
            [0] * bool((values >= level).any()),
            "an at-the-money caplet is worth more than the square-root model can give it.",
        )
        return shift, at_the_money_variance(level, values), description
    moved = np.maximum(alpha + market.move.vol_points / 100 * np.sqrt(level), 0.0)
    return shift, moved**2 * vol_times(layout), description


def _values(layout: Layout, coupons: Coupons, shift: Floats, variance: Floats) -> Floats:
    strip, sign = layout.strip, coupons.sign
    level, strike = strip.forward + shift, coupons.strike + shift
    value = np.where(variance > 0, square_root_value(level, strike, variance, sign), payoff(level, strike, sign))
    rolled = value
    if strip.timing is Timing.EARLY:
        moment = np.where(variance > 0, square_root_rolled_up(level, strike, variance, sign), level * value)
        rolled = (1 - strip.accrual * shift) * value + strip.accrual * moment
    return coupons.amount * strip.discount * np.where(strip.timed, rolled / (1 + strip.accrual * strip.forward), value)


def price(batch: Batch, market: Market, settings: Settings) -> Valuation:
    layout = lay_out_trade(batch, market, simulated=False)
    assert isinstance(layout.contract, Vanilla)
    shift, variance, description = calibrated(layout, market)
    return layout.valuation(
        market, np.array([_values(layout, leg, shift, variance) for leg in layout.contract.legs]), description
    )
