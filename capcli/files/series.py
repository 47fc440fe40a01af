"""Tables by date: an index's fixings, and histories of quotes."""

import math
import re
import statistics
from datetime import date
from itertools import pairwise

import numpy as np

from capcli.dates.days import day_of
from capcli.dates.indices import INDICES, name_key
from capcli.errors import CapcliError, suggestion
from capcli.files.labels import Owner, currency_in, family_in, is_label_heading, owner_of, warn_of_titles
from capcli.files.rows import Row
from capcli.files.series_table import SeriesOptions as SeriesOptions
from capcli.files.series_table import SeriesTable, is_figure, is_number
from capcli.files.sheets import heading_and_unit
from capcli.files.source import Source
from capcli.files.validate import shown
from capcli.market.series_checks import review_series
from capcli.notices import warn
from capcli.schema.curves import QUOTE_KINDS
from capcli.schema.gaps import GAPS
from capcli.schema.history import VOL_KINDS, History, quote_key
from capcli.schema.numbers import BLACK_VOL, RATE

_RATE_HEADINGS = {"RATE", "FIXING", "VALUE", "CLOSE", "LAST", "MID"}
_INDEX_HEADINGS = {"INDEX", "BENCHMARK", "BENCHMARKNAME", "NAME"}
_PUBLISHED_HEADINGS = {"VOLUMEWEIGHTEDTRIMMEDMEANRATE": "ESTR"}
"""What a publisher's download calls an index, among its other series."""
_TENOR_HEADING = re.compile(r"tenor|term|maturity|period", re.IGNORECASE)
_ACCRUAL_HEADING = re.compile(r"start|effective|value|settle", re.IGNORECASE)
_HOLE_DAYS, _LONGEST_STEP = 14, 200


def _index_key(heading: str) -> str:
    key = name_key(heading)
    return _PUBLISHED_HEADINGS.get(key, key)


def _label_columns(table: SeriesTable) -> list[int]:
    """Those that say, row by row, which rate it is."""

    def is_label(at: int) -> bool:
        heading, cells = table.headings[at], [row.cells[at] for row in table.rows[:20]]
        if name_key(heading) in _INDEX_HEADINGS or re.match(r"tenor\b", heading, re.IGNORECASE):
            return True
        is_headed = is_label_heading(heading) or _TENOR_HEADING.match(heading)
        has_words = not GAPS.issuperset(map(str.lower, cells)) and not any(map(is_figure, cells))
        return has_words and bool(is_headed or all(map(family_in, cells)))

    return list(filter(is_label, table.valued))


def _keep_own_rows(table: SeriesTable, columns: list[int], owner: Owner) -> None:
    has_tenors = any(_TENOR_HEADING.match(table.headings[at]) for at in columns)
    for at in columns:
        heading, labels = table.headings[at], {row.cells[at] for row in table.rows}
        own = {label for label in labels if name_key(label) == name_key(owner.name)}
        if has_tenors:
            own |= {label for label in labels if label.lower() == family_in(owner.name) != ""}
        if not own and name_key(heading) not in _INDEX_HEADINGS:
            months = "M" if _TENOR_HEADING.match(heading) and "day" not in heading.lower() else ""
            own = {label for label in labels if not _is_other_rate(label + months * label.isdigit(), owner)}
        found = [row.cells[at] for row in table.rows if row.cells[at]]
        table.rows = [row for row in table.rows if row.cells[at] in own]
        if not table.rows:
            raise CapcliError(
                f'{table.name}:{table.header.line}: no row has {owner.name} under "{heading}", which holds '
                f"{shown(', '.join(dict.fromkeys(found)))}. Name another file, or remove that column."
            )


def _is_other_rate(label: str, owner: Owner) -> bool:
    return owner.is_other(label) or owner.has_other_tenor(label)


