"""Fitting the square-root market model to at-the-money caplets."""

from typing import Any

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.forward_vols import ForwardVols, quoted_shifts, vol_times
from capcli.errors import CapcliError
from capcli.legs.modelled import ModelTrade
from capcli.market.market import Market
from capcli.models.black import VolKind
from capcli.models.square_root import at_the_money_variance


def square_root_variances(modelled: ModelTrade, market: Market) -> tuple[Floats, Floats, dict[str, Any]]:
    """Each rate's shift and its α²t, and a description."""
    spec = modelled.spec(market, "square_root")
    shift, alpha = quoted_shifts(modelled, market), spec.alpha
    level = modelled.structure.forward + shift
    if (level <= 0).any():
        raise CapcliError("a forward is not above zero, as the square-root model needs. Give the cap vols a `shift`.")
    description = {
        "name": "square-root market model",
        "alpha": "fitted to each at-the-money caplet" if alpha is None else alpha,
    }
    if alpha is None:
        values = ForwardVols(modelled, market).time_values(modelled.structure.forward)
        if (values >= level).any():
            raise CapcliError("an at-the-money caplet is worth more than the square-root model can give it.")
        return shift, at_the_money_variance(level, values), description
    times, forward = vol_times(modelled), modelled.structure.forward
    vols = np.maximum(alpha / np.sqrt(level) + market.model_shift(spec), 0.0)
    vols = market.moved_vols(VolKind(shift=shift), vols, forward, forward, np.sqrt(times))
    return shift, vols**2 * level * times, description
