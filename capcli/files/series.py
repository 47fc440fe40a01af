"""Tables by date: an index's fixings, and histories of quotes."""

import math
import re
import statistics
from datetime import date
from typing import NamedTuple

from capcli.dates.indices import INDICES, name_key
from capcli.errors import CapcliError, suggestion
from capcli.files.rows import Row
from capcli.files.sheets import TOO_MANY_CELLS, column_date_order, heading_and_unit, overflows, read_rows
from capcli.files.source import Source
from capcli.files.validate import shown
from capcli.notices import warn
from capcli.schema.curves import UNITS
from capcli.schema.history import VOL_KINDS, History, quote_key
from capcli.schema.numbers import BLACK_VOL, RATE, TooLongError, is_bare_number, parse_number, parse_rate
from capcli.schema.times import NotADateError, in_date_order, parse_date

_NO_VALUE = {"", "-", "n/a", "na", "#n/a", "nd", "nan", "null"}
_RATE_HEADINGS = {"RATE", "FIXING", "VALUE", "CLOSE", "LAST", "MID"}
_INDEX_HEADINGS = {"INDEX", "BENCHMARK", "BENCHMARKNAME", "NAME"}
_PUBLISHED_HEADINGS = {"VOLUMEWEIGHTEDTRIMMEDMEANRATE": "ESTR"}
"""What a publisher's download calls an index, among its other series."""
_TIME_HEADING = re.compile(r"date|datum|day|period|time|as ?(of|at)|^$", re.IGNORECASE)
_DAY_NUMBER = re.compile(r"\d{5}(\.0+)?")
_MOST_ERRORS = 20


class SeriesOptions(NamedTuple):
    """What the user says about a table by date. What is None is worked out from the file."""

    unit: str | None = None
    """Of its bare numbers: `percent`, `bp` or `decimal`."""
    date_order: str | None = None
    column: str | None = None
    sheet: str | None = None


def _is_date(cell: str) -> bool:
    """Whether the cell is meant as a date, even if it cannot be read as one."""
    try:
        parse_date(cell)
    except (NotADateError, TooLongError):
        return False
    except ValueError:
        return not cell[:1].isalpha()
    return True


def _is_written_date(cell: str) -> bool:
    """Not a spreadsheet's day number, which a volume or a count may look like."""
    return _is_date(cell) and not _DAY_NUMBER.fullmatch(cell)


def _is_figure(cell: str) -> bool:
    return is_bare_number(cell.removesuffix("%").removesuffix("bp").strip()) and not _is_date(cell)


def _is_dated(row: Row) -> bool:
    return any(map(_is_figure, row.cells[:20])) and any(map(_is_date, row.cells[:20]))


def series_fitness(head: list[Row]) -> int:
    """How many of a table's first rows hold both a date and a figure."""
    return sum(map(_is_dated, head))


def _header(above: list[Row]) -> Row | None:
    """The last row above the dated ones, or the one before a row of units, which then join its headings."""
    if len(above) > 1 and set(above[-1].cells) <= {"", "-", "%", "bp"} and sum(map(bool, above[-2].cells)) > 1:
        units = {at: f" ({unit})" for at, unit in enumerate(above[-1].cells) if unit.strip("-")}
        cells = above[-2].cells
        bare = [bool(cell) and heading_and_unit(cell)[0] == cell for cell in cells]
        return Row(above[-2].line, [cell + units.get(at, "") * bare[at] for at, cell in enumerate(cells)])
    return above[-1] if above and sum(map(bool, above[-1].cells)) > 1 else None


