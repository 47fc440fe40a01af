"""Sums over a grid's nodes of values that stop at a boundary: a strike, a barrier, or where exercise starts."""

import numpy as np

from capcli.arrays import Flags, Floats
from capcli.models.tape import derived, held

_OFFSETS = np.arange(4)[:, None]


def _shape(nodes: Floats) -> tuple[Floats, Floats, Floats]:
    """From four nodes in a row: the value at the second, the rise to the third, and the bend."""
    before, low, high, after = nodes
    return low, high - low, (before - low - high + after) / 2


def _to_nodes(by_low: Floats, by_rise: Floats, by_bend: Floats) -> Floats:
    """The adjoint of `_shape`."""
    half = by_bend / 2
    return np.array([half, by_low - by_rise - half, by_rise - half, half])


class _Crossings:
    """The Euler-Maclaurin terms of the cells in which a trigger changes sign. Arguments are 4 nodes × cells."""

    def __init__(self, trigger: Floats, values: Floats, enters: Flags) -> None:
        # Where in the cell the trigger is zero: by a straight line, and then by its bend.
        low, self.pace, bend = _shape(trigger)
        self.straight, self.curve = -low / self.pace, np.minimum(np.maximum(bend / self.pace, -1), 1)
        self.place = place = self.straight + self.curve * self.straight * (1 - self.straight) / 2
        self.arch, first = place * (1 - place) / 2, place - 0.5
        second, third = 1 / 12 - self.arch, -self.arch * first / 3
        self.bernoulli, self.side = (first, second, third), np.where(enters, 1.0, -1.0)
        # The jump, the kink and the bend of the values there.
        low, self.rise, bend = _shape(self.side * values)
        self.bend = np.minimum(np.maximum(bend, -np.abs(self.rise)), np.abs(self.rise))
        self.is_free = self.bend == bend
        self.level, self.slope = low + place * self.rise - self.bend * self.arch, self.rise + self.bend * first
        # What multiplies the weights at the boundary, and their slope.
        self.point = -first * self.level + second * self.slope - third * self.bend
        self.dipole = second * self.level - 2 * third * self.slope

    def shares(self) -> Floats:
        """What is added to each of the four nodes."""
        (first, _, third), point, dipole, place = self.bernoulli, self.point, self.dipole, self.place
        # What is left for the weights' own bend, once the other two terms have been shared between two nodes.
        outer = (dipole * first - third * self.level - point * self.arch) / 2
        return np.array([outer, point * (1 - place) - dipole - outer, point * place + dipole - outer, outer])

    def adjoint(self, by_shares: Floats) -> tuple[Floats, Floats]:
        """The derivatives to the trigger and to the values, from those to the `shares`."""
        (first, second, third), level, slope, bend = self.bernoulli, self.level, self.slope, self.bend
        # Back through the sharing, to the two terms.
        weight, weight_rise, by_outer = _shape(by_shares)
        by_point, by_dipole = weight + self.place * weight_rise - by_outer * self.arch, weight_rise + by_outer * first
        # Through those, to the values' level, slope and bend at the boundary.
        by_level = -first * by_point + second * by_dipole - third * by_outer
        by_slope = second * by_point - 2 * third * by_dipole
        by_bend = -third * by_point - by_level * self.arch + by_slope * first
        # To the boundary's place, which is in all of them. Each Bernoulli term is the derivative of the next.
        by_place = (
            self.point * weight_rise
            + by_outer * (self.point * first + self.dipole - second * level)
            + by_point * (first * slope - level - second * bend)
            + by_dipole * (first * level - 2 * second * slope)
            + by_level * slope
            + by_slope * bend
        )
        # To the values' nodes. A bend that was cut back follows the rise.
        by_rise = by_level * self.place + by_slope + ~self.is_free * by_bend * np.sign(bend) * np.sign(self.rise)
        by_values = self.side * _to_nodes(by_level, by_rise, self.is_free * by_bend)
        # To the trigger's nodes, which set the place.
        by_straight = by_place * (1 + self.curve * (0.5 - self.straight))
        by_curve = by_place * self.straight * (1 - self.straight) / 2 * (np.abs(self.curve) < 1)
        by_pace = -by_straight * self.straight - by_curve * self.curve
        return _to_nodes(-by_straight, by_pace, by_curve) / self.pace, by_values


def where_positive(trigger: Floats, values: Floats) -> Floats:
    """`values` where `trigger` is positive and zero elsewhere, ready to be summed against any smooth weights.

    A plain sum over nodes is wrong by an amount that swings as the boundary moves through a cell. The Euler-Maclaurin
    terms of the jump, the kink and the bend there are added to the nodes around it. That keeps Greeks smooth, and
    gives the adjoint the boundary's own move.
    """
    if trigger.shape != values.shape:
        nothing = np.zeros(np.broadcast_shapes(trigger.shape, values.shape))
        trigger, values = trigger + nothing, values + nothing
    inside = held(trigger) > 0
    result = np.where(inside, held(values), 0.0).ravel()
    cells = np.nonzero(inside[..., 1:-2, :] != inside[..., 2:-1, :])
    if not len(cells[0]):
        return np.where(inside, values, 0.0)
    nodes = np.ravel_multi_index(cells, inside.shape) + inside.shape[-1] * _OFFSETS
    nodes = nodes.squeeze()  # One crossing is then plain numbers, which are many times quicker than arrays.
    crossings = _Crossings(held(trigger).take(nodes), held(values).take(nodes), inside.take(nodes[2]))
    np.add.at(result, nodes, crossings.shares())

    def pullback(by_result: Floats) -> list[Floats]:
        wholes = np.zeros(inside.size), np.where(inside, by_result, 0.0).ravel()
        for whole, part in zip(wholes, crossings.adjoint(by_result.take(nodes)), strict=True):
            np.add.at(whole, nodes, part)
        return [whole.reshape(inside.shape) for whole in wholes]

    return derived(result.reshape(inside.shape), [trigger, values], pullback)
