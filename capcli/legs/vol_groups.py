"""Which vol each row reads: its index's, the successor's after a fallback, or none once its rate is certain."""

from dataclasses import dataclass

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.errors import refuse
from capcli.legs.leg import Leg
from capcli.market.caplet_vols import CapletVols
from capcli.market.market import Market
from capcli.market.projection import GRACE_DAYS
from capcli.market.vols import describe_end
from capcli.models.axis import at_fault
from capcli.models.timing import Timing
from capcli.notices import warn


@dataclass(frozen=True)
class VolGroup:
    """The rows of a leg that follow one index's vols. Their rates and strikes are less the fallback `spread`."""

    index: Index | None
    periods: Flags
    rows: Ints | slice
    spread: float
    fallen: bool


def vol_groups(leg: Leg, today: int) -> list[VolGroup]:
    """The certain rows, those on the leg's index, and those on its successor by their spread."""
    resets = leg.resets
    uncertain = ~resets.certain(today)
    parts = [(None, ~uncertain, 0.0), (resets.index, uncertain & ~resets.fallen, 0.0)]
    for spread in sorted(set(resets.spread[resets.fallen].tolist())):
        parts.append((resets.successor, uncertain & resets.fallen & (resets.spread == spread), spread))
    found = []
    for index, periods, spread in parts:
        if (periods := periods & leg.used).any():
            rows = slice(None) if (periods == leg.used).all() else np.flatnonzero(periods[leg.ref])
            found.append(VolGroup(index, periods, rows, spread, index is not None and index is resets.successor))
    return found


def timing_of(leg: Leg, *, compounded: bool) -> tuple[Timing, Floats]:
    """When the rows are paid, with each period's accrual for that. A compounded rate is known when it is paid."""
    conventions = leg.periods.conventions
    if conventions.paid_at_start and not conventions.undiscounted:
        return Timing.DISCOUNTED, leg.periods.accrual
    early = (conventions.in_arrears or conventions.paid_at_start) and not compounded
    return Timing.EARLY if early else Timing.NATURAL, leg.resets.span.accrual


def vols_for(leg: Leg, group: VolGroup, index: Index, market: Market, rates: Floats) -> CapletVols:
    """The vols that these rows read. Trades that it cannot price are refused."""
    resets = leg.resets
    with leg.blaming_trades():
        if index.name not in market.cap_vols:
            after = f"its later periods fall back to {index.name}, and " if group.fallen else ""
            refuse(np.flatnonzero(group.periods), after + market.lack_of_vols(index))
        surface = market.cap_vols[index.name]
        if not surface.kind.normal:
            refuse(
                at_fault(group.periods & (rates - group.spread + surface.kind.shift <= 0)),
                lambda at: (
                    f"its forward for {iso(resets.fixing[at])} is {rates[at] - group.spread:.4%}, which Black's "
                    f"formula cannot price. Give the {index.name} vols a larger `shift`, or use `type: normal`."
                ),
            )
    if resets.last_day[group.periods].max() > surface.last_day + GRACE_DAYS:
        warn(describe_end(f"{index.name} cap vols", surface))
    return CapletVols(market, surface, resets)
