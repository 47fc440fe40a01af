"""A trade file, and the kinds of field that products share."""

import re
from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainValidator, WithJsonSchema

from capcli import limits
from capcli.dates.calendars import ADJUSTMENTS
from capcli.dates.rules import END_OF_MONTH, IMM, STUBS
from capcli.dates.tenor import Tenor
from capcli.schema import numbers, times
from capcli.schema.dated import Dated, or_dated
from capcli.schema.fields import (
    Date,
    DateOrder,
    FieldError,
    Format,
    Spec,
    Text,
    described,
    each,
    field_name,
    one_of,
    or_word,
    parse_spread,
    spelt,
    text_of,
    whole,
)

PerPeriod = float | tuple[float, ...]
Varying = PerPeriod | Dated
ATM, ZERO_COST = "atm", "zero-cost"


def _varying(what: str, read: Callable[[Any], Any]) -> tuple[PlainValidator, WithJsonSchema]:
    return PlainValidator(read), WithJsonSchema({"type": ["string", "number", "array", "object"], "description": what})


_BY_DATE = "one per period, a mapping by date, or the path of a CSV file of dates and values"
_rates = or_dated(numbers.parse_rate)
Notional = Annotated[Varying, *_varying(f"An amount, {_BY_DATE}", or_dated(numbers.parse_notional))]
Rates = Annotated[Varying, *_varying(f"A rate, {_BY_DATE}", _rates)]
Spreads = Annotated[Varying, *_varying(f"A spread, {_BY_DATE}", or_dated(parse_spread))]
Strike = Annotated[Varying | str, *_varying(f"A rate, atm, {_BY_DATE}", or_word(ATM, _rates))]
CollarStrike = Annotated[
    Varying | str, *_varying(f"A rate, atm, zero-cost, {_BY_DATE}", or_word(ZERO_COST, or_word(ATM, _rates)))
]
Premium = Annotated[
    float | Dated, *_varying("An amount, or a mapping by date", or_dated(numbers.parse_amount, lists=False))
]
Start = Annotated[
    date | Tenor | str,
    PlainValidator(or_word("spot", lambda value: times.parse_date_or_tenor(text_of(value)))),
    described("A date, spot, or a tenor after spot"),
]
Mark = Annotated[
    PerPeriod, PlainValidator(each(numbers.parse_amount)), described("A price, or one per paying period", lists=True)
]
FirstPeriod = Annotated[Literal["include", "exclude"], one_of("include", "exclude")]
Position = Annotated[
    Literal["long", "short"],
    one_of(
        "long",
        "short",
        **dict.fromkeys(("buy", "bought", "b", "buyer", "purchased"), "long"),
        **dict.fromkeys(("sell", "sold", "s", "seller", "written"), "short"),
    ),
]
Side = Annotated[
    Literal["payer", "receiver"],
    one_of(
        "payer",
        "receiver",
        **dict.fromkeys(("pay", "p", "payfixed", "payfix", "fixedpayer", "receivefloating", "receivefloat"), "payer"),
        **dict.fromkeys(
            ("receive", "rec", "r", "receivefixed", "recfixed", "fixedreceiver", "payfloating", "payfloat"), "receiver"
        ),
    ),
]
Adjustment = Annotated[
    str,
    one_of(*ADJUSTMENTS, modfollowing=ADJUSTMENTS[0], mf=ADJUSTMENTS[0], unadjusted="none", noadjustment="none"),
    WithJsonSchema({"enum": list(ADJUSTMENTS)}),
]
Stub = Annotated[str, one_of(*STUBS), WithJsonSchema({"enum": list(STUBS)})]
PaymentLag = Annotated[int, whole(-30, 30)]


def _roll(text: str) -> int:
    word = field_name(text)
    if word in ("eom", "end_of_month", "month_end", "imm"):
        return IMM if word == "imm" else END_OF_MONTH
    if not (day := re.fullmatch(r"([0-3]?[0-9])(?:st|nd|rd|th|[.,]0)?", word)) or not 1 <= int(day[1]) <= 31:
        raise ValueError("is not known. Write a day of the month from 1 to 31, eom or imm.")
    return int(day[1])


def _boundaries(dates: tuple[date, ...]) -> tuple[date, ...]:
    if not 2 <= len(dates) <= limits.PERIODS + 1:
        raise ValueError(
            f"must list the first period's start and each period's end: 2 to {limits.PERIODS + 1:,} dates."
        )
    for at in range(1, len(dates)):
        if dates[at] <= dates[at - 1]:
            raise FieldError(f"{dates[at]} is not after {dates[at - 1]}. List them in order, each once.", at)
    return dates


Roll = Annotated[int, spelt(_roll), described("A day of the month, eom or imm")]
Boundaries = Annotated[tuple[Date, ...], AfterValidator(_boundaries)]


class TradeFile(Spec):
    """A trade file's top level. Its trades are read one by one, so that a bad one does not lose the others."""

    format: Format = 1
    date_order: DateOrder | None = None
    market: Annotated[Any, WithJsonSchema({"type": ["string", "object"]})] = None
    defaults: dict[str, Any] | None = None
    trades: Annotated[Any, WithJsonSchema({"type": ["array", "object"]})]


class NamedSheet(Spec):
    """In place of a list of trades: the table that holds them, with the user's own headings and words."""

    file: Text
    sheet: Text | None = None
    columns: dict[str, Text] = Field(default_factory=dict)
    words: dict[str, Text | None] = Field(default_factory=dict)
