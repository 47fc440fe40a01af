"""The output of `risk`."""

from collections.abc import Iterator, Mapping
from typing import Any

from capcli.report.layouts import CsvRow
from capcli.report.table import Table, amounts, numbers, percents, pluck, text, with_total
from capcli.results import Result, grouped
from capcli.results.risk import RiskDocument

_UNITS = {"delta": "per bp", "vega": "per vol point, or per bp of normal vol"}
_MOST_TRADES_BY_QUOTE = 12


def _ladder(key: str, currency: str, rows: list[Mapping[str, Any]]) -> Iterator[Table]:
    names = [name for name in rows[-1][key] if any(row[key].get(name) for row in rows)]
    shown = rows if 2 < len(rows) <= _MOST_TRADES_BY_QUOTE + 1 else rows[-1:]
    columns = [
        amounts(row["id"], [*(row[key].get(name, 0.0) for name in names), sum(row[key].values())]) for row in shown
    ]
    notes = (
        ["Each trade's risk per quote is in the JSON and CSV output."] if len(rows) > _MOST_TRADES_BY_QUOTE + 1 else []
    )
    if names:
        yield Table(
            f"{key.capitalize()} by quote ({currency} {_UNITS[key]})",
            [text("Quote", [*names, "All"]), *columns],
            notes,
            footer_rows=1,
        )


def tables(data: RiskDocument) -> Iterator[Table]:
    """For each currency, the risk to all quotes together, the delta and vega ladders, and any hedge."""
    for currency, trades in grouped(data["trades"], "currency").items():
        rows = with_total(trades, data["totals"][currency])
        sums = [
            amounts(heading, [sum(row[key].values()) for row in rows])
            for key, heading in (("delta", "Delta /bp"), ("vega", "Vega /pt"))
        ]
        yield Table(
            f"Risk to all quotes together ({currency})",
            [text("Trade", pluck(rows, "id")), amounts("PV", pluck(rows, "pv")), *sums],
            footer_rows=1,
        )
        for key in _UNITS:
            yield from _ladder(key, currency, rows)
        if hedges := data.get("hedge", {}).get(currency):
            columns = [
                text("Instrument", [hedge["quote"] for hedge in hedges]),
                text("Side", [hedge["side"] for hedge in hedges]),
                percents("Rate", [hedge["rate"] for hedge in hedges]),
                numbers(f"Notional ({currency})", [hedge["notional"] for hedge in hedges], 0),
                amounts("Delta /bp", [hedge["delta"] for hedge in hedges]),
            ]
            yield Table(
                "The hedge that flattens the delta", columns, ["A payer pays the fixed rate; on a deposit, borrows."]
            )


def csv_columns(result: Result[RiskDocument]) -> list[str]:
    """With --hedge, `side` and `notional` come last."""
    columns = ["id", "currency", "measure", "quote", "value"]
    return [*columns, "side", "notional"] if "hedge" in result.data else columns


def csv_rows(data: RiskDocument) -> Iterator[CsvRow]:
    """A row for each trade and quote with risk; with --hedge, then one for each hedge."""
    for trade in data["trades"]:
        head = {"id": trade["id"], "currency": trade["currency"]}
        yield head | {"measure": "pv", "value": trade["pv"]}
        for key, ladder in (("delta", trade["delta"]), ("vega", trade["vega"])):
            yield from (head | {"measure": key, "quote": name, "value": size} for name, size in ladder.items() if size)
    for currency, hedges in data.get("hedge", {}).items():
        for hedge in hedges:
            yield {**hedge, "currency": currency, "measure": "hedge", "value": hedge["delta"]}
