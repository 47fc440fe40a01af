"""Flexi caps and floors: only so many of the periods pay."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from capcli.dates.days import day_of
from capcli.engines.methods import MARKOV, SIMULATIONS, Method
from capcli.legs.batch import one_at_a_time
from capcli.legs.features import LimitedRights
from capcli.legs.leg import LegTerms
from capcli.products.cap import optionlet_leg
from capcli.products.matching import Fallen
from capcli.products.rows import Rows
from capcli.products.trade import CapLike
from capcli.schema.fields import Date, FieldError, one_of, whole
from capcli.schema.trades import Strike

Rights = Annotated[int, whole(0, 1_000_000)]


class Flexi(CapLike):
    """The rights go to the first periods in the money, or to those that the holder chooses."""

    TYPES = ("flexi_cap", "flexi_floor")
    METHODS = (*SIMULATIONS, MARKOV)

    strike: Strike
    rights: Rights
    exercise: Annotated[Literal["auto", "chooser"], one_of("auto", "chooser", automatic="auto")] = "auto"
    rights_used: Rights | None = None
    exercised: tuple[Date, ...] | None = None

    @model_validator(mode="after")
    def _has_rights_left(self) -> Self:
        if (self.rights_used or 0) > self.rights:
            raise FieldError(f"it has used {self.rights_used} of {self.rights} rights. Correct one.", "rights_used")
        if self.exercised is not None and self.exercise != "chooser":
            raise FieldError("`exercised` is for a chooser. Add `exercise: chooser`, or remove it.", "exercised")
        if len(self.exercised or ()) > self.rights:
            raise FieldError(f"`exercised` has more dates than its {self.rights} rights. Correct one.", "exercised")
        return self

    @property
    def product(self) -> str:
        return f"chooser {self.type}" if self.exercise == "chooser" else self.type

    @property
    def methods(self) -> tuple[Method, ...]:
        return (MARKOV, *SIMULATIONS) if self.exercise == "chooser" else self.METHODS

    @classmethod
    def legs(cls, rows: Rows[Self]) -> list[LegTerms]:
        return [optionlet_leg(rows)]

    @classmethod
    def feature(cls, rows: Rows[Self], legs: list[LegTerms]) -> LimitedRights:
        one_at_a_time(rows.trades)
        first = rows.first
        days = None if first.exercised is None else np.array(list(map(day_of, first.exercised)), int)
        return LimitedRights(first.rights, first.rights_used, first.exercise == "chooser", days)

    def matching_terms(self, fallen: Fallen) -> dict[str, Any]:
        dates = {} if self.exercised is None else {"exercised": list(map(str, self.exercised))}
        return (super().matching_terms(fallen) or {}) | dates
