"""The method `markov`: the smile-consistent Markov market model."""

from dataclasses import replace
from typing import Any

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.correlations import correlation_matrix, describe_correlation
from capcli.calibration.smiles import Marginals
from capcli.calibration.swaption_vols import quoted_values
from capcli.engines.on_lattice import value_on_lattice
from capcli.engines.smile_gaps import review_repairs
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError
from capcli.legs.batch import Batch, fingerprint
from capcli.legs.modelled import ModelTrade, model_trade
from capcli.legs.parts import europeans_into
from capcli.market.market import Market
from capcli.models.contracts import FlexiContract, SwaptionContract
from capcli.models.correlation import principal_components
from capcli.models.lattice import fit_lattice
from capcli.models.lattice_payoffs import swaption_value
from capcli.models.payoffs import Linear
from capcli.notices import collecting
from capcli.schema.models import SWAPTIONS, Correlation, LmmSpec, MarkovSpec

_MOST_CO_TERMINALS = 10
_REVERSIONS = (-0.3, 1.0)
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


def _co_terminals(modelled: ModelTrade, market: Market) -> list[tuple[SwaptionContract, float]]:
    """At-the-money Europeans into the rest of the trade's periods, each with its price."""
    structure, resets, contract = modelled.structure, modelled.leg.resets, modelled.contract
    index = modelled.vol_index if modelled.vol_index.name in market.swaption_vols else resets.index
    if index.name not in market.swaption_vols:
        raise CapcliError(
            f"its mean reversion is to be fitted to swaptions, but {market.lack_of_vols(index, 'swaption_vols')}"
        )
    leg, legs, timeline = modelled.leg, modelled.batch.live, structure.timeline
    if isinstance(contract, SwaptionContract):
        swap, days = contract, modelled.exercise_days
    else:
        accrual, days = leg.periods.accrual[leg.ref], modelled.opening_days
        swap = SwaptionContract(accrual, accrual, accrual, 1.0, timeline.opens, np.arange(len(structure)))
        legs = [replace(leg, amount=accrual, payoffs=(Linear(0 * accrual),))]
    # One period alone is a caplet, which says nothing of mean reversion.
    usable = np.flatnonzero((timeline.times[swap.decisions] > 0) & (swap.entries < len(structure) - 1))
    if not len(usable := usable[:: -(-len(usable) // _MOST_CO_TERMINALS) or 1]):
        return []
    europeans = europeans_into(
        modelled.batch, legs, days[usable], leg.periods.start[leg.ref[swap.entries[usable]]], 1.0
    )
    quoted = quoted_values(europeans, market, index, at_the_money=True)[0]
    return [
        (
            swap._replace(
                fixed=rate * swap.annuity, decisions=swap.decisions[[at]], entries=swap.entries[[at]], cash=None
            ),
            max(pv, 1e-300),
        )
        for at, rate, pv in zip(usable.tolist(), quoted.swaps.rate.tolist(), quoted.pv.tolist(), strict=True)
    ]


def _fit_reversion(batch: Batch, market: Market, directions: Floats | None) -> tuple[float, float]:
    """The mean reversion, and the largest relative error that it leaves in a price."""
    from scipy.optimize import least_squares

    modelled = model_trade(batch, market, simulated=False)
    if not (swaptions := _co_terminals(modelled, market)):
        return 0.0, 0.0
    with collecting():
        marginals = Marginals(modelled, market).by_rate

    def errors(free: Floats) -> Floats:
        lattice = fit_lattice(modelled.structure, marginals, float(free[0]), directions)
        return np.array([swaption_value(lattice, swap).value / price - 1 for swap, price in swaptions])

    def slopes(free: Floats) -> Floats:
        return (errors(free + 1e-3) - errors(free - 1e-3))[:, None] / 2e-3

    fit = least_squares(errors, [0.03], slopes, bounds=_REVERSIONS, xtol=1e-7, ftol=1e-12)
    return float(fit.x[0]), float(np.abs(fit.fun).max())


def _warn_of_decay(modelled: ModelTrade) -> None:
    """One driver cannot give an average the smaller jumps from period to period that it really has."""
    flexi = modelled.contract
    automatic = isinstance(flexi, FlexiContract) and not flexi.chooser and 0 < flexi.rights < len(modelled.structure)
    if automatic and modelled.structure.decays.any():
        modelled.batch.warn(
            0, "markov prices automatic rights too high on a compounded rate, by 10% or more for one. Use monte-carlo."
        )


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
    return value_on_lattice(modelled, market, marginals.by_rate, description, directions, vols)
