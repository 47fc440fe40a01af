"""Fitting quantile functions to option prices, many at once. Each array has a row for each smile.

ln(L + shift) = c + ∫exp(s) over the normal score, with s linear between knots and c set by the forward. No sum runs
across rows, so a smile's fit is the same to the last bit whichever others it is fitted with.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.models.black import density
from capcli.models.interpolation import bracket

KNOTS, SCORES = np.linspace(-5, 5, 101), np.linspace(-8, 12, 1001)
_SMOOTHING, _ANCHORING = 3e-4, 1e-4
"""The penalties on the steps of `s`, and on its size."""
_LEAST, _MOST = -30.0, 5.0
_MOST_STEPS, _MOST_DAMPING = 200, 1e4


def _tails(by_score: Floats) -> Floats:
    """Smiles × 2 × places between the scores: the sum below each, and the sum above it."""
    sums = np.empty((len(by_score), 2, len(SCORES) + 1))
    sums[:, 0, 0] = sums[:, 1, -1] = 0.0
    np.add.accumulate(by_score, axis=1, out=sums[:, 0, 1:])
    np.add.accumulate(by_score[:, ::-1], axis=1, out=sums[:, 1, -2::-1])
    return sums


class _Grid:
    """The scores, the cells between them, and how `s` spreads from the knots over those cells."""

    def __init__(self) -> None:
        self.mass = density(SCORES) / density(SCORES).sum()
        self.log_mass, self.tail_mass = np.log(self.mass), _tails(self.mass[None])[0]
        self.middles = (SCORES[1:] + SCORES[:-1]) / 2
        self.spread = bracket(KNOTS, self.middles).matrix(len(KNOTS))
        """Cells × knots. A cell reads one even knot and one odd one."""
        self.by_parity = np.array([self.spread[:, parity::2].sum(axis=1) for parity in (0, 1)])
        self.offset = np.arange(len(KNOTS)) % 2 * len(SCORES)
        self.first = self.offset + (self.spread > 0).argmax(axis=0)
        self.end = self.first + (self.spread > 0).sum(axis=0)
        """Where each knot's cells begin and end among the `running_sums`."""
        self.stops = np.clip(self.offset + np.arange(-1, len(SCORES))[:, None], self.first, self.end)
        """For each count of scores below a strike, where each knot's cells below that strike end."""
        unit = np.eye(len(KNOTS))
        penalties = np.vstack((_SMOOTHING * np.diff(unit, axis=0), _ANCHORING * unit))
        self.penalty = penalties.T @ penalties
        self.stiffness, self.modes = np.linalg.eigh(self.penalty)
        """The penalty on `s` is the sum of `stiffness` times the squares of `s @ modes`."""

    def running_sums(self, by_cell: Floats) -> Floats:
        """Of what the cells give to the even knots, and then of what they give to the odd ones."""
        sums = np.empty((len(by_cell), 2, len(SCORES)))
        sums[:, :, 0] = 0.0
        np.add.accumulate(self.by_parity * by_cell[:, None], axis=2, out=sums[:, :, 1:])
        return sums.reshape(len(sums), -1)


score_grid = cache(_Grid)


