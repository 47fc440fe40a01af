"""From validated trades to a batch of rows."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from datetime import date
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.days import day_of, iso
from capcli.dates.indices import Index
from capcli.dates.schedule import Conventions, Schedules, build_schedules
from capcli.dates.tenor import Tenor
from capcli.errors import CapcliError, refuse
from capcli.legs.batch import Batch, Leg, positions
from capcli.legs.exercise import from_next_exercise
from capcli.market.resets import fixed_resets, floating_resets
from capcli.market.static import StaticData
from capcli.models.timing import LINEAR
from capcli.notices import warn
from capcli.schema.trades import Caption, Collar, Ratchet, Swap, Swaption, Trade


@cache
def _shared_terms(model: type[Trade]) -> Callable[[Trade], Hashable]:
    return attrgetter(*(name for name in model.model_fields if name not in model.PER_TRADE))


def batch_key(trade: Trade) -> Hashable:
    """Trades with equal keys can be resolved together."""
    return _shared_terms(type(trade))(trade)


def _conventions(trade: Trade, index: Index) -> Conventions:
    at_start = trade.payment == "start" or (
        trade.payment is None and (trade.type == "fra" or "resettable" in trade.type)
    )
    if index.overnight and at_start:
        if trade.payment == "start" or trade.type == "fra":
            raise CapcliError(
                f"compounded {index.name} is not known at a period's start. Pay at the end: use a swap for a FRA."
            )
        warn(f"a resettable on {index.name} pays at each period's end, when its rate is known, and so is a ratchet.")
        at_start = False
    if at_start and trade.fixing == "arrears" and not index.overnight:
        raise CapcliError("a rate fixed in arrears is not known at the period's start. Remove `fixing` or `payment`.")
    usual = index.swap_frequency if isinstance(trade, Swap) else index.option_frequency
    if not index.overnight and trade.frequency and trade.frequency.years != usual.years:
        warn(f"periods of {trade.frequency} on {index.name} take its {usual} rate, with no convexity for the mismatch.")
    if not index.overnight and (trade.lookback or trade.rate_decimals is not None):
        warn(f"`lookback` and `rate_decimals` are for overnight indices, and are not used on {index.name}.")
    if trade.frequency and 0 < trade.frequency.days < 7:
        raise CapcliError(f"frequency {trade.frequency} is too short. Periods last a week or more.")
    return Conventions(
        index,
        trade.frequency or usual,
        index.day_count,
        trade.payment_lag if trade.payment_lag is not None else 0 if at_start else index.payment_lag,
        in_arrears=trade.fixing == "arrears" and not index.overnight,
        paid_at_start=at_start,
        lookback=trade.lookback,
        rate_decimals=trade.rate_decimals,
        fallback=trade.fallback != "none",
        interpolate_stub=trade.stub_rate == "interpolated",
    )


def _dates(trades: list[Any], index: Index, today: int) -> tuple[Ints, Ints, Ints]:
    """Each trade's expiry, and its unadjusted start and end."""
    spot = int(index.value_date(today))

    @cache
    def start_of(given: date | Tenor | str) -> int:
        return (
            int(index.roll(spot, given.months, given.days))
            if isinstance(given, Tenor)
            else spot
            if isinstance(given, str)
            else day_of(given)
        )

    start, expiry = np.array([start_of(trade.start) for trade in trades]), np.zeros(len(trades), int)
    if isinstance(trades[0], Swaption | Caption):
        expiry = np.array([index.expiry(today, trade.expiry) for trade in trades])
        start = np.where([trade.start == "spot" for trade in trades], index.value_date(expiry), start)
    if isinstance(trades[0], Swaption):
        refuse(
            np.flatnonzero(index.calendar.adjust(start) < expiry),
            lambda at: f"its swap starts on {iso(start[at])}, before its expiry on {iso(expiry[at])}. Remove `start`.",
        )
    length = cache(lambda tenor: (tenor.months, tenor.days) if tenor else (0, 0))
    months, days = np.array([length(trade.tenor) for trade in trades]).T
    end = np.array([day_of(trade.end) if trade.end else 0 for trade in trades])
    return expiry, start, np.where(end > 0, end, index.roll(start, months, days))


