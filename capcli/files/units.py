"""The unit that a heading or a title gives a column of a trade's figures."""

import re
from typing import Any, NamedTuple

from capcli.files.sheets import heading_and_unit
from capcli.schema.curves import suffixed
from capcli.schema.numbers import MULTIPLES

_MULTIPLE = "|".join(sorted(MULTIPLES, key=len, reverse=True))
_SIGN = r"rand|r|zar|eur|usd|gbp|[€$£]"
_MONEY = re.compile(rf"(?:({_SIGN}|(?-i:[A-Z]{{3}})) ?)??['’]?(?:({_MULTIPLE})['’]?)?", re.IGNORECASE)
_BRACKETED = re.compile(r"(.+?) ?[(\[](?:in )?([^()\[\]]+)[)\]]", re.IGNORECASE)
_TRAILING = re.compile(rf"(.+?)[ _](?:in )?((?:(?:{_SIGN}) ?)?['’]?(?:{_MULTIPLE})|{_SIGN})", re.IGNORECASE)
_IN_A_TITLE = re.compile(
    rf"(?<!\w)(?:(?:{_SIGN}) ?['’]?(?:{_MULTIPLE})|['’]000|(?:thousand|million)s)(?!\w)", re.IGNORECASE
)
_SIGNS = {"R": "ZAR", "RAND": "ZAR", "€": "EUR", "£": "GBP", "CCY": ""}
_LENGTHS = {"y": "Y", "yrs": "Y", "years": "Y", "months": "M", "mths": "M"}


class Titled(NamedTuple):
    """`Notional (EUR m)` has all three."""

    words: str
    unit: str = ""
    """What its bare numbers are followed by."""
    currency: str = ""


def currency_code(typed: str) -> str:
    """The code for a currency's sign or name. `$` stays, as it could be any dollar."""
    return _SIGNS.get(typed.upper(), typed.upper())


def split_unit(heading: str) -> Titled:
    """A heading's words, and the unit after them."""
    words, unit = heading_and_unit(heading)
    if unit or not (parts := _BRACKETED.fullmatch(heading) or _TRAILING.fullmatch(heading)):
        return Titled(words, unit)
    if parts[2].lower() in _LENGTHS:
        return Titled(parts[1], _LENGTHS[parts[2].lower()])
    if money := _MONEY.fullmatch(parts[2]):
        return Titled(parts[1], MULTIPLES.get((money[2] or "").lower(), ""), currency_code(money[1] or ""))
    return Titled(words)


def multiple_in(cells: list[str]) -> str | None:
    """Words such as `R'000` or `in millions`, if any of these cells has them."""
    return next((found[0] for cell in cells if (found := _IN_A_TITLE.search(cell[:200]))), None)


def with_unit(value: Any, unit: str) -> Any:
    """A cell's value with its heading's unit. An amount takes that however it is spelt, unless it has its own."""
    if unit not in MULTIPLES.values():
        return suffixed(value, unit)
    if isinstance(value, str):
        return re.sub(r"(?<=\d)(?=\)?(?: ?(?:[A-Za-z]{3}|€))?$)(?! ?(?i:mio|mil|mln))", unit, value, count=1)
    if isinstance(value, dict):
        return {key: with_unit(item, unit) for key, item in value.items()}
    return [with_unit(item, unit) for item in value] if isinstance(value, list) else value
