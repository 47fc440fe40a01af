"""The trade types and their fields. docs/trades.md explains them."""

from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import PlainValidator, WithJsonSchema, model_validator

from capcli import limits
from capcli.dates.tenor import Tenor
from capcli.schema import numbers, times
from capcli.schema.fields import (
    Amount,
    BusinessDays,
    Date,
    DateOrder,
    DayCount,
    FieldError,
    Format,
    Length,
    Rate,
    Spec,
    Spread,
    Text,
    described,
    each,
    one_of,
    or_word,
    text_of,
    whole,
)
from capcli.schema.fields import DateOrTenor as Expiry

PerPeriod = float | tuple[float, ...]
ATM, ZERO_COST = "atm", "zero-cost"

_rates = each(numbers.parse_rate)
Notional = Annotated[
    PerPeriod, PlainValidator(each(numbers.parse_notional)), described("An amount, or one per period", lists=True)
]
Strike = Annotated[
    PerPeriod | str, PlainValidator(or_word(ATM, _rates)), described("A rate, one per period, or atm", lists=True)
]
CollarStrike = Annotated[
    PerPeriod | str,
    PlainValidator(or_word(ZERO_COST, or_word(ATM, _rates))),
    described("A rate, one per period, atm or zero-cost", lists=True),
]
Start = Annotated[
    date | Tenor | str,
    PlainValidator(or_word("spot", lambda value: times.parse_date_or_tenor(text_of(value)))),
    described("A date, spot, or a tenor after spot"),
]
Mark = Annotated[
    PerPeriod, PlainValidator(each(numbers.parse_amount)), described("A price, or one per paying period", lists=True)
]
FirstPeriod = Annotated[Literal["include", "exclude"], one_of("include", "exclude")]
Rights = Annotated[int, whole(0, 1_000_000)]


class Trade(Spec):
    """The fields of every trade."""

    NO_DEFAULT: ClassVar[frozenset[str]] = frozenset({"id"})
    """Fields that the file's `defaults` do not fill."""
    PER_TRADE: ClassVar[frozenset[str]] = frozenset(
        ("id", "notional", "position", "start", "tenor", "end", "marks", "first_period", "strike", "cap_strike")
    ) | {"floor_strike", "side", "spread", "expiry", "exercise_dates"}
    """Fields that may differ within a batch. Any other is shared, so one left out costs speed, and never a price."""

    id: Text
    type: str
    index: Text = "JIBAR-3M"
    notional: Notional
    position: Annotated[Literal["long", "short"], one_of("long", "short", buy="long", sell="short")] = "long"
    start: Start = "spot"
    tenor: Length | None = None
    end: Date | None = None
    fixing: Annotated[
        Literal["advance", "arrears"], one_of("advance", "arrears", inadvance="advance", inarrears="arrears")
    ] = "advance"
    payment: Annotated[Literal["end", "start"], one_of("end", "start")] | None = None
    frequency: Length | None = None
    payment_lag: BusinessDays | None = None
    lookback: BusinessDays = 0
    rate_decimals: Annotated[int, whole(0, 12)] | None = None
    stub_rate: Annotated[Literal["index", "interpolated"], one_of("index", "interpolated")] = "index"
    fallback: Annotated[Literal["standard", "none"], one_of("standard", "none", auto="standard")] = "standard"
    method: Text = "auto"
    marks: dict[str, Mark] | None = None

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        if self.tenor is None and self.end is None:
            raise FieldError("it has no length. Add `tenor` or `end`.")
        if self.tenor is not None and self.end is not None:
            raise FieldError("it has both `tenor` and `end`. Keep one.", "end")
        return self

    @property
    def product(self) -> str:
        """What decides the methods that apply: the type, with its style of exercise where that matters."""
        return self.type

    @property
    def sign(self) -> float:
        """+1 if the holder of a long position gains from higher rates in the first leg, −1 if from lower."""
        return -1.0 if "floor" in self.type else 1.0


class CapFloor(Trade):
    strike: Strike
    first_period: FirstPeriod | None = None


