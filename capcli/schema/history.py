"""Quote names, histories of quotes, and shocks to them."""

import re
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from capcli.dates.indices import name_key
from capcli.dates.tenor import Tenor
from capcli.schema import numbers, times
from capcli.schema.curves import QUOTE_KINDS, parse_fra
from capcli.schema.fields import FieldError, Format, Spec, Text, text_of

VOL_KINDS = ("cap", "caplet", "swaption", "model")
_NAME = re.compile(
    r"(?:(.*?)[ _])??(deposit|fra|swaption|swap|irs|ois|zero|discount|forward|flat|caplet|cap|model)(?![a-z])[ _]?(.*)"
)
_TERM_LAST = re.compile(r"(?:(.*?)[ _])??(\d+ ?(?:[dwmy]|yrs?|years?|months?)|\d+[my]? ?[x×] ?\d+[my]?)")


class QuoteKey(NamedTuple):
    """What the spellings of one quote's name have in common: `jibar 3m swap 12M` is `JIBAR-3M swap 1Y`."""

    owner: str | None
    kind: str
    term: str


def _term_key(word: str) -> str:
    for parse in (times.parse_tenor, parse_fra, times.parse_date, numbers.parse_rate):
        try:
            value = parse(word)
        except ValueError:
            continue
        return f"{value.months}m{value.days}d" if isinstance(value, Tenor) else str(value)
    return "x".join(map(_term_key, word.split("x"))) if "x" in word else word


def quote_key(name: str) -> QuoteKey | None:
    """The key of a name such as `JIBAR-3M swap 5Y`, or None if it names no kind of quote."""
    parts = _NAME.fullmatch(numbers.tidy(name[:200]))
    if not parts:
        return None
    owner, kind, term = parts[1], "swap" if parts[2] == "irs" else parts[2], parts[3]
    if kind in QUOTE_KINDS:
        term = re.sub(r"(^|[ _])(rate|mid|close)$", "", term)
    if (before := _TERM_LAST.fullmatch(owner or "")) and (not term if kind in QUOTE_KINDS else not before[1]):
        owner, term = before[1], f"{before[2]} {term.removesuffix('vol')}"  # As in `5Y swap`.
    term = re.sub(r" ?[x×] ?", "x", re.sub(r"(\d) (?=[dwy%]|m|bp)", r"\1", term))
    return QuoteKey(name_key(owner) if owner else None, kind, " ".join(map(_term_key, term.split())))


@dataclass(frozen=True)
class History:
    """Quotes as decimals: a row for each date, oldest first, and a column for each name. A gap is NaN."""

    source: str
    names: list[str]
    dates: list[date]
    rows: list[list[float]]
    currencies: dict[str, str] = field(default_factory=dict)
    """By name, for the columns whose heading gives one."""


def _shocks(limit: float, value: Any) -> float | dict[str, float]:
    if not isinstance(value, dict):
        return numbers.parse_rate(text_of(value), limit)
    sizes = {}
    for name, size in value.items():
        try:
            sizes[name] = numbers.parse_rate(text_of(size), limit)
        except ValueError as error:
            raise FieldError(f"{name} {size if isinstance(size, str) else ''} {error}", name) from None
    return sizes


_MOVES = WithJsonSchema({"type": ["string", "number", "object"], "description": "One move for all, or one per quote"})


class Scenario(Spec):
    """Moves to add to the quoted rates and vols, like 25bp or 2%: one for all, or one for each quote named."""

    name: Text
    rates: Annotated[float | dict[str, float], PlainValidator(partial(_shocks, numbers.SPREAD)), _MOVES] = 0.0
    vols: Annotated[float | dict[str, float], PlainValidator(partial(_shocks, numbers.RATE)), _MOVES] = 0.0
    relative_vols: Annotated[float | dict[str, float], PlainValidator(partial(_shocks, 1.0)), _MOVES] = 0.0


class ShocksFile(Spec):
    """The scenarios for `capcli scenarios`, each with a name of its own."""

    format: Format = 1
    scenarios: Annotated[list[Scenario], Field(min_length=1)]

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        seen = set()
        for at, scenario in enumerate(self.scenarios):
            if scenario.name in seen:
                raise FieldError(f'two scenarios are named "{scenario.name}". Rename one.', "scenarios", at)
            seen.add(scenario.name)
        return self
