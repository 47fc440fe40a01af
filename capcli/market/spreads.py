"""A curve that is another's forwards plus a spread."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.dates.indices import Index
from capcli.errors import CapcliError
from capcli.market.curves import Curve, Span
from capcli.market.projection import Curves, Tangents
from capcli.market.static import Locate, StaticData
from capcli.models.axis import from_zero
from capcli.models.interpolation import bracket


@dataclass(frozen=True)
class SpreadCurve(Curve):
    """Its nodes are the base's. Its discount factors are the base's, less what the spread adds to each forward."""

    base: Curve
    base_index: Index
    spread: float

    @property
    def last_day(self) -> int:
        return self.base.last_day

    def of_scenarios(self, rows: Ints) -> Curve:
        return replace(self, values=self.values[rows], base=self.base.of_scenarios(rows))

    def _chain(self, days: Ints) -> Span:
        """The base's periods, end to end from today until past these days."""
        index, last = self.base_index, int(np.max(days, initial=self.today))
        if index.overnight:
            calendar = index.fixing_calendar
            ends = calendar.business_day(np.arange(calendar.ordinal(self.today + 1), calendar.ordinal(last + 1) + 1))
        else:
            count = np.arange(1, int((last - self.today) / 365 / index.tenor.years) + 3)
            ends = index.roll(np.array(self.today), count * index.tenor.months, count * index.tenor.days)
        starts = np.append(self.today, ends[:-1])
        accrual = np.maximum(index.accrual(starts, ends), 1e-12)
        return Span(starts if index.overnight else index.fixing_date(starts), starts, ends, accrual)

    def _summed(self, ends: Ints, steps: Floats, days: Ints) -> Floats:
        """The steps run along their last axis."""
        return bracket(np.append(self.today, ends), days, extend=True).along(from_zero(np.cumsum(steps, axis=-1)))

    def log_discount(self, days: Ints) -> Floats:
        chain = self._chain(days)
        steps = np.log1p(self.spread / (1 / chain.accrual + self.base.forward(chain)))
        return self.base.log_discount(days) - self._summed(chain.end, steps, days)

    def log_discount_gradient(self, days: Ints) -> Floats:
        chain = self._chain(days)
        level = 1 / chain.accrual + self.base.forward(chain)
        steps = (-self.spread / (level * (level + self.spread)))[:, None] * self.base.forward_gradient(chain)
        return self.base.log_discount_gradient(days) - self._summed(chain.end, steps.T, days).T


class SameTenorCurve(SpreadCurve):
    """For a term index of its base's tenor and day count, whose every forward is exactly the base's plus the spread."""

    def forward(self, span: Span) -> Floats:
        return self.base.forward(span) + self.spread

    def forward_gradient(self, span: Span) -> Floats:
        return self.base.forward_gradient(span)


class LendingCurve(SpreadCurve):
    """For a rate such as PRIME: each calendar day earns the base's latest fixing plus the spread."""

    def _daily(self, days: Ints) -> tuple[Ints, Span]:
        """The end of each day up to the last of these, and the base's forward that it earns."""
        index, each = self.base_index, np.arange(self.today, np.max(days, initial=self.today) + 1)
        fixing = index.fixing_calendar.adjust(each, "preceding")
        start = fixing if index.overnight else index.value_date(fixing)
        end = index.fixing_calendar.advance(start, 1) if index.overnight else index.after(start, index.tenor)
        return each + 1, Span(fixing, start, end, np.maximum(index.accrual(start, end), 1e-12))

    def log_discount(self, days: Ints) -> Floats:
        ends, read = self._daily(days)
        return -self._summed(ends, np.log1p((self.base.forward(read) + self.spread) / 365), days)

    def log_discount_gradient(self, days: Ints) -> Floats:
        ends, read = self._daily(days)
        level = 365 + self.base.forward(read) + self.spread
        return -self._summed(ends, self.base.forward_gradient(read).T / level, days).T


class BasedCurve:
    """The spread is no quote: risk and scenarios move the base's quotes, and this curve follows."""

    def __init__(self, static: StaticData, name: str, base: str, spread: float, locate: Locate) -> None:
        self.name, self.base, self.spread, self.needs = name, base, spread, {base}
        self.labels, self.values = list[str](), np.zeros(0)
        self.summary = f"the forwards of {base} {'-' if spread < 0 else '+'} {abs(spread) * 1e4:g}bp"
        where = f"{locate('base')}: curve {name}: its base {base}"
        if base not in static.indices:
            raise CapcliError(f"{where} is no index, and so has no forwards. Name an index's curve.")
        self.base_index = theirs = static.indices[base]
        self.kind = SpreadCurve
        if own := static.indices.get(name):
            if own.currency != theirs.currency:
                raise CapcliError(f"{where} is in {theirs.currency}. Name a curve in {own.currency}.")
            if own.administered:
                self.kind = LendingCurve
            elif not own.overnight and (own.tenor.years, own.day_count) == (theirs.tenor.years, theirs.day_count):
                self.kind = SameTenorCurve

    def build(self, values: Floats, curves: Curves) -> Curve:
        base = curves.by_name[self.base]
        return self.kind(base.today, base.time_basis, base.days, base.values, base, self.base_index, self.spread)

    def tangent(self, curves: Curves, others: Tangents, own: Floats) -> Floats:
        return others.by_curve[self.base]

    def repriced(self, curves: Curves) -> list[dict[str, Any]]:
        return []

    def review(self, curves: Curves) -> None:
        """It has no quote to doubt."""
