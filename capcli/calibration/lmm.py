"""Calibrating the LIBOR market model: stationary loadings for an index, and from them the model for one trade."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from capcli.arrays import Floats
from capcli.calibration.correlations import correlation_matrix, describe_correlation
from capcli.calibration.forward_vols import ForwardVols, quoted_shifts, vol_times
from capcli.calibration.quoted import atm_caplets, atm_swaptions, caplets_quoted
from capcli.calibration.swaption_vols import SwaptionValues, values_at
from capcli.dates.indices import Index
from capcli.dates.tenor import Tenor
from capcli.errors import CapcliError
from capcli.legs.modelled import ModelTrade, model_trade
from capcli.legs.swaps import Swaps
from capcli.market.market import Market
from capcli.models.black import VolKind
from capcli.models.contracts import SwaptionContract
from capcli.models.correlation import principal_components
from capcli.models.lmm import MarketModel, rows_needed, stationary_vols, step_loadings, swap_rate_variance
from capcli.notices import collecting, warn
from capcli.schema.models import Correlation, LmmSpec

DEFAULT_FACTORS = 3
_SMILE_GAP, _POOR_FIT = 0.005, 0.1


class Shape(NamedTuple):
    """Stationary loadings: whole periods left × factors."""

    loadings: Floats
    explained: Floats
    """Each factor's share of the variance."""
    stationary: bool
    """Whether these alone reprice the caplets of a spot-starting cap."""


class FittedMarketModel(NamedTuple):
    model: MarketModel
    description: dict[str, Any]
    vols: Floats
    """Each rate's vol, as the market quotes it."""


def normal_shift(index: Index) -> float:
    """Normal vols are carried by the shift that makes 1 + δL lognormal. The rate is then all but normal."""
    return 1 / index.option_frequency.years


def factor_directions(
    spec: LmmSpec, index: Index, frequency: Tenor, rows: int, market: Market
) -> tuple[Floats, Floats]:
    """Unit vectors by whole periods left. They span the market's cap vols, so that its trades share one model."""
    size = max(rows, caplets_quoted(market, index, frequency)) if index.name in market.cap_vols else rows
    matrix = correlation_matrix(spec.correlation, np.arange(1, size + 1) * frequency.years, index, market, rows)
    vectors, explained = principal_components(matrix, spec.factors or DEFAULT_FACTORS)
    return vectors[:rows], explained


def shape_for(spec: LmmSpec, index: Index, frequency: Tenor, rows: int, market: Market) -> Shape:
    if spec.loadings:
        given = np.array(spec.loading_rows)
        picked = (np.arange(rows) * frequency.years / index.option_frequency.years + 1e-9).astype(int)
        if picked[-1] >= len(given):
            raise CapcliError(
                f"{market.static.file} gives {len(given)} rows of `loadings` for {index.name}, "
                f"too few for {picked[-1] + 1} "
                "fixings to come. Add rows, or remove `loadings` to calibrate them."
            )
        return Shape(given[picked], np.square(given).sum(axis=0) / max(np.square(given).sum(), 1e-300), True)

    def stationary() -> tuple[Floats, bool]:
        caplets, later = atm_caplets(market, index, rows, frequency), slice(int(index.overnight), None)
        times = market.static.time(caplets.resets.first_day)[later]
        return stationary_vols(times, np.square(np.maximum(caplets.vols[later], 1e-8)) * times)

    vols, fits = market.fitted(("stationary", index.name, frequency, rows), stationary)
    directions, explained = factor_directions(spec, index, frequency, rows, market)
    return Shape(vols[:, None] * directions, explained, fits)


def _calibrated(modelled: ModelTrade, market: Market, spec: LmmSpec) -> FittedMarketModel:
    structure, times = modelled.structure, vol_times(modelled)
    rows, shift = rows_needed(structure), quoted_shifts(modelled, market)
    description: dict[str, Any] = {"name": "LIBOR market model"}
    if not times.any() and not spec.loadings:
        return FittedMarketModel(
            MarketModel(structure, np.ones(len(structure)), step_loadings(structure, np.zeros((rows, 1)))),
            description,
            times * np.nan,
        )
    quotes = None if spec.loadings else ForwardVols(modelled, market)
    shape = shape_for(spec, modelled.vol_index, modelled.leg.periods.conventions.frequency, rows, market)
    model = MarketModel(structure, shift, step_loadings(structure, shape.loadings), spec.measure == "terminal")
    if quotes is None:
        if (model.level <= 0).any():
            raise CapcliError("a forward is too low for lognormal `loadings`. Give the index's cap vols a `shift`.")
        own = np.sqrt(model.variance_after(0) / np.maximum(times, 1e-12))
        vols = np.where(modelled.certain, np.nan, np.maximum(own + market.move.vol_points / 100, 0.0))
        stdevs = np.nan_to_num(vols) * np.sqrt(times)
    else:
        vols = quotes.at_the_money()
        stdevs = np.nan_to_num(vols) * quotes.root_times
        for source in (source for source in quotes.sources if source.kind.normal):
            shift[source.rows] = normal_shift(source.index)
            stdevs[source.rows] = 2 * ndtri((1 + quotes.at_the_money_values() / model.level)[source.rows] / 2)
            description["normal_vols"] = f"carried by a shift of {normal_shift(source.index):.0%}"
    description["factors"] = shape.loadings.shape[1]
    if spec.loadings:
        description["loadings"] = "as given"
    elif shape.loadings.shape[1] > 1:
        description["correlation"] = describe_correlation(spec.correlation)
    if not shape.stationary:
        description["note"] = "no stationary vols fit, so each forward is scaled to its caplet"
    return FittedMarketModel(model.with_variances(stdevs**2), description, vols)


