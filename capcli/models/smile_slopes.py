"""The adjoint of a fitted smile: how its distribution follows its forward and its quotes."""

import numpy as np

from capcli.arrays import Floats
from capcli.models.interpolation import bracket
from capcli.models.quantile_fit import SCORES, Trial, in_modes, log_adjoint, score_mass, step
from capcli.models.smile import FOLLOWING, FOLLOWING_STEPS, Smile
from capcli.models.tape import derived, held, solved


def _response(slopes: Floats) -> Floats:
    """Quotes × knots: what `follow` adds to `s` for a unit change in each error. `slopes` are the errors' to `s`."""
    count = len(slopes)
    change, modes = np.zeros(slopes.shape), in_modes(slopes)[None]
    for _ in range(FOLLOWING_STEPS):
        change = change - step(modes, np.eye(count) + change @ slopes.T, change, np.full(1, FOLLOWING))
    return change


def _to_quotes(smile: Smile, by_logs: Floats) -> tuple[Floats, Floats]:
    """The derivatives to the forward and to the quotes' standard deviations, from those to the smile's `logs`."""
    quotes, targets = smile.problem.quotes, smile.problem.targets
    strikes, stdevs, level = np.array(quotes.strikes), np.array(quotes.stdevs), targets.level[0, 0]
    # The logs are set by `s`, by the flat smile's slope that it is measured from, and by the forward.
    by_s, by_log_slope = log_adjoint(smile.s, smile.logs, by_logs)
    by_forward = by_logs.sum() / level
    # `s` moves so as to keep the errors as they were. Those depend on the same two, and on the quoted prices.
    trial = Trial(targets, smile.s[None])
    slopes = trial.slopes()[0]
    by_errors = _response(slopes) @ by_s
    by_prices = by_errors * targets.scale[0]
    quoted = quotes.kind.sensitivities(quotes.forward, strikes, stdevs, smile.problem.signs)
    by_log_slope += by_errors @ slopes.sum(axis=1)
    by_forward += by_prices @ (trial.deltas[0] - quoted.delta)
    by_stdevs = -by_prices * quoted.vega
    # The slope is the standard deviation at the money; for normal vols, that over the level.
    around = bracket(strikes, quotes.forward + np.array([-1e-9, 1e-9])).matrix(len(strikes))
    by_central = by_log_slope / max(around.mean(axis=0) @ stdevs, 1e-300)
    by_forward += by_central * (around[1] - around[0]) @ stdevs / 2e-9 - quotes.kind.normal * by_log_slope / level
    return by_forward, by_stdevs + by_central * around.mean(axis=0)


class TracedSmile:
    """A fitted smile that follows a traced `forward` and traced `stdevs`, which have the values of its quotes."""

    def __init__(self, smile: Smile, forward: Floats, stdevs: Floats) -> None:
        self.smile, self.forward, self.quotes = smile, forward, smile.problem.quotes
        self.logs = derived(smile.logs, [forward, stdevs], lambda by_logs: _to_quotes(smile, by_logs))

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
        levels, mass = np.exp(self.logs) - self.quotes.shift, score_mass()
        price, high = mass @ np.maximum(sign * (levels - strike), 0.0), int(np.searchsorted(levels, strike))
        if 0 < high < len(mass):  # What `Trial` adds back at the kink.
            rise = levels[high] - levels[high - 1]
            place = (strike - levels[high - 1]) / rise
            price = price + (mass[high - 1] * (1 - place) + mass[high] * place) * (place**2 - place + 1 / 6) / 2 * rise
        option = kind.sensitivities(self.forward, strike, found, sign)
        return solved(found, option.value - price, held(option.vega))
