"""What the layouts of a book share: loans apart from the other trades, subtotals, and the reporting currency."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from capcli.products import registry
from capcli.render.sums import flagged
from capcli.render.table import Column, Table, amounts, figure, numbers, pluck, text
from capcli.results import grouped

Row = Mapping[str, Any]
T = TypeVar("T", bound=Row)
S = TypeVar("S")


class Holding(NamedTuple, Generic[T, S]):
    """The trades that one total adds up: a currency's loans, or all its others."""

    kind: Literal["Hedges", "Loans"]
    currency: str
    trades: list[T]
    total: S

    @property
    def of_loans(self) -> bool:
        return self.kind == "Loans"

    def titled(self, title: str) -> str:
        """A table's title, which says if it is of the loans."""
        return f"Loans: {title[0].lower() + title[1:] if title[1].islower() else title}" if self.of_loans else title


def is_loan(trade: Row) -> bool:
    """Whether it adds up under `loans`."""
    return registry.is_loan(trade["type"])


def holdings(data: Row) -> Iterator[Holding[Any, Any]]:
    """Each currency's hedges and then its loans, where it has any."""
    for currency, trades in grouped(data["trades"], "currency").items():
        if hedges := [trade for trade in trades if not is_loan(trade)]:
            yield Holding("Hedges", currency, hedges, data["totals"][currency])
        if loans := [trade for trade in trades if is_loan(trade)]:
            yield Holding("Loans", currency, loans, data["loans"][currency])


def labelled(name: str, total: Row) -> str:
    """The name of a sum, which says so if a trade is missing from it."""
    return flagged(name, complete=total["complete"])


def group_tables(data: Row, figures: Callable[[Sequence[Row]], list[Column]]) -> Iterator[Table]:
    """For each currency, the subtotals of --by above their total. `figures` gives the columns of such rows."""
    for currency, total in data["totals"].items() if "groups" in data else ():
        found = [(name, own[currency]) for name, own in data["groups"].items() if currency in own]
        names, rows = zip(*found, ("Total", total), strict=True)
        heading = data["by"][:1].upper() + data["by"][1:]
        columns = [text(heading, map(labelled, names, rows)), *figures(rows)]
        yield Table(f"By {data['by']} ({currency})", columns, ["Without the loans."] * bool(data["loans"]), 1)


def reporting_tables(data: Row) -> Iterator[Table]:
    """The totals at the market's rates of exchange, and those of the loans."""
    if not (reporting := data.get("reporting")):
        return
    target, fx = reporting["currency"], reporting["fx"]
    loans = {"pv": reporting["loans"], "complete": bool(figure(reporting["loans"], 0))}
    for title, totals, whole in (("Total", data["totals"], reporting), ("Loans: total", data["loans"], loans)):
        if not totals:
            continue
        rates, pvs = [fx.get(currency) for currency in totals], pluck(totals.values(), "pv")
        converted = [None if rate is None else rate * pv for rate, pv in zip(rates, pvs, strict=True)]
        columns = [
            text("Currency", [*map(labelled, totals, totals.values()), labelled("Total", whole)]),
            amounts("PV", [*pvs, None]),
            numbers(f"{target} per unit", [*rates, None], 6),
            amounts(f"PV ({target})", [*converted, whole["pv"]]),
        ]
        notes = [f"There is no rate of exchange for {name}." for name in totals if fx.get(name) is None]
        yield Table(f"{title} in {target}", columns, notes, footer_rows=1)
