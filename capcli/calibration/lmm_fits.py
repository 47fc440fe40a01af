"""Fitting the LIBOR market model to swaptions: its correlation alone, or its loadings too (Pang's section 6)."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.lmm import FittedMarketModel, approximate_swaption, at_its_strike, calibrated
from capcli.calibration.loadings import shape_for
from capcli.calibration.quoted import QuotedSwaption, atm_swaptions, caplets_quoted
from capcli.dates.indices import Index
from capcli.legs.batch import Batch
from capcli.legs.features import StrikeReset, SwapRight
from capcli.legs.modelled import ModelTrade, model_trade
from capcli.legs.standard import spot_cap
from capcli.market.market import Market
from capcli.models.contracts import SwaptionContract
from capcli.models.lmm import MarketModel, rows_needed, step_loadings
from capcli.models.tilt import KNOTS, TURNED_FACTORS, Tilt
from capcli.notices import collecting, warn
from capcli.schema.models import SWAPTIONS, Correlation, LmmSpec

_POOR_FIT = 0.1
_VOL_ERROR, _CORRELATION_CHANGE, _LOG_VOL_CHANGE = 0.003, 0.05, 0.2
"""What count equally in the joint fit, each as a root mean square. The first is a share of the quoted vol."""


class SwaptionFit(NamedTuple):
    """The quoted swaptions that a model was fitted to, with their vols and the model's."""

    names: list[str]
    quoted: Floats
    repriced: Floats
    correlation_change: float | None = None
    """The furthest that the joint fit moved any correlation."""


class SettledModel(NamedTuple):
    """An `lmm` block with nothing left to fit but each trade's own caplets."""

    spec: LmmSpec
    tilt: Tilt | None = None
    fit: SwaptionFit | None = None


class _Swaptions:
    """Quoted swaptions, each laid out for the model."""

    def __init__(self, quotes: list[QuotedSwaption], market: Market) -> None:
        self.quotes, self.market = quotes, market
        self.modelled = [model_trade(quote.batch, market, simulated=True) for quote in quotes]
        self.vols = np.array([quote.values.vol[0] for quote in quotes])

    def repriced(self, spec: LmmSpec, tilt: Tilt | None = None) -> Floats:
        """The model's vols, of the quotes' kind."""
        models = (calibrated(one, self.market, spec, tilt).model for one in self.modelled)
        found = (
            approximate_swaption(one, self.market, model) for one, model in zip(self.modelled, models, strict=True)
        )
        return self.vols + [quote.vol_error(values.pv[0]) for quote, values in zip(self.quotes, found, strict=True)]

    def fit(self, spec: LmmSpec, tilt: Tilt | None = None, change: float | None = None) -> SettledModel:
        """The model, with its errors."""
        names = [quote.name for quote in self.quotes]
        return SettledModel(spec, tilt, SwaptionFit(names, self.vols, self.repriced(spec, tilt), change))


def _fit_correlation(spec: LmmSpec, index: Index, market: Market) -> SettledModel:
    from scipy.optimize import least_squares

    swaptions = _Swaptions(atm_swaptions(market, index, "the correlation"), market)
    point = market.swaption_vols[index.name].kind.point

    def trial(free: Floats) -> LmmSpec:
        correlation = Correlation.model_construct(decay=float(free[0]), long_term=float(free[1]))
        return spec.model_copy(update={"correlation": correlation})

    def errors(free: Floats) -> Floats:
        return np.append((swaptions.repriced(trial(free)) - swaptions.vols) / point, 1e-3 * (free - [0.1, 0.5]))

    fit = least_squares(errors, [0.1, 0.5], bounds=([0.0, 0.0], [5.0, 1.0]), xtol=1e-10, ftol=1e-10, diff_step=1e-5)
    return swaptions.fit(trial(fit.x))


