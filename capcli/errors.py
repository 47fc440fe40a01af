"""The one error that a user can fix, and the words that go into it."""

from collections.abc import Callable, Iterable
from typing import SupportsInt


class CapcliError(Exception):
    """A fault in the input. Each of its `messages` says where, what, and what to do.

    Raised while one trade is being handled, it fails that trade alone (exit code 1); anywhere else it ends the run
    (exit code 2).
    """

    def __init__(self, *messages: str) -> None:
        super().__init__(*messages)
        self.messages = messages

    def __str__(self) -> str:
        return "\n".join(self.messages)


def nearest(typed: str, valid: Iterable[str], likeness: float = 0.7) -> str | None:
    """The name that a misspelt one was meant to be, if any is close or has the same letters."""
    from difflib import get_close_matches

    by_folded = {name.casefold(): name for name in valid}
    typed = typed[:200].casefold()
    close = get_close_matches(typed, by_folded, n=1, cutoff=likeness)
    close = close or [name for name in by_folded if name[:1] == typed[:1] and sorted(name) == sorted(typed)]
    return by_folded[close[0]] if close else None


def suggestion(typed: str, valid: Iterable[str]) -> str:
    """A sentence that names the valid spelling nearest to `typed`, or else lists them."""
    names = list(dict.fromkeys(valid))
    if close := nearest(typed, names):
        return f'Did you mean "{close}"?'
    return f"Choose from: {', '.join(names)}." if names else "There are none."


class PartError(CapcliError):
    """Some positions of an array cannot be handled. The caller drops them and carries on with the rest."""

    def __init__(self, reasons: dict[int, str]) -> None:
        super().__init__(*dict.fromkeys(reasons.values()))
        self.reasons = reasons

    def __reduce__(self) -> tuple[type, tuple[dict[int, str]]]:
        return PartError, (self.reasons,)


def refuse(positions: Iterable[SupportsInt], reason: str | Callable[[int], str]) -> None:
    """Raise a `PartError` for these positions, if there are any."""
    reasons = {int(at): reason if isinstance(reason, str) else reason(int(at)) for at in positions}
    if reasons:
        raise PartError(reasons)
