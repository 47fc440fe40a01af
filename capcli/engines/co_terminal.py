"""The method `co-terminal`: Hull-White, with a vol that steps so that each European in a Bermudan has its price."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.calibration.short_rate import fitted_model, swap_terms
from capcli.calibration.swaption_vols import SwaptionValues
from capcli.dates.days import iso
from capcli.engines.european import missing_smile, on_caplets, quoted_europeans
from capcli.engines.model_values import exercise_profile
from capcli.engines.on_tape import first_order_of, variables
from capcli.engines.reviews import DUST
from capcli.engines.valuation import Settings, Valuation
from capcli.legs.batch import Batch
from capcli.legs.parts import bermudan_dates, europeans_into
from capcli.market.market import Market
from capcli.models.co_terminal import CoTerminals
from capcli.models.exercise import Exercise
from capcli.models.hull_white import HullWhite
from capcli.models.tape import held

DEFAULT_REVERSION = 0.03
_MATTERS = 1e-4
"""As a share of the Bermudan's value."""


def _mean_reversion(batch: Batch, market: Market) -> float:
    resets = batch.legs[0].resets
    if not market.has_model("hull_white", resets.index, resets.successor):
        return DEFAULT_REVERSION
    spec = market.model("hull_white", resets.index, resets.successor)
    if spec.mean_reversion is not None:
        return spec.mean_reversion
    index = resets.successor if resets.successor and resets.fallen[batch.legs[0].ref[-1]] else resets.index
    has_vols = index.name in market.cap_vols or index.name in market.swaption_vols
    return fitted_model(spec, index if has_vols else resets.index, market).model.mean_reversion


def _europeans(batch: Batch, market: Market, days: Ints, starts: Ints) -> list[SwaptionValues]:
    """As the method `black` prices them."""
    if quoted := quoted_europeans(batch, market, days, starts):
        return quoted
    side, each = batch.swap_right.side[0], zip(days[:, None], starts[:, None], strict=True)
    return [on_caplets(europeans_into(batch, batch.live, *dates, side), market, False)[0] for dates in each]


def _step_vols(mean_reversion: float, times: Floats, stdevs: Floats) -> list[float]:
    """The short rate's normal vol up to each exercise date, from the one before."""
    clock = np.diff(HullWhite(mean_reversion, 1.0).driver_variance(times), prepend=0.0)
    return np.sqrt(np.diff(stdevs**2, prepend=0.0) / np.maximum(clock, 1e-300)).tolist()


def _review(batch: Batch, market: Market, days: Ints, europeans: list[SwaptionValues], found: Exercise) -> None:
    prices = np.concatenate([values.pv for values in europeans])
    gaps = found.europeans - prices
    if (missed := np.abs(gaps) > _MATTERS * held(found.value) + DUST * np.abs(batch.live[0].amount).sum()).any():
        at = int(np.abs(gaps).argmax())
        batch.warn(
            0,
            f"no vol fits {missed.sum()} of the Europeans in it, and those steps have none. That of {iso(days[at])} is "
            f"worth {found.europeans[at]:,.2f} in the model and {prices[at]:,.2f} in the market. Check the swaption "
            "vols, or change `mean_reversion` under `hull_white`.",
        )
    resets = batch.legs[0].resets
    cubes = [market.swaption_vols.get(index.name) for index in (resets.index, resets.successor) if index]
    nearest = min(europeans, key=lambda values: values.deviations.min())
    if any(cubes) and not any(cube and cube.has_smile for cube in cubes) and 1 < nearest.deviations.min() < 6:
        batch.warn(0, missing_smile(nearest, int(nearest.deviations.argmin())))


class _Fit(NamedTuple):
    """What the market gives the model."""

    europeans: list[SwaptionValues]
    mean_reversion: float
    swaps: CoTerminals

    @classmethod
    def of(cls, batch: Batch, market: Market, days: Ints, starts: Ints) -> "_Fit":
        europeans, mean_reversion = _europeans(batch, market, days, starts), _mean_reversion(batch, market)
        terms = swap_terms(mean_reversion, batch, market)
        holds = terms.starts >= starts[:, None]
        return cls(
            europeans, mean_reversion, CoTerminals(terms.floating, terms.fixed, terms.annuity, terms.slopes, holds)
        )

    def inputs(self, sides: Floats) -> dict[str, Floats]:
        """With the Europeans as payers or receivers by `sides`. Those are held, so that a price has no kink at par."""
        parts = np.split(sides, np.cumsum([len(values.vol) for values in self.europeans[:-1]], dtype=int))
        prices = np.concatenate([values.value_of(part) for values, part in zip(self.europeans, parts, strict=True)])
        swaps = self.swaps
        return {"floating": swaps.floating, "fixed": swaps.fixed, "slopes": swaps.slopes, "europeans": prices}


def price(batch: Batch, market: Market, settings: Settings) -> Valuation:
    """A batch's one Bermudan. Where the variance would have to fall, it stays as it was."""
    days, starts = bermudan_dates(batch, market.static.today)
    if not len(days):
        return Valuation(np.zeros(1))
    fit = _Fit.of(batch, market, days, starts)
    inputs = fit.inputs(sides := fit.swaps.cheaper_sides)
    adjoint = settings.adjoint and all(values.vol.all() for values in fit.europeans)  # With no vol a price has a kink.
    inputs = variables(inputs) if adjoint else inputs
    swaps = replace(fit.swaps, floating=inputs["floating"], fixed=inputs["fixed"], slopes=inputs["slopes"])
    stdevs = swaps.stdevs_for(inputs["europeans"])
    found = swaps.bermudan(stdevs, batch.swap_right.side[0], explain=settings.review)
    model = {
        "name": "Hull-White fitted to the co-terminal swaptions",
        "mean_reversion": fit.mean_reversion,
        "vols": _step_vols(fit.mean_reversion, np.maximum(market.curves.time(days), 0.0), held(stdevs)),
    }
    valuation = Valuation(batch.position * held(found.value), details=[{"model": model}])
    if adjoint:
        valuation.first_order = first_order_of(
            batch.position[0] * found.value, inputs, lambda on: _Fit.of(batch, on, days, starts).inputs(sides), market
        )
    if settings.review:
        _review(batch, market, days, fit.europeans, found)
        valuation.details[0]["exercise"] = exercise_profile(days, found, batch.position[0])
    return valuation
