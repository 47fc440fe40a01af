"""Ratchet, sticky and resettable caps and floors: each strike follows from the period before."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from capcli.arrays import Flags
from capcli.dates.indices import Index
from capcli.dates.periods import Conventions
from capcli.engines.methods import BYUN, PANG, QUADRATURE, SIMULATIONS
from capcli.legs.batch import one_at_a_time
from capcli.legs.features import StrikeReset
from capcli.legs.leg import LegTerms
from capcli.models.payoffs import Option
from capcli.notices import warn
from capcli.products.matching import Fallen
from capcli.products.rows import Rows
from capcli.products.trade import Trade
from capcli.schema.fields import FieldError, Rate
from capcli.schema.trades import Spreads


class Ratchet(Trade):
    """Each strike is the fixing before it, plus a spread."""

    TYPES = ("ratchet_cap", "ratchet_floor")
    METHODS = (QUADRATURE, *BYUN, *SIMULATIONS)
    STRIKES = ()

    spread: Spreads = 0.0
    first_strike: Rate | None = None

    @classmethod
    def pay_first_period(cls, trades: Sequence[Self], index: Index) -> Flags:
        return np.array([trade.first_strike is not None for trade in trades])

    @classmethod
    def legs(cls, rows: Rows[Self]) -> list[LegTerms]:
        return [rows.leg(rows.first.side_name, Option(np.full(len(rows.ref), np.nan), rows.first.sign))]

    @classmethod
    def feature(cls, rows: Rows[Self], legs: list[LegTerms]) -> StrikeReset:
        one_at_a_time(rows.trades)
        return StrikeReset(rows["spread"], rows.first.first_strike, sticky=False)

    @classmethod
    def review(cls, rows: Rows[Self]) -> None:
        rows.review_first_period("first_strike")

    def matching_terms(self, fallen: Fallen) -> dict[str, Any] | None:
        first = {} if self.first_strike is None else {"first_strike": fallen.lowered("first_strike")}
        return (super().matching_terms(fallen) or {}) | {"spread": fallen.kept("spread")} | first


class Sticky(Ratchet):
    """Each strike is the capped or floored rate before it, plus a spread."""

    TYPES = ("sticky_cap", "sticky_floor")
    METHODS = SIMULATIONS

    @classmethod
    def feature(cls, rows: Rows[Self], legs: list[LegTerms]) -> StrikeReset:
        return replace(super().feature(rows, legs), sticky=True)


class Resettable(Ratchet):
    """A ratchet that is paid at each period's start, and not discounted for that."""

    TYPES = ("resettable_cap", "resettable_floor")
    METHODS = (QUADRATURE, *PANG, *SIMULATIONS)

    @model_validator(mode="after")
    def _has_its_terms(self) -> Self:
        if self.payment == "end" or self.fixing == "arrears":
            raise FieldError("a resettable fixes and pays at the start of each period. Use a ratchet for other terms.")
        return self

    def pays_at_start(self, index: Index) -> bool:
        if index.overnight and not super().pays_at_start(index):
            warn(
                f"a resettable on {index.name} pays at each period's end, when its rate is known, and so is a ratchet."
            )
        return not index.overnight

    def conventions(self, index: Index) -> Conventions:
        return replace(super().conventions(index), undiscounted=True)

    def matching_terms(self, fallen: Fallen) -> None:
        """No trade on a compounded rate pays at a period's start."""
