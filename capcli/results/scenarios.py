"""The JSON of `scenarios`."""

from typing import NotRequired, TypedDict

from capcli.results.common import Header, Messages, Total, Totals, TradeEntry


class ScenarioPnl(TypedDict):
    """The book under a named shock, or under one day's change in a history."""

    name: str
    pnl: dict[str, float | None]
    """By currency, without the loans; None if the scenario failed."""
    error: str | None
    loans: dict[str, float | None]
    reporting_pnl: NotRequired[float | None]
    reporting_loans: NotRequired[float | None]
    """The two in the reporting currency. None if there are no such trades, or a rate of exchange is missing."""


class ScenarioTrade(TradeEntry):
    """One trade under every scenario."""

    pv: float
    """Before any of them."""
    pnl: dict[str, float | None]
    """By the scenario's name; None if it failed."""


class ByTrade(TypedDict, total=False):
    """Given if each trade's P&L is asked for."""

    trades: list[ScenarioTrade]


class Tail(TypedDict):
    """With a loss positive."""

    var: float
    expected_shortfall: float


class WorstDay(TypedDict):
    """A scenario in the tail, named by its date."""

    name: str
    pnl: float


class TailRisk(TypedDict):
    """By currency, without the loans, and with a loss positive. None without a history."""

    var: dict[str, float] | None
    expected_shortfall: dict[str, float] | None
    confidence: float | None
    """0.99 for 99%."""
    worst: dict[str, list[WorstDay]] | None
    vols_move: NotRequired[bool]
    """Whether the history moves any vol."""
    reporting_tail: NotRequired[Tail]
    """Of all the currencies together, at rates of exchange that do not move."""


class ScenariosDocument(Header, TailRisk, ByTrade, Totals[Total], Messages):
    """P&L by scenario, with the PV before any of them in `totals`."""

    scenarios: list[ScenarioPnl]
