"""The lattice's grid: Gaussian drivers, each over its own standard deviation, and expectations on them.

Values are arrays whose last two axes are the two factors; with one factor the second has length one.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.models.black import density
from capcli.models.interpolation import Bracket, bracket
from capcli.models.tape import held
from capcli.models.transition import Axis, expected, transition

BOTTOM = -7.0
_STRIDE = 4
"""A sum across a direction takes one node in so many. What it sums is smooth, and so converges very fast."""


def normal_scores(weights: Floats) -> Floats:
    """The normal score of each node, for a smooth density with these weights. Each tail is summed from its own end.

    Balland and Hughston's strict sum (eq. 4.3) is half a node off; the slope term takes the midpoint to third order.
    """
    from scipy.special import ndtri  # It is slow to import, and `co-terminal` does without.

    weights = np.maximum(weights / weights.sum(), 1e-300)
    logs, (below, above) = np.log(weights), _neighbours(len(weights))
    tilt = weights * np.clip((logs[above] - logs[below]) / (above - below), -5, 5) / 12
    half = weights / 2
    lower, upper = np.cumsum(weights) - half - tilt, np.cumsum(weights[::-1])[::-1] - half + tilt
    return np.where(lower < upper, 1.0, -1.0) * ndtri(np.minimum(lower, upper))


@lru_cache(maxsize=16)
def _neighbours(count: int) -> tuple[Ints, Ints]:
    return np.maximum(np.arange(count) - 1, 0), np.minimum(np.arange(count) + 1, count - 1)


class _Lines(NamedTuple):
    """The lines of a plane on which direction·z is each node of the first axis. Arrays are lines × points."""

    nodes: Ints
    weights: Floats
    """For each point, the four nodes of the flattened grid that it lies among, and their cubic's weights."""
    mass: Floats
    between: Bracket
    """For each node of the grid, the lines on either side."""


@lru_cache(maxsize=64)
def _lines(first: Axis, second: Axis, cos: float, sin: float) -> _Lines:
    """Each line is cut where it crosses rows of nodes, so that a value there takes a cubic in one axis alone."""
    along, is_steep = first.nodes[:, None], abs(sin) > abs(cos)
    (free, cut), (major, minor) = ((second, first), (sin, cos)) if is_steep else ((first, second), (cos, sin))
    rows = np.rint(along * minor / cut.step).astype(int) + _STRIDE * np.arange(
        second.low // _STRIDE, -(second.low // _STRIDE) + 1
    )
    across = (rows * cut.step - along * minor) / major
    places = np.clip((along * major - across * minor) / free.step - free.low, 0, len(free.nodes) - 1)
    starts = np.clip(places.astype(int) - 1, 0, len(free.nodes) - 4)
    a, b, c, d = places - starts - np.arange(4)[:, None, None]
    own, rows = starts + np.arange(4)[:, None, None], np.clip(rows, cut.low, cut.high) - cut.low
    return _Lines(
        rows * len(second.nodes) + own if is_steep else own * len(second.nodes) + rows,
        np.array([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6]),
        density(along) * density(across),
        bracket(first.nodes, along * cos + second.nodes * sin),
    )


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

    def mean(self, values: Floats) -> Any:
        return np.vdot(self.mass, values)

    def expect(self, values: Floats, correlation: float) -> Floats:
        """One date back. The transition separates by axis."""
        values = expected(self.first, correlation, values, -2)
        return values if len(self.second.nodes) == 1 else expected(self.second, correlation, values, -1)

    def carry(self, mass: Floats, correlation: float) -> Floats:
        """Probabilities, one date on."""
        mass = transition(self.first, correlation).on(mass)
        return mass if len(self.second.nodes) == 1 else transition(self.second, correlation).on(mass.T).T

    def scores(self, tilt: Floats, direction: Floats) -> Floats:
        """At each node, the normal score of direction·z under the measure whose density to the grid's is `tilt`."""
        if len(self.second.nodes) == 1:
            return normal_scores(self.mass[:, 0] * tilt[:, 0])[:, None]
        lines = _lines(self.first, self.second, *direction.tolist())
        logs = (np.log(np.maximum(tilt, 1e-300)).ravel()[lines.nodes] * lines.weights).sum(axis=0)
        return lines.between.blend(normal_scores((lines.mass * np.exp(logs)).sum(axis=1)))

    def edge_share(self, tilt: Floats) -> float:
        """How much of the measure lies within half a standard deviation of the grid's top or sides."""
        weights, rim = self.mass * held(tilt), round(0.5 / self.first.step)
        sides = weights[:, :rim].sum() + weights[:, -rim:].sum() if len(self.second.nodes) > 1 else 0.0
        return float((weights[-rim:].sum() + sides) / weights.sum())
