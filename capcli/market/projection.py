"""A market's curves at work: the rates and discount factors of periods, and how they answer to the quotes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.daycount import year_fraction
from capcli.dates.days import Days, iso
from capcli.errors import CapcliError, nearest, refuse
from capcli.market.curves import Curve, Span
from capcli.market.resets import Projection, Resets
from capcli.market.static import StaticData
from capcli.notices import warn

GRACE_DAYS = 7
"""How far past its end a curve or a surface may be read without a warning."""


class Move(NamedTuple):
    """A move for Greeks. Nothing is calibrated again, and whatever it does not name is held."""

    forwards: float = 0.0
    zero_rates: float = 0.0
    vol_points: float = 0.0
    """In each vol's own unit: points of Black vol, and basis points of normal vol."""
    days: int = 0
    normal_vols: float = 0.0
    """Basis points of normal vol, whatever the kind of each vol."""


class Tangents(NamedTuple):
    """For each curve that moves, its node values' derivatives: nodes × `width` directions."""

    width: int
    by_curve: dict[str, Floats]


@dataclass(frozen=True)
class Curves:
    static: StaticData
    by_name: dict[str, Curve]
    move: Move = Move()  # noqa: RUF009 (a tuple)
    axis: tuple[int, ...] = ()
    """The number of scenarios, if every curve has a row of values for each."""

    def time(self, days: Days) -> Days:
        """Years from the day of pricing, which theta moves on from the valuation date."""
        return year_fraction(self.static.time_basis, self.static.today + self.move.days, days)

    def lack(self, name: str) -> str:
        """The message for a curve that the market does not have."""
        lack = f"{self.static.file} has no curve for {name}. Add one under `curves`, like `{name}: {{flat: 7%}}`."
        close = nearest(name, self.by_name)
        return f'{lack} Is it misspelt as "{close}"?' if close and close not in self.static.indices else lack

    def curve(self, name: str) -> Curve:
        if name not in self.by_name:
            raise CapcliError(self.lack(name))
        return self.by_name[name]

    def level(self, name: str) -> float:
        """About where an index's rates are: the zero rate for a year, on its curve or its successor's. Else NaN."""
        ceased = self.static.cessations.get(name)
        curve = self.by_name.get(name) or (ceased and self.by_name.get(ceased.successor))
        return -float(curve.log_discount(np.array([self.static.today + 365]))[0]) if curve else np.nan

    def check(self, resets: Resets, needed: Flags, *, discounted: bool = True) -> None:
        """Refuse the needed periods that lack a curve, and warn where a curve ends too soon."""
        reads = [(part.curve, part.at, part.span.end) for part in resets.projections]
        if discounted:
            reads.append((resets.discount_curve, np.arange(len(needed)), resets.periods.payment))
        for name, at, days in reads:
            if name not in self.by_name:
                refuse(at[needed[at]], self.lack(name))
            elif (days[needed[at]] > (last := self.by_name[name].last_day) + GRACE_DAYS).any():
                warn(
                    f"the curve {name} ends on {iso(last)}, and is extrapolated past it. "
                    f"Add later points to {self.static.file}."
                )

    def discount(self, name: str, days: Ints) -> Floats:
        curve = self.curve(name)
        log_discount = curve.log_discount(days)
        if self.move.days:
            log_discount = log_discount - curve.log_discount(np.array([self.static.today + self.move.days]))
        if self.move.zero_rates:
            log_discount = log_discount - self.move.zero_rates * self.time(days)
        return np.exp(log_discount)

    def payment_discount(self, resets: Resets) -> Floats:
        """To each period's payment, with the credit spread of its terms."""
        payment, spread = resets.periods.payment, resets.periods.conventions.credit_spread
        discount = self.discount(resets.discount_curve, payment)
        return discount * np.exp(-spread * self.time(payment)) if spread else discount

    def _simple_forward(self, curve: Curve, span: Span) -> Floats:
        forward = curve.forward(span)
        if self.move.zero_rates:
            growth = np.expm1(self.move.zero_rates * (self.time(span.end) - self.time(span.start)))
            forward = forward + (forward + self.move.forwards + 1 / span.accrual) * growth
        return forward

    def _forward(self, part: Projection) -> Floats:
        curve = self.by_name[part.curve]
        if not part.days:
            return self._simple_forward(curve, part.span) + self.move.forwards
        return part.days.rates(self._simple_forward(curve, part.days.observed)) + self.move.forwards

    def rates(self, resets: Resets) -> Floats:
        """Each period's fixing or forward. It means nothing for a period that `check` would refuse."""
        rates = np.full((*self.axis, len(resets.constant)), resets.constant)
        for part in resets.projections:
            if part.curve in self.by_name:
                at = slice(None) if len(part.at) == len(resets.constant) else part.at
                rates[..., at] += part.weight * self._forward(part)
        return rates

    def rate_tangents(self, resets: Resets, tangents: Tangents) -> Floats:
        """Periods × directions."""
        change = np.zeros((len(resets.periods), tangents.width))
        for part in resets.projections:
            if part.curve in tangents.by_curve:
                curve = self.by_name[part.curve]
                gradient = part.days.forward_gradient(curve) if part.days else curve.forward_gradient(part.span)
                change[part.at] += part.weight[:, None] * (gradient @ tangents.by_curve[part.curve])
        return change

    def log_discount_tangents(self, name: str, days: Ints, tangents: Tangents) -> Floats:
        """Days × directions."""
        if name not in tangents.by_curve:
            return np.zeros((len(days), tangents.width))
        return self.by_name[name].log_discount_gradient(days) @ tangents.by_curve[name]


def exposure(resets: Resets) -> Floats:
    """How far each period's rate moves when all forwards move by one: less than one once it is partly fixed."""
    weights = np.zeros(len(resets.periods))
    for part in resets.projections:
        weights[part.at] += part.weight
    return weights
