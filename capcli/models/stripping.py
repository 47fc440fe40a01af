"""Caplet vols from flat cap vols, on arrays.

Prices are time values (those of the out-of-the-money options): the intrinsic value is the same on both sides of each
equation, and leaving it out keeps the digits of deep strikes.
"""

from dataclasses import dataclass

import numpy as np

from capcli.arrays import Flags, Floats, Ints, Numbers
from capcli.models.black import Sensitivities, VolKind

_WORTHLESS = 1e-12
NO_VEGA = 1e-200


class NoFit(Exception):
    """No vol of the caplets that cap `cap` adds can give its price in column `column`."""

    def __init__(self, cap: int, column: int, too_low: bool) -> None:
        self.cap, self.column, self.too_low = cap, column, too_low


@dataclass(frozen=True)
class Caps:
    """Caps that share their first caplets: cap j holds the first `counts[j]`. `strikes` are caps × columns.

    For `caplets`, `prices` and `one_vol`, the forwards, weights and strikes may have an axis of scenarios.
    """

    kind: VolKind
    forwards: Floats
    root_times: Floats
    weights: Floats
    counts: Ints
    strikes: Floats

    @property
    def holds(self) -> Flags:
        """Caps × caplets."""
        return np.arange(len(self.root_times)) < self.counts[:, None]

    @property
    def added(self) -> Floats:
        """Caps × caplets: one where a cap is the first to hold the caplet."""
        return np.diff(self.holds.astype(float), axis=0, prepend=0.0)

    def only(self, caps: Ints, columns: Ints) -> "Caps":
        """Some of the caps at some of the strikes, with the caplets of the longest."""
        held = slice(self.counts[caps[-1]])
        forwards, root_times, weights = self.forwards[held], self.root_times[held], self.weights[held]
        return Caps(self.kind, forwards, root_times, weights, self.counts[caps], self.strikes[np.ix_(caps, columns)])

    def caplets(self, part: slice, strikes: Floats, vols: Floats) -> Sensitivities:
        """Weighted values and derivatives, as caplets × columns, for a strike a column. Vega is per unit of vol."""
        forwards, roots, weights = (of[..., part, None] for of in (self.forwards, self.root_times, self.weights))
        strikes = strikes[..., None, :]
        found = self.kind.sensitivities(forwards, strikes, vols * roots, np.where(strikes > forwards, 1.0, -1.0))
        return Sensitivities(found.value * weights, found.delta * weights, found.gamma, found.vega * weights * roots)

    def all_caplets(self, vols: Floats) -> Sensitivities:
        """Caps × caplets × columns, zero where a cap does not hold the caplet."""
        found = self.caplets(slice(None), self.strikes, vols)
        return Sensitivities(*(part * self.holds[:, :, None] for part in found))

    def prices(self, flat: Floats) -> Floats:
        """Caps × columns, at a flat vol for each."""
        prices = np.empty(flat.shape)
        for cap, count in enumerate(self.counts.tolist()):
            forwards, strikes = self.forwards[..., None, :count], self.strikes[..., cap, :, None]
            stdevs = flat[..., cap, :, None] * self.root_times[:count]
            values = self.kind.value(forwards, strikes, stdevs, np.where(strikes > forwards, 1.0, -1.0))
            prices[..., cap, :] = (values * self.weights[..., None, :count]).sum(axis=-1)
        return prices

    @property
    def highest(self) -> float:
        """The logarithm of the highest vol that is tried."""
        return 0.0 if self.kind.normal else 3.0

    def one_vol(self, part: slice, strikes: Floats, target: Floats, guess: Floats, above: Numbers = 0.0) -> Floats:
        """For each column, the vol at which these caplets, each `above` it by so much, are worth `target`: Newton in
        logarithms, kept in a bracket.
        """
        low, high = np.full(target.shape, -30.0), np.full(target.shape, self.highest)
        log_vol, pending = np.clip(np.log(np.maximum(guess, 1e-8)), low, high), np.True_
        with np.errstate(all="ignore"):
            for _ in range(100):
                found = self.caplets(part, strikes, above + np.exp(log_vol)[..., None, :])
                value, slope = found.value.sum(axis=-2), found.vega.sum(axis=-2) * np.exp(log_vol)
                low, high = np.where(value < target, log_vol, low), np.where(value < target, high, log_vol)
                step = np.where(target > 0, np.log(target / value) * value / slope, 0.0)
                inside = (log_vol + step >= low) & (log_vol + step <= high)
                step = np.where(inside, step, (low + high) / 2 - log_vol)
                log_vol = np.where(pending, log_vol + step, log_vol)
                if not (pending := pending & ~(np.abs(step).max(axis=-1, keepdims=True) < 1e-11)).any():
                    break
        return np.where(target > 0, np.exp(log_vol), guess)

    def flat_vols(self, prices: Floats, guess: Floats) -> Floats:
        rows = zip(self.counts.tolist(), self.strikes, prices, guess, strict=True)
        return np.array([self.one_vol(slice(count), *row) for count, *row in rows])

    def strip(self, flat: Floats) -> Floats:
        """Caplet vols (caplets × columns) that are constant between the caps' maturities."""
        vols = np.empty((len(self.forwards), flat.shape[1]))
        prices, done = self.prices(flat), 0
        for cap, count in enumerate(self.counts.tolist()):
            added, strikes = slice(done, count), self.strikes[cap]
            target = prices[cap] - self.caplets(slice(done), strikes, vols[:done]).value.sum(axis=0)
            vols[added] = self.one_vol(added, strikes, target, flat[cap]) if cap else flat[cap]
            missed = self.caplets(added, strikes, vols[added]).value.sum(axis=0) - target
            for column in np.flatnonzero(np.abs(missed) > _WORTHLESS + 1e-8 * prices[cap])[:1].tolist():
                raise NoFit(cap, column, bool(target[column] <= 0))
            done = count
        return vols

    def basis(self, smooth: bool) -> Floats:
        """Caplets × caps: how the caplet vols follow from one number for each cap's added caplets.

        For smooth vols the number is the mean of their logarithms, and the curve is the one with the least squared
        second differences (and a trace of first differences) among those with these means.
        """
        added = self.added
        if not smooth:
            return added.T
        caps, caplets = added.shape
        slopes, bends = np.diff(np.eye(caplets), axis=0), np.diff(np.eye(caplets), 2, axis=0)
        means = added / added.sum(axis=1, keepdims=True)
        system = np.block([[bends.T @ bends + 1e-3 * slopes.T @ slopes, means.T], [means, np.zeros((caps, caps))]])
        return np.linalg.solve(system, np.vstack((np.zeros((caplets, caps)), np.eye(caps))))[:caplets]

    def smoothed(self, prices: Floats, constant: Floats) -> tuple[Floats, Flags]:
        """Smooth caplet vols for the caps' `prices`, and the columns that have them; the others keep `constant`."""
        basis = self.basis(True)
        levels = np.log(np.maximum(constant[self.counts - 1], 1e-12))
        with np.errstate(all="ignore"):
            for _ in range(50):
                vols = np.exp(basis @ levels)
                found = self.all_caplets(vols)
                value = found.value.sum(axis=1)
                counts = (prices > NO_VEGA) & (value > NO_VEGA)
                gaps = np.where(counts, np.log(prices / value), 0.0)
                if np.abs(gaps).max() < 1e-12:
                    break
                slopes = np.einsum("jic,ik->cjk", found.vega * vols / value[:, None, :], basis)
                slopes = np.where(counts.T[:, :, None], slopes, np.eye(len(prices)))
                levels = levels + np.clip((np.linalg.pinv(slopes) @ gaps.T[:, :, None])[:, :, 0].T, -0.3, 0.3)
        fits = (np.abs(value - prices) <= 1e-9 * prices + NO_VEGA).all(axis=0) & (constant > 0).all(axis=0)
        return np.where(fits, vols, constant), fits

    def tangents(self, flat: Floats, vols: Floats, smooth: Flags, moves: "StrippingTangents") -> Floats:
        """The caplet vols' derivatives (caplets × columns × directions), by the implicit function theorem."""
        quoted, stripped = self.all_caplets(flat[:, None, :]), self.all_caplets(vols)
        bases = {flag: self.basis(flag) for flag in set(smooth.tolist())}
        change = np.empty((*vols.shape, moves.forwards.shape[1]))
        for column, is_smooth in enumerate(smooth.tolist()):
            pushed = self.pushed(quoted, stripped, column, moves)
            shape = bases[is_smooth] * (vols[:, column, None] if is_smooth else 1.0)
            slopes = stripped.vega[:, :, column] @ shape
            scale = np.diag(slopes)[:, None]
            counts = scale > NO_VEGA  # A cap that is worth nothing gives its caplets its own vol.
            safe = np.where(counts, scale, 1.0)
            system = np.where(counts, slopes / safe, np.eye(len(slopes)))
            change[:, column] = shape @ np.linalg.solve(system, np.where(counts, pushed / safe, moves.flat[:, column]))
        return change

    def pushed(self, quoted: Sensitivities, stripped: Sensitivities, column: int, moves: "StrippingTangents") -> Floats:
        """Caps × directions: the change in a column's prices that the stripped vols must make up."""
        old, new = (Sensitivities(*(part[:, :, column] for part in side)) for side in (quoted, stripped))
        pushed = old.vega.sum(axis=1)[:, None] * moves.flat[:, column] + (old.value - new.value) @ moves.log_weights
        pushed += (old.delta - new.delta) @ moves.forwards
        if moves.strikes is not None:
            pushed += (self._strike_slope(old) - self._strike_slope(new)).sum(axis=1)[:, None] * moves.strikes
        return pushed

    def par_rate_tangents(self, forwards: Floats, log_weights: Floats) -> Floats:
        """Caps × directions, for one column of caps at the money."""
        held = self.holds * self.weights
        return (held @ forwards + (held * (self.forwards - self.strikes)) @ log_weights) / held.sum(axis=1)[:, None]

    def _strike_slope(self, found: Sensitivities) -> Floats:
        """∂value/∂strike in a surface of one column. Black's value is homogeneous; Bachelier's depends on F − K."""
        if self.kind.normal:
            return -found.delta
        return (found.value - (self.forwards + self.kind.shift) * found.delta) / (self.strikes + self.kind.shift)


@dataclass(frozen=True)
class StrippingTangents:
    """The derivatives of a stripping's inputs, each with directions on its last axis."""

    flat: Floats
    forwards: Floats
    log_weights: Floats
    strikes: Floats | None
    """Given for at-the-money caps, whose strikes follow the curve."""
