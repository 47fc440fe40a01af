"""The methods `hull-white` and `ho-lee`, and the fit of their parameters."""

from functools import partial
from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.quoted import atm_caplets, atm_swaptions
from capcli.dates.indices import Index
from capcli.engines.on_lattice import value_on_lattice
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.legs.modelled import model_trade
from capcli.market.builder import BASIS_POINT
from capcli.market.market import Market
from capcli.market.resets import Resets
from capcli.models.black import VolKind
from capcli.models.contracts import PlainContract, SwaptionContract
from capcli.models.hull_white import HullWhite
from capcli.models.lattice import Marginal
from capcli.schema.models import SWAPTIONS, HoLeeSpec

_START = HullWhite(0.05, 0.01)
_BOUNDS = {"mean_reversion": (-0.5, 3.0), "vol": (0.0, 0.5)}
_POOR_FIT = 0.1


class Fit(NamedTuple):
    model: HullWhite
    fitted: list[str]
    """The parameters that were not given."""
    target: str | None = None
    max_error: float | None = None
    """As a vol."""
    relative_error: float = 0.0


def _variances(model: HullWhite, resets: Resets, market: Market) -> tuple[Floats, Floats]:
    time, uncertain = market.curves.time, ~resets.known
    before, within = model.growth_variance(
        time(resets.first_day), time(resets.span.start), time(resets.span.end), resets.compounded * 1.0
    )
    return before * uncertain, within * uncertain


def _european(model: HullWhite, batch: Batch, market: Market) -> float:
    """For a long position.

    Each payment is a bond, or a ratio of bonds times one, and so lognormal in the one driver.
    """
    values, slopes, side = [], [], batch.trades[0].sign
    for leg in batch.live:
        resets, ref, duration = leg.resets, leg.ref, lambda days: model.duration(market.curves.time(days))
        weight = side * np.abs(leg.amount) * market.curves.payment_discount(resets)[ref]
        growth = ((market.curves.rates(resets) - resets.spread + 1 / resets.span.accrual) * ~resets.known)[ref]
        values += [weight * growth, weight * (market.curves.rates(resets)[ref] - growth - leg.strike)]
        paid = duration(resets.periods.payment)
        slopes += [(paid + duration(resets.span.start) - duration(resets.span.end))[ref], paid[ref]]
    return model.option_on_sum(
        float(market.curves.time(batch.expiry)[0]), np.concatenate(values), np.concatenate(slopes)
    )


def _fit(given: dict[str, float], target: str, index: Index, market: Market) -> Fit:
    from scipy.optimize import least_squares

    if target == SWAPTIONS:
        quotes = atm_swaptions(market, index, "the model")
        vols = np.array([quote.values.vol[0] for quote in quotes])

        def errors(model: HullWhite) -> Floats:
            return np.array([quote.vol_error(_european(model, quote.batch, market)) for quote in quotes])
    else:
        resets, surface, forwards, vols, root_times = atm_caplets(market, index)
        if not surface.kind.normal and (forwards + surface.kind.shift <= 0).any():
            raise CapcliError(
                f"a forward of {index.name} is too low for its Black vols. Give them a `shift`, or use `type: normal`."
            )
        quoted = surface.kind.sensitivities(forwards, forwards, vols * root_times)

        def errors(model: HullWhite) -> Floats:
            stdevs = np.sqrt(np.add(*_variances(model, resets, market)))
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
    return Fit(model_at(fit.x), free, target, float(left.max()), float((left / np.maximum(vols, 1e-6)).max()))


def fitted_model(spec: HoLeeSpec, index: Index, market: Market) -> Fit:
    typed = {"mean_reversion": getattr(spec, "mean_reversion", 0.0), "vol": spec.vol}
    given = {name: value for name, value in typed.items() if value is not None}
    if "vol" in given:  # No market vol moves it, so vega is for the model's own, as a normal vol.
        given["vol"] = max(given["vol"] + market.move.vol_points * BASIS_POINT, 0.0)
    if len(given) == 2:
        return Fit(HullWhite(**given), [])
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


def _price(key: str, name: str, batch: Batch, market: Market, settings: Settings) -> Valuation:
    modelled = model_trade(batch, market, simulated=False)
    structure, contract, resets, ref = modelled.structure, modelled.contract, modelled.leg.resets, modelled.leg.ref
    fit = (
        Fit(HullWhite(0.0, 0.0), [])
        if modelled.certain.all()
        else fitted_model(modelled.spec(market, key), modelled.vol_index, market)
    )
    description = {"name": name, **fit.model._asdict(), "fitted_to": fit.target}
    if fit.relative_error > _POOR_FIT:
        batch.warn(
            0,
            f"{name} misses an at-the-money quote by {fit.relative_error:.0%} of its vol. "
            "It has too few parameters to fit them all.",
        )
    before, within = (part[ref] for part in _variances(fit.model, resets, market))
    kinds, stdevs = (
        [VolKind(shift=shift) for shift in (1 / resets.span.accrual - resets.spread)[ref].tolist()],
        np.sqrt(before + within),
    )
    if isinstance(contract, PlainContract):
        worth = [
            [
                structure.worth(at, kinds[at], structure.forward[at], leg.strike[at], stdevs[at], leg.sign)
                for at in range(len(structure))
            ]
            for leg in contract.legs
        ]
        return modelled.valuation(
            market, np.array(worth) * [leg.amount for leg in contract.legs] * structure.discount, description
        )
    if isinstance(contract, SwaptionContract) and batch.trades[0].product == "swaption" and not contract.cash:
        return modelled.total(_european(fit.model, batch, market), description)
    start, end = (market.curves.time(days)[ref] for days in (resets.span.start, resets.span.end))
    known = fit.model.growth_variance(market.curves.time(modelled.opening_days), start, end, np.zeros(len(ref)))[0]
    shares = np.maximum(1 - known / np.maximum(before + within, 1e-300), 0.0).tolist()
    marginals = [
        Marginal.flat(*terms) for terms in zip(kinds, structure.forward.tolist(), stdevs.tolist(), shares, strict=True)
    ]
    return value_on_lattice(modelled, market, marginals, description)


hull_white = partial(_price, "hull_white", "Hull-White")
ho_lee = partial(_price, "ho_lee", "Ho-Lee")
