"""The methods `monte-carlo` and `monte-carlo-square-root`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from capcli import limits
from capcli.arrays import Floats
from capcli.calibration.correlations import describe_correlation
from capcli.calibration.forward_vols import vol_times
from capcli.calibration.lmm_fits import market_model, read_by, settled_model
from capcli.calibration.loadings import factor_directions, shape_for
from capcli.calibration.square_root import square_root_variances
from capcli.engines.black import leg_values
from capcli.engines.first_order import with_fixed_legs
from capcli.engines.lmm_risk import first_order, has_adjoint
from capcli.engines.model_values import as_a_whole, by_period
from capcli.engines.smile_gaps import review_caplets, review_ratchet
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError
from capcli.legs.batch import Batch, fingerprint
from capcli.legs.features import StrikeReset
from capcli.legs.leg import Leg
from capcli.legs.modelled import ModelTrade, model_trade
from capcli.market.market import Market
from capcli.models.contracts import CaptionContract, SwaptionContract
from capcli.models.draws import SOBOL_DIMENSIONS, groups_for
from capcli.models.lmm import MarketModel, rows_needed, step_loadings
from capcli.models.monte_carlo import GroupMean, Simulation
from capcli.notices import collecting

_SQUARE_ROOT_STEP = 0.26
_STEP_VARIANCE, _SQUARE_ROOT_STEP_VARIANCE = 0.1, 0.025
"""The most that one step may add to the variance of ln L."""
_MOST_STEPS_UNASKED = 16
_MOST_PATHS_FOR_TOLERANCE = 2**24
_WILD_NUMERAIRE = 0.5
_FEWEST_KEPT_FOR_GREEKS = 512
"""With fewer paths at once, an adjoint takes longer than the prices behind the vegas."""


def _refined(modelled: ModelTrade, parts: int) -> ModelTrade:
    contract = modelled.contract
    if isinstance(contract, SwaptionContract):
        contract = contract._replace(decisions=contract.decisions * parts)
    elif isinstance(contract, CaptionContract):
        contract = contract._replace(decision=contract.decision * parts)
    structure = replace(modelled.structure, timeline=modelled.structure.timeline.refined(parts))
    if len(structure.timeline.times) * len(structure) > limits.MODEL_PERIODS**2 * 4:
        raise CapcliError(f"{parts} steps a period are past the limit on a simulation's size. Lower --steps.")
    return replace(modelled, structure=structure, contract=contract)


def _laid_out(batch: Batch, steps: int, market: Market) -> ModelTrade:
    return _refined(model_trade(batch, market, simulated=True), steps)


def _fixed_legs(legs: list[Leg], market: Market) -> float:
    return float(sum(leg_values(leg, market).pv.sum() for leg in legs if leg.fixed))


def _standard_error(means: Floats) -> Floats:
    return means.std(axis=0, ddof=1) / np.sqrt(len(means))


def _run(
    modelled: ModelTrade, simulation: Simulation, settings: Settings, certain_part: float
) -> tuple[list[GroupMean], int]:
    """Each group's means, and the number of paths."""
    paths, adjoint = settings.paths, settings.adjoint and has_adjoint(modelled, simulation.model)
    adjoint &= not settings.greeks or simulation.paths_kept >= _FEWEST_KEPT_FOR_GREEKS
    simulation.rule  # noqa: B018 (fitted here once, not in each thread)
    while True:
        groups = groups_for(paths, settings.seed, settings.antithetic)
        tasks = [partial(simulation.mean_with_slopes if adjoint else simulation.mean, group) for group in groups]
        means, paths = settings.workers.run(tasks, "Simulating", threads=True), sum(group.paths for group in groups)
        totals = np.array([mean.values.sum() for mean in means])
        error, allowed = (
            float(_standard_error(totals)),
            (settings.tolerance or np.inf) * abs(totals.mean() + certain_part),
        )
        if not error > allowed:
            return means, paths
        if paths * max(error / max(allowed, 1e-300), 2) > _MOST_PATHS_FOR_TOLERANCE:
            modelled.batch.warn(
                0, f"--tolerance is out of reach within {_MOST_PATHS_FOR_TOLERANCE:,} paths. See its standard error."
            )
            return means, paths
        paths <<= int(np.clip(np.ceil(np.log2(error / allowed)), 1, 4))


def _warn_of_wild_numeraire(modelled: ModelTrade, model: MarketModel) -> None:
    """In the terminal measure, a long trade's value sits on paths that are too rare to be drawn, and the error
    hides it.
    """
    drag = (np.sqrt(model.level) if model.square_root else model.level) / (model.level + model.offset)
    if model.terminal and np.square(np.einsum("k,jkf->jf", drag, model.loadings)).sum() > _WILD_NUMERAIRE**2:
        modelled.batch.warn(
            0, "it is too long and volatile for the terminal measure, and may be priced low. Use `measure: spot`."
        )


