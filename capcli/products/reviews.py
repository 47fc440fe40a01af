"""Warnings of terms that may not be meant, for every product. Each is about a period that is still to be paid."""

import numpy as np

from capcli.dates.days import iso
from capcli.legs.batch import Batch
from capcli.legs.leg import Leg
from capcli.market.projection import Curves
from capcli.market.static import StaticData
from capcli.products.rows import Changes, Rows
from capcli.products.trade import Trade
from capcli.schema.dated import Dated


def _fallen_stubs(batch: Batch, static: StaticData) -> None:
    leg = batch.legs[0]
    resets, periods = leg.resets, leg.periods
    if not (periods.conventions.interpolate_stub and resets.successor):
        return
    for row in np.flatnonzero(leg.pays & (periods.stub & resets.fallen & ~resets.paid)[leg.ref]).tolist():
        own, usual = resets.spread[leg.ref[row]], static.cessations[batch.index.name].spread
        batch.warn(
            int(leg.trade[row]),
            f"its interpolated stub falls back to {resets.successor.name} over the stub's own days, plus an "
            f"interpolated {own * 1e4:.2f}bp. That rule is not confirmed: check the contract. With `stub_rate: index` "
            f"the spread is {usual * 1e4:.2f}bp, a gap of {abs(leg.amount[row] * (own - usual)):,.2f} in interest.",
        )


def _joined_stubs(rows: Rows[Trade], today: int) -> None:
    joined = rows.schedules.joined
    for at in np.flatnonzero((joined > 0) & (rows.dates.end > today)).tolist():
        side, days = rows.trades[at].stub.removeprefix("short-"), f"{joined[at]} day{'s' * int(joined[at] > 1)}"
        rows.warn(
            [at],
            f"from {iso(rows.dates.start[at])} to {iso(rows.dates.end[at])} is {days} over whole periods. They join "
            f"its {side} period, and its dates roll from the {'end' if side == 'first' else 'start'}. Check both "
            f"dates; if they are right, give `stub: long-{side}`.",
        )


def _changes_inside_periods(rows: Rows[Trade], leg: Leg, name: str) -> None:
    if name not in rows.first.names() or Dated not in map(type, typed := rows.given(name)):
        return
    dated = {at: given for at, given in enumerate(typed) if isinstance(given, Dated)}
    changes, leg = Changes.of(dated, rows.schedules.rules), leg.select(np.isin(leg.trade, list(dated)))
    start, end = leg.periods.start[leg.ref], leg.periods.end[leg.ref]
    taken, last = changes.in_force(leg.trade, start), changes.in_force(leg.trade, end - 1)
    inside = np.flatnonzero(changes.value[taken] != changes.value[last])
    for at, first, count in zip(*np.unique(leg.trade[inside], return_index=True, return_counts=True), strict=True):
        row, others = inside[first], f" So it does in {count - 1} more." if count > 1 else ""
        rows.warn(
            [at],
            f"its {name} changes on {iso(changes.day[last[row]])}, inside the {'fixed ' * leg.fixed}period from "
            f"{iso(start[row])} to {iso(end[row])}, and so counts from the next.{others} "
            "Check the dates, and its `roll`.",
        )


def _early_payments(rows: Rows[Trade], leg: Leg) -> None:
    """An overnight rate is published on the next business day."""
    resets, periods = leg.resets, leg.periods
    is_early = periods.payment < resets.fixing + (resets.index.overnight and not resets.index.administered)
    if not (is_early := is_early & ~resets.fallen).any():
        return
    early = np.flatnonzero(is_early[leg.ref])
    for at, first in zip(*np.unique(leg.trade[early], return_index=True), strict=True):
        period = leg.ref[early[first]]
        rows.warn(
            [at],
            f"it pays on {iso(periods.payment[period])}, before the fixing of {iso(resets.fixing[period])} is known. "
            "Check its `payment_lag`, and any `lookback` or `lockout`.",
        )


def _unnamed_index(rows: Rows[Trade], static: StaticData) -> None:
    ceased = static.cessations.get(rows.index.name)
    if ceased and ceased.announced <= static.today:
        late = np.flatnonzero(rows.dates.start > ceased.last_fixing).tolist()
        rows.warn(
            [at for at in late if "index" not in rows.trades[at].model_fields_set],
            f"it names no `index`, and so is on {rows.index.name}, but it starts after that ends on "
            f"{iso(ceased.last_fixing)}. Give `index: {ceased.successor}`, "
            f"or `index: {rows.index.name}` for the fallback.",
        )


def _strikes_in_another_unit(rows: Rows[Trade], leg: Leg, level: float) -> None:
    """A hundred times too large or too small, to judge by the `level` of rates."""
    for name in rows.first.STRIKES:
        strikes = leg.shown.get(name, np.zeros(0))
        is_far = np.abs(strikes - level) > 0.2 + 3 * abs(level)
        is_odd = is_far | ((np.abs(100 * strikes - level) < 0.3 * level) & (level > 0.02))
        for at, first in zip(*np.unique(leg.trade[: len(strikes)][is_odd], return_index=True), strict=True):
            rows.warn(
                [at],
                f"its {name} is {strikes[is_odd][first] * 100:g}%, where rates are near {level:.2%}. Check its unit.",
            )


def review_terms(rows: Rows[Trade], batch: Batch, curves: Curves) -> None:
    """Warn of each trade's strikes, stubs, changes by date, payment dates and index."""
    static = curves.static
    _fallen_stubs(batch, static)
    _joined_stubs(rows, static.today)
    if not batch.legs[0].fixed:
        _unnamed_index(rows, static)
    _early_payments(rows, batch.live[0])
    level = curves.level(batch.index.name)
    by_period = () if batch.principal else ("notional",)  # A loan's counts from its own day.
    for leg in batch.live:
        _strikes_in_another_unit(rows, leg, level)
        for name in dict.fromkeys((*by_period, *leg.shown, *(() if leg.fixed else ("spread",)))):
            _changes_inside_periods(rows, leg, name)
