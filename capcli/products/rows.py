"""A batch's trades spread over their periods: what a product builds its legs from."""

from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.days import DAY_COUNT, iso
from capcli.dates.indices import Index
from capcli.dates.periods import Periods
from capcli.dates.rules import DateRules
from capcli.dates.schedule import Schedules
from capcli.errors import refuse
from capcli.legs.leg import LegTerms
from capcli.models.payoffs import Payoff
from capcli.notices import warn_of_trade
from capcli.products.dating import TradeDates, in_time_for
from capcli.schema.dated import Dated

if TYPE_CHECKING:
    from capcli.products.trade import Trade

T = TypeVar("T", bound="Trade", covariant=True)


class Changes(NamedTuple):
    """The entries of a field that trades give by date, by trade and then by date."""

    owner: Ints
    day: Ints
    """Adjusted as the trade's periods are."""
    value: Floats

    @classmethod
    def of(cls, dated: dict[int, Dated], rules: DateRules) -> "Changes":
        """From the field's value in the trades at some positions."""
        owner = np.repeat(list(dated), [len(own.days) for own in dated.values()])
        days = np.array([day for own in dated.values() for day in own.days])
        return cls(owner, rules.accruing(days, owner), np.array([one for own in dated.values() for one in own.values]))

    def in_force(self, owner: Ints, days: Ints) -> Ints:
        """The position of each trade's last entry up to its day; before its first, that of another's or −1."""
        return np.searchsorted(self.owner * DAY_COUNT + self.day, owner * DAY_COUNT + days, side="right") - 1


def _fill_dated(name: str, dated: dict[int, Dated], schedules: Schedules, result: Floats, needed: Flags | None) -> None:
    changes, rows = Changes.of(dated, schedules.rules), np.flatnonzero(np.isin(schedules.owner, list(dated)))
    owner = schedules.owner[rows]
    found, firsts = changes.in_force(owner, schedules.start[rows]), np.searchsorted(changes.owner, owner)
    early = rows[(found < firsts) & (True if needed is None else needed[rows])][::-1]
    starts = dict(zip(schedules.owner[early].tolist(), schedules.start[early].tolist(), strict=True))
    refuse(
        starts,
        lambda at: (
            f"it has no {name} for the period from {iso(starts[at])}: the first is dated {iso(dated[at].days[0])}. "
            "Date each value from the day that it takes effect."
        ),
    )
    result[rows] = changes.value[np.maximum(found, firsts)]


def per_period(name: str, given: list[object], schedules: Schedules, needed: Flags | None = None) -> Floats:
    """For each row, a field that each trade gives as one value, one per period, or by date.

    A keyword such as `atm` is NaN. A row that is not `needed` may start before the first date.
    """
    values = np.array([value if value.__class__ is float else np.nan for value in given])
    result, others = values[schedules.owner], np.flatnonzero(np.isnan(values)).tolist()
    if dated := {at: own for at in others if isinstance(own := given[at], Dated)}:
        _fill_dated(name, dated, schedules, result, needed)
    listed = {at: own for at in others if isinstance(own := given[at], tuple)}
    if listed:
        counts = np.bincount(schedules.owner)
        refuse(
            (at for at, own in listed.items() if len(own) != counts[at]),
            lambda at: (
                f"{name} lists {len(listed[at])} values, but the schedule has {counts[at]} periods, "
                "the first one included. Give one for each."
            ),
        )
        ends = np.cumsum(counts)
        for at, own in listed.items():
            result[ends[at] - counts[at] : ends[at]] = own
    return result


@dataclass(frozen=True)
class Rows(Generic[T]):
    """A row for each floating period of each trade."""

    trades: list[T]
    dates: TradeDates
    schedules: Schedules
    periods: Periods
    ref: Ints
    """Each row's position among the distinct `periods`."""
    amount: Floats
    """Notional × accrual, negative for a short position."""
    pays: Flags
    solved: dict[str, Floats] = field(default_factory=dict)
    """For a strike that is `atm` or `zero-cost` in some trade, a rate for each trade."""
    typed: dict[str, list[Any]] = field(default_factory=dict, init=False)
    """The fields that have been read from the trades."""

    @property
    def first(self) -> T:
        """The trade to read a field from, if the batch shares it."""
        return self.trades[0]

    @property
    def index(self) -> Index:
        return self.periods.conventions.index

    def positions(self) -> Floats:
        """+1 for each trade that is long or lent, and −1 for each that is short or borrowed."""
        return np.array([1.0 if trade.position in ("long", "lender") else -1.0 for trade in self.trades])

    def first_and_last_days(self) -> tuple[Ints, Ints]:
        """Each trade's start and end, as they accrue."""
        bounds = np.searchsorted(self.schedules.owner, np.arange(len(self.trades) + 1))
        return self.schedules.start[bounds[:-1]], self.schedules.end[bounds[1:] - 1]

    def given(self, name: str) -> list[Any]:
        """Each trade's value of a field, with a solved rate in the place of its keyword."""
        if (typed := self.typed.get(name)) is None:
            typed = self.typed[name] = list(map(attrgetter(name), self.trades))
        if name not in self.solved:
            return typed
        solved = self.solved[name].tolist()
        return [rate if value.__class__ is str else value for value, rate in zip(typed, solved, strict=True)]

    def __getitem__(self, name: str) -> Floats:
        """A field's value on each row."""
        return per_period(name, self.given(name), self.schedules, self.pays)

    def leg(self, name: str, *payoffs: Payoff, **shown: Floats) -> LegTerms:
        """These rows with a payoff. `shown` are the fields that a report gives for each period."""
        return LegTerms(
            name=name,
            periods=self.periods,
            trade=self.schedules.owner,
            ref=self.ref,
            amount=self.amount,
            pays=self.pays,
            payoffs=payoffs,
            shown=shown,
        )

    def in_time(self, at: int, day: int) -> int:
        """A trade's exercise day. One that adjustment alone puts after a period's start is moved, with a warning."""
        rules, starts = self.schedules.rules, self.schedules.start[self.schedules.owner == at]
        start, calendar = starts[starts < day].max(initial=0), rules.distinct[rules.which[at]].calendar
        if (moved := in_time_for(int(start), day, self.index.calendar, calendar)) != day:
            self.warn(
                [at],
                f"its period from {iso(start)} starts before its exercise on {iso(day)}, by the way that each is "
                f"adjusted. It is priced as if exercised on {iso(moved)}, "
                f"and so lacks {day - moved} days of time value.",
            )
        return moved

    def owners(self, rows: Flags) -> list[int]:
        """The positions of the trades that hold any of these rows."""
        return np.unique(self.schedules.owner[rows]).tolist()

    def never(self, rows: Flags) -> list[int]:
        """The positions of the trades that hold none of these rows."""
        return np.flatnonzero(np.bincount(self.schedules.owner, rows, len(self.trades)) == 0).tolist()

    def review_first_period(self, remedy: str) -> None:
        """Warn of trades that have no period that pays. `remedy` is the field that makes the first one pay."""
        message = f"its only period is the first, which does not pay. Add `{remedy}`, or lengthen it."
        self.warn(self.never(self.pays), message)

    def warn(self, positions: list[int], message: str) -> None:
        """Warn of the trades at these positions."""
        for at in positions:
            warn_of_trade(self.trades[at].id, message)
