"""The methods for ratchets and resettables that need no simulation: `quadrature`, `byun-*` and `pang-*`."""

from collections.abc import Callable
from functools import partial

import numpy as np

from capcli.calibration.lmm import market_model
from capcli.engines.model_values import by_period
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.legs.modelled import ModelTrade, model_trade
from capcli.market.market import Market
from capcli.models import ratchet_formulas as formulas
from capcli.models.contracts import RatchetContract

Formula = Callable[[formulas.Pair], float]


def _price(modelled: ModelTrade, market: Market, formula: Formula, nodes: int | None = None) -> Valuation:
    contract = modelled.contract
    assert isinstance(contract, RatchetContract)
    model, description, vols = market_model(modelled, market)
    values = np.zeros((1, len(modelled.structure)))
    for at in np.flatnonzero(contract.amount).tolist():
        pair = formulas.Pair.of(model, at, contract.spread, contract.sign, None if at else contract.first_strike)
        values[0, at] = contract.amount[at] * modelled.structure.discount[at] * formula(pair)
    return by_period(modelled, market, values, description | {"nodes": nodes}, [vols])


def _with_nodes(
    formula: Callable[..., float], usual: int, batch: Batch, market: Market, settings: Settings
) -> Valuation:
    nodes = settings.nodes or usual
    return _price(model_trade(batch, market, simulated=True), market, partial(formula, nodes=nodes), nodes)


def _pang(variant: str, batch: Batch, market: Market, settings: Settings) -> Valuation:
    modelled = model_trade(batch, market, simulated=True)
    if not (modelled.structure.timed | modelled.certain).all():
        raise CapcliError(
            f"pang-{variant} is for rates fixed in advance, and does not carry over to compounded ones. Use quadrature."
        )
    valuation = _price(modelled, market, partial(formulas.pang, variant=variant))
    if variant in ("1", "2") and (valuation.rows[0].pv * modelled.position < -1e-9).any():
        batch.warn(
            0,
            f"pang-{variant} gives a period a negative value, by parity with a caplet that is too low. Use quadrature.",
        )
    return valuation


quadrature = partial(_with_nodes, formulas.quadrature, formulas.QUADRATURE_NODES)
byun_1 = partial(_with_nodes, formulas.byun_1, formulas.BYUN_NODES)
byun_2 = partial(_with_nodes, formulas.byun_2, formulas.BYUN_NODES)
pang_1, pang_2, pang_lower, pang_upper = (partial(_pang, variant) for variant in ("1", "2", "lower", "upper"))
