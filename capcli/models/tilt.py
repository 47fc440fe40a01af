"""A smooth change to stationary loadings: what is left to fit to swaptions once the caplets are matched."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.models.interpolation import bracket

KNOTS = np.array([0.0, 1.0, 2.0, 4.0, 8.0, 16.0])
"""In years. Each part is linear between these, and flat beyond."""
TURNED_FACTORS = 3


def _lengths(loadings: Floats) -> Floats:
    return np.sqrt(np.square(loadings).sum(axis=1))


def unit_rows(loadings: Floats) -> Floats:
    """Each forward's direction, or zeros if it has no vol."""
    return loadings / np.maximum(_lengths(loadings), 1e-300)[:, None]


class Tilt(NamedTuple):
    """Each part has a row for each of the `KNOTS`."""

    by_term: Floats
    """The logarithm of what multiplies a forward's vol, by the years to its fixing."""
    by_time: Floats
    """The same for all forwards, by the years from today."""
    turn: Floats
    """What is added to a forward's direction in the first factors, by the years to its fixing."""

    @classmethod
    def of(cls, free: Floats) -> "Tilt":
        """From its numbers in one row."""
        rows = free.reshape(len(KNOTS), -1)
        return cls(rows[:, 0], rows[:, 1], rows[:, 2:])

    def of_shape(self, loadings: Floats, period: float) -> Floats:
        """Loadings by whole periods left, of `period` years each, after the tilt."""
        between, sizes = bracket(KNOTS, np.arange(len(loadings)) * period), _lengths(loadings)
        directions = unit_rows(loadings) + between.blend(self.turn) @ np.eye(TURNED_FACTORS, loadings.shape[1])
        return unit_rows(directions) * (sizes * np.exp(between.blend(self.by_term)))[:, None]

    def of_steps(self, times: Floats) -> Floats:
        """What multiplies the loadings in each step between these times."""
        return np.exp(bracket(KNOTS, (times[:-1] + times[1:]) / 2).blend(self.by_time))
