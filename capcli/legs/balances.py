"""What is outstanding on loans from day to day."""

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.dates.days import DAY_COUNT
from capcli.legs.leg import LegTerms


class Balances:
    """From a leg of principal, in which every loan is repaid. The methods take a trade's position for each day."""

    def __init__(self, principal: LegTerms) -> None:
        self.trade, self.day = principal.trade, principal.periods.start[principal.ref]
        self.level, self.area = np.zeros((2, len(principal)))
        """After each payment: what is outstanding, and its sum over the days before."""
        for rows in np.split(np.arange(len(principal)), np.flatnonzero(np.diff(self.trade)) + 1):
            self.level[rows] = np.round(np.abs(np.cumsum(principal.amount[rows])), 6)
            self.area[rows[1:]] = np.cumsum(self.level[rows[:-1]] * np.diff(self.day[rows]))

    def _last(self, trade: Ints, day: Ints | int) -> tuple[Ints, Floats]:
        """Each trade's last payment up to its day, and 1 where it has one."""
        at = np.searchsorted(self.trade * DAY_COUNT + self.day, trade * DAY_COUNT + day, side="right") - 1
        return at, ((at >= 0) & (self.trade[at] == trade)) * 1.0

    def on(self, trade: Ints, day: Ints | int) -> Floats:
        """What is outstanding at the end of each day, with no sign."""
        at, drawn = self._last(trade, day)
        return self.level[at] * drawn

    def summed(self, trade: Ints, start: Ints, end: Ints) -> Floats:
        """Over the days from `start` up to the day before `end`."""

        def before(day: Ints) -> Floats:
            at, drawn = self._last(trade, day)
            return (self.area[at] + self.level[at] * (day - self.day[at])) * drawn

        return before(end) - before(start)

    def mean(self, trade: Ints, start: Ints, end: Ints) -> Floats:
        """Over the same days; zero if there are none."""
        return self.summed(trade, start, end) / np.maximum(end - start, 1)
