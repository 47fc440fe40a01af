"""The output of `risk`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from capcli.render.layouts import CsvRow
from capcli.render.layouts.books import Holding, Row, group_tables, holdings, reporting_tables
from capcli.render.table import Column, Table, amounts, numbers, percents, pluck, text, with_total
from capcli.results import Result
from capcli.results.risk import Hedge, RiskDocument, RiskTotal, RiskTrade

_MOST_TRADES_BY_QUOTE = 12
_LISTED = {"id": "Trade", "currency": "Currency", "measure": "Measure", "quote": "Quote"}
_DELTA_NOTE = (
    "Quote delta moves every curve quote by 1bp and calibrates again; the DV01 of `capcli price` moves the zero rates."
)
_MIXED_NOTE = "Each quote has its own unit. All is per bp of normal vol, and so is not their sum."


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


def _sums(rows: Sequence[Row]) -> list[Column]:
    """The PV, and the risk to all the quotes together, in the unit of the last row's vega."""
    in_bp = rows[-1]["vega_unit"] == "bp"
    return [
        amounts("PV", pluck(rows, "pv")),
        amounts("Quote delta /bp", [sum(row["delta"].values()) for row in rows]),
        amounts("Vega /bp normal" if in_bp else "Vega /pt", pluck(rows, "normal_vega" if in_bp else "total_vega")),
    ]


def _holding_tables(holding: Holding) -> Iterator[Table]:
    _, currency, trades, total = holding
    rows, unit = with_total(trades, total), vega_unit_words(trades, total)
    title = holding.titled(f"Risk to all quotes together ({currency})")
    yield Table(title, [text("Trade", pluck(rows, "id")), *_sums(rows)], [_DELTA_NOTE], footer_rows=1)
    deltas = [sum(row["delta"].values()) for row in rows]
    yield from _ladder(holding.titled(f"Delta by quote ({currency} per bp)"), "delta", rows, deltas, [])
    vegas = pluck(rows, "normal_vega" if total["vega_unit"] == "bp" else "total_vega")
    notes = [_MIXED_NOTE] if "," in unit else []
    yield from _ladder(holding.titled(f"Vega by quote ({currency} {unit})"), "vega", rows, vegas, notes)


def _hedge_table(currency: str, hedges: list[Hedge], has_loans: bool) -> Table:
    columns = [
        text("Instrument", pluck(hedges, "quote")),
        text("Side", pluck(hedges, "side")),
        percents("Rate", pluck(hedges, "rate")),
        numbers(f"Notional ({currency})", pluck(hedges, "notional"), 0),
        amounts("Delta /bp", pluck(hedges, "delta")),
    ]
    notes = ["A payer pays the fixed rate; on a deposit, borrows. Hedges under 0.1% of the largest are left out."]
    if has_loans:
        notes.append("It is of the derivatives alone, without the loans.")
    return Table("The hedge that flattens the delta", columns, notes)


def tables(data: RiskDocument) -> Iterator[Table]:
    """For each currency, with loans apart: the risk to all quotes, the ladders and any hedge. Then subtotals."""
    for holding in holdings(data):
        yield from _holding_tables(holding)
        if not holding.of_loans and (hedges := data.get("hedge", {}).get(holding.currency)):
            yield _hedge_table(holding.currency, hedges, holding.currency in data["loans"])
    yield from group_tables(data, _sums)
    yield from reporting_tables(data)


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
