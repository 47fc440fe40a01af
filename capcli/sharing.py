"""Costly results that are worked out once, and shared by all the workers of a run.

A result must depend on its key alone. Who works it out then changes no figure, and one that is lost is only redone.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypeVar

T = TypeVar("T")

_KEPT = 16_384
"""The most results that a process remembers, so that memory stays flat over any number of scenarios."""
_PATIENCE_SECONDS, _POLL_SECONDS = 20.0, 0.005
"""A worker that has held a claim for so long may have died."""


class Board(Protocol):
    """Where workers say what they are working out, and leave the results."""

    def claim(self, keys: Sequence[str]) -> list[bytes | None]:
        """Each result. It is empty while another worker has the claim, and None if the caller now has that."""

    def post(self, results: Mapping[str, bytes | None]) -> None:
        """Leave results. None takes one away, or gives up a claim."""


@dataclass(frozen=True)
class FolderBoard:
    """For the workers of one machine: a file for each key. With no room for files, each works alone."""

    folder: Path

    def _claim(self, key: str) -> bytes | None:
        with suppress(OSError):
            try:
                (self.folder / key).touch(exist_ok=False)
            except FileExistsError:
                return (self.folder / key).read_bytes()
        return None

    def claim(self, keys: Sequence[str]) -> list[bytes | None]:
        return list(map(self._claim, keys))

    def post(self, results: Mapping[str, bytes | None]) -> None:
        draft = self.folder / f"draft-{os.getpid()}-{threading.get_ident()}"
        for key, result in results.items():
            with suppress(OSError):
                if result is not None:
                    draft.write_bytes(result)
                    draft.replace(self.folder / key)
                    continue
            with suppress(OSError):
                (self.folder / key).unlink()


_board: ContextVar[Board | None] = ContextVar("board", default=None)
_known: dict[str, bytes] = {}


@contextmanager
def sharing_on(board: Board | None) -> Iterator[None]:
    """Share results on this board inside the block."""
    token = _board.set(board)
    try:
        yield
    finally:
        _board.reset(token)


def _with_others(board: Board, keys: list[str], work: Callable[[list[str]], dict[str, bytes]]) -> dict[str, bytes]:
    found, deadline = dict[str, bytes](), time.monotonic() + _PATIENCE_SECONDS
    while keys:
        answers = dict(zip(keys, board.claim(keys), strict=True))
        found |= {key: result for key, result in answers.items() if result}
        is_late = time.monotonic() > deadline
        if own := [key for key, result in answers.items() if result is None or (is_late and not result)]:
            try:
                found |= work(own)
            finally:
                board.post({key: found.get(key) for key in own})
        if keys := [key for key in keys if key not in found]:
            time.sleep(_POLL_SECONDS)
    return found


def once(keys: Sequence[str], items: Sequence[T], work: Callable[[list[T]], list[bytes]]) -> list[bytes]:
    """The result of `work` for each item, which is never empty. The `keys` name them, and can be names of files."""
    by_key, board = dict(zip(keys, items, strict=True)), _board.get()

    def by_keys(some: list[str]) -> dict[str, bytes]:
        return dict(zip(some, work([by_key[key] for key in some]), strict=True))

    found = {key: result for key in by_key if (result := _known.get(key))}
    if missing := [key for key in by_key if key not in found]:
        found |= _with_others(board, missing, by_keys) if board else by_keys(missing)
        _known.update(found)
    if len(_known) > _KEPT:
        oldest = dict.fromkeys(list(_known)[: -_KEPT * 3 // 4])
        for key in oldest:
            _known.pop(key, None)
        if board:
            board.post(oldest)
    return [found[key] for key in keys]
