"""The periods of one trade that fall back, for which a product writes the matching trade on the successor index."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from capcli.arrays import Floats
from capcli.dates.tenor import Tenor
from capcli.market.vols import percent


def one_or_each(values: Floats, write: Callable[[float], Any]) -> Any:
    """As a trade file has it: one value if the periods share it, and else a list."""
    return write(values[0]) if (values == values[0]).all() else [write(value) for value in values]


@dataclass(frozen=True)
class Fallen:
    """The last `count` of a trade's `periods`."""

    count: int
    periods: int
    spread: float
    """The fallback's."""
    strikes: dict[str, Any]
    """The trade's, as solved."""
    expiry: int
    last_leg_frequency: Tenor

    def _of(self, given: Any) -> Floats:
        is_by_period = isinstance(given, tuple) and len(given) == self.periods
        return np.array(given[-self.count :] if is_by_period else given, ndmin=1)

    def kept(self, given: Any) -> str | list[str]:
        """A rate, or one for each period, as text for these periods."""
        return one_or_each(self._of(given), percent)

    def lowered(self, given: Any) -> str | list[str]:
        """The same, less the fallback's spread."""
        return one_or_each(self._of(given) - self.spread, percent)
