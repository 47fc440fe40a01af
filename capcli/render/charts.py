"""Which charts each command's result gets, as plain data. `plots` draws them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from itertools import islice
from typing import Any, NamedTuple

from capcli.render.layouts.books import holdings
from capcli.render.layouts.budget import shift_words
from capcli.render.layouts.calibrate import quotes_by_column
from capcli.render.layouts.explain import CAUSES, settled
from capcli.render.layouts.reproduce import cells_of
from capcli.render.layouts.risk import vega_unit_words
from capcli.render.sums import flagged
from capcli.render.table import pluck
from capcli.results import Result, grouped
from capcli.results.budget import BudgetDocument
from capcli.results.calibrate import CalibrateDocument, CapVolReport, SwaptionVolReport
from capcli.results.cashflows import CashflowsDocument
from capcli.results.common import TradeEntry
from capcli.results.compare import CompareDocument
from capcli.results.explain import Explained
from capcli.results.implied import ImpliedDocument
from capcli.results.price import PriceDocument
from capcli.results.report import ReportDocument
from capcli.results.reproduce import ReproduceDocument
from capcli.results.risk import RiskDocument
from capcli.results.scenarios import ScenariosDocument
from capcli.results.transition import TransitionDocument
from capcli.schema.times import parse_tenor

MOST_CHARTS = 24
_MOST_BARS, _MOST_LINES = 40, 6


class Series(NamedTuple):
    """One line, set of points or set of bars."""

    label: str
    x: Sequence[Any]
    y: Sequence[float | None]
    style: str = "line"
    """`line`, `steps` (up to each x), `levels` (from each x), `points`, `bars` (over dates), `ladder` (over names),
    `histogram` (of x), or `mark` (at x)."""
    colour: int | None = None


class Chart(NamedTuple):
    """One pair of axes. The labels carry the units."""

    title: str
    x_label: str
    y_label: str
    series: list[Series]


def _scaled(values: Sequence[float | None], scale: float = 100) -> list[float | None]:
    return [None if value is None else value * scale for value in values]


def _ladder(title: str, unit: str, figures: Mapping[str, float | None]) -> Iterator[Chart]:
    largest = set(sorted(figures, key=lambda name: -abs(figures[name] or 0))[:_MOST_BARS])
    if names := [name for name in figures if name in largest]:
        cut = f" (the {_MOST_BARS} largest)" if len(figures) > _MOST_BARS else ""
        yield Chart(title + cut, unit, "", [Series("", names, [figures[name] for name in names], "ladder")])


def _by_period(trade: TradeEntry, what: str, payments: list[tuple[str, float | None]]) -> Iterator[Chart]:
    net: dict[str, float] = {}
    for day, amount in payments:
        if amount is not None:
            net[day] = net.get(day, 0.0) + amount
    if net:
        bars = Series("", [date.fromisoformat(day) for day in net], list(net.values()), "bars")
        yield Chart(f"{trade['id']}: {what} by period", "Payment date", trade["currency"], [bars])


def _price(data: PriceDocument) -> Iterator[Chart]:
    for holding in holdings(data):
        pvs = {trade["id"]: trade["pv"] for trade in holding.trades}
        yield from _ladder(holding.titled("PV by trade"), holding.currency, pvs)
    for trade in data["trades"]:
        yield from _by_period(trade, "value", [(row["payment_date"], row["pv"]) for row in trade.get("periods", [])])
        if "exercise" in trade and (dates := trade["exercise"]["dates"]):
            days = [date.fromisoformat(day["date"]) for day in dates]
            lines = [Series("boundary", days, _scaled([day["boundary"] for day in dates]))]
            if isinstance(trade["strike"], float):
                lines.append(Series("strike", days, [100 * trade["strike"]] * len(days)))
            yield Chart(f"{trade['id']}: exercise boundary", "Exercise date", "Swap rate (%)", lines)
            yield Chart(
                f"{trade['id']}: chance of exercise",
                "Exercise date",
                "%",
                [Series("", days, _scaled([day["probability"] for day in dates]), "bars")],
            )


def _vol_charts(name: str, vols: CapVolReport) -> Iterator[Chart]:
    caplets = vols["caplets"]
    strikes: Sequence[float | None] = vols["strikes"] or [None]
    label, scale = ("Normal vol (bp)", 1e4) if vols["type"] == "normal" else ("Black vol (%)", 100)
    quoted = quotes_by_column(vols)
    column = min(quoted or [0], key=lambda at: abs((strikes[at] or 0) - (caplets[len(caplets) // 2]["forward"] or 0)))
    series = [
        Series(
            "caplet vols",
            [caplet["time"] for caplet in caplets],
            _scaled([caplet["vols"][column] for caplet in caplets], scale),
        )
    ]
    if flat := [quote for quote in quoted.get(column, []) if quote["years"]]:
        series.append(
            Series(
                "flat cap vols",
                [quote["years"] for quote in flat],
                _scaled([quote["quote"] for quote in flat], scale),
                "points",
            )
        )
    where = "at the money" if strikes[column] is None else f"at {strikes[column]:.2%}"
    yield Chart(f"{name}: flat and caplet vols {where}", "Years", label, series)
    if vols["smile"]:
        series, percent = [], _scaled(strikes)
        for at, caplet in enumerate(caplets[len(caplets) // 8 :: max(len(caplets) // 3, 1)]):
            series.append(Series(caplet["expiry"], percent, _scaled(caplet["vols"], scale), "points", at))
            series.append(Series("", percent, _scaled(caplet["repaired_vols"], scale), "line", at))
        yield Chart(f"{name}: smiles (points), and their fits without arbitrage", "Strike (%)", label, series)


def _swaption_charts(name: str, vols: SwaptionVolReport) -> Iterator[Chart]:
    label, scale = ("Normal vol (bp)", 1e4) if vols["type"] == "normal" else ("Black vol (%)", 100)
    rows = list(zip(vols["expiries"], vols["vols"], strict=True))[:: -(-len(vols["expiries"]) // _MOST_LINES)]
    money, middle = vols["offsets"].index(0), len(vols["tenors"]) // 2
    years = [parse_tenor(tenor).years for tenor in vols["tenors"]]
    series = [Series(expiry, years, _scaled([cell[money] for cell in row], scale)) for expiry, row in rows]
    yield Chart(f"{name}: swaption vols at the money, by expiry", "Swap tenor (years)", label, series)
    if len(vols["offsets"]) > 1:
        series = [Series(expiry, _scaled(vols["offsets"], 1e4), _scaled(row[middle], scale)) for expiry, row in rows]
        title = f"{name}: swaption smiles on {vols['tenors'][middle]} swaps, by expiry"
        yield Chart(title, "Strike less the par rate (bp)", label, series)


def _calibrate(data: CalibrateDocument) -> Iterator[Chart]:
    for name, curve in data["curves"].items():
        nodes = curve["nodes"]
        times, forwards = [node["time"] for node in nodes], _scaled([node["forward"] for node in nodes])
        series = [
            Series("zero rate", times, _scaled([node["zero_rate"] for node in nodes])),
            Series("forward", [0, *times], forwards[:1] + forwards, "steps"),
        ]
        yield Chart(f"{name}: zero and forward rates", "Years", "Continuously compounded (%)", series)
    for name, vols in data["cap_vols"].items():
        if vols["caplets"]:
            yield from _vol_charts(name, vols)
    for name, cube in data["swaption_vols"].items():
        if cube["expiries"]:
            yield from _swaption_charts(name, cube)
    for name, models in data["models"].items():
        if "lmm" in models and (loadings := models["lmm"]["loadings"]):
            series = [
                Series(f"factor {at}", range(len(loadings)), _scaled(vols))
                for at, vols in enumerate(zip(*loadings, strict=True), 1)
            ]
            yield Chart(f"{name}: market model loadings", "Whole periods left", "Vol (%)", series)


def _risk(data: RiskDocument) -> Iterator[Chart]:
    for holding in holdings(data):
        _, currency, trades, total = holding
        delta, vega = (
            {name: size for name, size in ladder.items() if size} for ladder in (total["delta"], total["vega"])
        )
        yield from _ladder(holding.titled("Delta by quote"), f"{currency} per bp", delta)
        yield from _ladder(holding.titled("Vega by quote"), f"{currency} {vega_unit_words(trades, total)}", vega)


def _scenarios(data: ScenariosDocument) -> Iterator[Chart]:
    for currency in data["totals"]:
        pnls = {row["name"]: row["pnl"][currency] for row in data["scenarios"] if row["pnl"].get(currency) is not None}
        var, shortfall = data["var"], data["expected_shortfall"]
        if var and shortfall and currency in var:
            marks = [
                Series("VaR", [-var[currency]], [], "mark"),
                Series("expected shortfall", [-shortfall[currency]], [], "mark"),
            ]
            yield Chart(
                "P&L of the history's changes",
                currency,
                "Days",
                [Series("", list(pnls.values()), [], "histogram"), *marks],
            )
        else:
            yield from _ladder("P&L by scenario", currency, pnls)


def _reproduce(data: ReproduceDocument) -> Iterator[Chart]:
    for table in data["tables"]:
        cells, series = cells_of(data, table), []
        if table["axes"]:
            for at, (column, found) in enumerate(grouped(cells, "column").items()):
                x = [float(cell["row"]) for cell in found]
                if column not in ("rate", "discount", "forward"):
                    series += [
                        Series(column, x, [cell["computed"] for cell in found], "line", at),
                        Series("", x, [cell["printed"] for cell in found], "points", at),
                    ]
            printed = " (points are printed)" if any(cell["printed"] is not None for cell in cells) else ""
            yield Chart(
                f"{table['paper'].capitalize()}, {table['title']}{printed}", table["axes"][0], table["axes"][1], series
            )
        elif totals := {
            cell["column"]: cell["computed"] or cell["printed"]
            for cell in cells
            if cell["row"] == "total" and "black" in table["decimals"]
        }:
            yield from _ladder(f"{table['paper'].capitalize()}, {table['title']}", "Total", totals)


def _cashflows(data: CashflowsDocument) -> Iterator[Chart]:
    for trade in data["trades"]:
        yield from _by_period(trade, "amount", [(row["payment_date"], row["amount"]) for row in trade["periods"]])


def _compare(data: CompareDocument) -> Iterator[Chart]:
    for trade in data["trades"]:
        yield from _ladder(f"{trade['id']}: PV by method", trade["currency"], trade["prices"])


def _transition(data: TransitionDocument) -> Iterator[Chart]:
    changes = {trade["id"]: trade["difference"] for trade in data["trades"]}
    return _ladder("The change in PV at the fallback", "Change", changes)


def _implied(data: ImpliedDocument) -> Iterator[Chart]:
    vols = {
        f"{trade['id']}: {name}": mark["black_vol"] for trade in data["trades"] for name, mark in trade["marks"].items()
    }
    return _ladder("Implied Black vols", "%", dict(zip(vols, _scaled(list(vols.values())), strict=True)))


def _explain(data: Explained) -> Iterator[Chart]:
    for kind, currency, _, total in holdings(data):
        title = flagged(f"{kind}: change in value since {data['since']}", complete=total["complete"])
        yield from _ladder(title, currency, {words: settled(total)[key] for key, words in CAUSES.items()})


def _levels(label: str, days: list[str], values: list[float]) -> Series:
    """Each value holds from its day to the next."""
    return Series(label, list(map(date.fromisoformat, days)), [*values, values[-1]][: len(days)], "levels")


def _budget(data: BudgetDocument | ReportDocument) -> Iterator[Chart]:
    for currency, budget in data["budget"].items():
        steps, cover, (up, down) = budget["steps"], budget["cover"], shift_words(budget)
        days = [*pluck(steps, "start"), budget["total"]["end"]]
        lines = {"budget": "net", up: "net_up", down: "net_down"}
        series = [_levels(label, days, pluck(steps, key)) for label, key in lines.items()]
        title = flagged("Net interest in each step; a cost is negative", complete=budget["complete"])
        yield Chart(title, "", currency, series)
        if cover:
            lines = {"debt": "debt", "hedged or fixed": "hedged"}
            series = [_levels(label, pluck(cover, "date"), pluck(cover, key)) for label, key in lines.items()]
            yield Chart(flagged("Debt and cover", complete=budget["complete"]), "", currency, series)


def _budget_and_benefit(data: BudgetDocument) -> Iterator[Chart]:
    yield from _budget(data)
    for currency, trades in grouped(data["trades"], "currency").items():
        benefits = {trade["id"]: trade["benefit"]["net_benefit"] for trade in trades if trade["benefit"]}
        known = {name: benefit for name, benefit in benefits.items() if benefit is not None}
        title = flagged("What each hedge pays, less its premiums", complete=known == benefits)
        yield from _ladder(title, currency, known)


def _report(data: ReportDocument) -> Iterator[Chart]:
    if "movement" in data:
        yield from _explain(data["movement"])
    yield from _budget(data)


_CHARTS: dict[str, Callable[[Any], Iterator[Chart]]] = {
    "price": _price,
    "calibrate": _calibrate,
    "risk": _risk,
    "scenarios": _scenarios,
    "reproduce": _reproduce,
    "cashflows": _cashflows,
    "compare": _compare,
    "transition": _transition,
    "implied": _implied,
    "explain": _explain,
    "budget": _budget_and_benefit,
    "report": _report,
}


def charts(result: Result) -> list[Chart]:
    """The result's first `MOST_CHARTS` charts; none for a command that has none."""
    return list(islice(_CHARTS[result.command](result.data), MOST_CHARTS)) if result.command in _CHARTS else []
