"""The trade on a successor index that pays what a trade's fallen periods pay."""

from functools import partial
from typing import Any

import numpy as np

from capcli.analytics.book import chosen_method, in_batches, prepare, value
from capcli.arrays import Floats, Ints
from capcli.dates.days import iso, isos
from capcli.dates.periods import Periods
from capcli.dates.rules import IMM
from capcli.dates.schedule import quoted_schedules
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.legs.features import StrikeReset
from capcli.market.market import Market
from capcli.notices import collecting
from capcli.products.dating import RULE_FIELDS
from capcli.products.matching import Fallen, one_or_each
from capcli.products.registry import trade_from
from capcli.products.resolve import Resolved
from capcli.products.rows import Changes, Rows
from capcli.products.trade import Trade
from capcli.results.transition import TransitionTrade
from capcli.schema.dated import Dated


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
    rows = quoted_schedules(periods.conventions, np.array([start]), np.array([end]))
    accrual = index.accrual(rows.start, rows.end) if len(rows.start) == len(refs) else periods.accrual[refs]
    return discounted / accrual, start, end


def _fallen_rates(rows: Rows[Trade], at: int, starts: Ints, name: str) -> Floats:
    """One trade's field in its last periods, which have these `starts`. A list for its fixed leg is given whole."""
    given = getattr(rows.trades[at], name)
    if isinstance(given, Dated):
        changes = Changes.of({at: given}, rows.schedules.rules)
        return changes.value[changes.in_force(np.full(len(starts), at), starts).clip(0)]
    is_by_period = isinstance(given, tuple) and len(given) == np.ptp(
        np.searchsorted(rows.schedules.owner, [at, at + 1])
    )
    return np.array(
        rows.solved[name][at] if isinstance(given, str) else given[-len(starts) :] if is_by_period else given, ndmin=1
    )


def _date_terms(trade: Trade, periods: Periods, refs: Ints, start: int, end: int) -> dict[str, Any]:
    """The match keeps the trade's own rule for its dates."""
    terms = {name: getattr(trade, name) for name in RULE_FIELDS if name in trade.model_fields_set}
    if (trade.dates or trade.stub.endswith("last")) and start == periods.start[refs[0]]:
        terms.pop("roll", None)
        return {"dates": isos(np.append(start, periods.end[refs]))} | terms
    return {"start": iso(start), "end": iso(end)} | terms | ({"roll": "imm"} if trade.roll == IMM else {})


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
    rates = partial(_fallen_rates, rows, at, leg.periods.start[leg.ref[fallen]])
    frequency = batch.legs[-1].periods.conventions.frequency
    terms = trade.matching_terms(Fallen(ceased.spread, rates, rows.dates.expiry[at], frequency))
    if terms is None:
        return None
    notional, start, end = _matching_periods(
        batch, rows.schedules.last[at], np.abs(leg.amount[fallen]), leg.ref[fallen], market
    )
    head = {"id": f"{trade.id} on {ceased.successor}", "type": terms["type"], "index": ceased.successor}
    dates = {"notional": one_or_each(np.round(notional, 2), float)} | _date_terms(
        trade, leg.periods, leg.ref[fallen], start, end
    )
    conventions = {"frequency": str(leg.periods.conventions.frequency), "lookback": ceased.window_shift}
    return head | dates | terms | conventions | {"payment_lag": max(trade.payment_lag or 0, 0)}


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
