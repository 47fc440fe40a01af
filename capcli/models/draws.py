"""Normal draws for a simulation, in independent groups whose spread gives the standard error."""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from capcli.arrays import Floats, Ints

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


def fill_with_sobol_cells(cells: Ints, sobol: Any) -> None:
    """The engine's next points as whole numbers: dimensions × a power of two, in an order of their own.

    SciPy holds the interpreter lock while it draws, which stalls other threads. But each half of such a run is the
    half before it under one exclusive or, so only the first point of each half is drawn.
    """

    def next_cell() -> Ints:
        return (sobol.random(1).T * 2**sobol.bits).astype(np.int64)

    cells[:, :1], filled = next_cell(), 1
    while filled < cells.shape[1]:
        np.bitwise_xor(cells[:, :filled], next_cell() ^ cells[:, :1], out=cells[:, filled : 2 * filled])
        sobol.fast_forward(filled - 1)
        filled *= 2


def draws(group: Group, steps: int, factors: int) -> Iterator[Floats]:
    """The group's paths in blocks of steps × factors × paths. Each block may overwrite the one before."""
    generator = np.random.default_rng([group.seed, group.number])
    size = min(group.paths, BLOCK if steps * factors <= 512 else BLOCK // 4)
    if group.antithetic or not steps:
        for _ in range(group.paths // size):
            half = generator.standard_normal((steps, factors, size // 2))
            yield np.concatenate((half, -half), axis=2)
        return
    from scipy.stats.qmc import Sobol

    sobol = Sobol(steps * factors, bits=_BITS, rng=generator)
    # One allocation, used over and over: fresh memory costs as much as the arithmetic.
    normals, bridged, spare = np.empty((3, steps, factors * size))
    cells = spare.view(np.int64).reshape(-1, size)
    for _ in range(group.paths // size):
        fill_with_sobol_cells(cells, sobol)
        np.take(_normal_quantiles(), cells.reshape(normals.shape), out=normals, mode="wrap")
        yield np.matmul(brownian_bridge(steps), normals, out=bridged).reshape(steps, factors, size)
