"""Trades on the same conventions, as their legs. This is all that an engine sees of them."""

import hashlib
import pickle
from collections.abc import Sized
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.indices import Index
from capcli.legs.exercise import from_next_exercise
from capcli.legs.features import Feature, PurchaseRight, SwapRight
from capcli.legs.leg import Leg, LegTerms
from capcli.legs.premiums import Premiums
from capcli.market.projection import Curves, Tangents
from capcli.market.static import StaticData
from capcli.models.axis import totals
from capcli.notices import warn_of_trade


class Split(Exception):
    """Raised by whatever must take a batch in parts. Trades with equal `keys` stay together."""

    def __init__(self, keys: Ints | Flags) -> None:
        self.keys = keys


def one_at_a_time(trades: Sized) -> None:
    """Split a batch of several trades."""
    if len(trades) > 1:
        raise Split(np.arange(len(trades)))


def uniform(flags: Flags) -> bool:
    """The answer that a batch's trades share. If they differ, the batch is split."""
    if flags.any() and not flags.all():
        raise Split(flags)
    return bool(flags[0])


@dataclass(frozen=True)
class BatchTerms:
    """Trades as they were agreed, with no valuation date."""

    ids: list[str]
    position: Floats
    """+1 for each long trade, and −1 for each short one. The legs' amounts have this sign already."""
    legs: list[LegTerms]
    """Every period of the schedules. A floating leg comes first."""
    feature: Feature | None = None
    premiums: Premiums | None = None

    def as_of(self, static: StaticData) -> "Batch":
        """The trades on a market's valuation date. A Bermudan has lost the periods before its next exercise date."""
        legs: list[Leg] = []
        for terms in self.legs:
            twin = next((leg for leg in legs if leg.periods is terms.periods and leg.fixed == terms.fixed), None)
            legs.append(terms.on(twin.resets) if twin else terms.as_of(static))
        if isinstance(self.feature, SwapRight) and self.feature.bermudan_days is not None:
            legs = from_next_exercise(self.feature, legs, static.today)
        return Batch(self.ids, self.position, legs, self.feature, self.premiums)


@dataclass(frozen=True)
class Batch:
    """`BatchTerms` as of a day."""

    ids: list[str]
    position: Floats
    legs: list[Leg]
    feature: Feature | None
    premiums: Premiums | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def index(self) -> Index:
        """That of its floating periods."""
        return self.legs[0].resets.index

    @cached_property
    def live(self) -> list[Leg]:
        """The rows that can still pay."""
        return [leg.select(leg.pays & ~leg.resets.paid[leg.ref]) for leg in self.legs]

    @property
    def principal(self) -> Leg | None:
        """That of loans, which comes last."""
        return self.legs[-1] if self.legs[-1].principal else None

    @property
    def swap_right(self) -> SwapRight:
        """The feature of a batch that is known to be swaptions."""
        assert isinstance(self.feature, SwapRight)
        return self.feature

    @property
    def is_bermudan(self) -> bool:
        """Whether it is one swaption with several exercise dates."""
        return isinstance(self.feature, SwapRight) and self.feature.bermudan_days is not None

    @property
    def expiry(self) -> Ints | None:
        """The day on which each trade's one choice is made, if there is such a day."""
        has_one = isinstance(self.feature, SwapRight | PurchaseRight) and not self.is_bermudan
        return getattr(self.feature, "expiry", None) if has_one else None

    def check(self, curves: Curves) -> None:
        """Refuse the trades that lack a fixing or a curve for a coming payment."""
        for leg in self.live:
            leg.check(curves)

    def premium_pv(self, curves: Curves) -> Floats:
        """By trade, the value to the holder of the premiums that are still to be paid."""
        due = self.premiums and self.premiums.after(curves.static.today)
        return due.pv(curves, self.legs[0].resets.discount_curve) if due else np.zeros(len(self))

    def premium_risk(self, curves: Curves, tangents: Tangents) -> Floats | float:
        """That value's derivatives, as trades × quotes."""
        due = self.premiums and self.premiums.after(curves.static.today)
        return due.risk(curves, self.legs[0].resets.discount_curve, tangents) if due else 0.0

    def total(self, leg: Leg, rows: Floats) -> Floats:
        """Sum a leg's rows by trade."""
        return totals(leg.trade, rows, len(self))

    def warn(self, at: int, message: str) -> None:
        """Warn of the trade at this position."""
        warn_of_trade(self.ids[at], message)


def fingerprint(batch: Batch) -> bytes:
    """What two batches share if they are the same trades, for a fit that belongs to one."""
    legs = [(leg.periods, leg.resets.fallen, leg.ref, leg.amount, leg.pays, leg.payoffs) for leg in batch.legs]
    return hashlib.sha256(pickle.dumps((legs, batch.feature))).digest()
