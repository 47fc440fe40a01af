"""The SABR smile, by the expansions of Hagan, Kumar, Lesniewski and Woodward (2002)."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats, Numbers
from capcli.models.black import VolKind

LEAST = 1e-8
_AT_THE_MONEY = 1e-7


class Moneyness(NamedTuple):
    """The parts of the expansion that alpha, rho and nu do not move."""

    distance: Floats
    """From the strike to the forward: in logarithms, or for normal vols in rate."""
    backbone: Floats
    """The local vol for an alpha of one."""
    correction: Floats
    """What the vol is divided by, for a beta below one."""

    @classmethod
    def of(cls, forward: Numbers, strike: Numbers, beta: Numbers, kind: VolKind) -> "Moneyness":
        if kind.normal:
            distance = np.subtract(forward, strike)
            return cls(distance, *np.ones((2, *distance.shape)))
        level, struck = np.maximum(forward + kind.shift, LEAST), np.maximum(strike + kind.shift, LEAST)
        distance = np.log(level / struck)
        bend = ((1 - beta) * distance) ** 2
        return cls(distance, (level * struck) ** ((beta - 1) / 2), 1 + bend / 24 + bend**2 / 1920)


class Expansion:
    """Hagan's vol, with the terms that its derivatives share."""

    def __init__(self, smile: "Sabr", moneyness: Moneyness, kind: VolKind) -> None:
        _, time, alpha, beta, rho, nu = smile
        self.smile, self.moneyness, self.kind = smile, moneyness, kind
        self.local = alpha * moneyness.backbone
        self.z = nu * moneyness.distance / self.local
        self.is_near = np.abs(self.z) < _AT_THE_MONEY
        bend = self.z * (self.z - 2 * rho)
        self.root = np.sqrt(1 + bend)
        x = np.log1p((bend / (self.root + 1) + self.z) / (1 - rho))
        self.skew = np.where(self.is_near, 1 - rho / 2 * self.z, self.z / np.where(self.is_near, 1.0, x))
        self.growth: Numbers = 1 + (2 - 3 * rho**2) * nu**2 / 24 * time
        if not kind.normal:
            self.by_beta, self.mixed = (1 - beta) ** 2 / 24 * time * self.local**2, beta / 4 * time * self.local
            self.growth = self.growth + self.by_beta + rho * nu * self.mixed
        self.bare = self.local * self.skew / moneyness.correction
        self.vol: Floats = self.bare * self.growth if kind.normal else np.maximum(self.bare * self.growth, 0.0)

    def slopes(self) -> tuple[Floats, Floats, Floats]:
        """The vol's derivatives to alpha, rho and nu."""
        (_, time, alpha, _, rho, nu), z, root = self.smile, self.z, self.root
        by_log_z = self.vol * (1 - self.skew / root)
        by_log_alpha, by_rho = self.vol - by_log_z, -self.vol * self.skew * z / (root * (root + 1 - rho * z))
        growth_by_rho, growth_by_nu = -rho * nu**2 / 4 * time, (2 - 3 * rho**2) * nu / 12 * time
        bare = self.bare
        if not self.kind.normal:
            bare = bare * (self.vol > 0)
            by_log_alpha = by_log_alpha + bare * (2 * self.by_beta + rho * nu * self.mixed)
            growth_by_rho, growth_by_nu = growth_by_rho + nu * self.mixed, growth_by_nu + rho * self.mixed
        return by_log_alpha / alpha, by_rho + bare * growth_by_rho, by_log_z / nu + bare * growth_by_nu

    def by_forward(self, by_alpha: Floats) -> Floats:
        """The vol's derivative to the forward, which moves the distance and, as alpha does, the local vol."""
        forward, _, alpha, beta, rho, nu = self.smile
        by_z = np.where(self.is_near, -rho / 2, (1 - self.skew / self.root) / np.where(self.is_near, 1.0, self.z))
        by_distance = self.vol * by_z * nu / self.local
        if self.kind.normal:
            return by_distance
        distance, _, correction = self.moneyness
        bend = (1 - beta) ** 2 * distance
        by_distance -= self.vol * (bend / 12 + bend**2 * distance / 480) / correction
        return (by_distance - (1 - beta) / 2 * alpha * by_alpha) / np.maximum(forward + self.kind.shift, LEAST)


class Sabr(NamedTuple):
    """One smile, or with arrays for fields, several. For normal vols, beta is zero."""

    forward: Numbers
    time: Numbers
    alpha: Numbers
    beta: Numbers
    rho: Numbers
    nu: Numbers

    def _at(self, strike: Numbers, kind: VolKind) -> Expansion:
        return Expansion(self, Moneyness.of(self.forward, strike, self.beta, kind), kind)

    def vol(self, strike: Numbers, kind: VolKind) -> Floats:
        """The (shifted) Black vol, or the normal one."""
        return self._at(strike, kind).vol

    def slopes(self, strike: Numbers, kind: VolKind) -> tuple[Floats, Floats, Floats, Floats]:
        """That vol's derivatives to the forward, alpha, rho and nu."""
        expansion = self._at(strike, kind)
        by_alpha, by_rho, by_nu = expansion.slopes()
        return expansion.by_forward(by_alpha), by_alpha, by_rho, by_nu
