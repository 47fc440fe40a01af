"""A trade file, and the kinds of field that products share."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, WithJsonSchema

from capcli.dates.tenor import Tenor
from capcli.schema import numbers, times
from capcli.schema.fields import (
    DateOrder,
    Format,
    Spec,
    described,
    each,
    one_of,
    or_word,
    text_of,
)

PerPeriod = float | tuple[float, ...]
ATM, ZERO_COST = "atm", "zero-cost"

_rates = each(numbers.parse_rate)
Notional = Annotated[
    PerPeriod, PlainValidator(each(numbers.parse_notional)), described("An amount, or one per period", lists=True)
]
Rates = Annotated[PerPeriod, PlainValidator(_rates), described("A rate, or one per period", lists=True)]
Strike = Annotated[
    PerPeriod | str, PlainValidator(or_word(ATM, _rates)), described("A rate, one per period, or atm", lists=True)
]
CollarStrike = Annotated[
    PerPeriod | str,
    PlainValidator(or_word(ZERO_COST, or_word(ATM, _rates))),
    described("A rate, one per period, atm or zero-cost", lists=True),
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


class TradeFile(Spec):
    """A trade file's top level. Its trades are read one by one, so that a bad one does not lose the others."""

    format: Format = 1
    date_order: DateOrder | None = None
    market: Annotated[Any, WithJsonSchema({"type": ["string", "object"]})] = None
    defaults: dict[str, Any] | None = None
    trades: list[Any]
