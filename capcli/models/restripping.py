"""Stripping flat cap vols in many scenarios at once, from a close guess. `Caps` have an axis of scenarios here."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.models.axis import set_aside
from capcli.models.stripping import NO_VEGA, Caps

_STEPS = 12
_CELLS = 30_000
"""So many caplets stay in the processor's cache."""
_FARTHEST = 1.0
"""How far a scenario's vols are followed from their guess, in logarithms."""


def _of_scenarios(caps: Caps, rows: slice | Ints) -> Caps:
    return replace(caps, forwards=caps.forwards[rows], weights=caps.weights[rows], strikes=caps.strikes[rows])


def _parts(caps: Caps) -> Iterator[slice]:
    size = max(_CELLS // (len(caps.root_times) * caps.strikes.shape[-1]), 1)
    return (slice(first, first + size) for first in range(0, len(caps.forwards), size))


def _can_be_stripped(caps: Caps, flat: Floats) -> Flags:
    prices, most = caps.prices(flat), caps.caplets(slice(None), caps.strikes[:, 0], np.exp([caps.highest])).value
    gains = np.diff(prices, axis=1, prepend=0.0)
    return ((gains > 0) & (gains < caps.added @ most)) | ((gains == 0) & (prices == 0))


def check_stripping(caps: Caps, flat: Floats) -> None:
    """Set aside the scenarios in which `Caps.strip` may find no vol, with no search. Each column has one strike."""
    set_aside(~np.concatenate([_can_be_stripped(_of_scenarios(caps, rows), flat[rows]) for rows in _parts(caps)]))


class _Newton:
    """Newton's method in logarithms, on all caps at once. Arrays are scenarios × caps × columns."""

    def __init__(self, caps: Caps, smooth: bool, at_the_money: bool) -> None:
        self.basis, self.at_the_money, self.is_apart = caps.basis(smooth), at_the_money, not (smooth or at_the_money)
        self.holds = caps.holds.astype(float) if at_the_money else caps.added
        """The caplets of each equation. At one strike, what a cap adds to the one before is the price of its own."""
        self.by_level = (self.holds[:, None, :] * self.basis.T).reshape(-1, len(self.basis))

    def _step(self, caps: Caps, levels: Floats, targets: Floats, keeps: Flags) -> Floats:
        vols, count = np.exp(self.basis @ levels), len(self.holds)
        found = caps.caplets(slice(None), caps.strikes[:, :, 0] if self.at_the_money else caps.strikes[:, 0], vols)
        values, vegas = self.holds @ found.value, found.vega * vols
        if self.is_apart:
            return np.where(keeps, 0.0, np.log(targets / values) * values / (self.holds @ vegas))
        slopes = (self.by_level @ vegas).reshape(len(vols), count, count, -1)
        if self.at_the_money:  # Every cap was valued at the strike of each.
            values, slopes = np.einsum("sjj->sj", values)[..., None], np.einsum("sjkj->sjk", slopes)[..., None]
        gaps = np.where(keeps, 0.0, np.log(targets / values))
        slopes = np.where(keeps[:, :, None], np.eye(count)[:, :, None], slopes / values[:, :, None])
        return np.linalg.solve(slopes.transpose(0, 3, 1, 2), gaps.swapaxes(1, 2)[..., None])[..., 0].swapaxes(1, 2)

    def levels(self, caps: Caps, flat: Floats, guess: Floats) -> Floats:
        """NaN where a scenario does not settle near its guess."""
        prices, pending = caps.prices(flat), np.arange(len(flat))
        targets = prices if self.at_the_money else np.diff(prices, axis=1, prepend=0.0)
        keeps = (prices == 0) & (targets == 0)  # A cap that is worth nothing gives its caplets its own vol.
        levels = np.where(keeps, np.log(flat), guess)
        for _ in range(_STEPS):
            step = self._step(_of_scenarios(caps, pending), levels[pending], targets[pending], keeps[pending])
            levels[pending] += np.clip(step, -0.3, 0.3)
            # What is left after a step is about its square.
            if not len(pending := pending[np.abs(step).max(axis=(1, 2)) > 1e-7]):
                break
        levels[pending] = np.nan
        is_sound = (np.abs(levels - guess) < _FARTHEST) & (levels < caps.highest - 1) & (keeps | (prices > NO_VEGA))
        return np.where(is_sound, levels, np.nan)


def restripped(caps: Caps, flat: Floats, guess: Floats, *, smooth: bool, at_the_money: bool) -> Floats:
    """Scenarios × caplets × columns: the vols that `Caps.strip`, or `Caps.smoothed`, gives for the `flat` ones.

    `guess` is at the mean logarithm of each cap's own caplets' vols. A scenario that strays from it is set aside.
    """
    newton = _Newton(caps, smooth, at_the_money)
    levels = np.concatenate(
        [newton.levels(_of_scenarios(caps, rows), flat[rows], guess[rows]) for rows in _parts(caps)]
    )
    set_aside(np.isnan(levels))
    return np.exp(newton.basis @ levels)
