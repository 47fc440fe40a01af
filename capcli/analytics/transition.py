"""What a cessation does to a batch: its value before and after, and the trades on the successor that match it."""

from dataclasses import replace
from typing import Any

import numpy as np

from capcli.analytics.book import chosen_method, in_batches, prepare, value
from capcli.analytics.records import Record, listed, strike_columns
from capcli.arrays import Floats, Ints
from capcli.dates.days import DAY_COUNT, iso
from capcli.dates.schedule import build_schedules
from capcli.engines.methods import Method
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError
from capcli.legs.batch import Batch, Split, one_at_a_time
from capcli.market.market import Market
from capcli.market.resets import Resets, floating_resets
from capcli.market.vols import percent
from capcli.notices import collecting
from capcli.schema.trades import TRADE_TYPES, Caption, Flexi, Ratchet, Swap, Swaption, Trade

_CARRIED = ("position", "side", "exercise", "settlement", "rights", "exercise_price", "fixed_day_count")


def _with_resets(batch: Batch, resets: Resets) -> Batch:
    return replace(batch, legs=[leg if leg.name == "fixed" else replace(leg, resets=resets) for leg in batch.legs])


def _values_without_cessation(
    batch: Batch, market: Market, settings: Settings, method: Method
) -> tuple[Floats, Floats]:
    """As if the index went on; and with the fallback's rates, but the index's own vols and fixing dates."""
    fallen = batch.legs[0].resets
    going_on = floating_resets(
        replace(fallen.periods, conventions=replace(fallen.periods.conventions, fallback=False)), market.static
    )
    # A fixing date that has passed since the cessation has no fixing, so the fallback's rate stands in for it.
    never_fixed = [at for at in going_on.missing if fallen.fallen[at] and at not in fallen.missing]
    going_on.constant[never_fixed] = market.curves.rates(fallen)[never_fixed]
    going_on.missing = {at: reason for at, reason in going_on.missing.items() if at not in never_fixed}
    new_rates = replace(going_on, constant=fallen.constant, projections=fallen.projections)
    try:
        before, between = (
            value(_with_resets(batch, resets), market, settings, method).pv for resets in (going_on, new_rates)
        )
    except CapcliError as error:
        one_at_a_time(batch.trades)
        batch.warn(0, f"it has no value on {batch.index.name}: {error}")
        return np.full(1, np.nan), np.full(1, np.nan)
    return before, between


def _level(values: Floats, write: Any) -> Any:
    return write(values[0]) if (values == values[0]).all() else [write(value) for value in values]


def _matching_periods(batch: Batch, at: int, amounts: Floats, refs: Ints, market: Market) -> tuple[Floats, int, int]:
    """The notionals, the start and the end of the periods that earn what these do."""
    resets, index = batch.legs[0].resets, batch.index
    periods = resets.periods
    if not (periods.conventions.paid_at_start and market.static.cessations[index.name].step_back):
        return amounts / periods.accrual[refs], periods.start[refs[0]], batch.end[at]
    # A rate that is paid at its period's start has compounded over the period before, and is paid discounted.
    discounted = amounts / (1 + periods.accrual[refs] * market.curves.rates(resets)[refs])
    back = -index.tenor.months, -index.tenor.days
    start, end = int(index.roll(periods.start[refs[0]], *back)), int(index.roll(batch.end[at], *back))
    rows = build_schedules(index, periods.conventions.frequency, np.array([start]), np.array([end]))
    accrual = index.accrual(rows.start, rows.end) if len(rows.start) == len(refs) else periods.accrual[refs]
    return discounted / accrual, start, end


def _matching_trade(batch: Batch, at: int, strikes: dict[str, Any], market: Market) -> Record | None:
    """The fields of a trade on the successor that pays what this one's fallen periods pay, to within a few days'
    dates.
    """
    trade, resets, ceased = batch.trades[at], batch.legs[0].resets, market.static.cessations[batch.index.name]
    leg = batch.legs[0]
    rows = np.arange(*np.searchsorted(leg.trade, [at, at + 1]))
    fallen = rows[
        resets.fallen[leg.ref[rows]] & (isinstance(trade, Ratchet) | (leg.pays[rows] & ~resets.paid[leg.ref[rows]]))
    ]
    hangs_together = isinstance(trade, Ratchet | Flexi | Caption | Swaption)
    if "resettable" in trade.type or (
        hangs_together and len(fallen) < (isinstance(trade, Ratchet) | leg.pays[rows]).sum()
    ):
        return None
    refs, spread = leg.ref[fallen], ceased.spread
    match: Record = {
        "id": f"{trade.id} on {ceased.successor}",
        "type": trade.type.replace("fra", "swap"),
        "index": ceased.successor,
    }
    notional, start, end = _matching_periods(batch, at, np.abs(leg.amount[fallen]), refs, market)
    match["notional"] = _level(np.round(notional, 2), float)
    match |= {"expiry": iso(batch.expiry[at])} if isinstance(trade, Swaption | Caption) else {}
    match |= {"start": iso(start), "end": iso(end)}
    for field, strike in strikes.items():
        if strike is not None:
            given = np.array(
                strike[-len(fallen) :] if isinstance(strike, tuple) and len(strike) == len(rows) else strike, ndmin=1
            )
            match[field] = _level(given - (0.0 if isinstance(trade, Swap) else spread), percent)
    if isinstance(trade, Swap):
        fixed = batch.legs[-1].resets.periods.conventions.frequency
        match |= {"spread": percent(trade.spread + spread), "fixed_frequency": str(fixed)}
    if isinstance(trade, Ratchet):
        match |= {"spread": percent(trade.spread)} | (
            {} if trade.first_strike is None else {"first_strike": percent(trade.first_strike - spread)}
        )
    if isinstance(trade, Swaption) and trade.exercise_dates:
        match["exercise_dates"] = [str(when) for when in trade.exercise_dates]
    match |= {name: getattr(trade, name) for name in _CARRIED if name in trade.model_fields_set}
    return match | {
        "frequency": str(resets.periods.conventions.frequency),
        "lookback": ceased.window_shift,
        "payment_lag": 0,
    }


