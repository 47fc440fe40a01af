"""The one vol, for all of a trade's periods, at which its default method gives a price."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np

from capcli.analytics.book import value
from capcli.engines.methods import Method
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.legs.features import SwapRight
from capcli.market.market import Market
from capcli.market.surfaces import Surface
from capcli.models.black import VolKind
from capcli.notices import collecting
from capcli.products.resolve import Resolved
from capcli.products.trade import Trade
from capcli.results.implied import ImpliedTrade, ImpliedVols

_SUSPECT_VOL = 1.0


def mark_totals(trade: Trade, batch: Batch) -> dict[str, float]:
    """The marks of a batch's one trade, each as a total."""
    periods = len({(int(leg.periods.start[at]), int(leg.periods.end[at])) for leg in batch.live for at in leg.ref})
    totals = {}
    for name, mark in (trade.marks or {}).items():
        if isinstance(mark, tuple) and len(mark) != periods:
            raise CapcliError(
                f'the mark "{name}" lists {len(mark)} prices, but {periods} periods can still pay. '
                "Give one for each, or a total."
            )
        totals[name] = sum(mark) if isinstance(mark, tuple) else mark
    return totals


def _with_flat_vol(batch: Batch, market: Market, kind: VolKind, vol: float) -> Market:
    names = [index.name for index in (batch.index, batch.legs[0].resets.successor) if index]
    flat = Surface(kind, np.array([market.static.today]), np.zeros(1), np.zeros(1), np.array([[vol]]))
    caps = {name: replace(flat, decays=name in market.cap_vols and market.cap_vols[name].decays) for name in names}
    return Market(market.curves, caps, dict.fromkeys(names, flat), market.models)


def _roots(gap: Callable[[float], float], vols: np.ndarray, gaps: np.ndarray) -> list[float]:
    from scipy.optimize import brentq

    crossings = np.flatnonzero((gaps[:-1] * gaps[1:] <= 0) & (gaps[:-1] != gaps[1:]))
    return list(dict.fromkeys(brentq(gap, vols[at], vols[at + 1], xtol=1e-14, rtol=1e-13) for at in crossings))


class _Solver:
    def __init__(self, batch: Batch, market: Market, settings: Settings, method: Method, kind: VolKind) -> None:
        self.batch, self.market, self.settings, self.method, self.kind = batch, market, settings, method, kind
        count, highest = (41, 10.0) if method.quick else (7, 0.8)
        vols = np.concatenate(([0.0], np.geomspace(0.02, highest, count))) * (0.05 if kind.normal else 1)
        prices = [self.price(vol) for vol in vols[:2]]
        with suppress(CapcliError):  # The search ends where the method does: an arrears convexity overflows.
            for vol in vols[2:]:
                prices.append(self.price(vol))
        by_vol = dict(zip(vols.tolist(), prices, strict=False))
        self.vols, self.prices = np.array(sorted((by_vol | self._turns(by_vol)).items())).T

    def _turns(self, by_vol: dict[float, float]) -> dict[float, float]:
        """Where the price peaks or dips between the vols tried, as a barrier's does. Two roots may hide there."""
        from scipy.optimize import minimize_scalar

        vols, rises, found = list(by_vol), np.diff(list(by_vol.values())), {}
        rises[np.abs(rises) < 1e-6 * np.abs(list(by_vol.values())).max()] = 0.0
        for at in np.flatnonzero(rises[:-1] * rises[1:] < 0).tolist():
            side, bounds = np.sign(rises[at]), (vols[at], vols[at + 2])
            turn = minimize_scalar(
                lambda vol, side=side: -side * self.price(vol), bounds=bounds, options={"xatol": 1e-3 * bounds[1]}
            )
            found[turn.x] = -side * turn.fun
        return found

    def price(self, vol: float) -> float:
        with collecting():
            flat = _with_flat_vol(self.batch, self.market, self.kind, vol)
            return float(value(self.batch, flat, self.settings, self.method).pv[0])

    def solve(self, name: str, mark: float) -> float | None:
        roots = _roots(lambda vol: self.price(vol) - mark, self.vols, self.prices - mark)
        label = f'{self.kind.name} vol gives the mark "{name}" of {mark:,.2f}'
        if not roots:
            self.batch.warn(
                0,
                f"no {label}: vols give from {self.prices.min():,.2f} to {self.prices.max():,.2f}. "
                "Check the mark and its sign.",
            )
            return None
        if len(roots) > 1:
            self.batch.warn(
                0, f"more than one {label}: {', '.join(f'{root:.3%}' for root in roots[:4])}. The lowest is shown."
            )
        if not self.kind.normal and roots[0] > _SUSPECT_VOL:
            self.batch.warn(
                0, f'the mark "{name}" needs a {self.kind.name} vol of {roots[0]:.0%}. Check it, and the terms.'
            )
        return roots[0]


def implied_record(resolved: Resolved, market: Market, settings: Settings, method: Method) -> ImpliedTrade:
    """The flat vols of each mark of a batch's one trade."""
    trade, batch = resolved.rows.first, resolved.batch
    marks = mark_totals(trade, batch)
    found: dict[str, ImpliedVols] = {
        name: {"price": mark, "black_vol": None, "normal_vol": None} for name, mark in marks.items()
    }
    is_european = isinstance(batch.feature, SwapRight) and not batch.is_bermudan
    quoted = (market.swaption_vols if is_european else market.cap_vols).get(batch.index.name)
    kinds: dict[Literal["normal_vol", "black_vol", "shifted_vol"], VolKind]
    kinds = {"normal_vol": VolKind(normal=True), "black_vol": VolKind()}
    if quoted and quoted.kind.shift:
        kinds["shifted_vol"] = quoted.kind
    record: ImpliedTrade = {
        "id": trade.id,
        "type": trade.type,
        "currency": batch.index.currency,
        "method": method.name,
        "marks": found,
    }
    if not marks:
        return record
    value(batch, _with_flat_vol(batch, market, VolKind(normal=True), 0.0), settings, method)  # For its warnings.
    for key, kind in kinds.items():
        try:
            solver = _Solver(batch, market, settings, method, kind)
        except CapcliError:
            batch.warn(0, f"it has no {kind.name} vol, as a forward is too low for one.")
            continue
        if np.ptp(solver.prices) == 0:
            batch.warn(0, "its price does not depend on a vol, so its marks imply none.")
            break
        for name, mark in marks.items():
            # A sold option's price is often quoted without its sign.
            unsigned = trade.position == "short" and mark > 0 and solver.prices.max() <= 0
            found[name][key] = solver.solve(name, -mark if unsigned else mark)
    return record
