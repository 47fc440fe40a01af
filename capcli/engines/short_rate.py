"""The methods `hull-white` and `ho-lee`."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.short_rate import ShortRateFit, european_value, fitted_model, rate_variances
from capcli.engines.first_order import FirstOrder, Inputs, trade_inputs, with_fixed_legs
from capcli.engines.model_values import as_a_whole, by_period
from capcli.engines.on_lattice import value_on_lattice
from capcli.engines.on_tape import chained, first_order_of, variables, with_inputs
from capcli.engines.valuation import Settings, Valuation
from capcli.legs.batch import Batch
from capcli.legs.modelled import ModelTrade, model_trade
from capcli.market.market import Market
from capcli.models.black import VolKind
from capcli.models.contracts import PlainContract, SwaptionContract
from capcli.models.hull_white import HullWhite
from capcli.models.lattice import Marginal

_POOR_FIT = 0.1


def _rates(model: HullWhite, modelled: ModelTrade, market: Market) -> tuple[list[VolKind], Floats]:
    """Each 1 + δL is lognormal. These are the kinds of vol that say so, and the variances."""
    resets, ref = modelled.leg.resets, modelled.leg.ref
    shifts = (1 / resets.span.accrual - resets.spread)[ref].tolist()
    return [VolKind(shift=shift) for shift in shifts], np.add(*rate_variances(model, resets, market))[ref]


def _marginals(model: HullWhite, modelled: ModelTrade, market: Market) -> list[Marginal]:
    resets, ref, (kinds, variances) = modelled.leg.resets, modelled.leg.ref, _rates(model, modelled, market)
    opening_days = resets.first_day.copy()
    opening_days[ref] = modelled.opening_days
    known = rate_variances(model, resets, market, opening_days)[0][ref]
    shares = np.maximum(1 - known / np.maximum(variances, 1e-300), 0.0)
    terms = zip(kinds, modelled.structure.forward, np.sqrt(variances), shares, strict=True)
    return [Marginal.flat(*own) for own in terms]


def _fit(key: str, modelled: ModelTrade, market: Market) -> ShortRateFit:
    if modelled.certain.all():
        return ShortRateFit(HullWhite(0.0, 0.0), [])
    return fitted_model(modelled.spec(market, key), modelled.vol_index, market)


def _with_adjoint(key: str, modelled: ModelTrade, market: Market, description: dict[str, Any]) -> Valuation:
    """On the lattice. The inputs are the trade's own, and the model's two parameters."""

    def inputs(on: Market) -> Inputs:
        trade = model_trade(modelled.batch, on, simulated=False)
        return trade_inputs(trade) | _fit(key, trade, on).model._asdict()

    own = variables(inputs(market))
    traced, model = with_inputs(modelled, own), HullWhite(own["mean_reversion"], own["vol"])
    valuation, pv = value_on_lattice(
        traced, market, _marginals(model, traced, market), model.mean_reversion, description
    )
    return replace(valuation, first_order=first_order_of(pv, own, inputs, market))


def _closed_form(key: str, modelled: ModelTrade, market: Market) -> Floats:
    """For periods that stand alone, legs × rates; for a European swaption, the value of a long position."""
    structure, contract, model = modelled.structure, modelled.contract, _fit(key, modelled, market).model
    if not isinstance(contract, PlainContract):
        return np.stack([european_value(model, modelled.batch, market)])
    kinds, variances = _rates(model, modelled, market)
    terms = list(zip(kinds, structure.forward, np.sqrt(variances), strict=True))
    worth = [
        leg.amount * np.stack([structure.expected(at, leg.payoffs, *own) for at, own in enumerate(terms)])
        for leg in contract.legs
    ]
    return np.stack(worth) * structure.discount


def _closed_form_adjoint(key: str, modelled: ModelTrade, market: Market, values: Floats) -> FirstOrder | None:
    """The whole formula is traced."""

    def inputs(on: Market) -> Inputs:
        return {"values": _closed_form(key, model_trade(modelled.batch, on, simulated=False), on)}

    return with_fixed_legs(chained({"values": modelled.position}, {"values": values}, inputs, market), modelled, market)


def _price(key: str, name: str, batch: Batch, market: Market, settings: Settings) -> Valuation:
    modelled = model_trade(batch, market, simulated=False)
    contract, fit = modelled.contract, _fit(key, modelled, market)
    description = {"name": name, **fit.model._asdict(), "fitted_to": fit.target}
    if fit.relative_error > _POOR_FIT:
        batch.warn(
            0,
            f"{name} misses an at-the-money quote by {fit.relative_error:.0%} of its vol. "
            "It has too few parameters to fit them all.",
        )
    adjoint = settings.adjoint and fit.model.vol > 0  # With no vol a price has a kink.
    if not isinstance(contract, SwaptionContract) or not (batch.is_bermudan or contract.cash):
        values = _closed_form(key, modelled, market)
        valuation = (
            by_period(modelled, market, values, description)
            if isinstance(contract, PlainContract)
            else as_a_whole(modelled, values.sum(), description)
        )
        if adjoint and not settings.greeks:  # A formula is as quick to take again, for a vega.
            valuation.first_order = _closed_form_adjoint(key, modelled, market, values)
        return valuation
    if adjoint:
        return _with_adjoint(key, modelled, market, description)
    marginals = _marginals(fit.model, modelled, market)
    return value_on_lattice(modelled, market, marginals, fit.model.mean_reversion, description)[0]


hull_white = partial(_price, "hull_white", "Hull-White")
ho_lee = partial(_price, "ho_lee", "Ho-Lee")
