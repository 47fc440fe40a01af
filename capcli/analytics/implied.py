"""The one vol, for all of a trade's periods, at which its method gives a price."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from capcli.analytics.book import value_of_legs
from capcli.arrays import Floats
from capcli.dates.days import iso
from capcli.engines.methods import BLACK_SWAPTION, CO_TERMINAL, MARKOV, Method
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.market.cubes import Cube
from capcli.market.market import Market
from capcli.market.surfaces import Surface
from capcli.models.black import VolKind
from capcli.notices import collecting
from capcli.products.resolve import Resolved
from capcli.products.trade import Trade
from capcli.results.implied import ImpliedMark, ImpliedPeriod, ImpliedTrade, ImpliedVols
from capcli.schema.models import SWAPTIONS, ModelsSpec

_SUSPECT_VOL = 1.0
_WHOLE = -1
"""The trade's own place among its periods' prices."""
VolKey = Literal["normal_vol", "black_vol", "shifted_vol"]


def _periods(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """The distinct payment, end and start of the periods that can still pay, in order; and each row's among them."""
    dates = [np.column_stack((leg.periods.payment, leg.periods.end, leg.periods.start))[leg.ref] for leg in batch.live]
    distinct, places = np.unique(np.vstack(dates), axis=0, return_inverse=True)
    return distinct, places.ravel()


def mark_totals(trade: Trade, batch: Batch, premium_pv: float) -> dict[str, float]:
    """The marks of a batch's one trade, each as a PV. One that lists the periods' prices gains the premiums'."""
    totals = {}
    for name, mark in (trade.marks or {}).items():
        if isinstance(mark, tuple) and len(mark) != (periods := len(_periods(batch)[0])):
            raise CapcliError(
                f'the mark "{name}" lists {len(mark)} prices, but {periods} periods can still pay. '
                "Give one for each, or a total."
            )
        totals[name] = sum(mark) + premium_pv if isinstance(mark, tuple) else mark
    return totals


def _names(batch: Batch) -> list[str]:
    return [index.name for index in (batch.index, batch.legs[0].resets.successor) if index]


def _with_flat_vol(batch: Batch, market: Market, method: Method, kind: VolKind, vol: float) -> Market:
    """The vol is a constant quote, read as the market's own quotes are."""
    today, names, caps = market.static.today, _names(batch), {}
    quoted = [name for name in names if name in market.swaption_vols]
    cubes = dict.fromkeys(quoted or names, Cube.flat(kind, today, vol))
    if method in (BLACK_SWAPTION, CO_TERMINAL):
        return Market(market.curves, market.cap_vols, cubes, market.models)
    for name in names:
        flat = Surface(kind, np.array([today]), np.zeros(1), np.zeros(1), np.array([[vol]]))
        decays = name in market.cap_vols and market.cap_vols[name].decays
        caps[name] = replace(flat, overnight=market.static.indices[name].overnight, decays=decays)
    return Market(market.curves, caps, cubes, market.models)


def _with_reversion_held(batch: Batch, market: Market, settings: Settings, method: Method) -> Market:
    """A fitted mean reversion becomes a given one. It belongs to the market's own vols, and a flat vol has another."""
    key, indices = "markov" if method is MARKOV else "hull_white", (batch.index, batch.legs[0].resets.successor)
    if method not in (CO_TERMINAL, MARKOV) or not market.has_model(key, *indices):
        return market
    if (spec := market.model(key, *indices)).mean_reversion not in (None, SWAPTIONS):
        return market
    with collecting():
        details = value_of_legs(batch, market, replace(settings, review=False), method).details
    if not (details and "model" in details[0]):  # No right is left.
        return market
    held = spec.model_copy(update={"mean_reversion": details[0]["model"]["mean_reversion"]})
    models = market.models.get(batch.index.name, ModelsSpec()).model_copy(update={key: held})
    return Market(market.curves, market.cap_vols, market.swaption_vols, market.models | {batch.index.name: models})


