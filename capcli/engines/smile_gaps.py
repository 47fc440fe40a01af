"""How much a trade's price is moved by what a model misses of the quoted smile."""

import numpy as np

from capcli.arrays import Floats
from capcli.calibration.forward_vols import ForwardVols
from capcli.calibration.lmm_fits import market_model, read_by, settled_model
from capcli.calibration.loadings import shape_for
from capcli.calibration.smiles import Marginals
from capcli.dates.days import iso
from capcli.engines.reviews import DUST, MATTERS, as_an_aside
from capcli.engines.valuation import Valuation
from capcli.legs.amounts import reset_strikes
from capcli.legs.features import StrikeReset, SwapRight
from capcli.legs.modelled import ModelTrade
from capcli.market.market import Market
from capcli.models.black import VolKind, density
from capcli.models.contracts import PlainContract
from capcli.models.lmm import MarketModel, rows_needed

_MATTERS_TO_A_RATCHET = 0.03
_UNCANCELLED = 0.3
"""A best fit misses on both sides however bad it is, so this share of the periods' gaps counts even if they cancel."""


def _weights(modelled: ModelTrade) -> Floats:
    return np.abs(modelled.leg.amount) * modelled.structure.discount * ~modelled.certain


def _quotes(modelled: ModelTrade, market: Market) -> ForwardVols | None:
    with as_an_aside():  # A model with given parameters may price what the vols cannot.
        return ForwardVols(modelled, market)
    return None


def _time_values(model: MarketModel, strikes: Floats) -> Floats:
    forward, stdevs = model.structure.forward, np.sqrt(model.variance_after(0))
    return VolKind(shift=model.shift).value(forward, strikes, stdevs, np.where(strikes > forward, 1.0, -1.0))


def _intrinsic(modelled: ModelTrade, strikes: Floats) -> Floats:
    right = modelled.batch.feature
    sign = right.side[0] if isinstance(right, SwapRight) else modelled.leg.payoffs[0].sign
    return np.maximum(sign * (modelled.structure.forward - strikes), 0.0)


def review_caplets(modelled: ModelTrade, market: Market, model: MarketModel) -> None:
    """For a right over periods with known strikes, in the market model."""
    if isinstance(modelled.contract, PlainContract) or not (
        quotes := _quotes(modelled, read_by(modelled.batch, market))
    ):
        return
    (strikes,), weights = modelled.strikes, _weights(modelled)
    own, quoted = (
        float(weights @ (values + _intrinsic(modelled, strikes)))
        for values in (_time_values(model, strikes), quotes.time_values(strikes))
    )
    if abs(own - quoted) > MATTERS * quoted + DUST * weights.sum():
        modelled.batch.warn(
            0,
            f"the LIBOR market model misses the smile: the options on single periods at its strike are worth "
            f"{own:,.2f} in it, and {quoted:,.2f} on the quoted vols. The method markov has the whole smile.",
        )


def _gain_stdevs(rule: StrikeReset, model: MarketModel) -> Floats:
    moves = model.loadings * model.level[:, None]
    if not rule.sticky:
        moves = np.diff(moves, axis=1, prepend=0.0)
    return np.maximum(np.sqrt(np.square(moves).sum(axis=(0, 2))), 1e-12)


def _vol_exposures(modelled: ModelTrade, rule: StrikeReset, stdevs: Floats, valuation: Valuation) -> Floats:
    """About what each period gains if all vols rise by their own size, taking its rate less its strike as normal."""
    forward, sign = modelled.structure.forward, modelled.leg.plain.sign
    gains = np.nan_to_num(forward - reset_strikes(rule, sign, forward), nan=1.0)
    exposures = _weights(modelled) * modelled.leg.pays * stdevs * density(np.clip(gains / stdevs, -30, 30))
    values = np.abs(valuation.rows[0].pv)
    return np.minimum(exposures, np.pad(values, (len(forward) - len(values), 0))) if rule.sticky else exposures


def _matters_to_a_ratchet(gap: float, modelled: ModelTrade, valuation: Valuation) -> bool:
    return bool(abs(gap) > _MATTERS_TO_A_RATCHET * abs(valuation.pv[0]) + DUST * _weights(modelled).sum())


def _gains(modelled: ModelTrade, rule: StrikeReset, old: MarketModel, new: MarketModel, valuation: Valuation) -> Floats:
    """About what each period gains from one model to the other."""
    before, after = _gain_stdevs(rule, old), _gain_stdevs(rule, new)
    middle = (before + after) / 2
    return modelled.position * _vol_exposures(modelled, rule, middle, valuation) * (after - before) / middle