class _OnOneGrid:
    """Every swaption's vol from the forwards of one long cap, up to a factor that hardly depends on the loadings."""

    def __init__(self, swaptions: _Swaptions, cap: ModelTrade, model: MarketModel) -> None:
        self.model, self.variances = model, model.variance_after(0)
        periods, times = cap.leg.periods, cap.structure.timeline.times
        start, end = periods.start[cap.leg.ref], periods.end[cap.leg.ref]
        start[0] = 0  # The first forward stands in for the period that fixes today.
        spans = np.array([(one.leg.periods.start[0], one.leg.periods.end[-1]) for one in swaptions.modelled])
        days = np.minimum(end, spans[:, 1:]) - np.maximum(start, spans[:, :1])
        self.weights = np.maximum(days, 0) * cap.structure.discount * model.level
        expiries = np.array([quote.values.root_time[0] ** 2 for quote in swaptions.quotes])
        self.shares = np.clip((expiries[:, None] - times[:-1]) / np.maximum(np.diff(times), 1e-12), 0.0, 1.0)

    def sizes(self, shape: Floats, by_step: Floats) -> Floats:
        """For stationary loadings that are multiplied step by step, and then scaled to the caplets."""
        loadings = step_loadings(self.model.structure, shape) * by_step[:, None, None]
        scaled = MarketModel(self.model.structure, self.model.shift, loadings).with_variances(self.variances).loadings
        return np.sqrt(np.maximum((np.square(self.weights @ scaled).sum(axis=2).T * self.shares).sum(axis=1), 1e-300))


def _correlations(loadings: Floats) -> Floats:
    unit = loadings / np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1e-300)
    return unit @ unit.T


def _fit_loadings(spec: LmmSpec, index: Index, market: Market) -> SettledModel:
    """The caplets stay exact. The penalty on the correlation steepens, so that it stays near even where caps and
    swaptions disagree.
    """
    from scipy.optimize import least_squares

    frequency = index.option_frequency
    last_day = market.static.today + round((caplets_quoted(market, index, frequency) + 1) * frequency.years * 365.25)
    swaptions = _Swaptions(atm_swaptions(market, index, "the market model", last_day), market)
    count = max(rows_needed(one.structure) for one in swaptions.modelled) + 1
    cap = model_trade(spot_cap(market, index, count), market, simulated=True)
    grid = _OnOneGrid(swaptions, cap, calibrated(cap, market, spec).model)
    shape, times = (
        shape_for(spec, index, frequency, rows_needed(cap.structure), market).loadings,
        cap.structure.timeline.times,
    )
    some = slice(None, None, -(-len(shape) // 20))
    given = _correlations(shape[some])
    factors = swaptions.repriced(spec) / grid.sizes(shape, np.ones(len(times) - 1)) / np.maximum(swaptions.vols, 1e-8)

    def errors(free: Floats) -> Floats:
        tilt = Tilt.of(free)
        tilted = tilt.of_shape(shape, frequency.years)
        moved = (_correlations(tilted[some]) - given).ravel() / _CORRELATION_CHANGE
        misses = (factors * grid.sizes(tilted, tilt.of_steps(times)) - 1) / _VOL_ERROR
        parts = (misses, moved * (1 + moved**2 / 4), free / _LOG_VOL_CHANGE)
        return np.concatenate([part / np.sqrt(len(part)) for part in parts])

    start = np.zeros(len(KNOTS) * (2 + TURNED_FACTORS))
    tilt = Tilt.of(least_squares(errors, start, jac="3-point", xtol=1e-11, ftol=1e-14, gtol=1e-10).x)
    change = np.abs(_correlations(tilt.of_shape(shape, frequency.years)) - _correlations(shape)).max()
    return swaptions.fit(spec, tilt, float(change))


def _settled(spec: LmmSpec, index: Index, market: Market) -> SettledModel:
    market = market.smooth(index)
    with collecting():
        found = _fit_correlation(spec, index, market) if spec.correlation.fit else SettledModel(spec)
        return _fit_loadings(found.spec, index, market) if spec.fit == SWAPTIONS else found


def settled_model(spec: LmmSpec, index: Index, market: Market) -> SettledModel:
    """The block with whatever it fits to swaptions. Theta holds that."""
    if not (spec.correlation.fit or spec.fit == SWAPTIONS):
        return SettledModel(spec)
    base = market.unmoved if market.move.days else market
    found = base.fitted(("swaption fit", index.name, repr(spec)), lambda: _settled(spec, index, base))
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
