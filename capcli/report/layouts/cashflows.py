"""The output of `cashflows`."""

from collections.abc import Iterator

from capcli.products.registry import PAYOFF_FIELDS
from capcli.report.layouts.price import fallback_table, flat_period, period_columns, strike_columns
from capcli.report.table import Table, numbers, percents, pluck, text
from capcli.results import Document, Result


def tables(data: Document) -> Iterator[Table]:
    for trade in data["trades"]:
        periods = trade["periods"]
        columns = [
            numbers("#", range(1, len(periods) + 1), 0),
            text("Fixing", pluck(periods, "fixing_date")),
            text("Payment", pluck(periods, "payment_date")),
            percents("Rate", pluck(periods, "rate")),
            *strike_columns(periods),
            numbers(f"Amount ({trade['currency']})", pluck(periods, "amount"), 2),
            text("Status", pluck(periods, "status")),
        ]
        yield Table(
            f"{trade['id']} ({trade['type']}): what the holder receives",
            columns,
            [trade["note"]] if trade["note"] else [],
        )
        yield from fallback_table(trade["id"], periods)


def csv_columns(result: Result) -> list[str]:
    return ["id", "type", "currency", *period_columns("rate", "amount"), *PAYOFF_FIELDS]


def csv_rows(data: Document) -> Iterator[Document]:
    for trade in data["trades"]:
        for period in trade["periods"]:
            yield {key: trade[key] for key in ("id", "type", "currency")} | flat_period(period)
