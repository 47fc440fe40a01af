"""SABR smiles fitted to vols, many at once, and how a fit moves with what it was fitted to.

Arrays here have the smiles on their last axis. A smile's fit is the same whichever others it is fitted with.
"""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats
from capcli.models.black import VolKind
from capcli.models.sabr import LEAST, Expansion, Moneyness, Sabr

# Bounds on alpha (as a multiple of the at-the-money quote's), rho and nu. At a nu of zero, rho could not move.
_LOW, _HIGH = np.array([[0.05], [-0.999], [1e-4]]), np.array([[5.0], [0.999], [10.0]])
_START = np.array([[1.0], [0.0], [0.3]])
_LONGEST_STEP, _ITERATIONS = 0.25, 200
_AT_ONCE = 8192
"""So many vols stay in the processor's cache."""
_NUDGE = 1e-6
_SETTLED, _FLAT_NU = 1e-6, 1e-3
"""A fit has derivatives if it is this near its minimum, and nu is above this: a flat smile answers to a rise in a quote
otherwise than to a fall."""
_HELD_THROUGH = 0.1
"""Nor has it any if a move of so many vol points would free rho from its bound, as on level Black vols."""


class _Problem(NamedTuple):
    """Least squares in vol. Quotes count by the root of their vega, so that worthless wings do not steer the fit."""

    forward: Floats
    time: Floats
    scale: Floats
    """The alpha that gives about the vol at the money."""
    vols: Floats
    weights: Floats
    distance: Floats
    backbone: Floats
    correction: Floats

    @classmethod
    def of(cls, forward: Floats, time: Floats, strikes: Floats, vols: Floats, kind: VolKind, beta: float) -> "_Problem":
        vega = kind.sensitivities(forward, strikes, vols * np.sqrt(time)).vega
        weights = np.sqrt(np.maximum(vega / np.maximum(vega.max(axis=0), 1e-300), 1e-6))
        high, each = (strikes < forward).sum(axis=0).clip(1, len(vols) - 1), np.arange(len(forward))
        below, above = (high - 1, each), (high, each)
        along = np.clip((forward - strikes[below]) / (strikes[above] - strikes[below]), 0.0, 1.0)
        level = np.maximum(vols[below] + along * (vols[above] - vols[below]), LEAST)
        scale = level if kind.normal else level * (forward + kind.shift) ** (1 - beta)
        return cls(forward, time, scale, vols, weights / level, *Moneyness.of(forward, strikes, beta, kind))

    def products(self, free: Floats, kind: VolKind, beta: float) -> Floats:
        """4 × 4 × smiles: the sums of products of the misses' three slopes and, last, the misses."""
        smiles = Sabr(self.forward, self.time, self.scale * free[0], beta, free[1], free[2])
        found = Expansion(smiles, Moneyness(self.distance, self.backbone, self.correction), kind)
        by_alpha, by_rho, by_nu = found.slopes()
        terms = np.stack((by_alpha * self.scale, by_rho, by_nu, found.vol - self.vols), axis=1) * self.weights[:, None]
        return (terms[:, :, None] * terms[:, None]).sum(axis=0)


def _can_move(free: Floats, gradient: Floats) -> Flags:
    return ~(((free <= _LOW) & (gradient > 0)) | ((free >= _HIGH) & (gradient < 0)))


def _solve(system: Floats, sides: Floats) -> Floats:
    """For 3 × 3 × smiles, and 3 × any × smiles."""
    return np.linalg.solve(system.transpose(2, 0, 1), sides.transpose(2, 0, 1)).transpose(1, 2, 0)


def _least_squares(problem: _Problem, kind: VolKind, beta: float) -> Floats:
    """Levenberg-Marquardt within the bounds. A smile that has settled drops out."""
    left, unit = np.arange(len(problem.forward)), np.eye(3)[:, :, None]
    free, found, damping = _START.repeat(len(left), axis=1), np.empty((3, len(left))), np.full(len(left), 1e-3)
    products = problem.products(free, kind, beta)
    for _ in range(_ITERATIONS):
        normal, gradient = products[:3, :3], products[:3, 3]
        moves, size = _can_move(free, gradient), normal[0, 0] + normal[1, 1] + normal[2, 2]
        system = normal * (moves & moves[:, None]) + unit * (damping * size + 1e-18)
        step = _solve(system, -(gradient * moves)[:, None])[:, 0]
        trial = np.clip(free + step / np.maximum(np.abs(step).max(axis=0) / _LONGEST_STEP, 1.0), _LOW, _HIGH)
        tried = problem.products(trial, kind, beta)
        # The last steps change the sum by less than its rounding, and are taken on trust.
        better, going = tried[3, 3] <= products[3, 3] * (1 + 1e-12), ~(np.abs(trial - free).max(axis=0) < 1e-10)
        free, products = np.where(better, trial, free), np.where(better, tried, products)
        found[:, left], damping = free, np.clip(damping * np.where(better, 0.3, 5.0), 1e-14, 1e12)
        if not going.any():
            break
        if not going.all():
            problem = _Problem(*(part.compress(going, -1) for part in problem))
            left, free, products, damping = (part.compress(going, -1) for part in (left, free, products, damping))
    return found


