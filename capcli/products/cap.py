"""Caps, floors and collars, with or without barriers."""

from dataclasses import replace
from typing import Self

from pydantic import model_validator

from capcli.legs.leg import LegTerms
from capcli.models.payoffs import Option
from capcli.products.barriers import barrier_payoffs, barriers, review_knock_out
from capcli.products.rows import Rows
from capcli.products.trade import CapLike
from capcli.schema.fields import FieldError
from capcli.schema.trades import ZERO_COST, CollarStrike, Rates, Strike


def optionlet_leg(rows: Rows[CapLike]) -> LegTerms:
    """Plain caplets or floorlets at each trade's `strike`, for a product with a right over them."""
    strike = rows["strike"]
    return rows.leg(rows.first.side_name, Option(strike, rows.first.sign), strike=strike)


class CapFloor(CapLike):
    """A cap or a floor."""

    TYPES = ("cap", "floor")
    LEVELS = ("knock_in", "knock_out")

    strike: Strike
    knock_in: Rates | None = None
    knock_out: Rates | None = None

    @property
    def hedge_share(self) -> float:
        return float(self.sign > 0 and self.position == "long")

    @classmethod
    def legs(cls, rows: Rows[Self]) -> list[LegTerms]:
        strike, given, first = rows["strike"], barriers(rows, *cls.LEVELS), rows.first
        return [rows.leg(first.side_name, *barrier_payoffs(first.sign, strike, **given), strike=strike, **given)]

    @classmethod
    def review(cls, rows: Rows[Self]) -> None:
        super().review(rows)
        review_knock_out(rows, rows.first.sign, "strike", "knock_in")


class Collar(CapLike):
    """A long cap and a short floor. A `knock_out` is the cap's, and a `knock_in` the floor's."""

    TYPES = ("collar",)
    STRIKES = ("cap_strike", "floor_strike")
    LEVELS = ("knock_in", "knock_out")

    cap_strike: CollarStrike
    floor_strike: CollarStrike
    knock_in: Rates | None = None
    knock_out: Rates | None = None

    @model_validator(mode="after")
    def _solves_one_strike(self) -> Self:
        if self.cap_strike == self.floor_strike == ZERO_COST:
            raise FieldError("both strikes are zero-cost. Give one of them as a rate.", "floor_strike")
        return self

    @property
    def hedge_share(self) -> float:
        return float(self.position == "long")

    @classmethod
    def legs(cls, rows: Rows[Self]) -> list[LegTerms]:
        high, low = rows["cap_strike"], rows["floor_strike"]
        knock_out, knock_in = barriers(rows, "knock_out"), barriers(rows, "knock_in")
        cap = rows.leg("cap", *barrier_payoffs(1.0, high, **knock_out), cap_strike=high, **knock_out)
        floor = rows.leg("floor", *barrier_payoffs(-1.0, low, **knock_in), floor_strike=low, **knock_in)
        return [cap, replace(floor, amount=-floor.amount)]

    @classmethod
    def review(cls, rows: Rows[Self]) -> None:
        super().review(rows)
        review_knock_out(rows, 1.0, "cap_strike")
        typed = replace(rows, solved={})
        swapped = rows.owners(typed["floor_strike"] > typed["cap_strike"])
        rows.warn(swapped, "its floor_strike is above its cap_strike. Check that they are not swapped.")
