"""The JSON of `compare`."""

from typing import Any, NotRequired, TypedDict

from capcli.results.common import TradeEntry, TradesDocument


class ComparedPeriod(TypedDict):
    """One period's PV by method, and by each mark that is given per period."""

    start: str
    end: str
    payment_date: str
    prices: dict[str, float | None]


class ModelRange(TypedDict):
    """The lowest and the highest of an exotic's prices by model."""

    low: float
    high: float
    low_method: str
    high_method: str


class ComparedTrade(TradeEntry):
    """A trade under several methods."""

    prices: dict[str, float]
    """The PV by method or mark."""
    average: float
    """Of all the `prices`, marks too."""
    range: ModelRange | None
    reference: str
    """The method that `differences` are taken from."""
    differences: dict[str, float]
    std_errors: dict[str, float]
    """Of the simulated methods."""
    models: dict[str, dict[str, Any]]
    """By method, the model's settings as `price` gives them."""
    marks: list[str]
    """The names among `prices` that are marks."""
    notes: list[str]
    periods: NotRequired[list[ComparedPeriod]]


CompareDocument = TradesDocument[ComparedTrade]
