"""What every product has: the common fields, and the steps that a product fills in. docs/trades.md has the fields."""

from abc import abstractmethod
from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.indices import Index
from capcli.dates.periods import Conventions
from capcli.dates.rules import FROM_THE_DATES, DateRules
from capcli.dates.tenor import Tenor
from capcli.engines.methods import CAPLET_METHODS, Method, method_name
from capcli.errors import CapcliError
from capcli.legs.features import Feature
from capcli.legs.leg import LegTerms
from capcli.market.market import Market
from capcli.notices import warn
from capcli.products.dating import RULE_FIELDS, TradeDates, frequency_of
from capcli.products.matching import Fallen
from capcli.products.rows import Rows
from capcli.schema.dated import Dated
from capcli.schema.fields import BusinessDays, Date, DayCount, FieldError, Length, Spec, Text, one_of, whole
from capcli.schema.trades import (
    Adjustment,
    Boundaries,
    FirstPeriod,
    Mark,
    Notional,
    PaymentLag,
    Position,
    Premium,
    Roll,
    Start,
    Stub,
)


def check_frequency(name: str, frequency: Tenor) -> None:
    """Refuse periods of under a week."""
    if 0 < frequency.days < 7:
        raise CapcliError(f"{name} {frequency} is too short. Periods last a week or more.")


def known_at_start(index: Index) -> bool:
    """True, or a refusal to pay a compounded rate at its period's start."""
    if index.overnight:
        raise CapcliError(
            f"compounded {index.name} is not known at a period's start. Pay at the end: use a swap for a FRA."
        )
    return True


