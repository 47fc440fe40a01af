"""The method `black` for European swaptions: on the market's swaption vols or, with none, on the market model's."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.calibration.swaption_vols import CubeReading, SwaptionValues, mostly_fallen, quoted_values, vol_index
from capcli.dates.indices import Index
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError, PartError
from capcli.legs.batch import Batch, one_at_a_time, uniform
from capcli.legs.parts import europeans_into
from capcli.market.builder import BASIS_POINT
from capcli.market.market import Market
from capcli.market.projection import Move, exposure
from capcli.market.surfaces import Surface
from capcli.models.axis import set_aside
from capcli.models.black import VolKind

if TYPE_CHECKING:
    from capcli.engines.first_order import FirstOrder

_OUT_OF_REACH = 6.0
"""Beyond this many standard deviations, no smile gives a strike any time value."""


def _details(values: SwaptionValues, vols: Floats, kind: VolKind) -> list[dict[str, Any]]:
    rows = zip(values.swaps.rate.tolist(), values.scale[0].tolist(), vols.tolist(), strict=True)
    return [{"forward": rate, "annuity": annuity, "vol": vol, "vol_type": kind.name} for rate, annuity, vol in rows]


def missing_smile(values: SwaptionValues, at: int) -> str:
    """The warning for a swaption that is far from the money, on vols that are all at it."""
    return (
        f"its strike is {values.deviations[at]:.1f} standard deviations from the money, and the swaption vols have no "
        f"smile. Each {'basis point of vol' if values.kind.normal else 'vol point'} there moves its PV by about "
        f"{abs(values.vega[at]) * values.kind.point:,.2f}. Add `offsets` to them."
    )


def _review_strikes(batch: Batch, values: SwaptionValues, reading: CubeReading) -> None:
    deviations, (low, high) = values.deviations, reading.cube.offsets[[0, -1]]
    offsets = values.swaps.strike - values.swaps.rate
    for at in np.flatnonzero((deviations > 1) & (deviations < _OUT_OF_REACH)).tolist():
        if not reading.cube.has_smile:
            batch.warn(at, missing_smile(values, at))
        elif not low - 10 * BASIS_POINT <= offsets[at] <= high + 10 * BASIS_POINT:
            batch.warn(
                at,
                f"its strike is {offsets[at] * 1e4:+.0f}bp from par, and the smile is held flat beyond "
                f"{(low if offsets[at] < 0 else high) * 1e4:+.0f}bp. Its time value is {values.time_value[at]:,.2f}.",
            )


def _vol_changes(batch: Batch, market: Market, index: Index, values: SwaptionValues, reading: CubeReading) -> Floats:
    """The first two derivatives of each vol to all forwards. A smile moves with the par rate, and so does a conversion.

    A smile's kinks are left out of the second.
    """
    changes = np.array([-reading.slope() * _pace(batch, values), np.zeros(len(batch))])
    if reading.basket.converted.any():
        up, down = (quoted_values(batch, market.moved(Move(side * BASIS_POINT)), index)[0].vol for side in (1, -1))
        bend = (up + down - 2 * values.vol) / BASIS_POINT**2 * (not reading.cube.has_smile)
        changes = np.where(reading.basket.converted, [(up - down) / (2 * BASIS_POINT), bend], changes)
    return changes


def _pace(batch: Batch, values: SwaptionValues) -> Floats:
    """The derivative of each par rate to all forwards, with discount factors held."""
    swaps, leg = values.swaps, batch.live[0]
    return batch.total(leg, swaps.weights[0] * exposure(leg.resets)[leg.ref]) / swaps.annuity


def _delta_and_gamma(
    batch: Batch, values: SwaptionValues, vol_slope: Floats, vol_bend: Floats
) -> tuple[Floats, Floats]:
    (rate, strike, stdev), nudge, pace = values.terms, 1e-5, _pace(batch, values)
    up, down = (
        values.kind.sensitivities(rate, strike, stdev * (1 + side * nudge), values.swaps.side) for side in (1, -1)
    )
    width, rise = np.maximum(2 * nudge * stdev, 1e-300), vol_slope * values.root_time
    crossed = (2 * rise * pace * (up.delta - down.delta) + rise**2 * (up.vega - down.vega)) / width
    crossed = values.scale[0] * crossed + 2 * values.scale[1] * pace * vol_slope * values.option.vega
    gamma = values.gamma * pace**2 + values.swaps.position * crossed + values.vega * vol_bend
    return values.delta * pace + values.vega * vol_slope, gamma


def _add_greeks(
    valuation: Valuation, batch: Batch, market: Market, index: Index, values: SwaptionValues, reading: CubeReading
) -> None:
    kind, basket = values.kind, reading.basket
    delta, gamma = _delta_and_gamma(batch, values, *_vol_changes(batch, market, index, values, reading))
    stdevs = reading.cube.at(reading.times, basket.years, reading.offsets) * np.sqrt(reading.times)
    per_normal = 1 / kind.normal_per_vol(basket.rate, basket.rate + reading.offsets, stdevs)
    valuation.vega_in_bp = np.full(len(batch), kind.normal)
    valuation.greeks = {
        "delta": delta * BASIS_POINT,
        "gamma": gamma * BASIS_POINT**2,
        "vega": values.vega * reading.by_trade(kind.point),
        "normal_vega": values.vega * reading.by_trade(BASIS_POINT * per_normal),
    }


def _first_order(
    values: SwaptionValues, found_on: Callable[[Market], SwaptionValues], market: Market
) -> "FirstOrder | None":
    """For one swaption that reads the market model. Its whole formula is traced, unless it has no vol and so a kink."""
    from capcli.engines.on_tape import chained

    if not values.vol.all():
        return None
    return chained({"pv": 1.0}, {"pv": values.pv}, lambda on: {"pv": found_on(on).pv}, market)


def _price_on_quotes(batch: Batch, market: Market, settings: Settings, index: Index) -> Valuation:
    values, reading = quoted_values(batch, market, index)
    valuation = Valuation(values.pv, details=[] if market.curves.axis else _details(values, values.vol, values.kind))
    if settings.review:
        _review_strikes(batch, values, reading)
    if settings.greeks:
        _add_greeks(valuation, batch, market, index, values, reading)
    elif settings.adjoint and uniform(np.bincount(reading.basket.trade) > 1):
        one_at_a_time(batch)
        valuation.first_order = _first_order(values, lambda on: quoted_values(batch, on, index)[0], market)
    return valuation


def on_caplets(batch: Batch, market: Market, review: bool) -> tuple[SwaptionValues, dict[str, Any]]:
    """One swaption by the market model's approximation, with that model's settings."""
    from capcli.calibration.lmm import approximate_swaption
    from capcli.calibration.lmm_fits import market_model, read_by
    from capcli.engines.smile_gaps import review_caplets
    from capcli.legs.modelled import model_trade

    modelled = model_trade(batch, market, simulated=True)
    surface, index = market.cap_vols.get(modelled.vol_index.name), modelled.vol_index
    if not surface and not modelled.spec(market, "lmm").loadings:
        raise CapcliError(market.lack_of_vols(index, "swaption_vols"))
    model, description, _ = market_model(modelled, read_by(batch, market))
    values = approximate_swaption(modelled, market, model)
    batch.warn(
        0,
        f"there are no {index.name} swaption vols, so its vol is the LIBOR market model's approximation, "
        "from the cap vols.",
    )
    if review and "loadings" not in description:
        review_caplets(modelled, market, model)
    return values, description


def _as_the_caps_quote(values: SwaptionValues, description: dict[str, Any], surface: Surface | None) -> dict[str, Any]:
    """The keys that the record of a swaption `on_caplets` gains."""
    kind, vols, (rate, strike, _) = VolKind(shift=surface.kind.shift if surface else 0.0), values.vol, values.terms
    if surface and description.keys() & {"normal_vols", "skew"}:
        kind = surface.kind
        stdevs = kind.implied_stdev(values.option.value, rate, strike, values.swaps.side)
        nearly = vols * values.kind.level(rate) / kind.level(rate)
        vols = np.where(values.deviations < _OUT_OF_REACH / 2, stdevs / np.maximum(values.root_time, 1e-12), nearly)
    named = description | {"name": "LIBOR market model's swaption approximation"}
    return _details(values, vols, kind)[0] | {"model": named}


def quoted_europeans(batch: Batch, market: Market, days: Ints, starts: Ints) -> list[SwaptionValues] | None:
    """The long Europeans inside a Bermudan, in order, on the swaption vols; None if the market has none for them.

    They come in two batches if the early ones read one index's vols, and the later ones its successor's.
    """
    side, found = batch.swap_right.side[0], []
    fallen = mostly_fallen(every := europeans_into(batch, batch.live, days, starts, side))
    for part in np.split(np.arange(len(days)), np.flatnonzero(np.diff(fallen)) + 1):
        some = every if len(part) == len(days) else europeans_into(batch, batch.live, days[part], starts[part], side)
        if not (index := vol_index(some, market)):
            return None
        try:
            found.append(quoted_values(some, market, index)[0])
        except PartError as error:
            raise PartError({0: error.messages[0]}) from None
    return found


def price(batch: Batch, market: Market, settings: Settings) -> Valuation:
    """With delta, gamma and vega, where there are swaption vols."""
    if index := vol_index(batch, market):
        return _price_on_quotes(batch, market, settings, index)
    one_at_a_time(batch)
    if market.curves.axis:  # The model is fitted to one market at a time.
        set_aside(np.ones(market.curves.axis, bool))
    from capcli.legs.modelled import last_vol_index

    values, description = on_caplets(batch, market, settings.review)
    surface = market.cap_vols.get(last_vol_index(batch.live[0]).name)
    valuation = Valuation(values.pv, details=[_as_the_caps_quote(values, description, surface)])
    if settings.adjoint and not settings.greeks:
        valuation.first_order = _first_order(values, lambda on: on_caplets(batch, on, False)[0], market)
    return valuation
