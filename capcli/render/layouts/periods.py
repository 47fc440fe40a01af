"""The tables and CSV columns of one trade's periods, for `price` and `cashflows`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from capcli.products.registry import PAYOFF_FIELDS
from capcli.render.layouts import CsvRow
from capcli.render.table import (
    Column,
    Table,
    amounts,
    decimals_for,
    figure,
    numbers,
    percents,
    pluck,
    text,
)
from capcli.results.periods import Period
from capcli.results.price import PricedTrade

STRIKES = ("strike", "cap_strike", "floor_strike")


def greek_columns(rows: Sequence[Mapping[str, Any]]) -> list[Column]:
    """With each vega in the unit of the last row's, which is their total."""
    greeks = pluck(rows, "greeks")
    headings = {"delta": "Forward delta /bp", "gamma": "Gamma /bp^2"}
    headings |= {"normal_vega": "Vega /bp normal"} if greeks[-1]["vega_unit"] == "bp" else {"vega": "Vega /pt"}
    headings |= {"theta": "Theta /day", "dv01": "DV01 +1bp"}
    return [amounts(heading, pluck(greeks, name)) for name, heading in headings.items()]


def vol_columns(heading: str, rows: Sequence[Mapping[str, Any]], key: str = "vol") -> list[Column]:
    """Black vols in percent, and normal ones in basis points."""
    normal, black = (
        [row.get(key) if (row.get("vol_type") == "normal") is wanted else None for row in rows]
        for wanted in (True, False)
    )
    return [percents(heading.capitalize(), black, 3), numbers(f"Normal {heading} (bp)", normal, 2, 1e4)]


def fallback_table(name: str, periods: Sequence[Period], places: Iterable[int | None]) -> Iterator[Table]:
    """A trade's periods that fall back, with their `places` and windows; no table if none does."""
    if fallen := [(at, period) for at, period in zip(places, periods, strict=True) if period["fallback"]]:
        terms = [period["fallback"] for _, period in fallen if period["fallback"]]
        columns = [
            numbers("#", [at for at, _ in fallen], 0),
            text("Fixing", [period["fixing_date"] for _, period in fallen]),
            text("Window start", [term["window_start"] for term in terms]),
            text("Window end", [term["window_end"] for term in terms]),
            numbers("Spread (bp)", [term["spread"] for term in terms], 2, 1e4),
        ]
        title = f"{name}: periods that fall back to compounded {terms[0]['index']}"
        yield Table(title, columns, keys=2, trade=name, kind="Fallback")


def strike_columns(periods: Sequence[Mapping[str, Any]]) -> list[Column]:
    """The periods' spreads, strikes, barriers and payouts."""
    strikes = zip(("Strike", "Cap", "Floor"), STRIKES, strict=True)
    payoffs, spreads = pluck(periods, "payoff"), pluck(periods, "spread")
    return [
        numbers("Spread (bp)", spreads if any(spreads) else [], 2, 1e4),
        percents("Fixed", pluck(periods, "fixed_rate")),
        *(percents(heading, pluck(periods, key)) for heading, key in strikes),
        *(percents(name.replace("_", " ").capitalize(), pluck(payoffs, name)) for name in PAYOFF_FIELDS),
    ]


def period_tables(trade: PricedTrade) -> Iterator[Table]:
    periods, name, currency = trade["periods"], trade["id"], trade["currency"]
    rows: list[Mapping[str, Any]] = [
        *periods,
        {
            "pv": trade["pv"] if periods[0]["pv"] is not None else None,
            "greeks": periods[0]["greeks"] and trade["greeks"],
        },
    ]
    keys = [Column("#", [*map(str, range(1, len(rows))), "All"]), text("Payment", pluck(rows, "payment_date"))]
    value = [
        *keys,
        percents("Forward", pluck(rows, "forward")),
        *strike_columns(rows),
        *vol_columns("vol", rows),
        *vol_columns("floor vol", rows, "floor_vol"),
        numbers("Discount", pluck(rows, "discount"), 6),
        amounts(f"PV ({currency})", pluck(rows, "pv")),
        numbers(
            "Std error",
            [*(period["std_error"] for period in periods), trade["std_error"]],
            decimals_for(pluck(rows, "pv")),
        ),
    ]
    notes = (
        [f"All includes {figure(trade['premium_pv'], 2)} for premiums."]
        if trade["premium_pv"] and rows[-1]["pv"]
        else []
    )
    if principal := trade.get("principal"):
        notes.append(f"All includes {figure(sum(pluck(principal, 'pv')), 2)} for the principal.")
    yield Table(f"{name}: value by period", value, notes, footer_rows=1, keys=2, trade=name, kind="Value by period")
    dates = [
        numbers("#", range(1, len(rows)), 0),
        text("Start", [period["start"] for period in periods]),
        text("End", [period["end"] for period in periods]),
        text("Fixing", [period["fixing_date"] for period in periods]),
        numbers("Accrual (y)", [period["accrual"] for period in periods], 5),
        numbers(f"Notional ({currency})", [period["notional"] for period in periods], 0),
        text("Rate", ["fixed leg" if period["leg"] == "fixed" else period["status"] for period in periods]),
    ]
    yield Table(f"{name}: terms by period", dates, keys=3, trade=name, kind="Terms by period")
    yield from fallback_table(name, periods, range(1, len(rows)))
    if periods[0]["greeks"]:
        title, columns = f"{name}: Greeks by period ({currency})", [*keys, *greek_columns(rows)]
        yield Table(title, columns, footer_rows=1, keys=2, trade=name, kind=f"Greeks by period ({currency})")


def period_columns(*figures: str) -> list[str]:
    """The CSV columns of a period, around a command's own `figures`."""
    terms = ["fixing_date", "start", "end", "payment_date", "accrual", "leg", "notional"]
    fallback = [f"fallback_{key}" for key in ("index", "window_start", "window_end", "spread")]
    return [*terms, *figures, "status", *STRIKES, *fallback]


def flat_period(period: Mapping[str, Any]) -> CsvRow:
    """A period's keys with no nesting."""
    fallback = {f"fallback_{key}": value for key, value in (period["fallback"] or {}).items()}
    return {**period, **fallback, **(period.get("greeks") or {}), **period.get("payoff", {})}
