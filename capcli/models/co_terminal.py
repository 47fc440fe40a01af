"""A Bermudan swaption in Hull-White with a vol that depends on time (Gumbo's eq. 5.9).

Over the last payment's bond, each term of a swap is its value today times exp(−slope·x − slope²·Var x/2), for one
Gaussian martingale x. So the model is just x's standard deviation on each exercise date.
"""

from dataclasses import dataclass

import numpy as np

from capcli.arrays import Flags, Floats
from capcli.models.black import density
from capcli.models.boundary import where_positive
from capcli.models.exercise import Choice, Exercise, exercise_on
from capcli.models.grid import Grid
from capcli.models.special import ndtr
from capcli.models.tape import derived, held, is_traced, solved
from capcli.models.transition import driver_correlations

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

    def _held(self) -> "CoTerminals":
        return CoTerminals(held(self.floating), held(self.fixed), held(self.annuity), held(self.slopes), self.holds)

    @property
    def cheaper_sides(self) -> Floats:
        """For each European, +1 if the payer is out of the money and −1 if the receiver is. That is its time value."""
        return np.where(self.holds @ held(self.floating - self.fixed) < 0, 1.0, -1.0)

    def _split_at(self, stdevs: Floats, scores: Floats) -> tuple[Floats, Floats]:
        """Each European's time value and its derivative, from the score at which its swap is worth nothing.

        The value is stationary in that score, so an adjoint may hold it.
        """
        gains = (self.floating - self.fixed) * self.holds
        beyond = scores[:, None] + self.slopes * stdevs[:, None] * self.holds
        out = self.cheaper_sides[:, None]
        values = (out * gains * ndtr(-out * beyond)).sum(axis=1)
        return np.maximum(values, 0.0), -(gains * self.slopes * density(beyond)).sum(axis=1)

    def _splits(self, stdevs: Floats, scores: Floats) -> Floats:
        """Jamshidian's: the score at which each swap is worth nothing, searched for from `scores`."""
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
        return scores

    def _search(self, time_values: Floats) -> tuple[Floats, Floats, Flags]:
        """By Newton in logarithms: the standard deviations, their splits, and whether each gives its time value."""
        gains = (self.floating - self.fixed) * self.holds
        pace = np.maximum(np.abs(gains @ self.slopes), 1e-300)
        counts = time_values > 1e-30 * np.abs(gains).sum(axis=1)
        high = np.log(_LARGEST_LOAD / np.maximum(np.abs(self.slopes * self.holds).max(axis=1), 1e-300))
        low, scores = high - 40, np.zeros(len(pace))
        with np.errstate(all="ignore"):
            logs = np.clip(np.log((2.5 * time_values + np.abs(gains.sum(axis=1)) / 2) / pace), low, high)
            for _ in range(80):
                scores = self._splits(np.exp(logs), scores)
                values, slopes = self._split_at(np.exp(logs), scores)
                low, high = np.where(values < time_values, logs, low), np.where(values < time_values, high, logs)
                trial = logs + np.log(time_values / values) * values / (slopes * np.exp(logs))
                trial = np.where((trial >= low) & (trial <= high), trial, (low + high) / 2)
                logs, change = trial, np.abs(trial - logs)[counts].max(initial=0.0)
                if change < 1e-8:
                    break
        return np.where(counts, np.exp(logs), 0.0), scores, counts & (np.abs(values - time_values) < 1e-3 * time_values)

    def stdevs_for(self, time_values: Floats) -> Floats:
        """Those of x at which the `cheaper_sides` have these values. Where one would fall, it stays as it was."""
        stdevs, scores, fits = self._held()._search(held(time_values))
        if is_traced(time_values):
            values, slopes = self._split_at(stdevs, scores)
            stdevs = solved(stdevs, np.where(fits, values - time_values, 0.0), np.where(fits, held(slopes), 1.0))
        is_highest = held(stdevs) == np.maximum.accumulate(held(stdevs))
        return stdevs[np.maximum.accumulate(np.arange(len(stdevs)) * is_highest)]

    def bermudan(self, stdevs: Floats, side: float, *, explain: bool) -> Exercise:
        """Rolled back on a grid. `stdevs` must not fall, and `side` is +1 for a payer."""
        correlations, plain = driver_correlations(stdevs), self._held()
        narrowest = np.sqrt(1 - np.square(held(correlations)[correlations < 1]).max(initial=0.0))
        reach = np.abs(plain.slopes * self.holds * held(stdevs)[:, None]).max()
        step = next((step for step in _STEPS if narrowest >= 0.85 * step), _STEPS[-1])
        grid = Grid.reaching(8.0 + 2 * np.floor(reach / 2 + 0.5), step, 1)
        option, choices, gains = np.zeros(grid.mass.shape), [], side * (self.floating - self.fixed)
        for date in reversed(range(len(stdevs))):
            terms = np.flatnonzero(self.holds[date])
            gain, growths = _on_nodes(gains[terms], self.slopes[terms] * stdevs[date], grid.first.nodes)
            if date < len(correlations):
                option = grid.expect(option, correlations[date])
            advantage = gain - option
            option = option + where_positive(advantage, advantage)
            if explain:
                floating, annuity = (leg[terms] @ growths for leg in (plain.floating, plain.annuity))
                rate = floating / np.maximum(annuity, 1e-300)
                choices.append(Choice(date, held(gain), held(advantage), rate[:, None], annuity[:, None]))
        return exercise_on(grid, grid.mean(option), choices[::-1], held(correlations))


def _on_nodes(values: Floats, loads: Floats, nodes: Floats) -> tuple[Floats, Floats]:
    """The sum of some terms at each node, as a column; and what multiplies each term there."""
    plain, load = held(values), held(loads)
    growths = np.exp(-load[:, None] * (nodes + load[:, None] / 2))

    def pullback(by_sum: Floats) -> list[Floats]:
        by_values = growths @ by_sum[:, 0]
        return [by_values, -plain * (growths @ (nodes * by_sum[:, 0]) + load * by_values)]

    return derived((plain @ growths)[:, None], [values, loads], pullback), growths
