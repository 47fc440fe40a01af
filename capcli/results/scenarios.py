"""The JSON of `scenarios`."""

from typing import NotRequired, TypedDict

from capcli.results.common import Header, Messages, Total


class ScenarioPnl(TypedDict):
    """The book under a named shock, or under one day's change in a history."""

    name: str
    pnl: dict[str, float | None]
    """By currency; None if the scenario failed."""
    error: str | None


class WorstDay(TypedDict):
    """A scenario in the tail, named by its date."""

    name: str
    pnl: float


class TailRisk(TypedDict):
    """By currency, with a loss positive. None without a history."""

    var: dict[str, float] | None
    expected_shortfall: dict[str, float] | None
    confidence: float | None
    """0.99 for 99%."""
    worst: dict[str, list[WorstDay]] | None
    vols_move: NotRequired[bool]
    """Whether the history moves any vol."""


class ScenariosDocument(Header, TailRisk, Messages):
    """P&L by scenario, with the PV before any of them in `totals`."""

    scenarios: list[ScenarioPnl]
    totals: dict[str, Total]
