"""The methods `hull-white` and `ho-lee`."""

from functools import partial

import numpy as np

from capcli.calibration.short_rate import ShortRateFit, european_value, fitted_model, rate_variances
from capcli.engines.model_values import as_a_whole, by_period
from capcli.engines.on_lattice import value_on_lattice
from capcli.engines.valuation import Settings, Valuation
from capcli.legs.batch import Batch
from capcli.legs.modelled import model_trade
from capcli.market.market import Market
from capcli.models.black import VolKind
from capcli.models.contracts import PlainContract, SwaptionContract
from capcli.models.hull_white import HullWhite
from capcli.models.lattice import Marginal

_POOR_FIT = 0.1


def _price(key: str, name: str, batch: Batch, market: Market, settings: Settings) -> Valuation:
    modelled = model_trade(batch, market, simulated=False)
    structure, contract, resets, ref = modelled.structure, modelled.contract, modelled.leg.resets, modelled.leg.ref
    fit = (
        ShortRateFit(HullWhite(0.0, 0.0), [])
        if modelled.certain.all()
        else fitted_model(modelled.spec(market, key), modelled.vol_index, market)
    )
    description = {"name": name, **fit.model._asdict(), "fitted_to": fit.target}
    if fit.relative_error > _POOR_FIT:
        batch.warn(
            0,
            f"{name} misses an at-the-money quote by {fit.relative_error:.0%} of its vol. "
            "It has too few parameters to fit them all.",
        )
    before, within = (part[ref] for part in rate_variances(fit.model, resets, market))
    kinds, stdevs = (
        [VolKind(shift=shift) for shift in (1 / resets.span.accrual - resets.spread)[ref].tolist()],
        np.sqrt(before + within),
    )
    if isinstance(contract, PlainContract):
        worth = [
            [
                structure.expected(at, leg.payoffs, kinds[at], structure.forward[at], stdevs[at])
                for at in range(len(structure))
            ]
            for leg in contract.legs
        ]
        return by_period(
            modelled, market, np.array(worth) * [leg.amount for leg in contract.legs] * structure.discount, description
        )
    if isinstance(contract, SwaptionContract) and not batch.is_bermudan and not contract.cash:
        return as_a_whole(modelled, european_value(fit.model, batch, market), description)
    opening_days = resets.first_day.copy()
    opening_days[ref] = modelled.opening_days
    known = rate_variances(fit.model, resets, market, opening_days)[0][ref]
    shares = np.maximum(1 - known / np.maximum(before + within, 1e-300), 0.0).tolist()
    marginals = [
        Marginal.flat(*terms) for terms in zip(kinds, structure.forward.tolist(), stdevs.tolist(), shares, strict=True)
    ]
    return value_on_lattice(modelled, market, marginals, description)


hull_white = partial(_price, "hull_white", "Hull-White")
ho_lee = partial(_price, "ho_lee", "Ho-Lee")
