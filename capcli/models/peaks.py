"""Vols at the money, laid over smiles that are linear between fixed strikes.

Each adds a node to the smiles of some expiries: a spread that peaks at its strike, and is zero from the fixed strikes
on either side. So the quotes at those strikes still reprice.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.models.axis import at_fault
from capcli.models.interpolation import SAME_STRIKE, bracket, share_above
from capcli.models.stripping import Caps, NoFit, StrippingTangents


class PeakTangents(NamedTuple):
    """The derivatives of the fields of `Peaks`, each with directions on its last axis."""

    vols: Floats
    centres: Floats
    spreads: Floats


@dataclass(frozen=True)
class Peaks:
    """`vols` are expiries × `strikes`. Expiry i has the peak `owner[i]`, or none if that is past the last.

    All but the derivatives take `vols`, `centres` and `spreads` with an axis of scenarios.
    """

    strikes: Floats
    vols: Floats
    owner: Ints
    centres: Floats
    spreads: Floats

    @property
    def _owned(self) -> Floats:
        """Expiries × peaks."""
        return (self.owner[:, None] == np.arange(self.centres.shape[-1])).astype(float)

    @property
    def nodes(self) -> Floats:
        """The strikes and the centres in order. Every smile is linear between them."""
        strikes = np.broadcast_to(self.strikes, (*self.centres.shape[:-1], len(self.strikes)))
        nodes = np.sort(np.concatenate((strikes, self.centres), axis=-1))
        return nodes if nodes.ndim > 1 else nodes[np.diff(nodes, prepend=-np.inf) > SAME_STRIKE]

    def _shapes(self, points: Floats, above: Floats) -> tuple[Floats, Floats]:
        """Peaks × points: the height of a spread of one, and its slope. `above` weighs the two sides of its centre."""
        edges, at = np.concatenate(([-np.inf], self.strikes, [np.inf])), np.searchsorted(self.strikes, self.centres)
        rise, fall = (1 / (self.centres - edges[side])[..., None] for side in (at, at + 1))
        away = points[..., None, :] - self.centres[..., None]
        heights = np.maximum(1 + away * np.where(away > 0, fall, rise), 0.0)
        return heights, np.where(heights > 0, above * fall + (1 - above) * rise, 0.0)

    def _at_both_sides(self, points: Floats) -> tuple[Floats, Floats]:
        return self._shapes(points, share_above(points[..., None, :], self.centres[..., None]))

    def _across(self, points: Floats, values: Floats) -> Floats:
        return bracket(self.strikes, points).blend(values.swapaxes(0, 1)).swapaxes(0, 1)

    def at(self, points: Floats) -> Floats:
        """Expiries × points."""
        low, high, weight = (part[..., None, :] for part in bracket(self.strikes, points))
        lower, upper = (np.take_along_axis(self.vols, side, -1) for side in (low, high))
        peaks = self._owned @ (self.spreads[..., None] * self._at_both_sides(points)[0])
        return lower * (1 - weight) + upper * weight + peaks

    def _change(self, points: Floats, shapes: tuple[Floats, Floats], moves: PeakTangents) -> Floats:
        """Expiries × points × directions, with the points held."""
        heights, slopes = (part[:, :, None] for part in shapes)
        own = heights * (moves.spreads[:, None] - slopes * (self.spreads[:, None] * moves.centres)[:, None])
        return self._across(points, moves.vols) + np.tensordot(self._owned, own, 1)

    def _change_at_centres(self, vols: Floats, centres: Floats) -> Floats:
        """Expiries × peaks × directions: that of the vols at the moving centres, with the spreads held."""
        shapes, segments = self._at_both_sides(self.centres), np.diff(self.vols) / np.diff(self.strikes)
        slopes = np.pad(segments, ((0, 0), (1, 1)))[:, np.searchsorted(self.strikes, self.centres)]
        slopes = slopes + self._owned * self.spreads @ shapes[1]
        held = self._change(self.centres, shapes, PeakTangents(vols, centres, np.zeros_like(centres)))
        return held + slopes[:, :, None] * centres

    def tangents(self, moves: PeakTangents) -> Floats:
        """Expiries × nodes × 2 × directions: the derivatives of the vols just below and just above each node."""
        nodes = self.nodes
        above = share_above(nodes, self.centres[:, None])
        return np.stack(
            [self._change(nodes, self._shapes(nodes, side(above)), moves) for side in (np.floor, np.ceil)], 2
        )

    def through_caplets(self, quotes: Floats) -> "Peaks":
        """With the spreads that give these vols at the centres, where each peak has one expiry."""
        missed = quotes - (self._owned * self.at(self.centres)).sum(axis=-2)
        return replace(self, spreads=self.spreads + missed)

    def caplet_tangents(self, vols: Floats, centres: Floats, quotes: Floats) -> Floats:
        """`tangents` after `through_caplets`, from those of its inputs."""
        spreads = quotes - np.einsum("ij,ijd->jd", self._owned, self._change_at_centres(vols, centres))
        return self.tangents(PeakTangents(vols, centres, spreads))

    def through_caps(self, caps: Caps, flat: Floats) -> "Peaks":
        """With the spreads at which the caps, struck at the centres, are worth what their `flat` vols say."""
        prices, spreads = caps.prices(flat[..., None]), np.zeros(flat.shape)
        for cap, count in enumerate(caps.counts.tolist()):
            vols = replace(self, spreads=spreads).at(self.centres[..., cap, None])
            done, price, strike = (
                int(caps.counts[cap - 1]) if cap else 0,
                prices[..., cap, :],
                caps.strikes[..., cap, :],
            )
            added, least = slice(done, count), vols[..., done:count, :].min(axis=-2)
            above = vols[..., added, :] - least[..., None]
            target = price - caps.caplets(slice(done), strike, vols[..., :done, :]).value.sum(axis=-2)
            found = caps.one_vol(added, strike, target, flat[..., cap, None], above)
            missed = caps.caplets(added, strike, above + found[..., None]).value.sum(axis=-2) - target
            if len(at_fault(np.abs(missed) > 1e-12 + 1e-8 * price)):
                raise NoFit(cap, 0, bool(missed[0] > 0))
            spreads[..., cap] = (found - least)[..., 0]
        return replace(self, spreads=spreads)

    def cap_tangents(self, caps: Caps, flat: Floats, vols: Floats, moves: StrippingTangents) -> Floats:
        """`tangents` after `through_caps`, by the implicit function theorem."""
        assert moves.strikes is not None
        stripped = caps.all_caplets(self.at(self.centres).T[:, :, None])
        vegas, pushed = stripped.vega[:, :, 0], caps.pushed(caps.all_caplets(flat[:, None, None]), stripped, 0, moves)
        pushed -= np.einsum("ji,ijd->jd", vegas, self._change_at_centres(vols, moves.strikes))
        slopes = vegas @ self._owned * self._at_both_sides(self.centres)[0].T
        return self.tangents(PeakTangents(vols, moves.strikes, np.linalg.solve(slopes, pushed)))
