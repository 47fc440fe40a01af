"""Fitting the parameters of Hull-White and Ho-Lee to at-the-money quotes."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.calibration.quoted import atm_caplets, atm_swaptions
from capcli.dates.indices import Index
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.market.market import Market
from capcli.market.resets import Resets
from capcli.market.traced import TracedMarket
from capcli.models.black import VolKind
from capcli.models.fit_slopes import following_fit
from capcli.models.hull_white import HullWhite
from capcli.models.tape import held
from capcli.schema.models import SWAPTIONS, HoLeeSpec

_START = HullWhite(0.05, 0.01)
_BOUNDS = {"mean_reversion": (-0.5, 3.0), "vol": (0.0, 0.5)}


class ShortRateFit(NamedTuple):
    """The model, and how well it fits."""

    model: HullWhite
    fitted: list[str]
    """The parameters that were not given."""
    target: str | None = None
    max_error: float | None = None
    """As a vol."""
    relative_error: float = 0.0


def _observed(resets: Resets) -> tuple[Ints, Ints, Floats]:
    """The days whose rates each period earns, which a lookback moves back; and its own days for each of those."""
    span, compounded = resets.span, resets.compounded
    start, end = np.where(compounded, resets.first_day, span.start), np.where(compounded, resets.last_day, span.end)
    return start, end, (span.end - span.start) / np.maximum(end - start, 1)


def rate_variances(
    model: HullWhite, resets: Resets, market: Market, until: Ints | None = None
) -> tuple[Floats, Floats]:
    """By period, the variance of ln(1 + δL): before its window, or up to the days `until`; and within the window."""
    time, (start, end, weight) = market.curves.time, _observed(resets)
    before, within = model.growth_variance(
        time(resets.first_day if until is None else until), time(start), time(end), resets.compounded * 1.0
    )
    scale = weight**2 * ~resets.known
    return before * scale, within * scale


class SwapTerms(NamedTuple):
    """A payer's swap as a sum of bonds, and of ratios of bonds times one. Each is lognormal in the one driver."""

    floating: Floats
    fixed: Floats
    annuity: Floats
    """Each term's value today in the floating leg, the fixed leg less the floating spread, and the annuity."""
    slopes: Floats
    """As `HullWhite.duration` has them, less that of the last payment."""
    starts: Ints
    """The start of each term's period."""


def swap_terms(mean_reversion: float, batch: Batch, market: Market) -> SwapTerms:
    """Of a batch's one swaption, for the periods that it can still enter."""
    model, time = HullWhite(mean_reversion, 0.0), market.curves.time
    last = max(float(time(leg.periods.payment[leg.ref[-1]])) for leg in batch.live)

    def slope(days: Ints) -> Floats:
        return -np.exp(-mean_reversion * time(days)) * model.duration(last - time(days))

    parts = []
    for leg in batch.live:
        resets, ref, rates = leg.resets, leg.ref, market.curves.rates(leg.resets)
        weight, paid, starts = np.abs(leg.amount) * leg.discounts(market), slope(leg.periods.payment), leg.periods.start
        growth = ((rates - resets.spread + 1 / resets.span.accrual) * ~resets.known)[ref]
        annuity = weight if leg is batch.live[-1] else 0 * weight
        parts.append((weight * (rates[ref] - growth), weight * leg.plain.strike, annuity, paid[ref], starts[ref]))
        if not leg.fixed:
            start, end, share = _observed(resets)
            start, end = (np.maximum(days, market.static.today) for days in (start, end))
            grown = (paid + share * (slope(start) - slope(end)))[ref]
            parts.append((weight * growth, 0 * weight, 0 * weight, grown, starts[ref]))
    return SwapTerms(*map(np.concatenate, zip(*parts, strict=True)))


def european_value(model: HullWhite, batch: Batch, market: Market) -> float:
    """A batch's one European swaption, for a long position."""
    terms, right = swap_terms(model.mean_reversion, batch, market), batch.swap_right
    gains = right.side[0] * (terms.floating - terms.fixed)
    return model.option_on_sum(float(market.curves.time(right.expiry)[0]), gains, terms.slopes)


