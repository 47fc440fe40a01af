"""Gumbo's chapter 5: the RMB cap and floor of 2004 under four prices, and the calibration examples.

Each price is that of a trade under the method `black`. What is peculiar to a column is in its market.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from capcli.analytics.book import prepare
from capcli.analytics.implied import implied_record
from capcli.arrays import Floats
from capcli.dates.days import iso
from capcli.engines.methods import BLACK
from capcli.engines.valuation import Settings
from capcli.market.market import Market
from capcli.notices import collecting
from capcli.papers.tables import INDEX, PaperTable, by_period, market_of, priced, textbook_date, textbook_market
from capcli.products.registry import trade_from

_TRADE_DATE, _VOL = "2004-02-04", 0.15
_DEAL = {"index": "JIBAR-3M", "notional": "100m", "start": "2004-02-15", "tenor": "1Y", "strike": "12.95%"}
_DATES = ("2004-02-16", "2004-05-17", "2004-08-16", "2004-11-15", "2005-02-15")
"""The deal's start, and the end of each period."""
_DAYS = (91, 91, 91, 92)
_FORWARDS = np.array([0.07949, 0.08016, 0.0829, 0.0877])
_DISCOUNTS = np.array([0.9781, 0.9589, 0.9395, 0.9192])
_ARREARS_DISCOUNTS = np.array([0.9781, 0.9589, 0.9392, 0.9192])
_IN_ADVANCE, _IN_ARREARS = np.array([0.0775, 0.07669, 0.07243, 0.0745]), np.array([0.08097, 0.07389, 0.0745, 0.073])
_ROWS = ("1", "2", "3", "4", "total")

_EXAMPLE = {"notional": 10_000, "strike": "8%"}
_EXAMPLE_VOL = {"vol": "20%"}
_ANNUITIES = {"standard": 3.72333, "swap-market": 4.80}
"""In years, per unit of notional. They are inferred from Fig. 5.16's own prices."""

_NOTES = {
    "black": "Black: accruals of 0.25, and fixing times of 0, 0.25, 0.5 and 0.75.",
    "jibar": "JIBAR: it uses the fixings that came later, so it is no price on the trade date.",
    "rmb": "RMB: plain Black on RMB's inputs, valued on 4 Feb 2004 (inferred). "
    "The thesis wrongly calls its caplets an error.",
}
_DERIVAGEM = "DerivaGem: its inputs are not given, so it is a quoted mark and cannot be reproduced."
_AVERAGE = "average: the mean of the three computed totals and DerivaGem's printed one."


def _curves(
    index: str, fixings: Sequence[str], rates: Floats, payments: Sequence[str], discounts: Floats
) -> dict[str, Any]:
    """A market's `curves`: the index's rates by fixing date, and discount factors by payment date."""
    return {
        index: {"forward_rates": dict(zip(fixings, rates, strict=True)), "discount_curve": "RMB"},
        "RMB": {"discount_factors": dict(zip(payments, discounts, strict=True))},
    }


def _rmb_market() -> Market:
    curves = _curves("JIBAR-3M", _DATES[:-1], _FORWARDS, _DATES[1:], _DISCOUNTS)
    return market_of(valuation_date=_TRADE_DATE, curves=curves, cap_vols={"JIBAR-3M": {"vol": _VOL}})


def _in_advance(kind: str, discounts: Floats, settings: Settings) -> Floats:
    """The later fixings stand for the forwards. Each period has 91 days, and a total standard deviation of 0.15."""
    days = np.datetime64(_DATES[0]) + 91 * np.arange(5)
    dates, years = list(map(str, days)), (days[:-1] - np.datetime64(_TRADE_DATE)).astype(int) / 365
    market = market_of(
        valuation_date=_TRADE_DATE,
        indices={INDEX: {"currency": "ZAR", "tenor": "13W"}},
        curves=_curves(INDEX, dates[:-1], _IN_ADVANCE, dates[1:], discounts),
        cap_vols={INDEX: {"expiries": dates[:-1], "vols": (_VOL / np.sqrt(years)).tolist()}},
    )
    terms = _DEAL | {"index": INDEX, "start": dates[0], "tenor": "52W"}
    return by_period(market, settings, "black", type=kind, **terms)


def _in_arrears(kind: str, settings: Settings) -> Floats:
    """The later fixings stand for the forwards, with no vol: each period is worth what it paid."""
    curves = _curves("JIBAR-3M", _DATES[1:], _IN_ARREARS, _DATES[1:], _ARREARS_DISCOUNTS)
    market = market_of(valuation_date=_TRADE_DATE, curves=curves, cap_vols={"JIBAR-3M": {"vol": 0}})
    return by_period(market, settings, "black", type=kind, fixing="arrears", **_DEAL)


