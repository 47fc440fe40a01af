"""The periods of one trade that fall back, for which a product writes the matching trade on the successor index."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from capcli.arrays import Floats
from capcli.dates.tenor import Tenor
from capcli.market.vols import percent


def one_or_each(values: Floats, write: Callable[[float], Any]) -> Any:
    """As a trade file has it: one value if the periods share it, and else a list."""
    return write(values[0]) if (values == values[0]).all() else [write(value) for value in values]


@dataclass(frozen=True)
class Fallen:
    """A trade's last periods, from the first that falls back."""

    spread: float
    """The fallback's."""
    rates: Callable[[str], Floats]
    """Gives a field's value in each of these periods, with a keyword solved."""
    expiry: int
    last_leg_frequency: Tenor

    def kept(self, name: str) -> str | list[str]:
        """A field's rate, or one for each period, as text."""
        return one_or_each(self.rates(name), percent)

    def lowered(self, name: str) -> str | list[str]:
        """The same, less the fallback's spread."""
        return one_or_each(self.rates(name) - self.spread, percent)

    def raised(self, name: str) -> str | list[str]:
        """The same, plus the fallback's spread."""
        return one_or_each(self.rates(name) + self.spread, percent)
