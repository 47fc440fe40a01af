"""The market's price of a European swaption: an option on the par rate at the quoted vol, times the annuity."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.dates.indices import Index
from capcli.errors import refuse
from capcli.legs.batch import Batch, uniform
from capcli.legs.swaps import Swaps, cash_annuity
from capcli.market.market import Market
from capcli.market.projection import GRACE_DAYS
from capcli.market.surfaces import Surface
from capcli.market.vols import describe_end
from capcli.models.black import Sensitivities, VolKind
from capcli.notices import warn


def vol_index(batch: Batch, market: Market) -> Index | None:
    """The index whose swaption vols the batch reads: the successor's, if most of each swap has fallen back to it."""
    leg = batch.live[0]
    share = batch.total(leg, np.abs(leg.amount) * np.where(leg.resets.fallen[leg.ref], 1.0, -1.0))
    fallen, successor = uniform(share > 0), leg.resets.successor
    if fallen and successor and successor.name in market.swaption_vols:
        return successor
    if fallen and successor and batch.index.name in market.swaption_vols:
        warn(
            f"swaptions that fall back take the {batch.index.name} swaption vols, "
            f"as there are none for {successor.name}."
        )
    return batch.index if batch.index.name in market.swaption_vols else None


class SwaptionValues(NamedTuple):
    """By trade. `option` is per unit of `scale`, the annuity that multiplies it; its vega is per unit of vol."""

    swaps: Swaps
    option: Sensitivities
    scale: tuple[Floats, Floats, Floats]
    vol: Floats

    @property
    def pv(self) -> Floats:
        return self.swaps.position * self.scale[0] * self.option.value

    @property
    def delta(self) -> Floats:
        """To the par rate, with discount factors held."""
        return self.swaps.position * (self.scale[0] * self.option.delta + self.scale[1] * self.option.value)

    @property
    def gamma(self) -> Floats:
        (annuity, slope, bend), option = self.scale, self.option
        return self.swaps.position * (annuity * option.gamma + 2 * slope * option.delta + bend * option.value)

    @property
    def vega(self) -> Floats:
        return self.swaps.position * self.scale[0] * self.option.vega


def values_at(batch: Batch, market: Market, swaps: Swaps, kind: VolKind, vol: Floats) -> SwaptionValues:
    """Gumbo's eqs. 5.22 to 5.26, with payer and receiver the right way round."""
    root_time = np.sqrt(np.maximum(market.curves.time(batch.swap_right.expiry), 0.0))
    option = kind.sensitivities(swaps.rate - swaps.spread, swaps.strike - swaps.spread, vol * root_time, swaps.side)
    flat = np.zeros(len(batch))
    scale = cash_annuity(batch, swaps) if batch.swap_right.cash else (swaps.annuity, flat, flat)
    return SwaptionValues(swaps, option._replace(vega=option.vega * root_time), scale, vol)


def quoted_values(batch: Batch, market: Market, index: Index) -> tuple[SwaptionValues, Surface]:
    surface, swaps, years = market.swaption_vols[index.name], Swaps.of(batch, market), batch.swap_right.years
    if index is batch.index:
        swaps = replace(swaps, spread=np.zeros(len(batch)))
    level = swaps.rate - swaps.spread
    refuse(
        np.flatnonzero((level + surface.kind.shift <= 0) & (not surface.kind.normal)),
        lambda at: (
            f"its forward swap rate is {level[at]:.4%}, which Black's formula cannot price. "
            f"Give the {index.name} swaption vols a larger `shift`, or use `type: normal`."
        ),
    )
    if batch.swap_right.expiry.max() > surface.last_day + GRACE_DAYS:
        warn(describe_end(f"{index.name} swaption vols", surface))
    if 0 < surface.columns[-1] < years.max() - 0.05:
        warn(
            f"the {index.name} swaption vols end at swaps of {surface.columns[-1]:g} years, "
            "and are held flat past that."
        )
    vol = market.bumped_vols(surface, surface.at(market.static.time(batch.swap_right.expiry), years))
    return values_at(batch, market, swaps, surface.kind, vol), surface
