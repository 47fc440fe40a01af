"""The market's price of a European swaption: an option on the par rate at the quoted vol, times the annuity."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats, Numbers
from capcli.dates.indices import Index
from capcli.errors import refuse
from capcli.legs.baskets import Basket, basket_of
from capcli.legs.batch import Batch, uniform
from capcli.legs.swaps import Swaps, cash_annuity
from capcli.market.cubes import Cube
from capcli.market.market import Market
from capcli.market.projection import GRACE_DAYS
from capcli.market.vols import describe_end
from capcli.models.axis import at_fault, set_aside, totals
from capcli.models.black import Sensitivities, VolKind
from capcli.notices import warn

_HALF_STEP = 1e-7


def mostly_fallen(batch: Batch) -> Flags:
    """Whether most of each swap has fallen back to a successor index."""
    leg = batch.live[0]
    return batch.total(leg, np.abs(leg.amount) * np.where(leg.resets.fallen[leg.ref], 1.0, -1.0)) > 0


def vol_index(batch: Batch, market: Market) -> Index | None:
    """The index whose swaption vols the batch reads: the successor's, if most of each swap has fallen back to it."""
    fallen, successor = uniform(mostly_fallen(batch)), batch.legs[0].resets.successor
    if fallen and successor and successor.name in market.swaption_vols:
        return successor
    if fallen and successor and batch.index.name in market.swaption_vols:
        warn(
            f"swaptions that fall back take the {batch.index.name} swaption vols, "
            f"as there are none for {successor.name}."
        )
    return batch.index if batch.index.name in market.swaption_vols else None


class CubeReading(NamedTuple):
    """Where a batch's vols came from. The arrays have a row for each swap of the `basket`."""

    cube: Cube
    basket: Basket
    times: Floats
    offsets: Floats
    shares: Floats
    """The derivative of the trade's vol to this swap's."""

    def by_trade(self, rows: Numbers) -> Floats:
        """The change in each trade's vol, for these changes in its swaps'."""
        return totals(self.basket.trade, self.shares * rows, len(self.basket.converted))

    def slope(self) -> Floats:
        """The derivative of each trade's vol to its strike; on a kink, the mean of its two sides."""
        up, down = (self.cube.at(self.times, self.basket.years, self.offsets + side * _HALF_STEP) for side in (1, -1))
        return self.by_trade(self.basket.pace * (up - down) / (2 * _HALF_STEP))


class SwaptionValues(NamedTuple):
    """By trade. `option` is per unit of `scale`, the annuity that multiplies it; its vega is per unit of vol."""

    swaps: Swaps
    option: Sensitivities
    scale: tuple[Floats, Floats, Floats]
    """The annuity, and its first two derivatives to the par rate."""
    vol: Floats
    kind: VolKind
    root_time: Floats

    @property
    def terms(self) -> tuple[Floats, Floats, Floats]:
        """The par rate and the strike, both net of a fallback's spread, and the standard deviation."""
        swaps = self.swaps
        return swaps.rate - swaps.spread, swaps.strike - swaps.spread, self.vol * self.root_time

    @property
    def pv(self) -> Floats:
        """To the holder."""
        return self.swaps.position * self.scale[0] * self.option.value

    @property
    def time_value(self) -> Floats:
        """For a long position. It is the out-of-the-money option's price, which keeps the digits of a deep strike."""
        return self.value_of(np.where(self.swaps.strike > self.swaps.rate, 1.0, -1.0))

    def value_of(self, side: Floats) -> Floats:
        """Of long options on the same terms: payers where `side` is +1, and receivers where it is −1."""
        return self.scale[0] * self.kind.value(*self.terms, side)

    @property
    def deviations(self) -> Floats:
        """How many standard deviations each strike is from the money; infinite where no vol can reach it."""
        rate, strike, stdev = self.terms
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.maximum(self.kind.level(strike), 0.0) / self.kind.level(rate)
            return np.where(stdev > 0, np.abs(strike - rate if self.kind.normal else np.log(ratio)) / stdev, np.inf)

    @property
    def delta(self) -> Floats:
        """To the par rate, with discount factors and the vol held."""
        return self.swaps.position * (self.scale[0] * self.option.delta + self.scale[1] * self.option.value)

    @property
    def gamma(self) -> Floats:
        """The derivative of `delta`, in the same way."""
        (annuity, slope, bend), option = self.scale, self.option
        return self.swaps.position * (annuity * option.gamma + 2 * slope * option.delta + bend * option.value)

    @property
    def vega(self) -> Floats:
        """Per unit of the trade's own vol."""
        return self.swaps.position * self.scale[0] * self.option.vega


