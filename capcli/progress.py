"""Progress of long runs. The work reports it here; the command line may show it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str, int, int], None]
"""Takes what is being done, how many steps are finished, and how many there are."""

_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


@contextmanager
def reporting_to(listener: Listener | None) -> Iterator[None]:
    """Send the progress inside the block to this listener; None silences it."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def tracked(steps: Iterable[T], total: int, label: str) -> list[T]:
    """Run through the steps. Only the outermost loop with several steps reports."""
    listener = _listener.get()
    if listener is None or total < 2:
        return list(steps)
    done = []
    with reporting_to(None):
        for step in steps:
            done.append(step)
            listener(label, len(done), total)
    return done
