"""The SABR smile, by the expansions of Hagan, Kumar, Lesniewski and Woodward (2002)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats, Numbers
from capcli.models.black import VolKind

_LEAST = 1e-8
# Bounds on alpha (as a multiple of the at-the-money quote's), rho and nu. At a nu of zero, rho could not move.
_LOW, _HIGH = np.array([0.05, -0.999, 1e-4]), np.array([5.0, 0.999, 10.0])
_NUDGE, _LONGEST_STEP, _ITERATIONS = 1e-5, 0.25, 200


class Sabr(NamedTuple):
    """One smile, or with arrays for fields, several."""

    forward: Numbers
    time: Numbers
    alpha: Numbers
    beta: Numbers
    rho: Numbers
    nu: Numbers

    def _skew(self, z: Floats) -> Floats:
        safe = np.where(np.abs(z) < 1e-7, 1.0, z)
        bend = safe * (safe - 2 * self.rho)
        x = np.log1p((bend / (np.sqrt(1 + bend) + 1) + safe) / (1 - self.rho))
        return np.where(np.abs(z) < 1e-7, 1 - self.rho * z / 2, safe / x)

    def vol(self, strike: Numbers, kind: VolKind) -> Floats:
        """The (shifted) Black vol, or for normal vols the normal one with beta = 0."""
        forward, time, alpha, beta, rho, nu = self
        vol_of_vol = (2 - 3 * rho**2) * nu**2 / 24
        if kind.normal:
            return alpha * self._skew(nu / alpha * np.subtract(forward, strike)) * (1 + vol_of_vol * time)
        level, struck = np.maximum(forward + kind.shift, _LEAST), np.maximum(strike + kind.shift, _LEAST)
        local = alpha / (level * struck) ** ((1 - beta) / 2)
        distance = np.log(level / struck)
        bend = ((1 - beta) * distance) ** 2
        drift = ((1 - beta) * local) ** 2 / 24 + rho * beta * nu * local / 4 + vol_of_vol
        vol = local / (1 + bend / 24 + bend**2 / 1920) * self._skew(nu / local * distance) * (1 + drift * time)
        return np.maximum(vol, 0.0)


def _least_squares(misses: Callable[[Floats], Floats], free: Floats) -> Floats:
    """Levenberg-Marquardt within the bounds, for every row of `free` at once: risk fits each smile many times over."""
    unit, damping = np.eye(free.shape[1]), np.full(len(free), 1e-3)
    nudges = _NUDGE * np.concatenate((unit, -unit))[:, None, :]
    missed, settled = misses(free), np.zeros(len(free), bool)
    for _ in range(_ITERATIONS):
        up, down = np.split(misses(free + nudges), 2)
        slopes = (up - down).transpose(1, 0, 2) / (2 * _NUDGE)
        gradient = np.einsum("npk,nk->np", slopes, missed)
        moves = ~(((free <= _LOW) & (gradient > 0)) | ((free >= _HIGH) & (gradient < 0)))
        system = np.einsum("npk,nqk->npq", slopes, slopes) * moves[:, :, None] * moves[:, None, :]
        system += unit * (damping * np.square(slopes).sum(axis=(1, 2)) + 1e-18)[:, None, None]
        step = np.linalg.solve(system, -(gradient * moves)[:, :, None])[:, :, 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1.0)
        trial = np.clip(free + step, _LOW, _HIGH)
        found = misses(trial)
        # The last steps change the sum by less than its rounding, and are taken on trust.
        better = ~settled & (np.square(found).sum(axis=1) <= np.square(missed).sum(axis=1) * (1 + 1e-12))
        settled |= np.abs(trial - free).max(axis=1) < 1e-10
        free, missed = np.where(better[:, None], trial, free), np.where(better[:, None], found, missed)
        damping = np.clip(damping * np.where(better, 0.3, 5.0), 1e-14, 1e12)
        if settled.all():
            break
    return free


def fit_sabr(forwards: Floats, times: Floats, strikes: Floats, vols: Floats, kind: VolKind, beta: float) -> Sabr:
    """A smile for each row of `vols`, by least squares in vol.

    Quotes count by the root of their vega, so that worthless wings do not steer the fit.
    """
    forward, time, beta = forwards[:, None], times[:, None], 0.0 if kind.normal else beta
    vega = kind.sensitivities(forward, strikes, vols * np.sqrt(time)).vega
    weights = np.sqrt(np.maximum(vega / np.maximum(vega.max(axis=1, keepdims=True), 1e-300), 1e-6))
    level = np.maximum([np.interp(at, strikes, row) for at, row in zip(forward, vols, strict=True)], _LEAST)
    scale = level if kind.normal else level * (forward + kind.shift) ** (1 - beta)

    def misses(free: Floats) -> Floats:
        alpha, rho, nu = np.split(free, 3, axis=-1)
        return weights * (Sabr(forward, time, scale * alpha, beta, rho, nu).vol(strikes, kind) - vols) / level

    alpha, rho, nu = _least_squares(misses, np.tile([1.0, 0.0, 0.3], (len(vols), 1))).T
    return Sabr(forwards, times, scale[:, 0] * alpha, np.full(len(vols), beta), rho, nu)
