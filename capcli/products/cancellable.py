"""Swaps that one party may end early, at no cost."""

from datetime import date
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import model_validator

from capcli.dates.days import day_of, iso
from capcli.dates.schedule import SHORTEST_STUB
from capcli.engines.methods import Method
from capcli.errors import CapcliError
from capcli.legs.batch import one_at_a_time
from capcli.legs.exercise import entry_rows
from capcli.legs.features import Cancellation, SwapRight
from capcli.legs.leg import LegTerms
from capcli.legs.swaps import years_between
from capcli.market.market import Market
from capcli.products.matching import Fallen
from capcli.products.rows import Rows
from capcli.products.swap import Swap
from capcli.products.swaption import BERMUDAN_METHODS, bermudan_method, check_plain_swap
from capcli.schema.fields import DateOrTenor, one_of


class CancellableSwap(Swap):
    """A swap, and a Bermudan swaption on its opposite."""

    TYPES = ("cancellable_swap",)
    METHODS = BERMUDAN_METHODS
    NO_DEFAULT = frozenset({"id", "first_period"})

    cancel_by: Annotated[Literal["holder", "counterparty"], one_of("holder", "counterparty")] = "holder"
    cancel_from: DateOrTenor | None = None

    @model_validator(mode="after")
    def _is_a_plain_swap(self) -> Self:
        check_plain_swap(self)
        return self

    def default_method(self, market: Market) -> Method:
        return bermudan_method(self, market)

    @classmethod
    def feature(cls, rows: Rows[Self], legs: list[LegTerms]) -> Cancellation:
        one_at_a_time(rows.trades)
        when, index, entries = rows.first.cancel_from, rows.index, rows.ref[entry_rows(legs)]
        starts = rows.periods.start[entries]
        if when is None:
            first = starts[0] + 1
        elif isinstance(when, date):
            first = rows.schedules.rules.accruing(np.array([day_of(when)]), np.zeros(1, int))[0]
        else:  # The roll day may come a few days before the start's own.
            first = index.roll(rows.dates.start[0], when.months, when.days) - (SHORTEST_STUB - 1)
        if first > starts[-1]:
            raise CapcliError(
                f"it can never be cancelled, as its last fixed period starts on {iso(starts[-1])}. "
                "Correct `cancel_from`, or book it as a swap."
            )
        days, held = rows.periods.reset[entries][starts >= first], 1.0 if rows.first.cancel_by == "holder" else -1.0
        years = years_between(starts[starts >= first][:1], rows.schedules.last)
        return Cancellation(SwapRight(days[:1], -held * cls.sides(rows), years, bermudan_days=np.unique(days)), held)

    def matching_terms(self, fallen: Fallen) -> dict[str, Any]:
        return super().matching_terms(fallen) | ({"cancel_from": str(self.cancel_from)} if self.cancel_from else {})