def per_row(trades: list[Trade], name: str, rows: Schedules) -> Floats:
    """A field that is one value or one per period, for each row. A keyword such as `atm` gives NaN."""
    given = list(map(attrgetter(name), trades))
    values = np.array([value if value.__class__ is float else np.nan for value in given])
    result = values[rows.owner]
    if listed := [at for at in np.flatnonzero(np.isnan(values)).tolist() if isinstance(given[at], tuple)]:
        counts = np.bincount(rows.owner)
        refuse(
            (at for at in listed if len(given[at]) != counts[at]),
            lambda at: (
                f"{name} lists {len(given[at])} values, but the schedule has {counts[at]} periods, "
                "the first one included. Give one for each."
            ),
        )
        for at, end in zip(listed, np.cumsum(counts)[listed].tolist(), strict=True):
            result[end - counts[at] : end] = given[at]
    return result


def _pays_first_period(trades: list[Any], index: Index) -> Flags:
    if isinstance(trades[0], Ratchet):
        return np.array([trade.first_strike is not None for trade in trades])
    always = index.overnight or isinstance(trades[0], Swap | Caption)
    return np.array(
        [trade.first_period == "include" if trade.first_period else always or trade.start != "spot" for trade in trades]
    )


def _fixed_leg(
    trades: list[Any],
    floating: Leg,
    rows: Schedules,
    conventions: Conventions,
    dates: tuple[Ints, Ints],
    static: StaticData,
) -> Leg:
    """A fixed leg with its own schedule. Each period takes the notional of the floating period that it starts in."""
    if conventions.paid_at_start:
        raise CapcliError(
            "legs that are paid at the start must have the same frequency and day count. Remove the `fixed_` terms."
        )
    own = build_schedules(conventions.index, conventions.frequency, *dates)
    periods, ref = own.distinct(conventions)
    scale = rows.end.max() + 1
    beside = np.searchsorted(rows.owner * scale + rows.start, own.owner * scale + own.start, side="right") - 1
    notional = (floating.amount / floating.resets.periods.accrual[floating.ref])[beside]
    by_own = np.array(
        [
            isinstance(trade.strike, tuple) and len(trade.strike) == count
            for trade, count in zip(trades, np.bincount(own.owner), strict=True)
        ]
    )
    as_floating = [
        trade.model_copy(update={"strike": 0.0}) if mine else trade for trade, mine in zip(trades, by_own, strict=True)
    ]
    strike = per_row(as_floating, "strike", rows)[beside]
    for at in np.flatnonzero(by_own).tolist():
        strike[own.owner == at] = trades[at].strike
    refuse(
        np.unique(floating.trade[~floating.pays]),
        "its legs have different periods, so it has no `first_period` to exclude. Start it later.",
    )
    resets = fixed_resets(periods, static)
    return Leg(
        "fixed", LINEAR, resets, own.owner, ref, notional * periods.accrual[ref], strike, np.ones(len(ref), bool)
    )


