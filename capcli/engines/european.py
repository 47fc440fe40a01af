"""The method `black` for European swaptions: on the market's swaption vols or, with none, on the market model's."""

from capcli.calibration.swaption_vols import SwaptionValues, quoted_values, vol_index
from capcli.dates.indices import Index
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError
from capcli.legs.batch import Batch, one_at_a_time
from capcli.market.builder import BASIS_POINT
from capcli.market.market import Market
from capcli.market.projection import exposure


def _details(values: SwaptionValues) -> list[dict[str, float]]:
    rows = zip(values.swaps.rate.tolist(), values.scale[0].tolist(), values.vol.tolist(), strict=True)
    return [{"forward": rate, "annuity": annuity, "vol": vol} for rate, annuity, vol in rows]


def _price_on_quotes(batch: Batch, market: Market, settings: Settings, index: Index) -> Valuation:
    values, surface = quoted_values(batch, market, index)
    valuation = Valuation(values.pv, details=_details(values))
    if settings.greeks:
        swaps, leg = values.swaps, batch.live[0]
        move = BASIS_POINT * batch.total(leg, swaps.weights[0] * exposure(leg.resets)[leg.ref]) / swaps.annuity
        valuation.greeks = {
            "delta": values.delta * move,
            "gamma": values.gamma * move**2,
            "vega": values.vega * surface.kind.point,
        }
    return valuation


def _price_on_caplets(batch: Batch, market: Market) -> Valuation:
    from capcli.calibration.forward_vols import ForwardVols
    from capcli.calibration.lmm import approximate_swaption, normal_shift, spec_for, warn_of_smile
    from capcli.legs.modelled import model_trade

    modelled = model_trade(batch, market, simulated=True)
    spec, index = spec_for(modelled, market), modelled.vol_index
    if index.name not in market.cap_vols and not spec.loadings:
        raise CapcliError(market.lack_of_vols(index, "swaption_vols"))
    values, model = approximate_swaption(modelled, market, spec)
    batch.warn(
        0,
        f"there are no {index.name} swaption vols, so its vol is the LIBOR market model's approximation, "
        "from the cap vols.",
    )
    record: dict[str, object] = {
        **_details(values)[0],
        "model": model | {"name": "LIBOR market model's swaption approximation"},
    }
    if not spec.loadings:
        warn_of_smile(modelled, market, ForwardVols(modelled, market).at_the_money())
    if "normal_vols" in model:
        record["vol"] = float(values.vol[0] * (values.swaps.rate[0] + normal_shift(index)))
    return Valuation(values.pv, details=[record])


def price(batch: Batch, market: Market, settings: Settings) -> Valuation:
    if index := vol_index(batch, market):
        return _price_on_quotes(batch, market, settings, index)
    one_at_a_time(batch)
    return _price_on_caplets(batch, market)