class Targets(NamedTuple):
    """The options to fit: smiles × quotes, or one column for the first two. Rates include the shift."""

    level: Floats
    """The forward."""
    slope: Floats
    """That of the flat smile, from which `s` is measured."""
    strikes: Floats
    calls: Ints
    """1 for a call, and 0 for a put."""
    prices: Floats
    scale: Floats
    """What an error in price is multiplied by."""

    @classmethod
    def joined(cls, parts: Sequence["Targets"]) -> "Targets":
        """Smiles with the same number of quotes, together."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Any) -> "Targets":
        return Targets(*(part[rows] for part in self))


def _log_levels(targets: Targets, s: Floats) -> tuple[Floats, Floats]:
    """ln(L + shift) at the scores, but for a constant, and its rise over each cell."""
    grid, logs = score_grid(), np.zeros((len(s), len(SCORES)))
    held = np.minimum(np.maximum(s, _LEAST), _MOST) + np.log(targets.slope * (SCORES[1] - SCORES[0]))
    rises = np.exp([np.interp(grid.middles, KNOTS, row) for row in held])
    np.add.accumulate(rises, axis=1, out=logs[:, 1:])
    logs -= (logs + grid.log_mass).max(axis=1, keepdims=True)
    return logs, rises


def free_knots(s: Floats) -> Flags:
    """Those of `s` that lie within its bounds."""
    return (s > _LEAST) & (s < _MOST)


def log_adjoint(s: Floats, logs: Floats, by_logs: Floats) -> tuple[Floats, float]:
    """For one smile, the derivatives to `s` and to the logarithm of its slope, from those to its `logs`.

    A cell's rise lifts the levels above it, and all fall back to keep the forward.
    """
    weights = score_grid().mass * np.exp(logs)
    by_cell = np.diff(logs) * np.cumsum((by_logs - by_logs.sum() * weights / weights.sum())[::-1])[-2::-1]
    return by_cell @ score_grid().spread * free_knots(s), by_cell.sum()


class Trial:
    """The prices and errors at one `s`. A sum over scores misses a little at a kink, which is added back."""

    def __init__(self, targets: Targets, s: Floats) -> None:
        grid, self.targets, rows = score_grid(), targets, np.arange(len(s))[:, None]
        self._logs, self._rises = _log_levels(targets, s)
        levels = np.exp(self._logs)
        self._tails = _tails(grid.mass * levels)
        self._unit = targets.level / self._tails[:, 0, -1:]
        """What the levels and their tails are multiplied by, to give the forward."""
        struck = targets.strikes / self._unit
        self._cut = np.array([row.searchsorted(own) for row, own in zip(levels, struck, strict=True)])
        low = np.minimum(np.maximum(self._cut, 1), len(SCORES) - 1) - 1
        below, above = levels[rows, low], levels[rows, low + 1]
        place = np.minimum(np.maximum((struck - below) / np.maximum(above - below, 1e-300), 0.0), 1.0)
        at_kink = (grid.mass[low] * (1 - place) + grid.mass[low + 1] * place) * ((place > 0) & (place < 1))
        bend, signs = (place * place - place + 1 / 6) / 2, 2 * targets.calls - 1
        paid = signs * self._tails[rows, targets.calls, self._cut]
        gains = np.maximum(paid - signs * struck * grid.tail_mass[targets.calls, self._cut], 0.0)
        self.prices = (gains + at_kink * bend * (above - below)) * self._unit
        self.errors = (self.prices - targets.prices) * targets.scale
        self._low, self._by_above = low, at_kink * ((0.5 - place) * place + bend) * above
        self._by_all = paid + at_kink * ((0.5 - place) * (1 - place) - bend) * below + self._by_above
        """The prices' derivatives to the log of the level just above the strike, and to those of all levels."""

    @property
    def logs(self) -> Floats:
        """ln(L + shift) at the scores."""
        return self._logs + np.log(self._unit)

    def errors_since(self, start: "Trial") -> Floats:
        """The change in the errors from a trial close by, with no jump.

        What is added back at a kink jumps a little when a strike passes a score. A fit can come to rest just there.
        """
        jumps = np.cumsum(score_grid().mass[1:-1] * np.diff(np.exp(self._logs), 2), axis=1) / 12
        now, then = (np.take_along_axis(np.pad(jumps, ((0, 0), (1, 0))), one._low, axis=1) for one in (self, start))
        return self.errors - start.errors - (now - then) * self._unit * self.targets.scale

    @property
    def deltas(self) -> Floats:
        """The prices' derivatives to the forward, with `s` held."""
        return self._by_all * self._unit / self.targets.level

    def slopes(self, rows: Any = slice(None)) -> Floats:
        """The errors' derivatives to `s`, for these smiles: smiles × quotes × knots.

        A cell's rise lifts the levels above it, and all fall back to keep the forward. So a price answers to a cell
        below its strike in proportion to the tail below that cell, and to one above in proportion to the tail above.
        """
        grid, targets, rises, low = score_grid(), self.targets.take(rows), self._rises[rows], self._low[rows]
        scale, each = targets.scale * self._unit[rows], np.arange(len(rises))[:, None]
        share = self.deltas[rows]
        slopes = grid.spread[low]
        slopes *= (scale * self._by_above[rows] * rises[each, low])[:, :, None]
        stops = grid.stops[self._cut[rows]]
        stops += 2 * len(SCORES) * each[:, :, None]
        for side, edge, weight in ((0, grid.first, 1 - targets.calls + share), (1, grid.end, share - targets.calls)):
            sums = grid.running_sums(self._tails[rows, side, 1:-1] * rises)
            part = sums.take(stops)
            part -= sums[:, None, edge]
            part *= (scale * weight)[:, :, None]
            slopes += part
        return slopes


def in_modes(slopes: Floats) -> Floats:
    """Derivatives to `s`, as `step` takes them: to the shapes of `s` in which the penalties are diagonal."""
    return slopes @ score_grid().modes


def step(slopes: Floats, errors: Floats, s: Floats, damping: Floats) -> Floats:
    """What damped Gauss-Newton takes off `s`. By Woodbury's identity it solves one equation for each quote."""
    grid = score_grid()
    give = 1 / (grid.stiffness + damping[:, None, None])
    pull, eased = give * grid.stiffness * (s[:, None] @ grid.modes), slopes * give
    system = eased @ slopes.swapaxes(1, 2) + np.eye(errors.shape[1])
    weights = np.linalg.solve(system, errors[:, :, None] - slopes @ pull.swapaxes(1, 2))
    return ((pull + weights.swapaxes(1, 2) @ eased) @ grid.modes.T)[:, 0]


def _cost(errors: Floats, s: Floats) -> Floats:
    penalty = _SMOOTHING**2 * np.square(s[:, 1:] - s[:, :-1]).sum(axis=1) + _ANCHORING**2 * np.square(s).sum(axis=1)
    return np.square(errors).sum(axis=1) + penalty


def fit(targets: Targets) -> Floats:
    """`s` by Levenberg-Marquardt from the flat smile. In each round, every unfinished smile tries one step."""
    count = len(targets.level)
    found, left, s = np.empty((count, len(KNOTS))), np.arange(count), np.zeros((count, len(KNOTS)))
    trial, damping, steps = Trial(targets, s), np.full(count, 1e-4), np.zeros(count, int)
    errors, cost, slopes = trial.errors, _cost(trial.errors, s), in_modes(trial.slopes())
    while len(left):
        tried = s - step(slopes, errors, s, damping)
        trial = Trial(targets, tried)
        tried_cost = _cost(trial.errors, tried)
        gain = cost - tried_cost
        better = gain > 0
        s[better], errors[better], cost[better] = tried[better], trial.errors[better], tried_cost[better]
        damping, steps = np.where(better, np.maximum(damping / 5, 1e-12), damping * 5), steps + better
        done = (better & (gain < 1e-7 * cost + 1e-18)) | (steps == _MOST_STEPS) | (damping >= _MOST_DAMPING)
        if (moved := better & ~done).any():
            slopes[moved] = in_modes(trial.slopes(moved))
        if done.any():
            found[left[done]], targets = s[done], targets.take(~done)
            left, s, errors, cost, slopes, damping, steps = (
                part[~done] for part in (left, s, errors, cost, slopes, damping, steps)
            )
    return found
