"""Backwards along a block of paths (Giles and Glasserman, 2006): from what a payoff reads of the rates and deflators
to the market model's inputs.
"""

import numpy as np

from capcli.arrays import Floats, Numbers
from capcli.models.evolution import Step, evolve, steps_of
from capcli.models.lmm import MarketModel
from capcli.models.lmm_slopes import Slopes, Worth


class Paths:
    """A block of paths, with all that the way back needs. One is used over and over, as fresh memory is slow."""

    def __init__(self, model: MarketModel, steps: int, paths: int) -> None:
        self.model = model
        self.levels = np.empty((steps + 1, len(model.shift), paths))
        """The shifted forwards: dates × rates × paths."""
        self.predicted = np.empty((steps, len(model.shift), paths))
        """The same after each step's predictor, for the rates that it moves."""

    def run(self, normals: Floats) -> None:
        self.normals = normals
        for date, x in enumerate(evolve(self.model, normals, self.predicted)):
            self.levels[date] = x


class Backward:
    """Carries a value's slopes from the last date to today, and adds their sums over the paths to `slopes`.

    A payoff says what it reads, latest date and period first, and ends with `back_to(0)` and `finish`.
    """

    def __init__(self, paths: Paths, slopes: Slopes) -> None:
        self.paths, self.model, self.slopes, self.date = paths, paths.model, slopes, len(paths.predicted)
        self.offset, self.steps = paths.model.offset[:, None], steps_of(paths.model)
        self.by_log, self.by_drag = np.zeros((2, *paths.levels.shape[1:]))
        """By rate and path: the slopes to ln X on this date, and to the drag that the next step starts from."""
        self.owed, self.owing = np.zeros(paths.levels.shape[2]), len(self.offset)
        """The slope to the logarithm of the spot numeraire's inverse, which the first `owing` rates have yet to get."""

    @property
    def x(self) -> Floats:
        """The shifted forwards on the date that has been reached."""
        return self.paths.levels[self.date]

    def add_level(self, at: int | slice, slope: Numbers) -> None:
        """By path, for a shifted forward."""
        self.by_log[at] += slope * self.x[at]

    def add_rate(self, at: int | slice, slope: Floats) -> None:
        """By path, for a forward."""
        self.add_level(at, slope)
        self.slopes.shift[at] -= slope.sum(axis=-1)

    def add_worth(self, at: int, worth: Worth, weights: Floats) -> Floats:
        """For period `at`'s worth on this date, with the variance that is left. Gives the slopes to its strike."""
        by_strike = weights * worth.option.strike
        self.add_level(at, weights * worth.option.level)
        self.slopes.shift[at] += by_strike.sum()
        self.slopes.add_variance(self.model, at, slice(self.date, None), weights @ worth.option.variance)
        worth.add_timing(self.slopes, at, weights)
        return by_strike

    def add_growth(self, part: slice, by_log: Floats) -> None:
        """For the logarithms of (1 + δL)/(1 + δF), where F is today's forward."""
        self.add_rate(part, by_log / (self.x[part] + self.offset[part]))
        self.slopes.forward[part] -= by_log.sum(axis=-1) / (self.model.level + self.model.offset)[part]

    def _settle(self, first: int) -> None:
        """Rates that have fixed stay as they are, so each takes its share of all later deflators at once."""
        if first < self.owing and not self.model.terminal:
            self.add_growth(slice(first, self.owing), -self.owed)
            self.owing = first

    def add_deflators(self, at: int, by_log: Floats) -> None:
        """For the logarithms of the deflators of some periods from `at` on: periods × paths."""
        end, structure = at + len(by_log), self.model.structure
        self.slopes.discount[at:end] += by_log.sum(axis=1) / structure.discount[at:end]
        if self.model.terminal:  # Each is the discount factor times the growth of all later rates.
            earlier = np.cumsum(by_log, axis=0)
            self.add_growth(slice(at + 1, end), earlier[:-1])
            self.add_growth(slice(end, None), earlier[-1])
            return
        # Each is the discount factor over the growth of the rates up to its own.
        later = np.cumsum(by_log[::-1], axis=0)[::-1]
        self._settle(min(int(np.searchsorted(structure.timeline.closes, self.date, side="right")), at))
        self.add_growth(slice(at, end), -later)
        if self.owing < at:
            self.add_growth(slice(self.owing, at), -later[0])
        self.owed += later[0]

    def _drag(self, number: int, alive: int) -> Floats:
        """X/(X + offset) after a step's predictor, or today before the first."""
        x = self.paths.predicted[number, alive:] if number >= 0 else self.paths.levels[0, alive:]
        total = x + self.offset[alive:]
        return np.divide(x, total, out=total)

    def _undo(self, number: int, step: Step, drag: Floats, before: Floats) -> None:
        """The predictor adds D·before + λ·Z − |λ|²/2 to ln X, and the corrector D·(drag − before)/2."""
        alive, slopes = step.alive, self.slopes
        by_log, by_drag, offset = self.by_log[alive:], self.by_drag[alive:], self.offset[alive:]

        # The corrector.
        pushed = step.half_drift.T @ by_log
        by_drift = by_log @ (drag - before).T / 2

        # The drag falls by drag²/X for a unit of offset, and rises by the offset times that for a unit of ln X.
        by_drag += pushed
        by_drag *= drag
        by_drag *= drag
        by_drag /= self.paths.predicted[number, alive:]
        slopes.shift[alive:] += by_drag.sum(axis=1)
        by_drag *= offset
        by_log += by_drag

        # The predictor.
        np.subtract(np.matmul(2 * step.half_drift.T, by_log, out=by_drag), pushed, out=by_drag)
        by_drift += by_log @ before.T
        by_loadings = by_log @ self.paths.normals[number].T - by_log.sum(axis=1)[:, None] * step.loadings

        # D is a triangle of the covariance λ·λ′.
        by_covariance = -np.triu(by_drift, 1) if self.model.terminal else np.tril(by_drift)
        slopes.loadings[number, alive:] += by_loadings + (by_covariance + by_covariance.T) @ step.loadings

    def back_to(self, date: int) -> None:
        """Undo the steps after this date."""
        while self.date > date:
            number, step = self.date - 1, self.steps(self.date - 1)
            self._settle(step.alive)
            self._undo(number, step, self._drag(number, step.alive), self._drag(number - 1, step.alive))
            self.date = number

    def finish(self) -> None:
        """Back to today, where every path starts from the same levels and the same drag."""
        self.back_to(0)
        self._settle(0)
        level, offset = self.model.level, self.model.offset
        by_drag = self.by_drag.sum(axis=1) / (level + offset) ** 2
        self.slopes.add_level(slice(None), self.by_log.sum(axis=1) / level + by_drag * offset)
        self.slopes.shift += by_drag * level
