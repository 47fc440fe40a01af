"""The output of `scenarios`."""

from collections.abc import Iterator

from capcli.report.table import Table, amounts, figure, pluck, text
from capcli.results import Document, Result


def tables(data: Document) -> Iterator[Table]:
    rows, totals = data["scenarios"], data["totals"]
    if data["var"] is None:
        columns = [amounts(f"P&L ({currency})", [row["pnl"].get(currency) for row in rows]) for currency in totals]
        notes = [f"The PV before is {figure(total['pv'], 2)} {currency}." for currency, total in totals.items()]
        yield Table(
            "P&L by scenario",
            [text("Scenario", pluck(rows, "name")), *columns, text("", [row["error"] and "failed" for row in rows])],
            notes,
        )
        return
    currencies = list(data["var"])
    columns = [
        text("Currency", currencies),
        amounts("PV", [totals[currency]["pv"] for currency in currencies]),
        amounts("VaR", data["var"].values()),
        amounts("Expected shortfall", data["expected_shortfall"].values()),
    ]
    note = (
        f"From {len(rows):,} changes between {rows[0]['name']} and {rows[-1]['name']}; the JSON and CSV output "
        "have each one."
    )
    notes = [note, *([] if data["vols_move"] else ["The history holds no vols, so they do not move."])]
    yield Table(f"Value at risk, at {data['confidence'] * 100:g}%", columns, notes)
    for currency, worst in data["worst"].items():
        yield Table(
            f"The worst days in {currency}",
            [text("Date", pluck(worst, "name")), amounts(f"P&L ({currency})", pluck(worst, "pnl"))],
        )


def csv_columns(result: Result) -> list[str]:
    return ["name", "currency", "pnl", "error", "var", "expected_shortfall"]


def csv_rows(data: Document) -> Iterator[Document]:
    for row in data["scenarios"]:
        for currency, pnl in row["pnl"].items():
            tails = {key: data[key][currency] for key in ("var", "expected_shortfall") if data[key]}
            yield {"name": row["name"], "currency": currency, "pnl": pnl, "error": row["error"]} | tails
