"""A rate's distribution from its quoted smile, free of arbitrage by construction.

The quantile function is fitted: ln(L + shift) = c + ∫exp(s) over the normal score, with s piecewise linear and c set by
the forward. Any s gives a rising quantile, and so a true distribution with the right mean. (Interpolating vols and
forcing the distribution to rise misses real caps by several percent.)
"""

from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from capcli.arrays import Flags, Floats
from capcli.models.black import VolKind, density
from capcli.models.interpolation import bracket

_KNOTS, _SCORES = np.linspace(-5, 5, 101), np.linspace(-8, 12, 1001)
_SMOOTHING, _ANCHORING = 3e-4, 1e-4
_VEGA_FLOOR = 1e-3
"""A quote with less than this share of the at-the-money vega is worth nothing."""
_NORMAL_SHIFT = 1.0


@cache
def _grid() -> tuple[Floats, Floats, Floats]:
    """The scores' probabilities, s at the middle of each cell from the knots, and the penalties on s."""
    mass = density(_SCORES)
    penalties = np.vstack((_SMOOTHING * np.diff(np.eye(len(_KNOTS)), axis=0), _ANCHORING * np.eye(len(_KNOTS))))
    return mass / mass.sum(), bracket(_KNOTS, (_SCORES[1:] + _SCORES[:-1]) / 2).matrix(len(_KNOTS)), penalties


@dataclass(frozen=True)
class Quotes:
    """One expiry's smile. `weights` say how much each quote counts in the fit."""

    kind: VolKind
    forward: float
    strikes: tuple[float, ...]
    stdevs: tuple[float, ...]
    weights: tuple[float, ...]

    @property
    def shift(self) -> float:
        return _NORMAL_SHIFT if self.kind.normal else self.kind.shift

    def arbitrage(self) -> Flags:
        """The quotes at the middle of a negative butterfly, or at the far end of a spread that is worth too much."""
        strikes, found = np.array(self.strikes), np.zeros(len(self.strikes), bool)
        slopes = np.diff(self.kind.value(self.forward, strikes, np.array(self.stdevs))) / np.diff(strikes)
        found[1:-1] = np.diff(slopes) < -1e-7
        found[1:] |= slopes > 1e-7
        found[:-1] |= slopes < -1 - 1e-7
        return found


class _Problem:
    """The errors of the out-of-the-money prices, over vega, and the penalties.

    `s` is measured from the flat smile's.
    """

    def __init__(self, quotes: Quotes) -> None:
        self.quotes, self.level = quotes, quotes.forward + quotes.shift
        strikes, stdevs = np.array(quotes.strikes), np.array(quotes.stdevs)
        self.strikes, self.signs = strikes + quotes.shift, np.where(strikes > quotes.forward, 1.0, -1.0)
        central = float(np.interp(quotes.forward, strikes, stdevs))
        self.slope = max(central / self.level if quotes.kind.normal else central, 1e-10)
        quoted = quotes.kind.sensitivities(quotes.forward, strikes, stdevs, self.signs)
        floor = _VEGA_FLOOR * float(quotes.kind.sensitivities(quotes.forward, quotes.forward, central).vega)
        self.targets, self.counts = quoted.value, quoted.vega > floor
        # Errors are in units of a 20% vol's standard deviation, so that the penalties weigh the same for any shift.
        self.scale = np.array(quotes.weights) / np.maximum(quoted.vega, floor) * 0.2 / max(central, 1e-10)

    def log_levels(self, s: Floats) -> tuple[Floats, Floats]:
        """ln(L + shift) at the scores, and its rise over each cell."""
        mass, spread, _ = _grid()
        rises = self.slope * (_SCORES[1] - _SCORES[0]) * np.exp(spread @ np.clip(s, -30, 5))
        logs = np.concatenate(([0.0], np.cumsum(rises)))
        top = (logs + np.log(mass)).max()
        return logs - top - np.log(mass @ np.exp(logs - top) / self.level), rises

    def prices(self, levels: Floats) -> tuple[Floats, Floats]:
        """With each score's share in each payoff. A sum over nodes misses a little at a kink, which is added back."""
        mass, gains = _grid()[0], self.signs[:, None] * (levels - self.strikes[:, None])
        low, high, place = bracket(levels, self.strikes)
        bend, rise = (place**2 - place + 1 / 6) / 2, levels[high] - levels[low]
        at_kink = (mass[low] + place * (mass[high] - mass[low])) * ((place > 0) & (place < 1))
        shares, quotes = (gains > 0) * mass * self.signs[:, None], np.arange(len(low))
        shares[quotes, low] += at_kink * ((0.5 - place) * (1 - place) - bend)
        shares[quotes, high] += at_kink * ((0.5 - place) * place + bend)
        return np.maximum(gains, 0.0) @ mass + at_kink * bend * rise, shares

    def errors(self, s: Floats) -> Floats:
        prices = self.prices(np.exp(self.log_levels(s)[0]))[0]
        return np.concatenate(((prices - self.targets) * self.scale, _grid()[2] @ s))

    def jacobian(self, s: Floats) -> Floats:
        mass, spread, penalties = _grid()
        logs, rises = self.log_levels(s)
        levels = np.exp(logs)
        by_log = self.prices(levels)[1] * levels
        by_log -= by_log.sum(axis=1, keepdims=True) * (mass * levels / self.level)
        by_rise = np.cumsum(by_log[:, ::-1], axis=1)[:, -2::-1] * rises
        return np.vstack((self.scale[:, None] * (by_rise @ spread), penalties))


