"""Which quotes can move a batch. The others have no risk, and need not be bumped."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace

import numpy as np

from capcli.arrays import Flags, Floats
from capcli.engines.methods import CO_TERMINAL, Method
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.legs.features import Cancellation, StrikeReset, SwapRight
from capcli.market.builder import MarketBuilder, MarketTangents
from capcli.market.cubes import Cube
from capcli.market.linearised import tangents_of
from capcli.market.market import Market
from capcli.schema.models import SWAPTIONS


@dataclass(frozen=True)
class _WatchedCube(Cube):
    """Notes the quotes that are read."""

    read: set[int] = field(default_factory=set)

    def at(self, times: Floats, years: Floats, offsets: Floats) -> Floats:
        for side in (-1e-6, 1e-6):
            quotes, weights = self.reads(times, years, offsets + side * (np.abs(offsets) > 1e-12))
            self.read.update(quotes[weights != 0].tolist())
        return super().at(times, years, offsets)


def _reaches_past_its_dates(batch: Batch, market: Market, method: Method) -> bool:
    """Whether some fit or smoothing lets quotes beyond the trade's own dates move its price."""
    fits_swaptions = any(
        (spec.lmm and (spec.lmm.correlation.fit or spec.lmm.fit == SWAPTIONS))
        or (spec.markov and (spec.markov.correlation.fit or spec.markov.mean_reversion == SWAPTIONS))
        for spec in market.models.values()
    )
    on_swaption_vols = isinstance(batch.feature, SwapRight | Cancellation) and (method.batched or method is CO_TERMINAL)
    in_market_model = isinstance(batch.feature, StrikeReset) or method.simulated
    has_sabr = any(surface.sabr for surface in market.cap_vols.values())
    return fits_swaptions or method.own_vol or on_swaption_vols or in_market_model or has_sabr


def _within_its_dates(batch: Batch, market: Market, tangents: MarketTangents) -> Flags:
    changes, expiry = [], np.zeros(0, int) if batch.expiry is None else batch.expiry
    for leg in batch.live:
        resets = leg.resets
        # A cash annuity is discounted from the swap's start, and an exercise price from the expiry.
        days = np.concatenate((resets.periods.payment, resets.periods.start, expiry)).clip(market.static.today)
        changes += [
            market.curves.rate_tangents(resets, tangents.curves),
            market.curves.log_discount_tangents(resets.discount_curve, days, tangents.curves),
        ]
        for index in (resets.index, resets.successor):
            if index and (surface := market.cap_vols.get(index.name)):
                expiries = np.searchsorted(surface.days, resets.periods.end.max()) + 2
                nodes = tangents.cap_vols[index.name]
                changes.append(nodes[: expiries * len(nodes) // len(surface.days)])
    return np.abs(np.vstack(changes)).max(axis=0) > 1e-13


def quotes_read(
    batch: Batch,
    builder: MarketBuilder,
    market: Market,
    method: Method,
    on: Callable[[Market], Floats],
    change: Callable[[Floats], Floats],
    pv: Floats,
    among: Flags,
) -> Flags:
    """By quote. A cube says what is read of it; a curve, or a strike's cap vols, are tried all at once.

    `on` gives the change in `pv` on another market, and `change` for a move of the quotes in their units.
    """
    places, found = builder.places(), among.copy()
    if found.any() and not _reaches_past_its_dates(batch, market, method):
        found &= _within_its_dates(batch, market, tangents_of(builder, market))
    for place in (*map(places.get, builder.model_vols), *map(places.get, builder.swaption_vols.values())):
        found[place] = among[place]
    if any(found[places[vols]].any() for vols in builder.swaption_vols.values()):
        cubes = {
            name: _WatchedCube(*(getattr(cube, one.name) for one in fields(Cube)))
            for name, cube in market.swaption_vols.items()
        }
        on(replace(market, swaption_vols=dict(cubes), _fits={}))
        for name, vols in builder.swaption_vols.items():
            found[places[vols]] &= np.isin(np.arange(len(vols.values)), list(cubes[name].read))
    everything = np.arange(len(found))
    blocks = [everything[places[curve]] for curve in builder.curves.values()]
    for caps in builder.cap_vols.values():
        own, columns = everything[places[caps]], caps.grid.places[:, 1]
        blocks += [own, *(own[columns == column] for column in np.unique(columns))]
    for block in blocks:
        if found[block].sum() > 2:
            with suppress(CapcliError):
                found[block] &= bool((np.abs(change(np.isin(everything, block) * 0.1)) > 1e-12 * np.abs(pv)).any())
    return found
