"""`budget`: the interest to come on the loans, net of the hedges."""

import math
from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from itertools import pairwise
from typing import Any, Final

import numpy as np

from capcli.analytics.book import chosen_method, prepare
from capcli.analytics.budget import Horizon, budget_records, changes_only
from capcli.commands.inputs import Book, Given, Inputs
from capcli.commands.options import RunOptions
from capcli.commands.runner import Outcome, errors_of, run_job
from capcli.commands.totals import Sums, added, completeness
from capcli.dates.days import day_of, iso, months_on
from capcli.dates.tenor import Tenor
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError
from capcli.files.tree import settled
from capcli.notices import collecting
from capcli.products.registry import is_loan
from capcli.products.trade import Trade
from capcli.results import Result
from capcli.results.budget import Budget, BudgetDocument, BudgetStep, BudgetTrade, Cover
from capcli.schema.fields import parse_spread
from capcli.schema.times import parse_date_or_tenor, parse_tenor

_MOST_STEPS, _LARGEST_SHIFT = 1_200, 0.2
_BENEFITS: Final = ("paid", "to_come", "premiums", "net_benefit")


def _option(name: str, typed: object, parse: Callable[[str], Any]) -> Any:
    try:
        return parse(str(typed))
    except ValueError as error:
        raise CapcliError(f"--{name} {typed} {error}") from None


def horizon_of(
    today: int, to: date | str | None = None, step: str = "3M", shift: float | str = "100bp", order: str | None = None
) -> Horizon:
    """From the options as they were typed. `order` says how to read a date like 03/04/2027."""

    def after(length: Tenor) -> int:
        return months_on(today, length.months) if length.months else today + length.days

    end = _option("to", to or "1Y", lambda text: parse_date_or_tenor(settled(text, order) if order else text))
    last, length = after(end) if isinstance(end, Tenor) else day_of(end), _option("step", step, parse_tenor)
    size = _option("shift", shift, parse_spread)
    if last <= today:
        raise CapcliError(f"--to {to} is not after the valuation date, {iso(today)}. Give a later date.")
    if not 0 <= size <= _LARGEST_SHIFT:
        raise CapcliError(f"--shift {shift} cannot be used. Write it like 100bp, with no sign: it is taken both ways.")
    if length.years <= 0 or (last - today) / 365 > _MOST_STEPS * length.years:
        raise CapcliError(f"--step {step} gives more than {_MOST_STEPS:,} steps. Give a longer one, like 3M.")
    edges = [today]
    while edges[-1] < last:
        edges.append(min(after(length.times(len(edges))), last))
    return Horizon(np.array(edges), size)


def _job(horizon: Horizon, book: Book, settings: Settings) -> Callable[[list[Trade]], list[BudgetTrade]]:
    def work(trades: list[Trade]) -> list[BudgetTrade]:
        method = chosen_method(trades, book.market, settings)  # Only a zero-cost strike needs it.
        return budget_records(prepare(trades, book.market, method), book.market, horizon)

    return work


def _own_sums(record: BudgetTrade) -> dict[Any, float]:
    sums: dict[Any, float] = {}
    for at, step in enumerate(record["steps"]):
        sums["interest" if is_loan(record["type"]) else "hedges", at] = step["amount"]
        sums["up", at], sums["down", at] = step["amount_up"], step["amount_down"]
    debt = hedged = 0.0
    for entry in record["cover"]:
        sums["debt", entry["date"]], sums["hedged", entry["date"]] = entry["debt"] - debt, entry["hedged"] - hedged
        debt, hedged = entry["debt"], entry["hedged"]
    if benefit := record["benefit"]:
        sums |= {("benefit", key): benefit[key] or 0.0 for key in _BENEFITS}
        sums["benefit", "unknown"] = benefit["paid"] is None
    return sums


def _add_up(records: list[BudgetTrade]) -> Sums:
    return added({record["currency"]: _own_sums(record)} for record in records)


def _cover(sums: dict[Any, float], today: int) -> list[Cover]:
    days = sorted({iso(today), *(day for kind, day in sums if kind == "debt")})
    debts, hedged = (
        np.round(np.cumsum([sums.get((kind, day), 0.0) for day in days]), 2) + 0.0 for kind in ("debt", "hedged")
    )
    cover: list[Cover] = [
        {"date": day, "debt": debt, "hedged": fixed}
        for day, debt, fixed in zip(days, debts.tolist(), hedged.tolist(), strict=True)
    ]
    return [cover[0], *(entry for entry in changes_only(cover) if entry is not cover[0])]


def _step(sums: dict[Any, float], cover: list[Cover], edges: list[int], first: int, stop: int) -> BudgetStep:
    """The steps from `first` up to, but not including, `stop` as one."""
    start, end = edges[first], edges[stop]
    lasts = np.diff(np.clip([*(day_of(date.fromisoformat(entry["date"])) for entry in cover), end], start, end))
    debt = float(lasts @ [entry["debt"] for entry in cover]) / (end - start)
    hedged = float(lasts @ [entry["hedged"] for entry in cover]) / (end - start)
    interest, hedges, up, down = (
        math.fsum(sums.get((kind, at), 0.0) for at in range(first, stop))
        for kind in ("interest", "hedges", "up", "down")
    )
    return {
        "start": iso(start),
        "end": iso(end),
        "debt": debt,
        "interest": interest,
        "hedges": hedges,
        "net": interest + hedges,
        "rate": -(interest + hedges) / debt * 365 / (end - start) if debt else None,
        "hedged": hedged / debt if debt else None,
        "net_up": up,
        "net_down": down,
    }


def _budget(sums: dict[Any, float], complete: bool, horizon: Horizon) -> Budget:
    edges, cover = horizon.edges.tolist(), _cover(sums, int(horizon.edges[0]))
    paid, to_come, premiums, net = (sums.get(("benefit", key), 0.0) for key in _BENEFITS)
    is_known = complete and not sums.get(("benefit", "unknown"))
    return {
        "total": _step(sums, cover, edges, 0, len(edges) - 1),
        "steps": [_step(sums, cover, edges, *pair) for pair in pairwise(range(len(edges)))],
        "complete": complete,
        "shift": horizon.shift,
        "cover": cover,
        "benefit": {"paid": paid, "to_come": to_come, "premiums": premiums, "net_benefit": net, "complete": is_known},
    }


def run_budget(
    books: list[Book], options: RunOptions, horizon: Horizon
) -> tuple[dict[str, Budget], Outcome[BudgetTrade]]:
    """The budget by currency, and each trade's part."""
    outcome = run_job(books, partial(_job, horizon), options, _add_up)
    sums = added(outcome.sums.values())
    found = completeness(sums, outcome.failures)
    return {name: _budget(sums.get(name, {}), complete, horizon) for name, complete in found.items()}, outcome


def budget(
    files: Sequence[Given],
    options: RunOptions,
    *,
    to: date | str | None = None,
    step: str = "3M",
    shift: float | str = "100bp",
) -> Result[BudgetDocument]:
    """The interest from the valuation date up to `to`, by steps, and with the rates that have not fixed shifted."""
    inputs = Inputs(options.date_order, options.sheet)
    with collecting() as warnings:
        books = inputs.books(files, options.market)
        horizon = horizon_of(inputs.one_date("a budget"), to, step, shift, options.date_order)
        by_currency, outcome = run_budget(books, options, horizon)
    document: BudgetDocument = {
        **inputs.header(),
        "trades": outcome.records.in_place_of_list(),
        "budget": by_currency,
        **inputs.messages(errors_of(outcome.failures), warnings),
    }
    return inputs.result("budget", document)
