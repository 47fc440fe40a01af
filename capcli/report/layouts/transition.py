"""The output of `transition`."""

import json
from collections.abc import Iterator

from capcli.report.table import Table, amounts, numbers, pluck, text, with_total
from capcli.results import Document, Result, grouped

_FIGURES = {
    "pv_jibar": "On JIBAR",
    "pv_fallback": "After fallback",
    "difference": "Difference",
    "rate_effect": "From rate",
    "vol_effect": "From vol",
}
_AFFECTED = ("fixing_date", "start", "end", "window_start", "window_end", "spread")


def _as_yaml(trade: Document) -> str:
    def written(key: str, value: object) -> str:
        if isinstance(value, list):
            return f"[{', '.join(written(key, item) for item in value)}]"
        return (
            json.dumps(value, ensure_ascii=False)
            if key == "id"
            else f"{value:.2f}".removesuffix(".00")
            if isinstance(value, float)
            else str(value)
        )

    return f"- {{{', '.join(f'{key}: {written(key, value)}' for key, value in trade.items())}}}"


def tables(data: Document) -> Iterator[Table]:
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
            ids, first = text("Trade", pluck(affected, "id")), pluck(affected, "first_affected")
            dates = [
                text(key.replace("_", " ").capitalize(), pluck(first, key))
                for key in ("fixing_date", "window_start", "window_end")
            ]
            yield Table(
                "The first period affected", [ids, *dates, numbers("Spread (bp)", pluck(first, "spread"), 2, 1e4)]
            )
            values = [
                amounts("Affected periods", pluck(affected, "affected_pv")),
                amounts("Matching trade", pluck(affected, "zaronia_pv")),
            ]
            notes = [
                _as_yaml(trade["zaronia_trade"])
                if trade["zaronia_trade"]
                else f"No one trade matches {trade['id']}: its payoff ties JIBAR's fixings to later ones."
                for trade in affected
            ]
            yield Table(f"The matching ZARONIA trades, and their PV ({currency})", [ids, *values], notes)


def csv_columns(result: Result) -> list[str]:
    first = [f"first_{key}" for key in _AFFECTED]
    return ["id", "type", "currency", "method", *_FIGURES, "affected_pv", "zaronia_pv", *first, "zaronia_trade"]


def csv_rows(data: Document) -> Iterator[Document]:
    for trade in data["trades"]:
        first, match = trade["first_affected"] or {}, trade["zaronia_trade"]
        flat = {key: value for key, value in trade.items() if key not in ("first_affected", "zaronia_trade")}
        yield (
            flat
            | {f"first_{key}": first.get(key) for key in _AFFECTED}
            | {"zaronia_trade": match and _as_yaml(match)[2:]}
        )
