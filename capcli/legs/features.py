"""What ties a trade's periods together. A trade with none of these is the sum of its periods."""

from dataclasses import dataclass
from typing import ClassVar

from capcli.arrays import Floats, Ints


@dataclass(frozen=True)
class StrikeReset:
    """Each strike is the rate before it plus `spread`; if `sticky`, the capped or floored rate before it."""

    name: ClassVar = "strike reset"
    spread: Floats
    """By period: what that period's strike adds."""
    first_strike: float | None
    sticky: bool


@dataclass(frozen=True)
class LimitedRights:
    """At most `count` periods pay: the first in the money, or those that a `chooser` picks."""

    name: ClassVar = "limit on its rights"
    count: int
    used: int | None
    """On the periods that are paid, if the trade says."""
    chooser: bool
    exercised: Ints | None = None
    """The fixing dates on which a chooser has used a right, if the trade says."""


@dataclass(frozen=True)
class SwapRight:
    """The legs are a swap that the holder may enter. Each array has an entry for each trade."""

    name: ClassVar = "right to enter a swap"
    expiry: Ints
    side: Floats
    """+1 for a payer, and −1 for a receiver."""
    years: Floats
    """The swap's length, as a vol matrix has it."""
    cash: bool = False
    """Whether it settles for the annuity at the par rate."""
    bermudan_days: Ints | None = None
    """The exercise dates of a batch's one Bermudan, past ones too."""


@dataclass(frozen=True)
class PurchaseRight:
    """The holder may buy the legs on `expiry`, for `price`."""

    name: ClassVar = "right to buy"
    expiry: Ints
    price: float


@dataclass(frozen=True)
class Cancellation:
    """The legs are a swap that one party may end. That is its Bermudan `right` to enter the opposite of its side."""

    name: ClassVar = "right to cancel"
    right: SwapRight
    held: float
    """+1 if the right is the holder's, and −1 if it is the counterparty's."""


Feature = StrikeReset | LimitedRights | SwapRight | PurchaseRight | Cancellation
"""All but a European `SwapRight` belong to a batch of one trade."""
