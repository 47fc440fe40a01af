"""A table with a row for each date: where it starts, which dates count, and the unit of each column."""

import re
import statistics
from datetime import date
from functools import lru_cache
from itertools import pairwise, zip_longest
from typing import NamedTuple

from capcli.dates.indices import name_key
from capcli.errors import CapcliError
from capcli.files.rows import Row
from capcli.files.sheets import TOO_MANY_CELLS, column_date_order, heading_and_unit, overflows, read_rows
from capcli.files.source import Source
from capcli.files.validate import shown
from capcli.notices import warn
from capcli.schema.curves import UNITS
from capcli.schema.gaps import GAPS
from capcli.schema.history import quote_key
from capcli.schema.numbers import RATE, bare_number, is_bare_number, parse_rate
from capcli.schema.times import in_date_order, is_meant_as_date, parse_date

_TIME_HEADING = re.compile(r"date|datum|day|period|time|as ?(of|at)|^$", re.IGNORECASE)
_DAY_NUMBER = re.compile(r"\d{5}(\.0+)?")
_MOST_ERRORS = 20
_date_order = lru_cache(maxsize=1)(column_date_order)
"""A history's columns share their dates."""
_SUMMARY = re.compile(
    r"((grand |sub-?)?totals?|sum|average|avg|mean|median|min|max|m..imum|high|low|count|st\.?d)", re.IGNORECASE
)
_DATE_RANKS = (
    (4, re.compile(r"publi|releas|updat|revis|load|\bend|^to$|matur|pay|until|expir", re.IGNORECASE)),
    (0, re.compile(r"fix|reset|observ", re.IGNORECASE)),
    (1, re.compile(r"effective|start|^from", re.IGNORECASE)),
    (3, re.compile(r"value|settle", re.IGNORECASE)),
)
"""Of several columns of dates, the lowest rank dates the rate. A heading that says no more than `Date` has rank 2."""


class SeriesOptions(NamedTuple):
    """What the user says about a table by date. What is None is worked out from the file."""

    unit: str | None = None
    """Of its bare numbers: `percent`, `bp` or `decimal`."""
    date_order: str | None = None
    column: str | None = None
    sheet: str | None = None


def _is_written_date(cell: str) -> bool:
    """Not a spreadsheet's day number, which a volume or a count may look like."""
    return is_meant_as_date(cell) and not _DAY_NUMBER.fullmatch(cell)


def is_figure(cell: str) -> bool:
    return is_bare_number(cell.removesuffix("%").removesuffix("bp").strip()) and not is_meant_as_date(cell)


def _is_dated(row: Row) -> bool:
    return any(map(is_figure, row.cells[:20])) and any(map(is_meant_as_date, row.cells[:20]))


def series_fitness(head: list[Row]) -> int:
    """How many of a table's first rows hold both a date and a figure."""
    return sum(map(_is_dated, head))


def _is_heading_row(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell]
    is_words = len(cells) > 1 and not any(is_figure(cell) or is_meant_as_date(cell) for cell in cells)
    return is_words and any(map(_TIME_HEADING.search, cells))


def _first_dated(rows: list[Row]) -> int:
    """Where the data starts. A title above the headings may hold a date and a figure too, among its words."""
    first = next(at for at, row in enumerate(rows) if _is_dated(row))
    for at in range(first, min(first + 8, len(rows))):
        if _is_heading_row(rows[at]):
            if first and len(rows[first - 1].cells) > 1 and rows[first - 1].cells == rows[at].cells:
                break
            return next((below for below in range(at, len(rows)) if _is_dated(rows[below])), first)
        words = (cell for cell in rows[at].cells if cell[:1].isalpha() and not is_meant_as_date(cell))
        if _is_dated(rows[at]) and (not any(words) or (first and _is_heading_row(rows[first - 1]))):
            break
    return first


def _is_summary(row: Row) -> bool:
    first = row.cells[0] or next(filter(None, row.cells))
    return first[0].isalpha() and bool(_SUMMARY.match(first)) and not any(map(_is_written_date, row.cells))


def _date_rank(heading: str) -> int:
    return next((rank for rank, words in _DATE_RANKS if words.search(heading)), 2)


