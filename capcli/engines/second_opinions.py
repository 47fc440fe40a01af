"""Checking an exotic's price against the market's Europeans, and against another model."""

from dataclasses import replace

import numpy as np

from capcli.calibration.forward_vols import ForwardVols
from capcli.dates.days import iso
from capcli.engines.european import quoted_europeans
from capcli.engines.methods import CO_TERMINAL, MARKOV, SIMULATIONS, Method
from capcli.engines.reviews import DUST, as_an_aside
from capcli.engines.valuation import Settings, Valuation
from capcli.legs.batch import Batch
from capcli.legs.features import LimitedRights
from capcli.legs.modelled import ModelTrade, model_trade
from capcli.legs.parts import bermudan_dates, europeans_into
from capcli.market.market import Market

_OFF_THE_MARKET, _MODELS_PART = 0.02, 0.03
_LONG_AND_VOLATILE = 0.5
"""The largest variance of a rate's logarithm, times the trade's interest. Below it the models stay within 3%,
if both have one factor and the vols are constant."""
_CHECKING_PATHS = 8192


def _noise(*valuations: Valuation) -> float:
    return 3 * sum(float(one.std_error[0]) for one in valuations if one.std_error is not None)


def _review_europeans(method: Method, batch: Batch, market: Market, settings: Settings, valuation: Valuation) -> bool:
    """Whether the market has prices for the Europeans inside this Bermudan."""
    (days, starts), quoted = bermudan_dates(batch, market.static.today), None
    with as_an_aside():
        quoted = quoted_europeans(batch, market, days, starts)
    if quoted is None:
        return False
    prices, dust = np.concatenate([values.pv for values in quoted]), DUST * np.abs(batch.live[0].amount).sum()
    dearest, own, noise = int(prices.argmax()), {}, 0.0
    if exercise := valuation.details[0].get("exercise"):
        by_date = {date["date"]: abs(date["european"]) for date in exercise["dates"]}
        found = np.array([by_date[iso(day)] for day in days.tolist()])
        own = {at: found[at] for at in (dearest, int(found.argmax()))}
    else:
        one = slice(dearest, dearest + 1)
        with as_an_aside():
            european = europeans_into(batch, batch.live, days[one], starts[one], batch.swap_right.side[0])
            simulated = method.price(european, market, replace(settings, tolerance=None))
            own, noise = {dearest: simulated.pv[0]}, _noise(simulated)
    is_below = method is MARKOV and abs(valuation.pv[0]) < prices[dearest] * (1 - 1e-4) - dust
    for at, pv in own.items():
        if is_below or abs(pv - prices[at]) > _OFF_THE_MARKET * prices[at] + dust + noise:
            batch.warn(
                0,
                f"{method.name} is off the swaption vols: its dearest European, of {iso(days[at])}, is worth "
                f"{pv:,.2f} in it and {prices[at]:,.2f} in the market. The method co-terminal fits them.",
            )
            break
    return True


def _lognormal_strain(modelled: ModelTrade, market: Market) -> float:
    vols, structure = ForwardVols(modelled, market), modelled.structure
    variances = np.square(vols.at(structure.forward) * vols.root_times)
    lognormal = [variances[source.rows].max() for source in vols.sources if not source.kind.normal]
    return max(lognormal, default=0.0) * float(structure.forward @ structure.accrual)


def _may_part(batch: Batch, market: Market) -> bool:
    """A choice among single periods turns on how they move apart. For that, the two are nearly the same model only
    with one factor each, and one vol for every expiry and strike.
    """
    modelled = model_trade(batch, market, simulated=False)
    if _lognormal_strain(modelled, market) > _LONG_AND_VOLATILE:
        return True
    lmm, markov, surface = (
        modelled.spec(market, "lmm"),
        modelled.spec(market, "markov"),
        market.caplet_surface(modelled.vol_index),
    )
    is_plain = lmm.factors == 1 and not lmm.loadings and markov.factors == 1 and surface.vols.size == 1
    return isinstance(batch.feature, LimitedRights) and not is_plain


def _review_other_model(method: Method, batch: Batch, market: Market, settings: Settings, own: Valuation) -> None:
    other, second = SIMULATIONS[0] if method is MARKOV else MARKOV, None
    with as_an_aside():
        if _may_part(batch, market):
            second = other.price(batch, market, replace(settings, paths=_CHECKING_PATHS, tolerance=None, steps=1))
    if second and abs(second.pv[0] - own.pv[0]) > _MODELS_PART * abs(own.pv[0]) + _noise(own, second):
        batch.warn(
            0,
            f"the models part on this trade: {method.name} gives {own.pv[0]:,.2f}, and {other.name} "
            f"about {second.pv[0]:,.0f}. Both fit the cap vols, so take the gap as model risk.",
        )


def review_exotic(method: Method, batch: Batch, market: Market, settings: Settings, valuation: Valuation) -> None:
    """For one trade with a choice in it. `settings` are those for a further price."""
    if method is CO_TERMINAL or (batch.is_bermudan and _review_europeans(method, batch, market, settings, valuation)):
        return
    if method in (MARKOV, SIMULATIONS[0]):
        _review_other_model(method, batch, market, settings, valuation)
