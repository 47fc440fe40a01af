"""What a heading in a register of trades stands for: a field, someone's mark, or a label."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from capcli.errors import nearest
from capcli.files.units import split_unit
from capcli.products.registry import FIELDS

MARK, LABEL, CURRENCY = "mark", "label", "currency"
_USUAL = {
    "id": "ref, reference, deal, trade, contract, hedge, deal ref, deal reference, trade ref, trade reference, "
    "deal number, deal no, deal id, trade number, trade no, trade id, contract number, contract no, hedge id, ticket, "
    "loan id, loan ref, loan number, facility",
    "type": "instrument, product, trade type, deal type, instrument type, product type, hedge type",
    "index": "reference rate, floating index, rate index, floating rate index, floating rate option, benchmark, "
    "base rate",
    "notional": "nominal, principal, amount, notional amount, nominal amount, nominal value, "
    "principal amount, face value, outstanding, amount outstanding, outstanding balance, loan amount",
    "start": "start date, drawdown date, effective, effective date, commencement date, value date",
    "end": "end date, maturity, maturity date, termination, termination date",
    "tenor": "term",
    "expiry": "expiry date, expiration, expiration date, option expiry",
    "trade_date": "deal date, dealt, transaction date",
    "side": "pay receive, pay rec, payer receiver, pay or receive, pay receive fixed, p r, direction",
    "position": "buy sell, bought sold, long short, buy or sell, b s",
    "strike": "rate, strike rate, swap rate, strike price, contract rate, interest rate",
    "cap_strike": "cap, cap rate, cap level",
    "floor_strike": "floor, floor rate, floor level, index floor",
    "spread": "margin, floating spread",
    "counterparty": "lender, bank, cpty, dealer, counterparty name",
    "book": "portfolio",
    "premium": "premium paid, premium amount, upfront premium",
    "frequency": "freq, reset frequency, payment frequency, floating frequency, interest period, interest frequency",
    "day_count": "day count convention, day count fraction, day count basis",
    "adjust": "business day convention",
    "roll": "roll day",
    CURRENCY: "currency, ccy",
}
_MARK = re.compile(r"marks?(?:\s*[ ._:/]\s*(.+))?", re.IGNORECASE)
_VALUE = re.compile(
    r"(.*?)[ _-]*\b(mtm|m2m|mark.to.market|market value|fair value|valuation|"
    r"(?<=bank )(?:price|value|mark))",
    re.IGNORECASE,
)


def _key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.lower())


_SPELT = {name: name for name in FIELDS} | {one: name for name, usual in _USUAL.items() for one in usual.split(", ")}
_BY_KEY = {_key(spelt): name for spelt, name in _SPELT.items()}


class Heading(NamedTuple):
    """How one column is read."""

    text: str
    """As typed, on one line."""
    field: str
    """A trade's field, `MARK`, `LABEL` or `CURRENCY`; empty for a column with no heading."""
    name: str = ""
    """Of a mark or a label."""
    unit: str = ""
    """What its bare numbers are followed by."""
    currency: str = ""


def _meaning(text: str, words: str) -> Heading | None:
    if field := _BY_KEY.get(_key(words)):
        return Heading(text, field)
    if value := _VALUE.fullmatch(words):
        return Heading(text, MARK, value[1] or value[2])
    mark = _MARK.fullmatch(words)
    return Heading(text, MARK, mark[1] or MARK) if mark else None


@lru_cache(maxsize=1024)
def _usual(text: str) -> Heading:
    words, unit, currency = split_unit(text.lstrip("#").strip())
    found = _meaning(text, words) or Heading(text, LABEL if text else "", text)
    return found if found.field == LABEL else found._replace(unit=unit, currency=currency)


def read_heading(cell: str, own: Mapping[str, str]) -> Heading:
    """`own` maps the user's headings, by `heading_key`, to usual ones or to `label`."""
    text = " ".join(cell[:200].split())
    if not own or not (meant := own.get(heading_key(text)) or own.get(heading_key(split_unit(text)[0]))):
        return _usual(text)
    if meant.lower() == LABEL:
        return Heading(text, LABEL, text)
    found, (_, unit, currency) = _usual(meant), split_unit(text)
    return found._replace(text=text, unit=found.unit or unit, currency=found.currency or currency)


def heading_key(text: str) -> str:
    """What the spellings of one heading or word have in common."""
    return " ".join(text.casefold().split())


def is_field_name(heading: Heading) -> bool:
    """Whether it is its field's own name, and no synonym."""
    return _key(split_unit(heading.text)[0]) == _key(heading.field)


@lru_cache(maxsize=1024)
def misspelt_field(text: str) -> str | None:
    """The field that an unknown heading is too close to, to be taken for a label."""
    words = re.sub(r"\s*[(\[].*", "", text)
    if (field := _BY_KEY.get(_key(words))) and field not in ("id", "counterparty", "book"):
        return field
    if _key(words) in ("remark", "remarks", "settlementdate", "repayment", "repayments", "prepayment"):
        return None
    key, long_names = _key(words), [key for key in _BY_KEY if len(key) > 6]
    close = nearest(key, map(_key, FIELDS), 0.8) or nearest(key, long_names, 0.86)
    return _BY_KEY[close] if close else None
