"""A report's figures, a currency at a time."""

from typing import NamedTuple

from capcli.render.layouts.books import is_loan
from capcli.results import grouped
from capcli.results.budget import Budget
from capcli.results.explain import MovementTotal
from capcli.results.report import ReportDocument, ReportedTrade, ReportTotal


class Position(NamedTuple):
    """What the summary of one currency rests on."""

    currency: str
    hedges: list[ReportedTrade]
    loans: list[ReportedTrade]
    total: ReportTotal | None
    """Of the hedges, as is `movement`."""
    movement: MovementTotal | None
    since: str | None
    budget: Budget | None
    failed: list[str]
    """`hedge` and `loan`, if one may have failed."""
    expired: int
    """How many options have an estimate of their value on expiry in the movement's cash."""


def positions(data: ReportDocument) -> list[Position]:
    """The currency with the most deals comes first."""
    found, moved = [], data.get("movement")
    totals = {"hedge": data["totals"], "loan": data["loans"]}
    noted = [trade for trade in moved["trades"] if trade["notes"]] if moved else []
    for currency, trades in sorted(grouped(data["trades"], "currency").items(), key=lambda item: -len(item[1])):
        hedges = [trade for trade in trades if not is_loan(trade)]
        found.append(
            Position(
                currency,
                hedges,
                loans=list(filter(is_loan, trades)),
                total=data["totals"][currency] if hedges else None,
                movement=moved["totals"].get(currency) if moved and hedges else None,
                since=moved["since"] if moved else None,
                budget=data["budget"].get(currency),
                failed=[noun for noun, sums in totals.items() if currency in sums and not sums[currency]["complete"]],
                expired=sum(one["currency"] == currency and not is_loan(one) for one in noted),
            )
        )
    return found


def gap_in_bp(trade: ReportedTrade) -> float | None:
    """The size of the move in every rate that would change the PV by the gap, at its mean slope over ±100bp."""
    if trade["gap"] is None or trade["pv_up"] is None or trade["pv_down"] is None:
        return None
    slope = abs(trade["pv_up"] - trade["pv_down"]) / 200
    return abs(trade["gap"]) / slope if abs(trade["gap"]) < 100 * slope else None


def unexplained(movement: MovementTotal) -> float:
    """What the parts of an incomplete total leave between its opening and its closing."""
    parts = (movement["opening"], movement["new_trades"], movement["time"], movement["rates"], movement["vols"])
    return (movement["closing"] or 0) + (movement["cash"] or 0) - sum(part or 0 for part in parts)
