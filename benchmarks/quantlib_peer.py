"""The benchmarks' peer: the same jobs on the same files, as a QuantLib user would write them.

Usage: quantlib_peer.py price|risk|bermudans|co-terminal TRADES, or scenarios TRADES SHOCKS|HISTORY. It prints JSON.
The book is built once; quotes are then moved in place, and QuantLib recalculates what depends on them.
"""

import csv
import json
import sys
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import QuantLib as ql
import yaml

# Proclaimed holidays that QuantLib's calendar may lack.
_PROCLAIMED = ("2016-12-27", "2019-05-08", "2021-11-01", "2022-12-27", "2023-12-15", "2024-05-29", "2026-11-04")
_QUARTER, _DAY_COUNT, _ROLL = ql.Period("3M"), ql.Actual365Fixed(), ql.ModifiedFollowing


def _load(path: Path) -> Any:
    with path.open("rb") as stream:
        return yaml.load(stream, Loader=yaml.CSafeLoader)


class Market:
    def __init__(self, given: dict[str, Any]) -> None:
        self.today = ql.Settings.instance().evaluationDate = ql.Date.from_date(given["valuation_date"])
        ql.IborCoupon.createIndexedCoupons()
        self.calendar = ql.SouthAfrica()
        for day in _PROCLAIMED:
            self.calendar.addHoliday(ql.DateParser.parseISO(day))
        self.curve = ql.RelinkableYieldTermStructureHandle()
        self.index = ql.IborIndex(
            "JIBAR", _QUARTER, 0, ql.ZARCurrency(), self.calendar, _ROLL, False, _DAY_COUNT, self.curve
        )
        self.quotes: dict[str, Any] = {}
        # The 1Y and 2Y swaps end with FRAs, so neither library fits them.
        sheet = [quote for quote in given["curves"]["JIBAR-3M"]["quotes"] if quote.get("swap") not in ("1Y", "2Y")]
        self.curve.linkTo(ql.PiecewiseLogLinearDiscount(self.today, list(map(self._helper, sheet)), _DAY_COUNT))
        self.vol = self.quotes["JIBAR-3M cap vol"] = ql.SimpleQuote(given["cap_vols"]["JIBAR-3M"]["vol"])

    def _helper(self, quote: dict[str, Any]) -> Any:
        kind = "fra" if "fra" in quote else "swap"
        mid = self.quotes[f"JIBAR-3M {kind} {quote[kind]}"] = ql.SimpleQuote((quote["bid"] + quote["offer"]) / 200)
        if kind == "fra":
            return ql.FraRateHelper(ql.QuoteHandle(mid), int(quote["fra"].split("x")[0]), self.index)
        terms = (self.calendar, ql.Quarterly, _ROLL, _DAY_COUNT, self.index)
        return ql.SwapRateHelper(ql.QuoteHandle(mid), ql.Period(quote["swap"]), *terms)

    def schedule(self, start: Any, tenor: str) -> Any:
        start = ql.Date.from_date(start)
        rules = (self.calendar, _ROLL, _ROLL, ql.DateGeneration.Forward, False)
        return ql.Schedule(start, start + ql.Period(tenor), _QUARTER, *rules)


def caps(market: Market, trades: list[dict[str, Any]]) -> list[Any]:
    engine, built = ql.BlackCapFloorEngine(market.curve, ql.QuoteHandle(market.vol), _DAY_COUNT), []
    for trade in trades:
        leg = ql.IborLeg(
            [trade["notional"]], market.schedule(trade["start"], trade["tenor"]), market.index, _DAY_COUNT, _ROLL
        )
        built.append(ql.Cap(leg, [trade["strike"]]))
        built[-1].setPricingEngine(engine)
    return built


def risk(market: Market, book: list[Any], base: list[float]) -> dict[str, list[float]]:
    """One revaluation a quote."""
    found = {}
    for name, quote in market.quotes.items():
        quote.setValue((level := quote.value()) + 1e-7)
        unit = 1e-2 if quote is market.vol else 1e-4
        found[name] = [(cap.NPV() - pv) * unit / 1e-7 for cap, pv in zip(book, base, strict=True)]
        quote.setValue(level)
    return found


def _shocks(path: Path, names: list[str]) -> Iterator[dict[str, float]]:
    """One move for all quotes as a decimal, or a move in basis points for each that is named."""
    for scenario in _load(path)["scenarios"]:
        if isinstance(rates := scenario["rates"], dict):
            yield {f"JIBAR-3M {name}": float(size.removesuffix("bp")) / 1e4 for name, size in rates.items()}
        else:
            yield dict.fromkeys(names, float(rates))


def _years(name: str) -> float:
    return int(name.split("x")[-1]) / 12 if "fra" in name else int(name.split()[-1].removesuffix("Y"))


