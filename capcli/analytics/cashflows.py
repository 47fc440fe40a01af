"""Each period's settlement amount: on its fixing if it has one, and on its forward if not."""

from itertools import count
from typing import assert_never

import numpy as np

from capcli.analytics.records import add_rate_sources, by_trade, period_terms
from capcli.arrays import Flags, Floats, Ints, listed
from capcli.dates.days import DAY_COUNT, iso
from capcli.legs.amounts import check_history, fixings_or_forwards, settled
from capcli.legs.batch import Batch
from capcli.legs.choices import past_choices
from capcli.legs.features import Cancellation, Feature, LimitedRights, PurchaseRight, StrikeReset, SwapRight
from capcli.legs.leg import Leg
from capcli.market.market import Market
from capcli.products.resolve import Resolved
from capcli.results.cashflows import Cashflow, CashflowTrade, Payment


def conditional_rows(feature: Feature | None, leg: Leg, today: int) -> Flags:
    """The rows that a choice still decides."""
    match feature:
        case SwapRight() | PurchaseRight():
            return np.ones(len(leg), bool)
        case Cancellation():
            days = feature.right.bermudan_days
            assert days is not None
            return leg.periods.start[leg.ref] >= days[days >= today].min(initial=DAY_COUNT)
        case LimitedRights() if feature.exercised is not None:
            return ~past_choices(feature, leg, today)[1]
        case LimitedRights():
            return ~leg.resets.paid[leg.ref] & feature.chooser
        case StrikeReset() | None:
            return np.zeros(len(leg), bool)
        case _:
            assert_never(feature)


def _leg_rows(batch: Batch, leg: Leg, market: Market) -> tuple[Leg, list[Cashflow]]:
    check_history(batch.feature, leg, market)
    rates = fixings_or_forwards(leg, market)
    leg, amounts = settled(batch.feature, leg, rates, market.static.today)
    for at in np.unique(leg.trade[leg.pays & np.isnan(amounts)]).tolist():
        batch.warn(at, "some paid periods have no amount: their fixings, or the choices made on them, are not given.")
    shown = leg.select(leg.pays)
    shown_rates = listed(
        shown.shown.get("strike", shown.shown.get("fixed_rate")) if leg.fixed else rates[leg.pays], len(shown)
    )
    rows: list[Cashflow] = period_terms(shown)
    for row, rate, amount in zip(rows, shown_rates, listed(amounts[leg.pays], len(shown)), strict=True):
        row["rate"], row["amount"] = rate, amount
    days = (shown.periods.end - shown.periods.start)[shown.ref].tolist()
    conditional = conditional_rows(batch.feature, leg, market.static.today)[leg.pays].tolist()
    for row, length, depends in zip(rows, days, conditional, strict=True):
        row["days"], row["conditional"] = length, depends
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


def _payments(count: int, trade: Ints, days: Ints, amounts: Floats, today: int) -> list[list[Payment]]:
    found: list[list[Payment]] = [[] for _ in range(count)]
    for at, day, amount in zip(trade.tolist(), days.tolist(), amounts.tolist(), strict=True):
        found[at].append(
            {"date": iso(day) if day else None, "amount": amount, "status": "fixed" if day > today else "paid"}
        )
    return found


def _numbered(periods: list[Cashflow]) -> list[Cashflow]:
    numbers = count(1)
    for period in periods:
        period["number"] = None if period["status"] == "paid" else next(numbers)
    return periods


def cashflow_records(resolved: Resolved, market: Market) -> list[CashflowTrade]:
    """Each trade with its periods, premiums and principal, the paid ones too."""
    batch, note, today = resolved.batch, _note(resolved.batch.feature), market.static.today
    legs, rows = zip(*(_leg_rows(batch, leg, market) for leg in batch.legs if not leg.principal), strict=True)
    records: list[CashflowTrade] = [
        {
            "id": trade.id,
            "type": trade.type,
            "currency": batch.index.currency,
            "note": note,
            "periods": _numbered(periods),
            "premiums": [],
        }
        for trade, periods in zip(resolved.rows.trades, by_trade(batch, list(legs), list(rows)), strict=True)
    ]
    if due := batch.premiums:
        for record, own in zip(records, _payments(len(batch), due.trade, due.day, due.amount, today), strict=True):
            record["premiums"] = own
    if leg := batch.principal:
        principal = _payments(len(batch), leg.trade, leg.periods.payment[leg.ref], leg.amount, today)
        for record, own in zip(records, principal, strict=True):
            record["principal"] = own
    return records
