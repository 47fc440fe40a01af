"""What a user is told when a calculation raises something other than a `CapcliError`."""

import os
from collections.abc import Callable

import numpy as np
from numpy.linalg import LinAlgError

from capcli.arrays import Floats
from capcli.errors import CapcliError, PartError
from capcli.legs.batch import Split, one_at_a_time

BREAKDOWNS = (ArithmeticError, LinAlgError, MemoryError)
"""What extreme inputs can do to sound code. Any other exception is a bug in capcli."""


def as_failure(error: Exception) -> CapcliError:
    """The error as the reason why one trade, method or scenario failed, so that the others go on."""
    if isinstance(error, CapcliError):
        return error
    if os.environ.get("CAPCLI_DEBUG"):
        raise error
    if isinstance(error, BREAKDOWNS):
        return CapcliError(f"its calculation broke down ({error!r}). Check for extreme inputs, or try another method.")
    return CapcliError(f"it met a bug in capcli ({error!r}). Set CAPCLI_DEBUG=1 to see where, and report it.")


class Attempts:
    """Figures of one batch that may each fail alone. A batch in which one fails is taken a trade at a time."""

    def __init__(self, count: int) -> None:
        self.count, self.reasons = count, dict[str, list[str]]()
        """For each reason, the figures that it has cost."""

    def __call__(self, what: str, figure: Callable[[], Floats]) -> Floats:
        """The figure by trade, or NaN."""
        try:
            return figure()
        except Split:
            raise
        except Exception as error:
            one_at_a_time(range(self.count))
            reason = " ".join(error.reasons.values()) if isinstance(error, PartError) else str(as_failure(error))
            self.reasons.setdefault(reason, []).append(what)
            return np.full(1, np.nan)

    @property
    def error(self) -> str | None:
        """What has failed, and why."""
        return " ".join(f"{' and '.join(what)} cannot be found: {why}" for why, what in self.reasons.items()) or None
