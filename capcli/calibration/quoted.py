"""The at-the-money caplets and swaptions that models are fitted to."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.dates.tenor import Tenor
from capcli.engines.black import price
from capcli.engines.swaptions import SwaptionValues, quoted_values
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.market.curves import NEVER
from capcli.market.market import Market
from capcli.market.resets import Resets
from capcli.market.surfaces import Surface, variance_time
from capcli.market.vols import standard_caplets
from capcli.notices import collecting
from capcli.products.resolve import resolve
from capcli.products.strikes import solve_strikes
from capcli.schema.trades import TRADE_TYPES

YEARS_OF_A_CONSTANT = 10
"""How far a constant vol is taken to reach."""
_CONSTANT_SWAPTIONS = ((1, 2, 5), (2, 5, 10))


class Caplets(NamedTuple):
    resets: Resets
    surface: Surface
    forwards: Floats
    vols: Floats
    root_times: Floats


def caplets_quoted(market: Market, index: Index, frequency: Tenor) -> int:
    """How many fixings after today's the index's cap vols reach."""
    surface = market.caplet_surface(index)
    years = YEARS_OF_A_CONSTANT if surface.last_day == NEVER else (surface.days[-1] - market.static.today) / 365.25
    return max(round(years / frequency.years) - index.overnight, 1)


def atm_caplets(market: Market, index: Index, count: int | None = None, frequency: Tenor | None = None) -> Caplets:
    """The caplets of a spot-starting cap with `count` fixings after today's; by default as far as the vols reach."""
    frequency, surface = frequency or index.option_frequency, market.caplet_surface(index)
    resets = standard_caplets(market.static, index, (count or caplets_quoted(market, index, frequency)) + 1, frequency)
    market.curves.curve(index.name)
    vols = surface.at(market.static.time(resets.last_day), market.unmoved.curves.rates(resets))
    times = variance_time(market.curves.time(resets.first_day), market.curves.time(resets.last_day), surface.decays)
    return Caplets(resets, surface, market.curves.rates(resets), market.bumped_vols(surface, vols), np.sqrt(times))


def spot_cap(market: Market, index: Index, count: int) -> Batch:
    """A unit cap with `count` fixings after today's."""
    terms = {"type": "cap", "tenor": str(index.option_frequency.times(count + 1)), "strike": "0"}
    return _resolved(market, index, terms)


def _resolved(market: Market, index: Index, terms: dict[str, str]) -> Batch:
    trade = TRADE_TYPES[terms["type"]].model_validate(
        {"id": "quote", "index": index.name, "notional": "1", "fallback": "none"} | terms
    )
    return solve_strikes(resolve([trade], market.static), market, price)


class QuotedSwaption(NamedTuple):
    batch: Batch
    values: SwaptionValues

    def vol_error(self, pv: float) -> float:
        """How far a model's price is from the quote, in vol."""
        return float((pv - self.values.pv[0]) / max(self.values.vega[0], 1e-12))


def atm_swaptions(market: Market, index: Index, purpose: str) -> list[QuotedSwaption]:
    if index.name not in market.swaption_vols:
        raise CapcliError(f"{purpose} is to be fitted to swaptions, but {market.lack_of_vols(index, 'swaption_vols')}")
    surface = market.swaption_vols[index.name]
    expiries, years = (
        [iso(day) for day in surface.days.tolist() if day > market.static.today],
        surface.columns.tolist(),
    )
    if surface.last_day == NEVER:
        expiries, years = [f"{size}Y" for size in _CONSTANT_SWAPTIONS[0]], list(_CONSTANT_SWAPTIONS[1])
    with collecting():
        batches = [
            _resolved(
                market,
                index,
                {"type": "swaption", "expiry": expiry, "tenor": f"{max(round(12 * size), 1)}M", "strike": "atm"},
            )
            for expiry in expiries
            for size in years
        ]
        return [QuotedSwaption(batch, quoted_values(batch, market, index)[0]) for batch in batches]