def approximate_swaption(modelled: ModelTrade, market: Market, spec: LmmSpec) -> tuple[SwaptionValues, dict[str, Any]]:
    """Black's formula at the vol that the model gives the swap rate."""
    assert isinstance(modelled.contract, SwaptionContract)
    model, description, _ = _calibrated(modelled, market, spec)
    variance, shift = swap_rate_variance(model, modelled.contract)
    swaps = replace(Swaps.of(modelled.batch, market), spread=np.zeros(1))
    vol = np.sqrt(variance / np.maximum(market.curves.time(modelled.batch.swap_right.expiry), 1e-12))
    return values_at(modelled.batch, market, swaps, VolKind(shift=shift), vol), description


def fit_to_swaptions(spec: LmmSpec, index: Index, market: Market) -> tuple[Correlation, float]:
    """The parametric correlation that best gives the swaption vols, and the largest error in vol."""
    from scipy.optimize import least_squares

    quotes = atm_swaptions(market, index, "the correlation")
    modelled_quotes = [model_trade(quote.batch, market, simulated=True) for quote in quotes]

    def correlation(free: Floats) -> Correlation:
        return Correlation.model_construct(decay=float(free[0]), long_term=float(free[1]))

    def errors(free: Floats) -> Floats:
        trial = spec.model_copy(update={"correlation": correlation(free)})
        found = [
            quote.vol_error(approximate_swaption(modelled, market, trial)[0].pv[0])
            for quote, modelled in zip(quotes, modelled_quotes, strict=True)
        ]
        return np.append(np.array(found) / market.swaption_vols[index.name].kind.point, 1e-3 * (free - [0.1, 0.5]))

    with collecting():
        fit = least_squares(errors, [0.1, 0.5], bounds=([0.0, 0.0], [5.0, 1.0]), xtol=1e-10, ftol=1e-10, diff_step=1e-5)
    return correlation(fit.x), float(np.abs(fit.fun[:-2]).max() * market.swaption_vols[index.name].kind.point)


def with_fitted_correlation(spec: LmmSpec, index: Index, market: Market) -> tuple[LmmSpec, float | None]:
    """Greeks hold a fitted correlation."""
    if not spec.correlation.fit:
        return spec, None
    base = market.unmoved
    correlation, error = base.fitted(
        ("correlation", index.name, spec.factors), lambda: fit_to_swaptions(spec, index, base)
    )
    quotes = base.swaption_vols[index.name]
    if error > _POOR_FIT * quotes.vols.mean():
        warn(
            f"the fitted correlation misses a {index.name} swaption vol by {error / quotes.kind.point:.1f} vol points. "
            "The cap and swaption vols disagree: check them, or give the correlation."
        )
    return spec.model_copy(update={"correlation": correlation}), error


def spec_for(modelled: ModelTrade, market: Market) -> LmmSpec:
    return with_fitted_correlation(modelled.spec(market, "lmm"), modelled.vol_index, market)[0]


def warn_of_smile(modelled: ModelTrade, market: Market, vols: Floats) -> None:
    resets = modelled.leg.resets
    needed = [
        resets.successor if fallen else resets.index
        for fallen in np.unique(resets.fallen[modelled.leg.ref][~modelled.certain])
    ]
    if any(market.move) or not needed or not all(index and index.name in market.cap_vols for index in needed):
        return
    quotes = ForwardVols(modelled, market)
    if modelled.spec(market, "lmm").loadings and any(source.kind.normal for source in quotes.sources):
        return
    for strikes in modelled.strikes:
        quoted = quotes.at(strikes)
        at = int(np.nanargmax(np.abs(quoted - vols)))
        if abs(quoted[at] - vols[at]) > _SMILE_GAP * vols[at]:
            modelled.batch.warn(
                0,
                f"the LIBOR market model has no smile: it has a vol of {vols[at]:.3%} where the market has "
                f"{quoted[at]:.3%} "
                "at the strike. The method markov has one.",
            )
            return


def market_model(modelled: ModelTrade, market: Market) -> FittedMarketModel:
    calibrated = _calibrated(modelled, market, spec_for(modelled, market))
    warn_of_smile(modelled, market, calibrated.vols)
    return calibrated
