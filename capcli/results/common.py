"""The parts that several commands' documents share."""

from typing import Generic, NotRequired, TypedDict, TypeVar


class ErrorEntry(TypedDict):
    """A trade or a scenario that failed."""

    id: str
    message: str


class Messages(TypedDict):
    """The last keys of every document."""

    errors: list[ErrorEntry]
    warnings: list[str]


class MarketEntry(TypedDict):
    """A market that the run read."""

    file: str
    valuation_date: str


class Header(TypedDict):
    """The first keys of every document but that of `reproduce`."""

    format: int
    valuation_date: str | None
    """None unless the markets have exactly one between them."""
    markets: list[MarketEntry]


class Tags(TypedDict, total=False):
    """Where a trade comes from, and the user's own words about it. Every trade of a document has these keys."""

    valuation_date: str
    file: str
    counterparty: str | None
    book: str | None
    labels: dict[str, str]


class TradeEntry(Tags):
    """The first keys of every trade."""

    id: str
    type: str
    currency: str


T = TypeVar("T", bound=TradeEntry)


class TradesDocument(Header, Messages, Generic[T]):
    """An entry for each trade that did not fail, in the order of the files."""

    trades: list[T]


class Total(TypedDict):
    """The sum over one currency's trades."""

    pv: float
    complete: bool
    """False if a trade that may be in this currency failed."""


S = TypeVar("S")


class Reporting(Total):
    """The `totals` in one currency. It is incomplete, too, where a rate of exchange is missing."""

    currency: str
    loans: float | None
    """The loans' PV in that currency; None if there are none, or if any cannot be converted or valued."""
    fx: dict[str, float | None]
    """By currency, the units of `currency` that one of it buys."""


class Totals(TypedDict, Generic[S]):
    """Sums by currency. Loans add up apart from the other trades."""

    totals: dict[str, S]
    loans: dict[str, S]
    totals_by_date: NotRequired[dict[str, dict[str, S]]]
    loans_by_date: NotRequired[dict[str, dict[str, S]]]
    """Both are given if the markets have several valuation dates."""
    by: NotRequired[str]
    groups: NotRequired[dict[str, dict[str, S]]]
    """The `totals` for each value of the field or label `by`. Trades without one stand under `(none)`."""
    reporting: NotRequired[Reporting]
