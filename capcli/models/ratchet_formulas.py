"""Ratchet and resettable periods without simulation: Byun's and Pang's formulas, and a quadrature that is nearly exact.

Only two forwards matter: X, which pays, and Y, which sets the strike. Each function gives the expected payoff,
sign·(X − Y − spread)⁺, per unit of notional, accrual and the payment's discount factor.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats, Numbers
from capcli.models.black import VolKind, black
from capcli.models.lmm import MarketModel

BYUN_NODES, QUADRATURE_NODES, _BRIDGE_NODES, _PANG_NODES = 20, 24, 5, 48


@cache
def normal_nodes(count: int) -> tuple[Floats, Floats]:
    """Gauss-Hermite points and weights for a standard normal variable."""
    points, weights = np.polynomial.hermite_e.hermegauss(count)
    return points, weights / weights.sum()


@dataclass(frozen=True)
class Pair:
    """X and Y are shifted forwards. `v`, `c` and `w` hold each step's variance of X, covariance, and variance of Y."""

    model: MarketModel
    at: int
    x: float
    y: float
    gap: float
    """X's strike is Y + gap."""
    sign: float
    v: Floats
    c: Floats
    w: Floats
    u: float
    """X's variance after Y has fixed."""

    @classmethod
    def of(cls, model: MarketModel, at: int, spread: float, sign: float, strike: float | None = None) -> "Pair":
        """Period `at` and the one before it; or, if its `strike` is known already, a Y that does not move."""
        x, shift = model.level[at], model.shift[at]
        if strike is not None:
            none = np.zeros(0)
            return cls(
                model, at, x, x, strike + shift - x, sign, none, none, none, np.square(model.loadings[:, at]).sum()
            )
        steps = model.structure.timeline.closes[at - 1]
        own, other = model.loadings[:steps, at], model.loadings[:steps, at - 1]
        v, c, w = (own * own).sum(axis=1), (own * other).sum(axis=1), (other * other).sum(axis=1)
        gap = spread + shift - model.shift[at - 1]
        return cls(model, at, x, model.level[at - 1], gap, sign, v, c, w, np.square(model.loadings[steps:, at]).sum())

    def drag(self, x: Numbers) -> Numbers:
        """δX/(1 + δL): under X's payment measure, ln Y drifts by minus this times the covariance."""
        return x / (x + self.model.offset[self.at])

    def worth(self, x: Floats, y: Floats, variance: Numbers) -> Floats:
        """Black's value of the period, from X's forward, Y's fixing and X's remaining variance."""
        shift = self.model.shift[self.at]
        stdev = np.sqrt(np.maximum(variance, 0.0))
        return self.model.structure.worth(
            self.at, VolKind(shift=shift), x - shift, y + self.gap - shift, stdev, self.sign
        )


def _over_y(
    worth: Callable[[Floats, Floats, float], Floats],
    x: Numbers,
    log_y: Numbers,
    var_x: float,
    var_y: float,
    cov: float,
    nodes: int,
) -> Floats:
    """Byun's eq. 11: for jointly lognormal rates, Black given Y, summed over Y. `log_y` is the mean of ln Y."""
    points, weights = normal_nodes(nodes)
    slope = cov / np.sqrt(var_y) if var_y > 1e-18 else 0.0
    given = np.asarray(x)[..., None] * np.exp(slope * points - slope**2 / 2)
    return (
        worth(given, np.exp(np.asarray(log_y)[..., None] + np.sqrt(max(var_y, 0.0)) * points), var_x - slope**2)
        @ weights
    )


def byun_1(pair: Pair, nodes: int | None = None) -> float:
    """Y's drift is frozen at today's X."""
    var_x, var_y = pair.v.sum() + pair.u, pair.w.sum()
    log_y = np.log(pair.y) - pair.drag(pair.x) * pair.c.sum() - var_y / 2
    return float(_over_y(pair.worth, pair.x, log_y, var_x, var_y, pair.c.sum(), nodes or BYUN_NODES))


def byun_2(pair: Pair, nodes: int | None = None) -> float:
    """Byun's eq. 19: Y's drift is frozen at today's X for the first step, and at X's value then for the rest."""
    if not len(pair.v) or pair.v[0] <= 0:
        return byun_1(pair, nodes)
    points, weights = normal_nodes(nodes or BYUN_NODES)
    slope, cov = pair.c[0] / np.sqrt(pair.v[0]), pair.c[1:].sum()
    x = pair.x * np.exp(np.sqrt(pair.v[0]) * points - pair.v[0] / 2)
    log_y = np.log(pair.y) - pair.drag(pair.x) * pair.c[0] + slope * points - pair.drag(x) * cov - pair.w.sum() / 2
    var_x, var_y = pair.v[1:].sum() + pair.u, pair.w.sum() - slope**2
    return float(_over_y(pair.worth, x, log_y, var_x, var_y, cov, len(points)) @ weights)


