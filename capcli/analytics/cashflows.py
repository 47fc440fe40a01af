"""Each period's settlement amount: on its fixing if it has one, and on its forward if not."""

from typing import assert_never

import numpy as np

from capcli.analytics.records import add_rate_sources, by_trade, period_terms
from capcli.arrays import listed
from capcli.legs.amounts import check_history, fixings_or_forwards, settled
from capcli.legs.batch import Batch
from capcli.legs.features import Cancellation, Feature, LimitedRights, PurchaseRight, StrikeReset, SwapRight
from capcli.legs.leg import Leg
from capcli.market.market import Market
from capcli.products.resolve import Resolved
from capcli.results.cashflows import Cashflow, CashflowTrade


def _leg_rows(batch: Batch, leg: Leg, market: Market) -> tuple[Leg, list[Cashflow]]:
    check_history(batch.feature, leg, market)
    rates = fixings_or_forwards(leg, market)
    leg, amounts = settled(batch.feature, leg, rates, market.static.today)
    for at in np.unique(leg.trade[leg.pays & np.isnan(amounts)]).tolist():
        batch.warn(at, "some paid periods have no amount: their fixings, or the choices made on them, are not given.")
    shown = leg.select(leg.pays)
    shown_rates = listed(shown.shown.get("strike") if leg.fixed else rates[leg.pays], len(shown))
    rows: list[Cashflow] = period_terms(shown)
    for row, rate, amount in zip(rows, shown_rates, listed(amounts[leg.pays], len(shown)), strict=True):
        row["rate"], row["amount"] = rate, amount
    add_rate_sources(rows, shown)
    return shown, rows


def _note(feature: Feature | None) -> str | None:
    match feature:
        case SwapRight() | PurchaseRight():
            return "The amounts are those of the underlying, if the option is exercised."
        case Cancellation():
            return "The amounts are those of the swap, if it is not cancelled."
        case LimitedRights():
            return "The amounts take the rights that are left at the first chance." if feature.chooser else None
        case StrikeReset() | None:
            return None
        case _:
            assert_never(feature)


def cashflow_records(resolved: Resolved, market: Market) -> list[CashflowTrade]:
    """Each trade with its periods, the paid ones too."""
    batch, note = resolved.batch, _note(resolved.batch.feature)
    legs, rows = zip(*(_leg_rows(batch, leg, market) for leg in batch.legs), strict=True)
    return [
        {"id": trade.id, "type": trade.type, "currency": batch.index.currency, "note": note, "periods": periods}
        for trade, periods in zip(resolved.rows.trades, by_trade(batch, list(legs), list(rows)), strict=True)
    ]
