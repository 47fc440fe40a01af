"""The JSON of `explain`."""

from typing import TypedDict

from capcli.results.common import Header, Messages, Totals, TradeEntry


class Movement(TypedDict):
    """Closing is opening + new_trades + time + rates + vols − cash. A figure that cannot be found is None."""

    opening: float | None
    new_trades: float | None
    time: float | None
    rates: float | None
    vols: float | None
    cash: float | None
    """Received after the old date, up to and on the new one."""
    closing: float | None


class ExplainedTrade(TradeEntry, Movement):
    """One trade's movement."""

    notes: list[str]
    error: str | None
    """Why some of its figures are None."""


class MovementTotal(Movement):
    """Each figure adds up the trades that have it."""

    complete: bool


class Explained(Totals[MovementTotal]):
    """The movement since the date `since`."""

    since: str
    since_market: str
    trades: list[ExplainedTrade]


class ExplainDocument(Header, Explained, Totals[MovementTotal], Messages):
    """The whole result."""
