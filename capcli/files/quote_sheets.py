"""Quote sheets in CSV files and workbooks, as the tree that their YAML form would give."""

import re
from contextlib import suppress
from datetime import date
from typing import Any

from capcli.errors import CapcliError, suggestion
from capcli.files.grids import is_term
from capcli.files.labels import (
    NOBODY,
    OTHER_PRODUCT,
    Owner,
    is_label_heading,
    leave_out,
    warn_of_titles,
    without_labels,
)
from capcli.files.rows import Row
from capcli.files.sheets import TOO_MANY_CELLS, column_date_order, heading_and_unit, is_total, overflows, read_rows
from capcli.files.source import Source
from capcli.files.tree import ListNode, MappingNode, list_from_file, mapping_at, settled
from capcli.files.validate import shown
from capcli.notices import warn
from capcli.schema.curves import QUOTE_KINDS, UNIT_SYNONYMS, UNITS, parse_fra, suffixed
from capcli.schema.fields import Fault, field_name
from capcli.schema.gaps import is_gap
from capcli.schema.times import parse_date, parse_date_or_tenor, parse_tenor

_KINDS = {
    **{word: kind for kind in QUOTE_KINDS for word in (kind, f"{kind}s")},
    **dict.fromkeys(("depo", "depos", "dep", "cash", "mm"), "deposit"),
    "irs": "swap",
}
_PLAIN_WORDS = re.compile(
    r"\b(par|vanilla|plain|interest|rates?|spot|fixed|float(ing)?|vs?|versus|against|mid|quoted?|term|rand|euro|dollar"
    rf"|sterling|index(ed)?|money|market|{'|'.join(_KINDS)}|\w*\d\w*)\b|[\W_]"
)
_FORWARD = re.compile(r"\b(forward|fwd)\b|\d[my] ?x? ?\d+y", re.IGNORECASE)
_REMARKS = re.compile(r"desc|note|comment|remark|label|product|detail|categ|class|sub.?type", re.IGNORECASE)
_PRICES = ("rate", "bid", "offer")
_DAYS_OF_ROLLING = 20
_QUOTE_COLUMNS = {
    **{name: name for name in (*QUOTE_KINDS, "rate", "bid", "offer")},
    **dict.fromkeys(("type", "kind", "instrument", "name", "quote", "tenor", "term"), "name"),
    **dict.fromkeys(("start", "start_date", "effective", "effective_date", "forward_start", "fwd_start"), "start"),
    **dict.fromkeys(("end", "end_date", "maturity_date"), "end"),
    "maturity": "maturity",
    "unit": "unit",
    "mid": "rate",
    "ask": "offer",
}


def _quote_columns(row: Row) -> list[str | None]:
    return [_QUOTE_COLUMNS.get(field_name(heading_and_unit(cell)[0])) for cell in row.cells]


def _quote_fitness(row: Row) -> int:
    columns = _quote_columns(row)
    return (
        sum(map(bool, columns))
        if {"rate", "bid"} & set(columns) and set(columns) & {"name", "maturity", *QUOTE_KINDS}
        else 0
    )


def quotes_fitness(head: list[Row]) -> int:
    return max(map(_quote_fitness, head), default=0)


def _is_quote_term(text: str) -> bool:
    try:
        return is_term(text) or bool(parse_fra(text))
    except ValueError:
        return False


def _term_and_rest(before: list[str], after: list[str], end: str, owner: Owner) -> tuple[str, str]:
    """A quote's term among the words around its kind, and the other words, which may give the index's tenor."""
    if len(after) == 1 and after[0][0].isdigit():
        return after[0], " ".join(before)
    for words, others in ((after, before), (before, after)):
        splits = [
            (" ".join(term), " ".join(others + rest))
            for size in range(min(len(words), 4), 0, -1)
            for term, rest in ((words[:size], words[size:]), (words[-size:], words[:-size]))
            if _is_quote_term(" ".join(term))
        ]
        if splits:
            return min(splits, key=lambda split: owner.has_other_tenor(split[1]))
    if end and not any(map(str.isdigit, "".join(after))):
        return end, " ".join(before + after)
    return " ".join(after or before), ""


