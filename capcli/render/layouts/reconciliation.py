"""The table that `compare` opens with on a book: each mark's gap, and the totals by bank."""

from collections.abc import Iterator, Sequence

from capcli.render.layouts.books import Holding, Row, holdings, labelled
from capcli.render.table import Column, Table, amounts, decimals_for, numbers, pluck, text
from capcli.results.compare import CompareDocument

_WITHOUT_CENTS = 100_000
_NOTE = "Gap is the mark less the PV: a positive one is in the holder's favour."
_RATE_NOTE = "As a rate, it is spread over the periods still to be paid."
_VOL_NOTE = "As a vol, it is the move of all the vols that gives the mark."


def money_columns(rows: Sequence[Row], keys: dict[str, str]) -> list[Column]:
    """In whole units if they are large, as banks give their marks."""
    figures = [row.get(key) for row in rows for key in keys]
    decimals = 0 if any(abs(figure or 0) >= _WITHOUT_CENTS for figure in figures) else decimals_for(figures)
    return [numbers(heading, pluck(rows, key), decimals) for key, heading in keys.items()]


def _marked_table(holding: Holding) -> Table:
    marked = [trade for trade in holding.trades if trade["gaps"]]
    rows = [
        {"id": trade["id"], "pv": trade["pv"], "mark": trade["prices"][name], **gap}
        for trade in marked
        for name, gap in trade["gaps"].items()
    ]
    total, notes = holding.total, [_NOTE]
    sums = [{**own, "id": labelled("Total", total), "bank": bank} for bank, own in total["banks"].items()]
    if len(sums) > 1:
        sums.append({**total, "id": labelled("Total", total), "bank": "All", "pv": total["mark"] - total["gap"]})
    if len(rows) > len(marked):
        notes.append("All counts each trade once, at its first mark.")
    if any(row["rate"] is not None for row in rows):
        notes.insert(1, _RATE_NOTE)
    if any(row["vol"] is not None for row in rows):
        notes.insert(1, _VOL_NOTE)
    every: list[Row] = [*rows, *sums]
    black, normal = (
        [row["vol"] if row.get("vol_type") == kind else None for row in every] for kind in ("black", "normal")
    )
    columns = [
        text("Trade", pluck(every, "id")),
        text("Bank", pluck(every, "bank")),
        *money_columns(every, {"pv": "PV", "mark": "Mark", "gap": "Gap"}),
        numbers("Rate (bp)", pluck(every, "rate"), 2, 1e4),
        numbers("Vol (pt)", black, 2, 100),
        numbers("Normal vol (bp)", normal, 2, 1e4),
    ]
    title = holding.titled(f"Marks against values ({holding.currency})")
    return Table(title, columns, [" ".join(notes)], footer_rows=len(sums), keys=2)


def tables(data: CompareDocument) -> Iterator[Table]:
    """For each currency the marked trades, with loans apart; and then the trades that have no mark."""
    found = list(holdings(data))
    yield from (_marked_table(holding) for holding in found if holding.total["banks"])
    for holding in found:
        if bare := [trade for trade in holding.trades if not trade["gaps"]]:
            columns = [
                text("Trade", pluck(bare, "id")),
                text("Type", pluck(bare, "type")),
                text("Counterparty", pluck(bare, "counterparty")),
                amounts("PV", pluck(bare, "pv")),
            ]
            yield Table(holding.titled(f"Without a mark ({holding.currency})"), columns)
