"""Scenarios as a first axis of the arrays.

Nothing here mixes two scenarios, not even in its rounding. So a figure is the same in whichever block it is found.
"""

import numpy as np

from capcli.arrays import Flags, Floats, Ints


class SetAside(Exception):
    """The flagged `scenarios` must be taken one market at a time, which values each or says what is wrong with it."""

    def __init__(self, scenarios: Flags) -> None:
        self.scenarios = scenarios


def set_aside(flags: Flags) -> None:
    """Raise `SetAside` for the scenarios that have any flag."""
    if flags.any():
        raise SetAside(np.asarray(flags.reshape(len(flags), -1).any(axis=1)))


def at_fault(flags: Flags) -> Ints:
    """The positions of the flags. If they have an axis of scenarios, those with any are set aside instead."""
    if flags.ndim > 1:
        set_aside(flags)
    return np.flatnonzero(flags)


def applied(matrix: Floats, vectors: Floats) -> Floats:
    """The matrix times each scenario's vector. One product for them all would round each by its place among them."""
    return (matrix @ np.ascontiguousarray(vectors)[..., None])[..., 0]


def picked(values: Floats, at: Ints) -> Floats:
    """The values at these positions of the last axis. Either may have an axis of scenarios, or both."""
    if values.ndim == 1 or np.ndim(at) < 2:
        return values.take(at, -1)
    return values.take(at + values.shape[-1] * np.arange(len(values))[:, None])


def totals(owner: Ints, rows: Floats, count: int) -> Floats:
    """For each of `count` owners, the sum of its rows, which run along the last axis."""
    if rows.ndim == 1:
        return np.bincount(owner, rows, count).astype(float, copy=False)
    firsts = np.append(0, np.flatnonzero(owner[1:] != owner[:-1]) + 1)
    if len(owner) and np.array_equal(owner[firsts], np.arange(count)):  # Each has one run of rows, as is usual.
        return np.add.reduceat(rows, firsts, axis=1)
    places = owner + count * np.arange(len(rows))[:, None]
    return totals(places.ravel(), rows.ravel(), count * len(rows)).reshape(-1, count)


def from_zero(values: Floats) -> Floats:
    """With a zero before them, on the last axis."""
    return np.concatenate((np.zeros((*values.shape[:-1], 1)), values), axis=-1)
