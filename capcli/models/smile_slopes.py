"""The adjoint of a fitted smile: how its distribution follows its forward and its quotes."""

import numpy as np

from capcli.arrays import Floats
from capcli.models.fit_response import coordinates
from capcli.models.interpolation import bracket
from capcli.models.quantile_fit import SCORES, log_adjoint, score_grid
from capcli.models.smile import Smile
from capcli.models.tape import derived, held, solved


def _to_quotes(smile: Smile, by_logs: Floats) -> list[Floats]:
    """The derivatives to the forward, the strikes and the standard deviations, from those to the smile's `logs`."""
    # The logs are set by `s`, by the flat smile's slope that it is measured from, and by the level.
    by_s, by_log_slope = log_adjoint(smile.s, smile.logs, by_logs)
    by_targets = by_s @ smile.response.s
    by_targets[:2] += by_log_slope, by_logs.sum()
    quotes = smile.problem.quotes
    given, parts = np.array([quotes.forward, *quotes.strikes, *quotes.stdevs]), [1, 1 + len(quotes.strikes)]
    steps = 1e-6 * max(quotes.stdevs) * np.where(np.arange(len(given)) < parts[1], quotes.kind.level(given[:1]), 1.0)
    moved = given + np.vstack([np.diag(steps), -np.diag(steps)])
    up, down = np.split(coordinates(smile.problem.targets_at(*np.hsplit(moved, parts))[0]), 2)
    (by_forward,), by_strikes, by_stdevs = np.split((up - down) @ by_targets / (2 * steps), parts)
    return [by_forward, by_strikes, by_stdevs]


class TracedSmile:
    """A fitted smile that follows a traced `forward`, `strikes` and `stdevs`, which have the values of its quotes."""

    def __init__(self, smile: Smile, forward: Floats, strikes: Floats, stdevs: Floats) -> None:
        self.smile, self.forward, self.quotes = smile, forward, smile.problem.quotes
        self.logs = derived(smile.logs, [forward, strikes, stdevs], lambda by_logs: _to_quotes(smile, by_logs))

    def quantile(self, scores: Floats) -> Floats:
        """The rate at each normal score."""
        between, logs = bracket(SCORES, held(scores), extend=True), self.smile.logs

        def pullback(by_log: Floats) -> list[Floats]:
            low, high, upper = between.low.ravel(), between.high.ravel(), (by_log * between.weight).ravel()
            by_logs = np.bincount(low, by_log.ravel() - upper, len(logs)) + np.bincount(high, upper, len(logs))
            return [by_logs, by_log * (np.diff(logs) / np.diff(SCORES))[between.low]]

        return np.exp(derived(between.blend(logs), [self.logs, scores], pullback)) - self.quotes.shift

    def stdev_at(self, strike: float) -> float:
        """As the smile's own."""
        kind, found, sign = self.quotes.kind, self.smile.stdev_at(strike), 1.0 if strike > self.forward else -1.0
        if not found > 0:
            return found
        levels, mass = np.exp(self.logs) - self.quotes.shift, score_grid().mass
        price, high = mass @ np.maximum(sign * (levels - strike), 0.0), int(np.searchsorted(levels, strike))
        if 0 < high < len(mass):  # What `Trial` adds back at the kink.
            rise = levels[high] - levels[high - 1]
            place = (strike - levels[high - 1]) / rise
            price = price + (mass[high - 1] * (1 - place) + mass[high] * place) * (place**2 - place + 1 / 6) / 2 * rise
        option = kind.sensitivities(self.forward, strike, found, sign)
        return solved(found, option.value - price, held(option.vega))
