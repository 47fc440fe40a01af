"""The method `black` for European swaptions: an option on the par rate, times the annuity."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats
from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import refuse
from capcli.legs.batch import Batch, Split, positions
from capcli.market.builder import BASIS_POINT
from capcli.market.market import Market
from capcli.market.projection import GRACE_DAYS, exposure
from capcli.market.surfaces import Surface
from capcli.market.vols import describe_end
from capcli.models.black import Sensitivities, VolKind
from capcli.notices import warn


@dataclass(frozen=True)
class Swaps:
    """Each swaption's underlying swap, as a payer's."""

    side: Floats
    position: Floats
    weights: list[Floats]
    """For each leg, each row's notional × accrual × discount factor."""
    annuity: Floats
    rate: Floats
    strike: Floats
    """The level fixed rate that is worth as much as the fixed leg less the floating spread."""
    spread: Floats
    """The part of the par rate that is fallback spread."""
    start: Floats
    """The discount factor to the swap's start."""

    @classmethod
    def of(cls, batch: Batch, market: Market) -> "Swaps":
        legs, floating = batch.live, batch.live[0]
        weights = [np.abs(leg.amount) * market.curves.payment_discount(leg.resets)[leg.ref] for leg in legs]
        annuity = batch.total(legs[-1], weights[-1])
        refuse(np.flatnonzero(annuity <= 0), "its swap has no notional. Correct `notional`.")
        rate, spread = (
            batch.total(floating, weights[0] * by[floating.ref]) / annuity
            for by in (market.curves.rates(floating.resets), floating.resets.spread)
        )
        strike = sum(batch.total(leg, weight * leg.strike) for leg, weight in zip(legs, weights, strict=True)) / annuity
        side = np.array([trade.sign for trade in batch.trades])
        position = positions(batch.trades)
        start = market.curves.discount(floating.resets.discount_curve, cls.dates(batch)[0])
        return cls(side, position, weights, annuity, rate, strike, spread, start)

    @staticmethod
    def dates(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        leg, trades = batch.legs[0], np.arange(len(batch))
        first, last = np.searchsorted(leg.trade, trades), np.searchsorted(leg.trade, trades, side="right") - 1
        return leg.resets.periods.start[leg.ref[first]], leg.resets.periods.end[leg.ref[last]]


def lengths(batch: Batch) -> Floats:
    """Each swap's length in years, as a vol matrix has it."""
    start, end = Swaps.dates(batch)
    return np.array(
        [
            trade.tenor.years if trade.tenor else days / 365.25
            for trade, days in zip(batch.trades, (end - start).tolist(), strict=True)
        ]
    )


def cash_annuity(batch: Batch, swaps: Swaps) -> tuple[Floats, Floats, Floats]:
    """The fixed leg's annuity at the par rate, discounted from the swap's start, with two derivatives to that rate."""
    leg = batch.live[-1]
    accrual, first = leg.resets.periods.accrual[leg.ref], np.searchsorted(leg.trade, leg.trade)
    place = np.arange(len(leg)) - first

    def running(values: Floats) -> Floats:
        by_trade = np.zeros((len(batch), place.max() + 1))
        by_trade[leg.trade, place] = values
        return np.cumsum(by_trade, axis=1)[leg.trade, place]

    growth = 1 + accrual * swaps.rate[leg.trade]
    worth = np.abs(leg.amount) * np.exp(-running(np.log(growth))) * swaps.start[leg.trade]
    duration, bend = running(accrual / growth), running((accrual / growth) ** 2)
    return batch.total(leg, worth), -batch.total(leg, worth * duration), batch.total(leg, worth * (duration**2 + bend))


def _uniform(keys: Flags) -> bool:
    if keys.any() and not keys.all():
        raise Split(keys)
    return bool(keys[0])


def has_lapsed(batch: Batch, market: Market) -> bool:
    """Whether the batch's expiries have passed. Such an option is worth nothing, and says so."""
    if lapsed := _uniform(batch.expiry < market.static.today):
        for at in range(len(batch)):
            batch.warn(
                at,
                f"it expired on {iso(batch.expiry[at])} and is worth nothing. If it was exercised, book what it gave.",
            )
    return lapsed


def vol_index(batch: Batch, market: Market) -> Index | None:
    """The index whose swaption vols the batch reads: the successor's, if most of each swap has fallen back to it."""
    leg = batch.live[0]
    share = batch.total(leg, np.abs(leg.amount) * np.where(leg.resets.fallen[leg.ref], 1.0, -1.0))
    fallen, successor = _uniform(share > 0), leg.resets.successor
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
    root_time = np.sqrt(np.maximum(market.curves.time(batch.expiry), 0.0))
    option = kind.sensitivities(swaps.rate - swaps.spread, swaps.strike - swaps.spread, vol * root_time, swaps.side)
    flat = np.zeros(len(batch))
    scale = (
        cash_annuity(batch, swaps)
        if getattr(batch.trades[0], "settlement", "") == "cash"
        else (swaps.annuity, flat, flat)
    )
    return SwaptionValues(swaps, option._replace(vega=option.vega * root_time), scale, vol)


def quoted_values(batch: Batch, market: Market, index: Index) -> tuple[SwaptionValues, Surface]:
    surface, swaps, years = market.swaption_vols[index.name], Swaps.of(batch, market), lengths(batch)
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
    if batch.expiry.max() > surface.last_day + GRACE_DAYS:
        warn(describe_end(f"{index.name} swaption vols", surface))
    if 0 < surface.columns[-1] < years.max() - 0.05:
        warn(
            f"the {index.name} swaption vols end at swaps of {surface.columns[-1]:g} years, "
            "and are held flat past that."
        )
    vol = market.bumped_vols(surface, surface.at(market.static.time(batch.expiry), years))
    return values_at(batch, market, swaps, surface.kind, vol), surface


def details(values: SwaptionValues) -> list[dict[str, float]]:
    rows = zip(values.swaps.rate.tolist(), values.scale[0].tolist(), values.vol.tolist(), strict=True)
    return [{"forward": rate, "annuity": annuity, "vol": vol} for rate, annuity, vol in rows]


def price_on_quotes(batch: Batch, market: Market, settings: Settings, index: Index) -> Valuation:
    values, surface = quoted_values(batch, market, index)
    valuation = Valuation(values.pv, details=details(values))
    if settings.greeks:
        swaps, leg = values.swaps, batch.live[0]
        move = BASIS_POINT * batch.total(leg, swaps.weights[0] * exposure(leg.resets)[leg.ref]) / swaps.annuity
        valuation.greeks = {
            "delta": values.delta * move,
            "gamma": values.gamma * move**2,
            "vega": values.vega * surface.kind.point,
        }
    return valuation
