"""Each rate's distribution for the lattice, from the market's smile."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from capcli.arrays import Floats, Numbers
from capcli.calibration.forward_vols import ForwardVols, VolRows
from capcli.legs.modelled import ModelTrade
from capcli.market.caplet_vols import CapletVols
from capcli.market.market import Market
from capcli.models.black import VolKind
from capcli.models.contracts import FlexiContract
from capcli.models.lattice import Marginal
from capcli.models.smile import Quotes, Smile, fit_shapes, follow, smiles_of
from capcli.sharing import once

_WING_SCORES, _WING_WEIGHT = np.array([-2.0, -1.0, 0.0, 1.0, 2.0]), 0.02
TILTED_SCORES = 5.0
_REPAIRED = 0.05
"""A smile that is fitted to within this many vol points of every quote needed no repair."""


def quotes_at(
    kind: VolKind, quoted: Floats, read: Callable[[Floats], Floats], forward: float, root_time: float
) -> Quotes:
    """The `quoted` strikes and, lightly weighted, a few beyond them if they do not reach two standard deviations.

    `read` gives the vols at any strikes.
    """
    wings = kind.strikes_at(forward, _WING_SCORES * read(np.array([forward]))[0] * root_time)
    room = (wings[1] - wings[0]) / 3
    beyond = (wings < quoted[0] - room) | (wings > quoted[-1] + room)
    strikes = np.union1d(quoted, wings[beyond])
    weights, stdevs = np.where(np.isin(strikes, quoted), 1.0, _WING_WEIGHT), read(strikes) * root_time
    parts = (tuple(part.tolist()) for part in (strikes, stdevs, weights, _WING_SCORES[beyond]))
    return Quotes(kind, float(forward), *parts)


def moved_strikes(quotes: Quotes, quoted: Floats, forward: float, stdev: float) -> Floats:
    """Its strikes on a market close by, which has these quoted strikes, and this forward and `stdev` at the money."""
    if len(quoted) + len(quotes.wings) != len(quotes.strikes):  # Two have met, or parted.
        return np.array(quotes.strikes)
    wings, below = quotes.kind.strikes_at(forward, np.array(quotes.wings) * stdev), quotes.weights.index(1.0)
    return np.concatenate([wings[:below], quoted, wings[below:]])


@lru_cache(maxsize=16)
def fit_smiles(quotes: tuple[Quotes, ...]) -> list[Smile]:
    """Each is fitted once in a run, whichever trade, bump or worker asks for it."""
    keys = [hashlib.sha256(repr(one).encode()).hexdigest() for one in quotes]
    shapes = once(keys, quotes, lambda some: [shape.tobytes() for shape in fit_shapes(some)])
    return smiles_of(quotes, [np.frombuffer(shape) for shape in shapes])


def is_flat(quotes: Quotes) -> bool:
    """Whether every strike has the same vol."""
    return max(quotes.stdevs) - min(quotes.stdevs) <= 1e-9 * max(quotes.stdevs)


def gaps_in_points(smile: Smile, root_time: float) -> Floats:
    """For the surface's own strikes; NaN for a quote that is worth nothing."""
    quotes = smile.problem.quotes
    return smile.gaps[np.array(quotes.weights) == 1] / root_time / quotes.kind.point


