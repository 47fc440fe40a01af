"""A Gaussian driver's move from one date to the next, on evenly spaced nodes. It is over its standard deviation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from capcli.arrays import Floats
from capcli.models.tape import derived, held, is_traced

_RESOLVED = 0.7
"""A move whose standard deviation is under this many steps is too narrow to be summed over the nodes."""
_FAINTEST = -400.0
"""The logarithm of the least weight that is kept. Subnormal numbers are slow."""


@dataclass(frozen=True)
class Axis:
    step: float
    low: int
    high: int

    @cached_property
    def nodes(self) -> Floats:
        return self.step * np.arange(self.low, self.high + 1)


def driver_correlations(scales: Floats) -> Floats:
    """Between a martingale on each date and on the next, from its standard deviations."""
    is_random = scales[1:] > 0
    return np.minimum(np.where(is_random, scales[:-1], 0.0) / np.where(is_random, scales[1:], 1.0), 1.0)


def _quartic_matrix(axis: Axis, correlation: float) -> Floats:
    """The expectation of the quartic through the five nearest nodes."""
    nodes, stdev = axis.nodes, np.sqrt(max(1 - correlation**2, 0.0))
    centre = correlation * nodes / axis.step - axis.low
    nearest = np.clip(np.rint(centre).astype(int), 2, len(nodes) - 3)
    mean, variance = centre - nearest, (stdev / axis.step) ** 2
    moments = [
        mean**0,
        mean,
        mean**2 + variance,
        mean**3 + 3 * mean * variance,
        mean**4 + 6 * mean**2 * variance + 3 * variance**2,
    ]
    matrix, offsets = np.zeros((len(nodes), len(nodes))), np.arange(-2, 3)
    weights = np.linalg.solve(np.vander(offsets, increasing=True).T, np.array(moments)).T
    matrix[np.arange(len(nodes))[:, None], nearest[:, None] + offsets] = weights
    matrix[[0, 1, -2, -1]] = np.eye(len(nodes))[[0, 1, -2, -1]]
    return matrix


class _Narrow:
    """A move that the nodes do not resolve. Values are nodes × columns."""

    def __init__(self, axis: Axis, correlation: float) -> None:
        self.axis, self.correlation, self.matrix = axis, correlation, _quartic_matrix(axis, correlation)

    def back(self, values: Floats) -> Floats:
        return self.matrix @ values

    def on(self, mass: Floats) -> Floats:
        return self.matrix.T @ mass

    def slope(self, values: Floats) -> Floats:
        """The derivative of `back` to the correlation. The weights are polynomials in that."""
        return (self.matrix - _quartic_matrix(self.axis, self.correlation - 1e-9)) @ values / 1e-9


class _Gaussian:
    """The same for any other move. The weight from x to y is a factor in y − x, one in y, and one in x that makes the
    weights add up to one. So one column of values takes a convolution, and no matrix.
    """

    def __init__(self, axis: Axis, correlation: float) -> None:
        self.nodes, self.correlation, count = axis.nodes[:, None], correlation, len(axis.nodes)
        logs = -correlation / (2 - 2 * correlation**2) * np.square(axis.step * np.arange(1 - count, count))
        self._by_move = np.where(logs > _FAINTEST, np.exp(np.maximum(logs, _FAINTEST)), 0.0)
        self._by_end = np.exp(-(self.nodes**2) / (2 + 2 * correlation))
        self._by_start = 1 / self._spread(self._by_end)

    def _spread(self, column: Floats) -> Floats:
        return np.correlate(self._by_move, column[::-1, 0])[:, None]

    @cached_property
    def matrix(self) -> Floats:
        return sliding_window_view(self._by_move, len(self.nodes))[::-1] * self._by_end.T * self._by_start

    def back(self, values: Floats) -> Floats:
        return self._by_start * self._spread(self._by_end * values) if values.shape[1] == 1 else self.matrix @ values

    def on(self, mass: Floats) -> Floats:
        return self._by_end * self._spread(self._by_start * mass) if mass.shape[1] == 1 else self.matrix.T @ mass

    def slope(self, values: Floats) -> Floats:
        """The values' covariance with the derivative of the weights' logarithm: ((1 + ρ²)·x·y − ρ·y²)/(1 − ρ²)²."""
        mean, rho = self.back(values), self.correlation
        first, second = (self.back(power * values) - self.back(power) * mean for power in (self.nodes, self.nodes**2))
        return ((1 + rho**2) * self.nodes * first - rho * second) / (1 - rho**2) ** 2


@lru_cache(maxsize=160)
def transition(axis: Axis, correlation: float) -> _Gaussian | _Narrow:
    """Between two dates on which the driver has this correlation."""
    return (_Gaussian if 1 - correlation**2 >= (_RESOLVED * axis.step) ** 2 else _Narrow)(axis, correlation)


def expected(axis: Axis, correlation: float, values: Floats, along: int) -> Floats:
    """The expectation one date earlier, for the driver that is the dimension `along` of the values."""
    move, count = transition(axis, float(held(correlation))), len(axis.nodes)

    def across(operation: Callable[[Floats], Floats], whole: Floats) -> Floats:
        turned = whole.swapaxes(0, along)
        return operation(turned.reshape(count, -1)).reshape(turned.shape).swapaxes(0, along)

    later = held(values) if is_traced(correlation) else None

    def pullback(by_earlier: Floats) -> list[Any]:
        return [across(move.on, by_earlier), 0.0 if later is None else np.vdot(by_earlier, across(move.slope, later))]

    return derived(across(move.back, held(values)), [values, correlation], pullback)
