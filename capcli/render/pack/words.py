"""Amounts, dates and lists as a sentence has them."""

from collections.abc import Sequence
from datetime import date

_MONTHS = "January February March April May June July August September October November December"
_LONGEST_NAME = 40


def amount(value: float, currency: str) -> str:
    """Its size, with no sign: R1.85bn, R12.35m, R412,300 or USD 1.20m."""
    size, symbol = abs(value), "R" if currency == "ZAR" else f"{currency}\u00a0"
    if size >= 999.95e6:
        return f"{symbol}{size / 1e9:,.2f}bn"
    if size >= 999_999.5:
        return f"{symbol}{size / 1e6:.{1 if size >= 1e8 else 2}f}m"
    return f"{symbol}{size:,.{2 if 0.005 <= size < 100 else 0}f}"


def is_nothing(value: float) -> bool:
    """Whether it rounds to no cent."""
    return abs(value) < 0.005


def signed(value: float, currency: str, plus: str = "") -> str:
    """The amount with a minus sign if it is negative, and else with `plus`."""
    return ("" if is_nothing(value) else "−" if value < 0 else plus) + amount(value, currency)


def day(iso: str) -> str:
    """31 December 2026, whatever the locale."""
    found = date.fromisoformat(iso)
    return f"{found.day} {_MONTHS.split()[found.month - 1]} {found.year}"


def short_day(iso: str) -> str:
    """31 Dec 2026."""
    number, month, year = day(iso).split()
    return f"{number} {month[:3]} {year}"


def counted(count: int, noun: str) -> str:
    """1 loan, or 2 loans."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    """a, b and c."""
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def name(typed: str) -> str:
    """A user's name for something, without its middle if it is long."""
    half = _LONGEST_NAME // 2
    return typed if len(typed) <= _LONGEST_NAME else f"{typed[:half]}…{typed[1 - half :]}"