class Marginals:
    """The distributions of a trade's rates. Smiles are fitted on the unbumped market, and a bump follows them."""

    def __init__(self, modelled: ModelTrade, market: Market, *, flat_too: bool = False) -> None:
        """With `flat_too`, a smile is fitted even where its quotes are level, as it is once one of them moves."""
        self.modelled, self.market, self.vols = modelled, market, ForwardVols(modelled, market)
        self.base = market.near or market
        self._root_times: dict[int, float] = {}
        quoted = self._quotes()
        quotes = {at: both for at, both in quoted.items() if flat_too or not all(map(is_flat, both))}
        self.has_level_smile = len(quotes) < len(quoted)
        self.fitted = dict(zip(quotes, fit_smiles(tuple(base for base, _ in quotes.values())), strict=True))
        self.smiles = self.fitted
        """By rate, net of any fallback spread, for those that have one. `fitted` are those of the unbumped market."""
        if market is not self.base:
            self.smiles = self._moved({at: now for at, (_, now) in quotes.items()})
        self.by_rate = [Marginal.flat(VolKind(normal=True), forward, 0.0) for forward in self.vols.forward.tolist()]
        for source in self.vols.sources:
            for at, period in zip(source.rows.tolist(), source.ref.tolist(), strict=True):
                self.by_rate[at] = self._marginal(source, at, period)

    def _moved(self, quotes: dict[int, Quotes]) -> dict[int, Smile]:
        """A followed smile is right to first order. Gamma takes a new fit, unless a repair makes that rough."""
        anew = {at: now for at, now in quotes.items() if self.market.move.forwards and not self.is_repaired(at)}
        near = {at: now for at, now in quotes.items() if at not in anew}
        smiles = (*fit_smiles(tuple(anew.values())), *follow([self.fitted[at] for at in near], list(near.values())))
        return dict(zip((*anew, *near), smiles, strict=True))

    def _known_share(self, vols: CapletVols, at: int, period: int) -> float:
        """Of the rate's variance, what the driver carries. For a flexi trade that is all of it."""
        whole, opening = vols.own_time[period], vols.market.curves.time(self.modelled.opening_days[at])
        if isinstance(self.modelled.contract, FlexiContract) or whole <= 0:
            return 1.0
        return float(np.clip(opening / whole, 0.0, 1.0))

    def _known_root_time(self, vols: CapletVols, at: int, period: int) -> float:
        return float(vols.root_time[period]) * self._known_share(vols, at, period) ** 0.5

    def _quotes(self) -> dict[int, tuple[Quotes, Quotes]]:
        """For each rate with vols at several strikes, its quotes on the unbumped market and on this one."""
        resets, found = self.modelled.leg.resets, {}
        forwards = self.base.curves.rates(resets)
        for source in self.vols.sources:
            base = CapletVols(self.base, self.base.cap_vols[source.index.name], resets)
            for at, period in zip(source.rows.tolist(), source.ref.tolist(), strict=True):
                if not base.surface.has_smile or (known := self._known_root_time(source.vols, at, period)) <= 0:
                    continue
                forward, base_known = forwards[period] - source.spread, self._known_root_time(base, at, period)
                read = _reader(base, period, forward)
                now = quotes = quotes_at(base.kind, base.quoted_strikes(period), read, forward, base_known)
                if self.market is not self.base:
                    forward = self.vols.forward[at] - source.spread
                    read, quoted = _reader(source.vols, period, forward), source.vols.quoted_strikes(period)
                    strikes = moved_strikes(quotes, quoted, forward, read(np.array([forward]))[0] * known)
                    stdevs = read(strikes) * known
                    now = replace(
                        quotes, forward=forward, strikes=tuple(strikes.tolist()), stdevs=tuple(stdevs.tolist())
                    )
                found[at], self._root_times[at] = (quotes, now), base_known
        return found

    def is_repaired(self, at: int) -> bool:
        """Whether this rate's smile misses a quote."""
        return bool((np.abs(gaps_in_points(self.fitted[at], self._root_times[at])) > _REPAIRED).any())

    def _marginal(self, source: VolRows, at: int, period: int) -> Marginal:
        forward, share = self.vols.forward[at] - source.spread, self._known_share(source.vols, at, period)
        whole = float(source.vols.root_time[period])
        read, known = _reader(source.vols, period, forward), whole * share**0.5

        def stdev_at(strike: float) -> float:
            return float(read(np.array([strike - source.spread]))[0] * whole)

        if smile := self.smiles.get(at):
            is_repaired = share < 1 and self.is_repaired(at)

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


def skew_of(stdevs: Callable[[Floats], Floats], levels: Floats, shift: float, width: Numbers, scores: Floats) -> Floats:
    """What a slight skew in `stdevs` adds to the logarithms of a lognormal rate's shifted `levels` at these scores."""
    below, own, above = (stdevs(levels * np.exp(step) - shift) for step in (-1e-3, 0.0, 1e-3))
    return (own - width) * (scores - width) - width * (above - below) / 2e-3


def _tilted(
    quantile: Callable[[Floats], Floats], shift: float, stdevs: Callable[[Floats], Floats]
) -> Callable[[Floats], Floats]:
    """A move in normal vol gives a flat Black vol a slight skew. This is its quantile, to first order in the skew."""
    width = float(np.log((quantile(np.ones(1))[0] + shift) / (quantile(np.zeros(1))[0] + shift)))

    def tilted(scores: Floats) -> Floats:
        near = np.clip(scores, -TILTED_SCORES, TILTED_SCORES).ravel()
        change = skew_of(stdevs, quantile(near) + shift, shift, width, near)
        return (quantile(scores) + shift) * np.exp(change).reshape(scores.shape) - shift

    return tilted


def _reader(vols: CapletVols, period: int, forward: float) -> Callable[[Floats], Floats]:
    return lambda strikes: vols.read(np.full(len(strikes), period), np.full(len(strikes), forward), strikes)
