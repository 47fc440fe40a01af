"""The methods `monte-carlo` and `monte-carlo-square-root`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from capcli import limits
from capcli.arrays import Floats
from capcli.errors import CapcliError
from capcli.market.market import Market
from capcli.models.contracts import Caption, SwapOption
from capcli.models.draws import SOBOL_DIMENSIONS, groups_for
from capcli.models.lmm import MarketModel, lay_out, rows_needed
from capcli.models.monte_carlo import Simulation
from capcli.notices import collecting
from capcli.pricing import square_root
from capcli.pricing.batch import Batch
from capcli.pricing.correlations import describe_correlation
from capcli.pricing.layout import Layout, lay_out_trade
from capcli.pricing.lmm import factor_directions, market_model, shape_for, spec_for
from capcli.pricing.strip_vols import vol_times
from capcli.pricing.valuation import Settings, Valuation

_SQUARE_ROOT_STEP = 0.26
_STEP_VARIANCE, _SQUARE_ROOT_STEP_VARIANCE = 0.1, 0.025
"""The most that one step may add to the variance of ln L."""
_MOST_STEPS_UNASKED = 16
_MOST_PATHS_FOR_TOLERANCE = 2**24
_WILD_NUMERAIRE = 0.5


def _refined(layout: Layout, parts: int) -> Layout:
    contract = layout.contract
    if isinstance(contract, SwapOption):
        contract = contract._replace(decisions=contract.decisions * parts)
    elif isinstance(contract, Caption):
        contract = contract._replace(decision=contract.decision * parts)
    strip = replace(layout.strip, timeline=layout.strip.timeline.refined(parts))
    if len(strip.timeline.times) * len(strip) > limits.MODEL_PERIODS**2 * 4:
        raise CapcliError(f"{parts} steps a period are past the limit on a simulation's size. Lower --steps.")
    return replace(layout, strip=strip, contract=contract)


def _standard_error(means: Floats) -> Floats:
    return means.std(axis=0, ddof=1) / np.sqrt(len(means))


def _run(layout: Layout, simulation: Simulation, settings: Settings, certain_part: float) -> tuple[Floats, int]:
    """Each group's means, and the number of paths."""
    paths = settings.paths
    simulation.rule  # noqa: B018 (fitted here once, not in each thread)
    while True:
        groups = groups_for(paths, settings.seed, settings.antithetic)
        tasks = [partial(simulation.mean, group) for group in groups]
        means, paths = (
            np.array(settings.workers.run(tasks, "Simulating", threads=True)),
            sum(group.paths for group in groups),
        )
        totals = means.sum(axis=(1, 2))
        error, allowed = (
            float(_standard_error(totals)),
            (settings.tolerance or np.inf) * abs(totals.mean() + certain_part),
        )
        if not error > allowed:
            return means, paths
        if paths * max(error / max(allowed, 1e-300), 2) > _MOST_PATHS_FOR_TOLERANCE:
            layout.batch.warn(
                0, f"--tolerance is out of reach within {_MOST_PATHS_FOR_TOLERANCE:,} paths. See its standard error."
            )
            return means, paths
        paths <<= int(np.clip(np.ceil(np.log2(error / allowed)), 1, 4))


def _warn_of_wild_numeraire(layout: Layout, model: MarketModel) -> None:
    """In the terminal measure, a long trade's value sits on paths that are too rare to be drawn, and the error
    hides it.
    """
    drag = (np.sqrt(model.level) if model.square_root else model.level) / (model.level + model.offset)
    if model.terminal and np.square(np.einsum("k,jkf->jf", drag, model.loadings)).sum() > _WILD_NUMERAIRE**2:
        layout.batch.warn(
            0, "it is too long and volatile for the terminal measure, and may be priced low. Use `measure: spot`."
        )


