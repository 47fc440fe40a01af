"""A calibrated market as a market file that stands alone and gives the same prices."""

from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
from pydantic import BaseModel

from capcli.dates.days import isos
from capcli.dates.indices import name_key
from capcli.dates.tenor import Tenor
from capcli.market.bootstrap import QuotedCurve
from capcli.market.builder import MarketBuilder
from capcli.market.flat_vols import FlatCapVols
from capcli.market.market import Market
from capcli.schema.fields import FORMAT

_CURVE_RATES = ("zero_rates", "flat", "forward_rates", "fixings", "spread", "spreads")
_RATES = frozenset((*_CURVE_RATES, "vol", "vols", "strikes", "offsets", "shift", "loadings"))
_APPLIED = frozenset(("unit", "date_order"))


def _given(model: BaseModel) -> dict[str, Any]:
    return {
        name: getattr(model, name) for name in type(model).model_fields if name in model.model_fields_set - _APPLIED
    }


def _plain(value: Any, is_rate: bool = False) -> Any:
    """As YAML can hold it. Rates get a percent sign and all their digits, so that they are read back exactly."""
    if isinstance(value, BaseModel):
        return _plain(_given(value))
    if isinstance(value, Tenor | date):
        return str(value)
    if isinstance(value, dict):
        return {str(key): _plain(item, is_rate or key in _RATES) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, is_rate) for item in value]
    if value != value:
        return "N/A"
    return f"{Decimal(repr(value)).scaleb(2).normalize():f}%" if is_rate and isinstance(value, float) else value


def saved_market(
    builder: MarketBuilder, market: Market, fitted_models: dict[str, dict[str, dict[str, Any]]]
) -> dict[str, Any]:
    """`fitted_models` holds, by index and model, the fields that take the place of the given ones."""
    spec, static = builder.spec, builder.static
    saved: dict[str, Any] = {"format": FORMAT, "valuation_date": spec.valuation_date, "time_basis": spec.time_basis}
    saved |= {key: getattr(spec, key) for key in ("holidays", "extra_holidays", "indices", "cessation", "fx")}
    saved["curves"], typed = {}, {name_key(name): given for name, given in spec.curves.items()}
    for name, source in builder.curves.items():
        curve = market.curves.by_name[name]
        if isinstance(source, QuotedCurve):
            saved["curves"][name] = {
                "discount_factors": dict(zip(isos(curve.days), np.exp(curve.values).tolist(), strict=True))
            }
            given = typed[name_key(name)]
            saved["curves"][name] |= {"interpolation": given.interpolation} if given.interpolation else {}
            saved["curves"][name] |= (
                {"discount_curve": static.discounting[name]} if static.discounting[name] != name else {}
            )
        else:
            saved["curves"][name] = typed[name_key(name)]
    saved["cap_vols"] = {name: _plain(source.spec) for name, source in builder.cap_vols.items()}
    for name, vols in builder.cap_vols.items():
        if isinstance(vols, FlatCapVols):
            surface, block = market.cap_vols[name], saved["cap_vols"][name]
            by_strike, stripped = not np.isnan(surface.strikes[0]), ("tenors", "strikes", "vols", "interpolation")
            saved["cap_vols"][name] = {key: block[key] for key in block if key not in stripped} | {
                **({"strikes": surface.strikes.tolist()} if by_strike else {}),
                "stripped_from": vols.terms,
                "expiries": isos(surface.days),
                "vols": (surface.vols if by_strike else surface.vols[:, 0]).tolist(),
            }
    saved["swaption_vols"] = {name: source.spec for name, source in builder.swaption_vols.items()}
    saved["fixings"] = {
        name: dict(zip(isos(own.days), own.rates.tolist(), strict=True)) for name, own in static.fixings.items()
    }
    saved["models"] = {
        index: {
            name: _given(model) | fitted_models.get(index, {}).get(name, {}) for name, model in _given(given).items()
        }
        for index, given in builder.models.items()
    }
    return _plain({key: value for key, value in saved.items() if value != {}})
