"""The method `black` for European swaptions: on the market's swaption vols or, with none, on the market model's."""

from typing import Any

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.calibration.swaption_vols import CubeReading, SwaptionValues, mostly_fallen, quoted_values, vol_index
from capcli.dates.indices import Index
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError, PartError
from capcli.legs.batch import Batch, one_at_a_time
from capcli.legs.parts import europeans_into
from capcli.market.builder import BASIS_POINT
from capcli.market.market import Market
from capcli.market.projection import exposure
from capcli.models.black import VolKind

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


def _along_smile(values: SwaptionValues, reading: CubeReading) -> tuple[Floats, Floats]:
    """What delta and gamma gain from the smile, which is quoted from the par rate and so moves with it."""
    (rate, strike, stdev), nudge = values.terms, 1e-5
    up, down = (
        values.kind.sensitivities(rate, strike, stdev * (1 + side * nudge), values.swaps.side) for side in (1, -1)
    )
    width, fall = np.maximum(2 * nudge * stdev, 1e-300), -reading.slope() * values.root_time
    size = values.swaps.position * values.scale[0]
    gamma = (2 * fall * (up.delta - down.delta) + fall**2 * (up.vega - down.vega)) / width
    return size * fall * (up.vega + down.vega) / 2, size * gamma


def _add_greeks(valuation: Valuation, batch: Batch, values: SwaptionValues, reading: CubeReading) -> None:
    swaps, leg, kind, basket = values.swaps, batch.live[0], values.kind, reading.basket
    move = BASIS_POINT * batch.total(leg, swaps.weights[0] * exposure(leg.resets)[leg.ref]) / swaps.annuity
    delta, gamma = _along_smile(values, reading) if reading.cube.has_smile else (0.0, 0.0)
    stdevs = reading.cube.at(reading.times, basket.years, reading.offsets) * np.sqrt(reading.times)
    per_normal = 1 / kind.normal_per_vol(basket.rate, basket.rate + reading.offsets, stdevs)
    valuation.vega_in_bp = np.full(len(batch), kind.normal)
    valuation.greeks = {
        "delta": (values.delta + delta) * move,
        "gamma": (values.gamma + gamma) * move**2,
        "vega": values.vega * reading.by_trade(kind.point),
        "normal_vega": values.vega * reading.by_trade(BASIS_POINT * per_normal),
    }


def _price_on_quotes(batch: Batch, market: Market, settings: Settings, index: Index) -> Valuation:
    values, reading = quoted_values(batch, market, index)
    valuation = Valuation(values.pv, details=_details(values, values.vol, values.kind))
    if settings.review:
        _review_strikes(batch, values, reading)
    if settings.greeks:
        _add_greeks(valuation, batch, values, reading)
    return valuation


def on_caplets(batch: Batch, market: Market, review: bool) -> tuple[SwaptionValues, dict[str, Any]]:
    """One swaption by the market model's approximation, with the keys that its record gains."""
    from capcli.calibration.lmm import approximate_swaption
    from capcli.calibration.lmm_fits import market_model
    from capcli.engines.smile_gaps import review_caplets
    from capcli.legs.modelled import model_trade

    modelled = model_trade(batch, market, simulated=True)
    surface, index = market.cap_vols.get(modelled.vol_index.name), modelled.vol_index
    if not surface and not modelled.spec(market, "lmm").loadings:
        raise CapcliError(market.lack_of_vols(index, "swaption_vols"))
    model, description, _ = market_model(modelled, market)
    values = approximate_swaption(modelled, market, model)
    batch.warn(
        0,
        f"there are no {index.name} swaption vols, so its vol is the LIBOR market model's approximation, "
        "from the cap vols.",
    )
    if review and "loadings" not in description:
        review_caplets(modelled, market, model)
    kind, vols, (rate, strike, _) = VolKind(shift=surface.kind.shift if surface else 0.0), values.vol, values.terms
    if surface and description.keys() & {"normal_vols", "skew"}:
        kind = surface.kind
        stdevs = kind.implied_stdev(values.option.value, rate, strike, values.swaps.side)
        nearly = vols * values.kind.level(rate) / kind.level(rate)
        vols = np.where(values.deviations < _OUT_OF_REACH / 2, stdevs / np.maximum(values.root_time, 1e-12), nearly)
    named = description | {"name": "LIBOR market model's swaption approximation"}
    return values, _details(values, vols, kind)[0] | {"model": named}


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
    values, details = on_caplets(batch, market, settings.review)
    return Valuation(values.pv, details=[details])
