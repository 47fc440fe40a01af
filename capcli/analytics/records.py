"""A batch's valuation as the JSON objects of `capcli price`."""

from collections.abc import Sequence
from itertools import repeat
from typing import Any, TypeVar, cast

import numpy as np

from capcli.analytics.value_parts import value_parts
from capcli.analytics.vega_units import VegaUnit, vega_units
from capcli.arrays import Floats, listed
from capcli.dates.days import isos
from capcli.engines.valuation import GREEKS, RowValues, Settings, Valuation
from capcli.legs.batch import Batch
from capcli.legs.leg import Leg
from capcli.market.market import Market
from capcli.products.resolve import Resolved
from capcli.products.rows import Rows
from capcli.products.trade import Trade
from capcli.results.periods import Fallback, Period
from capcli.results.price import (
    Greeks,
    MethodDetails,
    PricedPeriod,
    PricedPrincipal,
    PricedTrade,
    TradeRates,
    TradeTerms,
)
from capcli.schema.dated import Dated

P = TypeVar("P", bound=Period)
STRIKES = ("strike", "cap_strike", "floor_strike")
_RATES = (*STRIKES, "spread", "fixed_rate")


def records_from(columns: dict[str, list[Any]]) -> list[Any]:
    """A dict for each row of equally long columns. The caller declares their type."""
    return list(map(dict, map(zip, repeat(list(columns)), zip(*columns.values(), strict=True))))


def _greeks(greeks: dict[str, Floats], units: list[VegaUnit]) -> list[Greeks | None]:
    if not greeks:
        return [None] * len(units)
    columns = zip(*(listed(greeks.get(name), len(units)) for name in GREEKS), units, strict=True)
    return [
        {
            "delta": delta,
            "gamma": gamma,
            "vega": vega,
            "theta": theta,
            "dv01": dv01,
            "normal_vega": normal,
            "vega_unit": unit,
        }
        for delta, gamma, vega, theta, dv01, normal, unit in columns
    ]


def _vol_types(leg: Leg, values: RowValues, market: Market) -> list[str]:
    own, successor = (surface.kind.name if surface else "black" for surface in market.surfaces_of(leg.resets))
    names = np.where(leg.resets.fallen[leg.ref], successor, own)
    return (np.where(names == "normal", "black", names) if values.lognormal else names).tolist()


def period_terms(leg: Leg) -> list[Any]:
    """The dates, notional and strikes of each of a leg's rows.

    The caller adds its figures in place, and then the rates' sources: on a large book, copies cost a quarter more.
    """
    resets, periods, ref, count = leg.resets, leg.periods, leg.ref, len(leg)
    fixings = [None] * count if leg.fixed else isos(np.where(resets.fallen, resets.reset, resets.fixing)[ref])
    strikes = {name: listed(leg.shown.get(name), count) for name in _RATES if name == "strike" or name in leg.shown}
    others = {name: listed(values, count) for name, values in leg.shown.items() if name not in _RATES}
    return records_from(
        {
            "fixing_date": fixings,
            "start": isos(periods.start[ref]),
            "end": isos(periods.end[ref]),
            "payment_date": isos(periods.payment[ref]),
            "accrual": periods.accrual[ref].tolist(),
            "leg": [leg.name] * count,
            "notional": np.round(np.abs(leg.amount) / periods.accrual[ref], 6).tolist(),
            **strikes,
            **({"payoff": records_from(others)} if others else {}),
        }
    )


def add_rate_sources(rows: Sequence[Period], leg: Leg) -> None:
    """Say in each of a leg's rows whether its rate has fixed, and what it falls back to."""
    resets = leg.resets
    fallbacks: list[Fallback | None] = [
        {"index": resets.successor.name, "window_start": start, "window_end": end, "spread": spread}
        if fallen and resets.successor
        else None
        for fallen, start, end, spread in zip(
            resets.fallen.tolist(), isos(resets.first_day), isos(resets.last_day), resets.spread.tolist(), strict=True
        )
    ]
    statuses = resets.statuses()
    for row, at in zip(rows, leg.ref.tolist(), strict=True):
        row["status"], row["fallback"] = statuses[at], fallbacks[at]


def _net(row: Any, other: Any) -> None:
    """Fold a collar's floorlet or a swap's fixed payment into the priced period or cashflow with the same dates."""
    for key in ("pv", "amount"):
        if key in row:
            row[key] = None if None in (row[key], other[key]) else row[key] + other[key]
    if row.get("greeks") and other.get("greeks"):
        own = row["greeks"]
        own |= {name: None if own[name] is None else own[name] + other["greeks"][name] for name in GREEKS}
    row |= {name: other[name] for name in STRIKES if other.get(name) is not None}
    if "payoff" in other:
        row["payoff"] = row.get("payoff", {}) | other["payoff"]
    if other["fixing_date"] and "vol" in other:
        row[f"{other['leg']}_vol"] = other["vol"]
    if other["accrual"] != row["accrual"]:
        row["fixed_accrual"] = other["accrual"]
    row["leg"] = "net"


