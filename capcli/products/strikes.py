"""Solving for strikes that are given as `atm` or `zero-cost`."""

from dataclasses import replace

import numpy as np

from capcli.arrays import Flags, Floats
from capcli.engines.black import leg_values
from capcli.engines.valuation import Pricer, Settings
from capcli.errors import refuse
from capcli.legs.batch import Batch, Leg, positions
from capcli.market.market import Market
from capcli.models.timing import LINEAR
from capcli.notices import collecting
from capcli.schema.trades import ATM, ZERO_COST, Collar, Swap

_LOWEST, _HIGHEST, _HALVINGS = -1.0, 3.0, 52


def _struck(batch: Batch, at: int, field: str, wanted: Flags, rates: Floats) -> Batch:
    """The batch with the `wanted` trades' leg `at` struck at these rates."""
    leg, strikes = batch.legs[at], rates
    if leg.name == "net":
        strikes = rates - np.array([getattr(trade, "spread", 0.0) for trade in batch.trades])
    legs = batch.legs.copy()
    legs[at] = replace(leg, strike=np.where(wanted[leg.trade], strikes[leg.trade], leg.strike))
    return replace(
        batch, legs=legs, solved=batch.solved | {field: np.where(wanted, rates, batch.solved.get(field, np.nan))}
    )


def _par_rates(batch: Batch, at: int, field: str, wanted: Flags, market: Market) -> Floats:
    """The strike at which exchanging the paying periods' rates for it is worth nothing."""

    def swap_value(rate: float) -> Floats:
        trial = _struck(batch, at, field, wanted, np.full(len(batch), rate))
        legs: list[Leg] = trial.live if isinstance(batch.trades[0], Swap) else [trial.live[at]]
        legs = [replace(leg.select(wanted[leg.trade]), sign=LINEAR) for leg in legs]
        return sum((batch.total(leg, leg_values(leg, "swap", market).pv) for leg in legs), np.zeros(len(batch)))

    floating = swap_value(0.0)
    annuity = floating - swap_value(1.0)
    refuse(
        np.flatnonzero(wanted & (annuity == 0)),
        f"{field} cannot be atm, as nothing is left to pay. Give the agreed rate.",
    )
    return floating / np.where(wanted, annuity, 1.0)


def _zero_cost_rates(batch: Batch, at: int, field: str, wanted: Flags, market: Market, pricer: Pricer) -> Floats:
    """By bisection. A long collar loses value as either of its strikes rises."""
    position = positions(batch.trades)
    low, high = np.full(len(batch), _LOWEST), np.full(len(batch), _HIGHEST)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        trial = _struck(batch, at, field, wanted, middle)
        # The other field's unsolved strikes must not be read as NaN meanwhile.
        trial = replace(trial, legs=[replace(leg, strike=np.nan_to_num(leg.strike)) for leg in trial.legs])
        with collecting():
            value = position * pricer(trial, market, Settings()).pv
        low, high = np.where(value > 0, middle, low), np.where(value > 0, high, middle)
    refuse(
        np.flatnonzero(wanted & ((low == _LOWEST) | (high == _HIGHEST))),
        f"no {field} makes it cost nothing: its other side is worth too little or too much. Give the strike as a rate.",
    )
    return (low + high) / 2


def solve_strikes(batch: Batch, market: Market, pricer: Pricer) -> Batch:
    """The batch with every keyword strike replaced by its rate. `pricer` says what costs nothing."""
    fields = (
        {0: "cap_strike", 1: "floor_strike"} if isinstance(batch.trades[0], Collar) else {len(batch.legs) - 1: "strike"}
    )
    if not hasattr(batch.trades[0], fields[len(batch.legs) - 1]) or not any(
        np.isnan(leg.strike).any() for leg in batch.legs
    ):
        return batch
    batch.check(market.curves)
    leg = batch.legs[0]
    seasoned = batch.total(leg, (leg.resets.reset[leg.ref] < market.static.today) * 1.0) > 0
    for word in (ATM, ZERO_COST):
        for at, field in fields.items():
            wanted = np.array([getattr(trade, field) == word for trade in batch.trades])
            if not wanted.any():
                continue
            if word == ATM:
                rates = _par_rates(batch, at, field, wanted, market)
            else:
                rates = _zero_cost_rates(batch, at, field, wanted, market, pricer)
            batch = _struck(batch, at, field, wanted, rates)
            for trade in np.flatnonzero(wanted & seasoned).tolist():
                batch.warn(
                    trade, f"it has started, but its {word} {field} is solved on today's market. Give the agreed rate."
                )
    return batch
