"""The monotone cubic of Fritsch and Butland, as SciPy's PCHIP has it, with its derivatives to the nodes' values."""

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.models.interpolation import bracket


def _end_weights(widths: Floats, secants: Floats) -> Floats:
    """Of the first two secants in the first slope: a parabola's, held back where that would overshoot."""
    share, first, second = widths[0] / (widths[0] + widths[1]), secants[..., :1], secants[..., 1:2]
    slope = (1 + share) * first - share * second
    overshoots = (np.sign(first) != np.sign(second)) & (np.abs(slope) > 3 * np.abs(first))
    return np.where(overshoots, [3.0, 0.0], [1 + share, -share]) * (np.sign(slope) == np.sign(first))


def _secant_weights(widths: Floats, secants: Floats) -> tuple[Ints, Floats]:
    """Nodes × 2: the secants that make each node's slope, and their weights."""
    if len(widths) == 1:
        return np.zeros((2, 2), int), np.full((2, 2), 0.5)
    before, after = secants[..., :-1], secants[..., 1:]
    share = (2 * widths[1:] + widths[:-1]) / (3 * (widths[:-1] + widths[1:]))
    mean = np.where(before * after > 0, share * after + (1 - share) * before, np.inf)  # A turning point has no slope.
    inner = np.stack((share * (after / mean) ** 2, (1 - share) * (before / mean) ** 2), axis=-1)
    first, last = _end_weights(widths, secants), _end_weights(widths[::-1], secants[..., ::-1])[..., ::-1]
    pairs = np.clip(np.arange(len(widths) + 1) - 1, 0, len(widths) - 2)[:, None] + np.arange(2)
    return pairs, np.concatenate((first[..., None, :], inner, last[..., None, :]), axis=-2)


def node_slopes(nodes: Floats, values: Floats) -> Floats:
    """The slope at each node. The nodes run along the last axis of `values`."""
    widths = np.diff(nodes)
    secants = np.diff(values) / widths
    pairs, weights = _secant_weights(widths, secants)
    return (secants.take(pairs, -1) * weights).sum(axis=-1)


def slope_weights(nodes: Floats, values: Floats) -> Floats:
    """The derivatives of the slope at each node to each value.

    Slopes grow in proportion to the values, so this matrix times the values also gives the slopes themselves.
    """
    widths, by_secant = np.diff(nodes), np.zeros((len(nodes), len(nodes) - 1))
    pairs, weights = _secant_weights(widths, np.diff(values) / widths)
    np.add.at(by_secant, (np.arange(len(nodes))[:, None], pairs), weights)
    return -np.diff(by_secant / widths, prepend=0.0, append=0.0)


def cubic(nodes: Floats, values: Floats, slopes: Floats, points: Floats) -> Floats:
    """Through these values with these slopes, along their last axis. Beyond the ends it runs straight on."""
    low, high, along = bracket(nodes, points)
    width, rest = nodes[high] - nodes[low], 1 - along
    rise = along**2 * (3 - 2 * along)
    return (
        (1 - rise) * values.take(low, -1)
        + rise * values.take(high, -1)
        + (width * along * rest**2 + np.minimum(points - nodes[0], 0.0)) * slopes.take(low, -1)
        + (np.maximum(points - nodes[-1], 0.0) - width * along**2 * rest) * slopes.take(high, -1)
    )