def by_trade(batch: Batch, legs: list[Leg], rows: list[list[P]]) -> list[list[P]]:
    """Each trade's rows by payment date, with one net row where its legs' periods coincide."""
    found: list[dict[tuple[str, str, str], P]] = [{} for _ in range(len(batch))]
    for leg, records in zip(legs, rows, strict=True):
        for trade, record in zip(leg.trade.tolist(), records, strict=True):
            first = found[trade].setdefault((record["payment_date"], record["end"], record["start"]), record)
            if first is not record:
                _net(first, record)
    return [[records[key] for key in sorted(records)] for records in found]


def _priced_rows(leg: Leg, values: RowValues | None, market: Market, units: list[VegaUnit]) -> list[PricedPeriod]:
    if not (count := len(leg)):
        return []
    values = values or RowValues(np.full(count, np.nan))
    forwards = listed(None if leg.fixed else market.curves.rates(leg.resets)[leg.ref], count)
    discounts = (leg.discounts(market) if values.discount is None else values.discount).tolist()
    vols, pvs, std_errors = listed(values.vol, count), listed(values.pv, count), listed(values.std_error, count)
    greeks, kinds = _greeks(values.greeks, [units[at] for at in leg.trade.tolist()]), _vol_types(leg, values, market)
    rows: list[PricedPeriod] = period_terms(leg)
    for at, row in enumerate(rows):
        row["forward"] = forwards[at]
        row["discount"] = discounts[at]
        row["vol"] = vols[at]
        row["vol_type"] = None if vols[at] is None else kinds[at]
        row["pv"] = pvs[at]
        row["std_error"] = std_errors[at]
        row["greeks"] = greeks[at]
    add_rate_sources(rows, leg)
    return rows


def given_rates(rows: Rows[Trade]) -> list[TradeRates]:
    """Each trade's strikes as they were typed or solved, and under `payoff` its barriers and the like."""

    def given(name: str) -> list[Any]:
        return [rate.by_date() if isinstance(rate, Dated) else rate for rate in rows.given(name)]

    first = rows.first
    strikes = {name: given(name) for name in first.STRIKES} or {"strike": [None] * len(rows.trades)}
    if first.IS_LOAN:
        strikes |= {"strike": [None] * len(rows.trades), "spread": given("spread")}
    others = {name: given(name) for name in (*first.LEVELS, *first.PAYOUTS) if getattr(first, name) is not None}
    return records_from(strikes | ({"payoff": records_from(others)} if others else {}))


def trade_terms(rows: Rows[Trade], today: int) -> list[TradeTerms]:
    """Each trade's main terms, as they were used."""
    count, index, (starts, ends) = len(rows.trades), rows.index.name, rows.first_and_last_days()
    notionals = np.round(rows.first.notionals_on(rows, today), 6).tolist()
    frequency = rows.periods.conventions.frequency
    spelt = f"{frequency.months}M" if frequency.months else str(frequency)
    sides = rows.given("side") if "side" in rows.first.names() else [None] * count
    columns = zip(rows.trades, notionals, isos(starts), isos(ends), sides, strict=True)
    return [
        {
            "index": index,
            "notional": notional,
            "start": start,
            "end": end,
            "frequency": spelt,
            "position": trade.position,
            "side": side,
        }
        for trade, notional, start, end, side in columns
    ]


def _priced_principal(batch: Batch, market: Market) -> list[list[PricedPrincipal]]:
    """By loan; empty for other trades."""
    if not batch.principal:
        return []
    leg, found = batch.live[-1], [list[PricedPrincipal]() for _ in batch.ids]
    columns = (
        leg.trade.tolist(),
        isos(leg.periods.payment[leg.ref]),
        leg.amount.tolist(),
        leg.discounts(market).tolist(),
    )
    for at, day, amount, discount in zip(*columns, strict=True):
        found[at].append({"date": day, "amount": amount, "discount": discount, "pv": amount * discount})
    return found


def price_records(
    resolved: Resolved, valuation: Valuation, method: str, market: Market, settings: Settings
) -> list[PricedTrade]:
    """Each trade as `price` gives it, with its periods if the settings ask for them."""
    batch, count = resolved.batch, len(resolved.batch)
    kind, currency, rates = resolved.rows.first.type, batch.index.currency, given_rates(resolved.rows)
    terms, premiums = trade_terms(resolved.rows, market.static.today), batch.premium_pv(market.curves).tolist()
    pvs, std_errors = listed(valuation.pv, count), listed(valuation.std_error, count)
    units = vega_units(valuation, batch, market)
    greeks, parts = _greeks(valuation.greeks, units), value_parts(batch, valuation, market)
    records: list[PricedTrade] = [
        {
            "id": name,
            "type": kind,
            "currency": currency,
            "method": method,
            "pv": pvs[at],
            "std_error": std_errors[at],
            **rates[at],
            "greeks": greeks[at],
            "premium_pv": premiums[at],
            "terms": terms[at],
            **parts[at],
        }
        for at, name in enumerate(batch.ids)
    ]
    for at, details in enumerate(cast(list[MethodDetails], valuation.details)):
        records[at] = {**records[at], **details}
    if settings.periods:
        legs = [] if valuation.void else [leg for leg in batch.live if not leg.principal]
        rows = [
            _priced_rows(leg, valuation.rows[at] if valuation.rows else None, market, units)
            for at, leg in enumerate(legs)
        ]
        for record, periods in zip(records, by_trade(batch, legs, rows), strict=True):
            record["periods"] = periods
        for record, principal in zip(records, _priced_principal(batch, market), strict=False):
            record["principal"] = principal
    return records
