"""Caps, floors and collars."""

from dataclasses import replace
from typing import Self

from pydantic import model_validator

from capcli.legs.leg import LegTerms
from capcli.models.payoffs import Option
from capcli.products.rows import Rows
from capcli.products.trade import CapLike
from capcli.schema.fields import FieldError
from capcli.schema.trades import ZERO_COST, CollarStrike, Strike


def optionlet_leg(rows: Rows[CapLike]) -> LegTerms:
    """Plain caplets or floorlets, at each trade's `strike`."""
    strike = rows["strike"]
    return rows.leg(rows.first.side_name, Option(strike, rows.first.sign), strike=strike)


class CapFloor(CapLike):
    """A cap or a floor."""

    TYPES = ("cap", "floor")

    strike: Strike

    @classmethod
    def legs(cls, rows: Rows[Self]) -> list[LegTerms]:
        return [optionlet_leg(rows)]


class Collar(CapLike):
    """A long cap and a short floor."""

    TYPES = ("collar",)
    STRIKES = ("cap_strike", "floor_strike")

    cap_strike: CollarStrike
    floor_strike: CollarStrike

    @model_validator(mode="after")
    def _solves_one_strike(self) -> Self:
        if self.cap_strike == self.floor_strike == ZERO_COST:
            raise FieldError("both strikes are zero-cost. Give one of them as a rate.", "floor_strike")
        return self

    @classmethod
    def legs(cls, rows: Rows[Self]) -> list[LegTerms]:
        high, low = rows["cap_strike"], rows["floor_strike"]
        floor = rows.leg("floor", Option(low, -1.0), floor_strike=low)
        return [rows.leg("cap", Option(high, 1.0), cap_strike=high), replace(floor, amount=-floor.amount)]

    @classmethod
    def review(cls, rows: Rows[Self]) -> None:
        super().review(rows)
        typed = replace(rows, solved={})
        swapped = rows.owners(typed["floor_strike"] > typed["cap_strike"])
        rows.warn(swapped, "its floor_strike is above its cap_strike. Check that they are not swapped.")
