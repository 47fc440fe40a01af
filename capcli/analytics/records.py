"""A batch's valuation as the JSON objects of `capcli price`."""

from typing import Any

import numpy as np

from capcli.arrays import Floats, listed
from capcli.dates.days import isos
from capcli.engines.valuation import GREEKS, RowValues, Settings, Valuation
from capcli.legs.batch import Batch
from capcli.legs.leg import Leg
from capcli.market.market import Market
from capcli.products.resolve import Resolved
from capcli.products.rows import Rows
from capcli.products.trade import Trade

Record = dict[str, Any]
STRIKES = ("strike", "cap_strike", "floor_strike")


def records_from(columns: dict[str, list[Any]]) -> list[Record]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _greeks(greeks: dict[str, Floats], count: int) -> list[Any]:
    return records_from({name: listed(greeks.get(name), count) for name in GREEKS}) if greeks else [None] * count


def period_rows(leg: Leg, rates: Floats, rate_key: str, **columns: list[Any]) -> list[Record]:
    """What `price --periods` and `cashflows` both show of each row, with the further `columns`."""
    resets, periods, ref, is_fixed = leg.resets, leg.periods, leg.ref, leg.fixed
    strikes = {name: listed(leg.shown.get(name), len(leg)) for name in STRIKES if name == "strike" or name in leg.shown}
    others = {name: listed(values, len(leg)) for name, values in leg.shown.items() if name not in STRIKES}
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
            **strikes,
            **({"payoff": records_from(others)} if others else {}),
            rate_key: strikes["strike"]
            if is_fixed and rate_key == "rate"
            else listed(None if is_fixed else rates, len(leg)),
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
    row |= {name: other[name] for name in STRIKES if other.get(name) is not None}
    if "payoff" in other:
        row["payoff"] = row.get("payoff", {}) | other["payoff"]
    if other["fixing_date"] and "vol" in other:
        row[f"{other['leg']}_vol"] = other["vol"]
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


def _priced_rows(leg: Leg, values: RowValues | None, market: Market) -> list[Record]:
    if not (count := len(leg)):
        return []
    values = values or RowValues(np.full(count, np.nan))
    discount = leg.discounts(market) if values.discount is None else values.discount
    return period_rows(
        leg,
        market.curves.rates(leg.resets)[leg.ref],
        "forward",
        discount=discount.tolist(),
        vol=listed(values.vol, count),
        pv=listed(values.pv, count),
        std_error=listed(values.std_error, count),
        greeks=_greeks(values.greeks, count),
    )


def _given_terms(rows: Rows[Trade]) -> dict[str, list[Any]]:
    """Each trade's strikes as they were typed or solved, and under `payoff` its barriers and the like."""
    first = rows.first
    strikes = {name: rows.given(name) for name in first.STRIKES} or {"strike": [None] * len(rows.trades)}
    others = {name: rows.given(name) for name in (*first.LEVELS, *first.PAYOUTS) if getattr(first, name) is not None}
    return strikes | ({"payoff": records_from(others)} if others else {})


def price_records(
    resolved: Resolved, valuation: Valuation, method: str, market: Market, settings: Settings
) -> list[Record]:
    """Each trade as `price` gives it."""
    batch, count = resolved.batch, len(resolved.batch)
    records = records_from(
        {
            "id": batch.ids,
            "type": [resolved.rows.first.type] * count,
            "currency": [batch.index.currency] * count,
            "method": [method] * count,
            "pv": listed(valuation.pv, count),
            "std_error": listed(valuation.std_error, count),
            **_given_terms(resolved.rows),
            "greeks": _greeks(valuation.greeks, count),
        }
    )
    for record, details in zip(records, valuation.details, strict=False):
        record |= details
    if settings.periods:
        legs = [] if valuation.void else batch.live
        rows = [
            _priced_rows(leg, valuation.rows[at] if valuation.rows else None, market) for at, leg in enumerate(legs)
        ]
        for record, periods in zip(records, by_trade(batch, legs, rows), strict=True):
            record["periods"] = periods
    return records
