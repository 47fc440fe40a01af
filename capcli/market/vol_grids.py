"""A grid of cap or caplet vols as it is quoted: which cells have a quote, and what stands in the others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.models.axis import applied
from capcli.models.interpolation import bracket


@dataclass(frozen=True)
class QuoteGrid:
    """The rows and columns that hold any quote. The quotes run row by row."""

    times: Floats
    strikes: Floats
    """By column; NaN at the money."""
    quoted: Flags

    @cached_property
    def beside(self) -> Flags:
        """Marks the column at the money, if it stands beside strikes."""
        return np.isnan(self.strikes) & (len(self.strikes) > 1)

    @cached_property
    def places(self) -> Ints:
        """Each quote's row and column."""
        return np.argwhere(self.quoted)

    @cached_property
    def _positions(self) -> Ints:
        return np.cumsum(self.quoted).reshape(self.quoted.shape) - 1

    @property
    def money(self) -> tuple[Ints, Ints]:
        """The rows with a quote at the money beside strikes, and its position among the quotes."""
        at = np.flatnonzero(self.beside[self.places[:, 1]])
        return self.places[at, 0], at

    def _down(self, column: int, rows: Ints) -> Floats:
        """Rows × quotes: the column's vols in these rows, linear between its own quotes and flat beyond."""
        own, weights = self.quoted[:, column], np.zeros((len(rows), len(self.places)))
        weights[:, self._positions[own, column]] = bracket(self.times[own], self.times[rows]).matrix(own.sum())
        return weights

    def _gap(self, row: int, column: int) -> Floats:
        """Its weight on each quote: linear down its column, plus what that rule misses at its row's nearest quotes.

        Those are taken, if they can be, from strikes that the rows above and below it quote too.
        """
        own = np.flatnonzero(self.quoted[:, column])
        low, high, down = bracket(self.times[own], self.times[[row]])
        ends, shares = own[np.append(low, high)], np.append(1 - down, down)
        in_row = self.quoted[row] & ~self.beside
        in_all = in_row & self.quoted[ends[shares > 0]].all(axis=0)
        others = np.flatnonzero(in_all if in_all.any() else in_row)
        if len(others):
            across = bracket(self.strikes[others], self.strikes[[column]]).matrix(len(others))[0]
        else:
            others, across = np.flatnonzero(self.beside), np.ones(1)
        weights = shares @ self._down(column, ends)
        for other, share in zip(others[across > 0], across[across > 0], strict=True):
            weights -= share * shares @ self._down(other, ends)
            weights[self._positions[row, other]] += share
        return weights

    @cached_property
    def _gaps(self) -> Floats:
        gaps = np.argwhere(~self.quoted & ~self.beside).tolist()
        return np.array([self._gap(*gap) for gap in gaps]).reshape(-1, len(self.places))

    def filled(self, quotes: Floats) -> Floats:
        """Rows × columns, but for the one `beside`. It is linear, so `quotes` may have directions on a last axis."""
        grid, gaps = quotes[self._positions[:, ~self.beside]], ~self.quoted[:, ~self.beside]
        grid[gaps] = self._gaps @ quotes
        return grid

    def by_scenario(self, quotes: Floats) -> Floats:
        """The same, for a row of quotes in each scenario."""
        grid, gaps = quotes.take(self._positions[:, ~self.beside], -1), ~self.quoted[:, ~self.beside]
        grid[:, gaps] = applied(self._gaps, quotes)
        return grid
