"""Swaption vols by expiry, swap length and offset from the par rate."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.market.curves import NEVER
from capcli.models.axis import picked
from capcli.models.black import VolKind
from capcli.models.interpolation import bracket


@dataclass(frozen=True)
class Cube:
    """Linear along each axis, and flat beyond. Every vol is a weighted sum of the `quotes`."""

    kind: VolKind
    days: Ints
    times: Floats
    tenors: Floats
    """In years."""
    offsets: Floats
    quotes: Floats
    """There may be a row of them for each scenario."""
    sources: Ints
    weights: Floats
    """For each node of the full grid, flattened, the positions of the quotes that make it, and their weights."""
    last_day: int = NEVER

    @classmethod
    def flat(cls, kind: VolKind, today: int, vol: float) -> "Cube":
        """One vol for every swaption."""
        zero = np.zeros(1)
        return cls(kind, np.array([today]), zero, zero, zero, np.array([vol]), np.zeros((1, 1), int), np.ones((1, 1)))

    @property
    def has_smile(self) -> bool:
        """Whether any vol is quoted away from the money."""
        return len(self.offsets) > 1

    @cached_property
    def nodes(self) -> Floats:
        """The vols on the full grid: expiries × tenors × offsets."""
        shape = len(self.times), len(self.tenors), len(self.offsets)
        nodes = sum(
            self.quotes.take(at, -1) * weight for at, weight in zip(self.sources.T, self.weights.T, strict=True)
        )
        return np.reshape(nodes, (*self.quotes.shape[:-1], *shape))

    def _corners(self, times: Floats, years: Floats, offsets: Floats) -> tuple[Ints, Floats]:
        sides = []
        for axis, points in ((self.times, times), (self.tenors, years), (self.offsets, offsets)):
            low, high, weight = bracket(axis, points)
            sides.append([(low, 1 - weight), (high, weight)][: len(axis)])
        corners = [tuple(zip(*corner, strict=True)) for corner in product(*sides)]
        nodes = [(row * len(self.tenors) + column) * len(self.offsets) + side for (row, column, side), _ in corners]
        return np.stack(nodes, axis=-1), np.stack([down * along * across for _, (down, along, across) in corners], -1)

    def at(self, times: Floats, years: Floats, offsets: Floats) -> Floats:
        """The vol for each expiry and swap length, in years, and each strike less the par rate."""
        nodes, weights = self._corners(times, years, offsets)
        vols = picked(self.nodes.reshape(*self.quotes.shape[:-1], -1), nodes.reshape(*nodes.shape[:-2], -1))
        return np.maximum((vols.reshape(*vols.shape[:-1], *nodes.shape[-2:]) * weights).sum(axis=-1), 0.0)

    def reads(self, times: Floats, years: Floats, offsets: Floats) -> tuple[Ints, Floats]:
        """For each of those vols, a row of positions among the quotes, and a row of its derivatives to them."""
        nodes, weights = self._corners(times, years, offsets)
        shares = self.weights[nodes] * weights[:, :, None]
        return self.sources[nodes].reshape(len(nodes), -1), shares.reshape(len(nodes), -1)


def _from_cells(has: Flags, times: Floats, tenors: Floats) -> tuple[Ints, Floats]:
    """For each cell, four of those that `has` marks, and their weights: linear in tenor, and then in expiry."""
    rows = np.flatnonzero(has.any(axis=1))
    cells, weights = np.zeros((len(rows), len(tenors), 2), int), np.zeros((len(rows), len(tenors), 2))
    for at, row in enumerate(rows):
        columns = np.flatnonzero(has[row])
        low, high, weight = bracket(tenors[columns], tenors)
        cells[at] = row * len(tenors) + np.column_stack((columns[low], columns[high]))
        weights[at] = np.column_stack((1 - weight, weight))
    low, high, weight = bracket(times[rows], times)
    down = weight[:, None, None]
    return (
        np.concatenate((cells[low], cells[high]), axis=2).reshape(-1, 4),
        np.concatenate((weights[low] * (1 - down), weights[high] * down), axis=2).reshape(-1, 4),
    )


def filling(quoted: Flags, times: Floats, tenors: Floats, offsets: Floats) -> tuple[Ints, Floats]:
    """A cube's `sources` and `weights`, from where it is `quoted`: expiries × tenors × offsets.

    A vol is the at-the-money vol plus the smile's spread over it. Each comes from the cells that have it.
    """
    count, money = len(offsets), int(np.flatnonzero(offsets == 0)[0])
    by_cell, position = quoted.reshape(-1, count), np.cumsum(quoted).reshape(-1, count) - 1
    cells, shares = _from_cells(quoted[:, :, money], times, tenors)
    sources, weights = (np.repeat(part, count, axis=0) for part in (position[cells, money], shares))
    if not (has_smile := quoted.sum(axis=2) > 1).any():
        return sources, weights
    # Within a cell, a spread is two neighbouring quotes less the one at the money.
    own_sources, own_weights = np.zeros((*by_cell.shape, 3), int), np.zeros((*by_cell.shape, 3))
    for cell in np.flatnonzero(has_smile):
        low, high, weight = bracket(offsets[by_cell[cell]], offsets)
        given = position[cell, by_cell[cell]]
        own_sources[cell] = np.column_stack((given[low], given[high], np.full(count, position[cell, money])))
        own_weights[cell] = np.column_stack((1 - weight, weight, -np.ones(count)))
        own_weights[cell, money] = 0.0
    cells, shares = _from_cells(has_smile, times, tenors)
    spread_sources, spread_weights = (
        part.transpose(0, 2, 1, 3).reshape(len(sources), -1)
        for part in (own_sources[cells], own_weights[cells] * shares[:, :, None, None])
    )
    return np.hstack((sources, spread_sources)), np.hstack((weights, spread_weights))
