"""The output of `implied`."""

from collections.abc import Iterator

from capcli.render.layouts import CsvRow
from capcli.render.table import Table, amounts, numbers, percents, pluck, text
from capcli.results import Result, grouped
from capcli.results.implied import ImpliedDocument


def csv_columns(result: Result[ImpliedDocument]) -> list[str]:
    """With --periods, a period's dates come last."""
    columns = ["id", "currency", "mark", "price", "black_vol", "normal_vol", "shifted_vol", "note"]
    return [*columns, "start", "end", "payment_date"] if result.by_period else columns


def csv_rows(data: ImpliedDocument) -> Iterator[CsvRow]:
    """A row for each mark of each trade, followed by those of its periods."""
    for trade in data["trades"]:
        for name, mark in trade["marks"].items():
            for row in (mark, *mark.get("periods", [])):
                yield {"id": trade["id"], "currency": trade["currency"], "mark": name, **row}


def tables(data: ImpliedDocument) -> Iterator[Table]:
    """A table for each currency: Black vols in percent, and normal vols in basis points."""
    for currency, rows in grouped(csv_rows(data), "currency").items():
        columns = [
            text("Trade", pluck(rows, "id")),
            text("Mark", pluck(rows, "mark")),
            text("Payment", pluck(rows, "payment_date")),
            amounts(f"Price ({currency})", pluck(rows, "price")),
            percents("Black vol", pluck(rows, "black_vol")),
            numbers("Normal vol (bp)", pluck(rows, "normal_vol"), 2, 1e4),
            percents("Shifted vol", pluck(rows, "shifted_vol")),
        ]
        notes = [
            f"{', '.join(filter(None, map(row.get, ('id', 'mark', 'payment_date'))))}: {row['note']}."
            for row in rows
            if row["note"]
        ]
        yield Table(f"Implied flat vols ({currency})", columns, notes, keys=3 if any(columns[2].cells) else 2)
