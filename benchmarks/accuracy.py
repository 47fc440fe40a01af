"""Each method's error against an independent reference, as a Markdown table. Run: python benchmarks/accuracy.py

It needs QuantLib. The markets are Byun's, or made up.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import known_models
import numpy as np
import QuantLib as ql

import capcli
from capcli.arrays import Floats
from capcli.engines.valuation import Settings
from capcli.papers import byun, pang
from capcli.papers.tables import by_period
from capcli.workers import workers_for

Terms = dict[str, Any]
CONVERGED = {"paths": 2**20, "steps": 2}
RAND_CAPS = {"tenors": ["1Y", "2Y", "3Y", "5Y", "7Y", "10Y"], "vols": ["14%", "17%", "19%", "21%", "21.5%", "21%"]}
CAP = {"type": "cap", "tenor": "10Y", "strike": "8%"}
BERMUDAN = {"type": "swaption", "exercise": "bermudan", "expiry": "1Y", "tenor": "5Y", "strike": "8%"}


class Row(NamedTuple):
    method: str
    trades: str
    reference: str
    error: float
    """The relative error that is largest in size."""
    noise: float | None = None
    """The relative standard error of whichever side is simulated."""

    def __str__(self) -> str:
        noise = "" if self.noise is None else f"{self.noise:.3%}"
        return f"| `{self.method}` | {self.trades} | {self.reference} | {self.error:+.3%} | {noise} |"


def largest(found: Any, reference: Any) -> float:
    errors = np.ravel(np.array(found) / np.array(reference) - 1)
    return float(errors[np.abs(errors).argmax()])


def rand(**blocks: Any) -> Terms:
    curve = {"zero_rates": {"3M": "7.2%", "2Y": "7.5%", "5Y": "7.9%", "12Y": "8.4%"}}
    blocks = {"curves": curve, "cap_vols": RAND_CAPS} | blocks
    return {"valuation_date": "2012-08-24"} | {key: {"JIBAR-3M": block} for key, block in blocks.items()}


def price(market: Terms, trade: Terms, method: str, **options: Any) -> Terms:
    trades = [{"id": "it", "notional": "1m"} | trade]
    return capcli.price({"trades": trades}, market=market, method=method, greeks=False, **options)["trades"][0]


def compared(method: str, reference: str, market: Terms, trades: list[Terms], **options: Any) -> tuple[float, Any]:
    """The largest error and noise. `options` are the reference's."""
    found = [price(market, trade, method) for trade in trades]
    known = [price(market, trade, reference, **options) for trade in trades]
    noise = max((one["std_error"] / one["pv"] for one in found + known if one["std_error"]), default=None)
    return largest([one["pv"] for one in found], [one["pv"] for one in known]), noise


def formulas() -> Iterator[Row]:
    markets = [byun.market(factors, *case) for factors in byun.LOADINGS for case in byun.CASES.values()]

    def caplets(method: str, settings: Settings) -> Floats:
        return np.array([by_period(market, settings, method, **byun.RATCHET) for market in markets])

    with workers_for(None, None) as workers:
        simulated = caplets("monte-carlo", Settings(paths=2**19, steps=4, workers=workers))
    tables, exact = "ratchet caplets of Byun's Tables III to VI", caplets("quadrature", Settings())
    yield Row("quadrature", tables, "simulation, 2¹⁹ paths, 4 steps", largest(exact, simulated))
    yield Row("quadrature", "the same, as whole caps", "the same", largest(exact.sum(axis=1), simulated.sum(axis=1)))
    trades = [{"type": f"{kind}_cap", "tenor": "10Y", "spread": "10bp"} for kind in ("ratchet", "resettable")]
    found = compared("quadrature", "monte-carlo", rand(), trades, **CONVERGED)
    yield Row("quadrature", "10Y quarterly ratchet and resettable", "simulation, 2²⁰ paths, 2 steps", *found)
    for method in ("byun-1", "byun-2"):
        yield Row(method, tables, "simulation, 2¹⁹ paths, 4 steps", largest(caplets(method, Settings()), simulated))
    terms: Terms = {"type": "resettable_cap", "notional": 1, "tenor": "117M"}
    exact = by_period(pang.market(), Settings(), "quadrature", **terms)
    for method in ("pang-1", "pang-2"):
        error = largest(by_period(pang.market(), Settings(), method, **terms), exact)
        yield Row(method, "resettable caplets of `reproduce pang`", "`quadrature`", error)


