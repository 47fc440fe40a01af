"""When one swaption may be exercised, and into which periods."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from capcli.arrays import Flags, Ints
from capcli.dates.days import iso
from capcli.errors import CapcliError
from capcli.legs.features import SwapRight
from capcli.legs.leg import Leg, LegTerms


def entry_rows(legs: Sequence[LegTerms]) -> Flags:
    """The floating rows from which a swap can be entered: those that start with a period of the fixed leg."""
    floating, fixed = legs[0], legs[-1]
    return np.isin(floating.periods.start[floating.ref], fixed.periods.start[fixed.ref])


def exercise_schedule(right: SwapRight, legs: Sequence[LegTerms], today: int) -> tuple[Ints, Ints]:
    """The exercise dates from today on, and the start of the swap that each one enters.

    That is the first date from then on which starts a period of both legs. Of two dates that enter the same swap, the
    earlier adds nothing, and is left out.
    """
    starts = legs[0].periods.start[legs[0].ref][entry_rows(legs)]
    days = right.expiry if right.bermudan_days is None else right.bermudan_days
    days = days[days >= today]
    if len(late := days[days > starts[-1]]):
        raise CapcliError(
            f"its exercise date {iso(late[0])} is after the last period's start on {iso(starts[-1])}. Remove it."
        )
    entered = starts[np.searchsorted(starts, days)]
    last_for_its_swap = np.diff(entered, append=-1) != 0
    return days[last_for_its_swap], entered[last_for_its_swap]


def from_next_exercise(right: SwapRight, legs: Sequence[Leg], today: int) -> list[Leg]:
    """A Bermudan's legs, of which only the periods that it can still enter pay."""
    first = exercise_schedule(right, legs, today)[1].min(initial=np.iinfo(np.int32).max)
    return [replace(leg, pays=leg.periods.start[leg.ref] >= first) for leg in legs]
