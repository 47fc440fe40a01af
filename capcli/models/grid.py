"""The lattice's grid: Gaussian drivers, each over its own standard deviation, and expectations on them.

Values are arrays whose last two axes are the two factors; with one factor the second has length one.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtri

from capcli.arrays import Floats
from capcli.models.black import density
from capcli.models.interpolation import bracket

BOTTOM = -7.0
RESOLVED = 0.7
"""A move whose standard deviation is under this many steps is too narrow to be summed over the nodes."""


@dataclass(frozen=True)
class Axis:
    step: float
    low: int
    high: int

    @cached_property
    def nodes(self) -> Floats:
        return self.step * np.arange(self.low, self.high + 1)


@lru_cache(maxsize=160)
def step_matrix(axis: Axis, correlation: float) -> Floats:
    """From each node to the next date's nodes, where the driver has this correlation with today's."""
    nodes, stdev = axis.nodes, np.sqrt(max(1 - correlation**2, 0.0))
    if len(nodes) == 1 or stdev >= RESOLVED * axis.step:
        matrix = np.exp(-0.5 * np.square((nodes - correlation * nodes[:, None]) / max(stdev, 1e-9)))
        matrix[matrix < 1e-250] = 0.0  # Subnormal numbers are slow.
        return matrix / matrix.sum(axis=1, keepdims=True)
    # The expectation of the quartic through the five nearest nodes.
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


def normal_scores(weights: Floats) -> Floats:
    """The normal score of each node, for a smooth density with these weights. Each tail is summed from its own end.

    Balland and Hughston's strict sum (eq. 4.3) is half a node off; the slope term takes the midpoint to third order.
    """
    weights = np.maximum(weights / weights.sum(), 1e-300)
    tilt = weights * np.clip(np.gradient(np.log(weights)), -5, 5) / 12
    lower, upper = np.cumsum(weights) - weights / 2 - tilt, np.cumsum(weights[::-1])[::-1] - weights / 2 + tilt
    return np.where(lower < upper, 1.0, -1.0) * ndtri(np.minimum(lower, upper))


@dataclass(frozen=True)
class Grid:
    first: Axis
    second: Axis

    @classmethod
    def reaching(cls, top: float, step: float, factors: int) -> "Grid":
        side = round((-BOTTOM + (top - 10) / 4) / step) if factors == 2 else 0
        return cls(Axis(step, round(BOTTOM / step), round(top / step)), Axis(step, -side, side))

    @cached_property
    def mass(self) -> Floats:
        mass = np.outer(density(self.first.nodes), density(self.second.nodes))
        return mass / mass.sum()

    def mean(self, values: Floats) -> float:
        return float(np.vdot(self.mass, values))

    def expect(self, values: Floats, correlation: float) -> Floats:
        """One date back. The transition separates by axis."""
        if len(self.second.nodes) == 1:
            return (values[..., 0] @ step_matrix(self.first, correlation).T)[..., None]
        return step_matrix(self.first, correlation) @ values @ step_matrix(self.second, correlation).T

    def carry(self, mass: Floats, correlation: float) -> Floats:
        """Probabilities, one date on."""
        return step_matrix(self.first, correlation).T @ mass @ step_matrix(self.second, correlation)

    def scores(self, tilt: Floats, direction: Floats) -> Floats:
        """At each node, the normal score of direction·z under the measure whose density to the grid's is `tilt`."""
        if len(self.second.nodes) == 1:
            return normal_scores(self.mass[:, 0] * tilt[:, 0])[:, None]
        from scipy.ndimage import map_coordinates

        (cos, sin), along, across = direction, self.first.nodes[:, None], self.second.nodes
        turned = (
            (along * cos - across * sin) / self.first.step - self.first.low,
            (along * sin + across * cos) / self.first.step - self.second.low,
        )
        logs = map_coordinates(np.log(np.maximum(tilt, 1e-300)), turned, order=3, mode="nearest")
        by_line = normal_scores((self.mass * np.exp(logs)).sum(axis=1))
        return bracket(self.first.nodes, along * cos + across * sin).blend(by_line)

    def edge_share(self, tilt: Floats) -> float:
        """How much of the measure lies within half a standard deviation of the grid's top or sides."""
        weights, rim = self.mass * tilt, round(0.5 / self.first.step)
        sides = weights[:, :rim].sum() + weights[:, -rim:].sum() if len(self.second.nodes) > 1 else 0.0
        return float((weights[-rim:].sum() + sides) / weights.sum())


def where_positive(trigger: Floats, values: Floats) -> Floats:
    """`values` where `trigger` is positive and zero elsewhere, ready to be summed against any smooth weights.

    A plain sum over nodes is wrong by an amount that swings as the boundary moves through a cell. The Euler-Maclaurin
    terms of the jump, the kink and the bend there are added to the nodes around it, which keeps Greeks smooth.
    """
    trigger, values = np.broadcast_arrays(trigger, values)
    inside = trigger > 0
    result = np.where(inside, values, 0.0)
    *lead, cell, column = np.nonzero(inside[..., 1:-2, :] != inside[..., 2:-1, :])
    if not len(cell):
        return result
    places = [(*lead, cell + offset, column) for offset in range(4)]

    def shape(function: Floats) -> tuple[Floats, Floats, Floats]:
        before, low, high, after = (function[place] for place in places)
        return low, high - low, (before - low - high + after) / 2

    low, rise, bend = shape(trigger)
    place = -low / rise
    place = np.clip(place + np.clip(bend / rise, -1, 1) * place * (1 - place) / 2, 0.0, 1.0)
    low, rise, bend = shape(values)
    bend = np.clip(bend, -np.abs(rise), np.abs(rise))
    level, slope = low + place * rise - bend * place * (1 - place) / 2, rise + bend * (place - 0.5)
    first, second, third = place - 0.5, (place**2 - place + 1 / 6) / 2, place * (place - 0.5) * (place - 1) / 6
    side = np.where(inside[places[2]], 1.0, -1.0)
    point, dipole = side * (-first * level + second * slope - third * bend), side * (second * level - 2 * third * slope)
    # What is left for the weights' own bend, once the two terms above have been shared between two nodes.
    outer = (-side * third * level - point * place * (1 - place) / 2 + dipole * first) / 2
    shares = (outer, point * (1 - place) - dipole - outer, point * place + dipole - outer, outer)
    for nodes, share in zip(places, shares, strict=True):
        np.add.at(result, nodes, share)
    return result