def _quarterly_market(forwards: Floats, discounts: Floats, cap_vols: dict[str, Any]) -> Market:
    """Periods of 0.25 years, of which the first fixes today. Each has a forward, and a discount factor to its end."""
    dates = [textbook_date(3 * quarter) for quarter in range(len(forwards) + 1)]
    return textbook_market(
        "3M",
        curves={"forward_rates": dict(zip(dates[:-1], forwards, strict=True))},
        discount_factors=dict(zip(dates[1:], discounts, strict=True)),
        cap_vols=cap_vols,
    )


def _black_floorlets(settings: Settings) -> Floats:
    market = _quarterly_market(_FORWARDS, _DISCOUNTS, {"vol": _VOL})
    terms = _DEAL | {"index": INDEX, "start": "spot", "first_period": "include"}
    return by_period(market, settings, "black", type="floor", **terms)


def _deal_table(name: str, when: str, fixings: Floats, market: Market) -> PaperTable:
    table = PaperTable("gumbo", name, f"Fig. {name}: the deal, fixed {when}. R100m, strike 12.95%, vol 15%")
    resets = prepare([trade_from({"id": "deal", "type": "cap"} | _DEAL)], market, BLACK).batch.legs[0].resets
    periods = resets.periods
    rows = [f"{iso(start)} to {iso(end)}" for start, end in zip(periods.start, periods.end, strict=True)]
    for row, days, fixing, forward in zip(rows, _DAYS, fixings, _FORWARDS, strict=True):
        table.printed |= {(row, "days"): str(days), (row, "jibar"): f"{fixing:.5f}", (row, "forward"): f"{forward:.5f}"}
    table.fill("days", rows, periods.end - periods.start)
    table.fill("jibar", rows, [None] * 4, "JIBAR: the published fixings, which are inputs.")
    table.fill("forward", rows, market.curves.rates(resets), "forward: RMB's inputs, read back from the curve.")
    return table


def _comparison(name: str, title: str, **columns: Floats) -> PaperTable:
    table = PaperTable("gumbo", name, f"Fig. {name}: {title} (ZAR)")
    for column, values in columns.items():
        table.fill(column, _ROWS, [*values, values.sum()], _NOTES[column])
    table.fill("derivagem", ["total"], [None], _DERIVAGEM)
    if table.column("average"):
        totals = [*(values.sum() for values in columns.values()), table.column("derivagem")["total"]]
        table.fill("average", ["total"], [np.mean(totals)], _AVERAGE)
    return table


def _rmb_tables(settings: Settings) -> list[PaperTable]:
    market, black = _rmb_market(), _black_floorlets(settings)
    caplets, floorlets = (by_period(market, settings, "black", type=kind, **_DEAL) for kind in ("cap", "floor"))

    # The thesis discounts each of these caplets for one quarter only, at RMB's forward.
    jibar = _in_advance("cap", np.exp(-_FORWARDS / 4), settings)
    cap = _comparison("5.2", "the cap, in advance", jibar=jibar, rmb=caplets)
    for row in ("1", "total"):
        cap.notes[row, "jibar"] = "JIBAR: the thesis priced caplet 1 on 7.5% in place of its fixing of 7.75%."

    jibar = _in_advance("floor", _DISCOUNTS, settings)
    floor = _comparison("5.3", "the floor, in advance", black=black, jibar=jibar, rmb=floorlets)
    floor.notes["2", "jibar"] = "JIBAR: the thesis's floorlet 2 is 0.09% off, for no reason found."

    late_cap = _comparison("5.5", "the cap, in arrears", jibar=_in_arrears("cap", settings), rmb=caplets)

    jibar = _in_arrears("floor", settings)
    late_floor = _comparison("5.6", "the floor, in arrears", black=black, jibar=jibar, rmb=floorlets)
    late_floor.notes["3", "jibar"] = "JIBAR: the thesis discounts floorlet 3 by 0.9392 here, and by 0.9395 elsewhere."

    return [
        _deal_table("5.1", "in advance", _IN_ADVANCE, market),
        cap,
        floor,
        _deal_table("5.4", "in arrears", _IN_ARREARS, market),
        late_cap,
        late_floor,
    ]


def _zero_discounts(rates: Floats) -> Floats:
    """The discount factor to each quarter's end, from the continuous zero rate to that date."""
    nodes = {f"{3 * quarter}M": rate for quarter, rate in enumerate(rates, 1)}
    curves = textbook_market("3M", curves={"zero_rates": nodes}).curves
    return curves.discount(INDEX, curves.curve(INDEX).days)


def _fill_caplets(table: PaperTable, market: Market, settings: Settings) -> None:
    rates = table.column("rate")
    table.fill("rate", rates, [None] * len(rates), "rate: the thesis drew these at random, so they are inputs.")
    table.fill(
        "discount",
        rates,
        _zero_discounts(np.array(list(rates.values()))),
        "discount: from the rounded rates. The prices use the printed factors.",
    )
    values = {
        column: by_period(market, settings, "black", type=kind, tenor="5Y", first_period="include", **_EXAMPLE)
        for column, kind in (("caplet", "cap"), ("floorlet", "floor"), ("swap", "swap"))
    }
    for column, figures in values.items():
        table.fill(column, rates, figures)
    note = "black-caplet: it cannot be reproduced. Black's formula gives the caplet column."
    table.fill("black-caplet", rates, values["caplet"], note)


