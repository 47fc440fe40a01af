"""Adjoints by operator overloading: arrays that note how they came about, and one backward pass over those notes.

A `Traced` array goes wherever an array does, so a price and its adjoint are the same code. It never turns into a plain
number unless `held` says so: what has no rule here raises `Untraceable`, and so no derivative is lost in silence.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from capcli.arrays import Floats, Numbers
from capcli.models.tape_rules import ARRAY_RULES, FLAT, UFUNC_RULES, Pullback, at_places, summed_to


class Untraceable(TypeError):
    """An operation on a traced array that has no adjoint."""


@dataclass(eq=False, slots=True)
class _Step:
    sources: list["_Step | None"]
    pullback: Callable[[Floats], Sequence[Any]]


class Traced(NDArrayOperatorsMixin):
    """An immutable array, with the step that made it. Comparisons give plain flags."""

    __slots__ = ("step", "value")

    def __init__(self, value: Any, step: _Step) -> None:
        self.value, self.step = value, step

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name = ufunc.__name__
        if method != "__call__" or options or not (name in UFUNC_RULES or name in FLAT):
            raise Untraceable(f"{name}.{method} with {list(options)}")
        values = [one.value if type(one) is Traced else one for one in inputs]
        result = ufunc(*values)
        if name in FLAT:
            return result
        parts = [
            (one.step, rule(result, *values), one.value.shape)
            for one, rule in zip(inputs, UFUNC_RULES[name], strict=True)
            if type(one) is Traced
        ]
        # The parts alone are kept, and not the inputs, so that an array which no derivative needs is freed.
        return Traced(
            result,
            _Step(
                [step for step, _, _ in parts],
                lambda by_result: [summed_to(shape, pullback(by_result)) for _, pullback, shape in parts],
            ),
        )

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        name = function.__name__
        if name in FLAT:
            return function(*map(held, arguments), **options)
        if name not in ARRAY_RULES:
            raise Untraceable(name)
        inputs, rule = ARRAY_RULES[name](*arguments, **options)
        result, pullback = rule(*map(held, inputs))
        return derived(result, inputs, pullback)

    def __getitem__(self, places: Any) -> Any:
        shape = self.shape
        return derived(self.value[places], [self], lambda by_result: [at_places(shape, places, by_result)])

    def __iter__(self) -> Iterator[Any]:
        return (self[at] for at in range(len(self)))

    def __len__(self) -> int:
        return len(self.value)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise Untraceable("a traced array cannot be changed, or taken as a plain one")

    __array__ = __float__ = __bool__ = __setitem__ = tolist = _refuse

    @property
    def shape(self) -> tuple[int, ...]:
        return self.value.shape

    @property
    def ndim(self) -> int:
        return self.value.ndim

    @property
    def T(self) -> Any:
        return derived(self.value.T, [self], lambda by_result: [by_result.T])

    def reshape(self, *shape: Any) -> Any:
        own = self.shape
        return derived(self.value.reshape(*shape), [self], lambda by_result: [np.reshape(by_result, own)])

    def take(self, places: Any, axis: int) -> Any:
        return self[(slice(None),) * (axis % self.ndim) + (places,)]

    def ravel(self) -> Any:
        return self.reshape(-1)

    def sum(self, axis: int | None = None) -> Any:
        return np.sum(self, axis=axis)

    def max(self) -> Any:
        return self.ravel()[self.value.argmax()]

    def astype(self, kind: type[float], copy: bool = True) -> Any:
        return self if kind is float else self._refuse()


def variable(value: Numbers) -> Any:
    """An input to differentiate to."""
    return Traced(np.asarray(value, float)[()], _Step([], lambda _: []))


def is_traced(*values: Any) -> bool:
    """Whether any of them is."""
    return any(type(one) is Traced for one in values)


def held(value: Any) -> Any:
    """The plain value, through which no derivative passes."""
    return value.value if type(value) is Traced else value


def derived(value: Numbers, inputs: Sequence[Any], pullback: Pullback) -> Any:
    """A value with an adjoint of its own: `pullback` takes a derivative to it, and gives those to each of `inputs`.

    It stays plain if they all are.
    """
    sources = [one.step if type(one) is Traced else None for one in inputs]
    return Traced(np.asarray(value)[()], _Step(sources, pullback)) if any(sources) else value


def solved(root: Numbers, miss: Floats, slope: Numbers) -> Any:
    """The `root` of an equation, moving so as to stay one. `miss` is the equation there, and `slope` its derivative."""
    return derived(root, [miss], lambda by_root: [-by_root / slope])


def _uses(last: _Step) -> Counter[_Step]:
    """How often each step is a source on the way to the `last`."""
    uses, unseen = Counter[_Step](), [last]
    while unseen:
        for source in filter(None, unseen.pop().sources):
            if source not in uses:
                unseen.append(source)
            uses[source] += 1
    return uses


def slopes_of(output: Any, variables: Sequence[Any]) -> list[Floats]:
    """The derivatives of one number to each of the `variables`, by going back through each step after all its uses.

    When the steps were made plays no part. So those that another trade made first do not change even the rounding.
    """
    found: dict[_Step, Any] = {}
    uses, ready = Counter[_Step](), deque[_Step]()
    if type(output) is Traced:
        found[output.step], uses, ready = np.float64(1.0), _uses(output.step), deque([output.step])
    with np.errstate(all="ignore"):
        while ready:
            if not (step := ready.popleft()).sources:
                continue
            for source, part in zip(step.sources, step.pullback(found.pop(step)), strict=True):
                if source is None:
                    continue
                found[source] = found[source] + part if source in found else part
                uses[source] -= 1
                if not uses[source]:
                    ready.append(source)
    return [found.get(one.step, 0.0) + np.zeros(one.shape) for one in variables]
