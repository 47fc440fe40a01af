"""The field types that the models share, and the base class that reads keys in any letter case.

Readers hand over every scalar as the text that was typed, so all conversion happens here.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from typing import Annotated, Any, ClassVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)

from capcli.dates.daycount import DAY_COUNTS
from capcli.dates.tenor import Tenor
from capcli.errors import suggestion
from capcli.schema import numbers, times

FORMAT = 1
"""The version of the trade, market and shocks files, and of the JSON output."""


@dataclass(frozen=True)
class Fault:
    """Stands in for a value that a reader found to be unusable, so that it fails only what holds it."""

    message: str
    line: int | None = None


class FieldError(ValueError):
    """A fault that a whole model finds, with the keys that lead to the line to blame."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


@lru_cache(maxsize=4096)
def field_name(key: str) -> str:
    """`Cap Strike` and `cap-strike` are `cap_strike`."""
    return re.sub(r"[\s\-]+", "_", key.replace("\u200b", "").replace("\ufeff", "").strip().lower())


def text_of(value: Any) -> str:
    """The text of one value. An empty value, a list or a mapping is refused."""
    if isinstance(value, str):
        return value
    if value is None:
        raise ValueError("is empty. Give it a value.")
    raise ValueError("must be one value, not a list or a mapping.")


def as_typed(value: Any) -> Any:
    """Python data with each scalar as text, as a reader hands it over."""
    if isinstance(value, dict):
        return {str(key): as_typed(item) for key, item in value.items()}
    return [as_typed(item) for item in value] if isinstance(value, list | tuple) else str(value)


def spelt(parse: Callable[[str], Any]) -> PlainValidator:
    """For a field whose one value is read from its text by `parse`."""
    return PlainValidator(lambda value: parse(value if value.__class__ is str else text_of(value)))


def described(text: str, *, lists: bool = False) -> WithJsonSchema:
    """A field's JSON Schema: text or a number, or with `lists` also a list, and the hint that editors show."""
    kinds = ["string", "number", *(["array"] if lists else [])]
    return WithJsonSchema({"type": kinds, "description": text})


def each(parse: Callable[[str], float]) -> Callable[[Any], Any]:
    """Read one value, or a list of them into a tuple."""

    def read(value: Any) -> Any:
        if not isinstance(value, list):
            return parse(text_of(value))
        if not value:
            raise ValueError("is an empty list. Give one value, or one for each period.")
        items = []
        for at, item in enumerate(value):
            try:
                items.append(parse(text_of(item)))
            except ValueError as error:
                name = item[:60] if item and isinstance(item, str) else f"item {at + 1}"
                raise FieldError(f"{name} {error}", at) from None
        return tuple(items)

    return read