def _history(path: Path, names: list[str]) -> Iterator[dict[str, float]]:
    """Each day's changes, linear in maturity between the columns and flat beyond. Rates are in percent."""
    (_, *columns), *rows = csv.reader(path.read_text("utf-8").splitlines())
    known, wanted = list(map(_years, columns)), {name: _years(name) for name in names}
    for before, after in pairwise([float(cell) / 100 for cell in row[1:]] for row in rows):
        line = ql.LinearInterpolation(known, [new - old for old, new in zip(before, after, strict=True)])
        yield {name: line(min(max(years, known[0]), known[-1])) for name, years in wanted.items()}


def scenarios(market: Market, book: list[Any], base: list[float], path: Path) -> list[float]:
    """Every scenario of a file moves the same quotes, so none has to be put back."""
    levels = {name: quote.value() for name, quote in market.quotes.items() if quote is not market.vol}
    pnls = []
    for moves in (_history if path.suffix == ".csv" else _shocks)(path, list(levels)):
        for name, move in moves.items():
            market.quotes[name].setValue(levels[name] + move)
        pnls.append(sum(cap.NPV() for cap in book) - sum(base))
    return pnls


def _swap(market: Market, trade: dict[str, Any]) -> tuple[Any, Any]:
    schedule = market.schedule(trade["expiry"], trade["tenor"])
    side = ql.Swap.Payer if trade["side"] == "payer" else ql.Swap.Receiver
    terms = (schedule, trade["strike"], _DAY_COUNT, schedule, market.index, 0.0, _DAY_COUNT)
    return ql.VanillaSwap(side, trade["notional"], *terms), schedule


def co_terminal(market: Market, trade: dict[str, Any], points: int) -> float:
    """`Gsr`, with each step's vol fitted to that date's European at the trade's strike, as capcli's is.

    The fit takes Jamshidian's closed form, which is twice as quick as the grid. The swaptions have the caps' vol.
    """
    swap, (*days, end) = _swap(market, trade)
    vols = [ql.makeQuoteHandle(0.014) for _ in days]
    model = ql.Gsr(market.curve, days[:-1], vols, [ql.makeQuoteHandle(0.03)], 12.0)
    terms = (ql.QuoteHandle(market.vol), market.index, _QUARTER, _DAY_COUNT, _DAY_COUNT, market.curve)
    error, closed_form = ql.BlackCalibrationHelper.RelativePriceError, ql.Gaussian1dJamshidianSwaptionEngine(model)
    europeans = [ql.SwaptionHelper(day, end, *terms, error, trade["strike"]) for day in days]
    for european in europeans:
        european.setPricingEngine(closed_form)
    model.calibrateVolatilitiesIterative(europeans, ql.LevenbergMarquardt(), ql.EndCriteria(1000, 10, 1e-8, 1e-8, 1e-8))
    swaption = ql.Swaption(swap, ql.BermudanExercise(days))
    swaption.setPricingEngine(ql.Gaussian1dSwaptionEngine(model, points, 7.0, True, False))
    return swaption.NPV()


def bermudan(market: Market, trade: dict[str, Any], points: int) -> float:
    """Each trade's model is fitted to its own caplets, as capcli's is."""
    swap, schedule = _swap(market, trade)
    fixings = list(schedule)[:-1]
    vols = ql.ConstantOptionletVolatility(market.today, market.calendar, _ROLL, market.vol.value(), _DAY_COUNT)
    settings = ql.MarkovFunctionalSettings(
        points, 7.0, 32, 1e-5, 1e-7, 0.0, 2.0, ql.MarkovFunctionalSettings.AdjustNone
    )
    model = ql.MarkovFunctional(
        market.curve, 0.0, [], [1.0], ql.OptionletVolatilityStructureHandle(vols), fixings, market.index, settings
    )
    swaption = ql.Swaption(swap, ql.BermudanExercise(fixings))
    swaption.setPricingEngine(ql.Gaussian1dSwaptionEngine(model, points, 7.0, True, False))
    return swaption.NPV()


def main(job: str, trade_file: str, shocks: str = "") -> dict[str, Any]:
    market, trades = Market(_load(Path(trade_file).parent / "market.yaml")), _load(Path(trade_file))["trades"]
    if job == "bermudans":
        return {"pv": [bermudan(market, trade, 64) for trade in trades]}
    if job == "co-terminal":
        return {"pv": [co_terminal(market, trade, 64) for trade in trades]}
    book = caps(market, trades)
    result: dict[str, Any] = {"pv": [cap.NPV() for cap in book]}
    started = time.perf_counter()
    if job == "risk":
        result["risk"] = risk(market, book, result["pv"])
    elif job == "scenarios":
        result["pnl"] = scenarios(market, book, result["pv"], Path(shocks))
    return result | {"step_seconds": time.perf_counter() - started}


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
