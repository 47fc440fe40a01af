"""The method `markov`: the smile-consistent Markov market model."""

from dataclasses import replace
from typing import Any

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.correlations import correlation_matrix, describe_correlation
from capcli.calibration.reversion import co_terminal_quotes, fit_reversion, traced_reversion
from capcli.calibration.smiles import Marginals
from capcli.calibration.traced_marginals import TracedMarginals
from capcli.engines.first_order import Inputs, trade_inputs, with_fixed_legs
from capcli.engines.on_lattice import can_trace, value_on_lattice
from capcli.engines.on_tape import first_order_of, variables, with_inputs
from capcli.engines.smile_gaps import review_repairs
from capcli.engines.valuation import Settings, Valuation
from capcli.legs.batch import Batch, fingerprint
from capcli.legs.modelled import ModelTrade, model_trade
from capcli.market.market import Market
from capcli.models.contracts import FlexiContract
from capcli.models.correlation import principal_components
from capcli.notices import collecting
from capcli.schema.models import SWAPTIONS, Correlation, LmmSpec, MarkovSpec

_POOR_FIT = 0.05


def _correlation(spec: MarkovSpec, modelled: ModelTrade, market: Market) -> Correlation:
    if not spec.correlation.fit:
        return spec.correlation
    from capcli.calibration.lmm_fits import settled_model

    two_factors = LmmSpec.model_construct(factors=2, correlation=spec.correlation)
    return settled_model(two_factors, modelled.vol_index, market).spec.correlation


def _directions(correlation: Correlation, modelled: ModelTrade, market: Market) -> Floats:
    """Over the trade's own fixings to come."""
    years = market.static.time(modelled.leg.resets.first_day)[modelled.leg.ref]
    ahead, directions = ~modelled.certain & (years > 0), np.tile([1.0, 0.0], (len(years), 1))
    if (count := int(ahead.sum())) > 1:
        matrix = correlation_matrix(correlation, years[ahead], modelled.vol_index, market, count)
        directions[ahead] = principal_components(matrix[:count, :count], 2)[0]
        directions[~ahead] = directions[ahead][0]
    return directions


def _fit_reversion(batch: Batch, market: Market, directions: Floats | None) -> tuple[float, float]:
    modelled = model_trade(batch, market, simulated=False)
    quotes = co_terminal_quotes(modelled, market)
    with collecting():
        marginals = Marginals(modelled, market).by_rate
    return fit_reversion(modelled, marginals, directions, quotes)


def _warn_of_decay(modelled: ModelTrade) -> None:
    """One driver cannot give an average the smaller jumps from period to period that it really has."""
    flexi = modelled.contract
    automatic = isinstance(flexi, FlexiContract) and not flexi.chooser and 0 < flexi.rights < len(modelled.structure)
    if automatic and modelled.structure.decays.any():
        modelled.batch.warn(
            0, "markov prices automatic rights too high on a compounded rate, by 10% or more for one. Use monte-carlo."
        )


def _has_adjoint(spec: MarkovSpec, marginals: Marginals, settings: Settings) -> bool:
    """Not through a fitted correlation; nor where a rate has no vol, since a price has a kink there."""
    if (spec.factors == 2 and spec.correlation.fit) or (marginals.vols.at(marginals.vols.forward) == 0).any():
        return False
    return can_trace(marginals.modelled, settings, spec.factors, 4 if spec.mean_reversion == SWAPTIONS else 1)


def _with_adjoint(
    marginals: Marginals, description: dict[str, Any], directions: Floats | None, vols: list[Floats]
) -> Valuation:
    """The inputs are the trade's own, the vols that the marginals read, and what a mean reversion is fitted to."""
    modelled, market, mean_reversion = marginals.modelled, marginals.market, description["mean_reversion"]
    is_fitted = modelled.spec(market, "markov").mean_reversion == SWAPTIONS

    def quotes_on(trade: ModelTrade, on: Market) -> dict[str, Floats]:
        return co_terminal_quotes(trade, on) if is_fitted else {}

    def inputs(on: Market) -> Inputs:
        trade = model_trade(modelled.batch, on, simulated=False)
        return trade_inputs(trade) | quotes_on(trade, on) | traced_marginals.inputs(trade, on)

    own, quotes = variables(trade_inputs(modelled)), variables(quotes_on(modelled, market))
    traced, traced_marginals = with_inputs(modelled, own), TracedMarginals(marginals, own["forward"])
    by_rate = traced_marginals.by_rate
    if quotes:
        mean_reversion = traced_reversion(mean_reversion, traced, by_rate, directions, quotes)
    valuation, pv = value_on_lattice(traced, market, by_rate, mean_reversion, description, directions, vols)
    first_order = first_order_of(pv, {**own, **quotes, **traced_marginals.variables}, inputs, market)
    return replace(valuation, first_order=with_fixed_legs(first_order, modelled, market))


def price(batch: Batch, market: Market, settings: Settings) -> Valuation:
    """A batch's one trade, on a lattice over its own fixings."""
    modelled = model_trade(batch, market, simulated=False)
    spec, directions = modelled.spec(market, "markov"), None
    description: dict[str, Any] = {
        "name": "Markov market model",
        "factors": spec.factors,
        "mean_reversion": spec.mean_reversion,
    }
    marginals = Marginals(modelled, market)
    if settings.review:
        review_repairs(modelled, marginals)
    _warn_of_decay(modelled)
    if spec.factors == 2:
        correlation = _correlation(spec, modelled, market)
        directions, description["correlation"] = (
            _directions(correlation, modelled, market),
            describe_correlation(correlation),
        )
    if spec.mean_reversion == SWAPTIONS:
        base = market.unmoved if market.move.days else market  # Theta holds it.
        key = ("reversion", fingerprint(batch))
        description["mean_reversion"], error = base.fitted(key, lambda: _fit_reversion(batch, base, directions))
        description["largest_swaption_error"] = error
        if error > _POOR_FIT:
            batch.warn(
                0,
                f"the fitted mean reversion leaves a co-terminal swaption {error:.1%} off its price. "
                "The cap and swaption vols disagree.",
            )
    vols = [marginals.vols.at(strikes) for strikes in modelled.strikes]
    adjoint = None
    if settings.adjoint and _has_adjoint(spec, marginals, settings):
        if not marginals.has_level_smile:
            return _with_adjoint(marginals, description, directions, vols)
        # Level quotes are priced with no smile, but their risk is that of the smile which a move gives them.
        with collecting():
            adjoint = _with_adjoint(
                Marginals(modelled, market, flat_too=True), description, directions, vols
            ).first_order
    mean_reversion = description["mean_reversion"]
    valuation, _ = value_on_lattice(modelled, market, marginals.by_rate, mean_reversion, description, directions, vols)
    return replace(valuation, first_order=adjoint)
