"""Risk per quote by calibrating and pricing again, on the same random numbers."""

from functools import partial

import numpy as np

from capcli.analytics.greeks import settings_for_bumps
from capcli.analytics.relevance import quotes_read
from capcli.arrays import Floats
from capcli.engines.methods import Method
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError, PartError
from capcli.legs.batch import Batch, Split
from capcli.market.builder import BASIS_POINT, MarketBuilder, MarketTangents, QuoteInfo
from capcli.market.market import Market
from capcli.notices import collecting
from capcli.progress import tracked


def _bump_size(method: Method, quote: QuoteInfo) -> float:
    """In basis points or vol points. Calibration magnifies a quote's move many times, so it is below the Greeks'."""
    if not quote.is_vol:
        if method.quick:
            return 0.05
        return 2.0 if method.simulated else 0.25
    return (0.05 if method.simulated else 0.02) * (5 if quote.unit == BASIS_POINT else 1)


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

    relevant = np.flatnonzero(quotes_read(batch, builder, market, tangents, method, settings, base.pv)).tolist()
    tracked(map(bump, relevant), len(relevant), "Bumping quotes")
    return risk