def _swap_legs(trades: list[Any], leg: Leg, rows: Schedules, dates: tuple[Ints, Ints], static: StaticData) -> list[Leg]:
    """One leg where the two have the same periods; else a floating and a fixed one."""
    first, conventions = trades[0], leg.resets.periods.conventions
    leg = replace(leg, sign=LINEAR, amount=leg.amount * np.array([trade.sign for trade in trades])[leg.trade])
    spread = np.array([trade.spread for trade in trades])[leg.trade]
    usual = (
        (None, None) if first.type == "fra" else (conventions.index.fixed_frequency, conventions.index.fixed_day_count)
    )
    frequency = first.fixed_frequency or usual[0] or conventions.frequency
    day_count = first.fixed_day_count or usual[1] or conventions.day_count
    if 0 < frequency.days < 7:
        raise CapcliError(f"fixed_frequency {frequency} is too short. Periods last a week or more.")
    if frequency.years == conventions.frequency.years and day_count == conventions.day_count:
        return [replace(leg, name="net", strike=per_row(trades, "strike", rows) - spread)]
    fixed_conventions = replace(conventions, frequency=frequency, day_count=day_count, in_arrears=False)
    return [
        replace(leg, name="floating", strike=-spread),
        _fixed_leg(trades, leg, rows, fixed_conventions, dates, static),
    ]


def _legs(trades: list[Any], leg: Leg, rows: Schedules, dates: tuple[Ints, Ints], static: StaticData) -> list[Leg]:
    if isinstance(trades[0], Swap):
        return _swap_legs(trades, leg, rows, dates, static)
    if isinstance(trades[0], Collar):
        floor = replace(leg, name="floor", sign=-1.0, amount=-leg.amount, strike=per_row(trades, "floor_strike", rows))
        return [replace(leg, strike=per_row(trades, "cap_strike", rows)), floor]
    return [leg if isinstance(trades[0], Ratchet) else replace(leg, strike=per_row(trades, "strike", rows))]


def _review(batch: Batch, rows: Schedules) -> None:
    """Warn of terms that are probably not what was meant."""
    leg, first = batch.legs[0], batch.trades[0]
    for at in np.flatnonzero(np.bincount(leg.trade, leg.pays, len(batch)) == 0).tolist():
        if not isinstance(first, Caption):
            remedy = "Add `first_strike`" if isinstance(first, Ratchet) else "Add `first_period: include`"
            batch.warn(at, f"its only period is the first, which does not pay. {remedy}, or lengthen it.")
    if first.type == "fra":
        for at in np.unique(rows.owner[rows.number > 0]).tolist():
            batch.warn(
                at, f"it is longer than {batch.index.tenor}, and is priced as a strip of FRAs on {batch.index.name}."
            )
    if isinstance(first, Collar):
        for at in np.unique(leg.trade[batch.legs[1].strike > leg.strike]).tolist():
            batch.warn(at, "its floor_strike is above its cap_strike. Check that they are not swapped.")


def resolve(trades: list[Trade], static: StaticData) -> Batch:
    """Trades that share a `batch_key`, as rows. Strikes that must be solved for are left NaN."""
    first = trades[0]
    index = static.index(first.index)
    conventions = _conventions(first, index)
    expiry, start, end = _dates(trades, index, static.today)
    rows = build_schedules(index, conventions.frequency, start, end)
    periods, ref = rows.distinct(conventions)
    refuse(np.unique(rows.owner[periods.accrual[ref] <= 0]), "one of its periods accrues nothing. Check its dates.")
    resets = floating_resets(periods, static)
    pays = (rows.number > 0) | _pays_first_period(trades, index)[rows.owner]
    if isinstance(first, Caption):
        early = resets.reset[ref] < expiry[rows.owner]
        for at in np.unique(rows.owner[early]).tolist():
            warn(
                f'trade "{trades[at].id}": periods that fix before its expiry on {iso(expiry[at])} are not part of it.'
            )
        pays &= ~early
    position = positions(trades)
    amount = per_row(trades, "notional", rows) * position[rows.owner] * periods.accrual[ref]
    name = "floor" if "floor" in first.type else "cap"
    leg = Leg(name, first.sign, resets, rows.owner, ref, amount, np.full(len(ref), np.nan), pays)
    batch = Batch(trades, index, _legs(trades, leg, rows, (start, end), static), expiry, end, {})
    _review(batch, rows)
    return from_next_exercise(batch, static.today) if first.product == "bermudan swaption" else batch
