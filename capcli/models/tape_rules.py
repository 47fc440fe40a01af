"""The adjoint of each operation that a traced array takes: from a derivative to its result, those to its inputs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from capcli.arrays import Floats, Ints

Pullback = Callable[[Floats], Sequence[Any]]
_Rule = tuple[Sequence[Any], Callable[..., tuple[Any, Pullback]]]
"""The arguments that a function is differentiated to; and, from their plain values, its result and its pullback."""

_COMPARISONS = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal", "isfinite", "isnan")
FLAT = frozenset((*_COMPARISONS, "heaviside", "shape", "ndim", "zeros_like", "ones_like", "searchsorted"))
"""Those whose result has no derivative."""


def summed_to(shape: tuple[int, ...], slopes: Floats) -> Floats:
    """The adjoint of broadcasting from this shape."""
    if slopes.shape == shape:
        return slopes
    if not shape:
        return slopes.sum()
    extra = slopes.ndim - len(shape)
    spread = (extra + axis for axis, size in enumerate(shape) if size == 1)
    return slopes.sum(axis=(*range(extra), *spread)).reshape(shape)


def at_places(shape: tuple[int, ...], places: Any, slopes: Floats) -> Floats:
    """The adjoint of indexing. An array of places may repeat one."""
    whole = np.zeros(shape)
    if any(isinstance(part, np.ndarray | list) for part in (places if type(places) is tuple else (places,))):
        np.add.at(whole, places, slopes)
    else:
        whole[places] = slopes
    return whole


def _same(*_: Any) -> Callable[[Floats], Floats]:
    return lambda slopes: slopes


def _times(factor: Any) -> Callable[[Floats], Floats]:
    return lambda slopes: slopes * factor


def _over(divisor: Any) -> Callable[[Floats], Floats]:
    return lambda slopes: slopes / divisor


def _only(chosen: Any) -> Callable[[Floats], Floats]:
    return lambda slopes: np.where(chosen, slopes, 0.0)


def _density(score: Floats) -> Floats:
    return np.exp(-0.5 * np.square(np.minimum(np.abs(score), 40.0))) / np.sqrt(2 * np.pi)


def _exprel_slope(result: Floats, x: Floats) -> Floats:
    is_small = np.abs(x) < 1e-4
    return np.where(is_small, 0.5 + x / 3, (np.exp(x) - result) / np.where(is_small, 1.0, x))


def _to_left(_: Floats, left: Floats, right: Floats) -> Callable[[Floats], Floats]:
    if right.ndim == 1:
        return lambda slopes: np.multiply.outer(slopes, right)
    return (lambda slopes: (right @ slopes[..., None])[..., 0]) if left.ndim == 1 else lambda slopes: slopes @ right.mT


def _to_right(_: Floats, left: Floats, right: Floats) -> Callable[[Floats], Floats]:
    if right.ndim == 1:
        return lambda slopes: slopes.ravel() @ left.reshape(slopes.size, -1)
    return (lambda slopes: left[:, None] * slopes[..., None, :]) if left.ndim == 1 else lambda slopes: left.mT @ slopes


UFUNC_RULES: dict[str, tuple[Callable[..., Callable[[Floats], Floats]], ...]] = {
    "add": (_same, _same),
    "subtract": (_same, lambda *_: np.negative),
    "negative": (lambda *_: np.negative,),
    "multiply": (lambda _, x, y: _times(y), lambda _, x, y: _times(x)),
    "divide": (lambda _, x, y: _over(y), lambda result, x, y: lambda slopes: -slopes * result / y),
    "power": (lambda _, x, y: _times(y * x ** (y - 1)), lambda result, x, y: _times(result * np.log(x))),
    "square": (lambda _, x: _times(2 * x),),
    "sqrt": (lambda result, x: _over(np.where(result > 0, 2 * result, np.inf)),),
    "absolute": (lambda _, x: _times(np.sign(x)),),
    "exp": (lambda result, x: _times(result),),
    "expm1": (lambda result, x: _times(result + 1),),
    "exprel": (lambda result, x: _times(_exprel_slope(result, x)),),
    "log": (lambda _, x: _over(x),),
    "ndtr": (lambda _, x: _times(_density(x)),),
    "ndtri": (lambda result, x: _over(_density(result)),),
    "maximum": (lambda _, x, y: _only(x >= y), lambda _, x, y: _only(x < y)),
    "minimum": (lambda _, x, y: _only(x <= y), lambda _, x, y: _only(x > y)),
    "erfinv": (lambda result, x: _times(np.sqrt(np.pi) / 2 * np.exp(result**2)),),
    "matmul": (_to_left, _to_right),
}
"""For each input, what takes the result and the inputs, and gives the pullback to that input."""


def _where(chosen: Any, *sides: Any) -> _Rule:
    def rule(first: Any, second: Any) -> tuple[Any, Pullback]:
        parts = [(np.shape(first), chosen), (np.shape(second), np.logical_not(chosen))]
        return np.where(chosen, first, second), lambda slopes: [
            summed_to(shape, np.where(own, slopes, 0.0)) for shape, own in parts
        ]

    return sides, rule


def _clip(values: Any, low: float, high: float) -> _Rule:
    def rule(plain: Floats) -> tuple[Any, Pullback]:
        result = np.clip(plain, float(low), float(high))
        is_free = result == plain
        return result, lambda slopes: [np.where(is_free, slopes, 0.0)]

    return [values], rule


def _sum(values: Any, axis: int | None = None) -> _Rule:
    def rule(plain: Floats) -> tuple[Any, Pullback]:
        shape = plain.shape
        return plain.sum(axis), lambda slopes: [
            np.zeros(shape) + (slopes if axis is None else np.expand_dims(slopes, axis))
        ]

    return [values], rule


def _cumsum(values: Any) -> _Rule:
    return [values], lambda plain: (np.cumsum(plain), lambda slopes: [np.cumsum(slopes[::-1])[::-1]])


def _vdot(*sides: Any) -> _Rule:
    return sides, lambda left, right: (np.vdot(left, right), lambda slope: [slope * right, slope * left])


def _stack(parts: Sequence[Any]) -> _Rule:
    return parts, lambda *plain: (np.array(plain), list)


def _concatenate(parts: Sequence[Any], axis: int = 0) -> _Rule:
    def rule(*plain: Floats) -> tuple[Any, Pullback]:
        ends = np.cumsum([part.shape[axis] for part in plain[:-1]], dtype=int)
        return np.concatenate(plain, axis), lambda slopes: np.split(slopes, ends, axis)

    return parts, rule


def _bincount(places: Ints, weights: Any, length: int = 0) -> _Rule:
    return [weights], lambda plain: (np.bincount(places, plain, length), lambda slopes: [slopes[places]])


ARRAY_RULES: dict[str, Callable[..., _Rule]] = {
    rule.__name__.lstrip("_"): rule for rule in (_where, _clip, _sum, _cumsum, _vdot, _stack, _concatenate, _bincount)
}
