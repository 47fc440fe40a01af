"""Fitting the LIBOR market model to swaptions: its correlation alone, or its loadings too (Pang's section 6)."""

import hashlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.lmm import approximate_swaption, calibrated
from capcli.calibration.loadings import shape_for
from capcli.calibration.quoted import QuotedSwaption, atm_swaptions, caplets_quoted
from capcli.dates.indices import Index
from capcli.legs.modelled import ModelTrade, model_trade
from capcli.legs.standard import spot_cap
from capcli.market.market import Market
from capcli.market.traced import TracedMarket
from capcli.models.fit_slopes import following_fit
from capcli.models.lmm import MarketModel, rows_needed, step_loadings
from capcli.models.tape import derived, slopes_of, variable
from capcli.models.tilt import KNOTS, TURNED_FACTORS, Tilt, unit_rows
from capcli.notices import collecting
from capcli.schema.models import SWAPTIONS, Correlation, LmmSpec
from capcli.sharing import once

_USUAL_CORRELATION, _CORRELATIONS = np.array([0.1, 0.5]), np.array([[0.0, 5.0], [0.0, 1.0]])
"""Where the decay and the long-term correlation start, and their bounds."""
_STEP = 1e-4
"""Of the differences that tell how a fit follows the market."""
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
        self.vols = np.stack([quote.values.vol[0] for quote in quotes])

    def repriced(self, spec: LmmSpec, tilt: Tilt | None = None) -> Floats:
        """The model's vols, of the quotes' kind."""
        models = (calibrated(one, self.market, spec, tilt).model for one in self.modelled)
        found = (
            approximate_swaption(one, self.market, model) for one, model in zip(self.modelled, models, strict=True)
        )
        return self.vols + np.stack(
            [one.vol_error(values.pv[0]) for one, values in zip(self.quotes, found, strict=True)]
        )

    def fit(self, spec: LmmSpec, tilt: Tilt | None = None, change: float | None = None) -> SettledModel:
        """The model, with its errors."""
        names = [quote.name for quote in self.quotes]
        return SettledModel(spec, tilt, SwaptionFit(names, self.vols, self.repriced(spec, tilt), change))


def _least_squares(errors: Callable[[Floats], Floats], start: Floats, **options: Any) -> Floats:
    """Solved once among all the trades and workers of a run. Its errors at two points tell one problem from another."""
    from scipy.optimize import least_squares

    seen = [errors(start), errors(start + 0.01 * np.sqrt(np.arange(1, len(start) + 1)))]
    key = "fit-" + hashlib.sha256(np.concatenate(seen).tobytes()).hexdigest()
    return np.frombuffer(once([key], [start], lambda _: [least_squares(errors, start, **options).x.tobytes()])[0])


class _CorrelationFit:
    """Its free numbers are the decay and the long-term correlation."""

    def __init__(self, spec: LmmSpec, index: Index, market: Market) -> None:
        self.spec, self.swaptions = spec, _Swaptions(atm_swaptions(market, index, "the correlation"), market)
        self.point = market.swaption_vols[index.name].kind.point

    def trial(self, free: Iterable[float]) -> LmmSpec:
        decay, long_term = free
        return self.spec.model_copy(
            update={"correlation": Correlation.model_construct(decay=decay, long_term=long_term)}
        )

    def errors(self, free: Floats) -> Floats:
        misses = (self.swaptions.repriced(self.trial(free)) - self.swaptions.vols) / self.point
        return np.concatenate((misses, 1e-3 * (free - _USUAL_CORRELATION)))

    def solved(self) -> SettledModel:
        options = {"bounds": _CORRELATIONS.T, "xtol": 1e-10, "ftol": 1e-10, "diff_step": 1e-5}
        return self.swaptions.fit(self.trial(_least_squares(self.errors, _USUAL_CORRELATION, **options).tolist()))

    def following(self, found: Correlation) -> LmmSpec:
        """On a traced market, from what was `found` on the plain one."""
        free = np.array([found.decay, found.long_term])
        return self.trial(following_fit(free, self.errors, np.full(2, _STEP), _CORRELATIONS))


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
    return (unit := unit_rows(loadings)) @ unit.T


