"""The market's caplet vols for the rates of one trade's tenor structure."""

from dataclasses import dataclass

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.dates.indices import Index
from capcli.legs.modelled import ModelTrade
from capcli.legs.vol_groups import surface_for, vol_groups
from capcli.market.market import Market
from capcli.market.surfaces import Surface, variance_time
from capcli.models.black import VolKind


@dataclass(frozen=True)
class VolRows:
    """The rates that read one surface.

    `kind` has the fallback spread in its shift, so it takes the rates as they are.
    """

    index: Index
    surface: Surface
    kind: VolKind
    spread: float
    rows: Ints


def vol_times(modelled: ModelTrade, window: tuple[Floats, Floats] | None = None) -> Floats:
    """The years that each rate's vol is squared over."""
    start, end = window or modelled.structure.window
    return np.where(
        modelled.certain,
        0.0,
        np.where(modelled.structure.decays, variance_time(start, end, True), np.maximum(end, 0.0)),
    )


class ForwardVols:
    def __init__(self, modelled: ModelTrade, market: Market) -> None:
        leg, self.market = modelled.leg, market
        self.expiries = market.static.time(leg.resets.last_day)[leg.ref]
        self.forward, self.root_times = modelled.structure.forward, np.sqrt(vol_times(modelled))
        self.unmoved_forward = market.unmoved.curves.rates(leg.resets)[leg.ref]
        self.sources = []
        for group in vol_groups(leg, market.static.today):
            if group.index:
                surface = surface_for(leg, group, group.index, market, market.curves.rates(leg.resets))
                kind = VolKind(surface.kind.normal, surface.kind.shift - group.spread)
                self.sources.append(VolRows(group.index, surface, kind, group.spread, np.arange(len(leg))[group.rows]))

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


def quoted_shifts(modelled: ModelTrade, market: Market) -> Floats:
    """For a model whose parameters are given: each rate's shift, if its index has shifted vols.

    A certain rate's is 1.
    """
    resets, ref = modelled.leg.resets, modelled.leg.ref
    own, successor = (surface.kind.shift if surface else 0.0 for surface in market.surfaces_of(resets))
    return np.where(modelled.certain, 1.0, np.where(resets.fallen[ref], successor, own) - resets.spread[ref])
