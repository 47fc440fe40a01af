"""The lattice's marginals for an adjoint: each vol that they read is a variable."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.forward_vols import ForwardVols, VolRows
from capcli.calibration.smiles import TILTED_SCORES, Marginals, moved_strikes, skew_of
from capcli.legs.modelled import ModelTrade
from capcli.market.market import Market
from capcli.models.lattice import Marginal
from capcli.models.smile_slopes import TracedSmile
from capcli.models.tape import derived, held, variable

_SKEW_SCORES = np.linspace(-TILTED_SCORES, TILTED_SCORES, 101)


class _Read(NamedTuple):
    """Some vols of one rate. A strike is net of any fallback spread, and NaN is wherever the money is."""

    at: int
    strikes: Floats
    vols: Floats
    of_smile: bool
    """Whether they are the quotes of its smile, whose strikes may move."""


def _skewed(flat: Marginal, skew: Floats) -> Marginal:
    """With its shifted rate multiplied by exp(`skew`), which is given at the `_SKEW_SCORES` and is zero."""

    def quantile(scores: Floats) -> Floats:
        rates, count = flat.quantile(scores), len(_SKEW_SCORES)
        levels, near = held(rates) + flat.kind.shift, held(scores)

        def pullback(by_rate: Floats) -> list[Floats]:
            places = (np.clip(near.ravel() / TILTED_SCORES, -1, 1 - 1e-12) + 1) * (count - 1) / 2
            low, by_skew = places.astype(int), (by_rate * levels).ravel()
            upper = by_skew * (places - low)
            return [by_rate, np.bincount(low, by_skew - upper, count) + np.bincount(low + 1, upper, count)]

        return derived(held(rates), [rates, skew], pullback)

    return replace(flat, quantile=quantile)


class TracedMarginals:
    """`by_rate` is that of the plain `marginals`, on the traced `forward`. What it reads is known once it is used."""

    def __init__(self, marginals: Marginals, forward: Floats) -> None:
        self._plain, self._reads = marginals, list[_Read]()
        self._strikes: list[Floats] = []
        self._skews = variable(np.zeros((len(forward), len(_SKEW_SCORES))))
        self.by_rate = list(marginals.by_rate)
        for at in np.flatnonzero(marginals.modelled.certain).tolist():
            self.by_rate[at] = Marginal.flat(self.by_rate[at].kind, forward[at], 0.0)
        for source in marginals.vols.sources:
            for at in source.rows.tolist():
                self.by_rate[at] = self._marginal(source, at, forward[at])

    def _stdevs(self, source: VolRows, at: int, strikes: Floats, of_smile: bool = False) -> Floats:
        """The whole standard deviations of one rate."""
        vols, rows = self._plain.vols, np.full(len(strikes), at)
        self._reads.append(_Read(at, strikes, variable(_vols_at(vols, source, rows, strikes)), of_smile))
        return self._reads[-1].vols * vols.root_times[at]

    def _marginal(self, source: VolRows, at: int, forward: float) -> Marginal:
        plain, spread = self._plain.by_rate[at], source.spread
        root_share = (1 - plain.share_left) ** 0.5

        def stdev_at(strike: float) -> float:
            return self._stdevs(source, at, np.array([strike - spread]))[0]

        if not (fitted := self._plain.smiles.get(at)):
            flat = Marginal.flat(plain.kind, forward, stdev_at(np.nan), plain.share_left)
            return replace(flat if plain.kind.normal else _skewed(flat, self._skews[at]), stdev_at=stdev_at)
        strikes = np.array(fitted.problem.quotes.strikes)
        stdevs = self._stdevs(source, at, strikes, of_smile=True) * root_share
        self._strikes.append(variable(strikes))
        smile = TracedSmile(fitted, forward - spread, self._strikes[-1], stdevs)  # type: ignore[arg-type]

        def repaired_at(strike: float) -> float:
            own = smile.stdev_at(strike - spread) / root_share
            return own if own > 0 else stdev_at(strike)

        own_stdev = repaired_at if plain.share_left and self._plain.is_repaired(at) else stdev_at
        return replace(plain, quantile=lambda scores: smile.quantile(scores) + spread, stdev_at=own_stdev)

    @property
    def variables(self) -> dict[str, Floats | list[Floats]]:
        """All that has been read."""
        return {"skews": self._skews, "smile strikes": self._strikes, "vols": [read.vols for read in self._reads]}

    def inputs(self, modelled: ModelTrade, market: Market) -> dict[str, Floats]:
        """The values of the `variables` on another market, where the trade is `modelled`."""
        vols = ForwardVols(modelled, market)
        rows = np.concatenate([np.zeros(0, int), *(np.full(len(read.strikes), read.at) for read in self._reads)])
        moved = [self._strikes_on(vols, read.at) if read.of_smile else read.strikes for read in self._reads]
        of_smiles = (own for own, read in zip(moved, self._reads, strict=True) if read.of_smile)
        strikes, found = np.concatenate([np.zeros(0), *moved]), np.zeros(len(rows))
        for source in vols.sources:
            own = np.flatnonzero(np.isin(rows, source.rows))
            found = found + np.bincount(own, _vols_at(vols, source, rows[own], strikes[own]), len(rows))
        smile_strikes = np.concatenate([np.zeros(0), *of_smiles])
        return {"skews": self._skews_on(vols, market), "smile strikes": smile_strikes, "vols": found}

    def _strikes_on(self, vols: ForwardVols, at: int) -> Floats:
        source = next(source for source in vols.sources if at in source.rows)
        quoted = source.vols.quoted_strikes(source.ref[np.searchsorted(source.rows, at)])
        known = vols.root_times[at] * (1 - self._plain.by_rate[at].share_left) ** 0.5
        stdev = _vols_at(vols, source, np.array([at]), np.array([np.nan]))[0] * known
        return moved_strikes(self._plain.smiles[at].problem.quotes, quoted, vols.forward[at] - source.spread, stdev)

    def _skews_on(self, vols: ForwardVols, market: Market) -> Floats:
        """Only a move in normal vol gives a flat Black vol any."""
        skews = np.zeros(self._skews.shape)
        for source in vols.sources if market.move.normal_vols else ():
            rows = np.setdiff1d(source.rows, list(self._plain.smiles)).astype(int)
            shares = np.array([1 - self._plain.by_rate[at].share_left for at in rows])
            if not source.kind.normal and (shares > 0).any():
                skews[rows[shares > 0]] = _skews(vols, source, rows[shares > 0], shares[shares > 0])
        return skews


def _vols_at(vols: ForwardVols, source: VolRows, rows: Floats, strikes: Floats) -> Floats:
    """For a strike of each of these rates, as a `_Read` has it."""
    forwards, periods = vols.forward[rows] - source.spread, source.ref[np.searchsorted(source.rows, rows)]
    return source.vols.read(periods, forwards, np.where(np.isnan(strikes), forwards, strikes))


def _skews(vols: ForwardVols, source: VolRows, rows: Floats, shares: Floats) -> Floats:
    """Rates × `_SKEW_SCORES`. The driver carries these `shares` of their variances."""
    known, shift = (vols.root_times[rows] * np.sqrt(shares))[:, None], source.kind.shift

    def stdevs(strikes: Floats) -> Floats:
        found = _vols_at(vols, source, np.repeat(rows, strikes.shape[1]), strikes.ravel() - source.spread)
        return found.reshape(strikes.shape) * known

    width = stdevs(forward := vols.forward[rows, None])
    levels = (forward + shift) * np.exp(width * _SKEW_SCORES - width**2 / 2)
    return skew_of(stdevs, levels, shift, width, _SKEW_SCORES)
