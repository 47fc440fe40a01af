"""The output of `budget`."""

from collections.abc import Iterator

from capcli.render.layouts import CsvRow
from capcli.render.layouts.books import is_loan
from capcli.render.sums import flagged, money, money_of
from capcli.render.table import Table, percents, pluck, text, with_total
from capcli.results import Result
from capcli.results.budget import Budget, BudgetDocument, BudgetTrade

_STEP = ("start", "end", "debt", "interest", "hedges", "net", "rate", "hedged", "net_up", "net_down")
_BENEFIT = {"paid": "Paid so far", "to_come": "To come", "premiums": "Premiums", "net_benefit": "Net benefit"}


def shift_words(budget: Budget) -> tuple[str, str]:
    """The moves behind `net_up` and `net_down`, like +100bp and -100bp."""
    return f"{budget['shift'] * 1e4:+g}bp", f"{-budget['shift'] * 1e4:+g}bp"


def by_step(currency: str, budget: Budget) -> Iterator[Table]:
    """The interest, and then the debt and what a shift does."""
    rows, (up, down) = [*budget["steps"], budget["total"]], shift_words(budget)
    ends = text("Up to", [*pluck(budget["steps"], "end"), flagged("Total", complete=budget["complete"])])
    interest = money_of(rows, {"interest": "Loans", "hedges": "Hedges", "net": "Net"})
    yield Table(
        f"Interest budget from {budget['total']['start']} ({currency})",
        [ends, *interest, percents("All-in rate", pluck(rows, "rate"), 2)],
        ["Interest as it accrues, at the fixings and forwards. What is paid is negative. Premiums are left out."],
        footer_rows=1,
    )
    debt, *shifted = money_of(rows, {"debt": "Average debt", "net_up": f"Net at {up}", "net_down": f"Net at {down}"})
    yield Table(
        f"Cover, and interest if rates move ({currency})",
        [ends, debt, percents("Hedged", pluck(rows, "hedged"), 1), *shifted],
        ["Only the rates that have not fixed move. A bought cap counts as hedging, whatever its strike."],
        footer_rows=1,
    )


def _by_deal(currency: str, budget: Budget, trades: list[BudgetTrade]) -> Table:
    total, (up, down) = budget["total"], shift_words(budget)
    sums = {"amount": total["net"], "amount_up": total["net_up"], "amount_down": total["net_down"]}
    rows = with_total(sorted(trades, key=is_loan, reverse=True), {**sums, "complete": budget["complete"]})
    figures = money_of(rows, {"amount": "Interest", "amount_up": f"At {up}", "amount_down": f"At {down}"})
    columns = [text("Deal", pluck(rows, "id")), text("Type", pluck(rows, "type")), *figures]
    return Table(f"Net interest by deal, up to {total['end']} ({currency})", columns, footer_rows=1)


def _benefit(currency: str, budget: Budget, hedges: list[BudgetTrade]) -> Table:
    rows = with_total(({"id": trade["id"], **(trade["benefit"] or {})} for trade in hedges), budget["benefit"])
    notes = ["Over each hedge's whole life, undiscounted. What is to come is at the forwards, with no time value."]
    if None in pluck(rows, "paid"):
        notes.append("What a hedge has paid is left empty unless the market gives all its past fixings.")
    figures = money({heading: pluck(rows, key) for key, heading in _BENEFIT.items()})
    columns = [text("Deal", pluck(rows, "id")), *figures]
    return Table(f"What the hedges pay, against their premiums ({currency})", columns, notes, footer_rows=1)


def tables(data: BudgetDocument) -> Iterator[Table]:
    """For each currency, the steps, each deal's part, and the hedges' net benefit."""
    for currency, budget in data["budget"].items():
        yield from by_step(currency, budget)
        if trades := [trade for trade in data["trades"] if trade["currency"] == currency]:
            yield _by_deal(currency, budget, trades)
        if hedges := [trade for trade in trades if trade["benefit"]]:
            yield _benefit(currency, budget, hedges)


def csv_columns(result: Result[BudgetDocument]) -> list[str]:
    amounts = ["amount", "amount_up", "amount_down"]
    return ["row", "currency", *_STEP, "complete", "id", "type", *amounts, *_BENEFIT]


def csv_rows(data: BudgetDocument) -> Iterator[CsvRow]:
    """A `trade` row for each trade, and a `step` row for each step. No column holds both, so each can be summed."""
    for trade in data["trades"]:
        yield {"row": "trade", **trade, **(trade["benefit"] or {})}
    for currency, budget in data.get("budget", {}).items():
        for step in budget["steps"]:
            yield {"row": "step", "currency": currency, **step, "complete": budget["complete"]}
