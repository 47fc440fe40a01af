"""How an index's smoothest cap vols answer to the quotes."""

import numpy as np

from capcli.arrays import Floats
from capcli.dates.indices import Index
from capcli.market.builder import MarketTangents
from capcli.market.market import Market
from capcli.market.quoted_caps import caplets_of_cap, own_vol_scales, quoted_caps
from capcli.market.sabr_tangents import sabr_tangents
from capcli.models.stripping import Caps, StrippingTangents

_NO_VEGA = 1e-200


def _column(caps: Caps, stepped: Floats, smooth: Floats, change: Floats, moves: StrippingTangents) -> Floats:
    """Caplets × directions, for one strike whose `stepped` vols have this `change`. Both give the caps one price."""
    before, after = caps.all_caplets(stepped[:, None]), caps.all_caplets(smooth[:, None])
    pushed = caps.pushed(before, after, 0, moves) + before.vega[:, :, 0] @ change
    shape = caps.basis(True) * smooth[:, None]
    slopes, last = after.vega[:, :, 0] @ shape, caps.counts - 1
    scale = np.diag(slopes)[:, None]
    counts = scale > _NO_VEGA  # A cap that is worth nothing keeps the level of its step.
    safe = np.where(counts, scale, 1.0)
    system = np.where(counts, slopes / safe, np.eye(len(slopes)))
    return shape @ np.linalg.solve(system, np.where(counts, pushed / safe, change[last] / stepped[last, None]))


def smooth_tangents(market: Market, index: Index, tangents: MarketTangents) -> MarketTangents:
    """The market's own `tangents`, with those of the index's smoothest vols in place of its surface's."""
    name, curves, surface = index.name, market.curves, market.cap_vols[index.name]
    smooth, fits = market.smoothest(index)
    if smooth is surface or surface.caps is None:
        return tangents
    resets, strikes = caplets_of_cap(curves.static, index, surface.caps[-1]), tangents.cap_strikes[name]
    caps = quoted_caps(resets, curves, surface.kind, surface.caps, surface.strikes, surface.overnight)
    forwards = curves.rate_tangents(resets, tangents.curves)
    log_weights = curves.log_discount_tangents(resets.discount_curve, resets.periods.payment, tangents.curves)
    scales, rows = own_vol_scales(surface, resets, curves), np.arange(len(surface.caps))
    change = surface.node_tangents(tangents.cap_vols[name], strikes) * scales[:, :, None]
    for column in np.flatnonzero(fits):
        own = caps.only(rows, np.array([column]))
        struck = own.par_rate_tangents(forwards, log_weights) if np.isnan(surface.strikes[0]) else strikes[[column]]
        moves = StrippingTangents(np.zeros((1, 1, 1)), forwards, log_weights, struck if struck.any() else None)
        change[:, column] = _column(
            own, (surface.vols * scales)[:, column], smooth.vols[:, column], change[:, column], moves
        )
    by_strike = smooth.tangents_by_strike(change, strikes)
    smiles = {name: sabr_tangents(index, smooth, curves, tangents.curves, by_strike, strikes)} if smooth.sabr else {}
    return tangents._replace(cap_vols=tangents.cap_vols | {name: by_strike}, smiles=tangents.smiles | smiles)
