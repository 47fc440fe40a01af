"""What an adjoint gives: a price's derivatives to its model's inputs, as a pricer for the markets close by."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats, Numbers
from capcli.engines.black import leg_values
from capcli.legs.batch import Batch
from capcli.legs.modelled import ModelTrade
from capcli.market.builder import MarketTangents
from capcli.market.market import Market
from capcli.models.contracts import PlainContract, terms_from_curves

Inputs = Mapping[str, Numbers]
"""By name, everything that a model takes from the market; or a price's derivatives to that, in the same shapes."""


class FirstOrder(NamedTuple):
    """One trade's price, to first order around the market that it was priced on."""

    change: Callable[[Market], float]
    """The change in PV from there to a market close by. It calibrates, and does not price."""
    by_quote: Callable[[MarketTangents], Floats] | None = None
    """A quicker way to some of its risk: by quote, with NaN for those that are left to `change`."""

    @classmethod
    def of(cls, slopes: Inputs, base: Inputs, inputs: Callable[[Market], Inputs]) -> "FirstOrder":
        """From the PV's derivatives to the inputs, their values as priced, and what finds them on another market."""
        if slopes.keys() != base.keys():
            raise AssertionError(f"an adjoint and its inputs differ in {sorted(slopes.keys() ^ base.keys())}")

        def change(market: Market) -> float:
            moved = inputs(market)
            return float(sum(np.sum(slope * np.subtract(moved[name], base[name])) for name, slope in slopes.items()))

        return cls(change)

    def plus(self, legs: Batch, market: Market) -> "FirstOrder":
        """With a part of the trade whose periods stand alone, by `black`. `market` is the one that it was priced on."""

        def value(on: Market) -> float:
            return sum(float(leg_values(leg, on).pv.sum()) for leg in legs.live if len(leg))

        def by_quote(tangents: MarketTangents) -> Floats:
            from capcli.engines.black_risk import of_legs

            own = of_legs(legs, market, tangents) if any(map(len, legs.live)) else np.zeros((1, tangents.curves.width))
            if own is None or self.by_quote is None:
                return np.full(tangents.curves.width, np.nan)
            return self.by_quote(tangents) + own[0]

        base = value(market)
        return FirstOrder(lambda moved: self.change(moved) + value(moved) - base, self.by_quote and by_quote)


def trade_inputs(modelled: ModelTrade) -> dict[str, Numbers]:
    """What the curves set in a trade's tenor structure and contract, under the names of those fields."""
    structure = modelled.structure
    return {"forward": structure.forward, "discount": structure.discount, **terms_from_curves(modelled.contract)}


def with_fixed_legs(first_order: FirstOrder | None, modelled: ModelTrade, market: Market) -> FirstOrder | None:
    """A plain contract leaves those out of its model."""
    fixed = [leg for leg in modelled.batch.legs if leg.fixed]
    if first_order and fixed and isinstance(modelled.contract, PlainContract):
        return first_order.plus(replace(modelled.batch, legs=fixed), market)
    return first_order