def _as_typed(value: Any) -> Any:
    return (
        [_as_typed(item) for item in value]
        if isinstance(value, list)
        else f"{value:.2f}"
        if isinstance(value, float)
        else str(value)
    )


def _price_matches(records: list[Record], market: Market, settings: Settings) -> None:
    matched = [record for record in records if record["zaronia_trade"]]
    given = [{key: _as_typed(field) for key, field in record["zaronia_trade"].items()} for record in matched]

    def work(trades: list[Trade]) -> list[float]:
        method = chosen_method(trades, settings)
        return value(prepare(trades, market, method), market, settings, method).pv.tolist()

    with collecting():
        for record, pv in zip(
            matched,
            in_batches([TRADE_TYPES[fields["type"]].model_validate(fields) for fields in given], work),
            strict=True,
        ):
            record["zaronia_pv"] = None if isinstance(pv, CapcliError) else pv


def _affected_values(batch: Batch, after: Valuation) -> Floats:
    """The value of the periods that fall back. An option on several has one only if all of them do."""
    floating = batch.live[0]
    fallen = floating.resets.fallen[floating.ref]
    if not after.rows:
        return np.where(batch.total(floating, ~fallen * 1.0) == 0, after.pv, np.nan)
    first = np.full(len(batch), DAY_COUNT)
    np.minimum.at(first, floating.trade[fallen], floating.resets.periods.start[floating.ref[fallen]])
    values = np.zeros(len(batch))
    for leg, rows in zip(batch.live, after.rows, strict=True):
        # A fixed leg's period may straddle the first affected date, and then counts for the days after it.
        start, end = leg.resets.periods.start[leg.ref], leg.resets.periods.end[leg.ref]
        values += batch.total(leg, rows.pv * np.clip((end - first[leg.trade]) / (end - start), 0, 1))
    return values


def transition_records(batch: Batch, market: Market, settings: Settings, method: Method) -> list[Record]:
    leg, static, count = batch.live[0], market.static, len(batch)
    resets, ceased = leg.resets, static.cessations.get(batch.index.name)
    crosses = (
        batch.total(leg, (resets.reset[leg.ref] > ceased.last_fixing) * 1.0) > 0 if ceased else np.zeros(count, bool)
    )
    if crosses.any() and not crosses.all():
        raise Split(crosses)
    if ceased and crosses[0] and resets.periods.conventions.fallback and not resets.fallen[leg.ref].any():
        if ceased.announced > static.today:
            raise CapcliError(
                f"the cessation was announced on {iso(ceased.announced)}, after the valuation date. "
                "Set `announced` under `cessation`."
            )
        raise CapcliError(f"its fallback cannot be valued: {market.curves.lack(ceased.successor)}")
    after, falls = value(batch, market, settings, method), bool(resets.fallen[leg.ref].any())
    before, between = _values_without_cessation(batch, market, settings, method) if falls else (after.pv, after.pv)
    figures = {
        "pv_jibar": before,
        "pv_fallback": after.pv,
        "difference": after.pv - before,
        "rate_effect": between - before,
        "vol_effect": after.pv - between,
    }
    columns = {key: listed(values, count) for key, values in figures.items()} | {
        "affected_pv": listed(_affected_values(batch, after) if falls else None, count)
    }
    strikes, records = strike_columns(batch), []
    fallen = np.flatnonzero(resets.fallen[leg.ref])
    for at, trade in enumerate(batch.trades):
        record: Record = {"id": trade.id, "type": trade.type, "currency": batch.index.currency, "method": method.name}
        record |= {key: column[at] for key, column in columns.items()} | {
            "first_affected": None,
            "zaronia_trade": None,
            "zaronia_pv": None,
        }
        if falls and not after.void:
            first = leg.ref[fallen[np.searchsorted(leg.trade[fallen], at)]]
            dates = {
                "fixing_date": resets.reset,
                "start": resets.periods.start,
                "end": resets.periods.end,
                "window_start": resets.first_day,
                "window_end": resets.last_day,
            }
            record["first_affected"] = {key: iso(days[first]) for key, days in dates.items()} | {
                "spread": float(resets.spread[first])
            }
            record["zaronia_trade"] = _matching_trade(
                batch, at, {field: column[at] for field, column in strikes.items()}, market
            )
        records.append(record)
    _price_matches(records, market, settings)
    return records
