"""Caplet vols by expiry and strike."""

from dataclasses import dataclass, replace

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.market.curves import NEVER
from capcli.models.black import VolKind
from capcli.models.interpolation import Bracket, bracket, share_above
from capcli.models.sabr import Sabr


@dataclass(frozen=True)
class Surface:
    """`vols` are expiries × strikes: linear between both, and flat beyond. With `sabr`, each expiry is a SABR smile."""

    kind: VolKind
    days: Ints
    times: Floats
    strikes: Floats
    """One NaN if the vols are at the money."""
    vols: Floats
    last_day: int = NEVER
    overnight: bool = False
    decays: bool = False
    """Whether an overnight index's quotes are its rate's own vol, which falls to zero across the period."""
    sabr: Sabr | None = None
    caps: Ints | None = None
    """If the vols were stripped from flat ones, how many caplets each quoted cap holds."""
    flat: Floats | None = None
    """The flat vols, if it is those that the market quotes: caps × strikes."""
    misses: Floats | None = None
    """What is added to `sabr`, at the places of `vols`."""
    sided: bool = False
    """Whether some strikes follow the curve. Each vol then has two derivatives: below its strike, and above it."""
    has_moved: bool = False
    """Whether its vols hold a vega's move already."""

    @property
    def has_smile(self) -> bool:
        """Whether vols are given at several strikes."""
        return self.strikes.shape[-1] > 1

    def moving_strikes(self) -> Floats:
        """Its `strikes`. On a traced market, those at the money follow the quotes."""
        return self.strikes

    def corners(self, times: Floats, ref: Ints, strikes: Floats) -> list[tuple[Ints, Floats]]:
        """The places among the surface's derivatives that each row reads, with weights. Its expiry is `times[ref]`.

        They are those of the vols or, under SABR, of each expiry's forward, alpha, rho and nu.
        """
        low, high, weight = (part[ref] for part in bracket(self.times, times))
        expiries = [(low, 1 - weight), (high, weight)] if len(self.times) > 1 else [(low, 1 - weight)]
        if not self.has_smile:
            return expiries
        if self.sabr:
            return [
                (4 * row + at, down * slope)
                for row, down in expiries
                for at, slope in enumerate(Sabr(*(np.take(part, row) for part in self.sabr)).slopes(strikes, self.kind))
            ]
        left, right, across = bracket(self.strikes, strikes)
        sides = [(left, 1 - across), (right, across)]
        width = len(self.strikes)
        if self.sided:
            above = [(2 * at + 1, along * share_above(strikes, self.strikes[at])) for at, along in sides]
            below = [(at - 1, along - share) for (at, share), (_, along) in zip(above, sides, strict=True)]
            sides, width = below + above, 2 * width
        return [(row * width + side, down * along) for row, down in expiries for side, along in sides]

    def _sides(self) -> Floats:
        """Expiries × strikes × 2 × 1: each smile's slope just below and just above each strike."""
        slopes = np.pad(np.diff(self.vols) / np.diff(self.strikes), ((0, 0), (1, 1)))
        return np.stack((slopes[:, :-1], slopes[:, 1:]), axis=2)[..., None]

    def node_tangents(self, by_strike: Floats, strikes: Floats) -> Floats:
        """Expiries × strikes × directions: the derivatives of `vols` itself, from those at fixed strikes.

        A node whose strike has a derivative in `strikes` also moves along its smile.
        """
        below = by_strike.reshape(*self.vols.shape, -1, by_strike.shape[-1])[:, :, 0]
        return below + self._sides()[:, :, 0] * strikes if self.sided else below

    def tangents_by_strike(self, nodes: Floats, strikes: Floats) -> Floats:
        """The reverse of `node_tangents`, flattened as `corners` has them."""
        held = nodes[:, :, None] - self._sides() * strikes[:, None] if self.sided else nodes
        return held.reshape(-1, nodes.shape[-1])

    def _linear(self, grid: Floats, times: Floats, ref: Ints, strikes: Floats) -> Floats:
        between = bracket(self.times, times)
        if not self.has_smile:
            return between.along(grid[..., 0]).take(ref, -1)
        (low, high, down), (left, right, across) = (part[ref] for part in between), bracket(self.strikes, strikes)
        cells, width = grid.reshape(*grid.shape[:-2], -1), grid.shape[-1]
        lower, upper = (Bracket(low * width + at, high * width + at, down).along(cells) for at in (left, right))
        return lower + across * (upper - lower)

    def read(self, times: Floats, ref: Ints, strikes: Floats) -> Floats:
        """The vol of each row, whose expiry is `times[ref]` years away."""
        if not self.sabr:
            return self._linear(self.vols, times, ref, strikes)
        between = bracket(self.times, times)
        smiles = (Sabr(*(np.take(part, side[ref], -1) for part in self.sabr)) for side in between[:2])
        lower, upper = (smile.vol(strikes, self.kind) for smile in smiles)
        vols = lower + between.weight[ref] * (upper - lower)
        return vols if self.misses is None else np.maximum(vols + self._linear(self.misses, times, ref, strikes), 0.0)

    def at(self, times: Floats, strikes: Floats) -> Floats:
        """The vol for each pair of an expiry, in years, and a strike."""
        return self.read(times, np.arange(len(times)), strikes)

    def at_every_expiry(self, strikes: Floats) -> Floats:
        """Expiries × these strikes."""
        ref = np.repeat(np.arange(len(self.days)), len(strikes))
        return self.read(self.times, ref, np.tile(strikes, len(self.days))).reshape(-1, len(strikes))

    def at_nodes(self) -> Floats:
        """The vols that it gives at the places of `vols`. They differ from those under SABR."""
        return self.at_every_expiry(self.strikes)

    def of_scenarios(self, rows: Ints) -> "Surface":
        """Some of the scenarios of a surface whose `vols` have an axis of them, as its `strikes` may."""
        sabr = self.sabr and Sabr(*(np.asarray(part)[rows] for part in self.sabr))
        strikes = self.strikes[rows] if self.strikes.ndim > 1 else self.strikes
        return replace(self, strikes=strikes, vols=self.vols[rows], sabr=sabr, flat=None)

    def aged(self, years: float) -> "Surface":
        """So many years on, when each expiry date has the same vols, and the caps that gave them are not quoted."""
        return replace(self, times=self.times - years, caps=None, flat=None)

    def on_its_quotes(self) -> "Surface":
        """A SABR surface with its misses added back, so that it gives each quote exactly."""
        return replace(self, misses=self.vols - self.at_nodes()) if self.sabr else self


def variance_time(start: Floats, end: Floats, decays: bool) -> Floats:
    """The years that a vol's square is multiplied by, for a rate that is revealed between `start` and `end`.

    A vol that decays falls to zero across that window (Lyashenko and Mercurio, 2019).
    """
    end = np.maximum(end, 0.0)
    if not decays:
        return end
    length = np.maximum(end - start, 1e-12)
    return np.where(start >= 0, start + (end - start) / 3, end**3 / (3 * length**2))


def own_variance_ratio(start: Floats, end: Floats) -> Floats:
    """An overnight rate's own variance a year, over the square of a quote that runs undiminished to `end`."""
    start, end = np.maximum(start, 0.0), np.maximum(end, 1e-12)
    return end / (start + np.maximum(end - start, 0.0) / 3)
