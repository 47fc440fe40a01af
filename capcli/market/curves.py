"""Curves: discount factors and forwards from a few node values, with their derivatives to those values."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.daycount import year_fraction
from capcli.dates.days import DAY_COUNT
from capcli.dates.indices import Index
from capcli.models.axis import from_zero
from capcli.models.interpolation import Bracket, bracket
from capcli.models.monotone import cubic, node_slopes, slope_weights

NEVER = DAY_COUNT


class Span(NamedTuple):
    """The dates of simple forward rates."""

    fixing: Ints
    start: Ints
    end: Ints
    accrual: Floats


@dataclass(frozen=True)
class Curve(ABC):
    today: int
    time_basis: str
    days: Ints
    values: Floats
    """By node. With a row for each scenario, discount factors and forwards have such rows too."""

    def of_scenarios(self, rows: Ints) -> "Curve":
        """The curve in some of its scenarios."""
        return replace(self, values=self.values[rows])

    def time(self, days: Ints) -> Floats:
        return year_fraction(self.time_basis, self.today, days)

    @property
    def last_day(self) -> int:
        """The last date that the curve knows without extrapolating."""
        return int(self.days[-1])

    @abstractmethod
    def log_discount(self, days: Ints) -> Floats: ...

    @abstractmethod
    def log_discount_gradient(self, days: Ints) -> Floats:
        """Days × nodes."""

    def forward(self, span: Span) -> Floats:
        return np.expm1(self.log_discount(span.start) - self.log_discount(span.end)) / span.accrual

    def forward_gradient(self, span: Span) -> Floats:
        """Forwards × nodes."""
        change = self.log_discount_gradient(span.start) - self.log_discount_gradient(span.end)
        return (self.forward(span) + 1 / span.accrual)[:, None] * change


def _from_today(curve: Curve, nodes: Ints, days: Ints) -> Bracket:
    return bracket(np.concatenate(([0.0], curve.time(nodes))), curve.time(days), extend=True)


@dataclass(frozen=True)
class LogLinearCurve(Curve):
    """`values` are the logarithms of discount factors. The last forward carries on past the end."""

    def log_discount(self, days: Ints) -> Floats:
        return _from_today(self, self.days, days).along(from_zero(self.values))

    def log_discount_gradient(self, days: Ints) -> Floats:
        return _from_today(self, self.days, days).matrix(len(self.days) + 1)[:, 1:]


@dataclass(frozen=True)
class MonotoneCurve(Curve):
    """`values` are the logarithms of discount factors, on a monotone cubic. The last instant's forward carries on."""

    @cached_property
    def _knots(self) -> tuple[Floats, Floats, Floats]:
        times, logs = np.append(0.0, self.time(self.days)), from_zero(self.values)
        return times, logs, node_slopes(times, logs)

    def log_discount(self, days: Ints) -> Floats:
        return cubic(*self._knots, self.time(days))

    def log_discount_gradient(self, days: Ints) -> Floats:
        times, logs, _ = self._knots
        return cubic(times, np.eye(len(times)), slope_weights(times, logs).T, self.time(days))[1:].T


INTERPOLATED: dict[str, type[LogLinearCurve | MonotoneCurve]] = {
    "log-linear": LogLinearCurve,
    "monotone": MonotoneCurve,
}


@dataclass(frozen=True)
class ZeroCurve(Curve):
    """`values` are zero rates, linear between the nodes and flat beyond; compounded continuously if `per_year` is 0."""

    per_year: int = 0

    def log_discount(self, days: Ints) -> Floats:
        times = self.time(days)
        rates = bracket(self.time(self.days), times).along(self.values)
        return -times * (self.per_year * np.log1p(rates / self.per_year) if self.per_year else rates)

    def log_discount_gradient(self, days: Ints) -> Floats:
        times = self.time(days)
        between = bracket(self.time(self.days), times)
        slope = -times / (1 + between.blend(self.values) / self.per_year) if self.per_year else -times
        return slope[:, None] * between.matrix(len(self.days))


class Chain(NamedTuple):
    """Consecutive periods from today, over which an index's forwards compound into discount factors."""

    span: Span
    power: Floats

    @classmethod
    def through(cls, index: Index, today: int, fixings: Ints) -> "Chain":
        """From each given fixing's value date to the next, with steps of the index's tenor across wider gaps."""
        slack = 0 if index.overnight else 7
        dates = [today]
        for value in index.value_date(fixings).tolist():
            while (step := int(index.after(dates[-1], index.tenor))) < value - slack:
                dates.append(step)
            if value > dates[-1]:
                dates.append(value)
        dates.append(int(index.after(dates[-1], index.tenor)))
        start, end = np.array(dates[:-1]), np.array(dates[1:])
        accrual, full_end = index.accrual(start, end), index.after(start, index.tenor)
        # Forwards given more densely than the tenor overlap: each counts for its share of a whole period.
        overlaps: Flags = (end < full_end - slack) & (start > today)
        whole: Floats = np.where(overlaps, np.asarray(index.accrual(start, full_end)), np.asarray(accrual))
        power = np.divide(accrual, whole, out=np.ones_like(whole), where=whole > 0)
        return cls(Span(index.fixing_date(start), start, end, whole), power)


@dataclass(frozen=True)
class ForwardCurve(Curve):
    """`values` are an index's forwards by fixing date, linear between and flat beyond."""

    chain: Chain
    overnight: bool

    @property
    def last_day(self) -> int:
        return int(self.chain.span.end[-1])

    def _between(self, fixings: Ints) -> Bracket:
        return bracket(self.days.astype(float), fixings.astype(float))

    def _along_chain(self, days: Ints) -> Bracket:
        """An overnight rate accrues on every day, also on one that the time basis does not count."""
        if self.overnight:
            return bracket(np.append(self.today, self.chain.span.end), days, extend=True)
        return _from_today(self, self.chain.span.end, days)

    def forward(self, span: Span) -> Floats:
        return super().forward(span) if self.overnight else self._between(span.fixing).along(self.values)

    def forward_gradient(self, span: Span) -> Floats:
        return super().forward_gradient(span) if self.overnight else self._between(span.fixing).matrix(len(self.days))

    def log_discount(self, days: Ints) -> Floats:
        span, power = self.chain
        steps = power * np.log1p(span.accrual * self._between(span.fixing).along(self.values))
        return self._along_chain(days).along(from_zero(-np.cumsum(steps, axis=-1)))

    def log_discount_gradient(self, days: Ints) -> Floats:
        span, power = self.chain
        between = self._between(span.fixing)
        slope = power * span.accrual / (1 + span.accrual * between.blend(self.values))
        steps = np.vstack((np.zeros(len(self.days)), slope[:, None] * between.matrix(len(self.days))))
        return self._along_chain(days).blend(-np.cumsum(steps, axis=0))
