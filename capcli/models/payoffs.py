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


Payoff = Linear | Option
"""`amount` is what it pays for a rate. `optionlets` give its expectation under any distribution, and the strikes that
it reads; `known` is the rate, if that is certain."""


def amount_of(payoffs: Sequence[Payoff], rate: Numbers) -> Floats:
    """What the payoffs pay together."""
    total = np.sum([payoff.amount(rate) for payoff in payoffs], axis=0)
    return np.where(np.abs(total) < _DUST, 0.0, total) if len(payoffs) > 1 else total
