"""Risk per quote by calibrating and pricing again, on the same random numbers."""

from functools import partial

import numpy as np

from capcli.analytics.greeks import settings_for_bumps
from capcli.arrays import Flags, Floats
from capcli.engines.methods import Method
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError, PartError
from capcli.legs.batch import Batch, Split
from capcli.market.builder import MarketBuilder, MarketTangents, QuoteInfo
from capcli.market.market import Market
from capcli.notices import collecting
from capcli.progress import tracked
from capcli.schema.models import SWAPTIONS


def _bump_size(method: Method, quote: QuoteInfo) -> float:
    """In basis points or vol points. Calibration magnifies a quote's move many times, so it is below the Greeks'."""
    if method.simulated:
        return 0.05 if quote.is_vol else 2.0
    return 0.02 if quote.is_vol else 0.25


def _reads_whole_market(market: Market, method: Method) -> bool:
    """Whether some fit lets quotes beyond the trade's own dates move its price."""
    fits_swaptions = any(
        (spec.lmm and spec.lmm.correlation.fit)
        or (spec.markov and (spec.markov.correlation.fit or spec.markov.mean_reversion == SWAPTIONS))
        for spec in market.models.values()
    )
    return fits_swaptions or method.own_vol or any(surface.sabr for surface in market.cap_vols.values())


def _relevant(batch: Batch, market: Market, tangents: MarketTangents, method: Method) -> Flags:
    """The quotes that can move the batch. The others have no risk, and are not bumped."""
    if _reads_whole_market(market, method):
        return np.ones(tangents.curves.width, bool)
    changes, expiry = [], np.zeros(0, int) if batch.expiry is None else batch.expiry
    for leg in batch.live:
        resets = leg.resets
        # A cash annuity is discounted from the swap's start, and an exercise price from the expiry.
        days = np.concatenate((resets.periods.payment, resets.periods.start, expiry)).clip(market.static.today)
        changes += [
            market.curves.rate_tangents(resets, tangents.curves),
            market.curves.log_discount_tangents(resets.discount_curve, days, tangents.curves),
        ]
        for index in (resets.index, resets.successor):
            if index and (surface := market.cap_vols.get(index.name)):
                expiries = np.searchsorted(surface.days, resets.periods.end.max()) + 2
                changes.append(tangents.cap_vols[index.name][: expiries * len(surface.columns)])
    return np.abs(np.vstack(changes)).max(axis=0) > 1e-13


def bumped_risk(
    batch: Batch,
    builder: MarketBuilder,
    market: Market,
    tangents: MarketTangents,
    method: Method,
    settings: Settings,
    base: Valuation,
) -> Floats:
    """The PV change per basis point or vol point, as trades × quotes.

    By central differences; by one side where the other cannot be calibrated.
    """
    quotes, settings = builder.quotes, settings_for_bumps(settings, base)
    risk = np.zeros((len(batch), len(quotes)))

    def bump(at: int) -> None:
        size, values = _bump_size(method, quotes[at]), {0.0: base.pv}
        for step in (size, -size):
            try:
                with collecting():
                    build = partial(builder.market, np.eye(1, len(quotes), at)[0] * step * quotes[at].unit, near=market)
                    # Batches share their bumped markets. A model's fits would make them too large to keep.
                    bumped = market.fitted(("bumped", at, step), build) if method.batched else build()
                    values[step] = method.price(batch, bumped, settings).pv
            except CapcliError as error:
                if isinstance(error, PartError) and len(error.reasons) < len(batch):  # The others keep both sides.
                    raise Split(np.isin(np.arange(len(batch)), list(error.reasons))) from None
                if step < 0 and len(values) == 1:
                    raise CapcliError(
                        f"its risk to {quotes[at].name} cannot be found, as the least move fails: {error}"
                    ) from None
        risk[:, at] = (values[max(values)] - values[min(values)]) / (max(values) - min(values))

    relevant = np.flatnonzero(_relevant(batch, market, tangents, method)).tolist()
    tracked(map(bump, relevant), len(relevant), "Bumping quotes")
    return risk
