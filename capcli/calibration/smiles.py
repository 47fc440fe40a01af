"""Each rate's distribution for the lattice, from the market's smile."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.forward_vols import ForwardVols, VolRows
from capcli.legs.modelled import ModelTrade
from capcli.market.caplet_vols import CapletVols
from capcli.market.market import Market
from capcli.models.black import VolKind
from capcli.models.contracts import FlexiContract
from capcli.models.lattice import Marginal
from capcli.models.smile import Quotes, Smile, fit_smile

_WING_SCORES, _WING_WEIGHT = np.array([-2.0, -1.0, 0.0, 1.0, 2.0]), 0.02
_TILTED_SCORES = 5.0
_REPAIRED = 0.05
"""A smile that is fitted to within this many vol points of every quote needed no repair."""


def quotes_at(
    kind: VolKind, quoted: Floats, read: Callable[[Floats], Floats], forward: float, root_time: float
) -> Quotes:
    """The `quoted` strikes and, lightly weighted, a few beyond them if they do not reach two standard deviations.

    `read` gives the vols at any strikes.
    """
    moves = _WING_SCORES * read(np.array([forward]))[0] * root_time
    wings = forward + moves if kind.normal else (forward + kind.shift) * np.exp(moves) - kind.shift
    room = (wings[1] - wings[0]) / 3
    strikes = np.union1d(quoted, wings[(wings < quoted[0] - room) | (wings > quoted[-1] + room)])
    weights, stdevs = np.where(np.isin(strikes, quoted), 1.0, _WING_WEIGHT), read(strikes) * root_time
    return Quotes(kind, float(forward), tuple(strikes.tolist()), tuple(stdevs.tolist()), tuple(weights.tolist()))


def is_flat(quotes: Quotes) -> bool:
    """Whether every strike has the same vol."""
    return max(quotes.stdevs) - min(quotes.stdevs) <= 1e-9 * max(quotes.stdevs)


def gaps_in_points(smile: Smile, root_time: float) -> Floats:
    """For the surface's own strikes; NaN for a quote that is worth nothing."""
    quotes = smile.problem.quotes
    return smile.gaps()[np.array(quotes.weights) == 1] / root_time / quotes.kind.point


class Marginals:
    """The distributions of a trade's rates. Smiles are fitted on the unbumped market, once, and a bump follows them."""

    def __init__(self, modelled: ModelTrade, market: Market) -> None:
        self.modelled, self.market, self.vols = modelled, market, ForwardVols(modelled, market)
        self.base = market.near or market
        self.smiles: dict[int, Smile] = {}
        """By rate, net of any fallback spread, for those that have one."""
        self.by_rate = [Marginal.flat(VolKind(normal=True), forward, 0.0) for forward in self.vols.forward.tolist()]
        forwards = self.base.curves.rates(modelled.leg.resets)
        for source in self.vols.sources:
            base = CapletVols(self.base, self.base.cap_vols[source.index.name], modelled.leg.resets)
            for at, period in zip(source.rows.tolist(), source.ref.tolist(), strict=True):
                self.by_rate[at] = self._marginal(source, base, at, period, forwards[period] - source.spread)

    def _known_share(self, vols: CapletVols, at: int, period: int) -> float:
        """Of the rate's variance, what the driver carries. For a flexi trade that is all of it."""
        whole, opening = vols.own_time[period], vols.market.curves.time(self.modelled.opening_days[at])
        if isinstance(self.modelled.contract, FlexiContract) or whole <= 0:
            return 1.0
        return float(np.clip(opening / whole, 0.0, 1.0))

    def _marginal(self, source: VolRows, base: CapletVols, at: int, period: int, base_forward: float) -> Marginal:
        forward, share = self.vols.forward[at] - source.spread, self._known_share(source.vols, at, period)
        whole = float(source.vols.root_time[period])
        read, known = _reader(source.vols, period, forward), whole * share**0.5

        def stdev_at(strike: float) -> float:
            return float(read(np.array([strike - source.spread]))[0] * whole)

        if base.surface.has_smile and known > 0:
            base_known = float(base.root_time[period]) * self._known_share(base, at, period) ** 0.5
            strikes, base_read = base.quoted_strikes(period), _reader(base, period, base_forward)
            quotes = quotes_at(base.kind, strikes, base_read, base_forward, base_known)
            now = replace(quotes, forward=forward, stdevs=tuple((read(np.array(quotes.strikes)) * known).tolist()))
            if not (is_flat(quotes) and is_flat(now)):
                fitted = fit_smile(quotes)
                self.smiles[at] = smile = fitted if self.market is self.base else fitted.follow(now)
                is_repaired = share < 1 and (np.abs(gaps_in_points(fitted, base_known)) > _REPAIRED).any()

                def repaired_at(strike: float) -> float:
                    own = smile.stdev_at(strike - source.spread) / share**0.5
                    return own if own > 0 else stdev_at(strike)

                def quantile(scores: Floats) -> Floats:
                    return smile.quantile(scores) + source.spread

                return Marginal(source.kind, quantile, repaired_at if is_repaired else stdev_at, 1 - share, True)
        flat = Marginal.flat(source.kind, self.vols.forward[at], stdev_at(self.vols.forward[at]), 1 - share)
        if self.market.move.normal_vols and not source.kind.normal and known > 0:
            flat = replace(
                flat,
                quantile=_tilted(
                    flat.quantile, source.kind.shift, lambda strikes: read(strikes - source.spread) * known
                ),
            )
        return replace(flat, stdev_at=stdev_at)


def _tilted(
    quantile: Callable[[Floats], Floats], shift: float, stdevs: Callable[[Floats], Floats]
) -> Callable[[Floats], Floats]:
    """A move in normal vol gives a flat Black vol a slight skew. This is its quantile, to first order in the skew."""
    width = float(np.log((quantile(np.ones(1))[0] + shift) / (quantile(np.zeros(1))[0] + shift)))

    def tilted(scores: Floats) -> Floats:
        near = np.clip(scores, -_TILTED_SCORES, _TILTED_SCORES).ravel()
        level = quantile(near) + shift
        below, own, above = (stdevs(level * np.exp(step) - shift) for step in (-1e-3, 0.0, 1e-3))
        change = (own - width) * (near - width) - width * (above - below) / 2e-3
        return (quantile(scores) + shift) * np.exp(change).reshape(scores.shape) - shift

    return tilted


def _reader(vols: CapletVols, period: int, forward: float) -> Callable[[Floats], Floats]:
    return lambda strikes: vols.read(np.full(len(strikes), period), np.full(len(strikes), forward), strikes)
