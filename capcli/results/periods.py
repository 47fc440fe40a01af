"""What `price --periods` and `cashflows` both give for a period."""

from typing import NotRequired, TypedDict


class Fallback(TypedDict):
    """The compounded overnight rate that replaces a ceased fixing."""

    index: str
    window_start: str
    window_end: str
    spread: float


class Period(TypedDict):
    """One leg's period, or the net of the legs whose dates coincide."""

    fixing_date: str | None
    """None for a fixed leg."""
    start: str
    end: str
    payment_date: str
    accrual: float
    """In years, by the leg's day count."""
    leg: str
    notional: float
    strike: float | None
    cap_strike: NotRequired[float | None]
    floor_strike: NotRequired[float | None]
    spread: NotRequired[float]
    """What a swap or a loan adds to its rate."""
    fixed_rate: NotRequired[float]
    """Of a loan."""
    fixed_accrual: NotRequired[float]
    """Of a net period's fixed side, where that has another day count."""
    payoff: NotRequired[dict[str, float | None]]
    """Barriers, payouts and the like, by the name of the trade's field."""
    status: str
    """`paid`, `fixed` or `projected`."""
    fallback: Fallback | None
