"""From the dates and the date terms that trades are typed with, to what their schedules are built from."""

from collections.abc import Callable, Sequence
from datetime import date
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from capcli.arrays import Ints
from capcli.dates.calendars import Calendar
from capcli.dates.days import add_months, day_of
from capcli.dates.indices import Index
from capcli.dates.rules import DateRule, DateRules
from capcli.dates.schedule import SHORTEST_STUB, on_roll_day, roll_day_of
from capcli.dates.tenor import Tenor
from capcli.errors import CapcliError, refuse
from capcli.market.static import StaticData

if TYPE_CHECKING:
    from capcli.products.trade import Trade

RULE_FIELDS = ("calendar", "day_count", "payment_lag", "adjust", "accrual_dates", "roll", "stub")


class TradeDates(NamedTuple):
    """By trade."""

    dealt: Ints
    """The day that `spot` and tenors count from."""
    start: Ints
    end: Ints
    """Both unadjusted."""
    expiry: Ints
    """Of a right to the periods; zero where there is none."""


def _distinct(trades: Sequence["Trade"], *fields: str) -> tuple[list[Any], Ints]:
    """The distinct values of these fields, and each trade's position among them."""
    typed = list(map(itemgetter(*fields), map(vars, trades)))
    if typed[-1] == typed[0] and typed.count(typed[0]) == len(typed):
        return typed[:1], np.zeros(len(typed), int)
    kinds = {given: at for at, given in enumerate(dict.fromkeys(typed))}
    return list(kinds), np.fromiter(map(kinds.__getitem__, typed), int, len(typed))


def date_rules(trades: Sequence["Trade"], static: StaticData, index: Index, usual_lag: int) -> DateRules:
    """Each trade's rule. What it does not give is the index's."""
    kinds, which = _distinct(trades, *RULE_FIELDS)
    calendars = {None: index.calendar}
    for name in dict.fromkeys(terms[0] for terms in kinds if terms[0] is not None):
        try:
            calendars[name] = static.calendar(name)
        except CapcliError as error:
            refuse((at for at, trade in enumerate(trades) if trade.calendar == name), str(error))
    rules = [
        DateRule(
            calendars[calendar],
            day_count or index.day_count,
            usual_lag if lag is None else lag,
            adjust,
            accrual_dates == "adjusted",
            roll,
            stub,
        )
        for calendar, day_count, lag, adjust, accrual_dates, roll, stub in kinds
    ]
    return DateRules(rules, which)


def _each(trades: Sequence["Trade"], convert: Callable[[Any], Any], *fields: str) -> Ints:
    """By trade, `convert` of these fields. It is called once for each distinct value."""
    kinds, which = _distinct(trades, *fields)
    return np.array(list(map(convert, kinds)))[which]


def trade_dates(trades: Sequence["Trade"], index: Index, rules: DateRules, today: int) -> TradeDates:
    """A trade with no `trade_date` is dealt `today`. From a start on its roll day, a tenor ends on one."""
    dealt = _each(trades, lambda when: day_of(when) if when else today, "trade_date")
    expiry = trades[0].expiries(trades, index, dealt)

    def start_of(given: tuple[date | Tenor | str, date | None]) -> int:
        start, agreed = given
        if isinstance(start, date):
            return day_of(start)
        spot = index.value_date(day_of(agreed) if agreed else today)
        return int(index.roll(spot, start.months, start.days) if isinstance(start, Tenor) else spot)

    start = _each(trades, start_of, "start", "trade_date")
    if expiry.any():
        start = np.where([trade.start == "spot" for trade in trades], index.value_date(expiry), start)
    months, days = _each(trades, lambda tenor: (tenor.months, tenor.days) if tenor else (0, 0), "tenor").T
    after_tenor = index.roll(start, months, days)
    if (roll := rules.by_trade(lambda rule: rule.roll)).any():
        rolled = roll_day_of(start, rules)
        is_rolled = (rolled > 0) & (days == 0)
        after_tenor = np.where(
            is_rolled, on_roll_day(add_months(np.where(is_rolled, rolled, start), months), roll), after_tenor
        )
    end = _each(trades, lambda when: day_of(when) if when else 0, "end")
    return TradeDates(dealt, start, np.where(end > 0, end, after_tenor), expiry)


def own_dates(trades: Sequence["Trade"]) -> dict[int, Ints]:
    """By position, the boundaries of the trades that list them."""
    return {at: np.array(list(map(day_of, trade.dates))) for at, trade in enumerate(trades) if trade.dates}


def frequency_of(dates: Sequence[date]) -> Tenor | None:
    """The whole months that most of the periods between these boundaries last, if two or more do."""
    gaps = np.diff(list(map(day_of, dates)))
    months = round(float(np.median(gaps)) / 30.4375)
    regular = int((np.abs(gaps - months * 30.4375) < SHORTEST_STUB).sum())
    return Tenor(months, "M") if months and regular >= max(2, len(gaps) / 2) else None


def in_time_for(start: int, day: int, *calendars: Calendar) -> int:
    """An exercise day; or, if only holidays and adjustments put it after this period's start, the last business day
    of the first calendar up to that start.
    """
    if not 0 < day - start < SHORTEST_STUB:
        return day
    is_open = np.all([calendar.is_open(np.arange(start, day + 1)) for calendar in calendars], axis=0)
    return day if is_open.sum() > 1 or is_open[1:-1].any() else int(calendars[0].adjust(start, "preceding"))
