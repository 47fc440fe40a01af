"""Captions and floortions: the right to buy a cap or a floor."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from capcli.arrays import Flags, Ints
from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.engines.methods import MARKOV, SIMULATIONS
from capcli.legs.batch import one_at_a_time
from capcli.legs.features import PurchaseRight
from capcli.legs.leg import LegTerms
from capcli.products.cap import optionlet_leg
from capcli.products.matching import Fallen
from capcli.products.rows import Rows
from capcli.products.trade import CapLike
from capcli.schema.fields import Amount, DateOrTenor
from capcli.schema.trades import Strike


def _before_expiry(rows: Rows["Caption"]) -> Flags:
    return rows.periods.reset[rows.ref] < rows.dates.expiry[rows.schedules.owner]


class Caption(CapLike):
    """A caption or a floortion."""

    TYPES = ("caption", "floortion")
    METHODS = (MARKOV, *SIMULATIONS)

    strike: Strike
    expiry: DateOrTenor
    exercise_price: Amount

    @classmethod
    def expiries(cls, trades: Sequence[Self], index: Index, dealt: Ints) -> Ints:
        return np.array([index.expiry(day, trade.expiry) for trade, day in zip(trades, dealt.tolist(), strict=True)])

    @classmethod
    def pay_first_period(cls, trades: Sequence[Self], index: Index) -> Flags:
        return np.array([trade.first_period != "exclude" for trade in trades])

    @classmethod
    def legs(cls, rows: Rows[Self]) -> list[LegTerms]:
        return [replace(optionlet_leg(rows), pays=rows.pays & ~_before_expiry(rows))]

    @classmethod
    def feature(cls, rows: Rows[Self], legs: list[LegTerms]) -> PurchaseRight:
        one_at_a_time(rows.trades)
        return PurchaseRight(rows.dates.expiry, rows.first.exercise_price)

    @classmethod
    def review(cls, rows: Rows[Self]) -> None:
        message = f"periods that fix before its expiry on {iso(rows.dates.expiry[0])} are not part of it."
        rows.warn(rows.owners(_before_expiry(rows)), message)

    def matching_terms(self, fallen: Fallen) -> dict[str, Any]:
        return (super().matching_terms(fallen) or {}) | {"expiry": iso(fallen.expiry)}
