"""Each rate's distribution for the lattice, from the market's smile."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.calibration.forward_vols import ForwardVols, VolRows, vol_times
from capcli.dates.days import iso
from capcli.legs.modelled import ModelTrade
from capcli.market.market import Market
from capcli.market.surfaces import Surface
from capcli.models.black import VolKind
from capcli.models.contracts import FlexiContract
from capcli.models.lattice import Marginal
from capcli.models.smile import Quotes, Smile, fit_smile

_WING_SCORES, _WING_WEIGHT = np.array([-2.0, -1.0, 0.0, 1.0, 2.0]), 0.02
_GAP_TO_REPORT = 0.05


def quotes_at(surface: Surface, expiry: float, forward: float, root_time: float) -> Quotes:
    """The surface's own strikes and, lightly weighted, a few beyond them if they do not reach two standard
    deviations.
    """

    def read(strikes: Floats) -> Floats:
        return surface.at(np.full(len(strikes), expiry), strikes)

    kind, moves = surface.kind, _WING_SCORES * read(np.array([forward]))[0] * root_time
    wings = forward + moves if kind.normal else (forward + kind.shift) * np.exp(moves) - kind.shift
    room = (wings[1] - wings[0]) / 3
    strikes = np.union1d(
        surface.columns, wings[(wings < surface.columns[0] - room) | (wings > surface.columns[-1] + room)]
    )
    weights = np.where(np.isin(strikes, surface.columns), 1.0, _WING_WEIGHT)
    return Quotes(
        kind,
        float(forward),
        tuple(strikes.tolist()),
        tuple((read(strikes) * root_time).tolist()),
        tuple(weights.tolist()),
    )


def is_flat(quotes: Quotes) -> bool:
    return max(quotes.stdevs) - min(quotes.stdevs) <= 1e-9 * max(quotes.stdevs)


def gaps_in_points(smile: Smile, root_time: float) -> Floats:
    """For the surface's own strikes; NaN for a quote that is worth nothing."""
    quotes = smile.problem.quotes
    return smile.gaps()[np.array(quotes.weights) == 1] / root_time / quotes.kind.point


class _Marginals:
    def __init__(self, modelled: ModelTrade, market: Market) -> None:
        self.modelled, self.market, self.vols = modelled, market, ForwardVols(modelled, market)
        self.base = market.near or market
        self.base_forward = self.base.curves.rates(modelled.leg.resets)[modelled.leg.ref]
        self.base_times, self.known_times = map(self._known_times, (market.static.time, market.curves.time))
        self.worst: tuple[float, str] = (0.0, "")

    def _known_times(self, time: Callable[[Ints], Floats]) -> Floats:
        """The years of each rate's variance that the driver carries. For a flexi trade that is all of them."""
        modelled, resets = self.modelled, self.modelled.leg.resets
        whole = vol_times(modelled, (time(resets.first_day)[modelled.leg.ref], time(resets.last_day)[modelled.leg.ref]))
        return (
            whole if isinstance(modelled.contract, FlexiContract) else np.clip(time(modelled.opening_days), 0.0, whole)
        )

    def _smile(self, source: VolRows, at: int, root_time: float) -> Smile | None:
        """Fitted on the unbumped market, once; a bump follows it from there."""
        expiry, base_root = float(self.vols.expiries[at]), float(np.sqrt(self.base_times[at]))
        quotes = quotes_at(
            self.base.cap_vols[source.index.name], expiry, self.base_forward[at] - source.spread, base_root
        )
        vols = self.market.bumped_vols(
            source.surface, source.surface.at(np.full(len(quotes.strikes), expiry), np.array(quotes.strikes))
        )
        now = replace(quotes, forward=self.vols.forward[at] - source.spread, stdevs=tuple((vols * root_time).tolist()))
        if is_flat(quotes) and is_flat(now):
            return None
        smile = fit_smile(quotes)
        if self.market is not self.base:
            return smile.follow(now)
        gaps = np.nan_to_num(np.abs(gaps_in_points(smile, root_time)))
        where = f"{source.index.name} smile for {iso(self.modelled.leg.resets.last_day[self.modelled.leg.ref[at]])}"
        self.worst = max(
            self.worst, (float(gaps.max()), f"{where} at strike {source.surface.columns[gaps.argmax()]:.2%}")
        )
        return smile

    def one(self, source: VolRows, at: int) -> Marginal:
        whole, opening = float(self.vols.root_times[at]), float(np.sqrt(self.known_times[at]))
        share_left = max(1 - (opening / whole) ** 2, 0.0) if whole > opening else 0.0
        stdev_at = partial(self._stdev_at, source, at)
        smile = self._smile(source, at, opening) if len(source.surface.columns) > 1 and opening > 0 else None
        if smile is None:
            return replace(
                Marginal.flat(source.kind, self.vols.forward[at], stdev_at(self.base_forward[at]), share_left),
                stdev_at=stdev_at,
            )
        return Marginal(
            source.kind, lambda scores: smile.quantile(scores) + source.spread, stdev_at, share_left, has_smile=True
        )

    def _stdev_at(self, source: VolRows, at: int, strike: float) -> float:
        vol = source.surface.at(self.vols.expiries[at : at + 1], np.array([strike - source.spread]))
        return float(self.market.bumped_vols(source.surface, vol)[0] * self.vols.root_times[at])


def marginals_of(modelled: ModelTrade, market: Market) -> tuple[list[Marginal], ForwardVols]:
    maker = _Marginals(modelled, market)
    marginals = [Marginal.flat(VolKind(normal=True), forward, 0.0) for forward in modelled.structure.forward.tolist()]
    for source in maker.vols.sources:
        for at in source.rows.tolist():
            marginals[at] = maker.one(source, at)
    if (gap := maker.worst[0]) > _GAP_TO_REPORT:
        modelled.batch.warn(
            0,
            f"markov uses the nearest smile without arbitrage. Its largest gap is {gap:.2f} vol points, in the "
            f"{maker.worst[1]}. `capcli calibrate` names the quotes.",
        )
    return marginals, maker.vols