def _price(
    modelled: ModelTrade,
    market: Market,
    settings: Settings,
    model: MarketModel,
    description: dict[str, Any],
    vols: list[Floats] | None,
) -> Valuation:
    simulation = Simulation(modelled.contract, model, plain=settings.antithetic or model.square_root)
    if simulation.steps * model.loadings.shape[2] > SOBOL_DIMENSIONS:
        raise CapcliError(
            f"its steps times its factors pass the limit of {SOBOL_DIMENSIONS:,}. Lower --steps or `factors`."
        )
    _warn_of_wild_numeraire(modelled, model)
    splits = not isinstance(modelled.contract, SwaptionContract | CaptionContract)
    groups, paths = _run(modelled, simulation, settings, _fixed_legs(modelled.batch.live if splits else [], market))
    means = np.array([group.values for group in groups])
    description |= {"measure": "terminal" if model.terminal else "spot", "paths": paths, "seed": settings.seed}
    description["draws"] = "antithetic" if settings.antithetic else "Sobol"
    side = "lower" if modelled.position > 0 else "upper"
    if simulation.has_rule:
        description |= {"bound": "lower", "pv_bound": side}  # The first is of the right's value to whoever has it.
        noise = " That also makes its gamma and theta rough; a lattice's are smooth." if settings.greeks else ""
        words = "a lower bound, as the" if side == "lower" else "an upper bound, as the counterparty's"
        modelled.batch.warn(0, f"its simulated price is {words} exercise rule comes from a regression.{noise}")
    if isinstance(modelled.contract, CaptionContract):
        description["exercise"] = f"on the exact value of the caplets, so the {side} bound is tight"
    valuation = (
        by_period(modelled, market, means.mean(axis=0), description, vols)
        if splits
        else as_a_whole(modelled, float(means.mean(axis=0).sum()), description)
    )
    valuation.std_error = _standard_error(means.sum(axis=(1, 2))).reshape(1)
    if splits:
        rows = valuation.rows[0]
        rows.std_error = _standard_error(means.sum(axis=1))[len(modelled.structure) - len(rows.pv) :]
    if slopes := {name: sum(group.slopes[name] for group in groups) / len(groups) for name in groups[0].slopes}:
        found = first_order(modelled, model, market, slopes, partial(_laid_out, modelled.batch, description["steps"]))
        valuation.first_order = with_fixed_legs(found, modelled, market)
    return valuation


def _steps_needed(largest_variance: Callable[[ModelTrade, Market], float], batch: Batch, market: Market) -> int:
    """A step's bias grows with its variance, and no standard error shows it. A bumped market takes its base's steps.

    `largest_variance` is that of a whole period, over what one step may have.
    """
    base = read_by(batch, market.near or market)

    def steps() -> int:
        with collecting():
            needed = largest_variance(model_trade(batch, base, simulated=True), base)
        return int(min(np.ceil(needed - 1e-9), _MOST_STEPS_UNASKED))

    return base.fitted((largest_variance, fingerprint(batch)), steps)


def _lognormal_variance(modelled: ModelTrade, market: Market) -> float:
    return float(np.square(market_model(modelled, market).model.loadings).sum(axis=2).max(initial=0.0)) / _STEP_VARIANCE


def _square_root_variance(modelled: ModelTrade, market: Market) -> float:
    shift, variances, _ = square_root_variances(modelled, market)
    yearly = variances / (modelled.structure.forward + shift) / np.maximum(vol_times(modelled), 1e-12)
    years = modelled.leg.periods.conventions.frequency.years
    return years * max(float(yearly.max()) / _SQUARE_ROOT_STEP_VARIANCE, 1 / _SQUARE_ROOT_STEP)


def monte_carlo(batch: Batch, market: Market, settings: Settings) -> Valuation:
    """A batch's one trade, in the LIBOR market model."""
    steps = max(settings.steps, _steps_needed(_lognormal_variance, batch, market))
    modelled = _laid_out(batch, steps, market)
    model, description, vols = market_model(modelled, read_by(batch, market))
    valuation = _price(modelled, market, settings, model, description | {"steps": steps}, [vols])
    if settings.review and isinstance(batch.feature, StrikeReset):
        review_ratchet(modelled, market, model, valuation)
    elif settings.review:
        review_caplets(modelled, market, model)
    return valuation


def monte_carlo_square_root(batch: Batch, market: Market, settings: Settings) -> Valuation:
    """A given α is constant in time. A fitted one has the shape of the lognormal model's loadings."""
    modelled = model_trade(batch, market, simulated=True)
    frequency = modelled.leg.periods.conventions.frequency
    steps = max(settings.steps, _steps_needed(_square_root_variance, batch, market))
    modelled, market = _refined(modelled, steps), read_by(batch, market)
    spec = settled_model(modelled.spec(market, "lmm"), modelled.vol_index, market).spec
    shift, variances, description = square_root_variances(modelled, market)
    terms = (spec, modelled.vol_index, frequency, rows_needed(modelled.structure), market)
    is_fitted = modelled.spec(market, "square_root").alpha is None
    is_shaped = spec.loadings or (is_fitted and variances.any())
    shape = shape_for(*terms).loadings if is_shaped else factor_directions(*terms)[0]
    if not is_fitted:
        shape = shape / np.maximum(np.linalg.norm(shape, axis=1, keepdims=True), 1e-300)
    model = MarketModel(
        modelled.structure,
        shift,
        step_loadings(modelled.structure, shape),
        spec.measure == "terminal",
        square_root=True,
    )
    description |= {
        "factors": shape.shape[1],
        "correlation": None if spec.loadings else describe_correlation(spec.correlation),
        "steps": steps,
    }
    return _price(modelled, market, settings, model.with_variances(variances), description, None)
