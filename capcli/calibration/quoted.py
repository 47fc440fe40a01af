"""The at-the-money caplets and swaptions that models are fitted to."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.calibration.swaption_vols import SwaptionValues, quoted_values
from capcli.dates.indices import Index
from capcli.dates.tenor import Tenor
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.legs.standard import par_swaptions
from capcli.market.curves import NEVER
from capcli.market.market import Market
from capcli.market.resets import Resets
from capcli.market.surfaces import Surface, variance_time
from capcli.market.vols import standard_caplets
from capcli.notices import collecting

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
    today, months = market.static.today, np.maximum(np.rint(12 * surface.columns), 1).astype(int)
    expiries = surface.days[surface.days > today].tolist()
    if surface.last_day == NEVER:
        expiries = [index.expiry(today, Tenor(size, "Y")) for size in _CONSTANT_SWAPTIONS[0]]
        months = 12 * np.array(_CONSTANT_SWAPTIONS[1])

    def quoted(expiry: Ints, length: Ints) -> QuotedSwaption:
        start = index.value_date(expiry)
        batch = par_swaptions(market, index, expiry, start, index.roll(start, length), length / 12)
        return QuotedSwaption(batch, quoted_values(batch, market, index)[0])

    with collecting():
        return [quoted(np.array([expiry]), length) for expiry in expiries for length in months[:, None]]
