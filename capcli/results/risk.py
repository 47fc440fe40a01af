"""The JSON of `risk`."""

from typing import Any, Literal, NotRequired, TypedDict

from capcli.results.common import Total, Totals, TradeEntry, TradesDocument


class Ladders(TypedDict):
    """Changes in PV, by the name of the quote."""

    delta: dict[str, float]
    """Per basis point."""
    vega: dict[str, float]
    """In each quote's own unit: a vol point, or a basis point of normal vol."""
    total_vega: float
    """To all the vols together, per `vega_unit`: the quotes' own if they share one, and else a basis point."""
    vega_unit: Literal["point", "bp"]
    normal_vega: float | None
    """The same per basis point of normal vol. None if the run has Black vols alone."""


class RiskTrade(TradeEntry, Ladders):
    """A trade's risk to every quote of its market."""

    method: str
    pv: float


class RiskTotal(Total, Ladders):
    """The risk of one currency's trades together."""


class Hedge(TypedDict):
    """A quoted instrument, traded at its mid `rate`, that takes out the delta to its quote."""

    quote: str
    rate: float
    side: Literal["payer", "receiver"]
    notional: float
    delta: float
    """The hedge's own, per basis point."""
    trade: dict[str, Any] | None
    """Its fields as a trade file takes them, or None if it cannot be written as a trade."""


class RiskHedges(TypedDict):
    """By currency, if they were asked for."""

    hedge: NotRequired[dict[str, list[Hedge]]]


class RiskDocument(TradesDocument[RiskTrade], Totals[RiskTotal], RiskHedges):
    """Risk per trade, with `totals` by currency."""
