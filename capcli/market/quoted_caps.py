"""The caps that a market quotes: their caplets, and the smoothest vols that give their prices."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.indices import Index
from capcli.dates.periods import Conventions, Periods
from capcli.dates.schedule import quoted_schedules
from capcli.dates.tenor import Tenor
from capcli.market.projection import Curves
from capcli.market.resets import Resets, floating_resets
from capcli.market.static import StaticData
from capcli.market.surfaces import Surface, own_variance_ratio, variance_time
from capcli.models.axis import set_aside
from capcli.models.black import VolKind
from capcli.models.interpolation import SAME_STRIKE
from capcli.models.sabr import Sabr
from capcli.models.sabr_fit import fit_sabr
from capcli.models.stripping import Caps, NoFit


def standard_caplets(static: StaticData, index: Index, count: int, frequency: Tenor | None = None) -> Resets:
    """The caplets of a spot-starting cap of `count` periods. On a term rate the first period is not among them."""
    conventions, skip = Conventions.standard(index, frequency or index.option_frequency), 0 if index.overnight else 1
    spot, length = np.array([index.value_date(static.today)]), conventions.frequency.times(count)
    rows = quoted_schedules(conventions, spot, index.roll(spot, length.months, length.days))
    return floating_resets(Periods.between(conventions, rows.start[skip:], rows.end[skip:], index.payment_lag), static)


def caplets_expiring(static: StaticData, index: Index, days: Ints) -> Resets:
    """The caplets whose vols stand at these expiries: a term rate's fixing date, or a compounded period's end."""
    frequency = index.option_frequency
    if index.overnight:
        spot = index.value_date(static.today)
        start = np.maximum(index.calendar.adjust(index.roll(days, -frequency.months)), spot)
        end = np.maximum(days, index.calendar.advance(spot, 1))
    else:
        start = index.value_date(days)
        end = index.after(start, frequency)
    return floating_resets(
        Periods.between(Conventions.standard(index, frequency), start, end, index.payment_lag), static
    )


def caplets_of_cap(static: StaticData, index: Index, caplets: int) -> Resets:
    """Those of the spot-starting cap that has this many."""
    return standard_caplets(static, index, int(caplets) + (0 if index.overnight else 1))


def quoted_caps(resets: Resets, curves: Curves, kind: VolKind, counts: Ints, strikes: Floats, decays: bool) -> Caps:
    """The caps that hold the first `counts` of these caplets. A strike of NaN stands for each one's par rate."""
    forwards, weights = curves.rates(resets), resets.periods.accrual * curves.payment_discount(resets)
    times = variance_time(curves.time(resets.first_day), curves.time(resets.last_day), decays)
    par_rates = (np.cumsum(weights * forwards, -1) / np.cumsum(weights, -1)).take(counts - 1, -1)[..., None]
    struck = np.where(np.isnan(strikes), par_rates, strikes)
    return Caps(kind, forwards, np.sqrt(times), weights, counts, struck)


def with_sabr(surface: Surface, forwards: Floats, beta: float) -> Surface:
    """The surface with a SABR smile fitted to each expiry, whose forwards these are."""
    if surface.strikes.ndim > 1:  # A scenario keeps two nodes that fall together, and they would count twice.
        set_aside(np.diff(surface.strikes) <= SAME_STRIKE)
    times, shape = np.broadcast_to(np.maximum(surface.times, 1 / 365), forwards.shape), surface.vols.shape
    strikes, vols = (
        np.broadcast_to(of, shape).reshape(-1, shape[-1]) for of in (surface.strikes[..., None, :], surface.vols)
    )
    fitted = fit_sabr(forwards.ravel(), times.ravel(), strikes, vols, surface.kind, beta)
    return replace(surface, sabr=Sabr(*(np.reshape(part, forwards.shape) for part in fitted)))


def own_vol_scales(surface: Surface, resets: Resets, curves: Curves) -> Floats:
    """A column: what turns the vol of each of these caplets, as the surface has it, into its rate's own."""
    if not surface.overnight or surface.decays:
        return np.ones((len(surface.times), 1))
    return np.sqrt(own_variance_ratio(curves.time(resets.first_day), surface.times))[:, None]


def steady_start(surface: Surface, index: Index, curves: Curves) -> Surface | None:
    """With the same price for the shortest quoted cap, but one vol of the overnight rate's own for all its caplets.

    None unless stripping has shared that cap's quote among them, and it is not the rate's own vol.
    """
    if surface.caps is None or not surface.overnight or surface.decays or (count := surface.caps[0]) == 1:
        return None
    resets, kind = caplets_of_cap(curves.static, index, surface.caps[-1]), surface.kind
    # That one vol bends with the strike, so it is found at many: the cap must keep its price between the quoted ones.
    forward, end = curves.rates(resets)[:count].mean(keepdims=True), surface.times[count - 1 : count]
    near = kind.strikes_at(forward, np.linspace(-4, 4, 33) * surface.at(end, forward) * np.sqrt(end))
    strikes = np.union1d(near, surface.strikes if surface.has_smile else [])
    given = surface.at_every_expiry(strikes)
    scales, vols = own_vol_scales(surface, resets, curves)[:count], given.copy()
    caps = quoted_caps(resets, curves, kind, surface.caps[:1], strikes, True)
    prices = caps.caplets(slice(count), strikes, given[:count] * scales).value.sum(axis=0)
    vols[:count] = caps.flat_vols(prices[None], given[:1]) / scales
    return replace(surface, strikes=strikes, vols=vols, misses=vols - given, flat=None, sided=False)


def smoothest(surface: Surface, index: Index, curves: Curves) -> tuple[Surface, Flags]:
    """The smoothest vols that give the prices of the caps that `surface` was stripped from, and the strikes that
    have them; the others keep their steps. On an overnight index they are the rate's own vols.
    """
    if surface.caps is None or index.name not in curves.by_name:
        return surface, np.ones(len(surface.strikes), bool)
    resets, vols = caplets_of_cap(curves.static, index, surface.caps[-1]), surface.vols
    if surface.flat is not None and (curves.move.forwards or curves.move.zero_rates):
        with suppress(NoFit):
            vols = quoted_caps(resets, curves, surface.kind, surface.caps, surface.strikes, surface.decays).strip(
                surface.flat
            )
    vols = vols * own_vol_scales(surface, resets, curves)
    caps = quoted_caps(resets, curves, surface.kind, surface.caps, surface.strikes, surface.overnight)
    vols, fits = caps.smoothed(caps.all_caplets(vols).value.sum(axis=1), vols)
    smooth = replace(surface, vols=vols, decays=surface.overnight, flat=None)
    if surface.sabr:
        smooth = with_sabr(
            smooth, curves.rates(caplets_expiring(curves.static, index, surface.days)), float(np.max(surface.sabr.beta))
        )
    return smooth, fits
