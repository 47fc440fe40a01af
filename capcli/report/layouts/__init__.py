"""One module per command: `tables(data)` for people, and `csv_columns(result)` and `csv_rows(data)` for programs."""

from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

from capcli.results import Result

CsvRow = Mapping[str, Any]
"""Cells by column. A column that it lacks is left empty, and a key that is no column is not written."""


def layout(command: str) -> ModuleType:
    """The module that lays out this command's result."""
    return import_module(f"{__name__}.{command}")


def heading(result: Result) -> list[str]:
    """The lines that say what the figures rest on."""
    lines = [
        f"Valuation date {market['valuation_date']}, market {market['file']}"
        for market in result.data.get("markets", [])
    ]
    if failed := len(result.data.get("errors", [])):
        lines.append(f"INCOMPLETE: {failed:,} {'item' if failed == 1 else 'items'} failed; see the errors.")
    return lines