def values_at(batch: Batch, market: Market, swaps: Swaps, kind: VolKind, vol: Floats) -> SwaptionValues:
    """Gumbo's eqs. 5.22 to 5.26, with payer and receiver the right way round."""
    root_time = np.sqrt(np.maximum(market.curves.time(batch.swap_right.expiry), 0.0))
    option = kind.sensitivities(swaps.rate - swaps.spread, swaps.strike - swaps.spread, vol * root_time, swaps.side)
    flat = np.zeros(len(batch))
    scale = cash_annuity(batch, swaps) if batch.swap_right.cash else (swaps.annuity, flat, flat)
    return SwaptionValues(swaps, option._replace(vega=option.vega * root_time), scale, vol, kind, root_time)


def _review_reach(batch: Batch, basket: Basket, cube: Cube, name: str) -> None:
    refuse(
        basket.trade[at_fault(cube.kind.level(basket.rate) <= 0)],
        lambda at: (
            f"its forward swap rate is {basket.rate[basket.trade == at].min():.4%}, which Black's formula cannot "
            f"price. Give the {name} swaption vols a larger `shift`, or use `type: normal`."
        ),
    )
    if batch.swap_right.expiry.max() > cube.last_day + GRACE_DAYS:
        warn(describe_end(f"{name} swaption vols", cube))
    if 0 < cube.tenors[-1] < basket.years.max() - 0.05:
        warn(f"the {name} swaption vols end at swaps of {cube.tenors[-1]:g} years, and are held flat past that.")


def _alignments(batch: Batch, basket: Basket, moves: Floats, market: Market, index: Index) -> Floats:
    """Each swap's correlation with its trade's par rate. `moves` are what the swaps add to that rate's vol."""
    found, counts = np.ones(moves.shape), np.bincount(basket.trade)
    if market.curves.axis and uniform(counts > 1):  # The correlations are a model's, fitted to one market at a time.
        set_aside(np.ones(market.curves.axis, bool))
    for at in np.flatnonzero(counts > 1).tolist():
        from capcli.calibration.swap_correlations import swap_correlations  # The market model reads quoted swaptions.

        rows, curve = basket.trade == at, batch.legs[0].resets.discount_curve
        matrix = swap_correlations(market.unmoved, index, curve, int(batch.swap_right.expiry[at]), basket.years[rows])
        together = matrix @ moves[rows]
        own = together / np.sqrt(np.maximum(together @ moves[rows], 1e-300))
        found = np.where(rows, np.bincount(np.flatnonzero(rows), own, len(rows)), found)
    return found


def _midway_level(kind: VolKind, rate: Floats, offset: Floats) -> Floats:
    """What a vol is multiplied by, midway to the strike, or to the lowest rate that such vols reach."""
    return (kind.level(rate) + np.maximum(kind.level(rate + offset), 0.0)) / 2


def quoted_values(
    batch: Batch, market: Market, index: Index, *, at_the_money: bool = False
) -> tuple[SwaptionValues, CubeReading]:
    """On the swaption vols of `index`. A swap that is not a quoted one takes the vols of a basket of those."""
    cube, swaps = market.swaption_vols[index.name], Swaps.of(batch, market)
    if index is batch.index:
        swaps = replace(swaps, spread=np.zeros(len(batch)))
    if at_the_money:
        swaps = replace(swaps, strike=swaps.rate)
    kind, basket, expiry = cube.kind, basket_of(batch, swaps, market, index), batch.swap_right.expiry
    _review_reach(batch, basket, cube, index.name)
    is_low = kind.level(swaps.rate - swaps.spread) <= 0
    refuse(at_fault(is_low), "its par rate is too low for Black vols. Give them a larger `shift`.")
    times, offsets = (
        market.static.time(expiry)[basket.trade],
        (swaps.strike - swaps.rate)[..., basket.trade] * basket.pace,
    )
    vols = cube.at(times, basket.years, offsets)
    vols = market.moved_vols(kind, vols, basket.rate, basket.rate + offsets, np.sqrt(times))
    own_level = _midway_level(kind, swaps.rate - swaps.spread, swaps.strike - swaps.rate)
    shares = basket.weight * _midway_level(kind, basket.rate, offsets) / own_level[..., basket.trade]
    reading = CubeReading(
        cube, basket, times, offsets, shares * _alignments(batch, basket, shares * vols, market, index)
    )
    return values_at(batch, market, swaps, kind, reading.by_trade(vols)), reading
