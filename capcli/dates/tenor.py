"""A length of time in months or days."""

from typing import NamedTuple


class Tenor(NamedTuple):
    """A count of days (`D`), weeks (`W`), months (`M`) or years (`Y`). It prints as it was written."""

    size: int
    unit: str

    def __str__(self) -> str:
        return f"{self.size}{self.unit}"

    @property
    def months(self) -> int:
        return self.size * {"M": 1, "Y": 12}.get(self.unit, 0)

    @property
    def days(self) -> int:
        return self.size * {"D": 1, "W": 7}.get(self.unit, 0)

    @property
    def years(self) -> float:
        return self.months / 12 + self.days / 365

    def times(self, count: int) -> "Tenor":
        return Tenor(self.size * count, self.unit)
