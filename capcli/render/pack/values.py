"""The tables of values: for the balance sheet, by counterparty, by deal, and against the banks' marks."""

from collections.abc import Iterator, Mapping
from typing import Any

from capcli.render.layouts.books import Holding
from capcli.render.pack.position import gap_in_bp
from capcli.render.sums import flagged, less, money, money_of
from capcli.render.table import Table, numbers, pluck, text, with_total
from capcli.results.report import ReportDocument, ReportedTrade, ReportTotal

Held = Holding[ReportedTrade, ReportTotal]
_SPLITS = {
    "pv": "Value",
    "current": "Current",
    "non_current": "Non-current",
    "accrued": "Accrued",
    "clean_pv": "Clean",
    "intrinsic": "Intrinsic",
    "time_value": "Time value",
}
_OF_LOANS = {"outstanding": "Outstanding", "due_within_year": "Due in a year"} | {
    key: _SPLITS[key] for key in ("pv", "current", "non_current", "accrued")
}


def _sum(trades: list[ReportedTrade], key: str) -> float | None:
    values = pluck(trades, key)
    return None if None in values else sum(values, 0.0)


def _headings(held: Held) -> dict[str, str]:
    if held.kind == "Loans":
        return _OF_LOANS
    return _SPLITS | ({"premium_pv": "Premiums due"} if any(pluck(held.trades, "premium_pv")) else {})


def balance_sheet(held: Held) -> Table:
    """The hedges that are assets and those that are liabilities, each split in three ways."""
    sides = {
        "Assets": [trade for trade in held.trades if trade["pv"] >= 0],
        "Liabilities": [trade for trade in held.trades if trade["pv"] < 0],
        flagged("Net", complete=held.total["complete"]): held.trades,
    }
    figures = money({words: [_sum(side, key) for side in sides.values()] for key, words in _headings(held).items()})
    note = (
        "A deal is an asset or a liability by the sign of its whole value, with no netting between deals. The value is "
        "split three ways: into what is due within twelve months (current) and later; into accrued interest and the "
        "clean value; and into the value at zero vol (intrinsic), what the vol adds, and any premiums still due."
    )
    return Table(
        f"Hedges on the balance sheet ({held.currency})", [text("Side", sides), *figures], [note], footer_rows=1
    )


def by_group(data: ReportDocument, held: Held) -> Iterator[Table]:
    """The hedges by counterparty, or by whatever else was asked for."""
    groups = [
        {**totals[held.currency], "id": flagged(group, complete=totals[held.currency]["complete"])}
        for group, totals in data.get("groups", {}).items()
        if held.currency in totals
    ]
    if groups:
        rows, by = with_total(groups, held.total), data.get("by", "counterparty")
        headings = {"assets": "Assets", "liabilities": "Liabilities", "pv": "Value", "mark": "Marks", "gap": "Gap"}
        notes = ["Marks and gaps are of the marked deals alone."] if held.total["mark"] is not None else []
        columns = [text(by[:1].upper() + by[1:], pluck(rows, "id")), *money_of(rows, headings)]
        yield Table(f"Hedges by {by} ({held.currency})", columns, notes, footer_rows=1)


def by_deal(held: Held) -> Table:
    """Each deal's value and its parts; a loan's face value too."""
    rows = with_total(held.trades, {**held.total, "premium_pv": _sum(held.trades, "premium_pv")})
    columns, notes = [text("Deal", pluck(rows, "id")), *money_of(rows, _headings(held))], []
    if held.kind == "Loans":
        notes.append(
            "Outstanding and due in a year are at face value. The value is of interest and principal, on the index's "
            "discount curve plus any credit spread that the loan gives. Without one, the margin makes a loan's value "
            "larger than its face value."
        )
        if any(trade["terms"]["position"] == "lender" for trade in held.trades):
            notes.append("The totals at face value are of the money borrowed, and leave out the money lent.")
    notes += [
        f"{trade['id']} is simulated, with a standard error of {trade['std_error']:,.2f}."
        for trade in held.trades
        if trade["std_error"]
    ]
    return Table(f"{held.kind}: value by deal ({held.currency})", columns, notes, footer_rows=1)


def _looks_clean(trade: ReportedTrade) -> bool:
    return bool(trade["gap"] and trade["accrued"] and abs(trade["gap"] + trade["accrued"]) < abs(trade["gap"]) / 5)


def marks(held: Held) -> Iterator[Table]:
    """The marked deals against their marks."""
    if marked := [trade for trade in held.trades if trade["mark"] is not None]:
        rows = with_total(marked, {**held.total, "pv": _sum(marked, "pv")})
        notes = [
            "The gap is the mark less the value. As a rate, it is the move in all rates that would change the value "
            "by as much; that is left empty from 100bp."
        ]
        if clean := [trade["id"] for trade in marked if _looks_clean(trade)]:
            notes.append(f"Close to the clean value, so the mark may leave out accrued interest: {', '.join(clean)}.")
        if unmarked := [trade["id"] for trade in held.trades if trade["mark"] is None and trade["pv"]]:
            notes.append(f"No mark: {', '.join(unmarked)}.")
        columns = [
            text("Deal", pluck(rows, "id")),
            text("Counterparty", pluck(rows, "counterparty")),
            *money_of(rows, {"pv": "Value", "mark": "Mark", "gap": "Gap"}),
            numbers("As a rate (bp)", [*map(gap_in_bp, marked), None], 1),
        ]
        yield Table(f"{held.kind} against the banks' marks ({held.currency})", columns, notes, footer_rows=1)


def sensitivity(held: Held) -> Table:
    """What ±100bp does to each deal's value."""
    rows: list[Mapping[str, Any]] = with_total(held.trades, held.total)
    figures = {"Value": pluck(rows, "pv")} | {
        heading: [less(row[key], row["pv"]) for row in rows]
        for key, heading in (("pv_up", "Change at +100bp"), ("pv_down", "Change at -100bp"))
    }
    return Table(
        f"{held.kind}: value if rates move ({held.currency})",
        [text("Deal", pluck(rows, "id")), *money(figures)],
        ["Every curve quote moves at once. Quoted vols and past fixings stay."],
        footer_rows=1,
    )