@dataclass(frozen=True)
class Smile:
    """A fitted distribution."""

    problem: _Problem
    s: Floats

    def quantile(self, scores: Floats) -> Floats:
        """The rate at each normal score."""
        logs = self.problem.log_levels(self.s)[0]
        return np.exp(bracket(_SCORES, scores, extend=True).blend(logs)) - self.problem.quotes.shift

    def gaps(self) -> Floats:
        """Each quote's fitted standard deviation less its quoted one; NaN for one that is worth nothing."""
        problem, quotes = self.problem, self.problem.quotes
        prices = problem.prices(np.exp(problem.log_levels(self.s)[0]))[0]
        fitted = quotes.kind.implied_stdev(prices, quotes.forward, np.array(quotes.strikes), problem.signs)
        return np.where(problem.counts, fitted - np.array(quotes.stdevs), np.nan)

    def price_gaps(self) -> Floats:
        """Each quote's fitted price less its quoted one: undiscounted, and per unit of notional and accrual."""
        problem = self.problem
        return problem.prices(np.exp(problem.log_levels(self.s)[0]))[0] - problem.targets

    def stdev_at(self, strike: float) -> float:
        """The standard deviation that its price at any strike implies; NaN or zero if that is worth nothing."""
        quotes = self.problem.quotes
        one = _Problem(replace(quotes, strikes=(strike,), stdevs=(1.0,), weights=(1.0,)))
        price = one.prices(np.exp(self.problem.log_levels(self.s)[0]))[0]
        return float(quotes.kind.implied_stdev(price, quotes.forward, strike, one.signs)[0])

    def follow(self, quotes: Quotes) -> "Smile":
        """The smile of slightly different quotes, by Gauss-Newton steps on this one's Jacobian: smooth, and quick."""
        problem, s = _Problem(quotes), self.s
        slopes, rest = self.problem.jacobian(s), self.problem.errors(s)
        problem.scale = self.problem.scale
        # Damped, so that a quote which no distribution can follow does not throw the rest off.
        inverse = np.linalg.solve(slopes.T @ slopes + 1e-7 * np.eye(len(s)), slopes.T)
        for _ in range(3):
            s = s - np.clip(inverse @ (problem.errors(s) - rest), -1, 1)
        return Smile(problem, s)


@lru_cache(maxsize=4096)
def fit_smile(quotes: Quotes) -> Smile:
    """By Levenberg-Marquardt. The same quotes are fitted once."""
    problem, s, damping = _Problem(quotes), np.zeros(len(_KNOTS)), 1e-4
    errors = problem.errors(s)
    for _ in range(200):
        slopes = problem.jacobian(s)
        normal, gradient = slopes.T @ slopes, slopes.T @ errors
        while damping < 1e4:
            trial = s - np.linalg.solve(normal + damping * np.eye(len(s)), gradient)
            if (gain := errors @ errors - (latest := problem.errors(trial)) @ latest) > 0:
                break
            damping *= 5
        else:
            break
        s, errors, damping = trial, latest, max(damping / 5, 1e-12)
        if gain < 1e-7 * (errors @ errors) + 1e-18:
            break
    return Smile(problem, s)
