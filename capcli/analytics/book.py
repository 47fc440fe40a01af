"""Pricing a list of trades: in batches where a method allows, and so that a bad trade fails alone."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from capcli.analytics.failures import as_failure
from capcli.analytics.greeks import add_greeks
from capcli.dates.days import isos
from capcli.engines.methods import Method
from capcli.engines.valuation import GREEKS, Settings, Valuation
from capcli.errors import CapcliError, PartError, refuse
from capcli.legs.batch import Batch, Split, one_at_a_time, uniform
from capcli.market.builder import BASIS_POINT
from capcli.market.market import Market
from capcli.market.projection import Move
from capcli.models.axis import at_fault
from capcli.products.resolve import Resolved, batch_key, resolve
from capcli.products.trade import Trade

R = TypeVar("R")


def _grouped(positions: Sequence[int], keys: Sequence[Hashable]) -> list[list[int]]:
    groups: dict[Hashable, list[int]] = {}
    for position, key in zip(positions, keys, strict=True):
        groups.setdefault(key, []).append(position)
    return list(groups.values())


def in_batches(trades: list[Trade], work: Callable[[list[Trade]], Sequence[R]]) -> list[R | CapcliError]:
    """Each trade's result or error. `work` takes trades that share a batch key, and gives a result for each."""
    results: dict[int, R | CapcliError] = {}
    pending = _grouped(range(len(trades)), list(map(batch_key, trades)))[::-1]
    while pending:
        group = pending.pop()
        try:
            with np.errstate(all="ignore"):  # `value` refuses what is not finite.
                results.update(zip(group, work([trades[at] for at in group]), strict=True))
        except Split as split:
            pending += _grouped(group, split.keys.tolist())[::-1]
        except PartError as error:
            results.update((group[at], CapcliError(reason)) for at, reason in error.reasons.items())
            if others := [position for at, position in enumerate(group) if at not in error.reasons]:
                pending.append(others)
        except CapcliError as error:
            results.update(dict.fromkeys(group, error))
        except Exception as error:
            if len(group) > 1:
                pending += [group[len(group) // 2 :], group[: len(group) // 2]]
            else:
                results[group[0]] = as_failure(error)
    return [results[at] for at in range(len(trades))]


def chosen_method(trades: list[Trade], market: Market, settings: Settings) -> Method:
    """The method for trades that share a batch key. If it takes one trade at a time, they are split."""
    method = trades[0].method_named(settings.method or trades[0].method, market)
    if not method.batched:
        one_at_a_time(trades)
    return method


def prepare(trades: list[Trade], market: Market, method: Method) -> Resolved:
    """The trades as legs, with their strikes solved."""
    solver = trades[0].methods[0] if method.simulated else method  # A strike should carry no noise.
    return resolve(trades, market, solver.price)


def is_void(batch: Batch, market: Market) -> bool:
    """Whether these are European options that have expired, or trades with nothing left to pay."""
    if batch.expiry is not None and uniform(batch.expiry < market.static.today):
        for at, day in enumerate(isos(batch.expiry)):
            batch.warn(at, f"it expired on {day} and is worth nothing. If it was exercised, book what it gave.")
        return True
    empty = not any(map(len, batch.live))
    if empty and batch.is_bermudan:
        batch.warn(0, "all its exercise dates have passed, and it is worth nothing.")
    return empty


def value_of_legs(batch: Batch, market: Market, settings: Settings, method: Method) -> Valuation:
    """A batch under one method, without its premiums. It has Greeks if the settings ask for them."""
    method.check(batch)
    if is_void(batch, market):
        nothing = np.zeros(len(batch))
        return Valuation(nothing, greeks=dict.fromkeys(GREEKS if settings.greeks else (), nothing), void=True)
    batch.check(market.curves)
    if settings.greeks and not settings.periods:  # An adjoint is of the whole trade.
        settings = replace(settings, adjoint=True)
    valuation = method.price(batch, market, settings)
    refuse(
        at_fault(~np.isfinite(valuation.pv)),
        f"{method.name} gives no finite value for it. Check its rates and vols.",
    )
    if settings.greeks:
        add_greeks(valuation, method, batch, market, settings)
    return valuation


def value(batch: Batch, market: Market, settings: Settings, method: Method) -> Valuation:
    """The same, with the premiums that are still to be paid."""
    valuation = value_of_legs(batch, market, settings, method)
    if batch.premiums is None:
        return valuation
    pv, greeks = batch.premium_pv(market.curves), dict(valuation.greeks)
    for name, move in (("theta", Move(days=1)), ("dv01", Move(zero_rates=BASIS_POINT))):
        if name in greeks:
            greeks[name] = greeks[name] + batch.premium_pv(replace(market.curves, move=move)) - pv
    return replace(valuation, pv=valuation.pv + pv, greeks=greeks)


def price_one(trade: Trade, market: Market, settings: Settings) -> Valuation:
    """One trade's valuation, by the method that the settings or the trade name."""
    method = chosen_method([trade], market, settings)
    return value(prepare([trade], market, method).batch, market, settings, method)
