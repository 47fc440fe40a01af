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


def _surface(source: GivenVols, market: Market, curves: Curves, steps: Floats, tangents: MarketTangents) -> Surface:
    name = source.index.name
    surface, strikes = market.cap_vols[name], tangents.cap_strikes[name] @ steps
    change = surface.node_tangents((tangents.cap_vols[name] @ steps)[:, None], strikes[:, None])[:, :, 0]
    if not change.any() and curves is market.curves:
        return surface
    moved = replace(surface, vols=surface.vols + change, strikes=surface.strikes + strikes, flat=None)
    if surface.sabr:
        forwards = curves.rates(caplets_expiring(curves.static, source.index, surface.days))
        return with_sabr(moved, forwards, source.spec.beta)
    return moved


def linearised(builder: MarketBuilder, market: Market, steps: Floats) -> Market:
    """The builder's own `market`, with each quote moved by so many of its units. It is right to first order."""
    shifts = steps * np.array([quote.unit for quote in builder.quotes])
    values = {source: source.values + shifts[place] for source, place in builder.places().items()}
    if any((values[source] < 0).any() for source in builder.cap_vols.values()):
        raise CapcliError("a cap vol would be negative.")
    tangents = tangents_of(builder, market)
    curves = moved_curves(market.curves, tangents.curves, steps)
    surfaces = {name: _surface(source, market, curves, steps, tangents) for name, source in builder.cap_vols.items()}
    cubes = {name: source.build(values[source]) for name, source in builder.swaption_vols.items()}
    own = tuple((one.block, float(values[one][0])) for one in builder.model_vols)
    return Market(curves, surfaces, cubes, builder.models, market, own)
