"""The monotone cubic of Fritsch and Butland, as SciPy's PCHIP has it, with its derivatives to the nodes' values."""

import numpy as np

from capcli.arrays import Floats
from capcli.models.interpolation import bracket


def _end_weights(widths: Floats, secants: Floats) -> tuple[float, float]:
    """Of the first two secants in the first slope: a parabola's, held back where that would overshoot."""
    share = widths[0] / (widths[0] + widths[1])
    slope = (1 + share) * secants[0] - share * secants[1]
    if np.sign(slope) != np.sign(secants[0]):
        return 0.0, 0.0
    if np.sign(secants[0]) != np.sign(secants[1]) and abs(slope) > 3 * abs(secants[0]):
        return 3.0, 0.0
    return 1 + share, -share


def slope_weights(nodes: Floats, values: Floats) -> Floats:
    """The derivatives of the slope at each node to each value.

    Slopes grow in proportion to the values, so this matrix times the values also gives the slopes themselves.
    """
    widths, count = np.diff(nodes), len(nodes)
    secants, by_secant = np.diff(values) / widths, np.zeros((count, count - 1))
    if count == 2:
        by_secant[:] = 1.0
    else:
        at = np.flatnonzero(secants[:-1] * secants[1:] > 0)  # At a turning point the slope is zero.
        before, after = secants[at], secants[at + 1]
        share = (2 * widths[at + 1] + widths[at]) / (3 * (widths[at] + widths[at + 1]))
        mean = share * after + (1 - share) * before
        by_secant[at + 1, at] = share * (after / mean) ** 2
        by_secant[at + 1, at + 1] = (1 - share) * (before / mean) ** 2
        by_secant[0, :2] = _end_weights(widths, secants)
        by_secant[-1, [-1, -2]] = _end_weights(widths[::-1], secants[::-1])
    return -np.diff(by_secant / widths, prepend=0.0, append=0.0)


def cubic(nodes: Floats, values: Floats, slopes: Floats, points: Floats) -> Floats:
    """Through these values with these slopes, along their first axis. Beyond the ends it runs straight on."""
    low, high, along = bracket(nodes, points)
    width, rest = nodes[high] - nodes[low], 1 - along
    rise = along**2 * (3 - 2 * along)
    terms = (
        (1 - rise, values[low]),
        (rise, values[high]),
        (width * along * rest**2 + np.minimum(points - nodes[0], 0.0), slopes[low]),
        (np.maximum(points - nodes[-1], 0.0) - width * along**2 * rest, slopes[high]),
    )
    return np.sum(
        [np.reshape(weight, np.shape(weight) + (1,) * (values.ndim - 1)) * of for weight, of in terms], axis=0
    )
