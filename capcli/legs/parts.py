"""One trade as the simpler ones that are inside it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from capcli.arrays import Ints
from capcli.legs.batch import Batch
from capcli.legs.choices import past_choices
from capcli.legs.exercise import exercise_schedule, from_next_exercise
from capcli.legs.features import Cancellation, LimitedRights, SwapRight
from capcli.legs.leg import Leg
from capcli.legs.swaps import years_between


class Parts(NamedTuple):
    """A trade is worth the sum of these."""

    settled: Batch
    """Periods that stand alone."""
    option: Batch | None
    """What is still to be chosen, if anything is."""


def parts_of(batch: Batch, today: int) -> Parts | None:
    """Of a cancellable swap, or of a chooser that says what it has exercised. None for any other trade."""
    feature = batch.feature
    if isinstance(feature, Cancellation):
        legs = from_next_exercise(feature.right, [replace(leg, amount=-leg.amount) for leg in batch.legs], today)
        option = Batch(batch.ids, batch.position * feature.held, legs, feature.right)
        return Parts(replace(batch, feature=None), option if option.live[0].amount.any() else None)
    if isinstance(feature, LimitedRights) and feature.exercised is not None:
        leg = batch.legs[0]
        taken, decided = past_choices(feature, leg, today)
        rights = LimitedRights(feature.count - int(taken.sum()), used=0, chooser=True)
        option = replace(batch, legs=[replace(leg, pays=leg.pays & ~decided)], feature=rights)
        settled = replace(batch, legs=[replace(leg, pays=taken)], feature=None)
        return Parts(settled, option if rights.count and len(option.live[0]) else None)
    return None


def europeans_into(batch: Batch, legs: list[Leg], days: Ints, starts: Ints, side: float) -> Batch:
    """Long European swaptions, one for each of the `days`, into the periods of one trade's `legs` from `starts` on."""
    repeated = []
    for leg in legs:
        trade, rows = np.nonzero(leg.periods.start[leg.ref] >= starts[:, None])
        repeated.append(replace(leg.take(rows), trade=trade))
    ones, years = np.ones(len(days)), years_between(starts, legs[0].periods.end[legs[0].ref[-1]])
    return Batch(batch.ids * len(days), ones, repeated, SwapRight(days, side * ones, years))


def bermudan_dates(batch: Batch, today: int) -> tuple[Ints, Ints]:
    """A Bermudan's exercise dates to come and their swaps' starts, as far as those swaps have a notional."""
    days, starts = exercise_schedule(batch.swap_right, batch.legs, today)
    last = min(leg.periods.start[leg.ref][leg.amount != 0].max(initial=0) for leg in batch.live)
    return days[starts <= last], starts[starts <= last]
