"""The market after a small move in its quotes, from the calibration's derivatives: no bootstrap, and no stripping."""

from dataclasses import replace

import numpy as np

from capcli.arrays import Floats
from capcli.errors import CapcliError
from capcli.market.builder import MarketBuilder, MarketTangents
from capcli.market.cap_vols import GivenVols
from capcli.market.market import Market
from capcli.market.projection import Curves, Tangents
from capcli.market.quoted_caps import caplets_expiring, with_sabr
from capcli.market.spreads import SpreadCurve
from capcli.market.surfaces import Surface


def tangents_of(builder: MarketBuilder, market: Market) -> MarketTangents:
    """Those of the builder's own market, found once."""
    return market.fitted("tangents", lambda: builder.tangents(market))


def moved_curves(curves: Curves, tangents: Tangents, steps: Floats) -> Curves:
    """With each quote moved by so many of its units. They are the same object if that moves none of them."""
    changes = {name: nodes @ steps for name, nodes in tangents.by_curve.items()}
    if not any(change.any() for change in changes.values()):
        return curves
    moved = Curves(curves.static, {})
    for name, curve in curves.by_name.items():
        own = replace(curve, base=moved.by_name[curve.base_index.name]) if isinstance(curve, SpreadCurve) else curve
        moved.by_name[name] = replace(own, values=curve.values + changes[name])
    return moved


def _surface(source: GivenVols, surface: Surface, change: Floats, quotes: Floats, curves: Curves) -> Surface:
    """`change` is that of its vols, and `quotes` are those that it now stands for."""
    vols = surface.vols + change.reshape(*surface.vols.shape, -1).mean(axis=2)
    if (quotes < 0).any():
        raise CapcliError(f"a {source.index.name} cap vol would be negative.")
    moved = replace(surface, vols=vols, flat=None if surface.flat is None else source.grid.filled(quotes))
    if surface.sabr:
        forwards = curves.rates(caplets_expiring(curves.static, source.index, surface.days))
        return with_sabr(moved, forwards, source.spec.beta)
    return moved


def linearised(builder: MarketBuilder, market: Market, steps: Floats) -> Market:
    """The builder's own `market`, with each quote moved by so many of its units. It is right to first order."""
    shifts = steps * np.array([quote.unit for quote in builder.quotes])
    values = {source: source.values + shifts[place] for source, place in builder.places().items()}
    tangents, surfaces = tangents_of(builder, market), dict(market.cap_vols)
    curves = moved_curves(market.curves, tangents.curves, steps)
    for name, source in builder.cap_vols.items():
        surface, change = surfaces[name], tangents.cap_vols[name] @ steps
        if surface.sided and curves is not market.curves:  # Some of its strikes follow the curves.
            surfaces[name] = source.build(values[source], curves)
        elif change.any() or (surface.sabr and curves is not market.curves):
            surfaces[name] = _surface(source, surface, change, values[source], curves)
    cubes = {name: source.build(values[source]) for name, source in builder.swaption_vols.items()}
    own = tuple((one.block, float(values[one][0])) for one in builder.model_vols)
    return Market(curves, surfaces, cubes, builder.models, market, own)
