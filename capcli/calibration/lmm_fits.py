"""The LIBOR market model of a trade, with whatever its market's `lmm` block fits first."""

import numpy as np

from capcli.calibration.lmm import FittedMarketModel, at_its_strike, calibrated
from capcli.calibration.swaption_fits import SettledModel, fitted_to_swaptions
from capcli.dates.indices import Index
from capcli.legs.batch import Batch
from capcli.legs.features import StrikeReset, SwapRight
from capcli.legs.modelled import ModelTrade
from capcli.market.market import Market
from capcli.models.contracts import SwaptionContract
from capcli.notices import warn
from capcli.schema.models import SWAPTIONS, LmmSpec

_POOR_FIT = 0.1


def settled_model(spec: LmmSpec, index: Index, market: Market) -> SettledModel:
    """The block with whatever it fits to swaptions. Theta holds that."""
    if not (spec.correlation.fit or spec.fit == SWAPTIONS):
        return SettledModel(spec)
    base = market.unmoved if market.move.days else market.stepped or market
    found = fitted_to_swaptions(spec, index, base)
    if (
        found.fit
        and (errors := np.abs(found.fit.repriced - found.fit.quoted)).max() > _POOR_FIT * found.fit.quoted.mean()
    ):
        kind, what = base.swaption_vols[index.name].kind, "market model" if found.tilt else "correlation"
        warn(
            f"the fitted {what} misses the {index.name} swaption vol {found.fit.names[errors.argmax()]} by "
            f"{kind.text(round(errors.max() / kind.point, 1) * kind.point)}. "
            "The cap and swaption vols disagree: check them."
        )
    return found


def read_by(batch: Batch, market: Market) -> Market:
    """The market as this trade's model reads it. Steps in the caplet vols would pass for moves between neighbouring
    rates, which is what a ratchet pays; and a swaption's vol rests on how each forward's is spread over time.
    """
    is_smoothed = isinstance(batch.feature, StrikeReset | SwapRight)
    return market.smooth(batch.index, batch.legs[0].resets.successor) if is_smoothed else market


def market_model(modelled: ModelTrade, market: Market, *, skew: bool = True, exact: bool = False) -> FittedMarketModel:
    """The trade's model, as its market's `lmm` block has it; without `skew`, lognormal whatever that says.

    `exact` keeps Byun's eq. 4 for the stationary vols.
    """
    spec, tilt, _ = settled_model(modelled.spec(market, "lmm"), modelled.vol_index, market)
    if not (skew or spec.loadings):
        spec = spec.model_copy(update={"skew": "none"})
    found = calibrated(modelled, market, spec, tilt, exact=exact)
    is_european = isinstance(modelled.contract, SwaptionContract) and len(modelled.contract.decisions) == 1
    if is_european and "skew" in found.description:
        return found._replace(model=at_its_strike(modelled, market, found.model))
    return found
