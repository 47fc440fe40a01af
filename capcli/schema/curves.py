"""Curves as a market file gives them: quotes, nodes or one rate."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, PlainValidator, model_validator

from capcli import limits
from capcli.schema import numbers
from capcli.schema.fields import (
    DISTINCT_KEYS,
    Date,
    DateOrTenor,
    FieldError,
    Length,
    Rate,
    Spec,
    Text,
    between,
    chooser,
    described,
    field_name,
    one_of,
    spelt,
)

UNITS = {"percent": "%", "bp": "bp", "decimal": ""}
UNIT_SYNONYMS = {"%": "percent", "bps": "bp"}
QUOTE_KINDS = ("deposit", "fra", "swap", "ois")
FORMS = ("quotes", "discount_factors", "zero_rates", "flat", "forward_rates")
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


class Quote(Spec):
    """One instrument's term, with its rate or its bid and offer."""

    deposit: Length | None = None
    fra: Annotated[FraTerm, spelt(parse_fra), described("Months to the start and the end: 3x6")] | None = None
    swap: Length | None = None
    ois: Length | None = None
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
        return self

    @property
    def kind(self) -> str:
        """`deposit`, `fra`, `swap` or `ois`."""
        return next(kind for kind in QUOTE_KINDS if getattr(self, kind) is not None)

    @property
    def term(self) -> Any:
        """Its tenor or, for a FRA, its `FraTerm`."""
        return getattr(self, self.kind)

    @property
    def name(self) -> str:
        """As reports show it: `swap 5Y` or `fra 3x6`."""
        return f"{self.kind} {self.term}"

    @property
    def mid(self) -> float:
        """The rate, or the mean of the bid and the offer, as a decimal."""
        return self.rate if self.rate is not None else ((self.bid or 0.0) + (self.offer or 0.0)) / 2


Factor = Annotated[float, PlainValidator(between(1e-30, 3.0)), described("A discount factor")]
_SOME = Field(min_length=1, max_length=50 * limits.QUOTES)


class CurveSpec(Spec):
    """A curve in one form: quotes to bootstrap, discount factors, zero rates, forward rates or a flat rate."""

    quotes: Annotated[list[Quote], Field(min_length=1, max_length=limits.QUOTES)] | None = None
    discount_factors: Annotated[dict[DateOrTenor, Factor], _SOME, DISTINCT_KEYS] | None = None
    zero_rates: Annotated[dict[DateOrTenor, Rate], _SOME, DISTINCT_KEYS] | None = None
    flat: Rate | None = None
    forward_rates: Annotated[dict[Date, Rate], _SOME, DISTINCT_KEYS] | None = None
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
        return in_unit(data, "quotes", "zero_rates", "flat", "forward_rates")

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        given = [form for form in FORMS if getattr(self, form) is not None]
        if len(given) != 1:
            raise FieldError(f"a curve needs exactly one of {', '.join(FORMS)}.", *given[1:2])
        if self.compounding and given[0] not in ("zero_rates", "flat"):
            raise FieldError(f"`compounding` is for zero_rates and flat, not {given[0]}. Remove it.", "compounding")
        return self
