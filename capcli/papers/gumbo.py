"""Gumbo's chapter 5: the RMB cap and floor of 2004 under four prices, and the calibration examples."""

import numpy as np

from capcli.arrays import Floats
from capcli.dates.days import iso
from capcli.engines.methods import BLACK
from capcli.engines.valuation import Settings
from capcli.models.black import VolKind, black
from capcli.models.timing import intrinsic
from capcli.papers.tables import PaperTable, by_period, market_of
from capcli.products.registry import trade_from
from capcli.products.resolve import resolve

_NOTIONAL, _STRIKE, _VOL = 1e8, 0.1295, 0.15
_FIXING_DATES = ("2004-02-16", "2004-05-17", "2004-08-16", "2004-11-15")
_DAYS = (91, 91, 91, 92)
_FORWARDS = np.array([0.07949, 0.08016, 0.0829, 0.0877])
_DISCOUNTS = np.array([0.9781, 0.9589, 0.9395, 0.9192])
_IN_ADVANCE, _IN_ARREARS = np.array([0.0775, 0.07669, 0.07243, 0.0745]), np.array([0.08097, 0.07389, 0.0745, 0.073])
_DEAL = {"index": "JIBAR-3M", "notional": "100m", "start": "2004-02-15", "tenor": "1Y", "strike": "12.95%"}
_ROWS = ("1", "2", "3", "4", "total")

_HINDSIGHT = "JIBAR: it uses the fixings that came later, so it is no price on the trade date."
_RMB = (
    "RMB: plain Black on RMB's inputs, valued on 4 Feb 2004 (inferred). The thesis wrongly calls its caplets an error."
)
_DERIVAGEM = "DerivaGem: its inputs are not given, so it is a quoted mark and cannot be reproduced."


class _Deal:
    def __init__(self, settings: Settings) -> None:
        curves = {
            "JIBAR-3M": {"forward_rates": dict(zip(_FIXING_DATES, _FORWARDS, strict=True)), "discount_curve": "RMB"},
            "RMB": {"discount_factors": dict(zip((*_FIXING_DATES[1:], "2005-02-15"), _DISCOUNTS, strict=True))},
        }
        self.market = market_of(valuation_date="2004-02-04", curves=curves, cap_vols={"JIBAR-3M": {"vol": _VOL}})
        self.resets = (
            resolve([trade_from({"id": "deal", "type": "cap"} | _DEAL)], self.market, BLACK.price).batch.legs[0].resets
        )
        self.rmb = {kind: by_period(self.market, settings, "black", type=kind, **_DEAL) for kind in ("cap", "floor")}

    def data(self, name: str, when: str, fixings: Floats) -> PaperTable:
        table, periods = (
            PaperTable("gumbo", name, f"Fig. {name}: the deal, fixed {when}. R100m, strike 12.95%, vol 15%"),
            self.resets.periods,
        )
        rows = [f"{iso(start)} to {iso(end)}" for start, end in zip(periods.start, periods.end, strict=True)]
        for row, days, fixing, forward in zip(rows, _DAYS, fixings, _FORWARDS, strict=True):
            table.printed |= {
                (row, "days"): str(days),
                (row, "jibar"): f"{fixing:.5f}",
                (row, "forward"): f"{forward:.5f}",
            }
        table.fill("days", rows, periods.end - periods.start)
        table.fill("jibar", rows, [None] * 4, "JIBAR: the published fixings, which are inputs.")
        table.fill("forward", rows, self.market.curves.rates(self.resets))
        return table

    def comparison(self, name: str, title: str, kind: str, jibar: Floats) -> PaperTable:
        table = PaperTable("gumbo", name, f"Fig. {name}: {title} (ZAR)")
        columns = {"jibar": (jibar, _HINDSIGHT), "rmb": (self.rmb[kind], _RMB)}
        if kind == "floor":
            values = _NOTIONAL / 4 * _DISCOUNTS * black(_FORWARDS, _STRIKE, _VOL * np.sqrt(np.arange(4) / 4), -1.0)
            columns = {
                "black": (values, "Black: accruals of 0.25, and fixing times of 0, 0.25, 0.5 and 0.75.")
            } | columns
        for column, (values, note) in columns.items():
            table.fill(column, _ROWS, [*values, values.sum()], note)
        table.fill("derivagem", ["total"], [None], _DERIVAGEM)
        if kind == "floor":
            totals = [values.sum() for values, _ in columns.values()]
            table.fill("average", ["total"], [np.mean([*totals, table.column("derivagem")["total"]])])
        return table


