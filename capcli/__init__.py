"""Prices interest-rate caps, floors, swaptions and their exotic relatives.

Each command is a function here, such as `capcli.price("trades.yaml")`. They load on first use, so that the command
line starts without NumPy.
"""

from typing import TYPE_CHECKING, Any

from capcli.errors import CapcliError
from capcli.version import __version__

if TYPE_CHECKING:
    from capcli.api import (
        budget,
        calibrate,
        cashflows,
        check,
        compare,
        explain,
        implied,
        price,
        report,
        reproduce,
        risk,
        scenarios,
        transition,
    )

__all__ = [
    "CapcliError",
    "__version__",
    "budget",
    "calibrate",
    "cashflows",
    "check",
    "compare",
    "explain",
    "implied",
    "price",
    "report",
    "reproduce",
    "risk",
    "scenarios",
    "transition",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'capcli' has no attribute {name!r}")
    from capcli import api

    return getattr(api, name)
