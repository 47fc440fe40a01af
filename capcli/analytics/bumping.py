"""Risk per quote by moving each one: through an adjoint if there is one, and else by calibrating and pricing again."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from capcli.analytics.greeks import settings_for_bumps
from capcli.analytics.relevance import quotes_read
from capcli.arrays import Flags, Floats
from capcli.engines.first_order import FirstOrder
from capcli.engines.methods import MARKOV, Method
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError, PartError
from capcli.legs.batch import Batch, Split
from capcli.market.builder import BASIS_POINT, MarketBuilder, QuoteInfo
from capcli.market.linearised import linearised, tangents_of
from capcli.market.market import Market
from capcli.notices import collecting
from capcli.progress import tracked

_FOLLOWED_WITHIN = 0.05
Change = Callable[[Floats], Floats]
"""Each trade's change in PV when the quotes move by so many of their units."""


def _bump_size(method: Method, quote: QuoteInfo) -> float:
    """In basis points or vol points. Calibration magnifies a quote's move many times, so it is below the Greeks'."""
    if not quote.is_vol:
        if method.quick:
            return 0.05
        return 2.0 if method.simulated else 0.25
    if method is MARKOV:  # A flat vol bends the smiles of its caplets, and their fits follow that far from linearly.
        return 0.025 if quote.unit == BASIS_POINT else 0.005
    return (0.05 if method.simulated else 0.02) * (5 if quote.unit == BASIS_POINT else 1)


def _small_step(quote: QuoteInfo) -> float:
    """With no price taken there is no noise to rise above, but for the rounding of the fits."""
    return 0.01 if quote.unit == BASIS_POINT else 0.002


def _differences(change: Change, count: int, quotes: list[QuoteInfo], sizes: list[float], wanted: Flags) -> Floats:
    """Trades × quotes. They are central; or on one side, where the other cannot be calibrated."""
    risk = np.zeros((count, len(quotes)))

    def bump(at: int) -> None:
        values = {0.0: np.zeros(count)}
        for step in (sizes[at], -sizes[at]):
            try:
                values[step] = change(np.eye(1, len(quotes), at)[0] * step)
            except CapcliError as error:
                if isinstance(error, PartError) and len(error.reasons) < count:  # The others keep both sides.
                    raise Split(np.isin(np.arange(count), list(error.reasons))) from None
                if step < 0 and len(values) == 1:
                    raise CapcliError(
                        f"its risk to {quotes[at].name} cannot be found, as the least move fails: {error}"
                    ) from None
        risk[:, at] = (values[max(values)] - values[min(values)]) / (max(values) - min(values))

    tracked(map(bump, np.flatnonzero(wanted).tolist()), int(wanted.sum()), "Bumping quotes")
    return risk


def bumped_risk(
    batch: Batch, builder: MarketBuilder, market: Market, method: Method, settings: Settings, base: Valuation
) -> Floats:
    """The PV change per basis point or vol point, as trades × quotes. A simulation keeps its random numbers."""
    quotes, settings = builder.quotes, settings_for_bumps(settings, base)
    units = np.array([quote.unit for quote in quotes])

    def on(moved: Market) -> Floats:
        with collecting():
            return method.price(batch, moved, settings).pv - base.pv

    def change(steps: Floats) -> Floats:
        with collecting():
            build = partial(builder.market, steps * units, near=market)
            # Batches share their bumped markets. A model's fits would make them too large to keep.
            return on(market.fitted(("bumped", steps.tobytes()), build) if method.batched else build())

    wanted = quotes_read(batch, builder, market, method, on, change, base.pv, np.ones(len(quotes), bool))
    return _differences(change, len(batch), quotes, [_bump_size(method, quote) for quote in quotes], wanted)


def adjoint_risk(
    batch: Batch, builder: MarketBuilder, market: Market, method: Method, first_order: FirstOrder, pv: Floats
) -> Floats:
    """The same for a batch's one trade, with no price taken. Trades share the linearised markets and their fits."""
    quotes = builder.quotes

    def on(moved: Market) -> Floats:
        with collecting():
            return np.array([first_order.change(moved)])

    def change(steps: Floats) -> Floats:
        with collecting():
            return on(market.fitted(("linearised", steps.tobytes()), partial(linearised, builder, market, steps)))

    known = first_order.by_quote(tangents_of(builder, market)) if first_order.by_quote else np.full(len(quotes), np.nan)
    wanted = quotes_read(batch, builder, market, method, on, change, pv, np.isnan(known))
    found = _differences(change, 1, quotes, list(map(_small_step, quotes)), wanted)
    return np.where(np.isnan(known), found, known)


def review_followed_smiles(
    batch: Batch, builder: MarketBuilder, market: Market, settings: Settings, base: Valuation, risk: Floats
) -> None:
    """Near arbitrage a smile's fit is rough, and under `markov` a vega is then the slope of one ripple. So the largest
    vega to a smile is found again from a new fit, and a gap is warned of.
    """
    places, on_smiles = builder.places(), np.zeros(len(risk), bool)
    for name, vols in builder.cap_vols.items():
        on_smiles[places[vols]] = market.cap_vols[name].has_smile
    if not (vegas := np.where(on_smiles, risk, 0.0)).any():
        return
    quote = builder.quotes[at := int(np.abs(vegas).argmax())]

    def refitted(step: float) -> float:
        moved = builder.market(np.eye(1, len(risk), at)[0] * step * quote.unit)
        with collecting():
            return float(MARKOV.price(batch, moved, settings_for_bumps(settings, base)).pv[0] - base.pv[0]) / step

    def is_far(vega: float) -> bool:
        return bool(abs(vega - vegas[at]) > _FOLLOWED_WITHIN * abs(vegas[at]))

    step = 0.1 if quote.unit == BASIS_POINT else 0.02
    with suppress(CapcliError):
        # One side is enough unless it is far, which its convexity alone may explain.
        if is_far(up := refitted(step)) and is_far(both := (up + refitted(-step)) / 2):
            batch.warn(
                0,
                f"its vegas by strike are rough, as the smiles hold arbitrage or come near it. That to {quote.name} is "
                f"{vegas[at]:,.2f}, and {both:,.2f} with the smiles fitted afresh. Use `scenarios` to move the vols by "
                "a point or more.",
            )
