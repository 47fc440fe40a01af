"""What a user is told when a calculation raises something other than a `CapcliError`."""

import os

from numpy.linalg import LinAlgError

from capcli.errors import CapcliError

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
