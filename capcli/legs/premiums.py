"""Premiums: certain payments beside a trade's legs. No engine sees them, so every method values them alike."""

from dataclasses import dataclass

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.market.projection import Curves, Tangents
from capcli.models.axis import totals


@dataclass(frozen=True)
class Premiums:
    """A row for each payment of a batch's `count` trades, paid ones too."""

    count: int
    trade: Ints
    day: Ints
    """Zero for one that was paid on a day that is not given."""
    amount: Floats
    """What the holder receives: negative for a buyer."""

    def after(self, day: int) -> "Premiums | None":
        """Those that are due later than this day; None if there are none."""
        due = self.day > day
        return Premiums(self.count, self.trade[due], self.day[due], self.amount[due]) if due.any() else None

    def pv(self, curves: Curves, name: str) -> Floats:
        """By trade, discounted on the curve of this name."""
        return totals(self.trade, self.amount * curves.discount(name, self.day), self.count)

    def risk(self, curves: Curves, name: str, tangents: Tangents) -> Floats:
        """Trades × quotes."""
        risk, values = np.zeros((self.count, tangents.width)), self.amount * curves.discount(name, self.day)
        np.add.at(risk, self.trade, values[:, None] * curves.log_discount_tangents(name, self.day, tangents))
        return risk
