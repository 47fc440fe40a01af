"""The JSON of `implied`."""

from typing import NotRequired, TypedDict

from capcli.results.common import TradeEntry, TradesDocument


class ImpliedVols(TypedDict):
    """The lowest flat vol of each kind that gives a mark's `price`, or None if none does."""

    price: float
    black_vol: float | None
    normal_vol: float | None
    """0.01 is 100bp a year."""
    shifted_vol: NotRequired[float | None]
    """At the market's shift, if its vols have one."""
    note: str | None
    """Why a vol is None."""


class ImpliedPeriod(ImpliedVols):
    """One period of a mark that is given by period."""

    start: str
    end: str
    payment_date: str


class ImpliedMark(ImpliedVols):
    """A whole mark."""

    periods: NotRequired[list[ImpliedPeriod]]


class ImpliedTrade(TradeEntry):
    """A trade with its vols by the name of the mark."""

    method: str
    marks: dict[str, ImpliedMark]


ImpliedDocument = TradesDocument[ImpliedTrade]
