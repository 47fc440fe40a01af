"""Each trade's interest spread over the days to come, as the forwards have it and with the rates shifted."""

from typing import NamedTuple

import numpy as np

from capcli.analytics.book import is_void
from capcli.analytics.cashflows import conditional_rows
from capcli.arrays import Floats, Ints, listed
from capcli.dates.days import iso
from capcli.legs.amounts import check_history, fixings_or_forwards, settled
from capcli.legs.balances import Balances
from capcli.legs.batch import Batch
from capcli.legs.features import Cancellation, PurchaseRight, SwapRight
from capcli.legs.leg import Leg
from capcli.market.market import Market
from capcli.market.projection import exposure
from capcli.products.resolve import Resolved
from capcli.results.budget import Benefit, BudgetTrade, Cover


class Horizon(NamedTuple):
    """What a budget covers."""

    edges: Ints
    """The valuation date, and each step's end."""
    shift: float


def _amounts(batch: Batch, leg: Leg, market: Market, shift: float = 0.0) -> Floats:
    """By row, with the rates that have not fixed shifted. What a choice still decides counts for nothing."""
    today, rates = market.static.today, fixings_or_forwards(leg, market) + shift * exposure(leg.resets)[leg.ref]
    undecided = conditional_rows(batch.feature, leg, today) & (not isinstance(batch.feature, Cancellation))
    return np.where(leg.pays & ~undecided, settled(batch.feature, leg, rates, today)[1], 0.0)


def _spread(batch: Batch, leg: Leg, amounts: Floats, start: Ints, edges: Ints) -> Floats:
    """Trades × steps: each row's amount over its days from `start` to its end; a loan's by what is outstanding."""
    balances, end = batch.principal and Balances(batch.principal), leg.periods.end[leg.ref]

    def weight(first: Ints, last: Ints) -> Floats:
        return balances.summed(leg.trade, first, last) if balances else (last - first) * 1.0

    whole = weight(start, end)
    per_unit = np.where((whole > 0) & (end > edges[0]), amounts, 0.0) / np.where(whole > 0, whole, 1.0)
    so_far = [batch.total(leg, per_unit * weight(start, np.clip(day, start, end))) for day in edges.tolist()]
    return np.diff(np.transpose(so_far), axis=1)


def _by_step(batch: Batch, market: Market, horizon: Horizon) -> Floats:
    """As they are, shifted up and shifted down: 3 × trades × steps."""
    found, today = np.zeros((3, len(batch), len(horizon.edges) - 1)), market.static.today
    for leg in (leg for leg in batch.legs if not leg.principal):
        start, resets = leg.periods.start[leg.ref], leg.resets
        check_history(batch.feature, leg, market)
        amounts = _amounts(batch, leg, market)
        leg.select(np.isnan(amounts) & (leg.periods.end > today)[leg.ref]).check(market.curves, discounted=False)
        found += _spread(batch, leg, amounts, start, horizon.edges)
        to_come = np.where(resets.compounded[leg.ref], np.maximum(start, today), start)
        for at, shift in ((1, horizon.shift), (2, -horizon.shift)):
            found[at] += _spread(batch, leg, _amounts(batch, leg, market, shift) - amounts, to_come, horizon.edges)
    return found


def _benefits(batch: Batch, market: Market) -> list[Benefit]:
    paid, to_come, premiums = np.zeros((3, len(batch)))
    for leg in batch.legs:
        amounts, is_paid = _amounts(batch, leg, market), leg.resets.paid[leg.ref]
        paid += batch.total(leg, np.where(is_paid, amounts, 0.0))
        to_come += batch.total(leg, np.where(is_paid, 0.0, amounts))
    if isinstance(batch.feature, SwapRight | PurchaseRight) and is_void(batch, market):
        paid[:] = np.nan  # No market tells what it gave on expiry.
    if batch.premiums:
        premiums = np.bincount(batch.premiums.trade, batch.premiums.amount, len(batch)).astype(float)
    past, net = listed(paid, len(batch)), listed(paid + to_come + premiums, len(batch))
    return [
        {"paid": past[at], "to_come": float(to_come[at]), "premiums": float(premiums[at]), "net_benefit": net[at]}
        for at in range(len(batch))
    ]


def _notionals(batch: Batch) -> tuple[Ints, Ints, Floats]:
    """Each trade's position, and the days from which it has each notional: what is outstanding, or that of a
    period that pays.
    """
    if batch.principal:
        balances = Balances(batch.principal)
        return balances.trade, balances.day, balances.level
    leg = batch.legs[0]
    start, end = leg.periods.start[leg.ref], leg.periods.end[leg.ref]
    levels = np.round(np.abs(leg.amount) / leg.periods.accrual[leg.ref], 6) * leg.pays
    after = np.flatnonzero(np.diff(leg.trade, append=-1)) + 1
    return (
        np.insert(leg.trade, after, leg.trade[after - 1]),
        np.insert(start, after, end[after - 1]),
        np.insert(levels, after, 0.0),
    )


def _covers(resolved: Resolved, today: int) -> list[list[Cover]]:
    trades, found = resolved.rows.trades, [dict[str, Cover]() for _ in resolved.rows.trades]
    for at, day, level in zip(*(part.tolist() for part in _notionals(resolved.batch)), strict=True):
        debt, hedged = level * (trades[at].position == "borrower"), level * trades[at].hedge_share + 0.0
        found[at][iso(max(day, today))] = {"date": iso(max(day, today)), "debt": debt, "hedged": hedged}
    return [changes_only(list(own.values())) for own in found]


def changes_only(cover: list[Cover]) -> list[Cover]:
    """Without the entries that repeat the one before, or that start it at nothing."""
    levels = [(0.0, 0.0), *((entry["debt"], entry["hedged"]) for entry in cover)]
    return [entry for at, entry in enumerate(cover) if levels[at + 1] != levels[at]]


def budget_records(resolved: Resolved, market: Market, horizon: Horizon) -> list[BudgetTrade]:
    """Each trade's part in the budget."""
    batch = resolved.batch
    amounts, covers = _by_step(batch, market, horizon) + 0.0, _covers(resolved, market.static.today)
    benefits = [None] * len(batch) if batch.principal else _benefits(batch, market)
    totals = amounts.sum(axis=2).T.tolist()
    return [
        {
            "id": trade.id,
            "type": trade.type,
            "currency": batch.index.currency,
            "amount": totals[at][0],
            "amount_up": totals[at][1],
            "amount_down": totals[at][2],
            "steps": [
                {"amount": own, "amount_up": up, "amount_down": down} for own, up, down in amounts[:, at].T.tolist()
            ],
            "cover": covers[at],
            "benefit": benefits[at],
        }
        for at, trade in enumerate(resolved.rows.trades)
    ]
