"""Which charts each command's result gets, as plain data. `plots` draws them."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import islice
from typing import Any, NamedTuple

from capcli.report.layouts.reproduce import cells_of
from capcli.report.table import pluck
from capcli.results import Document, Result, grouped

MOST_CHARTS = 24
_MOST_BARS = 40


class Series(NamedTuple):
    label: str
    x: Sequence[Any]
    y: Sequence[float | None]
    style: str = "line"
    """`line`, `steps`, `points`, `bars` (over dates), `ladder` (over names), `histogram` (of x), or `mark` (at x)."""
    colour: int | None = None


class Chart(NamedTuple):
    title: str
    x_label: str
    y_label: str
    series: list[Series]


def _dates(rows: list[Document], key: str) -> list[date]:
    return [date.fromisoformat(row[key]) for row in rows]


def _scaled(values: Sequence[float | None], scale: float = 100) -> list[float | None]:
    return [None if value is None else value * scale for value in values]


def _ladder(title: str, unit: str, figures: dict[str, float | None]) -> Iterator[Chart]:
    largest = set(sorted(figures, key=lambda name: -abs(figures[name] or 0))[:_MOST_BARS])
    if names := [name for name in figures if name in largest]:
        cut = f" (the {_MOST_BARS} largest)" if len(figures) > _MOST_BARS else ""
        yield Chart(title + cut, unit, "", [Series("", names, [figures[name] for name in names], "ladder")])


def _by_period(trade: Document, key: str, what: str) -> Iterator[Chart]:
    if periods := [period for period in trade.get("periods", []) if period[key] is not None]:
        net = {day: sum(pluck(rows, key)) for day, rows in grouped(periods, "payment_date").items()}
        bars = Series("", [date.fromisoformat(day) for day in net], list(net.values()), "bars")
        yield Chart(f"{trade['id']}: {what} by period", "Payment date", trade["currency"], [bars])


def _price(data: Document) -> Iterator[Chart]:
    for currency in data["totals"]:
        yield from _ladder(
            "PV by trade",
            currency,
            {trade["id"]: trade["pv"] for trade in data["trades"] if trade["currency"] == currency},
        )
    for trade in data["trades"]:
        yield from _by_period(trade, "pv", "value")
        if dates := trade.get("exercise", {}).get("dates"):
            days = _dates(dates, "date")
            lines = [Series("boundary", days, _scaled(pluck(dates, "boundary")))]
            lines += (
                [Series("strike", days, [100 * trade["strike"]] * len(days))]
                if isinstance(trade["strike"], float)
                else []
            )
            yield Chart(f"{trade['id']}: exercise boundary", "Exercise date", "Swap rate (%)", lines)
            yield Chart(
                f"{trade['id']}: chance of exercise",
                "Exercise date",
                "%",
                [Series("", days, _scaled(pluck(dates, "probability")), "bars")],
            )


def _vol_charts(name: str, vols: Document) -> Iterator[Chart]:
    caplets, strikes = vols["caplets"], vols["strikes"] or [None]
    label, scale = ("Normal vol (bp)", 1e4) if vols["type"] == "normal" else ("Black vol (%)", 100)
    column = min(
        range(len(strikes)), key=lambda at: abs((strikes[at] or 0) - (caplets[len(caplets) // 2]["forward"] or 0))
    )
    series = [
        Series("caplet vols", pluck(caplets, "time"), _scaled([caplet["vols"][column] for caplet in caplets], scale))
    ]
    if flat := [quote for quote in vols["quotes"][column :: len(strikes)] if quote["years"]]:
        series.append(Series("flat cap vols", pluck(flat, "years"), _scaled(pluck(flat, "quote"), scale), "points"))
    where = "at the money" if strikes[column] is None else f"at {strikes[column]:.2%}"
    yield Chart(f"{name}: flat and caplet vols {where}", "Years", label, series)
    if vols["smile"]:
        series, percent = [], _scaled(strikes)
        for at, caplet in enumerate(caplets[len(caplets) // 8 :: max(len(caplets) // 3, 1)]):
            series.append(Series(caplet["expiry"], percent, _scaled(caplet["vols"], scale), "points", at))
            series.append(Series("", percent, _scaled(caplet["repaired_vols"], scale), "line", at))
        yield Chart(f"{name}: smiles (points), and their fits without arbitrage", "Strike (%)", label, series)


def _calibrate(data: Document) -> Iterator[Chart]:
    for name, curve in data["curves"].items():
        times, forwards = pluck(curve["nodes"], "time"), _scaled(pluck(curve["nodes"], "forward"))
        series = [
            Series("zero rate", times, _scaled(pluck(curve["nodes"], "zero_rate"))),
            Series("forward", [0, *times], forwards[:1] + forwards, "steps"),
        ]
        yield Chart(f"{name}: zero and forward rates", "Years", "Continuously compounded (%)", series)
    for name, vols in data["cap_vols"].items():
        yield from _vol_charts(name, vols) if vols["caplets"] else ()
    for name, models in data["models"].items():
        if loadings := models.get("lmm", {}).get("loadings"):
            series = [
                Series(f"factor {at}", range(len(loadings)), _scaled(vols))
                for at, vols in enumerate(zip(*loadings, strict=True), 1)
            ]
            yield Chart(f"{name}: market model loadings", "Whole periods left", "Vol (%)", series)


def _risk(data: Document) -> Iterator[Chart]:
    for currency, total in data["totals"].items():
        for key, unit in (("delta", "bp"), ("vega", "vol point, or per bp of normal vol")):
            yield from _ladder(
                f"{key.capitalize()} by quote",
                f"{currency} per {unit}",
                {name: size for name, size in total[key].items() if size},
            )


def _scenarios(data: Document) -> Iterator[Chart]:
    for currency in data["totals"]:
        pnls = {row["name"]: row["pnl"][currency] for row in data["scenarios"] if row["pnl"].get(currency) is not None}
        if data["var"] and currency in data["var"]:
            marks = [
                Series(label, [-data[key][currency]], [], "mark")
                for key, label in (("var", "VaR"), ("expected_shortfall", "expected shortfall"))
            ]
            yield Chart(
                "P&L of the history's changes",
                currency,
                "Days",
                [Series("", list(pnls.values()), [], "histogram"), *marks],
            )
        else:
            yield from _ladder("P&L by scenario", currency, pnls)


def _reproduce(data: Document) -> Iterator[Chart]:
    for table in data["tables"]:
        cells, series = cells_of(data, table), []
        if table["axes"]:
            for at, (column, found) in enumerate(grouped(cells, "column").items()):
                x = [float(cell["row"]) for cell in found]
                if column not in ("rate", "discount", "forward"):
                    series += [
                        Series(column, x, pluck(found, "computed"), "line", at),
                        Series("", x, pluck(found, "printed"), "points", at),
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


def _per_trade(
    title: str, unit: str, figure: Callable[[Document], dict[str, float | None]]
) -> Callable[[Document], Iterator[Chart]]:
    return lambda data: _ladder(
        title, unit, {name: size for trade in data["trades"] for name, size in figure(trade).items()}
    )


_CHARTS: dict[str, Callable[[Document], Iterator[Chart]]] = {
    "price": _price,
    "calibrate": _calibrate,
    "risk": _risk,
    "scenarios": _scenarios,
    "reproduce": _reproduce,
    "cashflows": lambda data: (chart for trade in data["trades"] for chart in _by_period(trade, "amount", "amount")),
    "compare": lambda data: (
        chart
        for trade in data["trades"]
        for chart in _ladder(f"{trade['id']}: PV by method", trade["currency"], trade["prices"])
    ),
    "transition": _per_trade(
        "The change in PV at the fallback", "Change", lambda trade: {trade["id"]: trade["difference"]}
    ),
    "implied": _per_trade(
        "Implied Black vols",
        "%",
        lambda trade: {
            f"{trade['id']}: {name}": _scaled([mark["black_vol"]])[0] for name, mark in trade["marks"].items()
        },
    ),
}


def charts(result: Result) -> list[Chart]:
    return list(islice(_CHARTS[result.command](result.data), MOST_CHARTS)) if result.command in _CHARTS else []
