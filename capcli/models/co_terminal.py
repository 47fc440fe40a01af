"""A Bermudan swaption in Hull-White with a vol that depends on time (Gumbo's eq. 5.9).

Over the last payment's bond, each term of a swap is its value today times exp(−slope·x − slope²·Var x/2), for one
Gaussian martingale x. So the model is just x's standard deviation on each exercise date.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from capcli.arrays import Flags, Floats
from capcli.models.black import density
from capcli.models.exercise import Choice, Exercise, exercise_on
from capcli.models.grid import Grid, where_positive

_FAR, _STEPS = 37.0, (0.08, 0.064, 0.05, 0.04)
_LARGEST_LOAD = 12.0
"""The most that a term's logarithm may move for one standard deviation. No market comes near it."""


@dataclass(frozen=True)
class CoTerminals:
    """A payer's swaps that end together. Arrays are by term, and `holds` is exercise dates × terms."""

    floating: Floats
    fixed: Floats
    annuity: Floats
    slopes: Floats
    holds: Flags

    def _time_values(self, stdevs: Floats, scores: Floats) -> tuple[Floats, Floats, Floats]:
        """Each European's time value and its derivative, by Jamshidian's split; and the score at which it splits."""
        gains, loads = (self.floating - self.fixed) * self.holds, self.slopes * stdevs[:, None] * self.holds
        low, high = np.full(len(stdevs), -_FAR), np.full(len(stdevs), _FAR)
        for _ in range(80):
            terms = gains * np.exp(-loads * scores[:, None] - loads**2 / 2)
            total = terms.sum(axis=1)
            low, high = np.where(total < 0, scores, low), np.where(total < 0, high, scores)
            trial = scores + total / (terms * loads).sum(axis=1)
            trial = np.where((trial >= low) & (trial <= high), trial, (low + high) / 2)
            scores, change = trial, np.abs(trial - scores).max()
            if change < 1e-7:
                break
        out, beyond = np.where(gains.sum(axis=1) < 0, 1.0, -1.0)[:, None], scores[:, None] + loads
        values = (out * gains * ndtr(-out * beyond)).sum(axis=1)
        return np.maximum(values, 0.0), -(gains * self.slopes * density(beyond)).sum(axis=1), scores

    def stdevs_for(self, time_values: Floats) -> Floats:
        """Those of x at which the Europeans have these time values, each on its own: Newton in logarithms."""
        gains = (self.floating - self.fixed) * self.holds
        pace = np.maximum(np.abs(gains @ self.slopes), 1e-300)
        counts = time_values > 1e-30 * np.abs(gains).sum(axis=1)
        high = np.log(_LARGEST_LOAD / np.maximum(np.abs(self.slopes * self.holds).max(axis=1), 1e-300))
        low, scores = high - 40, np.zeros(len(pace))
        with np.errstate(all="ignore"):
            logs = np.clip(np.log((2.5 * time_values + np.abs(gains.sum(axis=1)) / 2) / pace), low, high)
            for _ in range(80):
                values, slopes, scores = self._time_values(np.exp(logs), scores)
                low, high = np.where(values < time_values, logs, low), np.where(values < time_values, high, logs)
                trial = logs + np.log(time_values / values) * values / (slopes * np.exp(logs))
                trial = np.where((trial >= low) & (trial <= high), trial, (low + high) / 2)
                logs, change = trial, np.abs(trial - logs)[counts].max(initial=0.0)
                if change < 1e-8:
                    break
        return np.where(counts, np.exp(logs), 0.0)

    def bermudan(self, stdevs: Floats, side: float, *, explain: bool) -> Exercise:
        """Rolled back on a grid. `stdevs` must not fall, and `side` is +1 for a payer."""
        correlations = np.divide(stdevs[:-1], stdevs[1:], out=np.zeros(len(stdevs) - 1), where=stdevs[1:] > 0)
        narrowest = np.sqrt(1 - np.square(correlations[correlations < 1]).max(initial=0.0))
        reach = np.abs(self.slopes * self.holds * stdevs[:, None]).max()
        step = next((step for step in _STEPS if narrowest >= 0.85 * step), _STEPS[-1])
        grid = Grid.reaching(8.0 + 2 * np.floor(reach / 2 + 0.5), step, 1)
        option, choices = np.zeros(grid.mass.shape), []
        legs = np.array([self.floating, self.fixed, self.annuity])
        for date in reversed(range(len(stdevs))):
            loads = (self.slopes * stdevs[date])[self.holds[date], None]
            moved = legs[:, self.holds[date]] @ np.exp(-loads * grid.first.nodes - loads**2 / 2)
            floating, fixed, annuity = moved[:, :, None]
            if date < len(correlations):
                option = grid.expect(option, float(correlations[date]))
            gain = side * (floating - fixed)
            advantage = gain - option
            option = option + where_positive(advantage, advantage)
            if explain:
                choices.append(Choice(date, gain, advantage, floating / np.maximum(annuity, 1e-300), annuity))
        return exercise_on(grid, grid.mean(option), choices[::-1], correlations)
