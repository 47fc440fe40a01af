"""The Hull-White model, dr = (θ − a·r)dt + σ·dW, in closed form. With a = 0 it is Ho-Lee (Gumbo's section 5.2).

Every formula goes through exprel, and so stays exact as `a` passes through zero.
"""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats, Numbers
from capcli.models.special import exprel, ndtr
from capcli.models.tape import held


class HullWhite(NamedTuple):
    mean_reversion: float
    vol: float

    def duration(self, time: Numbers) -> Floats:
        """(1 − exp(−a·t))/a: Gumbo's eq. 5.14."""
        return time * exprel(-self.mean_reversion * time)

    def driver_variance(self, time: Numbers) -> Floats:
        """Of the one Gaussian variable x in which ln P(t, T) is linear, with slope −duration(T)."""
        return self.vol**2 * time * exprel(2 * self.mean_reversion * time)

    def growth_variance(self, fixing: Floats, start: Floats, end: Floats, compounded: Floats) -> tuple[Floats, Floats]:
        """The variance of ln(1 + δL) for a rate from `start` to `end`: up to `fixing`, and within its own window."""
        start, end = np.maximum(start, 0.0), np.maximum(end, 0.0)
        before = np.square(self.duration(end) - self.duration(start)) * self.driver_variance(np.maximum(fixing, 0.0))
        points, weights = np.polynomial.legendre.leggauss(8)
        left = (end - start)[:, None] * (points + 1) / 2
        return before, compounded * self.vol**2 * (np.square(self.duration(left)) @ weights) * (end - start) / 2

    def option_on_sum(self, expiry: float, values: Floats, slopes: Floats) -> float:
        """E[(Σ values·exp(−slopes·x − slopes²·Var x/2))⁺], by Jamshidian's split at the roots of the sum."""
        from scipy.optimize import brentq

        traced_loads = slopes * np.sqrt(self.driver_variance(max(expiry, 0.0)))
        traced_loads = traced_loads - held(traced_loads).min()  # A change of numeraire.
        loads, amounts = held(traced_loads), held(values)

        def total(score: Numbers) -> Floats:
            exponents = -np.multiply.outer(score, loads) - loads**2 / 2
            return np.exp(exponents - exponents.max(axis=-1, keepdims=True)) @ amounts

        def root(low: float, high: float) -> float:
            if total(low) * total(high) < 0:
                return brentq(total, low, high, xtol=1e-13)
            return low if abs(total(low)) < abs(total(high)) else high  # There the sum is zero but for rounding.

        scores = np.linspace(-12 - loads.max(), 12, 241)
        positive = total(scores) > 0
        roots = [root(scores[at], scores[at + 1]) for at in np.flatnonzero(np.diff(positive))]
        below = ndtr(np.array([-np.inf, *roots, np.inf])[:, None] + traced_loads)  # An adjoint may hold the roots.
        return np.maximum(((below[1:] - below[:-1]) @ values)[0 if positive[0] else 1 :: 2].sum(), 0.0)
