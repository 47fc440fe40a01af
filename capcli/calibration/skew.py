"""The shift that gives a lognormal forward its smile's slope at the money."""

from typing import NamedTuple

import numpy as np
from scipy.special import erfinv

from capcli.arrays import Floats, Ints
from capcli.calibration.quoted import atm_caplets, caplets_quoted
from capcli.dates.indices import Index
from capcli.market.caplet_vols import CapletVols
from capcli.market.market import Market

_LOG_STEP, _NORMAL_STEP = 0.1, 0.005
"""The slope is taken between strikes this far on either side, so that it moves smoothly past a quoted strike."""
_NEAR_EXPIRIES = 0.4
"""The width of the bell that averages the slopes, in the logarithm of the expiry."""
_FLAT = 1e-9
_LARGEST_STDEV = 0.8
"""Of the logarithm, where normal vols leave the choice of a shift open."""


def normal_shift(index: Index) -> float:
    """The shift that makes 1 + δL lognormal. The rate is then all but normal."""
    return 1 / index.option_frequency.years


class Displaced(NamedTuple):
    """Each forward plus `shift` is lognormal, and with this `stdev` gives back its caplet at the money."""

    shift: Floats
    stdev: Floats
    vol: Floats
    """The market's, at the money."""


def _skews(source: CapletVols, forwards: Floats, vols: Floats) -> Floats:
    """For the forward plus its shift, D: 1/D under normal vols, whose slope in K is σ/2D; and F/D under Black ones,
    whose slope in ln K is σ(F/D − 1)/2.
    """
    kind, ref, vols = source.kind, np.arange(len(forwards)), np.maximum(vols, 1e-12)
    if kind.normal:
        up, down = (source.read(ref, forwards, forwards + side * _NORMAL_STEP) for side in (1, -1))
        return (up - down) / _NORMAL_STEP / vols
    level = np.maximum(forwards + kind.shift, 1e-6)
    up, down = (source.read(ref, forwards, level * np.exp(side * _LOG_STEP) - kind.shift) for side in (1, -1))
    return 1 + (up - down) / _LOG_STEP / vols


def _steady_skews(market: Market, index: Index, expiries: Floats) -> Floats:
    """At each expiry, a line through the skews of the index's own caplets near it.

    Neighbours with unlike shifts drift apart as rates move, and a ratchet would be paid for that.
    """
    count = max(
        caplets_quoted(market, index, index.option_frequency), int(expiries.max() / index.option_frequency.years)
    )
    _, source, forwards, vols = market.fitted(("caplets", index.name, count), lambda: atm_caplets(market, index, count))
    own = np.log(np.maximum(source.expiry, 1e-3))
    apart = own - np.clip(np.log(np.maximum(expiries, 1e-3)), own[0], own[-1])[:, None]
    weights = np.exp(-np.square(apart / _NEAR_EXPIRIES) / 2) + 1e-300
    weights /= weights.sum(axis=1, keepdims=True)
    centre = (weights * apart).sum(axis=1, keepdims=True)
    spread = (weights * np.square(apart - centre)).sum(axis=1, keepdims=True) + 1e-4
    return (weights * (1 - centre * (apart - centre) / spread)) @ _skews(source, forwards, vols)


def _levels(source: CapletVols, ref: Ints, forwards: Floats, stdevs: Floats, index: Index) -> Floats:
    """Each forward plus its shift."""
    skews, highest = _steady_skews(source.market, index, source.expiry[ref]), forwards + normal_shift(index)
    if source.kind.normal:
        lowest = np.maximum(np.maximum(forwards, 1e-4), stdevs / _LARGEST_STDEV)
        return 1 / np.minimum(np.maximum(skews, 1 / highest), 1 / np.minimum(lowest, highest))
    level = np.maximum(forwards + source.kind.shift, 1e-6)
    # A flat smile is on the limit, where a derivative is the mean of its two sides.
    skews = np.where(np.abs(skews - 1) < _FLAT, (skews + 1) / 2, np.minimum(skews, 1.0))
    return level / np.maximum(skews, np.minimum(level / highest, 1.0))


def displaced(source: CapletVols, ref: Ints, forwards: Floats, index: Index, *, skew: bool) -> Displaced:
    """For the periods `ref`. With `skew`, each shift lies between a lognormal rate's and a normal one's."""
    kind, vols = source.kind, source.read(ref, forwards, forwards)
    stdevs = vols * source.root_time[ref]
    if skew and source.surface.has_smile:
        levels = _levels(source, ref, forwards, stdevs, index)
    elif kind.normal:
        levels = forwards + normal_shift(index)
    else:
        return Displaced(np.full(len(ref), kind.shift), stdevs, vols)
    share = np.minimum(kind.value(forwards, forwards, stdevs) / levels, 1 - 1e-12)
    return Displaced(levels - forwards, np.sqrt(8) * erfinv(share), vols)
