"""From validated trades to their legs."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cache
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from capcli.dates.schedule import build_schedules
from capcli.engines.valuation import Pricer
from capcli.errors import refuse
from capcli.legs.batch import Batch, BatchTerms
from capcli.market.market import Market
from capcli.market.static import StaticData
from capcli.products.dating import date_rules, own_dates, trade_dates
from capcli.products.premiums import premiums_of
from capcli.products.reviews import review_terms
from capcli.products.rows import Rows, per_period
from capcli.products.strikes import solve_strikes
from capcli.products.trade import Trade


@cache
def _shared_fields(product: type[Trade]) -> Callable[[dict[str, object]], Hashable]:
    own = {*product.PER_TRADE, *product.STRIKES, *product.LEVELS, *product.PAYOUTS}
    return itemgetter(*(name for name in product.model_fields if name not in own))


def batch_key(trade: Trade) -> Hashable:
    """Trades with equal keys can be resolved together."""
    return _shared_fields(type(trade))(trade.__dict__)


def rows_of(trades: list[Trade], static: StaticData) -> Rows[Trade]:
    """The periods of trades that share a `batch_key`. With no `trade_date`, they are dealt on the valuation date."""
    first = trades[0]
    index = static.index(first.index)
    conventions = first.conventions(index)
    rules = date_rules(trades, static, index, 0 if conventions.paid_at_start else first.usual_payment_lag(index))
    dates = trade_dates(trades, index, rules, static.today)
    first.check_dates(dates, rules)
    schedules = build_schedules(index, conventions.frequency, dates.start, dates.end, rules, own_dates(trades))
    periods, ref = schedules.distinct(conventions)
    owner, accrual = schedules.owner, periods.accrual[ref]
    refuse(owner[accrual <= 0], "one of its periods accrues nothing. Check its dates.")
    pays = (schedules.number > 0) | first.pay_first_period(trades, index)[owner]
    notional = per_period("notional", [trade.notional for trade in trades], schedules, pays)
    rows = Rows(trades, dates, schedules, periods, ref, notional * accrual, pays)
    expiry = dates.expiry.copy()
    for at in np.flatnonzero(expiry > np.maximum(schedules.start[schedules.number == 0], static.today)).tolist():
        expiry[at] = max(rows.in_time(at, int(expiry[at])), static.today)
    return replace(rows, dates=dates._replace(expiry=expiry), amount=rows.amount * rows.positions()[owner])


def terms_of(rows: Rows[Trade]) -> BatchTerms:
    """The trades' legs as agreed, with no valuation date."""
    legs = rows.first.legs(rows)
    ids, position = [trade.id for trade in rows.trades], rows.positions()
    return BatchTerms(ids, position, legs, rows.first.feature(rows, legs), premiums_of(rows, position))


class Resolved(NamedTuple):
    """A batch, with the trades that it was built from and their solved strikes."""

    rows: Rows[Trade]
    batch: Batch


def resolve(trades: list[Trade], market: Market, pricer: Pricer) -> Resolved:
    """Trades that share a `batch_key`, as of the market's day. `pricer` says which strike costs nothing."""
    static = market.static
    rows = rows_of(trades, static)
    rows, batch = solve_strikes(rows, terms_of(rows).as_of(static), market, pricer)
    rows.first.review(rows)
    review_terms(rows, batch, market.curves)
    return Resolved(rows, batch)