def _fixing_columns(table: SeriesTable, owner: Owner) -> list[int]:
    index, labels = owner.name, _label_columns(table)
    _keep_own_rows(table, labels, owner)
    keys = {at: _index_key(table.headings[at]) for at in table.valued if at not in labels}
    wanted = _index_key(heading_and_unit(table.options.column or index)[0])
    if named := [at for at, key in keys.items() if key == wanted]:
        return named
    others = {name_key(name) for name in INDICES}
    usable = [
        at
        for at, key in keys.items()
        if key not in others
        and not _is_other_rate(table.header.cells[at], owner)
        and any(is_figure(row.cells[at]) or is_number(row.cells[at]) for row in table.rows)
    ]
    usable = [at for at in usable if keys[at] in _RATE_HEADINGS] or usable
    if len(usable) == 1 and not table.options.column:
        return usable
    headings = [" ".join(table.header.cells[at].split()) for at in keys if table.headings[at]]
    hint = (
        suggestion(table.options.column, headings)
        if table.options.column
        else f"It has: {', '.join(headings) or 'no headings'}."
    )
    raise CapcliError(
        f"{table.name}:{table.header.line}: it is not clear which column holds {index}. "
        f"Name it, as in {{file: rates.csv, column: NAME}}. {hint}"
    )


def read_fixings(
    source: Source, index: str, options: SeriesOptions, owner: Owner | None = None
) -> dict[date, tuple[float, int]]:
    """An index's fixings as decimals, each with its line."""
    table = SeriesTable(source, options)
    values: dict[date, tuple[float, int]] = {}
    owner = owner or owner_of(index)
    for column in _fixing_columns(table, owner):
        table.read(column, values)
        dates = table.headings[table.dates_of(column)]
        if owner.is_term_rate and owner.fixing_lag and _ACCRUAL_HEADING.search(dates):
            warn(
                f'{source.name}:{table.header.line}: "{dates}" is read as the fixing date, but {index} fixes before '
                "its period starts. Give the days on which it fixed, under `Fixing date`."
            )
        if not options.column and not family_in(table.headings[column]) and not _label_columns(table):
            warn_of_titles(source.name, table.titles, owner)
    table.finish()
    return values


def read_any_series(source: Source, options: SeriesOptions) -> int:
    """How many dates a file of fixings or a history has, when nothing says which it is or which columns are wanted."""
    table, dates = SeriesTable(source, options), set[date]()
    labels, groups = _label_columns(table), dict[tuple[str, ...], list[Row]]()
    for row in table.rows:
        groups.setdefault(tuple(row.cells[at] for at in labels), []).append(row)
    valued = [at for at in table.valued if at not in labels]
    for column in valued:
        key, heading = quote_key(table.headings[column]), _index_key(table.headings[column])
        if key or len(valued) == 1 or heading in _RATE_HEADINGS or heading in map(name_key, INDICES):
            for rows in groups.values():
                values: dict[date, tuple[float, int]] = {}
                table.rows = rows
                table.read(column, values, BLACK_VOL if key and key.kind in VOL_KINDS else RATE)
                dates.update(values)
    table.finish()
    if not dates:
        raise CapcliError(
            f"{source.name}:{table.header.line}: no heading names an index or a quote. "
            "Write them like ZARONIA or `swap 5Y`, or check the market file that names this one."
        )
    return len(dates)


def _warn_of_holes(file: str, dates: list[date]) -> None:
    steps = [((after - before).days, before, after) for before, after in pairwise(dates)]
    longest = min(max(_HOLE_DAYS, 4 * statistics.median_low(days for days, _, _ in steps)), _LONGEST_STEP)
    if holes := [step for step in steps if step[0] > longest]:
        days, before, after = max(holes)
        more = f", the longest of {len(holes):,}" if len(holes) > 1 else ""
        warn(
            f"{file}: there is a hole of {days:,} days from {before} to {after}{more}. The change across it counts as "
            "one step. Fill it, or remove the rows on one side."
        )


def _review_column(file: str, name: str, values: dict[date, tuple[float, int]]) -> None:
    dates = sorted(values)
    days, rates = np.array(list(map(day_of, dates)), int), np.array([values[when][0] for when in dates])
    review_series(name, days, rates, lambda at: f"{file}:{values[dates[at]][1]}")


def read_history(source: Source, options: SeriesOptions) -> History:
    """A column per quote and a row per date, in either order of time."""
    table = SeriesTable(source, options)
    columns: dict[str, dict[date, tuple[float, int]]] = {}
    for column in table.valued:
        name = table.headings[column]
        key = quote_key(name)
        if key is None or (key.kind in QUOTE_KINDS and " " in key.term.replace(" from ", "")):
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
    _warn_of_holes(source.name, dates)
    for name, values in columns.items():
        _review_column(source.name, name, values)
    currencies = {table.headings[at]: code for at in table.valued if (code := currency_in(table.header.cells[at]))}
    return History(source.name, list(columns), dates, rows, currencies)