def _header(above: list[Row]) -> Row | None:
    """The last row above the dated ones, or the one before a row of units, which then join its headings."""
    if len(above) > 1 and set(above[-1].cells) <= {"", "-", "%", "bp"} and sum(map(bool, above[-2].cells)) > 1:
        units = {at: f" ({unit})" for at, unit in enumerate(above[-1].cells) if unit.strip("-")}
        cells = above[-2].cells
        bare = [bool(cell) and heading_and_unit(cell)[0] == cell for cell in cells]
        return Row(above[-2].line, [cell + units.get(at, "") * bare[at] for at, cell in enumerate(cells)])
    if len(above) > 1 and not any(map(quote_key, above[-1].cells)):  # `swap` may stand above `5Y`.
        joined = [" ".join(pair).strip() for pair in zip_longest(above[-2].cells, above[-1].cells, fillvalue="")]
        if all(quote_key(cell) for cell in joined[1:] if cell) and any(joined[1:]):
            return Row(above[-1].line, joined)
    return above[-1] if above and sum(map(bool, above[-1].cells)) > 1 else None


class SeriesTable:
    """The rows from the first dated one on, under the row before it."""

    def __init__(self, source: Source, options: SeriesOptions) -> None:
        self.name, self.options = source.name, options
        rows = list(read_rows(source, series_fitness, options.sheet, of_market=True))
        if not rows:
            raise CapcliError(f"{self.name}: no row has a date and a rate. Give rows like 2025-12-05,6.610.")
        first = _first_dated(rows)
        cells = rows[first].cells
        column = cells.index(next(filter(_is_written_date, cells), None) or next(filter(is_meant_as_date, cells)))
        while first and any(map(is_meant_as_date, rows[first - 1].cells[column : column + 1])):
            first -= 1  # A first day whose rate is missing or mistyped.
        self.header = _header(rows[:first]) or Row(rows[first].line, [""] * len(rows[first].cells))
        self.titles = [row for row in rows[:first] if row.line < self.header.line]
        width = len(self.header.cells)
        self.rows = [
            Row(row.line, row.cells + [""] * (width - len(row.cells)))
            for row in rows[first:]
            if row.cells != self.header.cells and not _is_summary(row)
        ]
        self.errors = [
            f"{self.name}:{row.line}: {TOO_MANY_CELLS}"
            for row in self.rows
            if overflows(row.cells, width) and _is_dated(row)
        ]
        self.headings = [heading_and_unit(cell)[0] for cell in self.header.cells]
        self.dated = [at for at in range(width) if self._holds_dates(at, is_main=at == column)]
        filled = [at for at in range(width) if any(row.cells[at] for row in self.rows)]
        self.dated = [at for at in self.dated if at in filled]
        self.valued = [at for at in filled if at not in self.dated]
        if not self.dated:
            raise CapcliError(f"{self.name}:{self.header.line}: the dates have no heading. Give each column one.")

    def _holds_dates(self, column: int, *, is_main: bool) -> bool:
        heading = self.headings[column]
        is_date = is_meant_as_date if is_main or _TIME_HEADING.search(heading) else _is_written_date
        return "date" in heading.lower().split() or any(is_date(row.cells[column]) for row in self.rows[:5])

    def _suffix(self, column: int, limit: float, bare: dict[int, float]) -> str:
        """The unit of the column's bare numbers, whose sizes are `bare` by line."""
        heading = " ".join(self.header.cells[column].split())
        suffix = heading_and_unit(heading)[1]
        if bare and suffix and self.options.unit and UNITS[self.options.unit] != suffix:
            warn(
                f'{self.name}:{self.header.line}: "{heading}" gives a unit, but is read in the unit given for the '
                f"file, {self.options.unit}. Remove the wrong one."
            )
        if self.options.unit or not bare:
            return UNITS[self.options.unit or "decimal"]
        if suffix or re.search(r"[(\[](in )?decimal", heading, re.IGNORECASE):
            return suffix
        if max(bare.values()) < RATE:
            raise CapcliError(
                f"{self.name}:{next(iter(bare))}: no number in this column reaches 0.5, so its unit is not clear. "
                "Give `unit: decimal` or `unit: percent` beside `file` (--unit for a history), or write % signs."
            )
        typical = statistics.median(bare.values())
        percent_among_decimals = typical < limit / 2 and max(bare.values()) > 2
        decimal_among_percents = typical > 2 and 0 < min(bare.values()) < typical / 50
        if percent_among_decimals or decimal_among_percents:
            # Over years, true rates range as widely, but not from one row to the next.
            pairs = (sorted(pair, key=bare.__getitem__) for pair in pairwise(bare))
            jumps = [(low, high) for low, high in pairs if bare[high] > max(20 * bare[low], RATE)]
            for low, high in jumps[:1]:
                warn(
                    f"{self.name}:{low if decimal_among_percents else high}: this rate is far from the rest of its "
                    "column. All are read in percent: check it."
                )
        return "%"

    def _holds_decimals(self, column: int) -> bool:
        """Whether a column that names no quote holds nothing but digits."""
        if column not in self.valued or quote_key(self.headings[column]):
            return False
        return all(row.cells[column].rstrip(" %").isdigit() for row in self.rows if row.cells[column])

    def dates_of(self, column: int) -> int:
        """The column that dates this one. Tables may stand side by side, each with its own dates."""
        last = max((at for at in self.dated if at < column), default=self.dated[0])
        own = [last]
        while own[-1] - 1 in self.dated:
            own.append(own[-1] - 1)
        ranks = {at: _date_rank(self.headings[at]) for at in self.dated}
        own += [at for at in self.dated if at not in own and (ranks[last] > 2 or at > self.valued[-1])]
        best, *others = sorted(own, key=ranks.__getitem__)
        rivals = [at for at in others if ranks[best] and ranks[at] <= max(ranks[best], 2)]
        if ranks[best] == 4 or any(row.cells[at] not in ("", row.cells[best]) for at in rivals for row in self.rows):
            warn(
                f"{self.name}:{self.header.line}: the date column is taken to be number {best + 1}, "
                f'"{self.headings[best]}". '
                "Head the column that holds the day of each rate `Fixing date`."
            )
        return best

    def _skip(self, line: int, day: str, rate: str, heading: str) -> None:
        """A row with no date is a remark, unless it holds a rate or new headings."""
        if is_figure(rate):
            warn(f'{self.name}:{line}: "{shown(day)}" is not a date, so its row is left out. Write it like 2017-02-15.')
        elif day and _TIME_HEADING.fullmatch(day) and name_key(heading_and_unit(rate)[0]) != name_key(heading):
            warn(
                f'{self.name}:{line}: the rows under "{shown(rate)}" are read as more of "{heading}". '
                "If they are another rate, give them a column or a file of their own."
            )

    def read(self, column: int, values: dict[date, tuple[float, int]], limit: float = RATE) -> None:
        """Add a column's rates, each with its line, to `values`."""
        dates = self.dates_of(column)
        order = self.options.date_order or _date_order(tuple(row.cells[dates] for row in self.rows))
        bare = {line: abs(number) for line, cells in self.rows if (number := bare_number(cells[column])) is not None}
        suffix = self._suffix(column, limit, bare)
        is_whole = (cells[column].lstrip("-").isdigit() for line, cells in self.rows if line in bare)
        if bare and all(is_whole) and self._holds_decimals(column + 1):
            self.errors.append(f"{self.name}:{self.rows[0].line}: a decimal comma splits these rates. Use a point.")
        for line, cells in self.rows:
            day, rate = cells[dates], cells[column]
            if rate.lower() in GAPS:
                continue
            if not (day[:1].isdigit() or any(map(str.isdigit, day)) or (not day and is_number(rate))):
                self._skip(line, day, rate, self.headings[column])
                continue
            when = None
            try:
                when = parse_date(in_date_order(day, order) if order else day)
                value = parse_rate(rate + suffix if line in bare or is_bare_number(rate) else rate, limit)
            except ValueError as error:
                typed = f"date {shown(day)}" if day else f"the rate {shown(rate)} has no date: the cell"
                typed = f"rate {shown(rate)}" if when else typed
                self.errors.append(f"{self.name}:{line}: {typed} {error}")
                continue
            if (earlier := values.setdefault(when, (value, line)))[0] != value:
                self.errors.append(
                    f"{self.name}:{line}: {when} has two different rates: {rate} here, and {earlier[0] * 100:g}% on "
                    f"line {earlier[1]}. Keep the right one."
                )

    def finish(self) -> None:
        for at in self.dated[1:]:
            stray = [
                row for row in self.rows if row.cells[at].rstrip(" %").isdigit() and not is_meant_as_date(row.cells[at])
            ]
            self.errors += [f"{self.name}:{row.line}: a decimal comma splits this rate. Use a point." for row in stray]
        if errors := list(dict.fromkeys(self.errors)):
            more = [f"{self.name}: and {len(errors) - _MOST_ERRORS:,} more."] if len(errors) > _MOST_ERRORS else []
            raise CapcliError(*errors[:_MOST_ERRORS], *more)


def is_number(cell: str) -> bool:
    return bare_number(cell) is not None
