"""The JSON of `cashflows`."""

from capcli.results.common import TradeEntry, TradesDocument
from capcli.results.periods import Period


class Cashflow(Period):
    """One period's settlement."""

    rate: float | None
    """The fixing, or else the forward; on a fixed leg, the fixed rate."""
    amount: float | None
    """What the holder receives, undiscounted. None for a paid period whose fixing is not given."""


class CashflowTrade(TradeEntry):
    """A trade with all its periods, the paid ones too."""

    note: str | None
    """What the amounts assume about exercise."""
    periods: list[Cashflow]


CashflowsDocument = TradesDocument[CashflowTrade]
