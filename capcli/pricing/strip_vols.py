"""The market's caplet vols for the rates of one trade's strip."""

from dataclasses import dataclass

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.dates.indices import Index
from capcli.market.market import Market
from capcli.market.surfaces import Surface, variance_time
from capcli.models.black import VolKind
from capcli.pricing.layout import Layout
from capcli.pricing.readings import readings, surface_for


@dataclass(frozen=True)
class Source:
    """The rates that read one surface.

    `kind` has the fallback spread in its shift, so it takes the rates as they are.
    """

    index: Index
    surface: Surface
    kind: VolKind
    spread: float
    rows: Ints


def vol_times(layout: Layout, window: tuple[Floats, Floats] | None = None) -> Floats:
    """The years that each rate's vol is squared over."""
    start, end = window or layout.strip.window
    return np.where(
        layout.certain, 0.0, np.where(layout.strip.decays, variance_time(start, end, True), np.maximum(end, 0.0))
    )


class StripVols:
    def __init__(self, layout: Layout, market: Market) -> None:
        leg, self.market = layout.leg, market
        self.expiries = market.setting.time(leg.plan.last_day)[leg.ref]
        self.forward, self.root_times = layout.strip.forward, np.sqrt(vol_times(layout))
        self.unmoved_forward = market.unmoved.curves.rates(leg.plan)[leg.ref]
        self.sources = []
        for reading in readings(leg, market.setting.today):
            if reading.index:
                surface = surface_for(leg, reading, reading.index, market, market.curves.rates(leg.plan))
                kind = VolKind(surface.kind.normal, surface.kind.shift - reading.spread)
                self.sources.append(
                    Source(reading.index, surface, kind, reading.spread, np.arange(len(leg))[reading.rows])
                )

    def at(self, strikes: Floats) -> Floats:
        """By rate; NaN for one that is certain."""
        vols = np.full(len(self.forward), np.nan)
        for source in self.sources:
            read = source.surface.at(self.expiries[source.rows], strikes[source.rows] - source.spread)
            vols[source.rows] = self.market.bumped_vols(source.surface, read)
        return vols

    def at_the_money(self) -> Floats:
        """Greeks hold each vol, so a moved forward does not slide along the smile."""
        return self.at(self.unmoved_forward)

    def at_the_money_values(self) -> Floats:
        values, stdevs = np.zeros(len(self.forward)), self.at_the_money() * self.root_times
        for source in self.sources:
            forward = self.forward[source.rows]
            values[source.rows] = source.kind.value(forward, forward, stdevs[source.rows])
        return values


def quoted_shifts(layout: Layout, market: Market) -> Floats:
    """For a model whose parameters are given: each rate's shift, if its index has shifted vols.

    A certain rate's is 1.
    """
    plan, ref = layout.leg.plan, layout.leg.ref
    own, successor = (surface.kind.shift if surface else 0.0 for surface in market.surfaces_of(plan))
    return np.where(layout.certain, 1.0, np.where(plan.fallen[ref], successor, own) - plan.spread[ref])
