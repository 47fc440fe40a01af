"""Schedules for many trades at once: rolls, stubs and a trade's own dates."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from capcli import limits
from capcli.arrays import Flags, Ints
from capcli.dates.days import DAY_COUNT, add_months, day_of_month, iso, month_end, weekday
from capcli.dates.indices import Index
from capcli.dates.periods import Conventions, Periods
from capcli.dates.rules import FROM_THE_DATES, IMM, DateRule, DateRules, accruals
from capcli.dates.tenor import Tenor
from capcli.errors import refuse

SHORTEST_STUB = 7
"""In calendar days. A shorter one joins its neighbour."""
_WEDNESDAY = 2


class Schedules(NamedTuple):
    """A row for each period of each schedule, by schedule and then by date."""

    rules: DateRules
    owner: Ints
    number: Ints
    """The period's place in its schedule, from 0."""
    start: Ints
    end: Ints
    stub: Flags
    last: Ints
    """By schedule, its end before that was adjusted."""
    joined: Ints
    """By schedule, the days of a stub that was too short to stand alone; else zero."""

    def distinct(self, conventions: Conventions) -> tuple[Periods, Ints]:
        """The distinct periods, and each row's position among them."""
        rules, owner = self.rules, self.owner
        keys = (self.start * DAY_COUNT + self.end) * 2 + self.stub
        lags, day_counts = rules.by_trade(lambda rule: rule.payment_lag), rules.day_counts()
        due = self.start if conventions.paid_at_start else self.end
        if len(rules.distinct) > 1:
            keys = (keys * DAY_COUNT + rules.advanced(due, owner, lags[owner])) * 8 + day_counts[owner]
        unique, position = np.unique(keys, return_inverse=True)
        rows = np.empty(len(unique), int)
        rows[position] = np.arange(len(keys))
        start, end, owner = self.start[rows], self.end[rows], owner[rows]
        payment, accrual = rules.advanced(due[rows], owner, lags[owner]), accruals(day_counts[owner], start, end)
        return Periods(conventions, start, end, payment, accrual, self.stub[rows], day_counts[owner]), position


def on_roll_day(days: Ints, roll: Ints) -> Ints:
    """The roll day in the month of each of these days: a day of the month, as far as it has one, or `IMM`."""
    first = days - day_of_month(days) + 1
    return np.where(
        roll == IMM, first + 14 + (_WEDNESDAY - weekday(first)) % 7, np.minimum(first + roll - 1, month_end(days))
    )


def roll_day_of(days: Ints, rules: DateRules) -> Ints:
    """For each trade's day, the roll day that it is, adjusted or not; zero where it is none."""
    roll, trades, found = rules.by_trade(lambda rule: rule.roll), np.arange(len(days)), np.zeros(len(days), int)
    for months in (-1, 1, 0):
        rolled = on_roll_day(add_months(days, months), roll)
        found = np.where((rolled == days) | (rules.adjusted(rolled, trades) == days), rolled, found)
    return np.where(roll == FROM_THE_DATES, 0, found)


class _Roller:
    """The roll dates of each trade, counted in periods from an anchor."""

    def __init__(self, index: Index, frequency: Tenor, rules: DateRules) -> None:
        self.index, self.months, self.days, self.rules = index, frequency.months, frequency.days, rules
        self.roll, self.trades = rules.by_trade(lambda rule: rule.roll), np.arange(len(rules.which))
        self.length = frequency.months * 30.4375 + frequency.days

    def after(self, anchor: Ints, count: Ints, owner: Ints | slice = slice(None)) -> Ints:
        rolled = self.index.roll(anchor, count * self.months, count * self.days)
        if not self.roll.any():
            return rolled
        roll = self.roll[owner]
        return np.where(roll == FROM_THE_DATES, rolled, on_roll_day(add_months(anchor, count * self.months), roll))

    def reach(self, anchor: Ints, far: Ints) -> tuple[Ints, Ints, Flags]:
        """The signed count of periods to the roll date nearest to `far`, that date, and whether `far` is it."""
        count = np.rint((far - anchor) / self.length).astype(int)
        nearest = self.after(anchor, count)
        return count, nearest, (count != 0) & ((nearest == far) | (self.rules.adjusted(nearest, self.trades) == far))

    def anchors(self, given: Ints, forward: Flags) -> Ints:
        """The days that schedules count from. With a `roll`, each must be the roll day."""
        if not self.roll.any():
            return given
        refuse(np.flatnonzero(self.roll * (not self.months)), "`roll` is for periods of whole months. Remove it.")
        found = roll_day_of(given, self.rules)

        def reason(at: int) -> str:
            near = on_roll_day(add_months(given[at], np.arange(-1, 2)), self.roll[at])
            before, after = near[near < given[at]].max(), near[near > given[at]].min()
            which, other = ("start", "first") if forward[at] else ("end", "last")
            return (
                f"its {which} on {iso(given[at])} is not its `roll` day. "
                f"The nearest are {iso(before)} and {iso(after)}. Correct one of them, or give `stub: short-{other}`."
            )

        refuse(np.flatnonzero((self.roll != FROM_THE_DATES) & (found == 0)), reason)
        return np.where(found > 0, found, given)