def or_word(word: str, parse: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Read a keyword such as `atm`, or else a value."""
    key = _choice_key(word)

    def read(value: Any) -> Any:
        if isinstance(value, str) and value[:1].isalpha() and _choice_key(value) == key:
            return word
        try:
            return parse(value)
        except ValueError as error:
            if isinstance(value, str) and not any(map(str.isdigit, value)):
                raise ValueError(f"{error} Or write {word}.") from None
            raise

    return read


def _choice_key(text: str) -> str:
    return re.sub(r"[\s_\-()]+", "", unicodedata.normalize("NFKC", text)).lower()


def chooser(choices: Iterable[str], **synonyms: str) -> Callable[[str], str]:
    """Read one of `choices`, whatever its letter case, spaces and hyphens."""
    names = list(choices)
    by_key = {_choice_key(name): name for name in names} | synonyms

    @lru_cache(maxsize=256)
    def choose(text: str) -> str:
        if (found := by_key.get(_choice_key(text))) is None:
            raise ValueError(f"is not known. {suggestion(text, names)}")
        return found

    return choose


def one_of(*choices: str, **synonyms: str) -> BeforeValidator:
    """For a `Literal` field."""
    choose = chooser(choices, **synonyms)
    return BeforeValidator(lambda value: choose(text_of(value)))


def whole(low: int, high: int) -> BeforeValidator:
    """For a whole number from `low` to `high`, inclusive. A spreadsheet's `2.0` will do."""

    def read(value: Any) -> int:
        parts = re.fullmatch(r"([+-]?\d{1,9})(?:[.,]0{1,2})?", numbers.tidy(text_of(value)), re.ASCII)
        if not parts or not low <= int(parts[1]) <= high:
            raise ValueError(f"must be a whole number from {low} to {high}.")
        return int(parts[1])

    return BeforeValidator(read)


def between(low: float, high: float, parse: Callable[[str], float] = numbers.parse_number) -> Callable[[Any], float]:
    """Read a number from `low` to `high`, inclusive."""

    def read(value: Any) -> float:
        number = parse(text_of(value))
        if not low <= number <= high:
            raise ValueError(f"must lie between {low:g} and {high:g}.")
        return number

    return read


def _positive_tenor(text: str) -> Tenor:
    tenor = times.parse_tenor(text)
    if not tenor.size:
        raise ValueError("has no length. Write a tenor such as 3M or 5Y.")
    return tenor


def parse_spread(text: str) -> float:
    """A spread as a decimal: `25bp`, `0.25%`, or a bare decimal below 0.05."""
    return numbers.parse_rate(text, numbers.SPREAD)


def _format(value: Any) -> int:
    if numbers.tidy(text_of(value)) not in (str(FORMAT), f"{FORMAT}.0"):
        raise ValueError(f"is not one that this capcli reads; it reads format {FORMAT}. Upgrade capcli.")
    return FORMAT


def rising(values: Sequence[float], key: str) -> None:
    """Refuse the values of the field `key` unless each is above the one before."""
    for at in range(1, len(values)):
        if values[at] <= values[at - 1]:
            raise FieldError(f"{key} must rise from each to the next, and number {at + 1} does not.", key, at)


def _keys_differ(value: Any, read: Callable[[Any], dict[Any, Any]]) -> dict[Any, Any]:
    mapping = read(value)
    if len(mapping) < len(value):
        seen: dict[Any, str] = {}
        for key in value:
            (meaning,) = read({key: value[key]})
            if meaning in seen:
                raise FieldError(f"{seen[meaning]} and {key} are the same date or tenor. Keep one.", key)
            seen[meaning] = key
    return mapping


DISTINCT_KEYS = WrapValidator(_keys_differ)
"""For a mapping by date or tenor, where two spellings could name one key."""

_DAY_COUNT_SYNONYMS = {
    **dict.fromkeys(("act/365", "actual/365", "actual/365f", "act/365fixed", "actual/365fixed"), "ACT/365F"),
    "actual/360": "ACT/360",
    "actual/actual": "ACT/ACT",
}

Text = Annotated[str, BeforeValidator(text_of)]
Rate = Annotated[float, spelt(numbers.parse_rate), described("A rate: 7.5%, 25bp or 0.075")]
Spread = Annotated[float, spelt(parse_spread), described("A spread: 25bp, 0.25% or 0.0025")]
Amount = Annotated[float, spelt(numbers.parse_amount), described("An amount: 100000000, 100m or R100 000 000")]
Number = Annotated[float, spelt(numbers.parse_number), described("A number")]
Date = Annotated[date, spelt(times.parse_date), described("A date: 2017-02-15 or 15 Feb 2017")]
Length = Annotated[Tenor, spelt(_positive_tenor), described("A tenor: 3M, 18M or 5Y")]
DateOrTenor = Annotated[date | Tenor, spelt(times.parse_date_or_tenor), described("A date, or a tenor such as 5Y")]
DayCount = Annotated[str, one_of(*DAY_COUNTS, **_DAY_COUNT_SYNONYMS), WithJsonSchema({"enum": list(DAY_COUNTS)})]
BusinessDays = Annotated[int, whole(0, 30)]
Format = Annotated[int, BeforeValidator(_format)]
DateOrder = Annotated[
    str, one_of("dmy", "mdy", dayfirst="dmy", monthfirst="mdy"), WithJsonSchema({"enum": ["dmy", "mdy"]})
]


def with_field_names(data: dict[str, Any]) -> dict[str, Any]:
    """The mapping under its keys' proper names. Two spellings of one key are a fault."""
    named: dict[str, Any] = {}
    for key, value in data.items():
        name = field_name(key)
        named[name] = Fault(f"{name} is given twice. Keep one.") if name in named else value
    return named


class Spec(BaseModel):
    """A frozen model that refuses unknown keys, ignores their letter case, and takes an empty value as none given."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False)
    KEEP_EMPTY: ClassVar[frozenset[str]] = frozenset()
    """Keys that mean something with no value: they get an empty mapping."""

    @classmethod
    @cache
    def names(cls) -> frozenset[str]:
        """The keys that it takes, in their proper spelling."""
        return frozenset(cls.model_fields)

    @classmethod
    def prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        """A subclass's chance to rewrite the typed values before they are read."""
        return data

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        names = cls.names()
        if not data.keys() <= names or None in data.values():
            data = {
                key: {} if value is None and key in cls.KEEP_EMPTY else value
                for key, value in with_field_names(data).items()
                if value is not None or key in cls.KEEP_EMPTY or key not in names
            }
        return cls.prepare(data)
