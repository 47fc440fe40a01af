"""The Markov market model of Balland and Hughston (sections 3 and 4), fitted backwards on a grid.

Each rate is a rising function of a Gaussian driver, chosen so that it has its own smile under its payment measure. The
numeraire is the bond that matures with the last payment.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from capcli import limits
from capcli.arrays import Floats
from capcli.models.black import VolKind
from capcli.models.grid import Grid
from capcli.models.special import exprel
from capcli.models.structure import TenorStructure
from capcli.models.tape import held
from capcli.models.transition import driver_correlations

_TOPS = (10.0, 14.0, 20.0, 30.0)
_STEPS = {1: (0.08, 0.064, 0.05, 0.04), 2: (0.125, 0.1)}
EDGE_TOLERANCE = 1e-6


class TooLarge(Exception):
    """The lattice would pass the limit on its size."""


@dataclass(frozen=True)
class Marginal:
    """A rate's distribution on the date that it opens. A compounded rate has some variance left then."""

    kind: VolKind
    quantile: Callable[[Floats], Floats]
    """From normal scores."""
    stdev_at: Callable[[float], float]
    """The whole standard deviation, for a strike."""
    share_left: float = 0.0
    """Of the variance."""
    has_smile: bool = False

    @classmethod
    def flat(cls, kind: VolKind, forward: float, stdev: float, share_left: float = 0.0) -> "Marginal":
        known = stdev * np.sqrt(1 - share_left)

        def quantile(scores: Floats) -> Floats:
            if kind.normal:
                return forward + known * scores
            return (forward + kind.shift) * np.exp(known * scores - known**2 / 2) - kind.shift

        return cls(kind, quantile, lambda _: stdev, share_left)


@dataclass(frozen=True)
class Lattice:
    structure: TenorStructure
    marginals: list[Marginal]
    grid: Grid
    correlations: Floats
    """Between the driver on each date of the timeline and on the next."""
    rates: list[Floats]
    bonds: list[Floats]
    """Each period's payment bond over the numeraire, on its opening date, scaled to a mean of one."""
    edge_share: float

    def back(self, values: Floats, since: int, date: int) -> Floats:
        """The expectation on `date` of values on the later date `since`."""
        for step in range(since - 1, date - 1, -1):
            values = self.grid.expect(values, self.correlations[step])
        return values

    def deflator(self, at: int) -> Floats:
        return self.structure.discount[at] * self.bonds[at]

    def held(self) -> "Lattice":
        """With plain rates and bonds, for figures that need no adjoint."""
        structure = replace(
            self.structure, forward=held(self.structure.forward), discount=held(self.structure.discount)
        )
        rates, bonds = list(map(held, self.rates)), list(map(held, self.bonds))
        return replace(self, structure=structure, correlations=held(self.correlations), rates=rates, bonds=bonds)


def _correlations(times: Floats, mean_reversion: float) -> Floats:
    return driver_correlations(np.sqrt(times * exprel(2 * mean_reversion * times)))


def _rate(
    grid: Grid, structure: TenorStructure, at: int, marginal: Marginal, bond: Floats, direction: Floats
) -> Floats:
    """Eq. 4.7, moved so that the rate gives back its forward exactly."""
    forward, kind = structure.forward[at], marginal.kind
    if structure.timeline.times[structure.timeline.opens[at]] <= 0:
        return forward + np.zeros(grid.mass.shape)
    rate = np.maximum(marginal.quantile(grid.scores(bond, direction)), -0.99 / structure.accrual[at])
    mean = grid.mean(bond * rate)
    return (
        rate + (forward - mean)
        if kind.normal
        else (rate + kind.shift) * (forward + kind.shift) / (mean + kind.shift) - kind.shift
    )


def _fitted(
    structure: TenorStructure,
    marginals: list[Marginal],
    directions: Floats,
    grid: Grid,
    correlations: Floats,
    last_try: bool,
) -> Lattice | None:
    opens, bond, edge = structure.timeline.opens, np.ones(grid.mass.shape), 0.0
    lattice = Lattice(structure, marginals, grid, correlations, [bond] * len(structure), [bond] * len(structure), 0.0)
    for at in reversed(range(len(structure))):
        bond = np.maximum(lattice.back(bond, opens[min(at + 1, len(structure) - 1)], opens[at]), 1e-300)
        lattice.bonds[at] = bond = bond / grid.mean(bond)
        lattice.rates[at] = rate = _rate(grid, structure, at, marginals[at], bond, directions[at])
        bond = bond * (1 + structure.accrual[at] * rate)
        edge = max(edge, grid.edge_share(bond))
        if edge > EDGE_TOLERANCE and not last_try:
            return None
    return Lattice(structure, marginals, grid, correlations, lattice.rates, lattice.bonds, edge)


def fit_lattice(
    structure: TenorStructure,
    marginals: list[Marginal],
    mean_reversion: float,
    directions: Floats | None = None,
    step: float | None = None,
) -> Lattice:
    """`directions` are each rate's unit vector in the plane of two factors (Proposition 3.1).

    Long lognormal trades push mass off the top of the grid while their caplets still look right, so the grid widens
    until its edge holds none. `edge_share` says if the widest was not enough.
    """
    factors = 2 if directions is not None and directions.shape[1] > 1 and np.abs(directions[:, 1]).max() > 1e-6 else 1
    directions = directions if directions is not None else np.ones((len(structure), 1))
    times, opens = structure.timeline.times, structure.timeline.opens
    narrowest = np.sqrt(1 - np.square(_correlations(times[np.unique(opens)], held(mean_reversion))).max(initial=0.0))
    step = step or next((step for step in _STEPS[factors] if narrowest >= 0.85 * step), _STEPS[factors][-1])
    grids = [
        grid
        for top in _TOPS
        if (grid := Grid.reaching(top, step, factors)).mass.size * len(structure) <= limits.LATTICE_VALUES
    ]
    for grid in grids:
        if lattice := _fitted(
            structure, marginals, directions, grid, _correlations(times, mean_reversion), grid is grids[-1]
        ):
            return lattice
    raise TooLarge
