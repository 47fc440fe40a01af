"""Each trade as the period-end pack has it."""

from functools import partial

import numpy as np

from capcli.analytics.book import value
from capcli.analytics.failures import Attempts
from capcli.analytics.greeks import settings_for_bumps
from capcli.analytics.implied import mark_totals
from capcli.analytics.records import given_rates, trade_terms
from capcli.analytics.value_parts import current_part, value_parts
from capcli.arrays import Floats, listed
from capcli.dates.days import months_on
from capcli.engines.methods import Method
from capcli.engines.valuation import Settings
from capcli.legs.balances import Balances
from capcli.legs.batch import Batch, one_at_a_time
from capcli.market.builder import MarketBuilder
from capcli.market.market import Market
from capcli.notices import collecting
from capcli.products.resolve import Resolved
from capcli.results.report import ReportedTrade

_SHIFT = 0.01


def _shifted(builder: MarketBuilder, market: Market, side: int) -> Market:
    shifts = np.array([0.0 if quote.is_vol else side * _SHIFT for quote in builder.quotes])
    return market.fitted(("shifted", side), lambda: builder.market(shifts))


def _first_marks(resolved: Resolved, pvs: Floats, premiums: Floats) -> list[float | None]:
    trades, batch, marks = resolved.rows.trades, resolved.batch, list[float | None]()
    if any(isinstance(mark, tuple) for trade in trades for mark in (trade.marks or {}).values()):
        one_at_a_time(trades)
    for at, trade in enumerate(trades):
        marks.append(mark := next(iter(mark_totals(trade, batch, float(premiums[at])).values()), None))
        if mark and abs(mark + pvs[at]) < 0.2 * abs(mark):
            batch.warn(
                at,
                f"its mark of {mark:,.2f} is near its PV of {pvs[at]:,.2f} but for the sign. A bank often states the "
                "value to itself; marks here are values to the holder. Check the sign.",
            )
    return marks


def _add_principal(records: list[ReportedTrade], batch: Batch, today: int, year_on: int) -> None:
    leg = batch.live[-1]
    outstanding = Balances(batch.legs[-1]).on(np.arange(len(batch)), today)
    repaid = np.maximum(leg.amount * batch.position[leg.trade], 0.0) * (leg.periods.payment <= year_on)[leg.ref]
    due = np.minimum(batch.total(leg, repaid), outstanding)
    for record, whole, part in zip(records, outstanding.tolist(), due.tolist(), strict=True):
        record["outstanding"], record["due_within_year"] = whole, part


def reported(
    resolved: Resolved, builder: MarketBuilder, market: Market, settings: Settings, method: Method
) -> list[ReportedTrade]:
    """A batch's trades, with the PV split three ways, the first mark, and the PV at ±100bp."""
    (rows, batch), today, count = resolved, market.static.today, len(resolved.batch)
    valuation, attempts, year_on = value(batch, market, settings, method), Attempts(count), months_on(today, 12)
    quiet, shifted = settings_for_bumps(settings, valuation), partial(_shifted, builder, market)
    with collecting():
        up = listed(attempts("its PV at +100bp", lambda: value(batch, shifted(1), quiet, method).pv), count)
        down = listed(attempts("its PV at −100bp", lambda: value(batch, shifted(-1), quiet, method).pv), count)
    current = current_part(batch, valuation, market, year_on, settles_on_exercise=rows.first.settles_on_exercise)
    premiums, parts = batch.premium_pv(market.curves), value_parts(batch, valuation, market)
    terms, rates, marks = trade_terms(rows, today), given_rates(rows), _first_marks(resolved, valuation.pv, premiums)
    std_errors = listed(valuation.std_error, count)
    records: list[ReportedTrade] = [
        {
            "id": batch.ids[at],
            "type": rows.first.type,
            "currency": batch.index.currency,
            "method": method.name,
            "terms": terms[at],
            **rates[at],
            "pv": pv,
            "premium_pv": float(premiums[at]),
            "std_error": std_errors[at],
            **parts[at],
            "current": float(current[at]),
            "non_current": pv - float(current[at]),
            "mark": mark,
            "gap": None if mark is None else mark - pv,
            "pv_up": up[at],
            "pv_down": down[at],
            "error": attempts.error,
        }
        for at, (pv, mark) in enumerate(zip(valuation.pv.tolist(), marks, strict=True))
    ]
    if batch.principal:
        _add_principal(records, batch, today, year_on)
    return records
