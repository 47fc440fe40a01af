"""Solving for strikes that are given as `atm` or `zero-cost`."""

from dataclasses import dataclass, replace

import numpy as np

from capcli.arrays import Flags, Floats
from capcli.engines.black import leg_values
from capcli.engines.valuation import Pricer, Settings
from capcli.errors import refuse
from capcli.legs.batch import Batch
from capcli.market.market import Market
from capcli.models.payoffs import Linear
from capcli.notices import collecting
from capcli.products.rows import Rows
from capcli.products.trade import Trade
from capcli.schema.trades import ATM, ZERO_COST

_LOWEST, _HIGHEST, _HALVINGS = -1.0, 3.0, 52


def _restruck(batch: Batch, rows: Rows[Trade]) -> Batch:
    legs = zip(batch.legs, rows.first.legs(rows), strict=True)
    return replace(batch, legs=[replace(leg, payoffs=new.payoffs, shown=new.shown) for leg, new in legs])


@dataclass(frozen=True)
class _Unknown:
    """One field, which the `wanted` trades give as the same keyword."""

    rows: Rows[Trade]
    batch: Batch
    field: str
    wanted: Flags

    def at(self, rates: Floats | float) -> Rows[Trade]:
        solved = self.rows.solved
        return replace(self.rows, solved=solved | {self.field: np.where(self.wanted, rates, solved[self.field])})

    def par_rates(self, market: Market) -> Floats:
        """The strike at which exchanging the paying periods' rates for it is worth nothing."""

        def swap_value(rate: float) -> Floats:
            legs = [leg.select(self.wanted[leg.trade]) for leg in _restruck(self.batch, self.at(rate)).live]
            if not all(isinstance(payoff, Linear) for leg in legs for payoff in leg.payoffs):
                legs = [
                    replace(leg, payoffs=(Linear(leg.shown[self.field]),)) for leg in legs if self.field in leg.shown
                ]
            return np.sum([self.batch.total(leg, leg_values(leg, market).pv) for leg in legs], axis=0)

        floating = swap_value(0.0)
        annuity = floating - swap_value(1.0)
        refuse(
            np.flatnonzero(self.wanted & (annuity == 0)),
            f"{self.field} cannot be atm, as nothing is left to pay. Give the agreed rate.",
        )
        return floating / np.where(self.wanted, annuity, 1.0)

    def zero_cost_rates(self, market: Market, pricer: Pricer) -> Floats:
        """By bisection. A long collar loses value as either of its strikes rises."""
        low, high = np.full(len(self.batch), _LOWEST), np.full(len(self.batch), _HIGHEST)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            with collecting():
                value = (
                    self.batch.position
                    * pricer(_restruck(self.batch, self.at(middle)), market, Settings(review=False)).pv
                )
            low, high = np.where(value > 0, middle, low), np.where(value > 0, high, middle)
        refuse(
            np.flatnonzero(self.wanted & ((low == _LOWEST) | (high == _HIGHEST))),
            f"no {self.field} makes it cost nothing: its other side is worth too little or too much. "
            "Give the strike as a rate.",
        )
        return (low + high) / 2


def solve_strikes(rows: Rows[Trade], batch: Batch, market: Market, pricer: Pricer) -> tuple[Rows[Trade], Batch]:
    """Both with every keyword strike replaced by its rate. `pricer` says what costs nothing."""
    fields = [name for name in rows.first.STRIKES for leg in batch.legs if np.isnan(leg.shown.get(name, 0.0)).any()]
    if not fields:
        return rows, batch
    batch.check(market.curves)
    leg = batch.legs[0]
    seasoned = batch.total(leg, (leg.resets.reset[leg.ref] < market.static.today) * 1.0) > 0
    rows = replace(rows, solved=dict.fromkeys(fields, np.zeros(len(batch))))
    for word in (ATM, ZERO_COST):
        for field in fields:
            wanted = np.array([getattr(trade, field) == word for trade in rows.trades])
            if not wanted.any():
                continue
            unknown = _Unknown(rows, batch, field, wanted)
            rows = unknown.at(unknown.par_rates(market) if word == ATM else unknown.zero_cost_rates(market, pricer))
            rows.warn(
                np.flatnonzero(wanted & seasoned).tolist(),
                f"it has started, but its {word} {field} is solved on today's market. Give the agreed rate.",
            )
    return rows, _restruck(batch, rows)