class Trade(Spec):
    """The fields of every trade."""

    TYPES: ClassVar[tuple[str, ...]]
    """The values of `type` that name this product."""
    METHODS: ClassVar[tuple[Method, ...]]
    """The default first."""
    STRIKES: ClassVar[tuple[str, ...]] = ("strike",)
    """The fields that may be `atm` or `zero-cost`."""
    LEVELS: ClassVar[tuple[str, ...]] = ()
    """The other fields that the rate is compared with. A fallback lowers them, as it does the strikes."""
    PAYOUTS: ClassVar[tuple[str, ...]] = ()
    """The fields that are a rate to be paid, which a fallback leaves alone."""
    PER_TRADE: ClassVar[frozenset[str]] = frozenset(
        ("id", "notional", "position", "marks", "counterparty", "book", "labels", "premium", "premium_timing")
    ) | {"trade_date", "start", "tenor", "end", "dates", *RULE_FIELDS}
    """With those three, the fields that may differ within a batch. Any other is shared by its trades, so one that is
    left out costs speed, and never a price."""
    NO_DEFAULT: ClassVar[frozenset[str]] = frozenset({"id"})
    """Fields that the file's `defaults` do not fill."""
    IS_LOAN: ClassVar[bool] = False
    """Loans add up apart from all other trades."""

    id: Text
    type: str
    index: Text = "JIBAR-3M"
    notional: Notional
    position: Position = "long"
    start: Start = "spot"
    tenor: Length | None = None
    end: Date | None = None
    fixing: Annotated[
        Literal["advance", "arrears"], one_of("advance", "arrears", inadvance="advance", inarrears="arrears")
    ] = "advance"
    payment: Annotated[Literal["end", "start"], one_of("end", "start")] | None = None
    frequency: Length | None = None
    payment_lag: PaymentLag | None = None
    lookback: BusinessDays = 0
    rate_decimals: Annotated[int, whole(0, 12)] | None = None
    stub_rate: Annotated[Literal["index", "interpolated"], one_of("index", "interpolated")] = "index"
    fallback: Annotated[Literal["standard", "none"], one_of("standard", "none", auto="standard")] = "standard"
    method: Text = "auto"
    marks: dict[str, Mark] | None = None
    trade_date: Date | None = None
    counterparty: Text | None = None
    book: Text | None = None
    labels: dict[str, Text] | None = None
    day_count: DayCount | None = None
    calendar: Text | None = None
    adjust: Adjustment = "modified-following"
    accrual_dates: Annotated[Literal["adjusted", "unadjusted"], one_of("adjusted", "unadjusted")] = "adjusted"
    roll: Roll = FROM_THE_DATES
    stub: Stub = "short-first"
    dates: Boundaries | None = None
    premium: Premium | None = None
    premium_timing: Annotated[Literal["upfront", "periodic"], one_of("upfront", "periodic")] = "upfront"
    observation_shift: bool = False
    lockout: BusinessDays = 0
    averaging: (
        Annotated[
            Literal["compound", "simple"], one_of("compound", "simple", compounded="compound", arithmetic="simple")
        ]
        | None
    ) = None

    def _take_own_dates(self, dates: tuple[date, ...]) -> None:
        for name in ("start", "tenor", "end", "roll"):
            if name in self.model_fields_set:
                raise FieldError(f"it has both `dates` and `{name}`. Keep one.", name)
        self.__dict__.update(start=dates[0], end=dates[-1], frequency=self.frequency or frequency_of(dates))

    @model_validator(mode="after")
    def _has_one_end(self) -> Self:
        if self.dates:
            self._take_own_dates(self.dates)
        if self.premium_timing == "periodic" and isinstance(self.premium, Dated):
            raise FieldError("a periodic premium is one amount. Give that, or remove `premium_timing`.", "premium")
        if self.tenor is None and self.end is None:
            raise FieldError("it has no length. Add `tenor` or `end`.")
        if self.tenor is not None and self.end is not None:
            raise FieldError("it has both `tenor` and `end`. Keep one.", "end")
        return self

    @property
    def product(self) -> str:
        """Its name in messages: the type, with its style of exercise where that decides the methods."""
        return self.type

    @property
    def methods(self) -> tuple[Method, ...]:
        """Those that price it, the default first."""
        return self.METHODS

    @property
    def sign(self) -> float:
        """For a product with a cap and a floor: +1 for caplets, and −1 for floorlets."""
        return -1.0 if "floor" in self.type else 1.0

    @property
    def side_name(self) -> str:
        """`cap` or `floor`."""
        return "cap" if self.sign > 0 else "floor"

    @property
    def hedge_share(self) -> float:
        """How its notional counts against debt: +1 if it fixes or caps a borrower's rate, and −1 if it undoes that."""
        return 0.0

    @property
    def settles_on_exercise(self) -> bool:
        """Whether it is an option that is paid out in cash, so that its periods never pay."""
        return False

    def default_method(self, market: Market) -> Method:
        """What `auto` means for it."""
        return self.methods[0]

    def method_named(self, typed: str, market: Market) -> Method:
        """One of its methods, or the default for `auto`."""
        if (name := method_name(typed)) == "auto":
            return self.default_method(market)
        for method in self.methods:
            if name == method.name:
                return method
        names = ", ".join(method.name for method in self.methods)
        raise CapcliError(f"the method {name} does not price a {self.product}. Use one of: {names}.")

    @classmethod
    def is_quick(cls, exercise: object) -> bool:
        """Whether its default method costs next to nothing, judged from its `exercise` as typed."""
        return cls.METHODS[0].quick

    def usual_frequency(self, index: Index) -> Tenor:
        """The length of its periods, unless it gives one."""
        return index.cap_frequency

    def usual_payment_lag(self, index: Index) -> int:
        """In business days, unless it gives one."""
        return index.payment_lag

    def pays_at_start(self, index: Index) -> bool:
        """Whether each period is paid at its start."""
        return self.payment == "start" and known_at_start(index)

    def conventions(self, index: Index) -> Conventions:
        """Those of its floating periods. They follow from shared fields alone."""
        at_start, usual = self.pays_at_start(index), self.usual_frequency(index)
        if at_start and self.fixing == "arrears":
            raise CapcliError(
                "a rate fixed in arrears is not known at the period's start. Remove `fixing` or `payment`."
            )
        if not index.overnight and self.frequency and self.frequency.years != usual.years:
            warn(
                f"periods of {self.frequency} on {index.name} take its {usual} rate, "
                "with no convexity for the mismatch."
            )
        if not index.overnight and (self.lookback or self.rate_decimals is not None):
            warn(f"`lookback` and `rate_decimals` are for overnight indices, and are not used on {index.name}.")
        if not index.overnight and (self.observation_shift or self.lockout or self.averaging):
            warn(
                f"`observation_shift`, `lockout` and `averaging` are for overnight indices, "
                f"and are not used on {index.name}."
            )
        if index.overnight and self.observation_shift and not self.lookback:
            warn("`observation_shift` does nothing without a `lookback`. Add one, like `lookback: 5`.")
        check_frequency("frequency", self.frequency or usual)
        return Conventions(
            index,
            self.frequency or usual,
            in_arrears=self.fixing == "arrears" and not index.overnight,
            paid_at_start=at_start,
            lookback=self.lookback,
            observation_shift=self.observation_shift,
            lockout=self.lockout,
            simple=self.averaging == "simple" if self.averaging else index.administered,
            rate_decimals=self.rate_decimals,
            fallback=self.fallback != "none",
            interpolate_stub=self.stub_rate == "interpolated",
        )

    @classmethod
    def expiries(cls, trades: Sequence[Self], index: Index, dealt: Ints) -> Ints:
        """The day of each trade's right to its periods, which `start: spot` then counts from; zero for none."""
        return np.zeros(len(trades), int)

    @classmethod
    def check_dates(cls, dates: TradeDates, rules: DateRules) -> None:
        """Refuse the trades whose dates cannot go together."""

    @classmethod
    @abstractmethod
    def pay_first_period(cls, trades: Sequence[Self], index: Index) -> Flags:
        """Whether each trade's first period pays."""

    @classmethod
    @abstractmethod
    def legs(cls, rows: Rows[Self]) -> list[LegTerms]:
        """What a batch of these trades pays, a floating leg first. A strike that is still to be solved is NaN."""

    @classmethod
    def feature(cls, rows: Rows[Self], legs: list[LegTerms]) -> Feature | None:
        """What ties the periods together, if anything does."""
        return None

    @classmethod
    def notionals_on(cls, rows: Rows[Self], day: int) -> Floats:
        """Each trade's notional in force: before its start the first, and after its end the last."""
        bounds = np.searchsorted(rows.schedules.owner, np.arange(len(rows.trades) + 1))
        ended = np.add.reduceat(rows.schedules.end <= day, bounds[:-1], dtype=int)
        running = np.minimum(bounds[:-1] + ended, bounds[1:] - 1)
        return np.abs(rows.amount[running]) / rows.periods.accrual[rows.ref[running]]

    @classmethod
    def review(cls, rows: Rows[Self]) -> None:
        """Refuse terms that cannot be meant, and warn of those that probably are not. The strikes are solved."""

    def matching_terms(self, fallen: Fallen) -> dict[str, Any] | None:
        """Its type and own fields, for the trade on the successor index that pays what the `fallen` periods do.

        A field that is not named as a strike, level or payout is carried over as it is.
        """
        own = [name for name in type(self).model_fields if name not in Trade.model_fields or name == "position"]
        terms = {name: getattr(self, name) for name in own if name in self.model_fields_set}
        terms.pop("first_period", None)
        terms |= {name: fallen.lowered(name) for name in self.STRIKES}
        terms |= {name: fallen.lowered(name) for name in self.LEVELS if name in terms}
        terms |= {name: fallen.kept(name) for name in self.PAYOUTS if name in terms}
        return {"type": self.type} | terms


class CapLike(Trade):
    """A trade with a cap's first period and, unless it names others, a cap's methods."""

    METHODS = CAPLET_METHODS
    PER_TRADE = Trade.PER_TRADE | {"first_period"}

    first_period: FirstPeriod | None = None

    @classmethod
    def pay_first_period(cls, trades: Sequence[Self], index: Index) -> Flags:
        """A term rate that starts at spot is known already, and so is left out."""
        usual = index.overnight
        return np.array(
            [
                trade.first_period == "include" if trade.first_period else usual or trade.start != "spot"
                for trade in trades
            ]
        )

    @classmethod
    def review(cls, rows: Rows[Self]) -> None:
        rows.review_first_period("first_period: include")
