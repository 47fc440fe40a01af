"""The commands as functions, for notebooks and scripts. Each returns what `--format json` prints.

A file may be a path, or what it would hold as Python data. A trade that fails is listed under `errors`; where the
command would end with exit code 2, the function raises `CapcliError`. `capcli.results` gives each key's
type and unit.
"""

import os
import threading
from collections.abc import Callable
from contextlib import nullcontext
from datetime import date
from typing import TypedDict, TypeVar, Unpack

from threadpoolctl import threadpool_limits

from capcli.commands import budget as _budget
from capcli.commands import calibrate as _calibrate
from capcli.commands import cashflows as _cashflows
from capcli.commands import check as _check
from capcli.commands import compare as _compare
from capcli.commands import explain as _explain
from capcli.commands import implied as _implied
from capcli.commands import price as _price
from capcli.commands import report as _report
from capcli.commands import reproduce as _reproduce
from capcli.commands import risk as _risk
from capcli.commands import scenarios as _scenarios
from capcli.commands import transition as _transition
from capcli.commands.inputs import Given
from capcli.commands.options import make_options
from capcli.results import Result
from capcli.results.budget import BudgetDocument
from capcli.results.calibrate import CalibrateDocument
from capcli.results.cashflows import CashflowsDocument
from capcli.results.check import CheckDocument
from capcli.results.common import Messages
from capcli.results.compare import CompareDocument
from capcli.results.explain import ExplainDocument
from capcli.results.implied import ImpliedDocument
from capcli.results.price import PriceDocument
from capcli.results.report import ReportDocument
from capcli.results.reproduce import ReproduceDocument
from capcli.results.risk import RiskDocument
from capcli.results.scenarios import ScenariosDocument
from capcli.results.transition import TransitionDocument

D = TypeVar("D", bound=Messages)


class Options(TypedDict, total=False):
    """The command line's shared options, as keywords."""

    market: Given | None
    method: str | None
    paths: int | str | None
    seed: int
    tolerance: float | str | None
    steps: int
    antithetic: bool
    nodes: int | None
    jobs: int | None
    scheduler: str | None
    date_order: str | None
    sheet: str | None
    by: str | None
    currency: str | None


def _document(command: Callable[[], Result[D]]) -> D:
    """BLAS threads would fight capcli's own. Their number is the whole process's, so only the main thread sets it."""
    with threadpool_limits(1) if threading.current_thread() is threading.main_thread() else nullcontext():
        return command().document()


def price(*trades: Given, periods: bool = False, greeks: bool = True, **options: Unpack[Options]) -> PriceDocument:
    """PV and Greeks per trade, and totals per currency."""
    return _document(lambda: _price.price(trades, make_options(periods=periods, greeks=greeks, **options)))


def compare(*trades: Given, periods: bool = False, **options: Unpack[Options]) -> CompareDocument:
    """Each trade under every method that applies, or those that `method` lists with commas, beside its marks.

    `method="own"` prices each trade as `price` does and no other way, which is the quick way to reconcile a book.
    """
    scope, options["method"] = _compare.scope_of(options.get("method"))
    return _document(lambda: _compare.compare(trades, make_options(periods=periods, **options), scope))


def implied(*trades: Given, periods: bool = False, **options: Unpack[Options]) -> ImpliedDocument:
    """The flat Black and normal vol that gives each of a trade's marks; with `periods`, each period's too."""
    return _document(lambda: _implied.implied(trades, make_options(periods=periods, **options)))


def cashflows(*trades: Given, **options: Unpack[Options]) -> CashflowsDocument:
    """Each period's rate and settlement amount: paid, fixed or projected."""
    return _document(lambda: _cashflows.cashflows(trades, make_options(**options)))


def risk(*trades: Given, hedge: bool = False, **options: Unpack[Options]) -> RiskDocument:
    """The PV change per curve quote and per vol quote; with `hedge`, the instruments that flatten the delta."""
    return _document(lambda: _risk.risk(trades, make_options(**options), hedge=hedge))


def scenarios(
    *trades: Given,
    shocks: Given | None = None,
    history: str | os.PathLike[str] | None = None,
    confidence: float | str = "99%",
    unit: str | None = None,
    per_trade: bool = False,
    **options: Unpack[Options],
) -> ScenariosDocument:
    """P&L by full revaluation under `shocks`, or under a `history`, which adds VaR and expected shortfall.

    `per_trade` adds each trade's P&L.
    """
    return _document(
        lambda: _scenarios.scenarios(
            trades,
            make_options(**options),
            shocks=shocks,
            history=history,
            confidence=confidence,
            unit=unit,
            per_trade=per_trade,
        )
    )


def transition(*trades: Given, **options: Unpack[Options]) -> TransitionDocument:
    """Each trade's PV on JIBAR and after the fallback, and the ZARONIA trade that matches it."""
    return _document(lambda: _transition.transition(trades, make_options(**options)))


def explain(*trades: Given, since: Given, **options: Unpack[Options]) -> ExplainDocument:
    """Each trade's movement from the market `since`: new trades, time, rates, vols and cash."""
    return _document(lambda: _explain.explain(trades, make_options(**options), since=since))


def budget(
    *trades: Given,
    to: date | str | None = None,
    step: str = "3M",
    shift: float | str = "100bp",
    **options: Unpack[Options],
) -> BudgetDocument:
    """The interest on loans, net of the hedges, up to the date `to` or for a year; and with the rates shifted."""
    return _document(lambda: _budget.budget(trades, make_options(**options), to=to, step=step, shift=shift))


def report(
    *trades: Given, since: Given | None = None, title: str | None = None, **options: Unpack[Options]
) -> ReportDocument:
    """The figures of the period-end pack; with the market `since`, its movement too."""
    return _document(lambda: _report.report(trades, make_options(**options), since=since, title=title))


def calibrate(
    market: Given, *, save: str | os.PathLike[str] | None = None, date_order: str | None = None
) -> CalibrateDocument:
    """Curves, caplet vols and model parameters. `save` writes them as a market file that gives the same prices."""
    return _document(lambda: _calibrate.calibrate(market, save=save, date_order=date_order))


def check(
    *files: Given, market: Given | None = None, date_order: str | None = None, sheet: str | None = None
) -> CheckDocument:
    """Validate files of any kind without pricing."""
    return _document(lambda: _check.check(files, market=market, date_order=date_order, sheet=sheet))


def reproduce(paper: str | None = None, **options: Unpack[Options]) -> ReproduceDocument:
    """A paper's tables, or all of them, computed anew beside the printed figures."""
    return _document(lambda: _reproduce.reproduce(paper, make_options(**options)))
