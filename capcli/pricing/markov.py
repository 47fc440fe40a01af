"""The method `markov`: the smile-consistent Markov market model."""

from typing import Any

import numpy as np

from capcli.arrays import Floats
from capcli.errors import CapcliError
from capcli.market.market import Market
from capcli.models.black import VolKind
from capcli.models.contracts import Flexi, SwapOption
from capcli.models.correlation import principal_components
from capcli.models.lattice import fit_lattice
from capcli.models.lattice_payoffs import swaption_value
from capcli.notices import collecting
from capcli.pricing.batch import Batch
from capcli.pricing.correlations import correlation_matrix, describe_correlation
from capcli.pricing.layout import Layout, lay_out_trade
from capcli.pricing.on_lattice import value_on_lattice
from capcli.pricing.smiles import marginals_of
from capcli.pricing.valuation import Settings, Valuation
from capcli.schema.models import SWAPTIONS, Correlation, LmmSpec, MarkovSpec

_MOST_CO_TERMINALS = 10
_REVERSIONS = (-0.3, 1.0)
_POOR_FIT = 0.05


def _correlation(spec: MarkovSpec, layout: Layout, market: Market) -> Correlation:
    if not spec.correlation.fit:
        return spec.correlation
    from capcli.pricing.lmm import with_fitted_correlation

    two_factors = LmmSpec.model_construct(factors=2, correlation=spec.correlation)
    return with_fitted_correlation(two_factors, layout.source, market)[0].correlation


def _directions(correlation: Correlation, layout: Layout, market: Market) -> Floats:
    """Over the trade's own fixings to come."""
    years = market.setting.time(layout.leg.plan.first_day)[layout.leg.ref]
    ahead, directions = ~layout.certain & (years > 0), np.tile([1.0, 0.0], (len(years), 1))
    if (count := int(ahead.sum())) > 1:
        matrix = correlation_matrix(correlation, years[ahead], layout.source, market, count)
        directions[ahead] = principal_components(matrix[:count, :count], 2)[0]
        directions[~ahead] = directions[ahead][0]
    return directions


def _co_terminals(layout: Layout, market: Market) -> list[tuple[SwapOption, float]]:
    """At-the-money Europeans into the rest of the trade's periods, each with its price."""
    strip, plan, contract = layout.strip, layout.leg.plan, layout.contract
    index = layout.source if layout.source.name in market.swaption_vols else plan.index
    if index.name not in market.swaption_vols:
        raise CapcliError(
            f"its mean reversion is to be fitted to swaptions, but {market.lack_of_vols(index, 'swaption_vols')}"
        )
    surface, accrual, timeline = market.swaption_vols[index.name], plan.periods.accrual[layout.leg.ref], strip.timeline
    swap = (
        contract
        if isinstance(contract, SwapOption)
        else SwapOption(accrual, accrual, accrual, 1.0, timeline.opens, np.arange(len(strip)))
    )
    # One period alone is a caplet, which says nothing of mean reversion.
    usable = np.flatnonzero((timeline.times[swap.decisions] > 0) & (swap.entries < len(strip) - 1))
    found = []
    for at in usable[:: -(-len(usable) // _MOST_CO_TERMINALS) or 1].tolist():
        rest, expiry = slice(swap.entries[at], None), timeline.times[swap.decisions[at]]
        annuity, weights = swap.annuity[rest] @ strip.discount[rest], swap.floating[rest] * strip.discount[rest]
        rate = weights @ strip.forward[rest] / annuity
        spread = weights @ plan.spread[layout.leg.ref][rest] / annuity if index is not plan.index else 0.0
        years = (plan.periods.end[layout.leg.ref[-1]] - plan.periods.start[layout.leg.ref[rest][0]]) / 365.25
        vol = surface.at(np.array([expiry]), np.array([years]))[0]
        quoted = VolKind(surface.kind.normal, surface.kind.shift - spread).value(rate, rate, vol * np.sqrt(expiry))
        european = swap._replace(
            fixed=rate * swap.annuity,
            decisions=swap.decisions[at : at + 1],
            entries=swap.entries[at : at + 1],
            cash=None,
        )
        found.append((european, max(float(annuity * quoted), 1e-300)))
    return found


def _fit_reversion(batch: Batch, market: Market, directions: Floats | None) -> tuple[float, float]:
    """The mean reversion, and the largest relative error that it leaves in a price."""
    from scipy.optimize import least_squares

    layout = lay_out_trade(batch, market, simulated=False)
    if not (swaptions := _co_terminals(layout, market)):
        return 0.0, 0.0
    with collecting():
        marginals = marginals_of(layout, market)[0]

    def errors(free: Floats) -> Floats:
        lattice = fit_lattice(layout.strip, marginals, float(free[0]), directions)
        return np.array([swaption_value(lattice, swap).value / price - 1 for swap, price in swaptions])

    def slopes(free: Floats) -> Floats:
        return (errors(free + 1e-3) - errors(free - 1e-3))[:, None] / 2e-3

    fit = least_squares(errors, [0.03], slopes, bounds=_REVERSIONS, xtol=1e-7, ftol=1e-12)
    return float(fit.x[0]), float(np.abs(fit.fun).max())


def _warn_of_decay(layout: Layout) -> None:
    """One driver cannot give an average the smaller jumps from period to period that it really has."""
    flexi = layout.contract
    automatic = isinstance(flexi, Flexi) and not flexi.chooser and 0 < flexi.rights < len(layout.strip)
    if automatic and layout.strip.decays.any():
        layout.batch.warn(
            0, "markov prices automatic rights too high where vols decay, by 10% or more for one. Use monte-carlo."
        )


def price(batch: Batch, market: Market, settings: Settings) -> Valuation:
    layout = lay_out_trade(batch, market, simulated=False)
    spec, directions = layout.spec(market, "markov"), None
    description: dict[str, Any] = {
        "name": "Markov market model",
        "factors": spec.factors,
        "mean_reversion": spec.mean_reversion,
    }
    marginals, vols = marginals_of(layout, market)
    _warn_of_decay(layout)
    if spec.factors == 2:
        correlation = _correlation(spec, layout, market)
        directions, description["correlation"] = (
            _directions(correlation, layout, market),
            describe_correlation(correlation),
        )
    if spec.mean_reversion == SWAPTIONS:
        base = market.unmoved  # Greeks hold it.
        key = ("reversion", repr(batch.trades[0]))
        description["mean_reversion"], error = base.fitted(key, lambda: _fit_reversion(batch, base, directions))
        description["largest_swaption_error"] = error
        if error > _POOR_FIT:
            batch.warn(
                0,
                f"the fitted mean reversion leaves a co-terminal swaption {error:.1%} off its price. "
                "The cap and swaption vols disagree.",
            )
    return value_on_lattice(
        layout, market, marginals, description, directions, [vols.at(strikes) for strikes in layout.strikes]
    )
