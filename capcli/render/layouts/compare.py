"""The output of `compare`."""

from collections.abc import Iterator

from capcli.render.layouts import CsvRow, reconciliation
from capcli.render.layouts.books import group_tables, reporting_tables
from capcli.render.table import Table, amounts, decimals_for, numbers, settings_line, text
from capcli.results import Result
from capcli.results.compare import CompareDocument

CONVERTED = "pv"
_SUMS = {"pv": "PV of all", "mark": "Marks", "gap": "Gap of the marked"}


def tables(data: CompareDocument) -> Iterator[Table]:
    """A book's marks and subtotals; and for each trade with more to show, its PV by method and mark, and by period."""
    if data["is_book"]:
        yield from reconciliation.tables(data)
        yield from group_tables(data, lambda rows: reconciliation.money_columns(rows, _SUMS))
        yield from reporting_tables(data)
    for trade in data["trades"]:
        is_plain = len(trade["prices"]) == len(trade["marks"]) + 1 and not trade["std_errors"]
        has_lost_one = any(" is left out: " in note for note in trade["notes"])
        if data["is_book"] and is_plain and not has_lost_one and "periods" not in trade:
            continue
        names, currency = list(trade["prices"]), trade["currency"]
        labels = [f"{name} (mark)" if name in trade["marks"] else name for name in names]
        footer = {"Average": trade["average"]} if len(names) > 1 else {}
        if spread := trade["range"]:
            footer = {"Range of models, from": spread["low"], "to": spread["high"]}
        prices, reference = [*trade["prices"].values(), *footer.values()], trade["prices"][trade["reference"]]
        gaps = [price - reference for price in prices]
        columns = [
            text("Method or mark", [*labels, *footer]),
            amounts(f"PV ({currency})", prices),
            numbers(f"Less {trade['reference']}", gaps, decimals_for(prices)),
            numbers(
                "Gap (%)", [gap / abs(reference) if abs(gap) < 100 * abs(reference) else None for gap in gaps], 3, 100
            ),
            numbers("Std error", map(trade["std_errors"].get, [*names, *footer]), decimals_for(prices)),
        ]
        notes = [f"{name}: {settings_line(model)}." for name, model in trade["models"].items()]
        notes += [note for note in trade["notes"] if "Average" in footer or not note.startswith("The average")]
        title = f"{trade['id']} ({trade['type']})"
        yield Table(title, columns, notes, footer_rows=len(footer), trade=trade["id"], kind="Prices by method")
        if periods := trade.get("periods"):
            by_name = [amounts(name, [period["prices"].get(name) for period in periods]) for name in names]
            yield Table(
                f"{trade['id']}: PV by period ({currency})",
                [text("Payment", [period["payment_date"] for period in periods]), *by_name],
                trade=trade["id"],
                kind=f"Periods ({currency})",
            )


def csv_columns(result: Result[CompareDocument]) -> list[str]:
    return ["id", "type", "currency", "name", "source", "pv", "difference", "std_error", "average"]


def later_csv_columns(result: Result[CompareDocument]) -> list[str]:
    return ["bank", "gap", "gap_rate", "gap_vol", "gap_vol_type"]


def csv_rows(data: CompareDocument) -> Iterator[CsvRow]:
    """A row for each method and mark of each trade."""
    for trade in data["trades"]:
        for name, pv in trade["prices"].items():
            gap: CsvRow = trade["gaps"].get(name, {})
            yield {
                **{key if key in ("bank", "gap") else f"gap_{key}": figure for key, figure in gap.items()},
                "id": trade["id"],
                "type": trade["type"],
                "currency": trade["currency"],
                "name": name,
                "source": "mark" if name in trade["marks"] else "method",
                "pv": pv,
                "difference": trade["differences"][name],
                "std_error": trade["std_errors"].get(name),
                "average": trade["average"],
            }
