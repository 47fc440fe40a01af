"""European and Bermudan swaptions."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from capcli import limits
from capcli.arrays import Ints
from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.dates.rules import DateRules
from capcli.engines.methods import BLACK_SWAPTION, CO_TERMINAL, MARKOV, SHORT_RATE, SIMULATIONS, Method
from capcli.errors import refuse
from capcli.legs.batch import one_at_a_time
from capcli.legs.exercise import entry_rows
from capcli.legs.features import SwapRight
from capcli.legs.leg import LegTerms
from capcli.legs.swaps import years_between
from capcli.market.market import Market
from capcli.products.dating import TradeDates
from capcli.products.matching import Fallen
from capcli.products.rows import Rows
from capcli.products.swap import Swap
from capcli.schema.fields import DateOrTenor, FieldError, one_of

_AT_PAR_YIELD = ("cash", "par-yield")
BERMUDAN_METHODS = (MARKOV, CO_TERMINAL, *SHORT_RATE, *SIMULATIONS)


def bermudan_method(trade: Swap, market: Market) -> Method:
    """`co-terminal` if there are swaption vols to fit and the market asks for no Markov model; else `markov`."""
    index = market.static.index(trade.index)
    ceased = market.static.cessation(index) if trade.fallback != "none" else None
    indices = [index, market.static.indices[ceased.successor]] if ceased else [index]
    has_vols = any(one.name in market.swaption_vols for one in indices)
    return CO_TERMINAL if has_vols and not market.has_model("markov", *indices) else MARKOV


def check_plain_swap(trade: Swap) -> None:
    """Refuse terms that a swap under an option cannot have."""
    if trade.fixing == "arrears" or trade.payment == "start" or trade.first_period == "exclude":
        raise FieldError("its swap must fix in advance and pay every period at its end. Remove the other terms.")


class Swaption(Swap):
    """The right to enter a swap."""

    TYPES = ("swaption",)
    METHODS = (BLACK_SWAPTION, *SHORT_RATE, MARKOV, *SIMULATIONS)
    PER_TRADE = Swap.PER_TRADE | {"expiry"}
    NO_DEFAULT = frozenset({"id", "start", "dates", "first_period"})

    expiry: DateOrTenor
    exercise: Annotated[Literal["european", "bermudan"], one_of("european", "bermudan")] = "european"
    exercise_dates: tuple[DateOrTenor, ...] | None = None
    settlement: Annotated[
        Literal["physical", "cash", "cash-price", "par-yield"], one_of("physical", "cash", "cash-price", "par-yield")
    ] = "physical"

    @model_validator(mode="after")
    def _is_exercisable(self) -> Self:
        if self.exercise_dates is not None and self.exercise == "european":
            raise FieldError("a European swaption has no `exercise_dates`. Add `exercise: bermudan`.", "exercise_dates")
        if self.exercise_dates is not None and not 0 < len(self.exercise_dates) <= limits.MODEL_PERIODS:
            raise FieldError(f"it needs 1 to {limits.MODEL_PERIODS} `exercise_dates`.", "exercise_dates")
        if self.exercise == "bermudan" and self.settlement in _AT_PAR_YIELD:
            raise FieldError("a Bermudan's `settlement` is physical or cash-price. Write one of those.", "settlement")
        check_plain_swap(self)
        return self

    @property
    def product(self) -> str:
        return "bermudan swaption" if self.exercise == "bermudan" else "swaption"

    @property
    def methods(self) -> tuple[Method, ...]:
        return BERMUDAN_METHODS if self.exercise == "bermudan" else self.METHODS

    @property
    def hedge_share(self) -> float:
        return 0.0

    @property
    def settles_on_exercise(self) -> bool:
        return self.settlement != "physical"

    def default_method(self, market: Market) -> Method:
        return bermudan_method(self, market) if self.exercise == "bermudan" else BLACK_SWAPTION

    @classmethod
    def is_quick(cls, exercise: object) -> bool:
        return str(exercise).lower() != "bermudan"

    @classmethod
    def expiries(cls, trades: Sequence[Self], index: Index, dealt: Ints) -> Ints:
        return np.array([index.expiry(day, trade.expiry) for trade, day in zip(trades, dealt.tolist(), strict=True)])

    @classmethod
    def check_dates(cls, dates: TradeDates, rules: DateRules) -> None:
        start, expiry = dates.start, dates.expiry
        refuse(
            np.flatnonzero(np.maximum(start, rules.adjusted(start, np.arange(len(start)))) < expiry),
            lambda at: f"its swap starts on {iso(start[at])}, before its expiry on {iso(expiry[at])}. Remove `start`.",
        )

    @classmethod
    def feature(cls, rows: Rows[Self], legs: list[LegTerms]) -> SwapRight:
        first, days = rows.first, None
        if first.exercise == "bermudan":
            one_at_a_time(rows.trades)
            if first.exercise_dates:
                typed = (rows.index.expiry(int(rows.dates.dealt[0]), when) for when in first.exercise_dates)
                days = np.unique([rows.in_time(0, day) for day in typed])
            else:
                days = np.union1d(rows.dates.expiry, rows.periods.reset[rows.ref][entry_rows(legs)][1:])
        lengths = years_between(rows.dates.start, rows.schedules.last).tolist()
        years = [trade.tenor.years if trade.tenor else own for trade, own in zip(rows.trades, lengths, strict=True)]
        return SwapRight(rows.dates.expiry, cls.sides(rows), np.array(years), first.settlement in _AT_PAR_YIELD, days)

    def matching_terms(self, fallen: Fallen) -> dict[str, Any]:
        dates: dict[str, Any] = {"exercise_dates": list(map(str, self.exercise_dates))} if self.exercise_dates else {}
        dates |= {"trade_date": str(self.trade_date)} if dates and self.trade_date else {}  # Tenors count from it.
        return super().matching_terms(fallen) | {"expiry": iso(fallen.expiry)} | dates
