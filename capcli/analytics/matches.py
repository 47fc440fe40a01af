"""The trade on a successor index that pays what a trade's fallen periods pay."""

from typing import Any

import numpy as np

from capcli.analytics.book import chosen_method, in_batches, prepare, value
from capcli.arrays import Floats, Ints
from capcli.dates.days import iso
from capcli.dates.schedule import build_schedules
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.legs.features import StrikeReset
from capcli.market.market import Market
from capcli.notices import collecting
from capcli.products.matching import Fallen, one_or_each
from capcli.products.registry import trade_from
from capcli.products.resolve import Resolved
from capcli.products.trade import Trade
from capcli.results.transition import TransitionTrade


def _matching_periods(batch: Batch, end: int, amounts: Floats, refs: Ints, market: Market) -> tuple[Floats, int, int]:
    """The notionals, the start and the end of the periods that earn what these do."""
    resets, index = batch.legs[0].resets, batch.index
    periods = resets.periods
    if not (periods.conventions.paid_at_start and market.static.cessations[index.name].step_back):
        return amounts / periods.accrual[refs], periods.start[refs[0]], end
    # A rate that is paid at its period's start has compounded over the period before, and is paid discounted.
    discounted = amounts / (1 + periods.accrual[refs] * market.curves.rates(resets)[refs])
    back = -index.tenor.months, -index.tenor.days
    start, end = int(index.roll(periods.start[refs[0]], *back)), int(index.roll(end, *back))
    rows = build_schedules(index, periods.conventions.frequency, np.array([start]), np.array([end]))
    accrual = index.accrual(rows.start, rows.end) if len(rows.start) == len(refs) else periods.accrual[refs]
    return discounted / accrual, start, end


def matching_trade(resolved: Resolved, at: int, market: Market) -> dict[str, Any] | None:
    """The fields of one trade's match, good to a few days' dates. Periods that are tied together must all fall back."""
    rows, batch = resolved
    trade, leg, ceased = rows.trades[at], batch.legs[0], market.static.cessations[batch.index.name]
    own = np.arange(*np.searchsorted(leg.trade, [at, at + 1]))
    sets_strikes = isinstance(batch.feature, StrikeReset)  # Then every period matters, whether it pays or not.
    to_come = leg.pays[own] & ~leg.resets.paid[leg.ref[own]]
    fallen = own[leg.resets.fallen[leg.ref[own]] & (to_come | sets_strikes)]
    if batch.feature and len(fallen) < (leg.pays[own] | sets_strikes).sum():
        return None
    typed = {name: getattr(trade, name) for name in trade.STRIKES}
    strikes = {name: rows.solved[name][at] if isinstance(given, str) else given for name, given in typed.items()}
    frequency = batch.legs[-1].periods.conventions.frequency
    terms = trade.matching_terms(
        Fallen(len(fallen), len(own), ceased.spread, strikes, rows.dates.expiry[at], frequency)
    )
    if terms is None:
        return None
    notional, start, end = _matching_periods(
        batch, rows.dates.end[at], np.abs(leg.amount[fallen]), leg.ref[fallen], market
    )
    head = {"id": f"{trade.id} on {ceased.successor}", "type": terms["type"], "index": ceased.successor}
    dates = {"notional": one_or_each(np.round(notional, 2), float), "start": iso(start), "end": iso(end)}
    conventions = {"frequency": str(leg.periods.conventions.frequency), "lookback": ceased.window_shift}
    return head | dates | terms | conventions | {"payment_lag": 0}


def price_matches(records: list[TransitionTrade], market: Market, settings: Settings) -> None:
    """Fill in the `zaronia_pv` of each record that has a `zaronia_trade`."""
    matched = [(record, fields) for record in records if (fields := record["zaronia_trade"])]

    def work(trades: list[Trade]) -> list[float]:
        method = chosen_method(trades, market, settings)
        return value(prepare(trades, market, method).batch, market, settings, method).pv.tolist()

    with collecting():
        pvs = in_batches([trade_from(fields) for _, fields in matched], work)
    for (record, _), pv in zip(matched, pvs, strict=True):
        record["zaronia_pv"] = None if isinstance(pv, CapcliError) else pv
