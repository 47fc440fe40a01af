"""The output of `implied`."""

from collections.abc import Iterator

from capcli.report.table import Table, amounts, numbers, percents, pluck, text
from capcli.results import Document, Result, grouped


def csv_columns(result: Result) -> list[str]:
    return ["id", "currency", "mark", "price", "black_vol", "normal_vol", "shifted_vol"]


def csv_rows(data: Document) -> Iterator[Document]:
    for trade in data["trades"]:
        for name, mark in trade["marks"].items():
            yield {"id": trade["id"], "currency": trade["currency"], "mark": name} | mark


def tables(data: Document) -> Iterator[Table]:
    for currency, rows in grouped(csv_rows(data), "currency").items():
        columns = [
            text("Trade", pluck(rows, "id")),
            text("Mark", pluck(rows, "mark")),
            amounts(f"Price ({currency})", pluck(rows, "price")),
            percents("Black vol", pluck(rows, "black_vol")),
            numbers("Normal vol (bp)", pluck(rows, "normal_vol"), 2, 1e4),
            percents("Shifted vol", pluck(rows, "shifted_vol")),
        ]
        yield Table(f"Implied flat vols ({currency})", columns, keys=2)
