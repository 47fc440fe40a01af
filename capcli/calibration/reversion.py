"""The Markov model's mean reversion, fitted to the Europeans at the money into the rest of a trade's periods."""

from dataclasses import replace
from functools import partial

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.calibration.swaption_vols import quoted_values
from capcli.errors import CapcliError
from capcli.legs.leg import Leg
from capcli.legs.modelled import ModelTrade
from capcli.legs.parts import europeans_into
from capcli.market.market import Market
from capcli.models.contracts import SwaptionContract
from capcli.models.fit_slopes import following_fit
from capcli.models.lattice import Marginal, fit_lattice
from capcli.models.lattice_payoffs import swaption_value
from capcli.models.payoffs import Linear

_MOST_CO_TERMINALS = 10
_REVERSIONS, _STEP = (-0.3, 1.0), 1e-3


def _swap(modelled: ModelTrade) -> tuple[SwaptionContract, Ints, list[Leg], Ints]:
    """The trade's periods as a Bermudan's, with its exercise days, its legs, and the dates that the fit uses."""
    leg, contract, structure = modelled.leg, modelled.contract, modelled.structure
    if isinstance(contract, SwaptionContract):
        swap, days, legs = contract, modelled.exercise_days, modelled.batch.live
    else:
        accrual, days = leg.periods.accrual[leg.ref], modelled.opening_days
        swap = SwaptionContract(accrual, accrual, accrual, 1.0, structure.timeline.opens, np.arange(len(structure)))
        legs = [replace(leg, amount=accrual, payoffs=(Linear(0 * accrual),))]
    # One period alone is a caplet, which says nothing of mean reversion.
    usable = np.flatnonzero((structure.timeline.times[swap.decisions] > 0) & (swap.entries < len(structure) - 1))
    return swap, days, legs, usable[:: -(-len(usable) // _MOST_CO_TERMINALS) or 1]


def co_terminal_quotes(modelled: ModelTrade, market: Market) -> dict[str, Floats]:
    """Their `par rates` and the prices of those `swaptions`; nothing if there are none."""
    leg = modelled.leg
    index = modelled.vol_index if modelled.vol_index.name in market.swaption_vols else leg.resets.index
    if index.name not in market.swaption_vols:
        raise CapcliError(
            f"its mean reversion is to be fitted to swaptions, but {market.lack_of_vols(index, 'swaption_vols')}"
        )
    swap, days, legs, usable = _swap(modelled)
    if not len(usable):
        return {}
    starts = leg.periods.start[leg.ref[swap.entries[usable]]]
    europeans = europeans_into(modelled.batch, legs, days[usable], starts, 1.0)
    quoted = quoted_values(europeans, market, index, at_the_money=True)[0]
    return {"par rates": quoted.swaps.rate, "swaptions": np.maximum(quoted.pv, 1e-300)}


def _errors(
    modelled: ModelTrade, marginals: list[Marginal], directions: Floats | None, quotes: dict[str, Floats], free: Floats
) -> Floats:
    lattice, (swap, _, _, usable) = (
        fit_lattice(modelled.structure, marginals, float(free[0]), directions),
        _swap(modelled),
    )
    europeans = (
        swap._replace(fixed=rate * swap.annuity, decisions=swap.decisions[[at]], entries=swap.entries[[at]], cash=None)
        for at, rate in zip(usable.tolist(), quotes["par rates"], strict=True)
    )
    return np.stack([swaption_value(lattice, european).value for european in europeans]) / quotes["swaptions"] - 1


def fit_reversion(
    modelled: ModelTrade, marginals: list[Marginal], directions: Floats | None, quotes: dict[str, Floats]
) -> tuple[float, float]:
    """The mean reversion, and the largest relative error that it leaves in a price."""
    from scipy.optimize import least_squares

    if not quotes:
        return 0.0, 0.0
    errors = partial(_errors, modelled, marginals, directions, quotes)

    def slopes(free: Floats) -> Floats:
        return (errors(free + _STEP) - errors(free - _STEP))[:, None] / (2 * _STEP)

    fit = least_squares(errors, [0.03], slopes, bounds=_REVERSIONS, xtol=1e-7, ftol=1e-12)
    return float(fit.x[0]), float(np.abs(fit.fun).max())


def traced_reversion(
    found: float, modelled: ModelTrade, marginals: list[Marginal], directions: Floats | None, quotes: dict[str, Floats]
) -> float:
    """The one that `fit_reversion` has `found`, following its arguments, which are traced."""
    errors = partial(_errors, modelled, marginals, directions, quotes)
    return following_fit(np.array([found]), errors, np.array([_STEP]), np.array([_REVERSIONS]))[0]
