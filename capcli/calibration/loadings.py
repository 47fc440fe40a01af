"""An index's stationary loadings in the LIBOR market model: as given, or from its cap vols and a correlation."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.correlations import correlation_matrix
from capcli.calibration.quoted import atm_caplets, caplets_quoted
from capcli.calibration.skew import displaced, normal_shift
from capcli.dates.indices import Index
from capcli.dates.tenor import Tenor
from capcli.errors import CapcliError
from capcli.market.market import Market
from capcli.models.correlation import principal_components
from capcli.models.lmm import caplet_scales, smooth_stationary_vols, stationary_vols
from capcli.schema.models import LmmSpec

DEFAULT_FACTORS = 3
_ROUGH = (0.1, 0.2)
"""How far the exact stationary vols are from the smooth ones, as a root mean square over their size. Between these
two, caplet vols that are given one by one go from the first to the second."""


class Shape(NamedTuple):
    """Stationary loadings: whole periods left × factors."""

    loadings: Floats
    explained: Floats
    """Each factor's share of the variance."""
    stationary: bool
    """Whether any stationary vols reprice the caplets of a spot-starting cap."""
    shift: float
    """The loadings are vols of the forwards plus this."""
    scales: tuple[Floats, Floats] = (np.zeros(1), np.ones(1))
    """The years to the fixings of a spot-starting cap, and each caplet's vol over the one that the loadings give it."""


def factor_directions(
    spec: LmmSpec, index: Index, frequency: Tenor, rows: int, market: Market
) -> tuple[Floats, Floats]:
    """Unit vectors by whole periods left. They span the market's cap vols, so that its trades share one model."""
    size = max(rows, caplets_quoted(market, index, frequency)) if index.name in market.cap_vols else rows
    matrix = correlation_matrix(spec.correlation, np.arange(1, size + 1) * frequency.years, index, market, rows)
    vectors, explained = principal_components(matrix, spec.factors or DEFAULT_FACTORS)
    return vectors[:rows], explained


def _given(spec: LmmSpec, index: Index, frequency: Tenor, rows: int, market: Market) -> Shape:
    given, surface = np.array(spec.loading_rows), market.cap_vols.get(index.name)
    picked = (np.arange(rows) * frequency.years / index.option_frequency.years + 1e-9).astype(int)
    if picked[-1] >= len(given):
        raise CapcliError(
            f"{market.static.file} gives {len(given)} rows of `loadings` for {index.name}, too few for "
            f"{picked[-1] + 1} fixings to come. Add rows, or remove `loadings` to calibrate them."
        )
    explained = np.square(given).sum(axis=0) / max(np.square(given).sum(), 1e-300)
    return Shape(given[picked], explained, True, surface.kind.shift if surface else 0.0)


def _steadied(exact: Floats, smooth: Floats, is_given: bool) -> Floats:
    """Vols that are stripped, or read off a smile, carry errors that the exact fit blows up. Given ones may not."""
    apart = np.linalg.norm(exact - smooth) / np.linalg.norm(smooth)
    share = float(np.interp(apart, _ROUGH, (0.0, 1.0))) if is_given else 1.0
    return exact + share**2 * (3 - 2 * share) * (smooth - exact)


def _stationary(index: Index, frequency: Tenor, rows: int, market: Market, skew: bool, exact: bool) -> Shape:
    """With one factor. Under a skew, the shift is the one that is typical of all the forwards."""
    surface = market.caplet_surface(index)
    fits_skew = skew and surface.has_smile
    count = rows if exact else max(rows, caplets_quoted(market, index, frequency))
    resets, source, forwards, vols = atm_caplets(market, index, count, frequency)
    stdevs, shift = vols * source.root_time, source.kind.shift
    if fits_skew:
        own = displaced(source, np.arange(len(forwards)), forwards, index, skew=True)
        levels = forwards + own.shift
        shift = max(float(np.average(own.shift, weights=1 / levels)), float(levels.min() / 2 - forwards.min()))
        stdevs = own.stdev * levels / (forwards + shift)
    elif source.kind.normal:
        shift = normal_shift(index)
        stdevs = stdevs / (forwards.mean() + shift)
    # A compounded rate that starts today has no whole period left. The later ones go on moving in their windows.
    later = slice(int(index.overnight), count + index.overnight)
    times, whole = market.static.time(resets.first_day)[later], np.maximum(source.own_time[later], 1e-12)
    yearly = np.maximum(np.square(stdevs[later]) / whole, 1e-16)
    in_window = np.maximum(whole - np.maximum(market.curves.time(resets.first_day)[later], 0.0), 0.0)
    variances = yearly * times + (yearly - yearly[0]) * in_window
    variances = np.maximum(variances, 0.01 * yearly * times)
    found, fits = stationary_vols(times, variances)[0], stationary_vols(times[:rows], variances[:rows])[1]
    if not exact:
        is_given = not surface.has_smile and (surface.caps is None or len(surface.caps) == surface.caps[-1])
        found = _steadied(found, smooth_stationary_vols(times, variances), is_given)
    return Shape(found[:rows, None], np.ones(1), fits, shift, (times, caplet_scales(times, variances, found)))


def shape_for(spec: LmmSpec, index: Index, frequency: Tenor, rows: int, market: Market, exact: bool = False) -> Shape:
    """For periods of this `frequency`, with `rows` fixings to come. `exact` keeps Byun's eq. 4, however rough."""
    if spec.loadings:
        return _given(spec, index, frequency, rows, market)
    shape = market.fitted(
        ("stationary", index.name, frequency, rows, spec.skew, exact),
        lambda: _stationary(index, frequency, rows, market, spec.skew == "fit", exact),
    )
    directions, explained = factor_directions(spec, index, frequency, rows, market)
    return shape._replace(loadings=shape.loadings * directions, explained=explained)
