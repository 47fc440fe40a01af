"""The SABR smile, by the expansions of Hagan, Kumar, Lesniewski and Woodward (2002)."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats, Numbers
from capcli.models.black import VolKind

_LEAST = 1e-8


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
        x = np.log((np.sqrt(1 - 2 * self.rho * safe + safe**2) + safe - self.rho) / (1 - self.rho))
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


def fit_sabr(forward: float, time: float, strikes: Floats, vols: Floats, kind: VolKind, beta: float) -> Sabr:
    """Least squares in vol. Quotes count by the root of their vega, so that worthless wings do not steer the fit."""
    from scipy.optimize import least_squares

    vega = kind.sensitivities(forward, strikes, vols * np.sqrt(time)).vega
    weights = np.sqrt(np.maximum(vega / max(vega.max(), 1e-300), 1e-6))
    level = max(float(np.interp(forward, strikes, vols)), _LEAST)
    scale = level if kind.normal else level * (forward + kind.shift) ** (1 - beta)

    def smile(free: Floats) -> Sabr:
        return Sabr(forward, time, scale * free[0], 0.0 if kind.normal else beta, free[1], free[2])

    fit = least_squares(
        lambda free: weights * (smile(free).vol(strikes, kind) - vols) / level,
        [1.0, 0.0, 0.3],
        bounds=([0.05, -0.999, 0.0], [5.0, 0.999, 10.0]),
        xtol=1e-13,
        jac="3-point",
        ftol=None,
        gtol=1e-13,
    )
    return smile(fit.x)