def simulations() -> Iterator[Row]:
    one_factor = rand(cap_vols={"vol": "20%"}, models={"lmm": {"factors": 1}})
    ratchet = {"type": "ratchet_cap", "tenor": "10Y", "spread": "10bp"}
    chooser = CAP | {"type": "flexi_cap", "exercise": "chooser", "tenor": "5Y", "rights": 6}
    for method, name, reference, market, trade in (
        ("monte-carlo", "10Y quarterly cap", "black", rand(), CAP),
        ("monte-carlo", "10Y quarterly ratchet", "quadrature", rand(), ratchet),
        ("monte-carlo", "1Y into 5Y Bermudan, one factor (a lower bound)", "markov", one_factor, BERMUDAN),
        ("monte-carlo", "5Y chooser with 6 rights, one factor (a lower bound)", "markov", one_factor, chooser),
        ("monte-carlo-square-root", "10Y quarterly cap", "square-root", rand(), CAP),
    ):
        yield Row(method, name, f"`{reference}`", *compared(method, reference, market, [trade]))
    swaptions = [
        {"type": "swaption", "expiry": expiry, "tenor": tenor, "strike": "atm"}
        for expiry, tenor in (("1Y", "2Y"), ("1Y", "9Y"), ("5Y", "5Y"))
    ]
    found = compared("black", "monte-carlo", rand(), swaptions, paths=2**18)
    yield Row("black", "swaptions on cap vols alone, ending within 10Y", "simulation, 2¹⁸ paths", *found)


def bermudans() -> Iterator[Row]:
    """Annual periods of 30/360 with no calendar, on a flat curve of 5%."""
    today, basis, calendar = ql.Date(15, 1, 2020), ql.Thirty360(ql.Thirty360.BondBasis), ql.NullCalendar()
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.05, basis))
    index = ql.IborIndex("GRID", ql.Period("1Y"), 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, basis, curve)
    days = [today + ql.Period(year, ql.Years) for year in range(1, 12)]
    vols = ql.OptionletVolatilityStructureHandle(ql.ConstantOptionletVolatility(today, calendar, 0, 0.2, basis))
    settings = ql.MarkovFunctionalSettings(400, 9.0, 32, 1e-5, 1e-7, 0.0, 4.0, ql.MarkovFunctionalSettings.AdjustNone)
    blocks = {
        "indices": {"currency": "USD", "tenor": "1Y", "day_count": "30/360", "calendar": "none", "fixing_lag": 0},
        "curves": {"flat": "5%"},
        "cap_vols": {"vol": "20%"},
        "models": {"hull_white": {"mean_reversion": 0.05, "vol": "1%"}},
    }
    market = {"valuation_date": today.ISO(), "time_basis": "30/360"} | {key: {"GRID": blocks[key]} for key in blocks}
    for method, name, model in (
        ("markov", "MarkovFunctional", ql.MarkovFunctional(curve, 0.0, [], [1.0], vols, days[:-1], index, settings)),
        ("hull-white", "Gsr", ql.Gsr(curve, [], [ql.makeQuoteHandle(0.01)], [ql.makeQuoteHandle(0.05)], 12.0)),
    ):
        found, known = [], []
        for side, kind in (("payer", ql.Swap.Payer), ("receiver", ql.Swap.Receiver)):
            swap = ql.VanillaSwap(kind, 1e6, ql.Schedule(days), 0.05, basis, ql.Schedule(days), index, 0.0, basis)
            option = ql.Swaption(swap, ql.BermudanExercise(days[:-1]))
            option.setPricingEngine(ql.Gaussian1dSwaptionEngine(model, 400, 9.0))
            known.append(option.NPV())
            trade = BERMUDAN | {"index": "GRID", "tenor": "10Y", "strike": "5%", "side": side}
            found.append(price(market, trade, method)["pv"])
        yield Row(method, "1Y into 10Y annual Bermudans", f"QuantLib's `{name}`, 400 points", largest(found, known))


def main() -> None:
    print("| method | trades | reference | largest error | standard error |\n|---|---|---|--:|--:|")
    for part in (formulas, simulations, bermudans):
        for row in part():
            print(row, flush=True)
    for source in (known_models.ratchets, known_models.swaptions, known_models.overnight):
        for method, trades, reference, found, known in source():
            print(Row(method, trades, reference, largest(found, known)), flush=True)
    caps = [CAP | {"strike": strike} for strike in ("5%", "8%", "14%")]
    error = compared("markov", "black", rand(), caps)[0]
    print(Row("markov", "10Y quarterly caps struck at 5%, 8% and 14%", "`black`", error))


if __name__ == "__main__":
    main()
