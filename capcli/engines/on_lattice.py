"""Valuing a trade on a lattice, whichever model gave its marginals."""

from typing import Any

import numpy as np

from capcli import limits
from capcli.arrays import Floats
from capcli.engines.model_values import as_a_whole, by_period, exercise_profile
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError
from capcli.legs.modelled import ModelTrade
from capcli.market.market import Market
from capcli.models import contracts
from capcli.models.lattice import EDGE_TOLERANCE, Lattice, Marginal, TooLarge, fit_lattice
from capcli.models.lattice_payoffs import caption_value, flexi_value, plain_values, swaption_value
from capcli.models.tape import held

_MOST_TRACED = 4_000_000
"""Nodes × rates × the values that are rolled back. An adjoint keeps about ten arrays of each."""
_NODES = {1: 400, 2: 15_000}


def can_trace(modelled: ModelTrade, settings: Settings, factors: int, lattices: int) -> bool:
    """Whether an adjoint through so many lattices is worth its memory. For the Greeks it saves only four prices."""
    contract, count = modelled.contract, len(modelled.structure)
    depth = 3 + (min(contract.rights, count) if isinstance(contract, contracts.FlexiContract) else 0)
    return _NODES[factors] * count * depth * lattices <= _MOST_TRACED / (2 if settings.greeks else 1)


def _valued(
    modelled: ModelTrade, market: Market, lattice: Lattice, description: dict[str, Any], vols: list[Floats] | None
) -> tuple[Valuation, float]:
    contract, exercise = modelled.contract, {}
    if isinstance(contract, contracts.PlainContract):
        values = np.stack([plain_values(lattice, leg) for leg in contract.legs])
        return by_period(modelled, market, held(values), description, vols), values.sum()
    if isinstance(contract, contracts.FlexiContract):
        value = flexi_value(lattice, contract)
    elif isinstance(contract, contracts.CaptionContract):
        value = caption_value(lattice, contract)
    else:
        assert isinstance(contract, contracts.SwaptionContract)
        explain = modelled.batch.is_bermudan and market.near is None
        value = (found := swaption_value(lattice, contract, explain=explain)).value
        if explain:
            exercise["exercise"] = exercise_profile(modelled.exercise_days, found, modelled.position)
    valuation = as_a_whole(modelled, held(value), description)
    valuation.details[0] |= exercise
    return valuation, modelled.position * value


def value_on_lattice(
    modelled: ModelTrade,
    market: Market,
    marginals: list[Marginal],
    mean_reversion: float,
    description: dict[str, Any],
    directions: Floats | None = None,
    vols: list[Floats] | None = None,
) -> tuple[Valuation, float]:
    """With the PV of what is on the lattice, which is traced if the trade, the marginals or the mean reversion are."""
    try:
        lattice = fit_lattice(modelled.structure, marginals, mean_reversion, directions)
        found = _valued(modelled, market, lattice, description, vols)
    except TooLarge:
        raise CapcliError(
            f"its lattice would pass the limit of {limits.LATTICE_VALUES:,} values. Use one factor, or monte-carlo."
        ) from None
    if not lattice.edge_share <= EDGE_TOLERANCE:
        modelled.batch.warn(
            0,
            "it is too long and volatile for the lattice, "
            f"whose edge holds {lattice.edge_share:.1e} of the probability. "
            "The price may be too low: check it with monte-carlo, or use shifted or normal vols.",
        )
    return found
