"""The output of `report` as tables. As HTML it is the pack, which shows the same ones."""

from collections.abc import Iterator

from capcli.render.layouts import CsvRow
from capcli.render.pack.answers import answers, in_all_currencies
from capcli.render.pack.basis import LEFT_OUT, SIGNS
from capcli.render.pack.position import positions
from capcli.render.pack.sections import sections
from capcli.render.table import Table
from capcli.results import Result
from capcli.results.report import ReportDocument

_TERMS = ("index", "notional", "start", "end", "frequency", "position", "side")
_RATES = ("strike", "cap_strike", "floor_strike", "spread", "fixed_rate")
_VALUES = ("pv", "accrued", "clean_pv", "intrinsic", "time_value", "premium_pv", "std_error", "current", "non_current")
_CHECKS = ("mark", "gap", "pv_up", "pv_down", "outstanding", "due_within_year")


def tables(data: ReportDocument) -> Iterator[Table]:
    """Each currency's answers, and then the sections."""
    notes = [SIGNS, LEFT_OUT, *in_all_currencies(data)]
    yield Table(data["title"] or "Period-end report", notes=notes)
    for position in positions(data):
        notes = [f"{answer.question} {answer.words}" for answer in answers(position)]
        yield Table(f"Summary ({position.currency})", notes=notes)
    for section in sections(data):
        yield from section.tables


def csv_columns(result: Result[ReportDocument]) -> list[str]:
    return ["id", "type", "currency", "method", *_TERMS, *_RATES, *_VALUES, *_CHECKS, "note"]


def csv_rows(data: ReportDocument) -> Iterator[CsvRow]:
    """A row for each trade. Its `note` says why a figure is missing."""
    for trade in data["trades"]:
        yield {**trade, **trade["terms"], "note": trade["error"]}
