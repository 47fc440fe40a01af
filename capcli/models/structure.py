"""One trade's consecutive rates, as every term-structure model takes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats, Ints, Numbers
from capcli.models.black import VolKind
from capcli.models.payoffs import Payoff, amount_of
from capcli.models.timing import Timing, timed_value


class Timeline(NamedTuple):
    """The dates on which something happens, from today, and each rate's place among them."""

    times: Floats
    opens: Ints
    closes: Ints
    """A rate is revealed between these two dates: on one date for a term rate, over a window for a compounded one."""
    fixings_passed: Ints
    """On each date, how many fixings of the tenor grid have come since today.

    The grid reaches back before the trade.
    """

    def refined(self, parts: int) -> "Timeline":
        """With every step cut into equal parts."""
        places = np.arange((len(self.times) - 1) * parts + 1)
        times = np.interp(places / parts, np.arange(len(self.times)), self.times)
        return Timeline(times, self.opens * parts, self.closes * parts, self.fixings_passed[places // parts])


@dataclass(frozen=True)
class TenorStructure:
    """The model moves the forwards. Each period's bond is then 1/(1 + accrual·L) times a fixed basis to `discount`."""

    forward: Floats
    accrual: Floats
    discount: Floats
    """Today's discount factor to each payment."""
    timing: Timing
    timed: Flags
    """The rates that `timing` applies to; the others are paid at their natural time."""
    window: tuple[Floats, Floats]
    """When each rate starts and ends being revealed, in years; negative once it has."""
    decays: Flags
    timeline: Timeline

    def __len__(self) -> int:
        return len(self.forward)

    def weight(self, rate: Floats, at: int) -> Numbers:
        """What an amount that is known with the rate is worth at the period's natural end, per unit of `discount`."""
        if not self.timed[at] or self.timing is Timing.NATURAL:
            return 1.0
        grown = 1 + self.accrual[at] * rate if self.timing is Timing.EARLY else 1.0
        return grown / (1 + self.accrual[at] * self.forward[at])

    def periods_until_first(self, date: int) -> float:
        """The wait from a date of the timeline to the first rate, in lengths of that rate's period.

        The structure has no rate for that stretch, so it is taken to move with the first one.
        """
        times, opens = self.timeline.times, self.timeline.opens
        return float((times[opens[0]] - times[date]) / self.accrual[0])

    def worth(self, at: int, kind: VolKind, rate: Floats, strike: Numbers, stdev: Numbers, sign: float) -> Floats:
        """The expected payoff of period `at`, times its `weight`, from a forward `rate` with `stdev` still to come."""
        timing, accrual = self.timing if self.timed[at] else Timing.NATURAL, self.accrual[at]
        value = timed_value(kind, rate, strike, stdev, sign, timing, accrual)
        return value if timing is Timing.NATURAL else value * (1 + accrual * rate) / (1 + accrual * self.forward[at])

    def expected(self, at: int, payoffs: Sequence[Payoff], kind: VolKind, rate: Floats, stdev: float) -> Floats:
        """The same for period `at` of a sum of payoffs."""
        own = [payoff.take(at) for payoff in payoffs]
        if not stdev > 0:
            return amount_of(own, rate) * self.weight(rate, at)
        optionlets = [one for payoff in own for one in payoff.optionlets()]
        first, *others = (count * self.worth(at, kind, rate, strike, stdev, sign) for count, strike, sign in optionlets)
        return sum(others, first)