def _implied_vol(market: Market, settings: Settings, months: int, price: float) -> float | None:
    """The Black vol that `capcli implied` finds for a caplet that fixes in so many months."""
    terms = {"type": "cap", "index": INDEX, "start": f"{months}M", "tenor": "3M", "marks": {"printed": price}}
    with collecting():
        resolved = prepare([trade_from({"id": "paper"} | terms | _EXAMPLE)], market, BLACK)
        return implied_record(resolved, market, settings, BLACK)["marks"]["printed"]["black_vol"]


def _implied_table(caplets: dict[str, float], market: Market, settings: Settings) -> PaperTable:
    table = PaperTable("gumbo", "5.13", "Fig. 5.13: the implied vols of those caplets", axes=("Fixing (years)", "Vol"))
    rows = table.column("vol")
    vols = [
        _implied_vol(market, settings, round(12 * float(row)), caplets[row]) if row in caplets else None for row in rows
    ]
    table.fill("vol", rows, vols, "It cannot be reproduced: the printed caplets imply 20%, and none fixes at 5.")
    return table


def _bond(rate: float, settings: Settings) -> float:
    """Eq. 5.21: a quarter's loan of 1 at 8%, on the day that the rate fixes. It is par plus a receiver swap."""
    market = textbook_market("3M", curves={"flat": rate, "compounding": "quarterly"})
    terms = _EXAMPLE | {"type": "swap", "side": "receiver", "notional": 1, "tenor": "3M"}
    return 1 + float(priced(market, settings, "black", **terms).pv[0])


def _ho_lee_table(given: dict[str, float], settings: Settings) -> PaperTable:
    table = PaperTable(
        "gumbo", "5.14", "Fig. 5.14: the Ho-Lee calibration", axes=("Time (years)", "Bond price, and vol")
    )
    rows, rates = list(given), np.array(list(given.values()))
    bonds = np.array([_bond(rate, settings) for rate in given.values()])
    table.fill("bond", rows, bonds)
    # Eq. 5.17 solved for σ², up to its sign. It has no solution at the first and last times.
    times, rates, bonds = np.array(rows[1:-1], float), rates[1:-1], bonds[1:-1]
    variances = 2 * (rates * (5 - times) + np.log(bonds)) / (times * (5 - times) * (4.75 - times))
    table.fill(
        "vol",
        rows[1:-1],
        np.sqrt(np.abs(variances)),
        "vol: by the thesis's formula, not by the method ho-lee. The variance behind it is negative, so no model has "
        "this vol and this is no calibration; it is the root of its magnitude.",
    )
    return table


def _caplet_tables(settings: Settings) -> list[PaperTable]:
    table = PaperTable(
        "gumbo", "5.8", "Fig. 5.8: caplets on 10,000 at 8%, with a vol of 20%", axes=("Fixing (years)", "Value")
    )
    discounts = np.array(list(table.column("discount").values()))
    market = _quarterly_market(0.07 + 0.005 * np.arange(len(discounts)), discounts, _EXAMPLE_VOL)
    _fill_caplets(table, market, settings)
    return [
        table,
        _implied_table(table.column("caplet"), market, settings),
        _ho_lee_table(table.column("rate"), settings),
    ]


def _swaption(forward: float, annuity: float, settings: Settings) -> float:
    """One year into five, semiannual. The ten payments share one discount factor, which gives them this annuity."""
    market = textbook_market(
        "6M",
        curves={"forward_rates": {textbook_date(months): forward for months in (12, 66)}},
        discount_factors={textbook_date(months): annuity / 5 for months in (18, 72)},
        swaption_vols=_EXAMPLE_VOL,
    )
    return float(priced(market, settings, "black", type="swaption", expiry="1Y", tenor="5Y", **_EXAMPLE).pv[0])


def _swaption_table(settings: Settings) -> PaperTable:
    table = PaperTable(
        "gumbo", "5.16", "Fig. 5.16: one-year payer swaptions on 10,000 at 8%", axes=("Maturity (years)", "Value")
    )
    forwards = table.column("forward")
    table.fill("forward", forwards, [None] * len(forwards), "forward: these are inputs.")
    note = (
        "The two columns differ only in their annuities, 3.72333 and 4.80. These are inferred from the printed prices, "
        "so the agreement is no test."
    )
    for column, annuity in _ANNUITIES.items():
        table.fill(column, forwards, [_swaption(forward, annuity, settings) for forward in forwards.values()], note)
    return table


def tables(settings: Settings) -> list[PaperTable]:
    """Figs. 5.1 to 5.6, in rand, and Figs. 5.8, 5.13, 5.14 and 5.16."""
    return [*_rmb_tables(settings), *_caplet_tables(settings), _swaption_table(settings)]
