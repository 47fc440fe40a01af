"""Valuing a trade on a lattice, whichever model gave its marginals."""

from typing import Any

import numpy as np

from capcli import limits
from capcli.arrays import Floats
from capcli.dates.days import isos
from capcli.errors import CapcliError
from capcli.market.market import Market
from capcli.models import contracts
from capcli.models.lattice import EDGE_TOLERANCE, Lattice, Marginal, TooLarge, fit_lattice
from capcli.models.lattice_payoffs import Exercise, caption_value, coupon_values, flexi_value, swaption_value
from capcli.pricing.layout import Layout
from capcli.pricing.records import listed
from capcli.pricing.valuation import Valuation


def _exercise(layout: Layout, found: Exercise) -> dict[str, Any]:
    count = len(found.europeans)
    columns = (
        isos(layout.exercise_days),
        listed(found.boundaries, count),
        found.probabilities.tolist(),
        (layout.position * found.europeans).tolist(),
    )
    dates = [
        dict(zip(("date", "boundary", "probability", "european"), row, strict=True))
        for row in zip(*columns, strict=True)
    ]
    dearest = dates[int(found.europeans.argmax())]
    return {"dates": dates, "dearest_european": {"date": dearest["date"], "pv": dearest["european"]}}


def _valued(
    layout: Layout, market: Market, lattice: Lattice, description: dict[str, Any], vols: list[Floats] | None
) -> Valuation:
    contract = layout.contract
    if isinstance(contract, contracts.Vanilla):
        return layout.valuation(
            market, np.array([coupon_values(lattice, leg) for leg in contract.legs]), description, vols
        )
    if isinstance(contract, contracts.Flexi):
        return layout.total(flexi_value(lattice, contract), description)
    if isinstance(contract, contracts.Caption):
        return layout.total(caption_value(lattice, contract), description)
    assert isinstance(contract, contracts.SwapOption)
    explain = layout.batch.trades[0].product == "bermudan swaption" and market.near is None
    found = swaption_value(lattice, contract, explain=explain)
    valuation = layout.total(found.value, description)
    if explain:
        valuation.details[0]["exercise"] = _exercise(layout, found)
    return valuation


def value_on_lattice(
    layout: Layout,
    market: Market,
    marginals: list[Marginal],
    description: dict[str, Any],
    directions: Floats | None = None,
    vols: list[Floats] | None = None,
) -> Valuation:
    """The driver's mean reversion is the one in `description`."""
    try:
        lattice = fit_lattice(layout.strip, marginals, description["mean_reversion"], directions)
        valuation = _valued(layout, market, lattice, description, vols)
    except TooLarge:
        raise CapcliError(
            f"its lattice would pass the limit of {limits.LATTICE_VALUES:,} values. Use one factor, or monte-carlo."
        ) from None
    if not lattice.edge_share <= EDGE_TOLERANCE:
        layout.batch.warn(
            0,
            "it is too long and volatile for the lattice, "
            f"whose edge holds {lattice.edge_share:.1e} of the probability. "
            "The price may be too low: check it with monte-carlo, or use shifted or normal vols.",
        )
    return valuation
