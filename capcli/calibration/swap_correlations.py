"""The correlation of swap rates that start on one day, as the index's market model has it."""

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.lmm_fits import settled_model
from capcli.calibration.loadings import factor_directions, shape_for
from capcli.dates.indices import Index
from capcli.market.market import Market
from capcli.models.tilt import unit_rows
from capcli.schema.models import LmmSpec

_LOWEST_LEVEL = 1e-3


def _normal_loadings(spec: LmmSpec, index: Index, rows: int, market: Market) -> tuple[Floats, float | None]:
    """By whole periods left, with the shift of the rates that they multiply; with None they are normal."""
    if spec.loadings:
        surface, given = market.cap_vols.get(index.name), np.array(spec.loading_rows)
        return given[np.minimum(np.arange(rows), len(given) - 1)], surface.kind.shift if surface else 0.0
    if index.name not in market.cap_vols or index.name not in market.curves.by_name:
        return factor_directions(spec, index, index.option_frequency, rows, market)[0], None
    shape = shape_for(spec, index, index.option_frequency, rows, market.smooth(index))
    return shape.loadings, shape.shift


def swap_correlations(market: Market, index: Index, curve: str, expiry: int, years: Floats) -> Floats:
    """Up to the day `expiry`, for swaps of these lengths from then. `curve` discounts them.

    Each swap rate is its forwards' mean, weighted by today's discount factors.
    """
    period, wait = index.option_frequency.years, max((expiry - market.static.today) / 365.25, 1e-3)
    count, steps = int(np.ceil(years.max() / period - 0.01)), max(int(np.ceil(wait / period - 0.05)), 1)
    spec, tilt, _ = settled_model(market.model("lmm", index), index, market)
    loadings, shift = _normal_loadings(spec, index, count + steps - 1, market)
    loadings = tilt.of_shape(loadings, period) if tilt else loadings
    discounts = market.curves.discount(curve, expiry + np.rint(np.arange(count + 1) * period * 365.25).astype(int))
    weights = np.clip(years[:, None] / period - np.arange(count), 0.0, 1.0) * discounts[1:]
    if shift is not None:
        weights = weights * np.maximum((discounts[:-1] / discounts[1:] - 1) / period + shift, _LOWEST_LEVEL)
    moves = unit_rows(np.concatenate([weights @ loadings[left : left + count] for left in range(steps)], axis=1))
    return moves @ moves.T
