"""Adding up a run: by currency, with the loans apart, by group, by valuation date, and in a reporting currency."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from capcli.commands.inputs import Book
from capcli.commands.options import RunOptions
from capcli.dates.days import iso
from capcli.errors import CapcliError, suggestion
from capcli.files.headings import heading_key, read_heading
from capcli.market.fx import rate_of_exchange
from capcli.products.registry import is_loan
from capcli.results.common import ErrorEntry, Reporting, Totals, TradeEntry

T = TypeVar("T")
R = TypeVar("R", bound=TradeEntry)
Sums = dict[str, dict[Any, float]]
"""By currency, the figures that add up over trades."""
NO_GROUP = "(none)"
_GROUP_FIELDS = ("counterparty", "book", "type")


class Section(NamedTuple):
    """Trades that stand in the same totals."""

    valuation_date: str
    is_loan: bool
    group: str | None = None


class Failure(NamedTuple):
    """A trade that failed. Its currency, and whether it is a loan, are None if even that cannot be told."""

    id: str
    message: str
    currency: str | None
    valuation_date: str
    is_loan: bool | None
    tags: Mapping[str, Any]
    """Its type, counterparty, book and labels, as typed."""


def group_of(tags: Mapping[str, Any], by: str) -> str:
    """A trade's label `by` or else, if that is a usual heading such as Bank, its field."""
    labels = tags["labels"] if isinstance(tags["labels"], dict) else {}
    value = next((value for name, value in labels.items() if heading_key(name) == heading_key(by)), None)
    if (field := read_heading(by, {}).field) in _GROUP_FIELDS and (value is None or field == by.lower()):
        value = tags[field] or value
    return value if value and isinstance(value, str) else NO_GROUP


def check_grouping(books: Sequence[Book], by: str | None) -> None:
    """Refuse to group by a label that no trade has."""
    if by is None or read_heading(by, {}).field in _GROUP_FIELDS:
        return
    typed = [book.trades.typed(at, "labels") for book in books for at in range(len(book.trades))]
    typed += [book.trades.defaults.get("labels") for book in books]
    names = dict.fromkeys(name for labels in typed if isinstance(labels, dict) for name in labels)
    if heading_key(by) not in map(heading_key, names):
        raise CapcliError(f"--by {by}: no trade has such a label. {suggestion(by, [*_GROUP_FIELDS, *names])}")


def sections(records: list[R], day: str, by: str | None) -> dict[Section, list[R]]:
    """The records of one valuation date, by the totals that they stand in."""
    loans = {kind for kind in {record["type"] for record in records} if is_loan(kind)}
    if not (loans or (by and records)):
        return {Section(day, False): records}
    found: dict[Section, list[R]] = {}
    for record in records:
        group = group_of(record, by) if by and record["type"] not in loans else None
        found.setdefault(Section(day, record["type"] in loans, group), []).append(record)
    return found


def added(parts: Iterable[Sums]) -> Sums:
    """The sums together, key by key."""
    terms: dict[str, dict[Any, list[float]]] = {}
    for part in parts:
        for currency, figures in part.items():
            for key, figure in figures.items():
                terms.setdefault(currency, {}).setdefault(key, []).append(figure)
    return {
        currency: {key: math.fsum(values) for key, values in figures.items()} for currency, figures in terms.items()
    }


def summed(records: Sequence[Mapping[str, Any]], keys: Iterable[str]) -> dict[Any, float]:
    """Each key's sum; NaN if any record lacks that figure."""

    def total(key: str) -> float:
        try:
            return math.fsum(map(itemgetter(key), records))
        except TypeError:
            return math.nan

    return {key: total(key) for key in keys}


def completeness(currencies: Iterable[str], failures: Iterable[Failure]) -> dict[str, bool]:
    """For each currency that has a total or a failed trade, whether its total holds every trade."""
    failed = dict.fromkeys(failure.currency for failure in failures)
    return {currency: currency not in failed and None not in failed for currency in (*currencies, *failed) if currency}


def _converted(
    sums: Mapping[Section, Sums], key: str, target: str, books: Sequence[Book], failures: list[Failure]
) -> tuple[Reporting, list[ErrorEntry]]:
    """Each valuation date's sums at the rates of its own markets."""
    rates: dict[str, float | None] = {}
    values: dict[bool, list[float]] = {False: [], True: []}
    errors: dict[str, ErrorEntry] = {}
    for section, own in sums.items():
        markets = [book.builder for book in books if iso(book.market.static.today) == section.valuation_date]
        pairs = {pair: rate for builder in markets[::-1] for pair, rate in builder.spec.fx.items()}
        for currency, figures in own.items():
            rates[currency] = rate = rate_of_exchange(pairs, currency, target)
            values[section.is_loan].append(math.nan if rate is None else rate * figures.get(key, 0.0))
            if rate is None:
                message = (
                    f"{markets[0].static.file} has no rate of exchange between {currency} and {target}, so the total "
                    f"in {target} leaves out the {currency} trades. Add `fx: {{{currency}/{target}: RATE}}`, "
                    f"in {target} per {currency}."
                )
                errors[currency] = {"id": f"{currency}/{target}", "message": message}
    known = [value for value in values[False] if not math.isnan(value)]
    loans = math.fsum(values[True])
    has_loans = values[True] and not math.isnan(loans) and all(failure.is_loan is False for failure in failures)
    reporting: Reporting = {
        "currency": target,
        "pv": math.fsum(known),
        "complete": len(known) == len(values[False]) and all(failure.is_loan for failure in failures),
        "loans": loans if has_loans else None,
        "fx": rates,
    }
    return reporting, list(errors.values())


def totals_of(
    sums: Mapping[Section, Sums],
    failures: list[Failure],
    total: Callable[[dict[Any, float], bool], T],
    books: Sequence[Book],
    options: RunOptions,
    key: str = "pv",
) -> tuple[Totals[T], list[ErrorEntry]]:
    """A document's totals, and its errors. `key` is the figure that is converted to the reporting currency.

    `total` takes a currency's sums, which are empty if all its trades failed, and whether they are complete.
    """

    def by_currency(is_loan: bool, day: str | None = None, group: str | None = None) -> dict[str, T]:
        own = added(
            part
            for section, part in sums.items()
            if section.is_loan == is_loan and day in (None, section.valuation_date) and group in (None, section.group)
        )
        failed = [
            failure
            for failure in failures
            if (failure.is_loan == is_loan or (failure.is_loan is None and (not is_loan or failure.currency in own)))
            and day in (None, failure.valuation_date)
            and (group is None or group == group_of(failure.tags, options.by or ""))
        ]
        return {name: total(own.get(name, {}), complete) for name, complete in completeness(own, failed).items()}

    totals: Totals[T] = {"totals": by_currency(False), "loans": by_currency(True)}
    errors: list[ErrorEntry] = [{"id": failure.id, "message": failure.message} for failure in failures]
    if len(days := sorted({iso(book.market.static.today) for book in books})) > 1:
        totals["totals_by_date"] = {day: by_currency(False, day) for day in days}
        totals["loans_by_date"] = {day: by_currency(True, day) for day in days}
    if options.by:
        groups = [section.group for section in sums if section.group]
        groups += [group_of(failure.tags, options.by) for failure in failures if not failure.is_loan]
        totals["by"] = options.by
        totals["groups"] = {group: by_currency(False, None, group) for group in sorted(set(groups), key=str.casefold)}
    if options.currency:
        totals["reporting"], lacking = _converted(sums, key, options.currency, books, failures)
        errors += lacking
    return totals, errors
