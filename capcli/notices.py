"""Warnings: things that a user should know about a result that was nonetheless produced."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[dict[str, None] | None] = ContextVar("warnings", default=None)


def warn(*messages: str) -> None:
    """Give warnings to the innermost `collecting` block. The same text is kept once."""
    if (collected := _collected.get()) is not None:
        collected.update(dict.fromkeys(messages))


@contextmanager
def collecting() -> Iterator[dict[str, None]]:
    """Gather the warnings given inside the block, in order, as the keys of a dict. They go no further."""
    collected: dict[str, None] = {}
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def warn_of_trade(name: str, message: str) -> None:
    """Give a warning that names the trade."""
    warn(f'trade "{name}": {message}')
