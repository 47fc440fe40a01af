"""The LIBOR market model for one trade: an index's stationary loadings, scaled to the trade's own caplets."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.correlations import describe_correlation
from capcli.calibration.forward_vols import ForwardVols, quoted_shifts, vol_times
from capcli.calibration.loadings import shape_for
from capcli.calibration.skew import displaced, normal_shift
from capcli.calibration.swaption_vols import SwaptionValues, values_at
from capcli.errors import CapcliError
from capcli.legs.modelled import ModelTrade
from capcli.legs.swaps import Swaps
from capcli.market.market import Market
from capcli.models.black import VolKind
from capcli.models.contracts import SwaptionContract
from capcli.models.lmm import MarketModel, rows_needed, step_loadings, swap_rate_variance
from capcli.models.tape import held, is_traced, solved
from capcli.models.tilt import Tilt
from capcli.schema.models import LmmSpec

_FURTHEST_STRIKE = 2.0
"""In standard deviations: how far from the money a forward is fitted to its smile."""


class FittedMarketModel(NamedTuple):
    """A trade's model, with its settings for a report."""

    model: MarketModel
    description: dict[str, Any]
    vols: Floats
    """Each rate's vol at the money, as the market quotes it; a Black vol if the loadings are given."""


def _with_given_vols(model: MarketModel, modelled: ModelTrade, market: Market, spec: LmmSpec) -> FittedMarketModel:
    if (model.level <= 0).any():
        raise CapcliError("a forward is too low for lognormal `loadings`. Give the index's cap vols a `shift`.")
    root_times, forward = np.sqrt(vol_times(modelled)), modelled.structure.forward
    vols = np.maximum(np.sqrt(model.variance_after(0)) / np.maximum(root_times, 1e-6) + market.model_shift(spec), 0.0)
    vols = market.moved_vols(VolKind(shift=model.shift), vols, forward, forward, root_times)
    model = model.with_variances(np.square(vols * root_times))
    return FittedMarketModel(model, {"loadings": "as given"}, np.where(modelled.certain, np.nan, vols))


def _on_caplets(model: MarketModel, quotes: ForwardVols, spec: LmmSpec) -> FittedMarketModel:
    shift, (stdevs, vols) = model.shift, np.zeros((2, len(model.shift)))
    description: dict[str, Any] = {}
    vols[:] = np.nan
    for source in quotes.sources:
        forwards = quotes.forward[source.rows] - source.spread
        own = displaced(source.vols, source.ref, forwards, source.index, skew=spec.skew == "fit")
        shift, stdevs = source.placed(own.shift - source.spread, shift), source.placed(own.stdev, stdevs)
        vols[source.rows] = held(own.vol)
        if spec.skew == "fit" and source.vols.surface.has_smile:
            description["skew"] = "fitted"
        if source.kind.normal:
            most = "at most " if "skew" in description else ""
            description["normal_vols"] = f"carried by a shift of {most}{normal_shift(source.index):.0%}"
    if model.loadings.shape[2] > 1 + model.structure.decays.any():
        description["correlation"] = describe_correlation(spec.correlation)
    return FittedMarketModel(replace(model, shift=shift).with_variances(stdevs**2), description, vols)


def calibrated(
    modelled: ModelTrade, market: Market, spec: LmmSpec, tilt: Tilt | None = None, *, exact: bool = False
) -> FittedMarketModel:
    """From a block whose correlation is settled. `tilt` is what a fit to swaptions makes of the loadings."""
    structure, rows = modelled.structure, rows_needed(modelled.structure)
    name, frequency = {"name": "LIBOR market model"}, modelled.leg.periods.conventions.frequency
    if not vol_times(modelled).any() and not spec.loadings:
        still = MarketModel(structure, np.ones(len(structure)), step_loadings(structure, np.zeros((rows, 1))))
        return FittedMarketModel(still, name, np.full(len(structure), np.nan))
    quotes = None if spec.loadings else ForwardVols(modelled, market)
    shape = shape_for(spec, modelled.vol_index, frequency, rows, market, exact)
    loadings = step_loadings(structure, tilt.of_shape(shape.loadings, frequency.years) if tilt else shape.loadings)
    if tilt:
        loadings = loadings * tilt.of_steps(structure.timeline.times)[:, None, None]
    model = MarketModel(structure, quoted_shifts(modelled, market), loadings, spec.measure == "terminal")
    found = _on_caplets(model, quotes, spec) if quotes else _with_given_vols(model, modelled, market, spec)
    description = name | {"factors": shape.loadings.shape[1]} | found.description
    if tilt:
        description["fitted_to"] = "caps and swaptions"
    if not shape.stationary:
        description["note"] = "no stationary vols fit, so each forward is scaled to its caplet"
    return found._replace(description=description)


def at_its_strike(modelled: ModelTrade, market: Market, model: MarketModel) -> MarketModel:
    """For a European swaption: each forward scaled to the caplet that is as far from the money as the swaption is.

    Those strikes stay put as rates move. At the money, the smile's curvature would come off the gamma.
    """
    swaps, quotes, forward = Swaps.of(modelled.batch, market), ForwardVols(modelled, market), model.structure.forward
    stdevs = np.sqrt(model.variance_after(0))
    lowest, highest = (model.level * np.exp(side * _FURTHEST_STRIKE * stdevs) - model.shift for side in (-1, 1))
    for source in quotes.sources:
        if not source.kind.normal:
            least = np.maximum(lowest, (forward + source.kind.shift) / 4 - source.kind.shift)
            lowest = source.placed(least[source.rows], lowest)
    strikes = np.minimum(np.maximum(forward + swaps.strike - swaps.rate, lowest), highest)
    sides, values = np.where(strikes > forward, 1.0, -1.0), quotes.time_values(strikes)
    found = VolKind(shift=held(model.shift)).implied_stdev(held(values), held(forward), held(strikes), sides)
    is_found, found = np.isfinite(found), np.nan_to_num(found)
    if is_traced(values):
        option = VolKind(shift=model.shift).sensitivities(forward, strikes, found, sides)
        found = solved(found, option.value - values, np.where(found > 0, held(option.vega), np.inf))
    return model.with_variances(np.square(np.where(is_found, found, stdevs)))


def approximate_swaption(modelled: ModelTrade, market: Market, model: MarketModel) -> SwaptionValues:
    """Black's formula at the vol that the model gives the swap rate."""
    assert isinstance(modelled.contract, SwaptionContract)
    variance, shift = swap_rate_variance(model, modelled.contract)
    swaps = replace(Swaps.of(modelled.batch, market), spread=np.zeros(1))
    vol = np.sqrt(variance / np.maximum(market.curves.time(modelled.batch.swap_right.expiry), 1e-12))
    return values_at(modelled.batch, market, swaps, VolKind(shift=shift), vol)
