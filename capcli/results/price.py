"""The JSON of `price`."""

from typing import Any, Literal, NotRequired, TypedDict

from capcli.results.common import Total, Totals, TradeEntry, TradesDocument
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
    """A collar has two strikes in place of `strike`. A loan has those, a margin and a fixed rate, or None."""

    strike: GivenRate | None
    cap_strike: GivenRate | None
    floor_strike: GivenRate | None
    spread: GivenRate
    """A loan's margin."""
    fixed_rate: GivenRate | None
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


class ValueParts(TypedDict):
    """Two ways to split a PV."""

    accrued: float | None
    """What the running periods have earned so far, with those that have ended and are not yet paid."""
    clean_pv: float | None
    intrinsic: float | None
    """At zero vol, without premiums."""
    time_value: float | None
    """What the vol adds."""


class PricedPrincipal(TypedDict):
    """A drawing or a repayment that is still to come."""

    date: str
    amount: float
    discount: float
    pv: float


class PricedTrade(TradeEntry, TradeRates, MethodDetails, ValueParts):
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
    principal: NotRequired[list[PricedPrincipal]]
    """Of a loan, beside its `periods`."""


class PriceTotal(Total, ValueParts):
    """A figure is None if any trade lacks it."""

    greeks: Greeks | None


class PriceDocument(TradesDocument[PricedTrade], Totals[PriceTotal]):
    """PV and Greeks per trade, with `totals` by currency."""
