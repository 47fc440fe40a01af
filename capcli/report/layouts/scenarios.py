"""The output of `scenarios`."""

from collections.abc import Iterator

from capcli.report.layouts import CsvRow
from capcli.report.table import Table, amounts, figure, text
from capcli.results import Result
from capcli.results.scenarios import ScenariosDocument


def tables(data: ScenariosDocument) -> Iterator[Table]:
    """The P&L of each shock; or, from a history, VaR and the worst days."""
    rows, totals = data["scenarios"], data["totals"]
    if data["var"] is None or data["confidence"] is None:
        columns = [amounts(f"P&L ({currency})", [row["pnl"].get(currency) for row in rows]) for currency in totals]
        notes = [f"The PV before is {figure(total['pv'], 2)} {currency}." for currency, total in totals.items()]
        yield Table(
            "P&L by scenario",
            [
                text("Scenario", [row["name"] for row in rows]),
                *columns,
                text("", [row["error"] and "failed" for row in rows]),
            ],
            notes,
        )
        return
    currencies = list(data["var"])
    columns = [
        text("Currency", currencies),
        amounts("PV", [totals[currency]["pv"] for currency in currencies]),
        amounts("VaR", data["var"].values()),
        amounts("Expected shortfall", (data["expected_shortfall"] or {}).values()),
    ]
    note = (
        f"From {len(rows):,} changes between {rows[0]['name']} and {rows[-1]['name']}; the JSON and CSV output "
        "have each one."
    )
    notes = [note] if data["vols_move"] else [note, "The history holds no vols, so they do not move."]
    yield Table(f"Value at risk, at {data['confidence'] * 100:g}%", columns, notes)
    for currency, worst in (data["worst"] or {}).items():
        yield Table(
            f"The worst days in {currency}",
            [text("Date", [day["name"] for day in worst]), amounts(f"P&L ({currency})", [day["pnl"] for day in worst])],
        )


def csv_columns(result: Result[ScenariosDocument]) -> list[str]:
    return ["name", "currency", "pnl", "error", "var", "expected_shortfall"]


def csv_rows(data: ScenariosDocument) -> Iterator[CsvRow]:
    """A row for each scenario and currency, on which VaR and expected shortfall are repeated."""
    var, shortfall = data["var"] or {}, data["expected_shortfall"] or {}
    for row in data["scenarios"]:
        for currency, pnl in row["pnl"].items():
            tails = {"var": var.get(currency), "expected_shortfall": shortfall.get(currency)}
            yield {"name": row["name"], "currency": currency, "pnl": pnl, "error": row["error"], **tails}
