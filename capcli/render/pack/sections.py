"""The tables that follow the summary, in their order."""

from collections.abc import Iterator
from typing import NamedTuple

from capcli.render.layouts import budget, explain
from capcli.render.layouts.books import holdings
from capcli.render.pack import values
from capcli.render.pack.basis import methods_table, quote_tables
from capcli.render.pack.terms import terms_tables
from capcli.render.sums import money_of
from capcli.render.table import Table, percents, pluck, text
from capcli.results.budget import Budget
from capcli.results.report import ReportDocument


class Chapter(NamedTuple):
    """Tables under one heading."""

    heading: str
    tables: list[Table]


def _cover(currency: str, found: Budget) -> Iterator[Table]:
    """On the valuation date and its anniversaries: a book's cover can change every few days."""
    cover = found["cover"]
    if not any(one["debt"] for one in cover):
        return
    first, last = cover[0]["date"], cover[-1]["date"]
    days = [f"{year}{first[4:]}".replace("-02-29", "-02-28") for year in range(int(first[:4]) + 1, int(last[:4]) + 1)]
    days = [first, *(day for day in days if day < last)]
    rows = [[one for one in cover if one["date"] <= day][-1] for day in days]
    columns = [
        text("Date", days),
        *money_of(rows, {"debt": "Debt", "hedged": "Hedged or fixed"}),
        percents("Share", [row["hedged"] / row["debt"] if row["debt"] > 0.5 else None for row in rows], 1),
    ]
    note = (
        "Hedged or fixed is the notional of payer swaps, bought caps, collars and corridors, and fixed-rate loans, "
        "less that of receiver swaps. No loan is taken to be refinanced."
    )
    if any(pluck(rows, "debt")):
        flag = "" if found["complete"] else ", incomplete"
        yield Table(f"Debt and cover by year ({currency}{flag})", columns, [note])


def sections(data: ReportDocument) -> list[Chapter]:
    """Those that have anything to show."""
    held, moved = list(holdings(data)), data.get("movement")
    hedges, loans = ([one for one in held if one.kind == kind] for kind in ("Hedges", "Loans"))
    found = {
        "Value of the hedges": [
            table
            for one in hedges
            for table in (values.balance_sheet(one), *values.by_group(data, one), values.by_deal(one))
        ],
        "The banks' marks": [table for one in held for table in values.marks(one)],
        "Loans": [
            *map(values.by_deal, loans),
            *(table for currency, one in data["budget"].items() for table in _cover(currency, one)),
        ],
        "Movement": [*explain.summaries(moved), *explain.by_deal(moved)] if moved else [],
        "Interest budget": [table for item in data["budget"].items() for table in budget.by_step(*item)],
        "Sensitivity of the values": list(map(values.sensitivity, held)),
        "Terms": list(terms_tables(data)),
        "Methods": list(methods_table(data)),
        "Market data": list(quote_tables(data)),
    }
    return [Chapter(heading, tables) for heading, tables in found.items() if tables]
