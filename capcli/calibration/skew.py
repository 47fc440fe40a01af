"""The shift that gives a lognormal forward its smile's slope at the money."""

from typing import NamedTuple

import numpy as np
from scipy.special import erfinv

from capcli.arrays import Floats, Ints
from capcli.dates.indices import Index
from capcli.market.caplet_vols import CapletVols

_LOG_STEP, _NORMAL_STEP = 0.1, 0.005
"""The slope is taken between strikes this far on either side, so that it moves smoothly past a quoted strike."""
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


def _levels(source: CapletVols, ref: Ints, forwards: Floats, vols: Floats, highest: Floats) -> Floats:
    """The forward plus its shift, D. A Black vol's slope in ln K is then σ(F/D − 1)/2, and a normal one's in K σ/2D."""
    kind, vols = source.kind, np.maximum(vols, 1e-12)
    if kind.normal:
        up, down = (source.read(ref, forwards, forwards + side * _NORMAL_STEP) for side in (1, -1))
        lowest = np.maximum(np.maximum(forwards, 1e-4), vols * source.root_time[ref] / _LARGEST_STDEV)
        return 1 / np.clip((up - down) / _NORMAL_STEP / vols, 1 / highest, 1 / np.minimum(lowest, highest))
    level = np.maximum(forwards + kind.shift, 1e-6)
    up, down = (source.read(ref, forwards, level * np.exp(side * _LOG_STEP) - kind.shift) for side in (1, -1))
    return level / np.clip(1 + (up - down) / _LOG_STEP / vols, np.minimum(level / highest, 1.0), 1.0)


def displaced(source: CapletVols, ref: Ints, forwards: Floats, index: Index, *, skew: bool) -> Displaced:
    """For the periods `ref`. With `skew`, each shift lies between a lognormal rate's and a normal one's."""
    kind, vols = source.kind, source.read(ref, forwards, forwards)
    stdevs, highest = vols * source.root_time[ref], forwards + normal_shift(index)
    if skew and source.surface.has_smile:
        levels = _levels(source, ref, forwards, vols, highest)
    elif kind.normal:
        levels = highest
    else:
        return Displaced(np.full(len(ref), kind.shift), stdevs, vols)
    share = np.minimum(kind.value(forwards, forwards, stdevs) / levels, 1 - 1e-12)
    return Displaced(levels - forwards, np.sqrt(8) * erfinv(share), vols)
