"""A field that is given by date: a notional, a strike, a spread or a premium."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from capcli.dates.days import day_of, iso
from capcli.schema import times
from capcli.schema.fields import Fault, FieldError, each, text_of


@dataclass(frozen=True)
class Dated:
    """Values in date order."""

    days: tuple[int, ...]
    values: tuple[float, ...]

    def by_date(self) -> dict[str, float]:
        """As the JSON has it."""
        return dict(zip(map(iso, self.days), self.values, strict=True))


def _read(given: dict[str, Any], parse: Callable[[str], float]) -> Dated:
    found: dict[int, float] = {}
    for key, value in given.items():
        if isinstance(value, Fault):
            raise FieldError(value.message, key)
        try:
            day = day_of(times.parse_date(key))
        except ValueError as error:
            raise FieldError(f"{key[:60]} {error}", key) from None
        if day in found:
            raise FieldError(f"{iso(day)} is given twice. Keep one.", key)
        try:
            found[day] = parse(text_of(value))
        except ValueError as error:
            raise FieldError(f"the value for {iso(day)} {error}", key) from None
    if not found:
        raise ValueError("is empty. Give one value, or dates and values like {2027-01-15: 100m}.")
    return Dated(*zip(*sorted(found.items()), strict=True))


def or_dated(parse: Callable[[str], float], *, lists: bool = True) -> Callable[[Any], Any]:
    """Read one value, a mapping from date to value or, with `lists`, a list of values."""
    listed = each(parse)

    def read(value: Any) -> Any:
        if value.__class__ is str:
            return parse(value)
        if isinstance(value, dict):
            return _read(value, parse)
        if isinstance(value, list) and not lists:
            raise ValueError("is a list. Give one amount, or dates and amounts like {2027-01-15: 1m}.")
        return listed(value)

    return read
