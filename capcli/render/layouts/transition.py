"""The output of `transition`."""

import json
from collections.abc import Iterator
from typing import Any

from capcli.render.layouts import CsvRow
from capcli.render.layouts.books import holdings
from capcli.render.table import Table, amounts, numbers, pluck, text, with_total
from capcli.results import Result
from capcli.results.transition import TransitionDocument

_FIGURES = {
    "pv_jibar": "On JIBAR",
    "pv_fallback": "After fallback",
    "difference": "Difference",
    "rate_effect": "From rate",
    "vol_effect": "From vol",
}
_NOTE = "From rate: the fallback's forwards on JIBAR's vols and dates. From vol: ZARONIA's vols, and the longer window."
_AFFECTED = ("fixing_date", "start", "end", "window_start", "window_end", "spread")


def _as_yaml(trade: dict[str, Any]) -> str:
    def written(key: str, value: object) -> str:
        if isinstance(value, list):
            return f"[{', '.join(written(key, item) for item in value)}]"
        if isinstance(value, dict):
            return f"{{{', '.join(f'{name}: {written(name, item)}' for name, item in value.items())}}}"
        if key == "id":
            return json.dumps(value, ensure_ascii=False)
        return f"{value:.2f}".removesuffix(".00") if isinstance(value, float) else str(value)

    return written("", trade)


def _loan_tables(data: TransitionDocument) -> Iterator[Table]:
    trades = {trade["id"]: trade for trade in data["trades"]}
    mismatched = {(one["loan"], one["hedge"]) for one in data["mismatches"]}
    # Loans on one index share their hedges, which are shown once.
    loans_of: dict[tuple[str, ...], list[str]] = {}
    for pair in data["hedged_loans"]:
        if pair["hedges"] and pair["loan"] in trades:
            loans_of.setdefault(tuple(pair["hedges"]), []).append(pair["loan"])
    for hedges, loans in loans_of.items():
        rows = [trades[name] for name in (*loans, *hedges)]
        columns = [
            text("Trade", pluck(rows, "id")),
            text("Type", pluck(rows, "type")),
            text("End", [row["terms"]["end"] for row in rows]),
            text("Then floats on", pluck(rows, "rate_after")),
            amounts("Difference", pluck(rows, "difference")),
        ]
        notes = [
            f"Mismatch: {loan} and {hedge} float on different rates."
            for loan in loans
            for hedge in hedges
            if (loan, hedge) in mismatched
        ]
        title = f"Loans beside their hedges ({rows[0]['terms']['index']})"
        yield Table(title, columns, notes or ["They all float on the same rate after the cessation."])


def tables(data: TransitionDocument) -> Iterator[Table]:
    """For each currency, the PVs before and after with loans apart; the first periods affected, and the matching
    trades. Then the loans beside their hedges.
    """
    for holding in holdings(data):
        _, currency, trades, total = holding
        rows = with_total(trades, total)
        columns = [
            text("Trade", pluck(rows, "id")),
            *(amounts(heading, pluck(rows, key)) for key, heading in _FIGURES.items()),
        ]
        yield Table(holding.titled(f"PV before and after the fallback ({currency})"), columns, [_NOTE], footer_rows=1)
        if affected := [trade for trade in trades if trade["first_affected"]]:
            ids, first = (
                text("Trade", [trade["id"] for trade in affected]),
                [trade["first_affected"] for trade in affected],
            )
            dates = [
                text(key.replace("_", " ").capitalize(), pluck(first, key))
                for key in ("fixing_date", "window_start", "window_end")
            ]
            yield Table(
                holding.titled("The first period affected"),
                [ids, *dates, numbers("Spread (bp)", pluck(first, "spread"), 2, 1e4)],
            )
            values = [
                amounts("Affected periods", [trade["affected_pv"] for trade in affected]),
                amounts("Matching trade", [trade["zaronia_pv"] for trade in affected]),
            ]
            notes = [
                f"- {_as_yaml(trade['zaronia_trade'])}"
                if trade["zaronia_trade"]
                else f"No one trade matches {trade['id']}: its payoff ties JIBAR's fixings to later ones."
                for trade in affected
            ]
            yield Table(
                holding.titled(f"The matching ZARONIA trades, and their PV ({currency})"), [ids, *values], notes
            )
    yield from _loan_tables(data)


def csv_columns(result: Result[TransitionDocument]) -> list[str]:
    first = [f"first_{key}" for key in _AFFECTED]
    return [
        "id",
        "type",
        "currency",
        "method",
        *_FIGURES,
        "affected_pv",
        "zaronia_pv",
        *first,
        "zaronia_trade",
        "rate_after",
    ]


def csv_rows(data: TransitionDocument) -> Iterator[CsvRow]:
    """A row for each trade, with its match as one line of YAML."""
    for trade in data["trades"]:
        first, match = trade["first_affected"], trade["zaronia_trade"]
        flat = {f"first_{key}": value for key, value in first.items()} if first else {}
        yield {**trade, **flat, "zaronia_trade": _as_yaml(match) if match else None}
