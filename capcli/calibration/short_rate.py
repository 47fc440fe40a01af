"""Fitting the parameters of Hull-White and Ho-Lee to at-the-money quotes."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.quoted import atm_caplets, atm_swaptions
from capcli.dates.indices import Index
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.market.builder import BASIS_POINT
from capcli.market.market import Market
from capcli.market.resets import Resets
from capcli.models.black import VolKind
from capcli.models.hull_white import HullWhite
from capcli.schema.models import SWAPTIONS, HoLeeSpec

_START = HullWhite(0.05, 0.01)
_BOUNDS = {"mean_reversion": (-0.5, 3.0), "vol": (0.0, 0.5)}


class ShortRateFit(NamedTuple):
    model: HullWhite
    fitted: list[str]
    """The parameters that were not given."""
    target: str | None = None
    max_error: float | None = None
    """As a vol."""
    relative_error: float = 0.0


def rate_variances(model: HullWhite, resets: Resets, market: Market) -> tuple[Floats, Floats]:
    """By period, the variance of ln(1 + δL): before its window, and within it."""
    time, uncertain = market.curves.time, ~resets.known
    before, within = model.growth_variance(
        time(resets.first_day), time(resets.span.start), time(resets.span.end), resets.compounded * 1.0
    )
    return before * uncertain, within * uncertain


def european_value(model: HullWhite, batch: Batch, market: Market) -> float:
    """For a long position.

    Each payment is a bond, or a ratio of bonds times one, and so lognormal in the one driver.
    """
    values, slopes, side = [], [], batch.swap_right.side[0]
    for leg in batch.live:
        resets, ref, duration = leg.resets, leg.ref, lambda days: model.duration(market.curves.time(days))
        weight = side * np.abs(leg.amount) * market.curves.payment_discount(resets)[ref]
        growth = ((market.curves.rates(resets) - resets.spread + 1 / resets.span.accrual) * ~resets.known)[ref]
        values += [weight * growth, weight * (market.curves.rates(resets)[ref] - growth - leg.plain.strike)]
        paid = duration(resets.periods.payment)
        slopes += [(paid + duration(resets.span.start) - duration(resets.span.end))[ref], paid[ref]]
    return model.option_on_sum(
        float(market.curves.time(batch.swap_right.expiry)[0]), np.concatenate(values), np.concatenate(slopes)
    )


def _fit(given: dict[str, float], target: str, index: Index, market: Market) -> ShortRateFit:
    from scipy.optimize import least_squares

    if target == SWAPTIONS:
        quotes = atm_swaptions(market, index, "the model")
        vols = np.array([quote.values.vol[0] for quote in quotes])

        def errors(model: HullWhite) -> Floats:
            return np.array([quote.vol_error(european_value(model, quote.batch, market)) for quote in quotes])
    else:
        resets, surface, forwards, vols, root_times = atm_caplets(market, index)
        if not surface.kind.normal and (forwards + surface.kind.shift <= 0).any():
            raise CapcliError(
                f"a forward of {index.name} is too low for its Black vols. Give them a `shift`, or use `type: normal`."
            )
        quoted = surface.kind.sensitivities(forwards, forwards, vols * root_times)

        def errors(model: HullWhite) -> Floats:
            stdevs = np.sqrt(np.add(*rate_variances(model, resets, market)))
            return (
                VolKind(shift=1 / resets.span.accrual).value(forwards, forwards, stdevs) - quoted.value
            ) / np.maximum(quoted.vega * root_times, 1e-12)

    free, scale = [name for name in HullWhite._fields if name not in given], max(float(vols.mean()), 1e-6)
    start = np.array([getattr(_START, name) for name in free])

    def model_at(values: Floats) -> HullWhite:
        return HullWhite(**given, **dict(zip(free, values.tolist(), strict=True)))

    # The faint pull to the start settles a parameter that the quotes leave open.
    fit = least_squares(
        lambda values: np.append(errors(model_at(values)) / scale, 1e-6 * (values - start)),
        start,
        jac="3-point",
        bounds=tuple(zip(*(_BOUNDS[name] for name in free), strict=True)),
        x_scale=start,
        xtol=1e-13,
        ftol=1e-14,
        gtol=1e-14,
    )
    left = np.abs(errors(model_at(fit.x)))
    return ShortRateFit(model_at(fit.x), free, target, float(left.max()), float((left / np.maximum(vols, 1e-6)).max()))


def fitted_model(spec: HoLeeSpec, index: Index, market: Market) -> ShortRateFit:
    typed = {"mean_reversion": getattr(spec, "mean_reversion", 0.0), "vol": spec.vol}
    given = {name: value for name, value in typed.items() if value is not None}
    if "vol" in given:  # No market vol moves it, so vega is for the model's own, as a normal vol.
        given["vol"] = max(given["vol"] + market.move.vol_points * BASIS_POINT, 0.0)
    if len(given) == 2:
        return ShortRateFit(HullWhite(**given), [])
    if index.name not in market.cap_vols and index.name not in market.swaption_vols:
        raise CapcliError(
            f"the model has no vols to be fitted to: {market.lack_of_vols(index)} Or give its parameters "
            "under `models`."
        )
    target = spec.fit or ("caps" if index.name in market.cap_vols else SWAPTIONS)
    if market.move.days or ("vol" in given and market.move.vol_points):
        held = fitted_model(spec, index, market.unmoved)
        return held._replace(model=held.model._replace(**given))
    return market.fitted(("short rate", index.name, target, *given.items()), lambda: _fit(given, target, index, market))
