"""Curves as a market file gives them: quotes, nodes or one rate."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, PlainValidator, model_validator

from capcli import limits
from capcli.dates.tenor import Tenor
from capcli.schema import numbers, times
from capcli.schema.fields import (
    DISTINCT_KEYS,
    Date,
    DateOrTenor,
    FieldError,
    Rate,
    Spec,
    Spread,
    Text,
    between,
    chooser,
    described,
    field_name,
    one_of,
    or_word,
    spelt,
)

UNITS = {"percent": "%", "bp": "bp", "decimal": ""}
UNIT_SYNONYMS = {"%": "percent", "bps": "bp"}
QUOTE_KINDS = ("deposit", "fra", "swap", "ois")
FORMS = ("quotes", "discount_factors", "zero_rates", "flat", "forward_rates", "base")
LOG_LINEAR, MONOTONE = "log-linear", "monotone"
COMPOUNDING = {"continuous": 0, "annual": 1, "semiannual": 2, "quarterly": 4}

Unit = Annotated[Literal["percent", "bp", "decimal"], one_of(*UNITS, **UNIT_SYNONYMS)]
_choose_unit = chooser(UNITS, **UNIT_SYNONYMS)


def suffixed(value: Any, suffix: str, only: Iterable[str] | None = None) -> Any:
    """`value` with `suffix` on each bare number in it; within a mapping, on the keys in `only` if that is given."""
    if isinstance(value, str):
        return f"{value}{suffix}" if numbers.is_bare_number(value) else value
    if isinstance(value, list):
        return [suffixed(item, suffix, only) for item in value]
    if isinstance(value, dict):
        return {
            key: suffixed(item, suffix) if only is None or field_name(key) in only else item
            for key, item in value.items()
        }
    return value


def in_unit(data: dict[str, Any], *keys: str) -> dict[str, Any]:
    """A block with its `unit` written out on the bare numbers under `keys`."""
    try:
        suffix = UNITS[_choose_unit(data["unit"])]
    except (KeyError, TypeError, ValueError):
        return data  # No unit, or one that the field itself will refuse.
    inner = {"quotes": ("rate", "bid", "offer")}
    return data | {key: suffixed(data[key], suffix, inner.get(key)) for key in keys if key in data}


class FraTerm(NamedTuple):
    """The months from spot to a FRA's start and end."""

    start: int
    end: int

    def __str__(self) -> str:
        return f"{self.start}x{self.end}"


def parse_fra(text: str) -> FraTerm:
    """`3x6`, `3v6` or `3m x 6m`."""
    parts = re.fullmatch(r"(\d{1,3})m? ?[x×*v/] ?(\d{1,3})m?", numbers.tidy(text), re.ASCII)
    if not parts or int(parts[1]) >= int(parts[2]):
        raise ValueError("is not a FRA's term. Write the months to its start and end, like 3x6.")
    return FraTerm(int(parts[1]), int(parts[2]))


def _end(text: str) -> date | Tenor:
    try:
        end = times.parse_date_or_tenor(text)
    except times.NotADateError:
        raise ValueError("is not a tenor or a date. Write it like 3M, 5Y or 2027-03-25.") from None
    if isinstance(end, Tenor) and not end.size:
        raise ValueError("has no length. Write a tenor such as 3M or 5Y.")
    return end


def _fra_end(text: str) -> FraTerm | date | Tenor:
    try:
        return _end(text)
    except ValueError as error:
        if "ambiguous" in str(error) or re.search(r"\d{4}", text):
            raise
    return parse_fra(text)


def _start(text: str) -> date | Tenor:
    start = or_word("spot", times.parse_date_or_tenor)(text)
    return _SPOT if start == "spot" else start


_SPOT = Tenor(0, "D")
End = Annotated[date | Tenor, spelt(_end), described("A tenor such as 5Y, or the date on which it ends")]
FraEnd = Annotated[
    FraTerm | date | Tenor, spelt(_fra_end), described("Months to the start and the end: 3x6. With `start`, its end")
]
Start = Annotated[date | Tenor, spelt(_start), described("A date, a tenor after spot, or spot")]


