"""How people write dates and tenors. Each parser gives one reading, or raises a ValueError that says what to write."""

import re
from datetime import date
from functools import lru_cache

from capcli import limits
from capcli.dates.tenor import Tenor
from capcli.schema.numbers import TooLongError, tidy

_MONTH_NAMES = (
    "january januarie",
    "february februarie",
    "march maart mrt",
    "april",
    "may mei",
    "june junie",
    "july julie",
    "august augustus",
    "september",
    "october oktober",
    "november",
    "december desember",
)
_MIDNIGHT = re.compile(r"[ t](?:0?0:00(?::00(?:\.0+)?)?(?: ?(?:z|utc|[-+]\d\d(?::?\d\d)?))?|12:00(?::00)? ?am)$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_ISO = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})([-/. ]?)(\d\d?)\2(\d\d?)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ])(\d\d?)\2(\d{4})", re.ASCII)
_SHORT_YEAR = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d\d)", re.ASCII)
_DAY, _MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})\.?"
_IN_WORDS = [
    re.compile(rf"{_DAY}[-/. ]?(?:of )?{_MONTH},?[-/. ]?(?P<year>\d{{4}})", re.ASCII),
    re.compile(rf"{_MONTH}[-/. ]?{_DAY}(?:, ?|[-/. ])(?P<year>\d{{4}})", re.ASCII),
    re.compile(rf"(?P<year>\d{{4}})[-/. ]?{_MONTH}[-/. ]?{_DAY}", re.ASCII),
    re.compile(rf"{_DAY}[-/ ]{_MONTH}[-/ ](?P<year>\d\d)", re.ASCII),  # 15-Feb-17, as spreadsheets write it.
]
_TENOR_PART = re.compile(
    r"(\d{1,9}(?:[.,]\d{1,4})?)[ -]?(d|w|m|y)(?:ays?|eeks?|ks?|onths?|ths?|os?|ears?|rs?)? ?", re.ASCII
)
_TENOR_WORDS = {
    **dict.fromkeys(("on", "o/n", "overnight"), "1d"),
    "weekly": "1w",
    "monthly": "1m",
    "quarterly": "3m",
    **dict.fromkeys(("semiannual", "semi-annual", "semiannually", "semi-annually"), "6m"),
    **dict.fromkeys(("annual", "annually", "yearly"), "1y"),
}


class NotADateError(ValueError):
    """Text that looks like no date at all, as against a date that is ambiguous or impossible."""


def _without_time(text: str) -> str:
    return text if _ISO.fullmatch(text) else _WEEKDAY.sub("", _MIDNIGHT.sub("", tidy(text)))


def _date(year: int, month: int, day: int) -> date:
    if not limits.FIRST_YEAR <= year <= limits.LAST_YEAR:
        raise ValueError(f"is outside the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}. Check the year.")
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError("is no day of the calendar. Check the day and the month.") from None


def _full_year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 4:
        return year
    return year + (2000 if year < 80 else 1900)


def date_order_of(text: str) -> str | None:
    """`dmy` or `mdy` if this date can be read in that order alone, as 15/02/2017 can."""
    parts = _YEAR_LAST.fullmatch(_without_time(text)) if len(text) <= limits.VALUE_CHARACTERS else None
    if not parts or (int(parts[1]) > 12) == (int(parts[3]) > 12):
        return None
    return "dmy" if int(parts[1]) > 12 else "mdy"


@lru_cache(maxsize=65536)
def in_date_order(text: str, order: str) -> str:
    """A date such as 03/04/2017 in ISO form, read in this order. Any other text comes back as it is."""
    cleaned = _without_time(text) if len(text) <= limits.VALUE_CHARACTERS else ""
    parts = _YEAR_LAST.fullmatch(cleaned) or _SHORT_YEAR.fullmatch(cleaned)
    if not parts:
        return text
    day, month = (parts[1], parts[3]) if order == "dmy" else (parts[3], parts[1])
    if int(month) > 12:
        raise ValueError(f"{text} is no date in the order {order}. Write it as year-month-day.")
    return f"{_full_year(parts[4])}-{int(month):02}-{int(day):02}"


