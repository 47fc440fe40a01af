"""The methods for ratchets and resettables that need no simulation: `quadrature`, `byun-*` and `pang-*`.

The last two are the papers', and so have no skew, and take the stationary vols from Byun's eq. 4 as it stands.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from capcli.calibration.lmm_fits import market_model, read_by
from capcli.engines.lmm_risk import first_order, has_adjoint
from capcli.engines.model_values import by_period
from capcli.engines.smile_gaps import review_ratchet
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.legs.modelled import ModelTrade, model_trade
from capcli.market.market import Market
from capcli.models import ratchet_formulas as formulas
from capcli.models.contracts import RatchetContract
from capcli.models.lmm_slopes import Slopes
from capcli.models.ratchet_adjoint import add_period

Formula = Callable[[formulas.Pair], float]


def _price(
    modelled: ModelTrade,
    market: Market,
    settings: Settings,
    formula: Formula,
    published: bool,
    nodes: int | None = None,
) -> Valuation:
    contract, smooth = modelled.contract, read_by(modelled.batch, market)
    assert isinstance(contract, RatchetContract)
    model, description, vols = market_model(modelled, smooth, skew=not published, exact=published)
    values, slopes = np.zeros((1, len(modelled.structure))), Slopes.zero(model, contract)
    adjoint = settings.adjoint and not published and has_adjoint(modelled, model)
    for at in np.flatnonzero(contract.amount).tolist():
        pair = formulas.Pair.of(model, at, contract.spread[at], contract.sign, None if at else contract.first_strike)
        values[0, at] = contract.amount[at] * modelled.structure.discount[at] * formula(pair)
        if adjoint and nodes:
            add_period(slopes, pair, nodes, contract.amount[at])
    valuation = by_period(modelled, market, values, description | {"nodes": nodes}, [vols])
    if adjoint:
        laid_out = partial(model_trade, modelled.batch, simulated=True)
        valuation.first_order = first_order(modelled, model, market, slopes.by_name(), laid_out)
    if settings.review:
        review_ratchet(modelled, market, model, valuation, published=published)
    return valuation


def _with_nodes(
    formula: Callable[..., float],
    usual: int,
    batch: Batch,
    market: Market,
    settings: Settings,
    *,
    published: bool = True,
) -> Valuation:
    nodes, modelled = settings.nodes or usual, model_trade(batch, market, simulated=True)
    return _price(modelled, market, settings, partial(formula, nodes=nodes), published, nodes)


def _pang(variant: str, batch: Batch, market: Market, settings: Settings) -> Valuation:
    modelled = model_trade(batch, market, simulated=True)
    if not (modelled.structure.timed | modelled.certain).all():
        raise CapcliError(
            f"pang-{variant} is for rates fixed in advance, and does not carry over to compounded ones. Use quadrature."
        )
    valuation = _price(modelled, market, settings, partial(formulas.pang, variant=variant), published=True)
    if variant in ("1", "2") and (valuation.rows[0].pv * modelled.position < -1e-9).any():
        batch.warn(
            0,
            f"pang-{variant} gives a period a negative value, by parity with a caplet that is too low. Use quadrature.",
        )
    return valuation


quadrature = partial(_with_nodes, formulas.quadrature, formulas.QUADRATURE_NODES, published=False)
byun_1 = partial(_with_nodes, formulas.byun_1, formulas.BYUN_NODES)
byun_2 = partial(_with_nodes, formulas.byun_2, formulas.BYUN_NODES)
pang_1, pang_2, pang_lower, pang_upper = (partial(_pang, variant) for variant in ("1", "2", "lower", "upper"))
