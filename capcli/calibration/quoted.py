"""The at-the-money caplets and swaptions that models are fitted to."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.swaption_vols import SwaptionValues, quoted_values
from capcli.dates.indices import Index
from capcli.dates.tenor import Tenor
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.legs.standard import par_swaptions
from capcli.market.caplet_vols import CapletVols
from capcli.market.curves import NEVER
from capcli.market.market import Market
from capcli.market.quoted_caps import standard_caplets
from capcli.market.resets import Resets
from capcli.models.black import Sensitivities
from capcli.notices import collecting

YEARS_OF_A_CONSTANT = 10
"""How far a constant vol is taken to reach."""
_CONSTANT_SWAPTIONS = ((1, 2, 5), (2, 5, 10))


class Caplets(NamedTuple):
    """Consecutive caplets, with their vols at the money."""

    resets: Resets
    source: CapletVols
    forwards: Floats
    vols: Floats

    @property
    def values(self) -> Sensitivities:
        """Undiscounted, and per unit of notional and accrual."""
        return self.source.kind.sensitivities(self.forwards, self.forwards, self.vols * self.source.root_time)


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
    source, forwards = CapletVols(market, surface, resets), market.curves.rates(resets)
    return Caplets(resets, source, forwards, source.read(np.arange(len(forwards)), forwards, forwards))


class QuotedSwaption(NamedTuple):
    """One swaption at the money, with its market price."""

    name: str
    batch: Batch
    values: SwaptionValues

    def vol_error(self, pv: float) -> float:
        """How far a model's price is from the quote, in vol."""
        return (pv - self.values.pv[0]) / max(self.values.vega[0], 1e-12)


def _tenor_name(months: int) -> str:
    return f"{months}M" if months % 12 else f"{months // 12}Y"


def atm_swaptions(market: Market, index: Index, purpose: str, last_day: int = NEVER) -> list[QuotedSwaption]:
    """Those of the matrix that end by about `last_day`, or all if none does. `purpose` is for the refusal."""
    if index.name not in market.swaption_vols:
        raise CapcliError(f"{purpose} is to be fitted to swaptions, but {market.lack_of_vols(index, 'swaption_vols')}")
    cube, today = market.swaption_vols[index.name], market.static.today
    expiries, months = cube.days[cube.days > today].tolist(), np.maximum(np.rint(12 * cube.tenors), 1).astype(int)
    if cube.last_day == NEVER:
        expiries = [index.expiry(today, Tenor(size, "Y")) for size in _CONSTANT_SWAPTIONS[0]]
        months = 12 * np.array(_CONSTANT_SWAPTIONS[1])

    def quoted(expiry: int, length: int) -> QuotedSwaption:
        start, name = index.value_date(np.array([expiry])), _tenor_name(round((expiry - today) / 365.25 * 12))
        batch = par_swaptions(
            market, index, np.array([expiry]), start, index.roll(start, length), np.array([length / 12])
        )
        return QuotedSwaption(f"{name}x{_tenor_name(length)}", batch, quoted_values(batch, market, index)[0])

    cells = [(expiry, length) for expiry in expiries for length in months.tolist()]
    within = [(expiry, length) for expiry, length in cells if expiry + 30.44 * length <= last_day + 30]
    with collecting():
        return [quoted(*cell) for cell in within or cells]
