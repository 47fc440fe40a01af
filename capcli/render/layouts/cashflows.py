"""The output of `cashflows`."""

from collections.abc import Iterator

from capcli.products.registry import PAYOFF_FIELDS
from capcli.render.layouts import CsvRow
from capcli.render.layouts.periods import fallback_table, flat_period, period_columns, strike_columns
from capcli.render.table import Table, numbers, percents, pluck, text
from capcli.results import Result
from capcli.results.cashflows import CashflowsDocument, CashflowTrade, Payment


def _period_tables(trade: CashflowTrade) -> Iterator[Table]:
    periods, name, currency = trade["periods"], trade["id"], trade["currency"]
    keys = [numbers("#", pluck(periods, "number"), 0), text("Payment", pluck(periods, "payment_date"))]
    marks = ["*" if period["conditional"] else "" for period in periods]
    amounts = [
        *keys,
        percents("Rate", pluck(periods, "rate")),
        *strike_columns(periods),
        numbers(f"Amount ({currency})", pluck(periods, "amount"), 2),
        text("Status", (period["status"] + mark for period, mark in zip(periods, marks, strict=True))),
    ]
    notes = [f"{'* ' if any(marks) else ''}{trade['note']}"] if trade["note"] else []
    yield Table(
        f"{name} ({trade['type']}): what the holder receives", amounts, notes, keys=2, trade=name, kind="Cashflows"
    )
    terms = [
        *keys,
        text("Fixing", [period["fixing_date"] or "fixed leg" for period in periods]),
        text("Start", pluck(periods, "start")),
        text("End", pluck(periods, "end")),
        numbers("Days", pluck(periods, "days"), 0),
        numbers("Accrual (y)", pluck(periods, "accrual"), 6),
        numbers(f"Notional ({currency})", pluck(periods, "notional"), 0),
        numbers("Fixed accrual (y)", pluck(periods, "fixed_accrual"), 6),
    ]
    yield Table(f"{name}: terms by period", terms, keys=2, trade=name, kind="Terms by period")
    yield from fallback_table(name, periods, pluck(periods, "number"))


def _payments_table(trade: CashflowTrade, kind: str, payments: list[Payment]) -> Table:
    columns = [
        text("Payment", [payment["date"] or "not given" for payment in payments]),
        numbers(f"Amount ({trade['currency']})", pluck(payments, "amount"), 2),
        text("Status", pluck(payments, "status")),
    ]
    return Table(f"{trade['id']}: {kind.lower()}", columns, trade=trade["id"], kind=kind)


def tables(data: CashflowsDocument) -> Iterator[Table]:
    """For each trade, its periods' amounts and terms, those that fall back, and its premiums or principal."""
    for trade in data["trades"]:
        yield from _period_tables(trade)
        for kind, payments in (("Premiums", trade["premiums"]), ("Principal", trade.get("principal"))):
            if payments:
                yield _payments_table(trade, kind, payments)


def csv_columns(result: Result[CashflowsDocument]) -> list[str]:
    added = ("number", "days", "spread", "fixed_accrual", "conditional")
    return ["id", "type", "currency", *period_columns("rate", "amount"), *PAYOFF_FIELDS, *added]


def csv_rows(data: CashflowsDocument) -> Iterator[CsvRow]:
    """A row for each period of each trade, and then one for each premium, whose `leg` is `premium`."""
    for trade in data["trades"]:
        head = {"id": trade["id"], "type": trade["type"], "currency": trade["currency"]}
        yield from ({**head, **flat_period(period)} for period in trade["periods"])
        for leg, payments in (("premium", trade["premiums"]), ("principal", trade.get("principal", []))):
            for payment in payments:
                yield {**head, **payment, "leg": leg, "payment_date": payment["date"], "conditional": False}
