"""When one swaption may still be exercised, and into which periods."""

from dataclasses import replace

import numpy as np

from capcli.arrays import Ints
from capcli.dates.days import iso
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.schema.trades import Swaption


def exercise_schedule(batch: Batch, today: int) -> tuple[Ints, Ints]:
    """The exercise dates from today on, and the start of the swap that each one enters.

    That is the first date from then on which starts a period of both legs. Of two dates that enter the same swap, the
    earlier adds nothing, and is left out.
    """
    trade, floating, fixed = batch.trades[0], batch.legs[0], batch.legs[-1]
    starts = floating.resets.periods.start[floating.ref]
    shared = np.isin(starts, fixed.resets.periods.start[fixed.ref])
    starts, days = starts[shared], batch.expiry
    if isinstance(trade, Swaption) and trade.exercise_dates:
        days = np.unique([batch.index.expiry(today, when) for when in trade.exercise_dates])
    elif trade.product == "bermudan swaption":
        days = np.union1d(days, floating.resets.reset[floating.ref][shared][1:])
    days = days[days >= today]
    if len(late := days[days > starts[-1]]):
        raise CapcliError(
            f"its exercise date {iso(late[0])} is after the last period's start on {iso(starts[-1])}. Remove it."
        )
    entered = starts[np.searchsorted(starts, days)]
    last_for_its_swap = np.diff(entered, append=-1) != 0
    return days[last_for_its_swap], entered[last_for_its_swap]


def from_next_exercise(batch: Batch, today: int) -> Batch:
    """A Bermudan that has not been exercised can no longer get the periods before its next exercise date."""
    first = exercise_schedule(batch, today)[1].min(initial=np.iinfo(np.int32).max)
    return replace(batch, legs=[replace(leg, pays=leg.resets.periods.start[leg.ref] >= first) for leg in batch.legs])