def _rmb_tables(settings: Settings) -> list[PaperTable]:
    deal, amount = _Deal(settings), _NOTIONAL * 91 / 365
    caps = amount * np.exp(-_FORWARDS / 4) * black(_IN_ADVANCE, _STRIKE, _VOL)
    floors = amount * _DISCOUNTS * black(_IN_ADVANCE, _STRIKE, _VOL, -1.0)
    settled = _NOTIONAL * deal.resets.periods.accrual * np.where(np.arange(4) == 2, 0.9392, _DISCOUNTS)
    tables = [
        deal.data("5.1", "in advance", _IN_ADVANCE),
        deal.comparison("5.2", "the cap, in advance", "cap", caps),
        deal.comparison("5.3", "the floor, in advance", "floor", floors),
        deal.data("5.4", "in arrears", _IN_ARREARS),
        deal.comparison("5.5", "the cap, in arrears", "cap", settled * intrinsic(_IN_ARREARS, _STRIKE, 1.0)),
        deal.comparison("5.6", "the floor, in arrears", "floor", settled * intrinsic(_IN_ARREARS, _STRIKE, -1.0)),
    ]
    for row in ("1", "total"):
        tables[1].notes[row, "jibar"] = "JIBAR: the thesis priced caplet 1 on 7.5% in place of its fixing of 7.75%."
    tables[2].notes["2", "jibar"] = "JIBAR: the thesis's floorlet 2 is 0.09% off, for no reason found."
    tables[5].notes["3", "jibar"] = "JIBAR: the thesis discounts floorlet 3 by 0.9392 here, and by 0.9395 elsewhere."
    return tables


def _caplet_tables() -> list[PaperTable]:
    model = PaperTable(
        "gumbo", "5.8", "Fig. 5.8: caplets on 10,000 at 8%, with a vol of 20%", axes=("Fixing (years)", "Value")
    )
    rows = list(model.column("rate"))
    rates, discounts, printed = (np.array(list(model.column(name).values())) for name in ("rate", "discount", "caplet"))
    times, forwards, weights = np.array(rows, float), 0.07 + 0.005 * np.arange(len(rows)), 2500 * discounts
    caplets, floorlets = (weights * black(forwards, 0.08, 0.2 * np.sqrt(times), sign) for sign in (1.0, -1.0))
    model.fill("rate", rows, [None] * len(rows), "rate: the thesis drew these at random, so they are inputs.")
    model.fill(
        "discount",
        rows,
        np.exp(-rates * (times + 0.25)),
        "discount: from the rounded rates. The prices use the printed factors.",
    )
    for column, values in (("caplet", caplets), ("floorlet", floorlets), ("swap", caplets - floorlets)):
        model.fill(column, rows, values)
    model.fill(
        "black-caplet", rows, caplets, "black-caplet: it cannot be reproduced. Black's formula gives the caplet column."
    )

    implied = PaperTable(
        "gumbo", "5.13", "Fig. 5.13: the implied vols of those caplets", axes=("Fixing (years)", "Vol")
    )
    vols = VolKind().implied_stdev(printed / weights, forwards, 0.08)[1:] / np.sqrt(times[1:])
    implied.fill(
        "vol",
        implied.column("vol"),
        [*vols, None],
        "It cannot be reproduced: the printed caplets imply 20%, and none fixes at 5.",
    )

    ho_lee = PaperTable(
        "gumbo", "5.14", "Fig. 5.14: the Ho-Lee calibration", axes=("Time (years)", "Bond price, and vol")
    )
    bonds, inner = 1.02 / (1 + rates / 4), slice(1, -1)
    variances = 2 * (rates * (5 - times) + np.log(bonds))[inner] / (times * (5 - times) * (4.75 - times))[inner]
    ho_lee.fill("bond", rows, bonds)
    ho_lee.fill(
        "vol",
        rows[inner],
        np.sqrt(np.abs(variances)),
        "vol: the variance behind it is negative, so this is no calibration; it is its magnitude.",
    )
    return [model, implied, ho_lee]


def _swaption_table() -> PaperTable:
    table = PaperTable(
        "gumbo", "5.16", "Fig. 5.16: one-year payer swaptions on 10,000 at 8%", axes=("Maturity (years)", "Value")
    )
    forwards = table.column("forward")
    values = 10_000 * black(np.array(list(forwards.values())), 0.08, 0.2)
    table.fill("forward", forwards, [None] * len(forwards), "forward: these are inputs.")
    note = "The two columns differ only in their annuities, 3.72333 and 4.80, which are inferred from the figures."
    table.fill("standard", forwards, 3.72333 * values, note)
    table.fill("swap-market", forwards, 4.80 * values, note)
    return table


def tables(settings: Settings) -> list[PaperTable]:
    return [*_rmb_tables(settings), *_caplet_tables(), _swaption_table()]
