"""How a surface's SABR smiles answer to the quotes."""

import numpy as np

from capcli.arrays import Floats
from capcli.market.cap_vols import GivenVols
from capcli.market.projection import Curves, Tangents
from capcli.market.quoted_caps import caplets_expiring
from capcli.market.surfaces import Surface
from capcli.models.sabr_fit import fit_slopes


def sabr_tangents(source: GivenVols, surface: Surface, curves: Curves, tangents: Tangents, vols: Floats) -> Floats:
    """The derivatives of each expiry's forward, alpha, rho and nu, from those of the `vols` that it is fitted to."""
    assert surface.sabr
    vols = vols.reshape(*surface.vols.shape, -1, tangents.width)[:, :, 0]
    forwards = curves.rate_tangents(caplets_expiring(source.static, source.index, surface.days), tangents)[:, None]
    moving, strikes = ~np.isin(surface.strikes, source.strikes), np.zeros(vols.shape[1:])
    if surface.sided:
        # A node at a par rate moves with the curve, and its vols move along the smiles just below it.
        rates, changes = source.par_rates_with_tangents(curves, tangents)
        strikes[moving] = changes[np.abs(surface.strikes[moving, None] - rates).argmin(axis=1)]
        below = np.pad(np.diff(surface.vols) / np.diff(surface.strikes), ((0, 0), (1, 0)))
        vols = vols + below[:, :, None] * strikes
    slopes = fit_slopes(surface.sabr, surface.strikes, surface.vols, surface.kind, moving)
    by_forward, by_vol, by_strike = np.split(slopes, [1, 1 + len(moving)], axis=2)
    parameters = by_forward * forwards + by_vol @ vols + by_strike @ strikes[moving]
    return np.concatenate((forwards, parameters), axis=1).reshape(-1, tangents.width)
