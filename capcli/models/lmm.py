"""The LIBOR market model on a tenor structure: dX/X = drift + λ(t)·dW, for X = L + shift.

A compounded rate keeps moving through its own window, as in the forward market model of Lyashenko and Mercurio.
"""

from dataclasses import dataclass, replace

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.models.contracts import SwaptionContract
from capcli.models.structure import TenorStructure
from capcli.models.tape import Untraceable, derived, held, is_traced

_LEAST_SHAPE = 0.1
_STIFFNESS, _SHORT_END = 1e-3, 0.5
"""The weight of bends in the stationary vols, against misses of the caplets. Bends are taken against the logarithm of
the years left plus `_SHORT_END`, so an early hump costs little and a late one much."""


def _years_by_vol(times: Floats) -> Floats:
    """Caplets × whole periods left: how long each forward has each stationary vol."""
    count = np.arange(len(times))
    return np.tril(np.diff(times, prepend=0.0)[count[:, None] - count])


def caplet_scales(times: Floats, variances: Floats, vols: Floats) -> Floats:
    """Each caplet's vol over the one that these stationary vols give it."""
    return np.sqrt(variances / (_years_by_vol(times) @ np.square(vols)))


def stationary_vols(times: Floats, variances: Floats) -> tuple[Floats, Flags]:
    """Byun's eq. 4: the vol Λ_i of a forward with i whole periods left, and the caplets that these fit.

    Where the equation asks for less than a tenth of the caplet's own vol, or for a negative variance, that tenth is
    kept.
    """
    steps, squares, fits = np.diff(times, prepend=0.0), np.zeros(len(times)), np.zeros(len(times), bool)
    for k, variance in enumerate(held(variances)):
        needed = (variance - squares[:k][::-1] @ steps[1 : k + 1]) / steps[0]
        squares[k] = max(needed, _LEAST_SHAPE**2 * variance / times[k])
        fits[k] = squares[k] == needed

    def pullback(by_square: Floats) -> list[Floats]:
        """The squares solve a linear system: a caplet's own equation, or else its floor."""
        system = np.where(fits[:, None], _years_by_vol(times), np.eye(len(times)))
        return [np.linalg.solve(system.T, by_square) * np.where(fits, 1.0, _LEAST_SHAPE**2 / times)]

    return np.sqrt(derived(squares, [variances], pullback)), fits


def smooth_stationary_vols(times: Floats, variances: Floats) -> Floats:
    """Stationary vols that nearly fit the caplets, by least squares in logarithms with a penalty on their bends.

    Eq. 4 is a difference, which turns an error of 1% in the vol of the fortieth caplet into 80% of Λ².
    """
    if len(times) < 3:
        return stationary_vols(times, variances)[0]
    shares, count = _years_by_vol(times) / held(variances)[:, None], np.arange(len(times))
    period = (times[-1] - times[0]) / count[-1]
    gaps = np.diff(np.log((count + 0.5) * period + _SHORT_END))[:, None]
    bends = np.diff(np.diff(np.eye(len(times)), axis=0) / gaps, axis=0) / np.sqrt((gaps[1:] + gaps[:-1]) / 2)
    penalty = _STIFFNESS / period * bends.T @ bends
    logs = np.full(len(times), np.log(held(variances) / times).mean())
    for _ in range(200):
        parts = shares * np.exp(logs)
        ratios = parts.sum(axis=1)
        slopes, misses = parts / ratios[:, None], np.log(ratios)
        pull = slopes.T @ misses
        # Large misses add curvature that Gauss-Newton leaves out. Without it the steps would go round in circles.
        extra = np.diag(np.abs(pull) + 1e-12)
        step = np.linalg.solve(slopes.T @ slopes + penalty + extra, pull + penalty @ logs)
        logs = np.maximum(logs - step / max(np.abs(step).max(), 1.0), -200.0)
        if np.abs(step).max() < 1e-9:
            break
    if is_traced(variances) and not np.abs(step).max() < 1e-6:
        raise Untraceable("stationary vols that have not settled")

    def pullback(by_log: Floats) -> list[Floats]:
        """The gradient of the sum of squares stays zero, and a variance is in it only through its own miss."""
        hessian = slopes.T * (1 - misses) @ slopes + penalty + np.diag(pull + 1e-12)
        return [slopes @ np.linalg.solve(hessian, by_log) / held(variances)]

    return np.exp(derived(logs, [variances], pullback) / 2)


