"""An index's stationary loadings in the LIBOR market model: as given, or from its cap vols and a correlation."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats
from capcli.calibration.correlations import correlation_matrix
from capcli.calibration.quoted import atm_caplets, caplets_quoted
from capcli.calibration.skew import displaced, normal_shift
from capcli.dates.indices import Index
from capcli.dates.tenor import Tenor
from capcli.errors import CapcliError
from capcli.market.market import Market
from capcli.models.correlation import principal_components
from capcli.models.lmm import caplet_scales, smooth_stationary_vols, stationary_vols
from capcli.models.tape import derived, held
from capcli.schema.models import LmmSpec

DEFAULT_FACTORS = 3
_NUDGE = 1e-6
_ROUGH = (0.1, 0.2)
"""How far the exact stationary vols are from the smooth ones, as a root mean square over their size. Between these
two, caplet vols that are given one by one go from the first to the second."""


class Shape(NamedTuple):
    """Stationary loadings: whole periods left × factors."""

    loadings: Floats
    explained: Floats
    """Each factor's share of the variance."""
    fits: Flags
    """The caplets of a spot-starting cap that some stationary vols reprice."""
    shift: float
    """The loadings are vols of the forwards plus this."""
    scales: tuple[Floats, Floats] = (np.zeros(1), np.ones(1))
    """The years to the fixings of a spot-starting cap, and each caplet's vol over the one that the loadings give it."""

    @property
    def stationary(self) -> bool:
        """Whether any reprice them all."""
        return bool(self.fits.all())


def factor_directions(
    spec: LmmSpec, index: Index, frequency: Tenor, rows: int, market: Market
) -> tuple[Floats, Floats]:
    """Unit vectors by whole periods left. They span the market's cap vols, so that its trades share one model."""
    size = max(rows, caplets_quoted(market, index, frequency)) if index.name in market.cap_vols else rows
    years, traced = np.arange(1, size + 1) * frequency.years, (spec.correlation.decay, spec.correlation.long_term)
    point = np.array([held(one) for one in traced])

    def components(decay: float, long_term: float) -> tuple[Floats, Floats]:
        correlation = spec.correlation.model_copy(update={"decay": decay, "long_term": long_term})
        matrix = correlation_matrix(correlation, years, index, market, rows)
        return principal_components(matrix, spec.factors or DEFAULT_FACTORS)

    def pullback(by_vector: Floats) -> list[Floats]:
        """To the two numbers of a fitted correlation, by differences."""
        changes = (components(*point + move)[0] - components(*point - move)[0] for move in _NUDGE * np.eye(2))
        return [np.sum(by_vector * change[:rows]) / (2 * _NUDGE) for change in changes]

    vectors, explained = components(*point)
    return derived(vectors[:rows], traced, pullback), explained


def _given(spec: LmmSpec, index: Index, frequency: Tenor, rows: int, market: Market) -> Shape:
    given, surface = np.array(spec.loading_rows), market.cap_vols.get(index.name)
    picked = (np.arange(rows) * frequency.years / index.option_frequency.years + 1e-9).astype(int)
    if picked[-1] >= len(given):
        raise CapcliError(
            f"{market.static.file} gives {len(given)} rows of `loadings` for {index.name}, too few for "
            f"{picked[-1] + 1} fixings to come. Add rows, or remove `loadings` to calibrate them."
        )
    explained = np.square(given).sum(axis=0) / max(np.square(given).sum(), 1e-300)
    return Shape(given[picked], explained, np.ones(rows, bool), surface.kind.shift if surface else 0.0)


def _steadied(exact: Floats, smooth: Floats) -> Floats:
    """The exact vols, giving way to the smooth ones as the two part."""
    apart = np.sqrt(np.square(exact - smooth).sum() / np.square(smooth).sum())
    share = np.clip((apart - _ROUGH[0]) / (_ROUGH[1] - _ROUGH[0]), 0.0, 1.0)
    return exact + share**2 * (3 - 2 * share) * (smooth - exact)


def _stationary(index: Index, frequency: Tenor, count: int, market: Market, skew: bool, exact: bool) -> Shape:
    """With one factor, and `count` rows. Under a skew, the shift is the one that is typical of all the forwards."""
    surface = market.caplet_surface(index)
    fits_skew = skew and surface.has_smile
    resets, source, forwards, vols = atm_caplets(market, index, count, frequency)
    stdevs, shift = vols * source.root_time, source.kind.shift
    if fits_skew:
        own = displaced(source, np.arange(len(forwards)), forwards, index, skew=True)
        levels = forwards + own.shift
        shift = np.maximum(np.sum(own.shift / levels) / np.sum(1 / levels), (-forwards).max() - (-levels).max() / 2)
        stdevs = own.stdev * levels / (forwards + shift)
    elif source.kind.normal:
        shift = normal_shift(index)
        stdevs = stdevs / (forwards.sum() / len(forwards) + shift)
    # A compounded rate that starts today has no whole period left. The later ones go on moving in their windows.
    later = slice(int(index.overnight), count + index.overnight)
    times, whole = market.static.time(resets.first_day)[later], np.maximum(source.own_time[later], 1e-12)
    yearly = np.maximum(np.square(stdevs[later]) / whole, 1e-16)
    in_window = np.maximum(whole - np.maximum(market.curves.time(resets.first_day)[later], 0.0), 0.0)
    variances = yearly * times + (yearly - yearly[0]) * in_window
    variances = np.maximum(variances, 0.01 * yearly * times)
    found, fits = stationary_vols(times, variances)
    if not exact:
        # Vols that are stripped, or read off a smile, carry errors that the exact fit blows up. Given ones may not.
        is_given = not surface.has_smile and (surface.caps is None or len(surface.caps) == surface.caps[-1])
        smooth = smooth_stationary_vols(times, variances)
        found = _steadied(found, smooth) if is_given else smooth
    return Shape(found[:, None], np.ones(1), fits, shift, (times, caplet_scales(times, held(variances), held(found))))


def shape_for(spec: LmmSpec, index: Index, frequency: Tenor, rows: int, market: Market, exact: bool = False) -> Shape:
    """For periods of this `frequency`, with `rows` fixings to come. `exact` keeps Byun's eq. 4, however rough."""
    if spec.loadings:
        return _given(spec, index, frequency, rows, market)
    count = rows if exact else max(rows, caplets_quoted(market, index, frequency))
    shape = market.fitted(
        ("stationary", index.name, frequency, count, spec.skew, exact),
        lambda: _stationary(index, frequency, count, market, spec.skew == "fit", exact),
    )
    directions, explained = factor_directions(spec, index, frequency, rows, market)
    return shape._replace(loadings=shape.loadings[:rows] * directions, explained=explained, fits=shape.fits[:rows])