class _Sheet:
    """Reads the rows under one heading row, and notes those that are not the index's."""

    def __init__(self, file: str, header: Row, owner: Owner) -> None:
        self.file, self.header, self.owner = file, header, owner
        self.columns, self.units = _quote_columns(header), [heading_and_unit(cell)[1] for cell in header.cells]
        spare = {at: cell for at, cell in enumerate(header.cells) if not self.columns[at]}
        self.labels = [at for at, cell in spare.items() if is_label_heading(cell)]
        self.remarks = [at for at, cell in spare.items() if _REMARKS.match(cell)]
        self.others: list[tuple[int, str]] = []

    def _cells(self, row: Row) -> tuple[MappingNode, str]:
        """The row's fields, and its name."""
        quote, words = mapping_at(row.line), []
        for column, unit, cell in zip(self.columns, self.units, row.cells, strict=False):
            if column == "maturity" and is_term(cell):
                quote["end"] = cell
            elif column in ("name", "maturity"):
                words += [] if is_gap(cell) else [cell]
            elif column and not is_gap(cell):
                quote[column] = suffixed(cell, unit)
        unit = quote.pop("unit", "").lower()
        if suffix := UNITS.get(UNIT_SYNONYMS.get(unit, unit)):
            quote.update({key: suffixed(quote[key], suffix) for key in _PRICES if key in quote})
        if all(key in quote for key in _PRICES):
            del quote["bid"], quote["offer"]
        return quote, " ".join(words)

    def _is_other(self, quote: MappingNode, label: str, *, in_name: bool = False) -> bool:
        if not label:
            return False
        if OTHER_PRODUCT.search(label) or self.owner.is_foreign(label):
            return True
        with suppress(ValueError):
            if parse_tenor(quote.get("deposit", "")).years < (self.owner.years or 0):
                return False  # A curve's short end is of shorter rates.
        is_forward = _FORWARD.search(label) and "start" not in quote and "fra" not in quote
        return (in_name and bool(is_forward or self.owner.has_other_tenor(label))) or self.owner.disowns(label)

    def _check_end(self, quote: MappingNode, term: str, end: str) -> None:
        """A maturity beside a tenor only says when that ends, unless the quote starts later than it says."""
        with suppress(ValueError):
            start = parse_date(quote["start"]) if "start" in quote else self.owner.today
            last, days = parse_date_or_tenor(end), parse_tenor(term).years * 365.25
            if start and isinstance(last, date) and abs((last - start).days - days) > _DAYS_OF_ROLLING:
                warn(
                    f"{self.file}:{quote.line}: {term} from {start} does not end on {last}, and the tenor is used. "
                    "If the quote starts later, give its `start`."
                )

    def quote(self, row: Row) -> Any:
        """The row as a quote or a fault; None if it is left out."""
        pairs = list(zip(self.header.cells, row.cells, strict=False))
        if overflows(row.cells, len(self.columns)) or any(
            not name and cell.rstrip(" %").isdigit() for name, cell in pairs
        ):
            return Fault(TOO_MANY_CELLS, row.line)
        quote, typed = self._cells(row)
        end, rest = quote.pop("end", ""), ""
        name, *start = re.split(r"(?i) from ", typed, maxsplit=1)
        if start and quote.setdefault("start", start[0].strip()) != start[0].strip():
            return Fault("its start is given twice, in its name and in a column. Keep one.", row.line)
        if parts := name.split():
            places = {_KINDS[word.lower()]: at for at, word in enumerate(parts) if word.lower() in _KINDS}
            if "ois" in places:
                places.pop("swap", None)
            if len(places) != 1:
                return Fault(f'"{shown(name)}" is not like `swap 5Y`. {suggestion(parts[0], QUOTE_KINDS)}', row.line)
            kind, at = places.popitem()
            quote[kind], rest = _term_and_rest(parts[:at], parts[at + 1 :], end, self.owner)
            quote[kind] = quote[kind] or end
            rest = " ".join(word for word in rest.split() if word != quote[kind])
            if end:
                self._check_end(quote, quote[kind], end)
        if "start" in quote:
            with suppress(ValueError):
                parse_fra(quote.get("fra", ""))
                del quote["start"]  # Beside 3x6, it only says when that starts.
        others = [label for at in self.labels for label in row.cells[at : at + 1] if self._is_other(quote, label)]
        if others or self._is_other(quote, rest, in_name=True):
            self.others.append((row.line, others[0] if others else name))
            return None
        return self._reviewed(row, quote, name, rest)

    def _reviewed(self, row: Row, quote: MappingNode, name: str, rest: str) -> MappingNode | None:
        if quote.keys().isdisjoint(_PRICES) and any(
            cell for column, cell in zip(self.columns, row.cells, strict=False) if column in _PRICES
        ):
            warn(f"{self.file}:{row.line}: {shown(name) or 'this quote'} has no rate, and is left out.")
            return None
        doubts = [cell for at in self.remarks for cell in row.cells[at : at + 1] if self._is_in_doubt(quote, cell)]
        if doubts or (rest and _PLAIN_WORDS.sub("", without_labels(rest))):
            warn(
                f'{self.file}:{row.line}: "{shown(doubts[0] if doubts else name)}" is read as a plain quote of '
                f"{self.owner.name or 'the index'}. If it is not one, remove the row."
            )
        return quote

    def _is_in_doubt(self, quote: MappingNode, remark: str) -> bool:
        """A remark may repeat the quote's own term, so a tenor alone says nothing."""
        if self.owner.is_other(remark):
            return self._is_other(quote, remark)
        return self._is_other(quote, without_labels(remark), in_name=True)


