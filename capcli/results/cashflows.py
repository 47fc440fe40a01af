"""The JSON of `cashflows`."""

from typing import NotRequired, TypedDict

from capcli.results.common import TradeEntry, TradesDocument
from capcli.results.periods import Period


class Cashflow(Period):
    """One period's settlement."""

    number: int | None
    """As `price --periods` counts it, from 1; None once it is paid."""
    days: int
    """Calendar days from `start` to `end`."""
    conditional: bool
    """Whether it is paid only if an option is exercised, or a swap not cancelled."""
    rate: float | None
    """The fixing, or else the forward; on a fixed leg, the fixed rate."""
    amount: float | None
    """What the holder receives, undiscounted. None for a paid period whose fixing is not given."""


class Payment(TypedDict):
    """A premium or one of its instalments; or a drawing or a repayment of a loan."""

    date: str | None
    """None for one that has been paid, on a day that the trade does not give."""
    amount: float
    """What the holder receives: negative for a buyer."""
    status: str
    """`paid` or `fixed`."""


class CashflowTrade(TradeEntry):
    """A trade with all its periods, the paid ones too."""

    note: str | None
    """What the amounts assume about exercise."""
    periods: list[Cashflow]
    premiums: list[Payment]
    principal: NotRequired[list[Payment]]
    """Of a loan, whose `periods` hold interest alone."""


CashflowsDocument = TradesDocument[CashflowTrade]
