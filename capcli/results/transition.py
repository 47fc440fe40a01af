"""The JSON of `transition`."""

from typing import Any, TypedDict

from capcli.results.common import Totals, TradeEntry, TradesDocument
from capcli.results.price import TradeTerms


class FallbackEffect(TypedDict):
    """The PV as if the index went on, and after its fallback. Only the second is always known."""

    pv_jibar: float | None
    pv_fallback: float
    difference: float | None
    """The sum of the two effects."""
    rate_effect: float | None
    """From the fallback's forwards, on the ceased index's vols and fixing dates."""
    vol_effect: float | None
    """From the successor's vols, and the longer window."""


class AffectedPeriod(TypedDict):
    """A period that falls back, with the window over which the successor compounds."""

    fixing_date: str
    start: str
    end: str
    window_start: str
    window_end: str
    spread: float


class TransitionTrade(TradeEntry, FallbackEffect):
    """What the cessation does to a trade. The last four keys are None if no period falls back."""

    method: str
    terms: TradeTerms
    rate_after: str | None
    """What its last periods float on, like `ZARONIA + 16.19bp`. None for a fixed-rate loan, and for a
    trade that has fixed for the last time when its index ceases."""
    affected_pv: float | None
    """Of the periods that fall back."""
    first_affected: AffectedPeriod | None
    zaronia_trade: dict[str, Any] | None
    """The fields of the trade that matches those periods, as a trade file takes them."""
    zaronia_pv: float | None


class TransitionTotal(FallbackEffect):
    """A figure is None if any trade lacks it."""

    complete: bool


class HedgedLoan(TypedDict):
    """A floating loan, with the hedges that run beside it after a cessation."""

    loan: str
    hedges: list[str]


class Mismatch(TypedDict):
    """A loan and a hedge of it that float on different rates after the cessation."""

    loan: str
    hedge: str
    loan_rate: str
    hedge_rate: str


class TransitionDocument(TradesDocument[TransitionTrade], Totals[TransitionTotal]):
    """The effect per trade, with `totals` by currency."""

    hedged_loans: list[HedgedLoan]
    mismatches: list[Mismatch]