def _vol_errors(target: str, index: Index, market: Market) -> tuple[Callable[[HullWhite], Floats], Floats]:
    """What gives a model's misses of the quotes at the money, in vol; and those vols."""
    if target == SWAPTIONS:
        quotes = atm_swaptions(market, index, "the model")

        def of_swaptions(model: HullWhite) -> Floats:
            return np.stack([quote.vol_error(european_value(model, quote.batch, market)) for quote in quotes])

        return of_swaptions, np.stack([quote.values.vol[0] for quote in quotes])
    resets, source, forwards, vols = caplets = atm_caplets(market, index)
    if (source.kind.level(forwards) <= 0).any():
        raise CapcliError(
            f"a forward of {index.name} is too low for its Black vols. Give them a `shift`, or use `type: normal`."
        )
    quoted, own = caplets.values, np.sqrt(source.own_time / np.maximum(source.time, 1e-300))

    def of_caplets(model: HullWhite) -> Floats:
        stdevs = np.sqrt(np.add(*rate_variances(model, resets, market)))
        values = VolKind(shift=1 / resets.span.accrual).value(forwards, forwards, stdevs)
        return (values - quoted.value) / np.maximum(quoted.vega * np.sqrt(source.own_time), 1e-12)

    return of_caplets, vols / np.maximum(own, 0.1)


def _fit(given: dict[str, float], target: str, index: Index, market: Market) -> ShortRateFit:
    from scipy.optimize import least_squares

    errors, vols = _vol_errors(target, index, market)
    free, scale = [name for name in HullWhite._fields if name not in given], max(float(held(vols).mean()), 1e-6)
    start, bounds = np.array([getattr(_START, name) for name in free]), np.array([_BOUNDS[name] for name in free])

    def model_at(values: Iterable[float]) -> HullWhite:
        return HullWhite(**given, **dict(zip(free, values, strict=True)))

    def pulled(values: Floats) -> Floats:
        """The faint pull to the start settles a parameter that the quotes leave open."""
        return np.concatenate((errors(model_at(values)) / scale, 1e-6 * (values - start)))

    if isinstance(market, TracedMarket) and market.near:
        plain = _fitted(given, target, index, market.near)
        found = np.array([getattr(plain.model, name) for name in free])
        return plain._replace(model=model_at(market.condensed(following_fit(found, pulled, 1e-3 * start, bounds))))
    fit = least_squares(pulled, start, "3-point", bounds.T, x_scale=start, xtol=1e-13, ftol=1e-14, gtol=1e-14)
    left = np.abs(errors(model := model_at(fit.x.tolist())))
    return ShortRateFit(model, free, target, float(left.max()), float((left / np.maximum(vols, 1e-6)).max()))


def _fitted(given: dict[str, float], target: str, index: Index, market: Market) -> ShortRateFit:
    return market.fitted(("short rate", index.name, target, *given.items()), lambda: _fit(given, target, index, market))


def fitted_model(spec: HoLeeSpec, index: Index, market: Market) -> ShortRateFit:
    """With the parameters that the block leaves out fitted to the index's vols. Theta holds those."""
    typed = {"mean_reversion": getattr(spec, "mean_reversion", 0.0), "vol": spec.vol}
    given = {name: value for name, value in typed.items() if value is not None}
    if "vol" in given:  # No market vol moves it, so vega is for the model's own.
        own = np.maximum(given["vol"] + market.model_shift(spec), 0.0)
        given["vol"] = float(market.moved_vols(VolKind(normal=True), own, 0.0, 0.0, 0.0))
    if len(given) == 2:
        return ShortRateFit(HullWhite(**given), [])
    if index.name not in market.cap_vols and index.name not in market.swaption_vols:
        raise CapcliError(
            f"the model has no vols to be fitted to: {market.lack_of_vols(index)} Or give its parameters "
            "under `models`."
        )
    target = spec.fit or ("caps" if index.name in market.cap_vols else SWAPTIONS)
    if market.move.days:
        return fitted_model(spec, index, market.unmoved)
    return _fitted(given, target, index, market)
