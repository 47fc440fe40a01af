"""European and Bermudan swaptions."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from capcli import limits
from capcli.arrays import Ints
from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.engines.methods import BLACK_SWAPTION, MARKOV, SHORT_RATE, SIMULATIONS, Method
from capcli.errors import refuse
from capcli.legs.batch import one_at_a_time
from capcli.legs.exercise import entry_rows
from capcli.legs.features import SwapRight
from capcli.legs.leg import LegTerms
from capcli.products.matching import Fallen
from capcli.products.rows import Rows, TradeDates
from capcli.products.swap import Swap
from capcli.schema.fields import DateOrTenor, FieldError, one_of

BERMUDAN_METHODS = (MARKOV, *SHORT_RATE, *SIMULATIONS)


class Swaption(Swap):
    """The right to enter a swap."""

    TYPES = ("swaption",)
    METHODS = (BLACK_SWAPTION, *SHORT_RATE, MARKOV, *SIMULATIONS)
    PER_TRADE = Swap.PER_TRADE | {"expiry"}
    NO_DEFAULT = frozenset({"id", "start", "first_period"})

    expiry: DateOrTenor
    exercise: Annotated[Literal["european", "bermudan"], one_of("european", "bermudan")] = "european"
    exercise_dates: tuple[DateOrTenor, ...] | None = None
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

    @property
    def methods(self) -> tuple[Method, ...]:
        return BERMUDAN_METHODS if self.exercise == "bermudan" else self.METHODS

    @classmethod
    def is_quick(cls, exercise: object) -> bool:
        return str(exercise).lower() != "bermudan"

    @classmethod
    def expiries(cls, trades: Sequence[Self], index: Index, dealt: int) -> Ints:
        return np.array([index.expiry(dealt, trade.expiry) for trade in trades])

    @classmethod
    def dates(cls, trades: Sequence[Self], index: Index, dealt: int) -> TradeDates:
        dates = super().dates(trades, index, dealt)
        start, expiry = dates.start, dates.expiry
        refuse(
            np.flatnonzero(index.calendar.adjust(start) < expiry),
            lambda at: f"its swap starts on {iso(start[at])}, before its expiry on {iso(expiry[at])}. Remove `start`.",
        )
        return dates

    @classmethod
    def feature(cls, rows: Rows[Self], legs: list[LegTerms]) -> SwapRight:
        first, adjust, days = rows.first, rows.index.calendar.adjust, None
        if first.exercise == "bermudan":
            one_at_a_time(rows.trades)
            if first.exercise_dates:
                days = np.unique([rows.index.expiry(rows.dealt, when) for when in first.exercise_dates])
            else:
                days = np.union1d(rows.dates.expiry, rows.periods.reset[rows.ref][entry_rows(legs)][1:])
        lengths = ((adjust(rows.dates.end) - adjust(rows.dates.start)) / 365.25).tolist()
        years = [trade.tenor.years if trade.tenor else own for trade, own in zip(rows.trades, lengths, strict=True)]
        return SwapRight(rows.dates.expiry, cls.sides(rows), np.array(years), first.settlement == "cash", days)

    def matching_terms(self, fallen: Fallen) -> dict[str, Any]:
        dates = {"exercise_dates": list(map(str, self.exercise_dates))} if self.exercise_dates else {}
        return super().matching_terms(fallen) | {"expiry": iso(fallen.expiry)} | dates
