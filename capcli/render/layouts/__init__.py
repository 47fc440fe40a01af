"""One module per command: `tables(data)` for people, and `csv_columns(result)` and `csv_rows(data)` for programs.

A module may also have:
- `later_csv_columns(result)`, which follow the trades' tags so that no released column moves;
- `CONVERTED`, the CSV column that --currency converts;
- `long_tables(data)`, for what only a workbook has room for.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import Any

from capcli.render.table import Table
from capcli.results import Result

CsvRow = Mapping[str, Any]
"""Cells by column. A column that it lacks is left empty, and a key that is no column is not written."""


def layout(command: str) -> ModuleType:
    """The module that lays out this command's result."""
    return import_module(f"{__name__}.{command}")


def tables_of(result: Result, *, brief: bool = False) -> Iterator[Table]:
    """The result's tables. Books of different valuation dates are shown apart, and never added up."""
    data, tables = result.data, layout(f"{result.command}_summary" if brief else result.command).tables
    if "totals_by_date" not in data or "scenarios" in data:
        yield from tables(data)
        return
    unmixed = {key: value for key, value in data.items() if key not in ("groups", "reporting")}
    for day, totals in data["totals_by_date"].items():
        trades = [trade for trade in data["trades"] if trade["valuation_date"] == day]
        loans = data.get("loans_by_date", {}).get(day, {})
        for table in tables({**unmixed, "trades": trades, "totals": totals, "loans": loans}):
            yield replace(table, title=f"{table.title}, on {day}")
    if len(unmixed) < len(data):
        yield Table("The sums of --by and --currency would mix the dates, and are left out. Run each date alone.")


def heading(result: Result) -> list[str]:
    """The lines that say what the figures rest on."""
    lines = [
        f"Valuation date {market['valuation_date']}, market {market['file']}"
        for market in result.data.get("markets", [])
    ]
    if failed := len(result.data.get("errors", [])):
        lines.append(f"INCOMPLETE: {failed:,} {'item' if failed == 1 else 'items'} failed; see the errors.")
    return lines
