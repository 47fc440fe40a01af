"""Loans: interest on what is outstanding each day, and the principal."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.days import DAY_COUNT
from capcli.dates.indices import Index
from capcli.dates.periods import Conventions, Periods
from capcli.dates.rules import accruals
from capcli.engines.methods import BLACK
from capcli.errors import refuse
from capcli.legs.leg import LegTerms
from capcli.models.payoffs import Linear, Option, Payoff
from capcli.products.barriers import barriers
from capcli.products.matching import Fallen
from capcli.products.rows import Changes, Rows
from capcli.products.trade import Trade
from capcli.schema.dated import Dated
from capcli.schema.fields import FieldError, Spread, one_of
from capcli.schema.trades import Rates, Spreads

_FLOATING = ("spread", "floor_strike", "cap_strike")
Party = Annotated[
    Literal["borrower", "lender"],
    one_of(
        "borrower",
        "lender",
        **dict.fromkeys(("borrow", "borrowed", "borrowing"), "borrower"),
        **dict.fromkeys(("lend", "lent", "lending"), "lender"),
    ),
]


class _Moves(NamedTuple):
    """The changes in what is outstanding, by trade and then by day."""

    owner: Ints
    day: Ints
    change: Floats

    @classmethod
    def of(cls, rows: Rows["Loan"]) -> "_Moves":
        schedules = rows.schedules
        starts, ends = rows.first_and_last_days()
        owner, day = np.append(schedules.owner, np.arange(len(ends))), np.append(schedules.start, ends)
        level = np.append(rows["notional"], np.zeros(len(ends)))
        if dated := {at: own for at, own in enumerate(rows.given("notional")) if isinstance(own, Dated)}:
            given = Changes.of(dated, schedules.rules)
            inside = (given.day > starts[given.owner]) & (given.day < ends[given.owner])
            owner, day, level = (
                np.append(own, part[inside]) for own, part in zip((owner, day, level), given, strict=True)
            )
        keys = owner * DAY_COUNT + day
        last = len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]  # Of two levels on one day, the later holds.
        change = np.diff(level[last], prepend=0.0)
        return cls(owner[last][change != 0], day[last][change != 0], change[change != 0])


def _interest_amounts(rows: Rows["Loan"], moves: _Moves, sign: Floats) -> Floats:
    """Each period's notional × accrual, where a move inside it counts for the days that are left."""
    schedules, amount = rows.schedules, rows.amount.copy()
    keys = schedules.owner * DAY_COUNT + schedules.start
    row = np.searchsorted(keys, moves.owner * DAY_COUNT + moves.day, side="right") - 1
    left = accruals(rows.periods.day_count[rows.ref[row]], moves.day, schedules.end[row])
    np.add.at(amount, row, sign[moves.owner] * moves.change * left * (moves.day > schedules.start[row]))
    return amount


def _principal(rows: Rows["Loan"], moves: _Moves, sign: Floats) -> LegTerms:
    count, payment = len(moves.day), rows.schedules.rules.adjusted(moves.day, moves.owner)
    conventions, ones = rows.periods.conventions.of_fixed_leg(), np.ones(count)
    return LegTerms(
        name="principal",
        periods=Periods(conventions, moves.day, moves.day, payment, ones, np.zeros(count, bool), np.zeros(count, int)),
        trade=moves.owner,
        ref=np.arange(count),
        amount=-sign[moves.owner] * moves.change,
        pays=np.ones(count, bool),
        payoffs=(Linear(-ones),),
        fixed=True,
        principal=True,
    )


def _interest(rows: Rows["Loan"]) -> LegTerms:
    if fixed := barriers(rows, "fixed_rate"):
        return replace(rows.leg("interest", Linear(-fixed["fixed_rate"]), **fixed), fixed=True)
    spread, limits = rows["spread"], barriers(rows, "floor_strike", "cap_strike")
    options: list[Payoff] = [
        Option(strike, -1.0) if name == "floor_strike" else Option(strike, 1.0, -1.0) for name, strike in limits.items()
    ]
    if len(limits) == 2:
        swapped = rows.owners(limits["floor_strike"] > limits["cap_strike"])
        refuse(swapped, "its floor_strike is above its cap_strike. Check that they are not swapped.")
    return rows.leg("interest", *options, Linear(-spread), spread=spread, **limits)


class Loan(Trade):
    """The index within its floor and cap, plus a margin; or a fixed rate."""

    TYPES = ("loan",)
    METHODS = (BLACK,)
    STRIKES = ("cap_strike", "floor_strike", "fixed_rate")
    PER_TRADE = Trade.PER_TRADE | {"spread"}
    NO_DEFAULT = frozenset({"id", "premium", "premium_timing"})
    IS_LOAN = True

    position: Party = "borrower"  # type: ignore[assignment]
    spread: Spreads = 0.0
    floor_strike: Rates | None = None
    cap_strike: Rates | None = None
    fixed_rate: Rates | None = None
    credit_spread: Spread = 0.0

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        for name in _FLOATING if self.fixed_rate is not None else ():
            if getattr(self, name) not in (None, 0.0):
                raise FieldError(f"it has both a fixed rate and a `{name}`. Keep one: a fixed rate is all-in.", name)
        if self.premium is not None:
            raise FieldError("a loan has no `premium`. Remove it.", "premium")
        if self.payment == "start":
            raise FieldError("a loan's interest is paid at each period's end. Remove `payment`.", "payment")
        if any(isinstance(mark, tuple) for mark in (self.marks or {}).values()):
            raise FieldError("a loan's mark is one amount, with its principal. Give that.", "marks")
        return self

    @property
    def hedge_share(self) -> float:
        return float(self.fixed_rate is not None and self.position == "borrower")

    def usual_payment_lag(self, index: Index) -> int:
        return 0

    def conventions(self, index: Index) -> Conventions:
        if self.fixed_rate is None:
            return replace(super().conventions(index), credit_spread=self.credit_spread)
        frequency = self.frequency or self.usual_frequency(index)
        return Conventions(index, frequency, fallback=self.fallback != "none", credit_spread=self.credit_spread)

    @classmethod
    def pay_first_period(cls, trades: Sequence[Self], index: Index) -> Flags:
        return np.ones(len(trades), bool)

    @classmethod
    def legs(cls, rows: Rows[Self]) -> list[LegTerms]:
        moves, sign = _Moves.of(rows), rows.positions()
        refuse(np.setdiff1d(np.arange(len(sign)), moves.owner), "nothing is ever outstanding. Correct its `notional`.")
        return [_interest(replace(rows, amount=_interest_amounts(rows, moves, sign))), _principal(rows, moves, sign)]

    @classmethod
    def notionals_on(cls, rows: Rows[Self], day: int) -> Floats:
        moves, (starts, ends) = _Moves.of(rows), rows.first_and_last_days()
        past = moves.day <= np.clip(day, starts, ends - 1)[moves.owner]
        return np.bincount(moves.owner, moves.change * past, len(starts))

    def matching_terms(self, fallen: Fallen) -> dict[str, Any]:
        """The fallback's spread joins the margin, and lowers the floor and the cap."""
        limits = {name: fallen.lowered(name) for name in _FLOATING[1:] if getattr(self, name) is not None}
        terms = {"type": self.type, "position": self.position, "spread": fallen.raised("spread"), **limits}
        terms |= {"credit_spread": f"{self.credit_spread * 1e4:g}bp"} if self.credit_spread else {}
        return terms | ({"notional": self.notional.by_date()} if isinstance(self.notional, Dated) else {})
