"""Warnings about a price, each given only if it moves that trade's figures, and with the size of the gap."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

import numpy as np

from capcli.arrays import Floats
from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.engines.black import leg_values
from capcli.engines.methods import MARKOV, SIMULATIONS, Method
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError
from capcli.legs.batch import Batch
from capcli.legs.choices import is_past
from capcli.legs.features import LimitedRights, PurchaseRight, SwapRight
from capcli.legs.leg import Leg
from capcli.market.curves import NEVER
from capcli.market.market import Market
from capcli.market.quoted_caps import steady_start
from capcli.market.surfaces import Surface
from capcli.models.payoffs import Digital, Linear, amount_of
from capcli.notices import collecting

MATTERS = 0.01
"""As a share of the options' values."""
DUST = 1e-7
"""As a share of notional × accrual: a thousandth of a basis point."""
_NEAR_A_JUMP = 10e-4
_PAST_INTERPOLATION = 0.03
"""A gap that is larger than the usual one between ways of filling in between quoted caps."""


@contextmanager
def as_an_aside() -> Iterator[None]:
    """For a price that only checks another: it gives no warnings, and may fail where the market cannot support it."""
    with suppress(CapcliError), collecting():
        yield


def _option_legs(batch: Batch) -> list[Leg]:
    return [leg for leg in batch.live if not isinstance(leg.payoffs[0], Linear)]


def _rows_by_black(legs: list[Leg], market: Market) -> list[Floats]:
    with as_an_aside():
        return [leg_values(leg, market).pv for leg in legs]
    return []


def _gaps(batch: Batch, market: Market, others: dict[str, Surface], share: float) -> Iterator[tuple[int, float, float]]:
    """The trades whose options move by more than a `share` on `others` of the cap vols, and both of their values."""
    legs = _option_legs(batch)
    if not (others and (fitted := _rows_by_black(legs, market))):
        return
    if not (quoted := _rows_by_black(legs, market.with_cap_vols(others))):
        return
    own, theirs, size, amount = (
        np.sum([batch.total(leg, part) for leg, part in zip(legs, rows, strict=True)], axis=0)
        for rows in (fitted, quoted, map(np.abs, quoted), (np.abs(leg.amount) for leg in legs))
    )
    for at in np.flatnonzero(np.abs(own - theirs) > share * size + DUST * amount).tolist():
        yield at, own[at], theirs[at]


def _surfaces(batch: Batch, market: Market) -> list[tuple[Index, Surface]]:
    resets = batch.legs[0].resets
    indices = (index for index in (resets.index, resets.successor) if index and index.name in market.cap_vols)
    return [(index, market.cap_vols[index.name]) for index in indices]


def _review_sabr(batch: Batch, market: Market) -> None:
    exact = {index.name: surface.on_its_quotes() for index, surface in _surfaces(batch, market) if surface.sabr}
    for at, own, theirs in _gaps(batch, market, exact, MATTERS):
        batch.warn(
            at,
            f"SABR misses the quoted vols at its strike: its periods are worth {own:,.2f} on the fit, and "
            f"{theirs:,.2f} on the quotes. Check the quotes, change `beta`, or remove `smile`.",
        )


def _first_cap_gaps(
    method: Method, batch: Batch, market: Market, settings: Settings, pv: float, steady: dict[str, Surface]
) -> Iterator[tuple[int, float, float]]:
    if batch.feature is None:
        yield from _gaps(batch, market, steady, _PAST_INTERPOLATION)
        return
    other = pv
    with as_an_aside():
        other = method.price(batch, market.with_cap_vols(steady), settings).pv[0]
    if abs(other - pv) > _PAST_INTERPOLATION * abs(other) + DUST * np.abs(batch.live[0].amount).sum():
        yield 0, pv, other


def _review_first_cap(method: Method, batch: Batch, market: Market, settings: Settings, pv: float) -> None:
    """Under `decay: none`, a steady overnight rate has caplet vols that rise steeply, which a flat quote hides."""
    first_day = min((leg.resets.first_day[leg.ref].min() for leg in batch.live if len(leg)), default=NEVER)
    for index, surface in _surfaces(batch, market):
        steady = None
        if surface.caps is not None and first_day < surface.days[surface.caps[0] - 1]:
            with as_an_aside():
                find = partial(steady_start, surface, index, market.curves)
                steady = market.fitted(("steady start", index.name), find)
        if not steady:
            continue
        for at, own, theirs in _first_cap_gaps(method, batch, market, settings, pv, {index.name: steady}):
            batch.warn(
                at,
                f"the shortest {index.name} cap that is quoted is too long for it. Its options are worth {own:,.2f} on "
                f"that cap's stripped vols, and {theirs:,.2f} if the overnight rate's own vol is steady. Add the 3M, "
                "6M and 9M caps, or give vols with `decay: linear`.",
            )


