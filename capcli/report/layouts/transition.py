"""The output of `transition`."""

import json
from collections.abc import Iterator
from typing import Any

from capcli.report.layouts import CsvRow
from capcli.report.table import Table, amounts, numbers, pluck, text, with_total
from capcli.results import Result, grouped
from capcli.results.transition import TransitionDocument

_FIGURES = {
    "pv_jibar": "On JIBAR",
    "pv_fallback": "After fallback",
    "difference": "Difference",
    "rate_effect": "From rate",
    "vol_effect": "From vol",
}
_AFFECTED = ("fixing_date", "start", "end", "window_start", "window_end", "spread")


def _as_yaml(trade: dict[str, Any]) -> str:
    def written(key: str, value: object) -> str:
        if isinstance(value, list):
            return f"[{', '.join(written(key, item) for item in value)}]"
        if key == "id":
            return json.dumps(value, ensure_ascii=False)
        return f"{value:.2f}".removesuffix(".00") if isinstance(value, float) else str(value)

    return f"{{{', '.join(f'{key}: {written(key, value)}' for key, value in trade.items())}}}"


def tables(data: TransitionDocument) -> Iterator[Table]:
    """For each currency, the PVs before and after, the first periods affected, and the matching trades."""
    for currency, trades in grouped(data["trades"], "currency").items():
        rows = with_total(trades, data["totals"][currency])
        columns = [
            text("Trade", pluck(rows, "id")),
            *(amounts(heading, pluck(rows, key)) for key, heading in _FIGURES.items()),
        ]
        note = (
            "From rate: the fallback's forwards on JIBAR's vols and dates. From vol: ZARONIA's vols, "
            "and the longer window."
        )
        yield Table(f"PV before and after the fallback ({currency})", columns, [note], footer_rows=1)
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
                "The first period affected", [ids, *dates, numbers("Spread (bp)", pluck(first, "spread"), 2, 1e4)]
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
            yield Table(f"The matching ZARONIA trades, and their PV ({currency})", [ids, *values], notes)


def csv_columns(result: Result[TransitionDocument]) -> list[str]:
    first = [f"first_{key}" for key in _AFFECTED]
    return ["id", "type", "currency", "method", *_FIGURES, "affected_pv", "zaronia_pv", *first, "zaronia_trade"]


def csv_rows(data: TransitionDocument) -> Iterator[CsvRow]:
    """A row for each trade, with its match as one line of YAML."""
    for trade in data["trades"]:
        first, match = trade["first_affected"], trade["zaronia_trade"]
        flat = {f"first_{key}": value for key, value in first.items()} if first else {}
        yield {**trade, **flat, "zaronia_trade": _as_yaml(match) if match else None}
