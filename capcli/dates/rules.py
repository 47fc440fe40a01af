"""What a confirmation says of a trade's dates, for many trades at once."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.calendars import ADJUSTMENTS, Calendar
from capcli.dates.daycount import DAY_COUNTS, year_fraction
from capcli.dates.indices import Index

STUBS = ("short-first", "long-first", "short-last", "long-last")
FROM_THE_DATES, END_OF_MONTH, IMM = 0, 31, -1
"""What a `roll` may be, beside another day of the month."""


class DateRule(NamedTuple):
    """How one trade's periods roll, adjust, accrue and pay."""

    calendar: Calendar
    day_count: str
    payment_lag: int = 0
    """In business days, from the period's end as that accrues."""
    adjust: str = ADJUSTMENTS[0]
    adjusts_accrual: bool = True
    """If not, only payments move."""
    roll: int = FROM_THE_DATES
    stub: str = STUBS[0]

    @classmethod
    def of(cls, index: Index, *, fixed: bool = False) -> "DateRule":
        """That of a quoted swap's floating leg or cap, or of its `fixed` leg."""
        return cls(index.calendar, (fixed and index.fixed_day_count) or index.day_count, index.payment_lag)


@dataclass(frozen=True)
class DateRules:
    """A rule for each trade. The methods take rows, with the position of the trade that `owner`s each."""

    distinct: list[DateRule]
    which: Ints
    """Each trade's position among the `distinct` rules."""

    @classmethod
    def same(cls, rule: DateRule, count: int) -> "DateRules":
        """One rule for `count` trades."""
        return cls([rule], np.zeros(count, int))

    def with_day_count(self, day_count: str) -> "DateRules":
        """For another leg on the same dates."""
        return DateRules([rule._replace(day_count=day_count) for rule in self.distinct], self.which)

    def by_trade(self, field: Callable[[DateRule], Any]) -> Ints:
        """Something of each trade's rule."""
        return np.array(list(map(field, self.distinct)))[self.which]

    def _kinds(self, key: Callable[[DateRule], Hashable]) -> tuple[list[DateRule], Ints]:
        kinds: dict[Hashable, tuple[int, DateRule]] = {}
        codes = [kinds.setdefault(key(rule), (len(kinds), rule))[0] for rule in self.distinct]
        return [rule for _, rule in kinds.values()], np.array(codes, np.int16)[self.which]

    @cached_property
    def _adjustments(self) -> tuple[list[DateRule], Ints]:
        return self._kinds(lambda rule: (id(rule.calendar), rule.adjust))

    @staticmethod
    def _groups(kinds: list[DateRule], codes: Ints, owner: Ints) -> Iterator[tuple[DateRule, Ints | slice]]:
        if len(kinds) == 1:
            yield kinds[0], slice(None)
            return
        by_row = codes[owner]
        for code, rule in enumerate(kinds):
            yield rule, np.flatnonzero(by_row == code)

    def adjusted(self, days: Ints, owner: Ints) -> Ints:
        """As a payment on each of these days would be."""
        found = np.empty_like(days)
        for rule, rows in self._groups(*self._adjustments, owner):
            found[rows] = rule.calendar.adjust(days[rows], rule.adjust)
        return found

    def accruing(self, days: Ints, owner: Ints) -> Ints:
        """As a period's start or end on each of these days would be."""
        adjusts: Flags = self.by_trade(lambda rule: rule.adjusts_accrual)
        return (
            self.adjusted(days, owner) if adjusts.all() else np.where(adjusts[owner], self.adjusted(days, owner), days)
        )

    def advanced(self, days: Ints, owner: Ints, count: Ints) -> Ints:
        """Each day moved by its `count` of business days; with none, adjusted."""
        found = self.adjusted(days, owner)
        if count.any():
            for rule, rows in self._groups(*self._adjustments, owner):
                found[rows] = np.where(count[rows] == 0, found[rows], rule.calendar.advance(days[rows], count[rows]))
        return found

    def day_counts(self) -> Ints:
        """Each trade's position in `DAY_COUNTS`."""
        return self.by_trade(lambda rule: list(DAY_COUNTS).index(rule.day_count))


def accruals(day_counts: Ints, start: Ints, end: Ints) -> Floats:
    """In years, for periods with these positions in `DAY_COUNTS`."""
    found, names = np.empty(len(start)), list(DAY_COUNTS)
    for code in np.flatnonzero(np.bincount(day_counts)).tolist():
        rows = day_counts == code
        found[rows] = year_fraction(names[code], start[rows], end[rows])
    return found
