"""The market's caplet vols for the rates of one trade's tenor structure."""

from dataclasses import dataclass

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.dates.indices import Index
from capcli.legs.modelled import ModelTrade
from capcli.legs.vol_groups import vol_groups, vols_for
from capcli.market.caplet_vols import CapletVols
from capcli.market.market import Market
from capcli.market.surfaces import variance_time
from capcli.models.black import VolKind


@dataclass(frozen=True)
class VolRows:
    """The rates that read one surface, net of one fallback `spread`. `ref` are their periods."""

    index: Index
    vols: CapletVols
    spread: float
    rows: Ints
    ref: Ints

    @property
    def kind(self) -> VolKind:
        """With the spread in its shift, so that it takes the rates as they are."""
        return VolKind(self.vols.kind.normal, self.vols.kind.shift - self.spread)

    def placed(self, values: Floats, others: Floats) -> Floats:
        """By rate: these values for its own rates, and `others` for the rest."""
        is_own = np.bincount(self.rows, minlength=len(others)) > 0
        return np.where(is_own, np.bincount(self.rows, values, len(others)), others)


def vol_times(modelled: ModelTrade) -> Floats:
    """The years that each rate's own vol is squared over."""
    return np.where(modelled.certain, 0.0, variance_time(*modelled.structure.window, True))


class ForwardVols:
    """Arrays are by rate. A vol goes with `root_times`."""

    def __init__(self, modelled: ModelTrade, market: Market) -> None:
        leg, self.forward = modelled.leg, modelled.structure.forward
        self.sources, self.root_times = [], np.zeros(len(leg))
        for group in vol_groups(leg, market.static.today):
            if group.index:
                vols = vols_for(leg, group, group.index, market, market.curves.rates(leg.resets))
                rows = np.arange(len(leg))[group.rows]
                self.sources.append(VolRows(group.index, vols, group.spread, rows, leg.ref[rows]))
                self.root_times[rows] = vols.root_time[leg.ref[rows]]

    def at(self, strikes: Floats) -> Floats:
        """NaN for a rate that is certain."""
        vols = np.full(len(self.forward), np.nan)
        for source in self.sources:
            forwards, struck = (rates[source.rows] - source.spread for rates in (self.forward, strikes))
            vols = source.placed(source.vols.read(source.ref, forwards, struck), vols)
        return vols

    def time_values(self, strikes: Floats) -> Floats:
        """The out-of-the-money options' prices: undiscounted, and per unit of notional and accrual."""
        values, stdevs = np.zeros(len(self.forward)), self.at(strikes) * self.root_times
        for source in self.sources:
            forward, strike, stdev = (part[source.rows] for part in (self.forward, strikes, stdevs))
            own = source.kind.value(forward, strike, stdev, np.where(strike > forward, 1.0, -1.0))
            values = source.placed(own, values)
        return values


def quoted_shifts(modelled: ModelTrade, market: Market) -> Floats:
    """For a model whose parameters are given: each rate's shift, if its index has shifted vols.

    A certain rate's is 1.
    """
    resets, ref = modelled.leg.resets, modelled.leg.ref
    own, successor = (surface.kind.shift if surface else 0.0 for surface in market.surfaces_of(resets))
    return np.where(modelled.certain, 1.0, np.where(resets.fallen[ref], successor, own) - resets.spread[ref])
