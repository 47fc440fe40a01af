"""The method `black` for European swaptions: on the market's swaption vols or, with none, on the market model's."""

from capcli.errors import CapcliError
from capcli.market.market import Market
from capcli.pricing.batch import Batch, one_at_a_time
from capcli.pricing.swaptions import details, price_on_quotes, vol_index
from capcli.pricing.valuation import Settings, Valuation


def _price_on_caplets(batch: Batch, market: Market) -> Valuation:
    from capcli.pricing.layout import lay_out_trade
    from capcli.pricing.lmm import approximate_swaption, normal_shift, spec_for, warn_of_smile
    from capcli.pricing.strip_vols import StripVols

    layout = lay_out_trade(batch, market, simulated=True)
    spec, index = spec_for(layout, market), layout.source
    if index.name not in market.cap_vols and not spec.loadings:
        raise CapcliError(market.lack_of_vols(index, "swaption_vols"))
    values, model = approximate_swaption(layout, market, spec)
    batch.warn(
        0,
        f"there are no {index.name} swaption vols, so its vol is the LIBOR market model's approximation, "
        "from the cap vols.",
    )
    record: dict[str, object] = {
        **details(values)[0],
        "model": model | {"name": "LIBOR market model's swaption approximation"},
    }
    if not spec.loadings:
        warn_of_smile(layout, market, StripVols(layout, market).at_the_money())
    if "normal_vols" in model:
        record["vol"] = float(values.vol[0] * (values.swaps.rate[0] + normal_shift(index)))
    return Valuation(values.pv, details=[record])


def price(batch: Batch, market: Market, settings: Settings) -> Valuation:
    if index := vol_index(batch, market):
        return price_on_quotes(batch, market, settings, index)
    one_at_a_time(batch.trades)
    return _price_on_caplets(batch, market)
