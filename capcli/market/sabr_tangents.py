"""How a surface's SABR smiles answer to the quotes."""

import numpy as np

from capcli.arrays import Floats
from capcli.dates.indices import Index
from capcli.market.projection import Curves, Tangents
from capcli.market.quoted_caps import caplets_expiring
from capcli.market.surfaces import Surface
from capcli.models.sabr_fit import fit_slopes


def sabr_tangents(
    index: Index, surface: Surface, curves: Curves, tangents: Tangents, vols: Floats, strikes: Floats
) -> Floats:
    """The derivatives of each expiry's forward, alpha, rho and nu, from those of the `vols` and their `strikes`."""
    assert surface.sabr
    forwards = curves.rate_tangents(caplets_expiring(curves.static, index, surface.days), tangents)[:, None]
    moving = np.any(strikes != 0, axis=1)
    slopes = fit_slopes(surface.sabr, surface.strikes, surface.vols, surface.kind, moving)
    by_forward, by_vol, by_strike = np.split(slopes, [1, 1 + len(moving)], axis=2)
    parameters = by_forward * forwards + by_vol @ surface.node_tangents(vols, strikes) + by_strike @ strikes[moving]
    return np.concatenate((forwards, parameters), axis=1).reshape(-1, tangents.width)