def _review_todays_jumps(batch: Batch, market: Market) -> None:
    for leg in batch.live:
        for digital in (payoff for payoff in leg.payoffs if isinstance(payoff, Digital)):
            rates = market.curves.rates(leg.resets)[leg.ref]
            today = (leg.resets.certain(market.static.today) & ~leg.resets.known)[leg.ref]
            stake = np.abs(leg.amount * digital.payout)
            for row in np.flatnonzero(today & (np.abs(rates - digital.strike) < _NEAR_A_JUMP) & (stake > 0)).tolist():
                batch.warn(
                    int(leg.trade[row]),
                    f"{stake[row]:,.2f} is all or nothing at {digital.strike[row]:.4%} on today's fixing, which is "
                    f"taken at its forward of {rates[row]:.4%}. Add that fixing once it is out.",
                )


def _review_model_smile(method: Method, batch: Batch, market: Market, valuation: Valuation) -> None:
    """Periods that stand alone have a price on the quoted smile, which a model with another smile misses."""
    legs, surfaces = _option_legs(batch), market.surfaces_of(batch.legs[0].resets)
    if not any(surface and (surface.has_smile or method is SIMULATIONS[0]) for surface in surfaces):
        return
    if method is MARKOV and not any(isinstance(payoff, Digital) for leg in legs for payoff in leg.payoffs):
        return
    if not (rows := _rows_by_black(legs, market)):
        return
    quoted, noise = np.concatenate(rows), 0.0 if valuation.std_error is None else 3 * valuation.std_error[0]
    if (
        abs(valuation.pv[0] - quoted.sum())
        > MATTERS * np.abs(quoted).sum() + DUST * np.abs(legs[0].amount).sum() + noise
    ):
        has_smile = any(surface and (surface.has_smile or surface.kind.normal) for surface in surfaces)
        cause = "misses the smile at its strike, or the smile's slope" if has_smile else "needs more --paths or --steps"
        batch.warn(
            0,
            f"{method.name} {cause}. It gives {valuation.pv[0]:,.2f}, "
            f"and the quoted vols {quoted.sum():,.2f}, as the method black does.",
        )


def _review_hindsight(batch: Batch, rights: LimitedRights, market: Market) -> None:
    leg = batch.live[0]
    rates = market.curves.rates(leg.resets)[leg.ref]
    gains = np.abs(leg.amount) * amount_of(leg.payoffs, rates) * is_past(leg, market.static.today)
    if rights.count > (rights.used or 0) and gains.any():
        row = int(gains.argmax())
        day = np.where(leg.resets.fallen, leg.resets.reset, leg.resets.fixing)[leg.ref[row]]
        batch.warn(
            0,
            f"its period that fixed on {iso(day)} pays {gains[row]:,.2f} if a right was used on it. That choice is "
            "made again here, with hindsight. List the fixing dates that were taken under `exercised`.",
        )


def review(method: Method, batch: Batch, market: Market, settings: Settings, valuation: Valuation) -> None:
    """Warn of whatever makes this valuation unsafe."""
    feature, plain = batch.feature, replace(settings, review=False, greeks=False, adjoint=False)
    if not method.own_vol and (feature is None or isinstance(feature, LimitedRights | PurchaseRight)):
        _review_sabr(batch, market)
    if method is MARKOV or (method.batched and feature is None):  # The market model smooths the rate's own vol.
        _review_first_cap(method, batch, market, plain, valuation.pv[0])
    if feature is None:
        _review_todays_jumps(batch, market)
        if not method.batched:
            _review_model_smile(method, batch, market, valuation)
    if isinstance(feature, LimitedRights) and feature.chooser:
        _review_hindsight(batch, feature, market)
    if not method.batched and isinstance(feature, SwapRight | LimitedRights | PurchaseRight):
        from capcli.engines.second_opinions import review_exotic  # A vanilla run need not load the models.

        review_exotic(method, batch, market, plain, valuation)
