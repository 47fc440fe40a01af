"""A made-up, stationary LIBOR market model on quarterly periods: its cap quotes, and its own simulation."""

from functools import cached_property

import numpy as np

from tests.consistency.dealer import black, flat_vol, years
from tests.helpers import grid_market

PERIOD, COUNT, PATHS = 0.25, 40, 8192
CAPS, STRIKES = (1, 2, 3, 5, 7, 10), (0.03, 0.04, 0.05, 0.055, 0.06, 0.065, 0.07, 0.08, 0.1)


def directions(count, decay=0.1, long_term=0.5):
    """Unit rows, from the three largest principal components of the correlation that the manual gives."""
    apart = np.abs(np.subtract.outer(np.arange(count), np.arange(count))) * PERIOD
    sizes, vectors = np.linalg.eigh(long_term + (1 - long_term) * np.exp(-decay * apart))
    rows = vectors[:, -3:] * np.sqrt(sizes[-3:])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


class KnownMarketModel:
    """Each forward plus `shift` is lognormal, with a humped vol that depends on the whole periods left."""

    def __init__(self, seed, displaced=False, **correlation):
        self.draw = draw = np.random.default_rng(seed)
        self.times = np.arange(COUNT + 1) * PERIOD
        self.short, self.long = draw.uniform(0.05, 0.06), draw.uniform(0.055, 0.065)
        self.discounts = np.exp(-np.interp(self.times, [0.25, 10], [self.short, self.long]) * self.times)
        self.forwards = (self.discounts[:-1] / self.discounts[1:] - 1) / PERIOD
        self.shift = draw.uniform(0.03, 0.1) if displaced else 0.0
        left = self.times[: COUNT - 1] + PERIOD / 2
        level, start, rise, fade = draw.uniform([0.12, -0.02, 0.04, 0.5], [0.18, 0.02, 0.1, 0.9])
        self.vols = (level + (start + rise * left) * np.exp(-fade * left)) * 0.06 / (0.06 + self.shift)
        self.loadings = self.vols[:, None] * directions(COUNT - 1, **correlation)
        self.weights = PERIOD * self.discounts[1:]

    def caplets(self, strike, sign=1):
        """For every period but the first, which has fixed."""
        stdevs = np.sqrt(np.cumsum(self.vols**2) * PERIOD)
        return self.weights[1:] * black(self.forwards[1:] + self.shift, strike + self.shift, stdevs, sign)

    def cap_vol(self, tenor, strike=None):
        rows = slice(1, round(tenor / PERIOD))
        weights, forwards = self.weights[rows], self.forwards[rows]
        strike = strike or weights @ forwards / weights.sum()
        price = self.caplets(strike)[: len(weights)].sum()
        return flat_vol(black, price, weights, forwards, strike, self.times[rows])

    def swaption_vol(self, expiry, tenor, wait=0):
        """Black's, at the money, with frozen derivatives. The swap starts `wait` years after the expiry."""
        first = round(expiry / PERIOD)
        rows = round((expiry + wait) / PERIOD) + np.arange(round(tenor / PERIOD))
        bumped = self.forwards[rows] + 1e-7 * np.eye(len(rows) + 1, len(rows), -1)
        bonds = np.cumprod(1 / (1 + PERIOD * bumped), axis=1)
        rates = (1 - bonds[:, -1]) / (PERIOD * bonds.sum(axis=1))
        shares = (rates[1:] / rates[0] - 1) / 1e-7 * (self.forwards[rows] + self.shift)
        moves = np.array([shares @ self.loadings[rows - step - 1] for step in range(first)])
        return float(np.sqrt(np.square(moves).sum() / first))

    def swaption_vols(self, expiries=(1, 2, 3), tenors=(1, 2, 3, 5, 7)):
        rows = [[self.swaption_vol(expiry, tenor) for tenor in tenors] for expiry in expiries]
        return {"expiries": years(expiries), "tenors": years(tenors), "vols": rows}

    def market(self, **blocks):
        """Six flat vols at the money; for a displaced model, a grid of strikes."""
        caps = {"tenors": years(CAPS), "vols": [self.cap_vol(tenor) for tenor in CAPS]}
        if self.shift:
            caps |= {"strikes": list(STRIKES), "vols": [[self.cap_vol(one, at) for at in STRIKES] for one in CAPS]}
        curve = {"zero_rates": {"3M": self.short, "10Y": self.long}}
        return grid_market("3M", curves=curve, cap_vols=caps, **blocks)

    @cached_property
    def paths(self):
        """Each period's fixing, and its forward one period earlier: periods × paths, in the spot measure."""
        levels = np.repeat(self.forwards[:, None] + self.shift, PATHS, axis=1)
        before = levels.copy()
        for step in range(1, COUNT):
            live, loadings, before[step] = levels[step:], self.loadings[: COUNT - step], levels[step]
            covariance = np.tril(loadings @ loadings.T) * PERIOD
            normals = self.draw.standard_normal((3, PATHS // 2))
            normals = np.hstack((normals, -normals)) / np.sqrt(np.square(normals).mean(axis=1, keepdims=True))
            drift = covariance @ (PERIOD * live / (1 + PERIOD * (live - self.shift))) - np.diag(covariance)[:, None] / 2
            live *= np.exp(drift + np.sqrt(PERIOD) * loadings @ normals)
        return levels - self.shift, before - self.shift

    def price(self, kind, spread, tenor):
        """Per unit of notional. Black does each period's last step, and caps and floors are control variates."""
        (family, side), count = kind.split("_"), round(tenor / PERIOD)
        sign, (fixings, before) = 1 if side == "cap" else -1, (part[:count] for part in self.paths)
        deflators = np.cumprod(1 / (1 + PERIOD * fixings), axis=0)[:-1]
        stdev, levels = self.vols[0] * np.sqrt(PERIOD), before[1:] + self.shift

        def in_arrears(strikes, sign):
            return PERIOD * deflators * black(levels, strikes + self.shift, stdev, sign) / (1 + PERIOD * before[1:])

        strikes = fixings[:-1] + spread
        if family == "sticky":
            for at in range(1, count - 1):
                strikes[at] = sign * np.minimum(sign * fixings[at], sign * strikes[at - 1]) + spread
        values = in_arrears(strikes, sign)
        if family == "resettable":  # Paid at the start, a period is worth 1 + δL times as much.
            raised = black(levels * np.exp(stdev**2), strikes + self.shift, stdev, sign) * levels
            values = values * (1 - PERIOD * self.shift) + PERIOD**2 * deflators * raised / (1 + PERIOD * before[1:])
        plain = [(strike, sign) for strike in (0.05, 0.06, 0.07) for sign in (1, -1)]
        controls = [in_arrears(*one).sum(axis=0) - self.caplets(*one)[: count - 1].sum() for one in plain]
        return np.linalg.lstsq(np.column_stack((np.ones(PATHS), *controls)), values.sum(axis=0))[0][0]
