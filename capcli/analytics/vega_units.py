"""Adding up vegas, which are per vol point for some trades and per basis point for others."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal

from capcli.engines.valuation import Valuation
from capcli.legs.batch import Batch
from capcli.market.market import Market

VegaUnit = Literal["point", "bp"]


def vega_units(valuation: Valuation, batch: Batch, market: Market) -> list[VegaUnit]:
    """By trade. One that reads no vol takes the unit of its index's."""
    if valuation.vega_in_bp is not None:
        return ["bp" if in_bp else "point" for in_bp in valuation.vega_in_bp.tolist()]
    vols = market.cap_vols.get(batch.index.name) or market.swaption_vols.get(batch.index.name)
    return ["bp" if vols and vols.kind.normal else "point"] * len(batch)


def unit_counts(trades: Iterable[tuple[VegaUnit, float | None]]) -> dict[Hashable, float]:
    """From each trade's unit and vega: figures that add up over pieces of a book, and then give its unit."""
    counts = {(kind, unit): 0.0 for kind in ("trades", "with vega") for unit in ("point", "bp")}
    for unit, vega in trades:
        counts["with vega" if vega else "trades", unit] += 1
    return dict(counts.items())


def total_vega(sums: Mapping[Any, float], key: str) -> tuple[float, VegaUnit]:
    """In the unit that the trades with vega share, or else in basis points. `key` names their own vegas' sum."""
    kind = "with vega" if sums.get(("with vega", "point")) or sums.get(("with vega", "bp")) else "trades"
    if not sums.get((kind, "bp")):
        return sums.get(key, 0.0), "point"
    return sums.get("normal_vega" if sums[kind, "point"] else key, math.nan if kind == "with vega" else 0.0), "bp"