def fit_sabr(forwards: Floats, times: Floats, strikes: Floats, vols: Floats, kind: VolKind, beta: float) -> Sabr:
    """A smile for each row of `vols`. The `strikes` are one row for all, or one for each."""
    beta, strikes = 0.0 if kind.normal else beta, np.broadcast_to(strikes, vols.shape)
    found, size = np.empty((3, len(vols))), max(_AT_ONCE // vols.shape[1], 1)
    for rows in (slice(first, first + size) for first in range(0, len(vols), size)):
        problem = _Problem.of(forwards[rows], times[rows], strikes[rows].T.copy(), vols[rows].T.copy(), kind, beta)
        found[:, rows] = _least_squares(problem, kind, beta)
        found[0, rows] *= problem.scale
    return Sabr(forwards, times, found[0], np.full(len(vols), beta), found[1], found[2])


def fit_slopes(smiles: Sabr, strikes: Floats, vols: Floats, kind: VolKind, moving: Flags) -> Floats:
    """Smiles × 3 × inputs: the derivatives of alpha, rho and nu to the forward, each vol and each `moving` strike.

    The gradient of the squares stays zero, so the parameters move by its change over their Hessian, in which the misses
    that are left count too. One that presses on its bound stays there. A fit that has no derivatives gives NaN.
    """
    times, beta, count = np.asarray(smiles.time), float(np.max(smiles.beta)), len(strikes)
    inputs = np.vstack((smiles.forward, vols.T, np.broadcast_to(strikes, vols.shape).T))

    def at(points: Floats) -> Floats:
        """The gradient and the scale, for points × (the free parameters and the inputs) × smiles."""
        free, (forward,), own, struck = np.split(np.hstack(list(points)), [3, 4, 4 + count])
        problem = _Problem.of(forward, np.tile(times, len(points)), struck, own, kind, beta)
        return np.vstack((problem.products(free, kind, beta)[:3, 3], problem.scale)).reshape(4, len(points), -1)

    scale = _Problem.of(inputs[0], times, inputs[1 + count :], vols.T, kind, beta).scale
    free = np.array([smiles.alpha / scale, smiles.rho, smiles.nu])
    point, nudged = np.vstack((free, inputs)), np.flatnonzero(np.append(np.ones(4 + count, bool), moving))
    sizes = _NUDGE * np.repeat([1.0, 0.01, 0.01 if kind.normal else 0.1, 0.01], [3, 1, count, count])
    steps = np.diag(sizes)[nudged, :, None]
    slopes = np.stack(
        [np.subtract(*at(np.array([point + step, point - step])).swapaxes(0, 1)) for step in steps], axis=1
    )
    slopes /= 2 * sizes[nudged, None]
    gradient = at(point[None])[:3, 0]
    # Alpha came back through its scale, and may have been rounded off its bound.
    moves = _can_move(free.round(12), gradient)
    hessian = np.where(moves & moves[:, None], slopes[:3, :3], np.eye(3)[:, :, None])
    is_minimum = np.linalg.eigvalsh(np.nan_to_num(hessian).transpose(2, 0, 1))[:, 0] > 0
    hessian = np.where(is_minimum, hessian, np.eye(3)[:, :, None])
    is_settled = np.abs(_solve(hessian, (gradient * moves)[:, None])).max(axis=(0, 1)) < _SETTLED
    change = -_solve(hessian, slopes[:3, 3:] * moves[:, None])
    eased = np.abs(slopes[1, 3:] + (slopes[1, :3, None] * change).sum(axis=0))[1 : 1 + count].max(axis=0)
    is_settled &= moves[1] | (np.abs(gradient[1]) > _HELD_THROUGH * kind.point * eased)
    change[0] = scale * change[0] + free[0] * slopes[3, 3:]
    return np.where(is_minimum & is_settled & (free[2] > _FLAT_NU), change, np.nan).transpose(2, 0, 1)