class _Table:
    """The rows from the first dated one on, under the row before it."""

    def __init__(self, source: Source, options: SeriesOptions) -> None:
        self.name, self.options = source.name, options
        rows = list(read_rows(source, series_fitness, options.sheet))
        if not rows:
            raise CapcliError(f"{self.name}: no row has a date and a rate. Give rows like 2025-12-05,6.610.")
        first = next(at for at, row in enumerate(rows) if _is_dated(row))
        cells = rows[first].cells
        column = cells.index(next(filter(_is_written_date, cells), None) or next(filter(_is_date, cells)))
        while first and any(map(_is_date, rows[first - 1].cells[column : column + 1])):
            first -= 1  # A first day whose rate is missing or mistyped.
        self.header = _header(rows[:first]) or Row(rows[first].line, [""] * len(rows[first].cells))
        width = len(self.header.cells)
        self.rows = [
            Row(row.line, row.cells + [""] * (width - len(row.cells)))
            for row in rows[first:]
            if row.cells != self.header.cells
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
        is_date = _is_date if is_main or _TIME_HEADING.search(heading) else _is_written_date
        return "date" in heading.lower().split() or any(is_date(row.cells[column]) for row in self.rows[:5])

    def suffix(self, column: int, limit: float) -> str:
        """The unit of the column's bare numbers."""
        bare = {row.line: abs(parse_number(row.cells[column])) for row in self.rows if _is_number(row.cells[column])}
        if self.options.unit or not bare:
            return UNITS[self.options.unit or "decimal"]
        if suffix := heading_and_unit(self.header.cells[column])[1]:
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
            line = min(bare, key=lambda at: bare[at]) if decimal_among_percents else max(bare, key=lambda at: bare[at])
            warn(
                f"{self.name}:{line}: this rate is far from the rest of its column. All are read in percent: check it."
            )
        return "%"

    def _holds_decimals(self, column: int) -> bool:
        """Whether a column that names no quote holds nothing but digits."""
        if column not in self.valued or quote_key(self.headings[column]):
            return False
        return all(row.cells[column].rstrip(" %").isdigit() for row in self.rows if row.cells[column])

    def read(self, column: int, values: dict[date, tuple[float, int]], limit: float = RATE) -> None:
        """Add a column's rates, each with its line, to `values`."""
        dates = max((at for at in self.dated if at < column), default=self.dated[0])
        order = self.options.date_order or column_date_order(row.cells[dates] for row in self.rows)
        suffix = self.suffix(column, limit)
        pairs = [row.cells[column : column + 2] for row in self.rows if _is_number(row.cells[column])]
        if pairs and all(pair[0].lstrip("-").isdigit() for pair in pairs) and self._holds_decimals(column + 1):
            self.errors.append(f"{self.name}:{self.rows[0].line}: a decimal comma splits these rates. Use a point.")
        for line, cells in self.rows:
            day, rate = cells[dates], cells[column]
            if rate.lower() in _NO_VALUE or not (any(map(str.isdigit, day)) or (not day and _is_number(rate))):
                continue
            typed = f"date {shown(day)}" if day else f"the rate {shown(rate)} has no date: the cell"
            try:
                when = parse_date(in_date_order(day, order) if order else day)
                typed = f"rate {shown(rate)}"
                value = parse_rate(rate + suffix if is_bare_number(rate) else rate, limit)
            except ValueError as error:
                self.errors.append(f"{self.name}:{line}: {typed} {error}")
                continue
            if (earlier := values.setdefault(when, (value, line)))[0] != value:
                self.errors.append(
                    f"{self.name}:{line}: {when} has two different rates: {rate} here, and {earlier[0] * 100:g}% on "
                    f"line {earlier[1]}. Keep the right one."
                )

    def finish(self) -> None:
        for at in self.dated[1:]:
            stray = [row for row in self.rows if row.cells[at].rstrip(" %").isdigit() and not _is_date(row.cells[at])]
            self.errors += [f"{self.name}:{row.line}: a decimal comma splits this rate. Use a point." for row in stray]
        if errors := list(dict.fromkeys(self.errors)):
            more = [f"{self.name}: and {len(errors) - _MOST_ERRORS:,} more."] if len(errors) > _MOST_ERRORS else []
            raise CapcliError(*errors[:_MOST_ERRORS], *more)


def _is_number(cell: str) -> bool:
    try:
        return is_bare_number(cell) and math.isfinite(parse_number(cell))
    except ValueError:
        return False


def _index_key(heading: str) -> str:
    key = name_key(heading)
    return _PUBLISHED_HEADINGS.get(key, key)


def _fixing_columns(table: _Table, index: str) -> list[int]:
    keys = {at: _index_key(table.headings[at]) for at in table.valued}
    wanted = _index_key(table.options.column or index)
    for at in [at for at, key in keys.items() if key in _INDEX_HEADINGS]:
        table.rows = [row for row in table.rows if name_key(row.cells[at]) == name_key(index)]
        del keys[at]
        if not table.rows:
            raise CapcliError(
                f'{table.name}:{table.header.line}: no row has {index} under "{table.headings[at]}". '
                "Name another file, or remove that column."
            )
    if named := [at for at, key in keys.items() if key == wanted]:
        return named
    others = {name_key(name) for name in INDICES}
    usable = [
        at
        for at, key in keys.items()
        if key not in others and any(_is_figure(row.cells[at]) or _is_number(row.cells[at]) for row in table.rows)
    ]
    usable = [at for at in usable if keys[at] in _RATE_HEADINGS] or usable
    if len(usable) == 1 and not table.options.column:
        return usable
    hint = suggestion(table.options.column or index, [table.headings[at] for at in keys if table.headings[at]])
    raise CapcliError(
        f"{table.name}:{table.header.line}: it is not clear which column holds {index}. "
        f"Name it, as in {{file: rates.csv, column: NAME}}. {hint}"
    )


def read_fixings(source: Source, index: str, options: SeriesOptions) -> dict[date, tuple[float, int]]:
    """An index's fixings as decimals, each with its line."""
    table = _Table(source, options)
    values: dict[date, tuple[float, int]] = {}
    for column in _fixing_columns(table, index):
        table.read(column, values)
    table.finish()
    return values


def read_any_series(source: Source, options: SeriesOptions) -> int:
    """How many dates a file of fixings or a history has, when nothing says which it is or which columns are wanted."""
    table, dates = _Table(source, options), set[date]()
    for column in table.valued:
        key, heading = quote_key(table.headings[column]), _index_key(table.headings[column])
        if key or len(table.valued) == 1 or heading in _RATE_HEADINGS or heading in map(name_key, INDICES):
            values: dict[date, tuple[float, int]] = {}
            table.read(column, values, BLACK_VOL if key and key.kind in VOL_KINDS else RATE)
            dates.update(values)
    table.finish()
    if not dates:
        raise CapcliError(
            f"{source.name}:{table.header.line}: no heading names an index or a quote. "
            "Write them like ZARONIA or `swap 5Y`, or check the market file that names this one."
        )
    return len(dates)


def read_history(source: Source, options: SeriesOptions) -> History:
    """A column per quote and a row per date, in either order of time."""
    table = _Table(source, options)
    columns: dict[str, dict[date, tuple[float, int]]] = {}
    for column in table.valued:
        name = table.headings[column]
        if (key := quote_key(name)) is None:
            warn(f'{source.name}:{table.header.line}: the column "{name}" names no quote, and is left out.')
        else:
            table.read(column, columns.setdefault(name, {}), BLACK_VOL if key.kind in VOL_KINDS else RATE)
    table.finish()
    dates = sorted({when for values in columns.values() for when in values})
    if len(dates) < 2:
        raise CapcliError(
            f"{source.name}:{table.header.line}: a history needs two dates or more, under headings like `swap 5Y`."
        )
    rows = [[values[when][0] if when in values else math.nan for values in columns.values()] for when in dates]
    return History(source.name, list(columns), dates, rows)
