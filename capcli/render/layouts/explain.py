"""The output of `explain`."""

from collections.abc import Iterator, Mapping
from typing import Any

from capcli.render.layouts import CsvRow
from capcli.render.layouts.books import holdings
from capcli.render.sums import flagged, less, money, money_of
from capcli.render.table import Table, pluck, text, with_total
from capcli.results import Result, grouped
from capcli.results.explain import ExplainDocument, Explained

CAUSES = {"new_trades": "New deals", "time": "Time", "rates": "Rates", "vols": "Vols", "settled": "Cash settled"}
_LINES = {"opening": "Opening", **CAUSES, "closing": "Closing"}
_PARTS = (
    "New deals: the closing value of those dealt since, with their cash. Time: the old market rolled to the new date. "
    "Rates: then the new curves and fixings. Vols: then the new vols. Cash settled: what was paid less what was "
    "received, with premiums and principal."
)
_INCOMPLETE = "An incomplete total leaves out the figures that are missing, and so may not add up."


def settled(movement: Mapping[str, Any]) -> dict[str, Any]:
    """The movement with its cash as `settled`: signed as it changes the value."""
    return {**movement, "settled": less(0.0, movement["cash"])}


def summaries(data: Explained) -> Iterator[Table]:
    """For each currency, the movement of the hedges beside that of the loans."""
    found = list(holdings(data))
    for currency in grouped(data["trades"], "currency"):
        totals = {one.kind: settled(one.total) for one in found if one.currency == currency}
        figures = {
            flagged(kind, complete=total["complete"]): [total[key] for key in _LINES] for kind, total in totals.items()
        }
        notes = [_PARTS] if all(total["complete"] for total in totals.values()) else [_PARTS, _INCOMPLETE]
        columns = [text("Part", _LINES.values()), *money(figures)]
        yield Table(f"Movement since {data['since']} ({currency})", columns, notes, footer_rows=1)


def by_deal(data: Explained) -> Iterator[Table]:
    """Each deal's movement, with its notes."""
    for kind, currency, trades, total in holdings(data):
        rows = list(map(settled, with_total(trades, total)))
        shown = {key: heading for key, heading in _LINES.items() if key not in CAUSES or set(pluck(rows, key)) != {0}}
        notes = [f"{trade['id']}: {note}" for trade in trades for note in trade["notes"]]
        columns = [text("Deal", pluck(rows, "id")), *money_of(rows, shown)]
        yield Table(f"{kind}: movement by deal ({currency})", columns, notes, footer_rows=1)


def tables(data: ExplainDocument) -> Iterator[Table]:
    """The totals, and then the deals."""
    yield from summaries(data)
    yield from by_deal(data)


def csv_columns(result: Result[ExplainDocument]) -> list[str]:
    figures = ["opening", "new_trades", "time", "rates", "vols", "cash", "closing"]
    return ["id", "type", "currency", "since", *figures, "notes"]


def csv_rows(data: ExplainDocument) -> Iterator[CsvRow]:
    """A row for each trade. Its `notes` also say why a figure is missing."""
    for trade in data["trades"]:
        notes = " ".join(filter(None, [*trade["notes"], trade["error"]]))
        yield {**trade, "since": data["since"], "notes": notes or None}
