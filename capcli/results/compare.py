"""The JSON of `compare`."""

from typing import Any, Literal, NotRequired, TypedDict

from capcli.results.common import Total, Totals, TradeEntry, TradesDocument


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


class Gap(TypedDict):
    """A mark less the trade's `pv`. It has at most one of `rate` and `vol`."""

    gap: float
    rate: float | None
    """The rate, on the periods still to be paid, that is worth the gap: 0.0001 is 1bp a year."""
    vol: float | None
    """The move of all the vols that gives the mark: 0.01 is a point of Black vol, or 100bp of normal vol."""
    vol_type: Literal["black", "normal"] | None


class BankGap(Gap):
    """One mark of a trade."""

    bank: str
    """The counterparty, for a trade's first mark; or else the mark's name."""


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
    method: str
    """The trade's own method, as in `price`, if it is among the `prices`; or else the first of them."""
    pv: float
    """By that method."""
    gaps: dict[str, BankGap]
    """By the name of the mark."""
    periods: NotRequired[list[ComparedPeriod]]


class BankTotal(TypedDict):
    """Over the trades that one bank marks."""

    pv: float
    mark: float
    gap: float


class CompareTotal(Total):
    """`pv` is of all the trades. `mark` and `gap` are of each marked trade's first mark, and None if there is none."""

    mark: float | None
    gap: float | None
    banks: dict[str, BankTotal]


class CompareDocument(TradesDocument[ComparedTrade], Totals[CompareTotal]):
    """Prices and marks per trade, with `totals` by currency."""

    is_book: bool
    """Whether the tables open with the marks of all the trades."""
