"""From what a term-structure model gives for a contract to the trade's valuation."""

from typing import Any

import numpy as np

from capcli.arrays import Floats
from capcli.engines.black import leg_values
from capcli.engines.valuation import RowValues, Valuation
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.legs.modelled import ModelTrade
from capcli.market.market import Market
from capcli.models.contracts import PlainContract
from capcli.models.payoffs import Digital
from capcli.notices import collecting

_MATTERS = 0.01
"""As a share of the periods' values."""


def _warn_of_digital_gap(batch: Batch, market: Market, valuation: Valuation) -> None:
    """A digital rests on the smile's slope, which a model may miss even where it has the right vol at the strike."""
    legs, resets = batch.live, batch.legs[0].resets
    if market.near or not any(isinstance(payoff, Digital) for leg in legs for payoff in leg.payoffs):
        return
    if not any(surface and len(surface.columns) > 1 for surface in market.surfaces_of(resets)):
        return
    try:
        with collecting():
            on_smile = np.concatenate([leg_values(leg, market).pv for leg in legs])
    except CapcliError:  # A model with given parameters may price what the vols cannot.
        return
    gap = float(valuation.pv[0] - on_smile.sum())
    if abs(gap) > _MATTERS * np.abs(on_smile).sum() + 1e-9 * np.abs(legs[0].amount).sum():
        batch.warn(
            0,
            f"its digital or barrier rests on the smile's slope. This model gives {valuation.pv[0]:,.2f}, and the "
            f"quoted smile {on_smile.sum():,.2f}, as the method black does.",
        )


def by_period(
    modelled: ModelTrade, market: Market, values: Floats, model: dict[str, Any], vols: list[Floats] | None = None
) -> Valuation:
    """From the contract's values as legs × rates, and the vols to show for each leg. A fixed leg needs no model."""
    live, rows = modelled.batch.live, []
    for at, leg in enumerate(live):
        if leg.fixed:
            rows.append(RowValues(leg_values(leg, market).pv))
        else:
            paying = slice(len(modelled.leg) - len(leg), None)
            vol = vols[min(at, len(vols) - 1)][paying] if vols else None
            rows.append(RowValues(modelled.position * values[at, paying], vol))
    valuation = Valuation.from_rows(modelled.batch, rows, details=[{"model": model}])
    if isinstance(modelled.contract, PlainContract):
        _warn_of_digital_gap(modelled.batch, market, valuation)
    else:
        valuation.details[0]["average_per_period"] = float(valuation.pv[0]) / len(live[0])
    return valuation


def as_a_whole(modelled: ModelTrade, value: float, model: dict[str, Any]) -> Valuation:
    """For a contract whose value does not split by period. `value` is that of a long position."""
    return Valuation(np.array([modelled.position * value]), details=[{"model": model}])