@lru_cache(maxsize=65536)
def parse_date(text: str) -> date:
    """A date in any spelling that has one reading."""
    cleaned = _without_time(text)
    if (parts := _YEAR_FIRST.fullmatch(cleaned)) and (parts[2] or len(cleaned) == 8):
        return _date(int(parts[1]), int(parts[3]), int(parts[4]))
    if parts := _YEAR_LAST.fullmatch(cleaned):
        first, second, year = int(parts[1]), int(parts[3]), int(parts[4])
        if first != second and 0 < first <= 12 and 0 < second <= 12:
            raise ValueError(
                f"is ambiguous: day or month first? Write {year}-{second:02}-{first:02} or "
                f"{year}-{first:02}-{second:02}, or set `date_order` (--date-order) to dmy or mdy."
            )
        return _date(year, min(first, second), max(first, second))
    for pattern in _IN_WORDS:
        if parts := pattern.fullmatch(cleaned):
            for month, names in enumerate(_MONTH_NAMES, 1):
                if any(name.startswith(parts["month"]) for name in names.split()):
                    return _date(_full_year(parts["year"]), month, int(parts["day"]))
    if _SHORT_YEAR.fullmatch(cleaned):
        raise ValueError("is ambiguous: which part is the year? Write all four digits, or set `date_order`.")
    if re.fullmatch(r"[2-7]\d{4}(\.0+)?", cleaned, re.ASCII):
        meant = date.fromordinal(date(1899, 12, 30).toordinal() + int(cleaned[:5]))
        raise ValueError(f"looks like a spreadsheet's day number, for {meant}. Format the cell as a date.")
    if re.search(r"\d:\d\d", cleaned):
        raise ValueError("has a time of day, so its date depends on the time zone. Write the date alone.")
    raise NotADateError("is not a date. Write it like 2017-02-15 or 15 Feb 2017.")


def _tenor_parts(text: str) -> list[tuple[str, str]]:
    cleaned = tidy(text)
    cleaned = _TENOR_WORDS.get(cleaned, cleaned)
    return [] if _TENOR_PART.sub("", cleaned) else _TENOR_PART.findall(cleaned)


@lru_cache(maxsize=4096)
def parse_tenor(text: str) -> Tenor:
    """A tenor: `3M`, `5y`, `3 years`, `1Y6M`, `1.5Y`, `quarterly`. It may be zero."""
    parts = [(float(size.replace(",", ".")), unit.upper()) for size, unit in _tenor_parts(text)]
    units = "".join(unit for _, unit in parts)
    months = sum(size * (12 if unit == "Y" else 1) for size, unit in parts)
    if len(parts) == 1 and parts[0][0].is_integer():
        tenor = Tenor(int(parts[0][0]), units)
    elif units in ("Y", "YM") and float(months).is_integer():
        tenor = Tenor(int(months), "M")
    elif re.fullmatch(r"\d{1,3}", cleaned := tidy(text)):
        raise ValueError(f"has no unit. Write {cleaned}Y or {cleaned}M.")
    else:
        raise ValueError("is not a tenor. Write it like 3M, 18M or 5Y.")
    if tenor.years > limits.TENOR_YEARS:
        raise ValueError(f"is over the limit of {limits.TENOR_YEARS} years for a tenor. Check its size and unit.")
    return tenor


@lru_cache(maxsize=65536)
def parse_date_or_tenor(text: str) -> date | Tenor:
    """A bare number of up to three digits is refused as a tenor that lacks its unit."""
    return parse_tenor(text) if _tenor_parts(text) or re.fullmatch(r"\s*\d{1,3}\s*", text) else parse_date(text)


def is_meant_as_date(cell: str) -> bool:
    """Whether a table's cell is meant as a date, even if it cannot be read as one."""
    try:
        parse_date(cell)
    except (NotADateError, TooLongError):
        return False
    except ValueError:
        return not cell[:1].isalpha()
    return True