class _LoadingsFit:
    """Its free numbers are a `Tilt`. The caplets stay exact. The penalty on the correlation steepens, so that it stays
    near even where caps and swaptions disagree.
    """

    def __init__(self, spec: LmmSpec, index: Index, market: Market) -> None:
        frequency, self.spec, self.years = index.option_frequency, spec, index.option_frequency.years
        last_day = market.static.today + round((caplets_quoted(market, index, frequency) + 1) * self.years * 365.25)
        self.swaptions = swaptions = _Swaptions(atm_swaptions(market, index, "the market model", last_day), market)
        count = max(rows_needed(one.structure) for one in swaptions.modelled) + 1
        cap = model_trade(spot_cap(market, index, count), market, simulated=True)
        self.grid, self.times = (
            _OnOneGrid(swaptions, cap, calibrated(cap, market, spec).model),
            cap.structure.timeline.times,
        )
        self.shape = shape_for(spec, index, frequency, rows_needed(cap.structure), market).loadings
        self.some = slice(None, None, -(-len(self.shape) // 20))
        self.given = _correlations(self.shape[self.some])
        sizes = self.grid.sizes(self.shape, np.ones(len(self.times) - 1))
        self.factors = swaptions.repriced(spec) / sizes / np.maximum(swaptions.vols, 1e-8)

    def errors(self, free: Floats) -> Floats:
        tilt = Tilt.of(free)
        tilted = tilt.of_shape(self.shape, self.years)
        moved = (_correlations(tilted[self.some]) - self.given).ravel() / _CORRELATION_CHANGE
        misses = (self.factors * self.grid.sizes(tilted, tilt.of_steps(self.times)) - 1) / _VOL_ERROR
        parts = (misses, moved * (1 + moved**2 / 4), free / _LOG_VOL_CHANGE)
        return np.concatenate([part / np.sqrt(len(part)) for part in parts])

    def solved(self) -> SettledModel:
        start = np.zeros(len(KNOTS) * (2 + TURNED_FACTORS))
        tilt = Tilt.of(_least_squares(self.errors, start, jac="3-point", xtol=1e-11, ftol=1e-14, gtol=1e-10))
        change = np.abs(_correlations(tilt.of_shape(self.shape, self.years)) - _correlations(self.shape)).max()
        return self.swaptions.fit(self.spec, tilt, float(change))

    def following(self, found: Tilt, plain: "_LoadingsFit", steps: Floats) -> Tilt:
        """On a market that is traced to these `steps`, from what was `found` on the `plain` one.

        The gradient of the sum of squares stays zero. Only its change along one direction counts for a trade: that of
        the trade's own slopes, over the Hessian.
        """
        free = np.column_stack(found).ravel()

        def gradient(at: Floats) -> Floats:
            return slopes_of(np.square(plain.errors(moving := variable(at))).sum(), [moving])[0]

        moves = _STEP * np.eye(len(free))
        hessian = np.array([gradient(free + move) - gradient(free - move) for move in moves]) / (2 * _STEP)

        def pullback(by_free: Floats) -> list[Floats]:
            direction = np.linalg.solve(hessian, by_free)
            size = _STEP / max(np.abs(direction).max(), 1e-300)
            up, down = (np.square(self.errors(free + side * direction)).sum() for side in (size, -size))
            return slopes_of((down - up) / (2 * size), [steps])

        return Tilt.of(derived(free, [steps], pullback))


def fitted_to_swaptions(spec: LmmSpec, index: Index, market: Market) -> SettledModel:
    """The block, with what it leaves to the swaptions found once for this market."""

    def fit() -> SettledModel:
        smooth = market.smooth(index)
        with collecting():
            if isinstance(smooth, TracedMarket):
                return _following(spec, index, smooth)
            found = _CorrelationFit(spec, index, smooth).solved() if spec.correlation.fit else SettledModel(spec)
            return _LoadingsFit(found.spec, index, smooth).solved() if spec.fit == SWAPTIONS else found

    return market.fitted(("swaption fit", index.name, repr(spec)), fit)


def _following(spec: LmmSpec, index: Index, market: TracedMarket) -> SettledModel:
    """The plain market's fit, traced so that it stays the best one."""
    assert market.near
    plain = fitted_to_swaptions(spec, index, market.near)
    if spec.correlation.fit:
        spec = _CorrelationFit(spec, index, market).following(plain.spec.correlation)
    if plain.tilt is None:
        return SettledModel(spec)
    on_plain = _LoadingsFit(plain.spec, index, market.near.smooth(index))
    return SettledModel(spec, _LoadingsFit(spec, index, market).following(plain.tilt, on_plain, market.steps))
