"""Moving a market model's forwards along a block of paths, laid out as rates × paths."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.models.lmm import MarketModel
from capcli.models.special import ndtr

_CEILING = 1e60
_KEPT_VALUES = 2_000_000


class Step(NamedTuple):
    """One step's matrices, for the rates from `alive` on."""

    alive: int
    loadings: Floats
    half_drift: Floats
    predictor: Floats
    """The drift, the loadings and minus half the variance, side by side."""


def _step(model: MarketModel, number: int) -> Step:
    """Gumbo's section 2.4 for the terminal measure; in the spot measure a forward is pushed up by the earlier ones."""
    alive = int(np.searchsorted(model.structure.timeline.closes, number, side="right"))
    loadings = model.loadings[number, alive:]
    covariance = loadings @ loadings.T
    drift = -np.triu(covariance, 1) if model.terminal else np.tril(covariance)
    return Step(alive, loadings, drift / 2, np.column_stack((drift, loadings, -np.diag(covariance) / 2)))


@lru_cache(maxsize=1)
def _kept_steps(model: MarketModel) -> list[Step]:
    """Threads lose more to many small operations than to a few large ones, so the blocks share these."""
    return [_step(model, number) for number in range(len(model.loadings))]


def steps_of(model: MarketModel) -> Callable[[int], Step]:
    """By number. They are kept for all the blocks, unless they are too large."""
    is_small = len(model.loadings) * len(model.shift) ** 2 <= _KEPT_VALUES
    return _kept_steps(model).__getitem__ if is_small else partial(_step, model)


class _Lognormal:
    """One predictor-corrector step, in place. The drift is a matrix product, and the shocks ride along in it.

    The corrector is small, so the predicted rates also give the next step's first drift.
    """

    def __init__(self, model: MarketModel, paths: int, predicted: Floats | None) -> None:
        rates, factors = model.loadings.shape[1:]
        self.offset, self.rates = model.offset[:, None], rates
        self.now, self.before = np.empty((2, rates + factors + 1, paths))
        self.now[:rates] = (model.level / (model.level + model.offset))[:, None]
        self.now[-1] = self.before[-1] = 1.0
        self.exponent, self.predicted = np.empty((rates, paths)), None if predicted is None else iter(predicted)
        reach = np.abs(model.loadings).sum(axis=1, keepdims=True) * np.abs(model.loadings)
        self.can_overflow = reach.sum(axis=(0, 2)).max(initial=0.0) > 50

    def __call__(self, x: Floats, step: Step, normals: Floats) -> None:
        alive, exponent = step.alive, self.exponent[step.alive :]
        self.now[self.rates : -1] = normals
        x *= np.exp(np.matmul(step.predictor, self.now[alive:], out=exponent), out=exponent)
        if self.predicted:
            next(self.predicted)[alive:] = x
        self.now, self.before = self.before, self.now
        drag, change = self.now[alive : self.rates], self.before[alive : self.rates]
        with np.errstate():
            np.setbufsize(512)  # With a buffer longer than a row, NumPy copies the offsets out before it adds them.
            np.divide(x, np.add(x, self.offset[alive:], out=drag), out=drag)
        np.matmul(step.half_drift, np.subtract(drag, change, out=change), out=exponent)
        x *= np.exp(exponent, out=exponent)
        if self.can_overflow:
            np.minimum(x, _CEILING, out=x)


def _square_root_shock(x: Floats, loadings: Floats, normals: Floats) -> Floats:
    """Andersen's (2008) quadratic-exponential step, which has the exact mean and variance.

    Far from zero it is Milstein's. Close to zero, where flooring Milstein's would raise the mean, it is a mass at zero
    and an exponential tail.
    """
    variance = np.square(loadings).sum(axis=1)[:, None]
    scores = loadings / np.sqrt(np.maximum(variance, 1e-300)) @ normals
    kept = np.sqrt(x * np.maximum(x - variance / 2, 0.0))
    moved = np.square(np.sqrt(kept) + np.sqrt(np.maximum(x - kept, 0.0)) * scores)
    low = np.nonzero((1.5 * x < variance) & (x > 0))
    mean_if_alive = (x[low] + variance[low[0], 0]) / 2
    moved[low] = mean_if_alive * np.log(np.maximum(x[low] / mean_if_alive / ndtr(-scores[low]), 1.0))
    return moved


def _square_root_step(offsets: Floats, x: Floats, step: Step, normals: Floats) -> None:
    """With a corrected drift. A rate that reaches zero stays there."""

    def half_push(level: Floats) -> Floats:
        root = np.sqrt(level)
        return root * (step.half_drift @ (root / (level + offsets[step.alive :, None])))

    moved, pushed = _square_root_shock(x, step.loadings, normals), half_push(x)
    corrected = moved + pushed + half_push(np.maximum(moved + 2 * pushed, 0.0))
    x[:] = np.where(moved > 0, np.maximum(corrected, 0.0), 0.0)


def evolve(model: MarketModel, normals: Floats, predicted: Floats | None = None) -> Iterator[Floats]:
    """The shifted forwards on each date of the timeline, as far as `normals` go. It is one array, changed in place.

    `predicted` takes the lognormal model's rates after each step's predictor, for an adjoint.
    """
    x = np.repeat(model.level[:, None], normals.shape[2], axis=1)
    move = partial(_square_root_step, model.offset) if model.square_root else _Lognormal(model, x.shape[1], predicted)
    yield x
    for step, step_normals in zip(map(steps_of(model), range(len(normals))), normals, strict=True):
        move(x[step.alive :], step, step_normals)
        yield x


class Deflators:
    """Today's value of a unit paid with each period, on each path as it now stands, over the numeraire.

    The spot numeraire is the bond to the first period's start, rolled over; the terminal one is the last bond.
    """

    def __init__(self, model: MarketModel) -> None:
        self.model, self.offset = model, model.offset[:, None]
        self.today = (model.level + model.offset)[:, None]
        self.rolled: Floats | float = 1.0
        self.settled = 0

    def _growth(self, x: Floats, part: slice) -> Floats:
        return (x[part] + self.offset[part]) / self.today[part]

    def _spot_before(self, x: Floats, date: int, at: int) -> Floats:
        closed = min(int(np.searchsorted(self.model.structure.timeline.closes, date, side="right")), at)
        if closed > self.settled:
            self.rolled = self.rolled / self._growth(x, slice(self.settled, closed)).prod(axis=0)
            self.settled = closed
        return self.rolled / self._growth(x, slice(self.settled, at)).prod(axis=0)

    def one(self, x: Floats, date: int, at: int) -> Floats:
        """For period `at`. Calls must come in order of date and period."""
        if self.model.terminal:
            return self.model.structure.discount[at] * self._growth(x, slice(at + 1, None)).prod(axis=0)
        return (
            self.model.structure.discount[at] * self._spot_before(x, date, at) / self._growth(x, slice(at, at + 1))[0]
        )

    def onward(self, x: Floats, date: int, at: int) -> Floats:
        """For the periods from `at` on."""
        discount = self.model.structure.discount[at:, None]
        ratios = np.ones((len(discount), x.shape[1]))
        np.divide(1.0, np.cumprod(self._growth(x, slice(at + 1, None)), axis=0), out=ratios[1:])
        return ratios * (discount / discount[0]) * self.one(x, date, at)
