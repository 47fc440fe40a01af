"""Labels that say whose data a table holds: an index, a tenor or a currency in a title, a heading or a cell."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from capcli.dates.indices import INDICES, name_key
from capcli.errors import CapcliError
from capcli.files.rows import Row
from capcli.files.tree import get
from capcli.files.validate import shown
from capcli.notices import warn
from capcli.schema.times import parse_date, parse_tenor

_FAMILIES = {
    **dict.fromkeys(("jibar", "zaronia", "sabor", "prime"), "ZAR"),
    **{"wibor": "PLN", "nibor": "NOK", "pribor": "CZK", "hibor": "HKD", "tibor": "JPY", "cdor": "CAD", "bkbm": "NZD"},
    **dict.fromkeys(("euribor", "estr", "eonia"), "EUR"),
    **dict.fromkeys(("sofr", "sofrai", "effr", "obfr", "tgcr", "bgcr"), "USD"),
    **{"sonia": "GBP", "saron": "CHF", "tona": "JPY", "corra": "CAD", "bbsw": "AUD", "stibor": "SEK", "libor": ""},
}
_BUILT_IN = {name_key(name): index for name, index in INDICES.items()}
_FAMILY = rf"(?<![a-z])({'|'.join(_FAMILIES)})(?![a-z])"
_TENOR = r"(?<![\d.])(\d{1,3} ?(?:m|mths?|months?|w|weeks?|d|days?|y|years?)|o/n|overnight|^on$)(?![a-z])"
_MENTION = re.compile(rf"(?:{_TENOR} ?)?(?:term )?{_FAMILY}(?: ?\(?{_TENOR})?")
_CURRENCY = re.compile(r"(?<![a-z])(zar|eur|usd|gbp|chf|jpy|aud|cad|nzd|sek|nok)(?![a-z])")
_LABEL_HEADING = re.compile(
    r"(?!.*(disc|csa|collat|fixed|source))"
    r".*(index|curve|benchmark|underlying|float|reference|ccy|currency|series|rate.?type|basis|^vs|against)",
    re.IGNORECASE | re.DOTALL,
)
OTHER_PRODUCT = re.compile(
    r"\b(inflation|cpi|hicp|rpi|basis(?! point)|xccy|ccs|cross.currency|cms|asset|fx|spread)\b",
    re.IGNORECASE,
)


@lru_cache(maxsize=4096)
def _plain(text: str) -> str:
    spaced = re.sub(r"[\s_\-–]+", " ", text[:300].lower().replace("€str", "estr"))
    return re.sub(r"(\d[my])(?=jibar|euribor|libor)", r"\1 ", spaced)


def _years(tenor: Any) -> float | None:
    try:
        return parse_tenor(tenor).years if isinstance(tenor, str) else None
    except ValueError:
        return None


def family_in(text: str) -> str:
    """The first family of indices that the text names, such as `jibar`; or nothing."""
    return found[1] if (found := re.search(_FAMILY, _plain(text))) else ""


def currency_in(text: str) -> str:
    """The first currency code in the text, or nothing."""
    return found[1].upper() if (found := _CURRENCY.search(_plain(text))) else ""


def without_labels(text: str) -> str:
    """What the text says besides indices, tenors and currencies, in lower case."""
    return re.sub(f"{_FAMILY}|{_TENOR}|{_CURRENCY.pattern}", " ", _plain(text))


def is_label_heading(heading: str) -> bool:
    """Whether a column with this heading says whose each row is."""
    return _LABEL_HEADING.match(heading[:100]) is not None


class Owner(NamedTuple):
    """The index that a table is read for. What is not known of it contradicts no label."""

    name: str = ""
    currency: str = ""
    years: float | None = None
    """Its tenor."""
    fixing_lag: int = 0
    today: date | None = None
    rivals: frozenset[str] = frozenset()
    """The keys of the other indices that the market file defines."""

    @property
    def is_term_rate(self) -> bool:
        return (self.years or 0) > 0.01

    def is_foreign(self, text: str) -> bool:
        """Whether the text names only other currencies, itself or through an index."""
        plain = _plain(text)
        named = {code.upper() for code in _CURRENCY.findall(plain)}
        if not named and family_in(self.name) != family_in(text):
            named = {_FAMILIES[family] for family in re.findall(_FAMILY, plain) if family != "prime"} - {""}
        return bool(self.currency and named) and self.currency not in named

    def has_other_tenor(self, text: str) -> bool:
        """Whether the text names tenors, and the index's is not among them."""
        named = {_years(tenor) for tenor in re.findall(_TENOR, _plain(text))} - {None}
        return bool(self.years and named) and self.years not in named

    def is_other(self, text: str) -> bool:
        """Whether the text names another currency, or names indices and this is not among them."""
        own, mentions = family_in(self.name), _MENTION.findall(_plain(text))

        def fits(before: str, family: str, after: str) -> bool:
            years = _years(after or before)  # Beside an overnight rate, or beyond a year, it is the product's.
            return own in ("", family) and (not years or years > 1 or not self.is_term_rate or years == self.years)

        if name_key(text) in self.rivals:
            return True
        return self.is_foreign(text) or (bool(mentions) and not any(fits(*one) for one in mentions))

    def disowns(self, label: str) -> bool:
        """Whether a cell that says whose its row is gives the row to another."""
        return self.is_other(label) or (self.is_term_rate and self.has_other_tenor(label))


def owner_of(name: str, market: Any = None) -> Owner:
    """The index of this name, from the market file's tree or else built in."""
    today = None
    with suppress(ValueError):
        today = parse_date(str(get(market, "valuation_date")))
    indices = given if isinstance(given := get(market, "indices"), dict) else {}
    rivals = frozenset(map(name_key, indices)) - {name_key(name)}
    for typed, own in indices.items():
        if name_key(typed) == name_key(name):
            lag = int(str(get(own, "fixing_lag")) not in ("None", "0"))
            currency, years = str(get(own, "currency") or "").upper(), _years(get(own, "tenor") or "1D")
            return Owner(name, currency, years, lag, today, rivals)
    if index := _BUILT_IN.get(name_key(name)):
        return Owner(name, index.currency, index.tenor.years, index.fixing_lag, today, rivals)
    return Owner(name, today=today, rivals=rivals)


NOBODY = Owner()


def warn_of_titles(file: str, rows: Iterable[Row], owner: Owner) -> None:
    """Warn if the titles and headings of a table, taken together, give it to another index."""
    cells = [(row.line, cell) for row in rows for cell in row.cells if family_in(cell) or currency_in(cell)]
    others = [(line, cell) for line, cell in cells if owner.is_other(cell)]
    if others and not any(family_in(cell) and not owner.is_other(cell) for _, cell in cells):
        line, cell = others[0]
        warn(
            f'{file}:{line}: "{shown(" ".join(cell.split()))}" names another index or currency, but the table is read '
            f"for {owner.name}. Name the right file, or correct these words."
        )


def leave_out(file: str, others: list[tuple[int, str]], owner: Owner, *, is_all: bool) -> None:
    """Report the rows, each a line and a label, that are not the index's. If that is all of them, refuse the file."""
    if not others:
        return
    line, label = others[0]
    what = f'{file}:{line}: "{shown(label)}" is not a plain quote of {owner.name or "one index"}'
    if is_all:
        raise CapcliError(f"{what}, nor is any other row. Name another file, or correct the labels.")
    more = f", with {len(others) - 1:,} more such rows" if len(others) > 1 else ""
    warn(f"{what}, and is left out{more}. Remove the row, or correct its label.")