class Bridge(NamedTuple):
    """Up to Y's fixing ln X is a Brownian bridge in its own variance. It is taken at the middle of each half step."""

    v: Floats
    dc: Floats
    """X's variance so far, and the half step's covariance."""
    lean: Floats
    covariance: Floats
    """The bridge's covariance with ln Y at its fixing, and with itself."""
    points: Floats
    weights: Floats
    x: Floats
    drag: Floats
    """The bridge's ends × half steps × its `points`."""
    h: Floats
    """Ends × half steps: how much Y's drift falls for a unit of the bridge."""

    @classmethod
    def of(cls, pair: Pair, moves: Floats) -> "Bridge | None":
        """For these ends of the martingale part of ln X. None if X does not move."""
        if (total := pair.v.sum()) <= 1e-18:
            return None
        dv, dc = np.repeat(pair.v / 2, 2), np.repeat(pair.c / 2, 2)
        v, c = np.cumsum(dv) - dv / 2, np.cumsum(dc) - dc / 2
        points, weights = normal_nodes(_BRIDGE_NODES)
        spread = np.sqrt(np.maximum(v * (1 - v / total), 0.0))[:, None] * points
        x = pair.x * np.exp((moves[:, None] * v / total - v / 2)[:, :, None] + spread)
        drag, covariance = np.asarray(pair.drag(x)), np.minimum.outer(v, v) - np.outer(v, v) / total
        h = (drag * (1 - drag)) @ weights * dc
        return cls(v, dc, c - v * pair.c.sum() / total, covariance, points, weights, x, drag, h)


def y_given_x(pair: Pair, moves: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of ln Y, given the martingale part of ln X at Y's fixing.

    Y's drift integral takes its mean over the bridge, and is linear in the bridge beyond that.
    """
    total, cov, own = pair.v.sum(), pair.c.sum(), pair.w.sum()
    if (bridge := Bridge.of(pair, moves)) is None:
        return np.full(len(moves), np.log(pair.y) - own / 2), np.full(len(moves), own)
    mean, h = np.log(pair.y) - own / 2 + moves * cov / total - bridge.drag @ bridge.weights @ bridge.dc, bridge.h
    variance = own - cov**2 / total - 2 * h @ bridge.lean + (h @ bridge.covariance * h).sum(axis=1)
    return mean, np.maximum(variance, 0.0)


def sums_over_y(pair: Pair, variance: float) -> bool:
    """Whether X's last period is larger than Y's own noise, which has this `variance`."""
    return bool(pair.u * pair.x**2 >= variance * pair.y**2)


def quadrature(pair: Pair, nodes: int | None = None) -> float:
    """Sum over X at Y's fixing.

    Of Y's own noise and X's last period, the larger goes into Black, and the other is summed.
    """
    points, weights = normal_nodes(nodes or QUADRATURE_NODES)
    moves = np.sqrt(pair.v.sum()) * points
    x = (pair.x * np.exp(moves - pair.v.sum() / 2))[:, None]
    mean, variance = (part[:, None] for part in y_given_x(pair, moves))
    if sums_over_y(pair, float(weights @ variance[:, 0])):
        values = pair.worth(x, np.exp(mean + np.sqrt(variance) * points), pair.u)
    else:
        fixed = x * np.exp(np.sqrt(pair.u) * points - pair.u / 2)
        weight = pair.model.structure.weight(fixed - pair.model.shift[pair.at], pair.at)
        values = weight * black(np.exp(mean + variance / 2), fixed - pair.gap, np.sqrt(variance), -pair.sign)
    return float(weights @ values @ weights)


def _pang(pair: Pair, drift: float, cov: float) -> float:
    """Pang's eq. 2.16: under the measure of the period's start Y is driftless, and X's drift is taken as `drift`."""
    x, var_x, var_y = pair.x * np.exp(drift), pair.v.sum() + pair.u, pair.w.sum()
    if pair.gap == 0:
        return float(black(x, pair.y, np.sqrt(max(var_x - 2 * cov + var_y, 0.0))))

    def worth(given: Floats, y: Floats, variance: float) -> Floats:
        return black(given, y + pair.gap, np.sqrt(max(variance, 0.0)))

    return float(_over_y(worth, x, np.log(pair.y) - var_y / 2, var_x, var_y, cov, _PANG_NODES))


def pang(pair: Pair, variant: str) -> float:
    """Propositions 1 (`lower`) and 2 (`upper`), and Approximations `1` and `2`.

    A floorlet follows by parity, eq. 3.2.
    """
    var_x, cov = pair.v.sum() + pair.u, pair.c.sum()
    drag = float(pair.drag(pair.x))
    if variant == "2" and len(pair.w):  # Eq. 5.9: the covariance from the caplet vols alone.
        times, _, closes, _ = pair.model.structure.timeline
        cov = np.sqrt(var_x * pair.w.sum() * times[closes[pair.at - 1]] / max(times[closes[pair.at]], 1e-12))
    drifts = {"lower": [0.0], "upper": [drag * var_x, var_x]}.get(variant, [drag * var_x])
    caplet = float(np.mean([_pang(pair, drift, cov) for drift in drifts]))
    return caplet if pair.sign > 0 else caplet - (pair.x * (1 + drag * np.expm1(var_x)) - pair.y - pair.gap)