class Collar(Trade):
    cap_strike: CollarStrike
    floor_strike: CollarStrike
    first_period: FirstPeriod | None = None

    @model_validator(mode="after")
    def _solves_one_strike(self) -> Self:
        if self.cap_strike == self.floor_strike == ZERO_COST:
            raise FieldError("both strikes are zero-cost. Give one of them as a rate.", "floor_strike")
        return self


class Swap(Trade):
    """A swap or a FRA."""

    strike: Strike
    side: Annotated[Literal["payer", "receiver"], one_of("payer", "receiver", pay="payer", receive="receiver")] = (
        "payer"
    )
    spread: Spread = 0.0
    fixed_frequency: Length | None = None
    fixed_day_count: DayCount | None = None
    first_period: FirstPeriod | None = None

    @property
    def sign(self) -> float:
        return 1.0 if self.side == "payer" else -1.0


class Swaption(Swap):
    NO_DEFAULT = frozenset({"id", "start", "first_period"})

    expiry: Expiry
    exercise: Annotated[Literal["european", "bermudan"], one_of("european", "bermudan")] = "european"
    exercise_dates: list[Expiry] | None = None
    settlement: Annotated[Literal["physical", "cash"], one_of("physical", "cash")] = "physical"

    @model_validator(mode="after")
    def _is_exercisable(self) -> Self:
        if self.exercise_dates is not None and self.exercise == "european":
            raise FieldError("a European swaption has no `exercise_dates`. Add `exercise: bermudan`.", "exercise_dates")
        if self.exercise_dates is not None and not 0 < len(self.exercise_dates) <= limits.MODEL_PERIODS:
            raise FieldError(f"it needs 1 to {limits.MODEL_PERIODS} `exercise_dates`.", "exercise_dates")
        if self.exercise == "bermudan" and self.settlement == "cash":
            raise FieldError(
                "a Bermudan swaption is priced for physical settlement only. Remove `settlement`.", "settlement"
            )
        if self.fixing == "arrears" or self.payment == "start" or self.first_period == "exclude":
            raise FieldError(
                "a swaption's swap fixes in advance and pays every period at its end. Remove the other terms."
            )
        return self

    @property
    def product(self) -> str:
        return "bermudan swaption" if self.exercise == "bermudan" else "swaption"


class Ratchet(Trade):
    """A ratchet, sticky or resettable cap or floor: each strike follows from the period before."""

    spread: Spread = 0.0
    first_strike: Rate | None = None

    @model_validator(mode="after")
    def _has_its_terms(self) -> Self:
        if self.type.startswith("resettable") and (self.payment == "end" or self.fixing == "arrears"):
            raise FieldError("a resettable fixes and pays at the start of each period. Use a ratchet for other terms.")
        return self


class Flexi(CapFloor):
    rights: Rights
    exercise: Annotated[Literal["auto", "chooser"], one_of("auto", "chooser", automatic="auto")] = "auto"
    rights_used: Rights | None = None

    @model_validator(mode="after")
    def _has_rights_left(self) -> Self:
        if (self.rights_used or 0) > self.rights:
            raise FieldError(f"it has used {self.rights_used} of {self.rights} rights. Correct one.", "rights_used")
        return self

    @property
    def product(self) -> str:
        return f"chooser {self.type}" if self.exercise == "chooser" else self.type


class Caption(CapFloor):
    """A caption or a floortion."""

    expiry: Expiry
    exercise_price: Amount


TRADE_TYPES: dict[str, type[Trade]] = {
    "cap": CapFloor,
    "floor": CapFloor,
    "collar": Collar,
    "fra": Swap,
    "swap": Swap,
    "swaption": Swaption,
    **{f"{style}_{side}": Ratchet for style in ("ratchet", "sticky", "resettable") for side in ("cap", "floor")},
    "flexi_cap": Flexi,
    "flexi_floor": Flexi,
    "caption": Caption,
    "floortion": Caption,
}


class TradeFile(Spec):
    """A trade file's top level. Its trades are read one by one, so that a bad one does not lose the others."""

    format: Format = 1
    date_order: DateOrder | None = None
    market: Annotated[Any, WithJsonSchema({"type": ["string", "object"]})] = None
    defaults: dict[str, Any] | None = None
    trades: list[Any]
