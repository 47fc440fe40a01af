"""Figures in a series of fixings or quotes that their neighbours make hard to believe."""

from collections.abc import Callable

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.dates.days import iso
from capcli.notices import warn

_JUMP, _RATIO, _NEAR_DAYS = 0.03, 8, 200


def _stray_zero(days: Ints, rates: Floats) -> int | None:
    """The first zero that the rates on either side are too far from to have reached in the time."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], rates == 0, [0]])))
    for first, end in zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True):
        sides = [(at, far) for at, far in ((first - 1, end - 1), (end, first)) if 0 <= at < len(rates)]
        if len({rates[at] > 0 for at, _ in sides}) == 1 and all(
            abs(rates[at]) > min(0.002 + 1e-4 * abs(days[at] - days[far]), 0.03) for at, far in sides
        ):
            return int(first)
    return None


def review_series(name: str, days: Ints, rates: Floats, locate: Callable[[int], str]) -> None:
    """Warn of a zero that stands for no value, and of a figure in another unit. `locate` takes a position."""
    if (zero := _stray_zero(days, rates)) is not None:
        warn(
            f"{locate(zero)}: {name} is zero on {iso(days[zero])}, far from the days around it, and is used as it "
            "stands. If there was no value, write N/A."
        )
    low, high = np.sort(np.abs([rates[:-1], rates[1:]]), axis=0)
    jumps = (high - low > _JUMP) & (high > _RATIO * low) & (low > 0) & (np.diff(days) < _NEAR_DAYS)
    for at in np.flatnonzero(jumps)[:1].tolist():
        warn(
            f"{locate(at + 1)}: {name} goes from {rates[at] * 100:g}% on {iso(days[at])} to {rates[at + 1] * 100:g}% "
            f"on {iso(days[at + 1])}. Check the unit of both, and write % signs."
        )