@dataclass(frozen=True, eq=False)
class MarketModel:
    structure: TenorStructure
    shift: Floats
    loadings: Floats
    """Steps × rates × factors: λ·√(the step's length)."""
    terminal: bool = False
    square_root: bool = False
    """If set, dX = drift + √X·λ·dW instead."""

    @property
    def level(self) -> Floats:
        return self.structure.forward + self.shift

    @property
    def offset(self) -> Floats:
        """X + offset is proportional to 1 + δL."""
        return 1 / self.structure.accrual - self.shift

    def variance_after(self, dates: Ints | int) -> Floats:
        """Each rate's variance from a date of the timeline on."""
        steps = np.square(self.loadings).sum(axis=2)
        return (steps * (np.arange(len(steps))[:, None] >= dates)).sum(axis=0)

    def with_variances(self, variances: Floats) -> "MarketModel":
        """Each forward scaled so that its total variance is as given."""
        own = self.variance_after(0)
        scale = np.sqrt(np.where(own > 0, variances / np.where(own > 0, own, 1.0), 0.0))
        return replace(self, loadings=self.loadings * scale[:, None])


def rows_needed(structure: TenorStructure) -> int:
    return max(int(structure.timeline.fixings_passed[structure.timeline.opens].max()), 1)


def step_loadings(structure: TenorStructure, shape: Floats) -> Floats:
    """A model's loadings from stationary ones (whole periods left × factors).

    While a vol decays, the rate's move is only partly that of the step's Brownian increment. The rest goes on one more
    factor, so that both its variance and its covariances are exact.
    """
    times, opens, closes, passed = structure.timeline
    steps = np.arange(len(times) - 1)[:, None]
    vectors = shape[np.maximum(passed[opens] - passed[:-1, None] - 1, 0)] * (steps < closes)[:, :, None]
    start, end = np.where(opens > 0, times[opens], structure.window[0]), times[closes]
    decaying = structure.decays & (steps >= opens) & (steps < closes)
    length = np.maximum(end - start, 1e-12)
    before, after = (np.where(decaying, (end - edge[:, None]) / length, 1.0) for edge in (times[:-1], times[1:]))
    loadings = vectors * ((before + after) / 2)[:, :, None]
    if decaying.any():
        own = np.sqrt(np.square(vectors).sum(axis=2)) * (before - after) / np.sqrt(12)
        loadings = np.concatenate((loadings, own[:, :, None]), axis=2)
    return loadings * np.sqrt(np.diff(times))[:, None, None]


def swap_rate_variance(model: MarketModel, swap: SwaptionContract) -> tuple[float, float]:
    """The variance of ln(S + shift) up to the first decision, and that shift.

    The swap rate's derivatives to the forwards are frozen at today's, as in Hull and White (2000).
    """
    structure = model.structure
    floating, annuity = swap.floating * structure.discount, swap.annuity * structure.discount
    rate = floating @ structure.forward / annuity.sum()
    later = np.cumsum((floating * structure.forward - rate * annuity)[::-1])[::-1]
    slopes = (floating - later * structure.accrual / (1 + structure.accrual * structure.forward)) / annuity.sum()
    # A skew goes as one over the level, so the mean of the shifts is weighted by that.
    weights = np.abs(floating) / model.level
    shift = np.sum(model.shift * weights) / weights.sum() * floating.sum() / annuity.sum()
    moves = (slopes * model.level) @ model.loadings[: swap.decisions[0]]
    return np.square(moves).sum() / (rate + shift) ** 2, shift
