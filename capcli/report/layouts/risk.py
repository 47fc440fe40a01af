"""The output of `risk`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from capcli.report.layouts import CsvRow
from capcli.report.table import Table, amounts, numbers, percents, pluck, text, with_total
from capcli.results import Result, grouped
from capcli.results.risk import RiskDocument, RiskTotal, RiskTrade

_MOST_TRADES_BY_QUOTE = 12
_LISTED = {"id": "Trade", "currency": "Currency", "measure": "Measure", "quote": "Quote"}
_DELTA_NOTE = (
    "Quote delta moves every curve quote by 1bp and calibrates again; the DV01 of `capcli price` moves the zero rates."
)


def _ladder(
    title: str, key: str, rows: list[Mapping[str, Any]], sums: list[float], notes: list[str]
) -> Iterator[Table]:
    names = [name for name in rows[-1][key] if any(row[key].get(name) for row in rows)]
    first = 0 if 2 < len(rows) <= _MOST_TRADES_BY_QUOTE + 1 else -1
    columns = [
        amounts(row["id"], [*(row[key].get(name, 0.0) for name in names), total])
        for row, total in zip(rows[first:], sums[first:], strict=True)
    ]
    if len(rows) > _MOST_TRADES_BY_QUOTE + 1:
        notes = [*notes, "Each trade's risk per quote is in the JSON, CSV and xlsx output."]
    if names:
        yield Table(title, [text("Quote", [*names, "All"]), *columns], notes, footer_rows=1)


def vega_unit_words(trades: Sequence[RiskTrade], total: RiskTotal) -> str:
    """The unit of the quotes in a currency's vega ladder."""
    if total["vega_unit"] == "point":
        return "per vol point"
    sums = [(sum(trade["vega"].values()), trade["normal_vega"] or 0.0) for trade in trades]
    is_mixed = any(abs(own - normal) > 1e-9 * abs(own) for own, normal in sums)
    return "per vol point, or per bp of normal vol" if is_mixed else "per bp of normal vol"


def tables(data: RiskDocument) -> Iterator[Table]:
    """For each currency, the risk to all quotes together, the delta and vega ladders, and any hedge."""
    for currency, trades in grouped(data["trades"], "currency").items():
        total = data["totals"][currency]
        rows, in_bp, unit = with_total(trades, total), total["vega_unit"] == "bp", vega_unit_words(trades, total)
        deltas, vegas = (
            [sum(row["delta"].values()) for row in rows],
            pluck(rows, "normal_vega" if in_bp else "total_vega"),
        )
        sums = [amounts("Quote delta /bp", deltas), amounts("Vega /bp normal" if in_bp else "Vega /pt", vegas)]
        yield Table(
            f"Risk to all quotes together ({currency})",
            [text("Trade", pluck(rows, "id")), amounts("PV", pluck(rows, "pv")), *sums],
            [_DELTA_NOTE],
            footer_rows=1,
        )
        yield from _ladder(f"Delta by quote ({currency} per bp)", "delta", rows, deltas, [])
        notes = (
            ["Each quote has its own unit. All is per bp of normal vol, and so is not their sum."]
            if "," in unit
            else []
        )
        yield from _ladder(f"Vega by quote ({currency} {unit})", "vega", rows, vegas, notes)
        if hedges := data.get("hedge", {}).get(currency):
            columns = [
                text("Instrument", [hedge["quote"] for hedge in hedges]),
                text("Side", [hedge["side"] for hedge in hedges]),
                percents("Rate", [hedge["rate"] for hedge in hedges]),
                numbers(f"Notional ({currency})", [hedge["notional"] for hedge in hedges], 0),
                amounts("Delta /bp", [hedge["delta"] for hedge in hedges]),
            ]
            note = "A payer pays the fixed rate; on a deposit, borrows. Hedges under 0.1% of the largest are left out."
            yield Table("The hedge that flattens the delta", columns, [note])


def long_tables(data: RiskDocument) -> Iterator[Table]:
    """Each trade's risk per quote, as one list."""
    rows = [row for row in csv_rows(data) if row["measure"] in ("delta", "vega")]
    names = [text(heading, pluck(rows, key)) for key, heading in _LISTED.items()]
    if rows:
        note = "A delta is per bp. A vega is per point of a Black vol, or per bp of a normal one."
        yield Table("Risk by trade and quote", [*names, amounts("Value", pluck(rows, "value"))], [note])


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
