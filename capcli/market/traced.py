"""A market whose rates, discount factors and vols are traced, so that an adjoint runs on through them to the quotes."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.indices import Index
from capcli.market.builder import MarketTangents
from capcli.market.cubes import Cube
from capcli.market.market import Market
from capcli.market.projection import Curves
from capcli.market.resets import Resets
from capcli.market.smooth_tangents import smooth_tangents
from capcli.market.surfaces import Surface
from capcli.models.tape import Untraceable, derived, held, is_traced, slopes_of, variable

_HALF_STEP = 1e-7


class _Quotes(NamedTuple):
    steps: Floats
    """The variable behind all that is read: each quote's move, in its own units. Its value is zero."""
    tangents: MarketTangents


def _along_smile(vols: Callable[[Floats], Floats], strikes: Floats) -> Floats:
    """The vols' derivatives to their strikes, if those are traced. On a kink it is the mean of the two sides."""
    if not is_traced(strikes):
        return np.zeros(len(strikes))
    return (vols(held(strikes) + _HALF_STEP) - vols(held(strikes) - _HALF_STEP)) / (2 * _HALF_STEP)


@dataclass(frozen=True, kw_only=True)
class _Curves(Curves):
    traced: _Quotes

    def discount(self, name: str, days: Ints) -> Floats:
        discounts, tangents = super().discount(name, days), self.traced.tangents.curves
        return derived(
            discounts,
            [self.traced.steps],
            lambda by: [by * discounts @ self.log_discount_tangents(name, days, tangents)],
        )

    def rates(self, resets: Resets) -> Floats:
        # A move in zero rates multiplies 1 + δL, and so each rate's derivatives.
        growth = np.exp(self.move.zero_rates * (self.time(resets.span.end) - self.time(resets.span.start)))
        tangents = self.traced.tangents.curves
        return derived(
            super().rates(resets), [self.traced.steps], lambda by: [by * growth @ self.rate_tangents(resets, tangents)]
        )


@dataclass(frozen=True, kw_only=True)
class _Surface(Surface):
    traced: _Quotes
    name: str

    def moving_strikes(self) -> Floats:
        slopes = self.traced.tangents.cap_strikes[self.name]
        return derived(self.strikes, [self.traced.steps], lambda by: [by @ slopes]) if self.sided else self.strikes

    def read(self, times: Floats, ref: Ints, strikes: Floats) -> Floats:
        if self.misses is not None:
            raise Untraceable("a SABR smile's misses")
        nodes = self.traced.tangents.at_corners(self.name)

        def vols(at: Floats) -> Floats:
            return Surface.read(self, times, ref, at)

        def pullback(by_vol: Floats) -> list[Floats]:
            corners = self.corners(times, ref, held(strikes))
            by_node = np.sum([np.bincount(at, by_vol * weight, len(nodes)) for at, weight in corners], axis=0)
            read = np.flatnonzero(by_node)  # A SABR smile that is not read may have no derivatives.
            return [by_node[read] @ nodes[read], by_vol * _along_smile(vols, strikes)]

        return derived(vols(held(strikes)), [self.traced.steps, strikes], pullback)


@dataclass(frozen=True, kw_only=True)
class _Cube(Cube):
    traced: _Quotes
    name: str

    def at(self, times: Floats, years: Floats, offsets: Floats) -> Floats:
        def vols(at: Floats) -> Floats:
            return Cube.at(self, times, years, at)

        found, first = vols(held(offsets)), self.traced.tangents.swaption_quotes[self.name]

        def pullback(by_vol: Floats) -> list[Floats]:
            quotes, weights = self.reads(times, years, held(offsets))
            weights = weights * (by_vol * (found > 0) * self.kind.point)[:, None]
            by_step = np.bincount(first + quotes.ravel(), weights.ravel(), len(self.traced.steps))
            return [by_step, by_vol * _along_smile(vols, offsets)]

        return derived(found, [self.traced.steps, offsets], pullback)


@dataclass(frozen=True, kw_only=True)
class TracedMarket(Market):
    """`near` is the plain market. The vols that `models` give are not traced."""

    steps: Floats

    def smoothest(self, index: Index) -> tuple[Surface, Flags]:
        if any(self.move):
            raise Untraceable("the smoothest vols under a move")
        return self.fitted(("smoothest", index.name), partial(self._smoothest, index))

    def _smoothest(self, index: Index) -> tuple[Surface, Flags]:
        stepped = self.cap_vols[index.name]
        assert self.near
        assert isinstance(stepped, _Surface)
        smooth, fits = self.near.smoothest(index)
        quotes = _Quotes(self.steps, smooth_tangents(self.near, index, stepped.traced.tangents))
        return _Surface(**_fields_of(smooth), traced=quotes, name=index.name), fits

    def by_quote(self, value: Any) -> Floats:
        """The derivatives of one number to the quotes; NaN for the models' own vols, which come last."""
        (slopes,) = slopes_of(value, [self.steps])
        slopes[len(slopes) - len(self.model_shifts) :] = np.nan
        return slopes

    def condensed(self, values: Floats) -> Floats:
        """The same few values, one step from the quotes. The trades that share them then skip what lay between."""
        rows = np.array([slopes_of(value, [self.steps])[0] for value in values])
        return derived(held(values), [self.steps], lambda by_value: [by_value @ rows])


def _fields_of(value: Any) -> dict[str, Any]:
    return {one.name: getattr(value, one.name) for one in fields(value)}


def traced_market(market: Market, tangents: MarketTangents) -> TracedMarket:
    """The market that has these `tangents`."""
    quotes = _Quotes(variable(np.zeros(tangents.curves.width)), tangents)
    return TracedMarket(
        _Curves(**_fields_of(market.curves), traced=quotes),
        {name: _Surface(**_fields_of(one), traced=quotes, name=name) for name, one in market.cap_vols.items()},
        {name: _Cube(**_fields_of(one), traced=quotes, name=name) for name, one in market.swaption_vols.items()},
        market.models,
        market,
        market.model_shifts,
        steps=quotes.steps,
    )
