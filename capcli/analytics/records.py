"""A batch's valuation as the JSON objects of `capcli price`."""

from typing import Any

import numpy as np

from capcli.arrays import Floats
from capcli.dates.days import isos
from capcli.engines.valuation import GREEKS, RowValues, Settings, Valuation
from capcli.legs.batch import Batch, Leg
from capcli.market.market import Market
from capcli.schema.trades import Collar

Record = dict[str, Any]


def listed(values: Floats | None, count: int) -> list[Any]:
    """Floats for JSON: None for what does not apply, and no negative zero."""
    if values is None:
        return [None] * count
    finite = np.isfinite(values)
    return (values + 0.0 if finite.all() else np.where(finite, values + 0.0, np.array(None))).tolist()


def records_from(columns: dict[str, list[Any]]) -> list[Record]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _greeks(greeks: dict[str, Floats], count: int) -> list[Any]:
    return records_from({name: listed(greeks.get(name), count) for name in GREEKS}) if greeks else [None] * count


def period_rows(batch: Batch, leg: Leg, rates: Floats, rate_key: str, **columns: list[Any]) -> list[Record]:
    """What `price --periods` and `cashflows` both show of each row, with the further `columns`."""
    resets, periods, ref, is_fixed = leg.resets, leg.resets.periods, leg.ref, leg.name == "fixed"
    strikes = leg.strike
    if leg.name == "net":  # Its rows hold the fixed rate less the spread.
        strikes = np.round(strikes + np.array([getattr(trade, "spread", 0.0) for trade in batch.trades])[leg.trade], 15)
    strike = listed(None if leg.name == "floating" else strikes, len(leg))
    fallbacks = [
        {"index": resets.successor.name, "window_start": start, "window_end": end, "spread": spread}
        if fallen and resets.successor
        else None
        for fallen, start, end, spread in zip(
            resets.fallen.tolist(), isos(resets.first_day), isos(resets.last_day), resets.spread.tolist(), strict=True
        )
    ]
    statuses = resets.statuses()
    return records_from(
        {
            "fixing_date": [None] * len(leg)
            if is_fixed
            else isos(np.where(resets.fallen, resets.reset, resets.fixing)[ref]),
            "start": isos(periods.start[ref]),
            "end": isos(periods.end[ref]),
            "payment_date": isos(periods.payment[ref]),
            "accrual": periods.accrual[ref].tolist(),
            "leg": [leg.name] * len(leg),
            "notional": np.round(np.abs(leg.amount) / periods.accrual[ref], 6).tolist(),
            "strike": strike,
            rate_key: strike if is_fixed and rate_key == "rate" else listed(None if is_fixed else rates, len(leg)),
            **columns,
            "status": [statuses[at] for at in ref.tolist()],
            "fallback": [fallbacks[at] for at in ref.tolist()],
        }
    )


def _net(row: Record, other: Record) -> None:
    """Fold a collar's floorlet or a swap's fixed payment into the row with the same dates."""
    for key in ("pv", "amount"):
        if key in row:
            row[key] = None if None in (row[key], other[key]) else row[key] + other[key]
    if row.get("greeks") and other.get("greeks"):
        row["greeks"] = {
            name: None if figure is None else figure + other["greeks"][name] for name, figure in row["greeks"].items()
        }
    if other["leg"] == "floor":
        row |= {"cap_strike": row["strike"], "floor_strike": other["strike"], "strike": None}
        row |= {"floor_vol": other["vol"]} if "vol" in other else {}
    else:
        row["strike"] = other["strike"]
    row["leg"] = "net"


def by_trade(batch: Batch, legs: list[Leg], rows: list[list[Record]]) -> list[list[Record]]:
    """Each trade's rows by payment date, with one net row where its legs' periods coincide."""
    found: list[dict[tuple[str, str, str], Record]] = [{} for _ in range(len(batch))]
    for leg, records in zip(legs, rows, strict=True):
        for trade, record in zip(leg.trade.tolist(), records, strict=True):
            if (
                first := found[trade].setdefault((record["payment_date"], record["end"], record["start"]), record)
            ) is not record:
                _net(first, record)
    return [[records[key] for key in sorted(records)] for records in found]


def _priced_rows(batch: Batch, leg: Leg, values: RowValues | None, market: Market) -> list[Record]:
    if not (count := len(leg)):
        return []
    values = values or RowValues(np.full(count, np.nan))
    discount = market.curves.payment_discount(leg.resets)[leg.ref] if values.discount is None else values.discount
    return period_rows(
        batch,
        leg,
        market.curves.rates(leg.resets)[leg.ref],
        "forward",
        discount=discount.tolist(),
        vol=listed(values.vol, count),
        pv=listed(values.pv, count),
        std_error=listed(values.std_error, count),
        greeks=_greeks(values.greeks, count),
    )


def strike_columns(batch: Batch) -> dict[str, list[Any]]:
    columns = {}
    for field in ("cap_strike", "floor_strike") if isinstance(batch.trades[0], Collar) else ("strike",):
        given = [getattr(trade, field, None) for trade in batch.trades]
        solved = batch.solved[field].tolist() if field in batch.solved else given
        columns[field] = [rate if typed.__class__ is str else typed for typed, rate in zip(given, solved, strict=True)]
    return columns


def price_records(batch: Batch, valuation: Valuation, method: str, market: Market, settings: Settings) -> list[Record]:
    count = len(batch)
    records = records_from(
        {
            "id": [trade.id for trade in batch.trades],
            "type": [batch.trades[0].type] * count,
            "currency": [batch.index.currency] * count,
            "method": [method] * count,
            "pv": listed(valuation.pv, count),
            "std_error": listed(valuation.std_error, count),
            **strike_columns(batch),
            "greeks": _greeks(valuation.greeks, count),
        }
    )
    for record, details in zip(records, valuation.details, strict=False):
        record |= details
    if settings.periods:
        legs = [] if valuation.void else batch.live
        rows = [
            _priced_rows(batch, leg, valuation.rows[at] if valuation.rows else None, market)
            for at, leg in enumerate(legs)
        ]
        for record, periods in zip(records, by_trade(batch, legs, rows), strict=True):
            record["periods"] = periods
    return records
