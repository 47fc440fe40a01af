"""Vol surfaces: caplet vols by expiry and strike, and swaption vols by expiry and swap length."""

from dataclasses import dataclass

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.market.curves import NEVER
from capcli.models.black import VolKind
from capcli.models.interpolation import bracket
from capcli.models.sabr import Sabr


@dataclass(frozen=True)
class Surface:
    """`vols` are expiries × columns: linear between both, and flat beyond. With `sabr`, each expiry is a SABR smile."""

    kind: VolKind
    days: Ints
    times: Floats
    columns: Floats
    """Strikes, or swap lengths in years. With one column, its value does not matter."""
    vols: Floats
    last_day: int = NEVER
    decays: bool = False
    sabr: Sabr | None = None

    def corners(self, times: Floats, ref: Ints, columns: Floats) -> list[tuple[Ints, Floats]]:
        """For each row, whose expiry is `times[ref]`, the flat positions in `vols` that it reads, with their
        weights.
        """
        low, high, weight = (part[ref] for part in bracket(self.times, times))
        expiries = [(low, 1 - weight), (high, weight)] if len(self.times) > 1 else [(low, 1 - weight)]
        if len(self.columns) == 1:
            return expiries
        left, right, across = bracket(self.columns, columns)
        sides = ((left, 1 - across), (right, across))
        return [(row * len(self.columns) + side, down * along) for row, down in expiries for side, along in sides]

    def read(self, times: Floats, ref: Ints, columns: Floats) -> Floats:
        """The vol of each row, whose expiry is `times[ref]`."""
        between = bracket(self.times, times)
        if self.sabr:
            smiles = (Sabr(*(np.asarray(part)[side[ref]] for part in self.sabr)) for side in between[:2])
            lower, upper = (smile.vol(columns, self.kind) for smile in smiles)
            return lower + between.weight[ref] * (upper - lower)
        by_expiry = between.blend(self.vols)
        if len(self.columns) == 1:
            return by_expiry[:, 0][ref]
        left, right, across = bracket(self.columns, columns)
        lower = by_expiry[ref, left]
        return lower + across * (by_expiry[ref, right] - lower)

    def at(self, times: Floats, columns: Floats) -> Floats:
        return self.read(times, np.arange(len(times)), columns)


def variance_time(start: Floats, end: Floats, decays: bool) -> Floats:
    """The years that a vol's square is multiplied by, for a rate that is revealed between `start` and `end`.

    A vol that decays falls to zero across that window (Lyashenko and Mercurio, 2019).
    """
    end = np.maximum(end, 0.0)
    if not decays:
        return end
    length = np.maximum(end - start, 1e-12)
    return np.where(start >= 0, start + (end - start) / 3, end**3 / (3 * length**2))