class Quote(Spec):
    """One instrument's term, with its rate or its bid and offer."""

    deposit: End | None = None
    fra: FraEnd | None = None
    swap: End | None = None
    ois: End | None = None
    start: Start | None = None
    rate: Rate | None = None
    bid: Rate | None = None
    offer: Rate | None = None

    @model_validator(mode="after")
    def _is_one_quote(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in QUOTE_KINDS) != 1:
            raise FieldError(f"a quote needs exactly one of {', '.join(QUOTE_KINDS)}, like {{swap: 5Y, rate: 7.9%}}.")
        if (self.rate is None) == (self.bid is None) or (self.bid is None) != (self.offer is None):
            raise FieldError(f"{self.name} needs either `rate`, or both `bid` and `offer`.")
        if self.bid is not None and self.offer is not None and abs(self.offer - self.bid) > 0.02:
            raise FieldError(f"{self.name} has a bid and an offer over 2% apart. Check both, or give `rate`.", "bid")
        if isinstance(self.fra, FraTerm) and self.start:
            raise FieldError(f"fra {self.fra} says when it starts. Remove `start`, or give the FRA's end.", "start")
        if isinstance(self.fra, date | Tenor) and not self.start:
            raise FieldError(f"{self.name} is not a FRA's term. Write it like 3x6, or add its `start`.", "fra")
        return self

    @property
    def is_swap(self) -> bool:
        """Whether it is a `swap` or an `ois`, and so may have many periods."""
        return bool(self.swap or self.ois)

    @property
    def kind(self) -> str:
        """`deposit`, `fra`, `swap` or `ois`."""
        return next(kind for kind in QUOTE_KINDS if getattr(self, kind) is not None)

    @property
    def term(self) -> Any:
        """Its tenor, its last date, or a `FraTerm`."""
        return getattr(self, self.kind)

    @property
    def name(self) -> str:
        """As reports show it: `swap 5Y`, `fra 3x6` or `ois 2027-03-25 from 2027-01-28`."""
        start = f" from {'spot' if self.start == _SPOT else self.start}" if self.start else ""
        return f"{self.kind} {self.term}{start}"

    @property
    def mid(self) -> float:
        """The rate, or the mean of the bid and the offer, as a decimal."""
        return self.rate if self.rate is not None else ((self.bid or 0.0) + (self.offer or 0.0)) / 2


Factor = Annotated[float, PlainValidator(between(1e-30, 3.0)), described("A discount factor")]
_SOME = Field(min_length=1, max_length=50 * limits.QUOTES)


class CurveSpec(Spec):
    """A curve in one form: quotes, discount factors, zero rates, forward rates, a flat rate, or a spread on a base."""

    quotes: Annotated[list[Quote], Field(min_length=1, max_length=limits.QUOTES)] | None = None
    discount_factors: Annotated[dict[DateOrTenor, Factor], _SOME, DISTINCT_KEYS] | None = None
    zero_rates: Annotated[dict[DateOrTenor, Rate], _SOME, DISTINCT_KEYS] | None = None
    flat: Rate | None = None
    forward_rates: Annotated[dict[Date, Rate], _SOME, DISTINCT_KEYS] | None = None
    base: Text | None = None
    spread: Spread | None = None
    interpolation: Annotated[Literal["log-linear", "monotone"], one_of(LOG_LINEAR, MONOTONE)] | None = None
    compounding: (
        Annotated[
            Literal["continuous", "annual", "semiannual", "quarterly"],
            one_of(*COMPOUNDING, nacc="continuous", naca="annual", nacs="semiannual", nacq="quarterly"),
        ]
        | None
    ) = None
    discount_curve: Text | None = None
    unit: Unit | None = None

    @classmethod
    def prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        """Write the curve's `unit` on its bare rates."""
        return in_unit(data, "quotes", "zero_rates", "flat", "forward_rates", "spread")

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        given = [form for form in FORMS if getattr(self, form) is not None]
        if len(given) != 1:
            raise FieldError(f"a curve needs exactly one of {', '.join(FORMS)}.", *given[1:2])
        if self.base is not None and self.spread is None:
            raise FieldError("a curve on a `base` needs a `spread`. Add one, like `spread: 3.5%`.", "base")
        if self.base is None and self.spread is not None:
            raise FieldError(f"`spread` is for a curve on a `base`, not {given[0]}. Remove it.", "spread")
        if self.interpolation and given[0] not in FORMS[:3]:
            raise FieldError(
                f"`interpolation` is for {', '.join(FORMS[:3])}, not {given[0]}. Remove it.", "interpolation"
            )
        if self.compounding and given[0] not in ("zero_rates", "flat"):
            raise FieldError(f"`compounding` is for zero_rates and flat, not {given[0]}. Remove it.", "compounding")
        return self
