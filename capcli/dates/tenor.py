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
        """Its length in months; 0 for a tenor in days or weeks."""
        return self.size * {"M": 1, "Y": 12}.get(self.unit, 0)

    @property
    def days(self) -> int:
        """Its length in calendar days; 0 for a tenor in months or years."""
        return self.size * {"D": 1, "W": 7}.get(self.unit, 0)

    @property
    def years(self) -> float:
        """Its nominal length, at 12 months or 365 days to the year. It is no accrual."""
        return self.months / 12 + self.days / 365

    def times(self, count: int) -> "Tenor":
        """So many of it, end to end: 3M times 4 is 12M."""
        return Tenor(self.size * count, self.unit)