def _price(
    layout: Layout,
    market: Market,
    settings: Settings,
    model: MarketModel,
    description: dict[str, Any],
    vols: list[Floats] | None,
) -> Valuation:
    simulation = Simulation(layout.contract, model, plain=settings.antithetic or model.square_root)
    if simulation.steps * model.loadings.shape[2] > SOBOL_DIMENSIONS:
        raise CapcliError(
            f"its steps times its factors pass the limit of {SOBOL_DIMENSIONS:,}. Lower --steps or `factors`."
        )
    _warn_of_wild_numeraire(layout, model)
    by_period = not isinstance(layout.contract, SwapOption | Caption)
    fixed_leg = layout.valuation(market, np.zeros((2, len(layout.strip))), {}).pv[0] if by_period else 0.0
    means, paths = _run(layout, simulation, settings, fixed_leg)
    description |= {"measure": "terminal" if model.terminal else "spot", "paths": paths, "seed": settings.seed}
    description["draws"] = "antithetic" if settings.antithetic else "Sobol"
    if simulation.has_rule:
        description["bound"] = "lower"
        noise = " That also makes its gamma and theta rough; markov's are smooth." if settings.greeks else ""
        layout.batch.warn(
            0, f"its simulated price is a lower bound, as the exercise rule comes from a regression.{noise}"
        )
    if isinstance(layout.contract, Caption):
        description["exercise"] = "on the exact value of the caplets, so the lower bound is tight"
    valuation = (
        layout.valuation(market, means.mean(axis=0), description, vols)
        if by_period
        else layout.total(float(means.mean(axis=0).sum()), description)
    )
    valuation.std_error = _standard_error(means.sum(axis=(1, 2))).reshape(1)
    if by_period:
        rows = valuation.rows[0]
        rows.std_error = _standard_error(means.sum(axis=1))[len(layout.strip) - len(rows.pv) :]
    return valuation


def _steps_needed(largest_variance: Callable[[Layout, Market], float], batch: Batch, market: Market) -> int:
    """A step's bias grows with its variance, and no standard error shows it. A bumped market takes its base's steps.

    `largest_variance` is that of a whole period, over what one step may have.
    """
    base = market.near or market
    with collecting():
        needed = largest_variance(lay_out_trade(batch, base, simulated=True), base)
    return int(min(np.ceil(needed - 1e-9), _MOST_STEPS_UNASKED))


def _lognormal_variance(layout: Layout, market: Market) -> float:
    return float(np.square(market_model(layout, market).model.loadings).sum(axis=2).max(initial=0.0)) / _STEP_VARIANCE


def _square_root_variance(layout: Layout, market: Market) -> float:
    shift, variances, _ = square_root.calibrated(layout, market)
    yearly = variances / (layout.strip.forward + shift) / np.maximum(vol_times(layout), 1e-12)
    years = layout.leg.plan.periods.terms.frequency.years
    return years * max(float(yearly.max()) / _SQUARE_ROOT_STEP_VARIANCE, 1 / _SQUARE_ROOT_STEP)


def monte_carlo(batch: Batch, market: Market, settings: Settings) -> Valuation:
    steps = max(settings.steps, _steps_needed(_lognormal_variance, batch, market))
    layout = _refined(lay_out_trade(batch, market, simulated=True), steps)
    model, description, vols = market_model(layout, market)
    return _price(layout, market, settings, model, description | {"steps": steps}, [vols])


def monte_carlo_square_root(batch: Batch, market: Market, settings: Settings) -> Valuation:
    """A given α is constant in time. A fitted one has the shape of the lognormal model's loadings."""
    layout = lay_out_trade(batch, market, simulated=True)
    frequency = layout.leg.plan.periods.terms.frequency
    steps = max(settings.steps, _steps_needed(_square_root_variance, batch, market))
    layout, spec = _refined(layout, steps), spec_for(layout, market)
    shift, variances, description = square_root.calibrated(layout, market)
    terms = (spec, layout.source, frequency, rows_needed(layout.strip), market)
    is_fitted = layout.spec(market, "square_root").alpha is None
    is_shaped = spec.loadings or (is_fitted and variances.any())
    shape = shape_for(*terms).loadings if is_shaped else factor_directions(*terms)[0]
    if not is_fitted:
        shape = shape / np.maximum(np.linalg.norm(shape, axis=1, keepdims=True), 1e-300)
    model = MarketModel(layout.strip, shift, lay_out(layout.strip, shape), spec.measure == "terminal", square_root=True)
    description |= {
        "factors": shape.shape[1],
        "correlation": None if spec.loadings else describe_correlation(spec.correlation),
        "steps": steps,
    }
    return _price(layout, market, settings, model.with_variances(variances), description, None)
