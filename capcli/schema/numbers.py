"""How people write rates and amounts. Each parser gives one reading, or raises a ValueError that says what to write."""

import re
import unicodedata
from functools import lru_cache

from capcli import limits

RATE, BLACK_VOL, SPREAD = 0.5, 2.0, 0.05
"""From these sizes on, a bare number is too large to be meant as a decimal."""

MULTIPLES = {
    **dict.fromkeys(("000", "000s", "k", "thousand", "thousands"), "k"),
    **dict.fromkeys(("m", "mm", "mn", "mil", "mio", "mln", "million", "millions"), "m"),
    **dict.fromkeys(("bn", "billion", "billions"), "bn"),
}
"""How headings and number formats spell an amount's unit, and how `parse_amount` does."""

_LARGEST_RATE = 10.0
_PLAIN = re.compile(r"(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.ASCII)
_SHORT = r"-?\d{1,9}(?:\.\d{1,30})?"
"""A number that needs no tidying, and is within every limit on length. Most of a history's cells are such."""
_SHORT_NUMBER, _SHORT_RATE = re.compile(_SHORT, re.ASCII), re.compile(f"({_SHORT})(%|bp|)", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([ ,._'])\d{3}(?:\1\d{3})*(?:(?!\1)[.,](\d*))?", re.ASCII)
_COULD_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}", re.ASCII)
_LAST_GROUP = re.compile(r"0\d\d(\.\d+)?", re.ASCII)
_RATE = re.compile(r"([-+]?) ?(.*?) ?(%|percent|pct|bps?|basis points?)?")
_AMOUNT = re.compile(
    r"([-+]?) ?(?:r|zar|eur|usd|gbp|[€$£])? ?([-+]?)(.*?) ?"
    r"(k|thousand|m[mn]?|mio|million|bn?|billion)?(?: ?(?:zar|eur|usd|gbp|€))?"
)
_POWERS = {"k": 3, "t": 3, "m": 6, "b": 9}
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "‐": "-", "’": "'", "\u200b": "", "\ufeff": ""})


class TooLongError(ValueError):
    """Text that is too long to be a value of any kind."""


def tidy(text: str) -> str:
    """Lower case, with single plain spaces and plain minus signs."""
    if len(text) > 4 * limits.VALUE_CHARACTERS:
        raise TooLongError("is too long to be one value.")
    if not text.isascii():
        # Folding would turn a footnote mark or a power into a digit.
        text = "".join(c if c.isnumeric() and not c.isdecimal() else unicodedata.normalize("NFKC", c) for c in text)
        text = text.strip().strip("“”‘’").translate(_LOOKALIKES)
    return " ".join(text.lower().split())


def _decimal_text(digits: str, *, comma_groups: bool) -> str | None:
    """`digits` with a decimal point and no grouping. `comma_groups` settles whether 1,250 is a thousand and more."""
    if len(digits) > limits.VALUE_CHARACTERS:
        return None
    if _PLAIN.fullmatch(digits):
        return digits
    grouped = _GROUPED.fullmatch(digits)
    if grouped and (comma_groups or not _COULD_BE_THOUSANDS.fullmatch(digits)):
        whole = digits[: grouped.start(2) - 1] if grouped[2] is not None else digits
        return f"{whole.replace(grouped[1], '')}.{grouped[2] or 0}"
    pointed = digits.replace(",", ".")
    return pointed if _PLAIN.fullmatch(pointed) else None


def _scaled(sign: str, decimal: str, power: int) -> float:
    """Scale in decimal, so that 7.35% is the same float as 0.0735."""
    mantissa, _, exponent = decimal.partition("e")
    return float(f"{sign}{mantissa}e{int(exponent or 0) + power}")


def _power_of(unit: str) -> int:
    """The power of ten that a rate's unit stands for: none, basis points or percent."""
    if not unit:
        return 0
    return -4 if unit.startswith("b") else -2


def _ambiguous(digits: str, unit: str) -> ValueError:
    point, plain = digits.replace(",", "."), digits.replace(",", "")
    return ValueError(
        "is ambiguous: its comma could mark decimals or thousands. "
        f"Write {point}{unit or '%'} or {plain}{unit or 'bp'}."
    )


def _too_large(value: float, limit: float) -> ValueError:
    if limit == SPREAD and abs(value) >= 5:
        return ValueError(f"would be {value * 100:g}%. Write {value:g}bp or {value / 1e4:g}.")
    other = f" (or {value:g}bp)" if limit == SPREAD else ""
    return ValueError(f"would be {value * 100:g}%. Write {value:g}% or {value / 100:g}{other}.")


def _checked_rate(value: float, unit: str, limit: float) -> float:
    if abs(value) > _LARGEST_RATE and (unit or abs(value) > 1e6):
        raise ValueError(f"is beyond {_LARGEST_RATE:.0%}. Check its unit.")
    if not unit and abs(value) >= limit:
        raise _too_large(value, limit)
    return value


@lru_cache(maxsize=65536)
def parse_rate(text: str, limit: float = RATE) -> float:
    """A rate, spread or vol as a decimal: `7.5%`, `8,5 %`, `25bp`, or a bare decimal below `limit`."""
    if short := _SHORT_RATE.fullmatch(text):
        return _checked_rate(float(f"{short[1]}e{_power_of(short[2])}"), short[2], limit)
    parts = _RATE.fullmatch(tidy(text))
    sign, digits, unit = parts.groups("") if parts else ("", "", "")
    power = _power_of(unit)
    if power != -2 and _COULD_BE_THOUSANDS.fullmatch(digits):
        raise _ambiguous(digits, unit)
    decimal = _decimal_text(digits, comma_groups=False)
    if decimal is None:
        raise ValueError("is not a rate. Write it like 7.5%, 25bp or 0.075.")
    return _checked_rate(_scaled(sign, decimal, power), unit, limit)


@lru_cache(maxsize=65536)
def parse_amount(text: str) -> float:
    """An amount: `100000000`, `100,000,000`, `100 000 000,00`, `1e8`, `R100m`; negative also as `(1,250)`."""
    cleaned = tidy(text)
    if cleaned.startswith("(") and cleaned.endswith(")"):
        cleaned = f"-{cleaned[1:-1]}"
    parts = _AMOUNT.fullmatch(cleaned)
    sign, inner_sign, digits, unit = parts.groups("") if parts else ("", "", "", "")
    if unit and _COULD_BE_THOUSANDS.fullmatch(digits):
        raise _ambiguous(digits, unit)
    if _LAST_GROUP.fullmatch(digits):
        raise ValueError("looks like the end of a number that a comma has split. Put the whole number in quotes.")
    decimal = _decimal_text(digits, comma_groups=True)
    if decimal is None or (sign and inner_sign):
        raise ValueError("is not an amount. Write it like 100000000, 100 000 000 or 100m.")
    value = _scaled(sign or inner_sign, decimal, _POWERS.get(unit[:1], 0))
    if abs(value) > limits.AMOUNT:
        raise ValueError(f"is beyond the limit of {limits.AMOUNT:g}. Check its digits.")
    return value


@lru_cache(maxsize=65536)
def parse_notional(text: str) -> float:
    """An amount that is not negative. Nobody gives a notional to three decimals, so `100.000` is queried."""
    if dotted := re.fullmatch(r"\D*([1-9]\d{0,2})\.(\d{3})", tidy(text)):
        raise ValueError(f"is ambiguous: its point could mark thousands. Write {dotted[1]}{dotted[2]} or {dotted[1]}.")
    if re.fullmatch(r"\D*(\d{4,},\d{3}|\d+,\d*0000)", tidy(text)):
        raise ValueError("is ambiguous: its comma could mark decimals, or be misplaced. Write it without the comma.")
    value = parse_amount(text)
    if value < 0:
        raise ValueError("is negative. Write it without the sign, and add `position: short` unless it is a loan.")
    return value


@lru_cache(maxsize=4096)
def currency_sign(text: str) -> str | None:
    """The currency code that an amount is written with, or `$`, which could be any dollar."""
    found = re.search(r"zar|eur|usd|gbp|[€$£]|^\W*r", tidy(text[: limits.VALUE_CHARACTERS]))
    if not found:
        return None
    return {"€": "EUR", "£": "GBP", "r": "ZAR"}.get(found[0].lstrip("(+- "), found[0].upper())


def parse_number(text: str) -> float:
    """A pure number, such as a discount factor or a correlation. A comma marks decimals; `5%` is 0.05."""
    parts = _RATE.fullmatch(tidy(text))
    sign, digits, unit = parts.groups("") if parts else ("", "", "")
    decimal = _decimal_text(digits, comma_groups=False)
    value = _scaled(sign, decimal, _power_of(unit)) if decimal else None
    if value is None or abs(value) > limits.AMOUNT:
        raise ValueError("is not a number. Write it like 0.95.")
    return value


def bare_number(text: str) -> float | None:
    """The number, if this is one without a unit."""
    if _SHORT_NUMBER.fullmatch(text):
        return float(text)
    try:
        return parse_number(text) if is_bare_number(text) else None
    except ValueError:
        return None


def is_bare_number(text: str) -> bool:
    """Whether this is a number without a unit."""
    if _SHORT_NUMBER.fullmatch(text):
        return True
    return len(text) <= limits.VALUE_CHARACTERS and re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", tidy(text)) is not None
