"""Rates, amounts, dates and tenors as people write them: one reading, or a message that names the cause."""

import math
import random
from datetime import date, timedelta
from decimal import Decimal

import pytest

from capcli.dates.tenor import Tenor
from capcli.schema.numbers import parse_amount, parse_notional, parse_number, parse_rate
from capcli.schema.times import in_date_order, parse_date, parse_date_or_tenor, parse_tenor

READINGS = [
    (parse_rate, 0.085, ["8.5%", "8,5 %", "8,5\u00a0%", "850bp", "850 BPS", "0.085", "0,085", "8.5e-2", "８.５％"]),
    (parse_rate, -0.0025, ["-25bp", "−0.25%", "- 0,25 %"]),
    (parse_rate, 0.0125, ["1,250%", "1.25 percent"]),
    (parse_notional, 1e8, ["100_000_000", "100,000,000", "100 000 000,00", "1e8", "R100m", "100.000.000", "0,1bn"]),
    (parse_amount, -1250.5, ["(1,250.50)", "-R1 250,50", "R-1'250.5", "-1.250,5"]),
    (parse_date, date(2017, 2, 15), ["15 Feb 2017", "2017/02/15", "15/02/2017", "2/15/2017", "20170215", "15-Feb-17"]),
    (parse_date, date(2017, 2, 15), ["2017-02-15T00:00:00Z", "Wednesday, 15th of February 2017", "Feb 15, 2017"]),
    (parse_tenor, Tenor(18, "M"), ["18m", "18 months", "1Y6M", "1,5 years"]),
]
REFUSALS = [
    (parse_rate, "8.5", "Write 8.5% or 0.085"),
    (parse_rate, "1,250", "decimals or thousands"),
    (parse_rate, "1,250bp", "decimals or thousands"),
    (parse_rate, "nan", "not a rate"),
    (parse_rate, "7²%", "not a rate"),
    (parse_rate, "1e999", "beyond"),
    (parse_amount, "1,250m", "decimals or thousands"),
    (parse_amount, "1,00,000", "not an amount"),
    (parse_notional, "100.000", "could mark thousands"),
    (parse_notional, "1000,000", "misplaced"),
    (parse_notional, "100,0000", "misplaced"),
    (parse_notional, "-1m", "position: short"),
    (parse_date, "03/04/2017", "2017-04-03 or 2017-03-04"),
    (parse_date, "15/02/17", "which part is the year"),
    (parse_date, "2017-02-30", "no day of the calendar"),
    (parse_date, "42781", "for 2017-02-15"),
    (parse_date, "2017-02-15 22:00", "time of day"),
    (parse_tenor, "5", "5Y or 5M"),
    (parse_tenor, "101Y", "limit of 100 years"),
]


@pytest.mark.parametrize(("parse", "value", "spellings"), READINGS)
def test_spellings_have_one_reading(parse, value, spellings):
    assert {text: parse(text) for text in spellings} == dict.fromkeys(spellings, value)


@pytest.mark.parametrize(("parse", "text", "cause"), REFUSALS)
def test_a_refusal_names_its_cause(parse, text, cause):
    with pytest.raises(ValueError, match=cause):
        parse(text)


def test_random_numbers_read_back_in_every_style():
    draw = random.Random(1)
    for _ in range(1500):
        amount = Decimal(draw.randrange(10 ** draw.randint(3, 14))).scaleb(-2)
        group, point = draw.choice([(",", "."), (" ", ","), (".", ","), ("\u00a0", "."), ("_", "."), ("", ",")])
        text = draw.choice(["", "R", "ZAR "]) + f"{amount:,}".translate(str.maketrans({",": group, ".": point}))
        assert parse_amount(text) == float(amount), text
        percent = Decimal(draw.randint(-20_000, 300_000)).scaleb(-draw.randint(3, 6))
        text = f"{percent:f}".replace(".", point) + draw.choice(["%", " %"])
        assert parse_rate(text) == float(percent / 100), text


def test_random_dates_are_read_rightly_or_called_ambiguous():
    draw = random.Random(2)
    for _ in range(500):
        day = date(1990, 1, 1) + timedelta(draw.randrange(30_000))
        assert {parse_date(f"{day:{form}}") for form in ("%Y/%m/%d", "%d %b %Y", "%B %d, %Y", "%Y%m%d")} == {day}
        for order, text in (("dmy", f"{day:%d/%m/%Y}"), ("mdy", f"{day:%m-%d-%Y}")):
            assert parse_date(in_date_order(text, order)) == day
            if day.day <= 12 and day.day != day.month:
                with pytest.raises(ValueError, match="ambiguous"):
                    parse_date(text)
            else:
                assert parse_date(text) == day


@pytest.mark.parametrize("parse", [parse_rate, parse_amount, parse_notional, parse_number, parse_date_or_tenor])
def test_noise_gives_a_sane_value_or_a_remedy(parse):
    draw = random.Random(3)
    pieces = [*"0123456789012.,-+/ %_'e()RmkYDW:²٣½\n\0\u00a0−", "bp", "000", "2017", "feb", "inf", "nan", "e999"]
    texts = ["".join(draw.choices(pieces, k=draw.randint(0, 7))) for _ in range(8000)]
    texts += [piece * count + "!" for piece in ("1", " ", "1,", "1y", "1 000") for count in (50, 100_000)]
    for text in texts:
        try:
            value = parse(text)
        except ValueError as error:
            assert str(error).endswith("."), text  # Python's own messages have no full stop.
        else:
            assert isinstance(value, date | Tenor) or math.isfinite(value), text
            assert not {"²", "½", "\0"} & set(text), text
