"""Running a job over every trade of a run, in pieces that workers can share."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import compress
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from capcli.analytics.book import in_batches
from capcli.commands.inputs import Book, Given, Inputs
from capcli.commands.options import RunOptions
from capcli.commands.plausible import Plausibility
from capcli.commands.totals import Failure, Section, Sums, added, check_grouping, sections
from capcli.dates.days import day_of, iso
from capcli.engines.methods import QUICK_NAMES
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError
from capcli.files.trade_list import TradeList
from capcli.files.unread import column
from capcli.notices import collecting, warn, warn_of_trade
from capcli.products.registry import is_loan, needs_a_model, type_named
from capcli.products.trade import Trade
from capcli.results import Records, Result
from capcli.results.common import ErrorEntry, TradeEntry, TradesDocument
from capcli.workers import Workers, workers_for

T = TypeVar("T")
R = TypeVar("R", bound=TradeEntry)

PIECE = 2_500
"""The most trades in one piece of work: their rows stay in the processor's cache."""

Job = Callable[[Book, Settings], Callable[[list[Trade]], Sequence[R]]]
"""Makes, for one piece, the function that gives a record for each of a batch's trades."""


class Outcome(NamedTuple, Generic[R]):
    """What a job gives for one piece, or for a whole run."""

    records: Records[R]
    failures: list[Failure]
    warnings: list[str]
    sums: dict[Section, Sums]


def _failure(book: Book, at: int, message: str, currency: str | None) -> Failure:
    typed = {name: book.trades.typed(at, name) for name in ("type", "counterparty", "book", "labels")}
    typed["type"] = kind = type_named(str(typed["type"]))
    day = iso(book.market.static.today)
    return Failure(book.trades.ids[at], message, currency, day, is_loan(kind) if kind else None, typed)


def _keep_freed_memory() -> None:
    """glibc gives freed memory back to the system once there is twice as much as its largest block so far. Each piece
    and each scenario would then fault its arrays in anew, in up to a third of their time. One large block stops that.
    """
    np.empty(30 * 2**20, np.uint8)


def each_trade(book: Book, work: Callable[[list[Trade]], Sequence[T]]) -> tuple[list[T], list[Failure]]:
    """Validate the trades and do the work on them. What fails is set aside, with its file and line."""
    _keep_freed_memory()
    valid, messages, checks = {}, {}, Plausibility(book)
    for at in range(len(book.trades)):
        try:
            valid[at] = checks.checked(at)
        except CapcliError as error:
            messages[at] = str(error)
    done, today = [], book.market.static.today
    for at in [at for at, trade in valid.items() if trade.trade_date and day_of(trade.trade_date) > today]:
        trade = valid.pop(at)
        warn_of_trade(trade.id, f"it was dealt on {trade.trade_date}, after the valuation date, and is left out.")
    for at, result in zip(valid, in_batches(list(valid.values()), work), strict=True):
        if isinstance(result, CapcliError):
            messages[at] = f"{book.trades.subject(at)}: {result}"
        else:
            done.append(result)
    return done, [_failure(book, at, messages[at], checks.currency(at)) for at in sorted(messages)]


def tagged(work: Callable[[list[Trade]], Sequence[R]], book: Book, trades: list[Trade]) -> Sequence[R]:
    """The work's records, with their `Tags`."""
    records, today, sources = work(trades), iso(book.market.static.today), book.trades.sources
    for record, trade in zip(records, trades, strict=True):
        record["counterparty"], record["book"], record["labels"] = trade.counterparty, trade.book, trade.labels or {}
        record["valuation_date"], record["file"] = today, sources[trade.id]
    return records


def _run_piece(
    job: Job[R], add_up: Callable[[list[R]], Sums] | None, by: str | None, book: Book, settings: Settings
) -> Outcome[R]:
    book = replace(book, trades=replace(book.trades))  # What this copy reads is freed with it.
    with collecting() as warnings:
        records, failures = each_trade(book, partial(tagged, job(book, settings), book))
    parts = sections(records, iso(book.market.static.today), by) if add_up else {}
    sums = {section: add_up(own) for section, own in parts.items() if add_up}
    return Outcome(Records.of(records), failures, list(warnings), sums)


