"""Options on one forward rate: Black's lognormal formula, its shifted form, and Bachelier's normal one.

Everything is undiscounted and per unit of notional and accrual. `stdev` is the total standard deviation, vol·√t.
`sign` is +1 for a call and −1 for a put. Arguments broadcast.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from capcli.arrays import Floats, Numbers
from capcli.models.special import ndtr

_TINY = 1e-100
_CERTAIN = 38.0  # The normal distribution is 0 or 1 to double precision beyond this score.


class Sensitivities(NamedTuple):
    """An option's value, and its derivatives to the forward (twice) and to the total standard deviation."""

    value: Floats
    delta: Floats
    gamma: Floats
    vega: Floats


def density(score: Numbers) -> Floats:
    """The standard normal density."""
    return np.exp(-0.5 * np.square(score)) / np.sqrt(2 * np.pi)


def black_score(forward: Numbers, strike: Numbers, stdev: Numbers) -> Floats:
    """Black's d₁."""
    moneyness = np.log(np.maximum(forward, _TINY) / np.maximum(strike, _TINY**2))
    return moneyness / np.maximum(stdev, _TINY) + 0.5 * stdev


def black(forward: Numbers, strike: Numbers, stdev: Numbers, sign: Numbers = 1.0) -> Floats:
    """Black (1976); Gumbo's eqs. 5.18 and 5.19. Exact also at zero `stdev` and at strikes of zero or less."""
    d1 = black_score(forward, strike, stdev)
    return np.maximum(sign * (forward * ndtr(sign * d1) - strike * ndtr(sign * (d1 - stdev))), 0.0)


def black_sensitivities(forward: Numbers, strike: Numbers, stdev: Numbers, sign: Numbers = 1.0) -> Sensitivities:
    """Black's value with its derivatives (Gumbo's section 4.3.1). With no variance left, gamma is zero."""
    d1 = black_score(forward, strike, stdev)
    exercised = ndtr(sign * d1)
    value = np.maximum(sign * (forward * exercised - strike * ndtr(sign * (d1 - stdev))), 0.0)
    peak = density(np.clip(d1, -_CERTAIN, _CERTAIN))
    gamma = peak * np.greater(stdev, 0) / np.maximum(forward * stdev, _TINY)
    return Sensitivities(value, sign * exercised, gamma, forward * peak)


def bachelier(forward: Numbers, strike: Numbers, stdev: Numbers, sign: Numbers = 1.0) -> Floats:
    """Bachelier's value alone, which is quicker."""
    gain = sign * (forward - strike)
    score = np.clip(gain / np.maximum(stdev, _TINY), -_CERTAIN, _CERTAIN)
    return np.maximum(gain * ndtr(score) + stdev * density(score), 0.0)


def bachelier_sensitivities(forward: Numbers, strike: Numbers, stdev: Numbers, sign: Numbers = 1.0) -> Sensitivities:
    """Bachelier's value with its derivatives. `stdev` is in units of the rate."""
    safe = np.maximum(stdev, _TINY)
    gain = sign * (forward - strike)
    score = np.clip(gain / safe, -_CERTAIN, _CERTAIN)
    exercised, peak = ndtr(score), density(score)
    value = np.maximum(gain * exercised + stdev * peak, 0.0)
    return Sensitivities(value, sign * exercised, peak * np.greater(stdev, 0) / safe, peak)


@dataclass(frozen=True)
class VolKind:
    """How a vol is to be read: normal, or lognormal in the rate plus `shift`."""

    normal: bool = False
    shift: Any = 0.0
    """One number, or an array that broadcasts."""

    @property
    def point(self) -> float:
        """The unit that vega is quoted in: a vol point, or a basis point of normal vol."""
        return 1e-4 if self.normal else 1e-2

    @property
    def name(self) -> str:
        return "normal" if self.normal else "shifted" if self.shift else "black"

    @property
    def unit(self) -> str:
        """The name of `point`."""
        return "bp" if self.normal else "point"

    def text(self, vol: float) -> str:
        """A vol as the market says it: `18.5%`, or `115bp`."""
        return f"{vol * 1e4:.6g}bp" if self.normal else f"{vol * 100:.6g}%"

    def level(self, rate: Floats) -> Floats:
        """What a vol is multiplied by to give the rate's move, in units of the rate."""
        return np.ones_like(rate) if self.normal else rate + self.shift

    def strikes_at(self, forward: Numbers, moves: Floats) -> Floats:
        """The strikes that lie these `moves` from the forward, each a vol times a root of time."""
        return forward + moves if self.normal else (forward + self.shift) * np.exp(moves) - self.shift

    def normal_per_vol(self, forward: Numbers, strike: Numbers, stdev: Numbers) -> Numbers:
        """The move in an option's normal vol for a unit move in this kind of vol.

        It is exact at the money, and elsewhere the derivative of Hagan's expansion.
        """
        if self.normal:
            return 1.0
        level, struck = np.maximum(forward + self.shift, 1e-12), np.maximum(strike + self.shift, 1e-12)
        distance = np.log(struck / level) + 1e-100
        fade = np.exp(np.square(stdev) * np.minimum(distance * distance / 960 - 1 / 8, 0.0))
        return np.maximum(level * np.expm1(distance) / distance * fade, 1e-12)

    def value(self, forward: Numbers, strike: Numbers, stdev: Numbers, sign: Numbers = 1.0) -> Floats:
        if self.normal:
            return bachelier(forward, strike, stdev, sign)
        return black(forward + self.shift, strike + self.shift, stdev, sign)

    def sensitivities(self, forward: Numbers, strike: Numbers, stdev: Numbers, sign: Numbers = 1.0) -> Sensitivities:
        if self.normal:
            return bachelier_sensitivities(forward, strike, stdev, sign)
        return black_sensitivities(forward + self.shift, strike + self.shift, stdev, sign)

    def implied_stdev(self, value: Numbers, forward: Numbers, strike: Numbers, sign: Numbers = 1.0) -> Floats:
        """The total standard deviation that gives `value`; NaN where none does.

        It solves for the time value, which is the out-of-the-money option's price, by bisection in the logarithm.
        """
        time_value = value - np.maximum(sign * (forward - strike), 0.0)
        out_of_the_money = np.where(np.greater(strike, forward), 1.0, -1.0)
        low, high = np.full(np.shape(time_value), -25.0), np.full(np.shape(time_value), 3.0)
        reachable = (time_value > -1e-15) & (time_value < self.value(forward, strike, np.exp(high), out_of_the_money))
        for _ in range(56):
            middle = (low + high) / 2
            above = self.value(forward, strike, np.exp(middle), out_of_the_money) > time_value
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        return np.where(reachable, np.where(time_value > 0, np.exp(high), 0.0), np.nan)
