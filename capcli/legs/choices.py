"""What a chooser has decided so far."""

import numpy as np

from capcli.arrays import Flags
from capcli.dates.days import iso
from capcli.errors import CapcliError
from capcli.legs.features import LimitedRights
from capcli.legs.leg import Leg


def _row_of(day: int, leg: Leg, today: int) -> int:
    """A period is known by its fixing date as reports show it, or else by its start."""
    resets, ref = leg.resets, leg.ref
    shown = np.where(resets.fallen, resets.reset, resets.fixing)[ref]
    for days in (shown, resets.reset[ref], leg.periods.start[ref]):
        for row in np.flatnonzero(leg.pays & (days == resets.index.calendar.adjust(day))).tolist():
            if resets.reset[ref[row]] > today:
                raise CapcliError(
                    f"it has `exercised` {iso(day)}, which is after the valuation date. Remove that date."
                )
            return row
    closest = min(shown[leg.pays].tolist(), key=lambda fixing: abs(fixing - day), default=day)
    raise CapcliError(f"none of its paying periods fixes on {iso(day)}, in `exercised`. The nearest is {iso(closest)}.")


def is_past(leg: Leg, today: int) -> Flags:
    """The rows whose choice was due before today."""
    return (leg.resets.paid | (leg.resets.last_day < today))[leg.ref]


def past_choices(rights: LimitedRights, leg: Leg, today: int) -> tuple[Flags, Flags]:
    """For a chooser with `exercised`: the rows on which it has used a right, and all those that it has decided."""
    taken, days = np.zeros(len(leg), bool), [] if rights.exercised is None else rights.exercised.tolist()
    for day in days:
        if taken[row := _row_of(day, leg, today)]:
            raise CapcliError(f"`exercised` names the period of {iso(day)} twice. Keep one.")
        taken[row] = True
    if rights.used not in (None, int(taken.sum()), int((taken & leg.resets.paid[leg.ref]).sum())):
        raise CapcliError(
            f"`rights_used` is {rights.used}, but `exercised` has {len(days)} dates. Remove `rights_used`."
        )
    return taken, taken | is_past(leg, today)
