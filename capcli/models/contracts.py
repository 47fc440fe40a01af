"""What a trade pays, in terms of a tenor structure's rates. Amounts are notional × accrual, for a long position."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats, Ints, Numbers
from capcli.models.payoffs import Payoff


class Coupons(NamedTuple):
    """Caplets, floorlets or linear payments, by `sign`."""

    amount: Floats
    strike: Floats
    sign: float


class PlainLeg(NamedTuple):
    """Periods that stand alone. Its amounts have the position's sign."""

    amount: Floats
    payoffs: tuple[Payoff, ...]


class PlainContract(NamedTuple):
    legs: list[PlainLeg]


class RatchetContract(NamedTuple):
    """Each strike is the rate before it plus `spread`; for a sticky trade, the capped or floored rate before it."""

    amount: Floats
    first_strike: float
    """NaN if the first period only sets the next strike."""
    spread: Floats
    """By period: what that period's strike adds."""
    sign: float
    sticky: bool


class FlexiContract(NamedTuple):
    coupons: Coupons
    rights: int
    chooser: bool


class SwaptionContract(NamedTuple):
    """On the date `decisions[i]` of the timeline, the holder may enter the periods from `entries[i]` on."""

    floating: Floats
    fixed: Floats
    """The fixed leg less the floating spread, as an amount due with each floating payment."""
    annuity: Floats
    """The fixed leg's accruals, in the same way."""
    sign: float
    decisions: Ints
    entries: Ints
    cash: tuple[Floats, Floats] | None = None
    """For cash settlement: the fixed leg's accruals, and its amounts per unit of the first period's discount factor."""

    def cash_annuity(self, rate: Floats) -> Floats:
        """The fixed leg's annuity at each par `rate`, on the swap's start."""
        accruals, amounts = self.cash or (np.zeros(0), np.zeros(0))
        annuity = np.zeros_like(rate)
        for accrual, amount in zip(accruals[::-1], amounts[::-1], strict=True):
            annuity = (annuity + amount) / np.maximum(1 + accrual * rate, 0.01)
        return annuity


class CaptionContract(NamedTuple):
    coupons: Coupons
    price: float
    """The exercise price, times today's discount factor to the expiry."""
    decision: int


Contract = PlainContract | RatchetContract | FlexiContract | SwaptionContract | CaptionContract


def terms_from_curves(contract: Contract) -> dict[str, Numbers]:
    """Those of its fields that move with the curves, by name."""
    if isinstance(contract, RatchetContract):
        return {"first_strike": 0.0 if np.isnan(contract.first_strike) else contract.first_strike}
    if isinstance(contract, CaptionContract):
        return {"price": contract.price}
    if isinstance(contract, SwaptionContract):
        cash = {"cash": contract.cash[1]} if contract.cash else {}
        return {"fixed": contract.fixed, "annuity": contract.annuity, **cash}
    return {}
