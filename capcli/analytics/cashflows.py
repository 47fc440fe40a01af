"""Each period's settlement amount: on its fixing if it has one, and on its forward if not."""

from dataclasses import replace

import numpy as np

from capcli.analytics.records import Record, by_trade, listed, period_rows
from capcli.arrays import Floats
from capcli.legs.batch import Batch, Leg
from capcli.legs.vol_groups import timing_of
from capcli.market.market import Market
from capcli.models.timing import Timing, payoff
from capcli.schema.trades import Caption, Flexi, Ratchet, Swaption, Trade


def fixings_or_forwards(leg: Leg, market: Market) -> Floats:
    """By row; NaN where a fixing is missing."""
    rates = market.curves.rates(leg.resets)
    rates[list(leg.resets.missing)] = np.nan
    return rates[leg.ref]


def ratchet_strikes(trade: Ratchet, rates: Floats) -> Floats:
    """Each period's strike, if the rates come out as these."""
    strikes = np.empty(len(rates))
    strikes[0] = np.nan if trade.first_strike is None else trade.first_strike
    for at in range(1, len(rates)):
        anchor = rates[at - 1]
        if trade.type.startswith("sticky") and (at > 1 or trade.first_strike is not None):
            anchor = (np.minimum if trade.sign > 0 else np.maximum)(anchor, strikes[at - 1])
        strikes[at] = anchor + trade.spread
    return strikes


def _exercised(trade: Flexi, leg: Leg, gains: Floats) -> Floats:
    """1 where a right is used if they go to the first periods in the money, and NaN where that is not known."""
    paid, in_the_money = leg.resets.paid[leg.ref], np.where(leg.pays, np.sign(gains), 0.0)
    if trade.rights_used is None and (trade.exercise == "auto" or not np.nan_to_num(in_the_money, nan=1.0)[paid].any()):
        return np.where(np.isnan(used := np.cumsum(in_the_money)), np.nan, used <= trade.rights)
    used = (trade.rights_used or 0) + np.cumsum(np.where(paid, 0.0, in_the_money))
    return np.where(paid, np.where(gains == 0, 0.0, np.nan), used <= trade.rights)


def check_history(first: Trade, leg: Leg, market: Market) -> None:
    """Refuse trades that lack a rate on which a coming payment depends, a paid period's too."""
    needed = leg.pays & ~leg.resets.paid[leg.ref]
    if isinstance(first, Ratchet):
        needed = needed | np.append(needed[1:], False) | (first.type.startswith("sticky") and needed.any())
    elif isinstance(first, Flexi) and first.exercise == "auto" and first.rights_used is None:
        needed = leg.pays & needed.any()
    leg.select(needed).check(market.curves, discounted=False)


def _leg_rows(batch: Batch, leg: Leg, market: Market) -> tuple[Leg, list[Record]]:
    first = batch.trades[0]
    check_history(first, leg, market)
    rates = fixings_or_forwards(leg, market)
    if isinstance(first, Ratchet):
        leg = replace(leg, strike=ratchet_strikes(first, rates))
    gains = payoff(rates, leg.strike, leg.sign)
    if isinstance(first, Flexi):
        gains = gains * _exercised(first, leg, gains)
    timing, accrual = timing_of(leg, first.product, compounded=True)
    amounts = leg.amount * gains / (1 + accrual[leg.ref] * rates if timing is Timing.DISCOUNTED else 1)
    for at in np.unique(leg.trade[leg.pays & np.isnan(amounts)]).tolist():
        batch.warn(at, "some paid periods have no amount: their fixings, or the choices made on them, are not given.")
    shown = leg.select(leg.pays)
    return shown, period_rows(batch, shown, rates[leg.pays], "rate", amount=listed(amounts[leg.pays], len(shown)))


def cashflow_records(batch: Batch, market: Market) -> list[Record]:
    legs, rows = zip(*(_leg_rows(batch, leg, market) for leg in batch.legs), strict=True)
    first, note = batch.trades[0], None
    if isinstance(first, Swaption | Caption):
        note = "The amounts are those of the underlying, if the option is exercised."
    elif isinstance(first, Flexi) and first.exercise == "chooser":
        note = "The amounts take the rights that are left at the first chance."
    return [
        {"id": trade.id, "type": trade.type, "currency": batch.index.currency, "note": note, "periods": periods}
        for trade, periods in zip(batch.trades, by_trade(batch, list(legs), list(rows)), strict=True)
    ]
