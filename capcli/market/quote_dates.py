"""When a quoted instrument starts and ends."""

from datetime import date
from typing import NamedTuple

from capcli import limits
from capcli.dates.days import day_of, iso
from capcli.dates.indices import OVERNIGHT, Index
from capcli.dates.schedule import SHORTEST_STUB
from capcli.dates.tenor import Tenor
from capcli.schema.curves import FraTerm, Quote


class QuoteDates(NamedTuple):
    """A swap's are unadjusted, as its schedule rolls from them. A deposit's and a FRA's are adjusted."""

    start: int
    end: int
    tenor: Tenor
    """Between them; in days for a quote that ends on a date, unless that is the index's tenor away."""


def quote_dates(quote: Quote, index: Index, today: int) -> QuoteDates:
    """A tenor counts from the quote's `start`, and a tenor in `start` from spot."""
    term, begins, calendar = quote.term, quote.start, index.calendar
    if isinstance(term, FraTerm):
        begins = Tenor(term.start, "M")
        term = Tenor(term.end - term.start, "M")
    if isinstance(begins, date):
        start = day_of(begins)
    elif begins:
        start = int(index.roll(index.value_date(today), begins.months, begins.days))
    else:
        start = int(calendar.advance(today, 0) if quote.deposit == OVERNIGHT else index.value_date(today))
    if not quote.is_swap:
        start = int(calendar.adjust(start))
    if isinstance(term, Tenor):
        if not quote.is_swap:
            return QuoteDates(start, int(index.after(start, term)), term)
        return QuoteDates(start, int(max(index.roll(start, term.months, term.days), calendar.advance(start, 1))), term)
    end = int(calendar.adjust(day_of(term)))
    tenor = index.tenor if end == index.after(start, index.tenor) else Tenor(end - start, "D")
    return QuoteDates(start, day_of(term) if quote.is_swap else end, tenor)


def quote_fault(quote: Quote, index: Index, today: int) -> str | None:
    """Why this index's curve cannot take the quote, with the remedy."""
    if quote.ois and not index.overnight:
        return "is for an overnight index. Write `swap`, or move it to that index's curve."
    dates = quote_dates(quote, index, today)
    if dates.end - today > 366 * limits.TENOR_YEARS + 31:
        return f"ends over {limits.TENOR_YEARS} years from the valuation date. Check its dates."
    start, end = (int(index.calendar.adjust(day)) for day in dates[:2])
    if isinstance(quote.term, date) and end <= start:
        return f"does not end after its start on {iso(start)}. Correct its dates, or remove it."
    if isinstance(quote.start, date):
        earliest = today if index.overnight or quote.deposit else int(index.value_date(today))
        if start < earliest:
            return f"starts before {iso(earliest)}, so some of it has fixed. Remove it, or quote what is left of it."
    if quote.fra and not index.overnight:
        near = isinstance(quote.fra, date) and abs(end - index.after(start, index.tenor)) < SHORTEST_STUB
        if not near and dates.tenor.years != index.tenor.years:
            return f"is not {index.tenor} long, as the index is. Move it to its own curve."
    return None
