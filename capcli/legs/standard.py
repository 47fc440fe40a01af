"""The caps and swaptions that a market quotes: a unit notional, the index's own conventions, and no fallback."""

from dataclasses import replace

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.dates.indices import Index
from capcli.dates.periods import Conventions
from capcli.dates.schedule import quoted_schedules
from capcli.legs.batch import Batch, BatchTerms
from capcli.legs.features import SwapRight
from capcli.legs.leg import LegTerms
from capcli.legs.swaps import Swaps
from capcli.market.market import Market
from capcli.market.static import StaticData
from capcli.models.payoffs import Linear, Option


def _unit_leg(name: str, conventions: Conventions, start: Ints, end: Ints) -> LegTerms:
    rows = quoted_schedules(conventions, start, end, fixed=name == "fixed")
    periods, ref = rows.distinct(conventions)
    return LegTerms(
        name=name,
        periods=periods,
        trade=rows.owner,
        ref=ref,
        amount=periods.accrual[ref],
        pays=np.ones(len(ref), bool),
        payoffs=(Linear(np.zeros(len(ref))),),
        fixed=name == "fixed",
    )


def spot_cap(market: Market, index: Index, count: int) -> Batch:
    """A cap struck at zero, with `count` fixings after today's."""
    spot, length = np.array([index.value_date(market.static.today)]), index.option_frequency.times(count + 1)
    conventions = Conventions.standard(index, index.option_frequency)
    leg = _unit_leg("cap", conventions, spot, index.roll(spot, length.months, length.days))
    leg = replace(leg, payoffs=(Option(leg.plain.strike, 1.0),), pays=(np.arange(len(leg)) > 0) | index.overnight)
    return BatchTerms(["quote"], np.ones(1), [leg]).as_of(market.static)


def unit_swaptions(static: StaticData, index: Index, right: SwapRight, start: Ints, end: Ints, fallback: bool) -> Batch:
    """Swaptions struck at zero. `start` and `end` are unadjusted."""
    conventions = Conventions.standard(index, index.swap_frequency, fallback=fallback)
    legs = [_unit_leg("floating", conventions, start, end), _unit_leg("fixed", conventions.of_fixed_leg(), start, end)]
    return BatchTerms(["quote"] * len(start), np.ones(len(start)), legs, right).as_of(static)


def par_swaptions(market: Market, index: Index, expiry: Ints, start: Ints, end: Ints, years: Floats) -> Batch:
    """Payer swaptions struck at the par rate. `start` and `end` are unadjusted."""
    batch = unit_swaptions(market.static, index, SwapRight(expiry, np.ones(len(expiry)), years), start, end, False)
    batch.check(market.curves)
    floating, fixed = batch.legs
    return replace(batch, legs=[floating, replace(fixed, payoffs=(Linear(Swaps.of(batch, market).rate[fixed.trade]),))])
