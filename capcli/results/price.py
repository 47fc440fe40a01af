"""The JSON of `price`."""

from typing import Any, Literal, NotRequired, TypedDict

from capcli.results.common import Total, TotalsByDate, TradeEntry, TradesDocument
from capcli.results.periods import Period


class Greeks(TypedDict):
    """Changes in PV."""

    delta: float | None
    """Per basis point on all forwards, with discount factors held."""
    gamma: float | None
    """Per basis point squared."""
    vega: float | None
    """Per `vega_unit`."""
    theta: float | None
    """Over one calendar day, with what is paid on it."""
    dv01: float | None
    """For +1bp on every continuously compounded zero rate."""
    normal_vega: float | None
    """Per basis point of normal vol, at each period's own strike."""
    vega_unit: Literal["point", "bp"]
    """A point of Black vol, or a basis point of normal vol."""


class PricedPeriod(Period):
    """A period that can still pay."""

    forward: float | None
    discount: float
    vol: float | None
    vol_type: str | None
    """`black`, `shifted` or `normal`."""
    floor_vol: NotRequired[float | None]
    """Of a collar's floorlet; `vol` is then the caplet's."""
    pv: float | None
    """None for an option on several periods at once."""
    std_error: float | None
    greeks: Greeks | None


class ExerciseDate(TypedDict):
    """One of a Bermudan's exercise dates."""

    date: str
    boundary: float | None
    """The swap rate at which exercise starts to pay."""
    probability: float
    european: float
    """The PV of the option with this date alone."""


class DearestEuropean(TypedDict):
    """The most valuable of a Bermudan's exercise dates, taken alone."""

    date: str
    pv: float


class ExerciseProfile(TypedDict):
    """When a Bermudan is exercised."""

    dates: list[ExerciseDate]
    dearest_european: DearestEuropean


class TradeTerms(TypedDict):
    """As they were used, defaults too."""

    index: str
    notional: float
    """The one now in force: before the start the first, and after the end the last."""
    start: str
    end: str
    """Both as they accrue."""
    frequency: str
    position: str
    side: str | None
    """`payer` or `receiver`, of a swap or an option on one."""


GivenRate = float | list[float] | dict[str, float]
"""As typed or solved: one, one for each period, or by date."""


class TradeRates(TypedDict, total=False):
    """A collar has two strikes in place of `strike`."""

    strike: GivenRate | None
    cap_strike: GivenRate
    floor_strike: GivenRate
    payoff: dict[str, GivenRate]
    """Barriers, payouts and the like, by the name of the trade's field."""


class MethodDetails(TypedDict, total=False):
    """What only some methods give."""

    model: dict[str, Any]
    """The model's `name`, and its settings, which differ by method."""
    average_per_period: float
    """The PV over the number of periods that can still pay."""
    exercise: ExerciseProfile
    forward: float
    """A European swaption's par swap rate."""
    annuity: float
    """Its underlying's PV per unit of rate."""
    vol: float
    vol_type: str
    swap_pv: float
    """Of a cancellable swap, if it could not be cancelled; and of the right to cancel it."""
    option_pv: float


class PricedTrade(TradeEntry, TradeRates, MethodDetails):
    """A trade under one method."""

    method: str
    pv: float
    premium_pv: float
    """The part of `pv` that is premiums still to be paid."""
    terms: TradeTerms
    std_error: float | None
    """Of a simulated PV."""
    greeks: Greeks | None
    periods: NotRequired[list[PricedPeriod]]


class PriceTotal(Total):
    """A Greek is None if any trade lacks it."""

    greeks: Greeks | None


class PriceDocument(TradesDocument[PricedTrade], TotalsByDate[PriceTotal]):
    """PV and Greeks per trade, with `totals` by currency."""

    totals: dict[str, PriceTotal]
