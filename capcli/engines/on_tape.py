"""A `FirstOrder` from a price that was worked out on traced inputs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from capcli.arrays import Floats
from capcli.engines.first_order import FirstOrder, Inputs
from capcli.legs.modelled import ModelTrade
from capcli.market.builder import MarketTangents
from capcli.market.market import Market
from capcli.market.traced import traced_market
from capcli.models.contracts import CaptionContract, SwaptionContract
from capcli.models.tape import Untraceable, held, slopes_of, variable
from capcli.notices import collecting


def variables(inputs: Inputs) -> dict[str, Any]:
    """The same inputs, to be differentiated to."""
    return {name: variable(value) for name, value in inputs.items()}


def with_inputs(modelled: ModelTrade, inputs: dict[str, Any]) -> ModelTrade:
    """The trade with these in place of its `trade_inputs`."""
    contract = modelled.contract
    if isinstance(contract, CaptionContract):
        contract = contract._replace(price=inputs["price"])
    elif isinstance(contract, SwaptionContract):
        cash = contract.cash and (contract.cash[0], inputs["cash"])
        contract = contract._replace(fixed=inputs["fixed"], annuity=inputs["annuity"], cash=cash)
    structure = replace(modelled.structure, forward=inputs["forward"], discount=inputs["discount"])
    return replace(modelled, structure=structure, contract=contract)


def _by_quote(slopes: Inputs, inputs: Callable[[Market], Inputs], market: Market, tangents: MarketTangents) -> Floats:
    """The adjoint goes on, back through the calibration. If it cannot pass some part of that, it gives no quote."""
    traced = market.fitted("traced", partial(traced_market, market, tangents))
    try:
        with collecting():
            found = inputs(traced)
    except Untraceable:
        return np.full(tangents.curves.width, np.nan)
    return traced.by_quote(sum(np.sum(slope * found[name]) for name, slope in slopes.items()))


def chained(slopes: Inputs, base: Inputs, inputs: Callable[[Market], Inputs], market: Market) -> FirstOrder | None:
    """As `FirstOrder.of`, where `inputs` also takes a traced market. None if a derivative is not finite."""
    if not all(np.isfinite(slope).all() for slope in slopes.values()):
        return None
    return FirstOrder.of(slopes, base, inputs)._replace(by_quote=partial(_by_quote, slopes, inputs, market))


def first_order_of(
    pv: float, traced: Mapping[str, Floats | list[Floats]], inputs: Callable[[Market], Inputs], market: Market
) -> FirstOrder | None:
    """`pv` came from the `traced` variables, whose values `inputs` finds on any market: those of a list, end to end."""
    parts = {name: one if isinstance(one, list) else [one] for name, one in traced.items()}
    found = iter(slopes_of(pv, [one for own in parts.values() for one in own]))
    slopes = {name: _joined([next(found) for _ in own]) for name, own in parts.items()}
    return chained(slopes, {name: _joined(list(map(held, own))) for name, own in parts.items()}, inputs, market)


def _joined(parts: list[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate([np.zeros(0), *parts])
