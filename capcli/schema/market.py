"""The market file. docs/markets.md explains it."""

import re
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from capcli import limits
from capcli.schema import numbers
from capcli.schema.curves import CurveSpec
from capcli.schema.fields import (
    DISTINCT_KEYS,
    BusinessDays,
    Date,
    DateOrder,
    DayCount,
    FieldError,
    Format,
    Length,
    Spec,
    Spread,
    Text,
    described,
    each,
    spelt,
    text_of,
)
from capcli.schema.models import ModelsSpec
from capcli.schema.vols import CapVolSpec, SwaptionVolSpec

_TRIMMED = 2


def panel_fixing(quotes: list[Any]) -> float:
    """JIBAR's rule: the mean of the mids but the two highest and two lowest, to three decimals of a percent."""
    if len(quotes) <= 2 * _TRIMMED:
        raise ValueError(f"has {len(quotes)} panel quotes. The trimmed mean needs five or more; or give the fixing.")
    mids = []
    for quote in quotes:
        sides = each(numbers.parse_rate)(quote if isinstance(quote, list) else [quote])
        if len(sides) > 2:
            raise ValueError("has a panel quote that is neither a mid nor [bid, offer].")
        mids.append(sum(Decimal(repr(side)) for side in sides) / Decimal(len(sides)))
    kept = sorted(mids)[_TRIMMED:-_TRIMMED]
    return float((sum(kept) / Decimal(len(kept))).quantize(Decimal("0.00001"), ROUND_HALF_UP))


def _fixing(value: Any) -> float:
    return panel_fixing(value) if isinstance(value, list) else numbers.parse_rate(text_of(value))


def _currency(code: str) -> str:
    if not (len(code) == 3 and code.isascii() and code.isalpha()):
        raise ValueError("is not a currency code. Write three letters, like ZAR.")
    return code.upper()


def _valuation_date(when: date) -> date:
    if when.year > limits.LAST_VALUATION_YEAR:
        raise ValueError(f"is after {limits.LAST_VALUATION_YEAR}. Check the year.")
    return when


def _pair(text: str) -> str:
    if not (codes := re.fullmatch(r"([A-Z]{3}) ?[-/]? ?([A-Z]{3})", text.upper())) or codes[1] == codes[2]:
        raise ValueError("is not a pair of currencies. Write it like EUR/ZAR, for rand per euro.")
    return f"{codes[1]}/{codes[2]}"


def _rate_of_exchange(text: str) -> float:
    if not 1e-9 < (rate := numbers.parse_number(text)) < 1e9:
        raise ValueError("is not a rate of exchange. Write it like 20.1.")
    return rate


Pair = Annotated[str, spelt(_pair), described("Two currencies, like EUR/ZAR")]
RateOfExchange = Annotated[
    float, spelt(_rate_of_exchange), described("Units of the second currency for one of the first")
]
Fixing = Annotated[float, PlainValidator(_fixing), described("A rate, or the panel's quotes", lists=True)]


class IndexSpec(Spec):
    """An index of the user's own. With `tenor: 1D` it is an overnight rate, and is compounded."""

    currency: Annotated[Text, AfterValidator(_currency)]
    tenor: Length
    day_count: DayCount = "ACT/365F"
    calendar: Text = "none"
    fixing_lag: BusinessDays = 0
    end_of_month: bool = False
    fixed_frequency: Length | None = None
    fixed_day_count: DayCount | None = None
    payment_lag: BusinessDays | None = None

    @classmethod
    def prepare(cls, data: dict[str, Any]) -> dict[str, Any]:
        if str(data.get("overnight")).lower() in ("true", "yes"):
            return {"tenor": "1D"} | {key: value for key, value in data.items() if key != "overnight"}
        return data

    @model_validator(mode="after")
    def _has_a_usable_tenor(self) -> Self:
        if self.tenor.years > 1 or 1 < self.tenor.days < 7:
            raise FieldError("an index's tenor is 1D, for an overnight rate, or from 1W to 1Y.", "tenor")
        return self


class CessationSpec(Spec):
    """Overrides of the built-in fallback terms, or the terms for an index of the user's own."""

    announced: Date | None = None
    last_fixing: Date | None = None
    successor: Text | None = None
    spreads: Annotated[dict[Length, Spread], DISTINCT_KEYS] | None = None
    window_shift: BusinessDays | None = None
    payment_gap: BusinessDays | None = None
    step_back: bool | None = None


class MarketFile(Spec):
    format: Format = 1
    date_order: DateOrder | None = None
    valuation_date: Annotated[Date, AfterValidator(_valuation_date)]
    time_basis: DayCount = "ACT/365F"
    holidays: dict[str, list[Date]] = Field(default_factory=dict)
    extra_holidays: dict[str, list[Date]] = Field(default_factory=dict)
    indices: dict[str, IndexSpec] = Field(default_factory=dict)
    curves: dict[str, CurveSpec] = Field(default_factory=dict)
    cap_vols: dict[str, CapVolSpec] = Field(default_factory=dict)
    swaption_vols: dict[str, SwaptionVolSpec] = Field(default_factory=dict)
    fixings: dict[str, Annotated[dict[Date, Fixing], DISTINCT_KEYS]] = Field(default_factory=dict)
    cessation: dict[str, CessationSpec] = Field(default_factory=dict)
    models: dict[str, ModelsSpec] = Field(default_factory=dict)
    fx: Annotated[dict[Pair, RateOfExchange], DISTINCT_KEYS] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _gives_each_pair_once(self) -> Self:
        for pair in self.fx:
            if (inverse := f"{pair[4:]}/{pair[:3]}") in self.fx:
                raise FieldError(f"it gives both {pair} and {inverse}. Keep one: it serves both ways.", "fx")
        return self
