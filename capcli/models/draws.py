"""Normal draws for a simulation, in independent groups whose spread gives the standard error."""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from capcli.arrays import Floats

BLOCK = 4096
"""Paths held at once. Smaller blocks fight over the interpreter lock, and larger ones leave the cache."""
SOBOL_DIMENSIONS = 21_201
_FEWEST_GROUPS, _LARGEST_GROUP = 16, 65_536
_BITS = 20
"""Of each Sobol coordinate. The draws then reach 4.9 standard deviations, and lack a millionth of their variance."""


class Group(NamedTuple):
    """One scramble of the Sobol points, or one batch of antithetic pairs."""

    seed: int
    number: int
    paths: int
    antithetic: bool = False


def groups_for(paths: int, seed: int, antithetic: bool) -> list[Group]:
    """At least `paths`, in sixteen or more groups whose size is a power of two."""
    size = min(1 << (paths // _FEWEST_GROUPS).bit_length() - 1, _LARGEST_GROUP)
    return [Group(seed, number, size, antithetic) for number in range(-(-paths // size))]


@lru_cache(maxsize=16)
def brownian_bridge(steps: int) -> Floats:
    """The orthogonal matrix from draws in order of importance (the end, the middle, ...) to each step's draw."""
    path, spans, used = np.zeros((steps + 1, steps)), [(0, steps)], 1
    path[steps, 0] = np.sqrt(steps)
    for left, right in spans:
        if right - left > 1:
            middle = (left + right) // 2
            path[middle] = (path[left] * (right - middle) + path[right] * (middle - left)) / (right - left)
            path[middle, used] = np.sqrt((middle - left) * (right - middle) / (right - left))
            spans += [(left, middle), (middle, right)]
            used += 1
    return np.diff(path, axis=0)


@cache
def _normal_quantiles() -> Floats:
    """At the middle of each cell. Looking a point up is several times quicker than inverting the distribution."""
    return ndtri((np.arange(2**_BITS) + 0.5) / 2**_BITS)


def draws(group: Group, steps: int, factors: int) -> Iterator[Floats]:
    """The group's paths in blocks of steps × factors × paths."""
    generator = np.random.default_rng([group.seed, group.number])
    size = min(group.paths, BLOCK if steps * factors <= 512 else BLOCK // 4)
    if group.antithetic or not steps:
        for _ in range(group.paths // size):
            half = generator.standard_normal((steps, factors, size // 2))
            yield np.concatenate((half, -half), axis=2)
        return
    from scipy.stats.qmc import Sobol

    sobol = Sobol(steps * factors, bits=_BITS, rng=generator)
    cells = np.empty((steps * factors, size), np.intp)
    for _ in range(group.paths // size):
        # In place where it can be: fresh memory costs as much as the arithmetic.
        points = sobol.random(size)
        np.multiply(points.T, 2**_BITS, out=cells, casting="unsafe")
        normals = np.take(_normal_quantiles(), cells, out=points.reshape(cells.shape), mode="wrap")
        yield (brownian_bridge(steps) @ normals.reshape(steps, -1)).reshape(steps, factors, size)
