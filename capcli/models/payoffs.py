"""What one period pays for its rate, per unit of notional and accrual. A leg's payoff is a sum of these.

Each array has an entry for each period.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from capcli.arrays import Floats, Numbers
from capcli.models.timing import LINEAR, intrinsic

_DUST = 1e-15
"""What rounding leaves of payoffs that cancel."""
_TIE = 1e-13
"""A rate this close to a strike is on it."""
_HALF_SPREAD = 2.0**-23
"""About a thousandth of a basis point. Narrower, rounding would show; wider, a rate's last day would be blurred."""


class Optionlet(NamedTuple):
    """`weight` caplets (`sign` +1), floorlets (−1) or forwards (LINEAR), each valued at the vol of its own strike."""

    weight: Numbers
    strike: Floats
    sign: float


@dataclass(frozen=True)
class _Struck:
    strike: Floats

    def take(self, periods: Any) -> Self:
        """The payoff of some periods, or of one."""
        return replace(self, **{name: part[periods] for name, part in vars(self).items() if np.ndim(part)})


@dataclass(frozen=True)
class Linear(_Struck):
    """The rate less the strike."""

    name: ClassVar = "linear"
    sign: ClassVar = LINEAR

    def amount(self, rate: Numbers) -> Floats:
        return intrinsic(rate, self.strike, LINEAR)

    def optionlets(self, known: Numbers | None = None) -> list[Optionlet]:
        return [Optionlet(1.0, self.strike, LINEAR)]


@dataclass(frozen=True)
class Option(_Struck):
    """`weight` calls on the rate if `sign` is +1, or puts if it is −1."""

    name: ClassVar = "option"
    sign: float
    weight: float = 1.0

    def amount(self, rate: Numbers) -> Floats:
        return self.weight * intrinsic(rate, self.strike, self.sign)

    def optionlets(self, known: Numbers | None = None) -> list[Optionlet]:
        return [Optionlet(self.weight, self.strike, self.sign)]


@dataclass(frozen=True)
class Digital(_Struck):
    """`payout` if the rate is above the strike (`sign` +1) or below it (−1); with `at_strike`, on it too."""

    name: ClassVar = "digital"
    sign: float
    payout: Floats
    at_strike: bool = False

    @property
    def threshold(self) -> Floats:
        """It pays strictly beyond this rate."""
        return self.strike + self.sign * (-_TIE if self.at_strike else _TIE)

    def amount(self, rate: Numbers) -> Floats:
        return self.payout * np.heaviside(self.sign * (rate - self.threshold), 0.0)

    def optionlets(self, known: Numbers | None = None) -> list[Optionlet]:
        """A tight spread, which takes in the smile's slope, and on a kink the mean of its two sides.

        A known rate within the spread would get a part of the payout, so the spread is moved clear of it.
        """
        middle, weight = self.strike, self.payout / (2 * _HALF_SPREAD)
        if known is not None:
            clear = self.strike - np.where(known > self.threshold, 2, -2) * _HALF_SPREAD
            middle = np.where(np.abs(known - self.strike) < 2 * _HALF_SPREAD, clear, self.strike)
        return [Optionlet(side * weight, middle - side * self.sign * _HALF_SPREAD, self.sign) for side in (1, -1)]


Payoff = Linear | Option | Digital
"""`amount` is what it pays for a rate. `optionlets` give its expectation under any distribution, and the strikes that
it reads; `known` is the rate, if that is certain."""


def amount_of(payoffs: Sequence[Payoff], rate: Numbers) -> Floats:
    """What the payoffs pay together."""
    first, *others = (payoff.amount(rate) for payoff in payoffs)
    total = sum(others, first)
    return np.where(np.abs(total) < _DUST, 0.0, total) if len(payoffs) > 1 else total