class _Found(NamedTuple):
    vol: float | None
    note: str | None = None


class _Solver:
    """For one kind of vol. Prices come as an array: the periods', if the method splits them, and then the whole."""

    def __init__(self, batch: Batch, market: Market, settings: Settings, method: Method, kind: VolKind) -> None:
        self.batch, self.kind, places = batch, kind, _periods(batch)[1]
        notional = max(float(np.abs(leg.amount / leg.periods.accrual[leg.ref]).max(initial=0.0)) for leg in batch.live)
        self.may_lack_sign = batch.position[0] < 0 and not batch.premium_pv(market.curves)[0]
        self.cent = min(0.01, 1e-5 * notional)

        @cache
        def prices(vol: float) -> Floats:
            with collecting():
                flat = _with_flat_vol(batch, market, method, kind, vol)
                valuation = value_of_legs(batch, flat, replace(settings, review=False), method)
            if not valuation.rows:
                return valuation.pv
            return np.append(np.bincount(places, np.concatenate([rows.pv for rows in valuation.rows])), valuation.pv)

        count, highest = (41, 10.0) if method.quick else (7, 0.8)
        vols = (np.concatenate(([0.0], np.geomspace(0.02, highest, count))) * (0.05 if kind.normal else 1)).tolist()
        self.prices, self.vols = prices, [vol for vol in vols[:2] if len(prices(vol))]
        with suppress(CapcliError):  # The search ends where the method does: an arrears convexity overflows.
            self.vols.extend(vol for vol in vols[2:] if len(prices(vol)))

    def _tried(self, at: int) -> tuple[Floats, Floats]:
        """Vols and prices, with any peak or dip between them, as a barrier has. Two roots may hide there."""
        from scipy.optimize import minimize_scalar

        vols, prices = list(self.vols), np.array([self.prices(vol)[at] for vol in self.vols])
        rises = np.diff(prices)
        rises[np.abs(rises) < 1e-6 * np.abs(prices).max()] = 0.0
        for turn in np.flatnonzero(rises[:-1] * rises[1:] < 0).tolist():
            side, bounds = np.sign(rises[turn]), (vols[turn], vols[turn + 2])
            peak = minimize_scalar(
                lambda vol, side=side: -side * self.prices(vol)[at], bounds=bounds, options={"xatol": 1e-3 * bounds[1]}
            )
            vols.append(float(peak.x))
        return np.sort(vols), np.array([self.prices(vol)[at] for vol in sorted(vols)])

    def solve(self, label: str, mark: float, at: int) -> _Found:
        """The lowest vol that gives the mark. A sold option's mark may come without its sign."""
        from scipy.optimize import brentq

        (vols, prices), name, text = self._tried(at), self.kind.name, self.kind.text
        if np.ptp(prices) <= 1e-4 * self.cent:
            return _Found(None, f"no {name} vol moves its price")
        if self.may_lack_sign and mark > 0 and prices.max() <= self.cent:
            mark = -mark
        is_intrinsic = abs(mark - prices[0]) <= self.cent
        if is_intrinsic:  # Every low vol gives it. Only a price that leaves the mark and comes back fixes one.
            vols, prices = (part[np.abs(prices - mark) > self.cent] for part in (vols, prices))
        gaps = prices - mark
        crossings = np.flatnonzero((gaps[:-1] * gaps[1:] <= 0) & (gaps[:-1] != gaps[1:]))
        ends = ((vols[crossing], vols[crossing + 1]) for crossing in crossings)
        roots = [brentq(lambda vol: self.prices(vol)[at] - mark, *pair, xtol=1e-14, rtol=1e-13) for pair in ends]
        if not (roots := list(dict.fromkeys(roots))):
            if mark == 0 or is_intrinsic:
                return _Found(None, f"a mark of {'zero' if mark == 0 else 'the intrinsic value'} fixes no vol")
            reach = f"vols give from {prices.min():,.2f} to {prices.max():,.2f}"
            self.batch.warn(0, f"no {name} vol gives {label} of {mark:,.2f}: {reach}. Check the mark and its sign.")
            return _Found(None, f"no {name} vol gives it")
        if len(roots) > 1:
            each = ", ".join(map(text, roots[:4]))
            self.batch.warn(0, f"more than one {name} vol gives {label} of {mark:,.2f}: {each}. The lowest is shown.")
        if not self.kind.normal and roots[0] > _SUSPECT_VOL:
            self.batch.warn(0, f"{label} needs a {name} vol of {roots[0]:.0%}. Check it, and the terms.")
        return _Found(roots[0])