def _slow_trades(trades: TradeList, method: str | None) -> list[int]:
    """A guess, from the typed text, at which trades need a model. It sets the size of pieces, and no figure."""

    @cache
    def is_slow(kind: object, exercise: object, own: object) -> bool:
        kind, name = kind or trades.defaults.get("type"), method or own or trades.defaults.get("method") or "auto"
        if not isinstance(kind, str) or not isinstance(name, str):
            return False
        return name.lower() not in QUICK_NAMES or needs_a_model(kind, exercise or trades.defaults.get("exercise"))

    typed = [column(trades.items, key) for key in ("type", "exercise", "method")]
    return list(compress(range(len(trades)), map(is_slow, *typed)))


def pieces(
    books: list[Book], method: str | None, size: int = PIECE, *, all_slow: bool = False
) -> Iterator[tuple[Book, bool]]:
    """Runs of quick trades, and each slow one alone, with whether the piece is slow."""
    for book in books:
        trades, start = book.trades, 0
        slow = range(len(trades)) if all_slow else _slow_trades(trades, method)
        for at in [*slow, len(trades)]:
            for first in range(start, at, size):
                yield replace(book, trades=trades.part(first, min(first + size, at))), False
            if at < len(trades):
                yield replace(book, trades=trades.part(at, at + 1)), True
            start = at + 1


def share_out(
    tasks: Sequence[Callable[[Settings], T]], whole: bool, settings: Settings, workers: Workers, label: str
) -> list[T]:
    """Give the workers the `whole` tasks; or else run the tasks here, and give the workers their blocks of paths."""
    _keep_freed_memory()
    if whole:
        return workers.run([partial(task, settings) for task in tasks], label)
    return Workers().run([partial(task, replace(settings, workers=workers)) for task in tasks], label)


def settings_of(options: RunOptions) -> Settings:
    """The pricers' settings, for a command that takes at most one method."""
    if len(options.methods) > 1:
        raise CapcliError("--method takes one name here. `capcli compare` takes several.")
    return options.settings


def run_job(
    books: list[Book],
    job: Job[R],
    options: RunOptions,
    add_up: Callable[[list[R]], Sums] | None = None,
    *,
    slow: bool = False,
) -> Outcome[R]:
    """Run the job on every trade, with the records in the files' order. `slow` says that each needs a model."""
    settings = settings_of(options)
    check_grouping(books, options.by)
    cut = list(pieces(books, settings.method, all_slow=slow))
    tasks = [partial(_run_piece, job, add_up, options.by, piece) for piece, _ in cut]
    heavy = sum(is_slow or len(piece.trades) == PIECE for piece, is_slow in cut)
    with workers_for(options.jobs, options.scheduler) as workers:
        if workers.client is None:
            whole = heavy >= 2 * workers.jobs
        else:
            one_slow_trade = len(cut) == 1 and cut[0][1]
            whole = not one_slow_trade
        outcomes = share_out(tasks, whole, settings, workers, "Pricing")
    warn(*(warning for outcome in outcomes for warning in outcome.warnings))
    failures = [failure for outcome in outcomes for failure in outcome.failures]
    sums: dict[Section, list[Sums]] = {}
    for outcome in outcomes:
        for section, own in outcome.sums.items():
            sums.setdefault(section, []).append(own)
    records = Records.joined(outcome.records for outcome in outcomes)
    return Outcome(records, failures, [], {section: added(parts) for section, parts in sums.items()})


def errors_of(failures: list[Failure]) -> list[ErrorEntry]:
    """The failures as a document's `errors`."""
    return [{"id": failure.id, "message": failure.message} for failure in failures]


def figure_errors(books: list[Book], records: Iterable[Mapping[str, Any]]) -> list[ErrorEntry]:
    """For the records that lack some figures, their `error` with the trade's file and line."""
    if not (reasons := {record["id"]: record["error"] for record in records if record["error"]}):
        return []
    places = [(book.trades, at) for book in books for at in range(len(book.trades)) if at not in book.trades.repeats]
    return [
        {"id": trades.ids[at], "message": f"{trades.subject(at)}: {reasons[trades.ids[at]]}"}
        for trades, at in places
        if trades.ids[at] in reasons
    ]


def trades_result(
    command: str, files: Sequence[Given], job: Job[R], options: RunOptions, *, slow: bool = False
) -> Result[TradesDocument[R]]:
    """The whole of a command that gives a record for each trade, and no totals."""
    inputs = Inputs(options.date_order, options.sheet)
    with collecting() as warnings:
        outcome = run_job(inputs.books(files, options.market), job, options, slow=slow)
    document: TradesDocument[R] = {
        **inputs.header(),
        "trades": outcome.records.in_place_of_list(),
        **inputs.messages(errors_of(outcome.failures), warnings),
    }
    return inputs.result(command, document)
