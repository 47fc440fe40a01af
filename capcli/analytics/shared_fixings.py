"""Warnings about the fixings of two markets that are read together."""

from collections.abc import Callable

import numpy as np

from capcli.arrays import Floats
from capcli.dates.days import iso
from capcli.legs.batch import Batch
from capcli.market.market import Market
from capcli.market.rolling import disagreements, restated
from capcli.market.static import NO_FIXINGS, StaticData
from capcli.notices import warn


def review_held_rate(batch: Batch, old: StaticData, given: StaticData) -> None:
    """A rate such as prime is listed by its changes. If the later market, as `given`, does not reach back to the
    earlier one's date, nothing shows that there was none in between.
    """
    name = batch.index.name
    own, last = given.fixings.get(name, NO_FIXINGS), old.fixings.get(name, NO_FIXINGS)
    until = int(own.days.min(initial=given.today))
    if batch.index.administered and len(last.days) and until > old.today + 1 and not batch.legs[0].fixed:
        warn(
            f"{given.file} has no {name} rate from {iso(old.today)} to {iso(until)}, so it is taken to stay at "
            f"{last.rates[-1]:.2%}. List its rate on {iso(old.today)}, and each change since, under `fixings`."
        )


def review_disagreement(batch: Batch, old: Market, new: StaticData, change: Callable[[Market], Floats]) -> None:
    """Warn of the trades whose opening value would `change` on the later market's fixings."""
    resets, found = batch.live[0].resets, disagreements(old.static, new)
    if not (names := [index.name for index in (resets.index, resets.successor) if index and index.name in found]):
        return
    theirs, gaps = found[names[0]], change(restated(old, new))
    own, others = old.static.fixings[names[0]].on(theirs.days)[-1], len(theirs.days) - 1
    for at in np.flatnonzero(np.abs(gaps) > 0.005).tolist():
        batch.warn(
            at,
            f"the {names[0]} fixing of {iso(theirs.days[-1])} is {own:.4%} in {old.static.file} and "
            f"{theirs.rates[-1]:.4%} in {new.file}{f', and {others:,} more differ' if others else ''}. That puts "
            f"about {gaps[at]:,.2f} under `rates`. Correct the wrong one.",
        )