def _is_quote_row(row: Row) -> bool:
    """A lone cell is a remark, unless it names a quote, which then lacks its rate."""
    first, *others = (cell for cell in row.cells if cell)
    words = first.lower().split()
    names_a_quote = len(words) <= 4 and not set(words).isdisjoint(_KINDS) and any(map(str.isdigit, first))
    return not is_total(first) and bool(others or names_a_quote)


def _settle_dates(quotes: list[Any], date_order: str | None) -> None:
    cells = [(one, key) for one in quotes if isinstance(one, dict) for key in (*QUOTE_KINDS, "start") if key in one]
    if order := date_order or column_date_order([quote[key] for quote, key in cells]):
        for quote, key in cells:
            quote[key] = settled(quote[key], order)


def read_quote_sheet(source: Source, date_order: str | None = None, owner: Owner = NOBODY) -> ListNode:
    """Rows like `swap,5Y,7.93%` under `type,tenor,rate`; the name may be one column, and the rate a bid and an
    offer. A date may stand for the tenor, and a column may give a `start`.
    """
    rows = list(read_rows(source, quotes_fitness, of_market=True))
    if not rows:
        raise CapcliError(
            f"{source.name}: no row holds a quote sheet's headings. Use type, tenor, and rate or bid and offer."
        )
    first = next(at for at, row in enumerate(rows) if _quote_fitness(row))
    columns = _quote_columns(rows[first])
    if twice := [name for name in ("rate", "bid", "offer", "start", "end") if columns.count(name) > 1]:
        raise CapcliError(f"{source.name}:{rows[first].line}: there are two columns for the {twice[0]}. Keep one.")
    body = [row for row in rows[first + 1 :] if _is_quote_row(row) and row.cells != rows[first].cells]
    warn_of_titles(source.name, rows[: first + 1], owner)
    sheet = _Sheet(source.name, rows[first], owner)
    quotes = {row.line: quote for row in body if (quote := sheet.quote(row)) is not None}
    leave_out(source.name, sheet.others, owner, is_all=not quotes)
    _settle_dates(list(quotes.values()), date_order)
    return list_from_file(source.name, rows[first].line, list(quotes.values()), list(quotes))
