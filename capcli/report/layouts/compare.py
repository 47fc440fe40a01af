"""The output of `compare`."""

from collections.abc import Iterator

from capcli.report.layouts import CsvRow
from capcli.report.table import Table, amounts, decimals_for, numbers, settings_line, text
from capcli.results import Result
from capcli.results.compare import CompareDocument


def tables(data: CompareDocument) -> Iterator[Table]:
    """For each trade, its PV by method and mark; with --periods, by period too."""
    for trade in data["trades"]:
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
        yield Table(f"{trade['id']} ({trade['type']})", columns, notes, footer_rows=len(footer))
        if periods := trade.get("periods"):
            by_name = [amounts(name, [period["prices"].get(name) for period in periods]) for name in names]
            yield Table(
                f"{trade['id']}: PV by period ({currency})",
                [text("Payment", [period["payment_date"] for period in periods]), *by_name],
            )


def csv_columns(result: Result[CompareDocument]) -> list[str]:
    return ["id", "type", "currency", "name", "source", "pv", "difference", "std_error", "average"]


def csv_rows(data: CompareDocument) -> Iterator[CsvRow]:
    """A row for each method and mark of each trade."""
    for trade in data["trades"]:
        for name, pv in trade["prices"].items():
            yield {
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
