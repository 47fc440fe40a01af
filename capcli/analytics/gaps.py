"""What a mark's gap to the PV amounts to: a running rate, or a move of the vols."""

from collections.abc import Callable
from functools import cache
from typing import Literal

import numpy as np

from capcli.analytics.book import value
from capcli.analytics.greeks import settings_for_bumps
from capcli.engines.methods import Method
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.market.builder import BASIS_POINT
from capcli.market.market import Market
from capcli.market.projection import Move
from capcli.notices import collecting
from capcli.results.compare import Gap

_QUOTED_AS_A_RATE = frozenset(("swap", "fra", "cancellable_swap", "loan"))
_FURTHEST = {"black": 50.0, "normal": 400.0}
"""In vol points, and in basis points."""


def _annuity(batch: Batch, market: Market) -> float:
    """The PV of a rate of 1 over the periods that are still to be paid: on the fixed leg, if there is one."""
    leg = next((leg for leg in batch.live if leg.name == "fixed"), batch.live[0])
    return float(np.abs(leg.amount) @ leg.discounts(market)) if len(leg) else 0.0


def _root(change: Callable[[float], float], gap: float, step: float, furthest: float) -> float | None:
    """The move whose change is the gap. It is sought on the side that the vega points to, as far as the PV follows."""
    from scipy.optimize import brentq

    if not (slope := change(step) / step):
        return None
    near, far = 0.0, float(np.clip(1.25 * gap / slope, -furthest, furthest))
    while (share := change(far) / gap) < 1:
        if abs(far) == furthest or share <= change(near) / gap:
            return None
        near, far = far, float(np.clip(2 * far, -furthest, furthest))
    return float(brentq(lambda size: change(size) - gap, near, far, xtol=1e-4, rtol=1e-4))


def _vol_move(
    batch: Batch, market: Market, settings: Settings, method: Method, base: Valuation, gap: float
) -> tuple[float, Literal["black", "normal"]] | None:
    """In the unit of the trade's vega: normal, if it reads any normal vol."""
    settings, units = settings_for_bumps(settings, base), set[str]()

    @cache
    def change(size: float, normal: bool = False) -> float:
        if not size:
            return 0.0
        moved = market.moved(Move(normal_vols=size) if normal else Move(vol_points=size))
        with collecting():
            pv = value(batch, moved, settings, method).pv
        units.update(moved.moved_units)
        return float(pv[0] - base.pv[0])

    try:
        if not change(method.vol_bump, False):
            return None
        kind: Literal["black", "normal"] = "normal" if "bp" in units else "black"
        mixed = len(units) > 1
        size = _root(lambda size: change(size, mixed), gap, method.vol_bump, _FURTHEST[kind]) if gap else 0.0
    except CapcliError:  # A model cannot be fitted to vols that far off.
        return None
    return None if size is None else (size * (BASIS_POINT if kind == "normal" else 0.01), kind)


def gap_of(
    mark: float, kind: str, batch: Batch, market: Market, settings: Settings, method: Method, base: Valuation
) -> Gap:
    """For a batch's one trade, of the type `kind`. A strip of options whose mark no vol gives has a rate instead."""
    gap = mark - float(base.pv[0])
    found: Gap = {"gap": gap, "rate": None, "vol": None, "vol_type": None}
    if base.void:
        return found
    if kind not in _QUOTED_AS_A_RATE and (move := _vol_move(batch, market, settings, method, base, gap)):
        found["vol"], found["vol_type"] = move
    elif (kind in _QUOTED_AS_A_RATE or not batch.feature) and (annuity := _annuity(batch, market)):
        found["rate"] = gap / annuity
    return found
