"""Valuing a trade on a lattice, whichever model gave its marginals."""

from typing import Any

import numpy as np

from capcli import limits
from capcli.arrays import Floats
from capcli.engines.model_values import as_a_whole, by_period, exercise_profile
from capcli.engines.valuation import Valuation
from capcli.errors import CapcliError
from capcli.legs.modelled import ModelTrade
from capcli.market.market import Market
from capcli.models import contracts
from capcli.models.lattice import EDGE_TOLERANCE, Lattice, Marginal, TooLarge, fit_lattice
from capcli.models.lattice_payoffs import caption_value, flexi_value, plain_values, swaption_value


def _valued(
    modelled: ModelTrade, market: Market, lattice: Lattice, description: dict[str, Any], vols: list[Floats] | None
) -> Valuation:
    contract = modelled.contract
    if isinstance(contract, contracts.PlainContract):
        return by_period(
            modelled, market, np.array([plain_values(lattice, leg) for leg in contract.legs]), description, vols
        )
    if isinstance(contract, contracts.FlexiContract):
        return as_a_whole(modelled, flexi_value(lattice, contract), description)
    if isinstance(contract, contracts.CaptionContract):
        return as_a_whole(modelled, caption_value(lattice, contract), description)
    assert isinstance(contract, contracts.SwaptionContract)
    explain = modelled.batch.is_bermudan and market.near is None
    found = swaption_value(lattice, contract, explain=explain)
    valuation = as_a_whole(modelled, found.value, description)
    if explain:
        valuation.details[0]["exercise"] = exercise_profile(modelled.exercise_days, found, modelled.position)
    return valuation


def value_on_lattice(
    modelled: ModelTrade,
    market: Market,
    marginals: list[Marginal],
    description: dict[str, Any],
    directions: Floats | None = None,
    vols: list[Floats] | None = None,
) -> Valuation:
    """The driver's mean reversion is the one in `description`."""
    try:
        lattice = fit_lattice(modelled.structure, marginals, description["mean_reversion"], directions)
        valuation = _valued(modelled, market, lattice, description, vols)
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
    return valuation
