"""Linear interpolation as positions and weights, so that values and their derivatives share it."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.models.axis import picked

_NO_WIDTH = 1e-300  # Under 30/360, the 30th and the 31st are two nodes at one time.
SAME_STRIKE = 1e-10


class Bracket(NamedTuple):
    """For each point, the nodes on either side of it and the weight of the upper one."""

    low: Ints
    high: Ints
    weight: Floats

    def blend(self, values: Floats) -> Floats:
        """Interpolate along the first axis of `values`."""
        weight = self.weight.reshape(self.weight.shape + (1,) * (values.ndim - 1))
        return values[self.low] * (1 - weight) + values[self.high] * weight

    def along(self, values: Floats) -> Floats:
        """Interpolate along the last axis of `values`, which may have scenarios on their first."""
        return picked(values, self.low) * (1 - self.weight) + picked(values, self.high) * self.weight

    def matrix(self, nodes: int) -> Floats:
        """The weights as points × nodes."""
        weights, points = np.zeros((len(self.low), nodes)), np.arange(len(self.low))
        weights[points, self.low] = 1 - self.weight
        weights[points, self.high] += self.weight
        return weights


def bracket(nodes: Floats, points: Floats, *, extend: bool = False) -> Bracket:
    """Beyond the ends the value is flat or, with `extend`, carries on along the last segment.

    Each scenario may have its own row of nodes.
    """
    if (count := nodes.shape[-1]) == 1:
        first = np.zeros(np.shape(points), int)
        return Bracket(first, first, np.zeros(np.shape(points)))
    below = np.searchsorted(nodes, points) if nodes.ndim == 1 else (nodes.T[:, :, None] < points).sum(axis=0)
    high = np.minimum(np.maximum(below, 1), count - 1)
    lower = picked(nodes, high - 1)
    weight = (points - lower) / np.maximum(picked(nodes, high) - lower, _NO_WIDTH)
    return Bracket(high - 1, high, weight if extend else np.minimum(np.maximum(weight, 0.0), 1.0))


def share_above(strikes: Floats, nodes: Floats) -> Floats:
    """1 above a node and 0 below. On it, a half: a derivative there is the mean of the two sides'."""
    return np.where(np.abs(strikes - nodes) <= SAME_STRIKE, 0.5, strikes > nodes)
