"""The output of `cashflows`."""

from collections.abc import Iterator

from capcli.products.registry import PAYOFF_FIELDS
from capcli.report.layouts import CsvRow
from capcli.report.layouts.price import fallback_table, flat_period, period_columns, strike_columns
from capcli.report.table import Table, numbers, percents, text
from capcli.results import Result
from capcli.results.cashflows import CashflowsDocument


def tables(data: CashflowsDocument) -> Iterator[Table]:
    """For each trade, its periods, and then those that fall back."""
    for trade in data["trades"]:
        periods = trade["periods"]
        columns = [
            numbers("#", range(1, len(periods) + 1), 0),
            text("Fixing", [period["fixing_date"] for period in periods]),
            text("Payment", [period["payment_date"] for period in periods]),
            percents("Rate", [period["rate"] for period in periods]),
            *strike_columns(periods),
            numbers(f"Amount ({trade['currency']})", [period["amount"] for period in periods], 2),
            text("Status", [period["status"] for period in periods]),
        ]
        yield Table(
            f"{trade['id']} ({trade['type']}): what the holder receives",
            columns,
            [trade["note"]] if trade["note"] else [],
        )
        yield from fallback_table(trade["id"], periods)


def csv_columns(result: Result[CashflowsDocument]) -> list[str]:
    return ["id", "type", "currency", *period_columns("rate", "amount"), *PAYOFF_FIELDS]


def csv_rows(data: CashflowsDocument) -> Iterator[CsvRow]:
    """A row for each period of each trade."""
    for trade in data["trades"]:
        for period in trade["periods"]:
            yield {"id": trade["id"], "type": trade["type"], "currency": trade["currency"], **flat_period(period)}