def _rolled(index: Index, frequency: Tenor, start: Ints, end: Ints, rules: DateRules, own: Flags) -> Schedules:
    """Before any date is adjusted. The trades with their `own` dates get no rows."""
    roller = _Roller(index, frequency, rules)
    roller.roll = np.where(own, FROM_THE_DATES, roller.roll)
    is_whole = roller.reach(start, end)[2] & (roller.roll == FROM_THE_DATES)
    forward = is_whole | rules.by_trade(lambda rule: rule.stub.endswith("last"))
    anchor, far, way = (
        roller.anchors(np.where(forward, start, end), forward),
        np.where(forward, end, start),
        2 * forward - 1,
    )
    count, nearest, is_whole = roller.reach(anchor, far)
    is_whole |= (count != 0) & (rules.accruing(nearest, roller.trades) == rules.accruing(far, roller.trades))
    full = np.maximum(way * count - (way * (far - nearest) < 0), 0)
    stub_days = way * (far - roller.after(anchor, way * full))
    is_long = rules.by_trade(lambda rule: rule.stub.startswith("long"))
    joins = ~is_whole & (full > 0) & (is_long | (stub_days < SHORTEST_STUB))
    count = np.where(is_whole, way * count, full + ~joins) * ~own
    refuse(
        np.flatnonzero(count > limits.PERIODS),
        lambda at: f"it has {count[at]:,} periods, and the limit is {limits.PERIODS:,}. Check its tenor and frequency.",
    )
    owner, firsts = np.repeat(roller.trades, count), np.cumsum(count) - count
    number = np.arange(len(owner)) - firsts[owner]
    period_end = roller.after(anchor[owner], number + np.where(forward, 1, 1 - count)[owner], owner)
    last, stub, rolled = np.where(forward, np.where(is_whole, nearest, end), anchor), np.zeros(len(owner), bool), ~own
    period_end[(firsts + count - 1)[rolled]] = last[rolled]
    period_start = np.roll(period_end, 1)
    period_start[firsts[rolled]] = start[rolled]
    stub[(firsts + (count - 1) * forward)[rolled]] = ~is_whole[rolled]
    return Schedules(
        rules, owner, number, period_start, period_end, stub, last, stub_days * (joins & ~is_long & rolled)
    )


def _with_own_dates(rolled: Schedules, frequency: Tenor, own: Mapping[int, Ints]) -> Schedules:
    owner = np.repeat(list(own), [len(days) - 1 for days in own.values()])
    number = np.concatenate([np.arange(len(days) - 1) for days in own.values()])
    start, end = (np.concatenate([days[part] for days in own.values()]) for part in (slice(-1), slice(1, None)))
    stub = np.abs(end - start - frequency.years * 365.25) >= SHORTEST_STUB
    order = np.argsort(np.concatenate((rolled.owner, owner)), kind="stable")
    pairs = zip(
        (rolled.owner, rolled.number, rolled.start, rolled.end, rolled.stub),
        (owner, number, start, end, stub),
        strict=True,
    )
    owner, number, start, end, stub = (np.concatenate(pair)[order] for pair in pairs)
    return rolled._replace(owner=owner, number=number, start=start, end=end, stub=stub.astype(bool))


def build_schedules(
    index: Index, frequency: Tenor, start: Ints, end: Ints, rules: DateRules, own: Mapping[int, Ints] | None = None
) -> Schedules:
    """From each unadjusted `start` to its `end`, or between the boundaries that `own` has for some positions.

    Dates roll from the start if the end is a whole number of periods away, adjusted or not. Otherwise they roll from
    the side that has no stub. With a `roll` day they always do.
    """
    trades = np.arange(len(start))
    refuse(
        np.flatnonzero((end <= start) | (rules.accruing(end, trades) <= rules.accruing(start, trades))),
        lambda at: f"it ends on {iso(end[at])}, which is not after its start on {iso(start[at])}. Correct one of them.",
    )
    has_own = np.zeros(len(start), bool)
    has_own[list(own or ())] = True
    rows = _rolled(index, frequency, start, end, rules, has_own)
    if own:
        rows = _with_own_dates(rows, frequency, own)._replace(last=np.where(has_own, end, rows.last))
    return rows._replace(start=rules.accruing(rows.start, rows.owner), end=rules.accruing(rows.end, rows.owner))


def quoted_schedules(conventions: Conventions, start: Ints, end: Ints, *, fixed: bool = False) -> Schedules:
    """On the index's own rule, for a floating or a `fixed` leg."""
    rules = DateRules.same(DateRule.of(conventions.index, fixed=fixed), len(start))
    return build_schedules(conventions.index, conventions.frequency, start, end, rules)


def on_dates_of(own: Schedules, other: Schedules) -> Schedules:
    """A leg with each date moved to the other leg's, where that is under a week away.

    One leg may roll on the 31st from its start, while the other counts back from an end on the 28th.
    """
    theirs, ends = other.owner * DAY_COUNT + other.end, own.owner * DAY_COUNT + own.end
    nearest = theirs[np.searchsorted(theirs, ends - SHORTEST_STUB, side="right").clip(max=len(theirs) - 1)]
    is_inner = np.append(own.number[1:] > 0, False)
    end = own.end + (nearest - ends) * (is_inner & (np.abs(nearest - ends) < SHORTEST_STUB))
    return own._replace(start=np.where(own.number > 0, np.roll(end, 1), own.start), end=end)