def _solvers(batch: Batch, market: Market, settings: Settings, method: Method) -> dict[VolKey, _Solver | None]:
    """None for a kind of vol that cannot price the trade."""
    market = _with_reversion_held(batch, market, settings, method)
    given = market.swaption_vols if method in (BLACK_SWAPTION, CO_TERMINAL) else market.cap_vols
    kinds: dict[VolKey, VolKind] = {"normal_vol": VolKind(normal=True), "black_vol": VolKind()}
    if (quoted := next((given[name] for name in _names(batch) if name in given), None)) and quoted.kind.shift:
        kinds["shifted_vol"] = quoted.kind
    flat = _with_flat_vol(batch, market, method, VolKind(normal=True), 0.0)
    value_of_legs(batch, flat, replace(settings, review=False), method)  # For its errors and warnings.
    solvers: dict[VolKey, _Solver | None] = {}
    for key, kind in kinds.items():
        try:
            solvers[key] = _Solver(batch, market, settings, method, kind)
        except CapcliError:
            solvers[key] = None
            batch.warn(0, f"it has no {kind.name} vol, as a forward is too low for one.")
    return solvers


def _vols(solvers: dict[VolKey, _Solver | None], label: str, mark: float, at: int) -> ImpliedVols:
    found: ImpliedVols = {"price": mark, "black_vol": None, "normal_vol": None, "note": None}
    notes = []
    for key, solver in solvers.items():
        found[key], note = solver.solve(label, mark, at) if solver else _Found(None)
        notes.append(note)
    found["note"] = "; ".join(dict.fromkeys(filter(None, notes))) or None
    return found


def implied_record(resolved: Resolved, market: Market, settings: Settings, method: Method) -> ImpliedTrade:
    """The flat vols of each mark of a batch's one trade; with `periods`, those of each period's mark too."""
    trade, batch, marks = resolved.rows.first, resolved.batch, dict[str, ImpliedMark]()
    premium_pv = float(batch.premium_pv(market.curves)[0])
    if totals := mark_totals(trade, batch, premium_pv):
        solvers = _solvers(batch, market, settings, method)
        tried = [np.array([solver.prices(vol) for vol in solver.vols]) for solver in solvers.values() if solver]
        if tried and not any(np.ptp(prices[:, _WHOLE]) for prices in tried):
            batch.warn(0, "its price does not depend on a vol, so its marks imply none.")
    for name, total in totals.items():
        marks[name] = {
            **_vols(
                solvers, f'the mark "{name}"{" less its premiums" if premium_pv else ""}', total - premium_pv, _WHOLE
            ),
            "price": total,
        }
        given = (trade.marks or {})[name]
        if settings.periods and isinstance(given, tuple) and tried and tried[0].shape[1] > 1:
            periods: list[ImpliedPeriod] = []
            for at, (payment, end, start) in enumerate(_periods(batch)[0].tolist()):
                vols = _vols(solvers, f'period {at + 1} of the mark "{name}"', given[at], at)
                periods.append({"start": iso(start), "end": iso(end), "payment_date": iso(payment), **vols})
            marks[name]["periods"] = periods
    return {"id": trade.id, "type": trade.type, "currency": batch.index.currency, "method": method.name, "marks": marks}