def _review_shape(
    modelled: ModelTrade, rule: StrikeReset, market: Market, model: MarketModel, valuation: Valuation, published: bool
) -> None:
    """The caplets leave open when each forward moves. Only vols that are stationary settle that."""
    index, spec = modelled.vol_index, modelled.spec(market, "lmm")
    if spec.loadings or not model.loadings.any():
        return
    if published:
        steady = market_model(modelled, market, skew=False).model
        if _matters_to_a_ratchet(gap := _gains(modelled, rule, model, steady, valuation).sum(), modelled, valuation):
            modelled.batch.warn(
                0,
                f"Byun's eq. 4 gives ragged stationary vols on the {index.name} caps. Smooth ones move its PV by "
                f"about {gap:+,.0f}. The method quadrature has those.",
            )
        return
    frequency, settled = modelled.leg.periods.conventions.frequency, settled_model(spec, index, market).spec
    shape = shape_for(settled, index, frequency, rows_needed(modelled.structure), market)
    scales = np.interp(modelled.structure.window[0], *shape.scales)
    alone = model.with_variances(model.variance_after(0) / scales**2)
    gains = _gains(modelled, rule, alone, model, valuation)
    net, gross = float(gains.sum()), float(np.abs(gains).sum())
    if _matters_to_a_ratchet(max(abs(net), _UNCANCELLED * gross), modelled, valuation):
        modelled.batch.warn(
            0,
            f"no stationary vols fit the {index.name} caps well: the nearest miss a caplet's vol by "
            f"{np.abs(1 / scales - 1)[~modelled.certain].max():.0%}. Scaling each forward to its caplet moves "
            f"its PV by about {net:+,.0f}, and its periods by {gross:,.0f} either way. "
            "Check the quotes, or take the gap as model risk.",
        )


def review_ratchet(
    modelled: ModelTrade, market: Market, model: MarketModel, valuation: Valuation, *, published: bool = False
) -> None:
    """Its strikes may end up anywhere, so the smile is compared one standard deviation either side of the money."""
    rule, smooth = modelled.batch.feature, read_by(modelled.batch, market)
    assert isinstance(rule, StrikeReset)
    _review_steps(modelled, market)
    _review_shape(modelled, rule, smooth, model, valuation, published)
    quotes = _quotes(modelled, smooth)
    if not (quotes and any(one.vols.surface.has_smile for one in quotes.sources)):
        return
    stdevs, forward = np.sqrt(model.variance_after(0)), model.structure.forward
    misses, kind = np.zeros(len(forward)), VolKind(shift=model.shift)
    for side in (1.0, -1.0):
        strikes = model.level * np.exp(side * stdevs) - model.shift
        quoted = kind.implied_stdev(quotes.time_values(strikes), forward, strikes, side)
        misses += np.abs(np.nan_to_num(quoted / np.maximum(stdevs, 1e-12), nan=1.0) - 1) * (stdevs > 0) / 2
    exposures = _vol_exposures(modelled, rule, _gain_stdevs(rule, model), valuation)
    if _matters_to_a_ratchet(gap := float(exposures @ misses), modelled, valuation):
        modelled.batch.warn(
            0,
            f"the market model misses the smile by {gap / exposures.sum():.0%} of the vol, one standard deviation "
            f"from the money. That much vol moves its PV by about {gap:,.0f}.",
        )


def _review_steps(modelled: ModelTrade, market: Market) -> None:
    """Warn a ratchet of vols near the money that no smooth curve fits."""
    if modelled.vol_index.name not in market.cap_vols or modelled.spec(market, "lmm").loadings:
        return
    (surface, fits), forward = market.smoothest(modelled.vol_index), modelled.structure.forward
    first, last = np.searchsorted(surface.strikes, [forward.min(), forward.max()])
    if not fits[max(min(first, len(fits)) - 1, 0) : last + 1].all():
        modelled.batch.warn(
            0,
            f"no smooth caplet vols fit the {modelled.vol_index.name} caps near the money. It is priced on steps, "
            "which can double a ratchet's value. Check those quotes.",
        )


def review_repairs(modelled: ModelTrade, marginals: Marginals) -> None:
    """For the lattice, whose smiles are the nearest ones without arbitrage."""
    weights, vols = _weights(modelled), marginals.vols
    spreads = modelled.leg.resets.spread[modelled.leg.ref]
    for strikes in modelled.strikes:
        gaps = np.zeros(len(strikes))
        for at, smile in marginals.smiles.items():
            gaps[at] = weights[at] * np.interp(
                strikes[at] - spreads[at], smile.problem.quotes.strikes, smile.price_gaps()
            )
        quoted = weights @ (vols.time_values(strikes) + _intrinsic(modelled, strikes))
        if abs(gaps.sum()) > MATTERS / 2 * quoted + DUST * weights.sum():
            day = modelled.leg.resets.last_day[modelled.leg.ref[np.abs(gaps).argmax()]]
            modelled.batch.warn(
                0,
                f"the cap vols hold arbitrage near its strike, most on {iso(day)}, and markov uses the nearest smile "
                f"without. That moves the options on its periods by {gaps.sum():,.2f}, from {quoted:,.2f}. "
                "`capcli calibrate` names the quotes.",
            )
