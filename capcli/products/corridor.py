"""Corridors: a cap that stops rising at an upper strike."""

from typing import Self

from capcli.errors import refuse
from capcli.legs.leg import LegTerms
from capcli.models.payoffs import Option
from capcli.products.rows import Rows
from capcli.products.trade import CapLike
from capcli.schema.trades import Rates, Strike


class Corridor(CapLike):
    """A long cap at `strike`, and a short one at `upper_strike`."""

    TYPES = ("corridor",)
    LEVELS = ("upper_strike",)

    strike: Strike
    upper_strike: Rates

    @property
    def hedge_share(self) -> float:
        return float(self.position == "long")

    @classmethod
    def legs(cls, rows: Rows[Self]) -> list[LegTerms]:
        low, high = rows["strike"], rows["upper_strike"]
        return [rows.leg("cap", Option(low, 1.0), Option(high, 1.0, weight=-1.0), strike=low, upper_strike=high)]

    @classmethod
    def review(cls, rows: Rows[Self]) -> None:
        swapped = rows.owners(rows["upper_strike"] < rows["strike"])
        refuse(swapped, "its upper_strike is below its strike. Swap them; for a sold corridor, add `position: short`.")
        super().review(rows)
