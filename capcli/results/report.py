"""The JSON of `report`."""

from typing import NotRequired, TypedDict

from capcli.results.budget import Budget
from capcli.results.common import Total, Totals, TradeEntry, TradesDocument
from capcli.results.explain import Explained
from capcli.results.price import TradeRates, TradeTerms, ValueParts


class ReportedTrade(TradeEntry, TradeRates, ValueParts):
    """One deal at the period end."""

    method: str
    terms: TradeTerms
    pv: float
    premium_pv: float
    std_error: float | None
    current: float
    """The PV of what is due within twelve months, the last day included."""
    non_current: float
    mark: float | None
    """The first of its marks."""
    gap: float | None
    """`mark` less `pv`."""
    pv_up: float | None
    pv_down: float | None
    """With every curve quote moved by 100bp."""
    outstanding: NotRequired[float]
    due_within_year: NotRequired[float]
    """Of a loan, at face value and with no sign."""
    error: str | None
    """Why some of its figures are None."""


class ReportTotal(Total):
    """A figure is None if any trade lacks it, but for `mark` and `gap`, which add up the marked trades."""

    accrued: float | None
    clean_pv: float | None
    intrinsic: float | None
    time_value: float | None
    current: float
    non_current: float
    mark: float | None
    gap: float | None
    pv_up: float | None
    pv_down: float | None
    assets: float
    liabilities: float
    """The sums of the positive and of the negative PVs, without netting."""
    outstanding: NotRequired[float]
    due_within_year: NotRequired[float]
    """Of the loans that are borrowed."""


class MarketQuote(TypedDict):
    """A quote that the figures rest on, as a decimal."""

    market: str
    name: str
    value: float
    unit: str
    """`rate`, `black vol`, `normal vol` or `fx`."""


class ReportDocument(TradesDocument[ReportedTrade], Totals[ReportTotal]):
    """The period-end pack."""

    title: str | None
    budget: dict[str, Budget]
    movement: NotRequired[Explained]
    quotes: list[MarketQuote]
