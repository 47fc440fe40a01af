"""One trade as the term-structure models take it: a tenor structure of rates, and a contract on them."""

from dataclasses import dataclass
from typing import Any, assert_never

import numpy as np

from capcli import limits
from capcli.arrays import Flags, Floats, Ints
from capcli.dates.days import add_months
from capcli.dates.indices import Index
from capcli.errors import CapcliError
from capcli.legs.amounts import check_history, fixings_or_forwards, reset_strikes, rights_left
from capcli.legs.batch import Batch
from capcli.legs.exercise import exercise_schedule
from capcli.legs.features import Cancellation, LimitedRights, PurchaseRight, StrikeReset, SwapRight
from capcli.legs.leg import Leg
from capcli.legs.vol_groups import timing_of
from capcli.market.market import Market
from capcli.models import contracts
from capcli.models.structure import TenorStructure, Timeline
from capcli.models.timing import Timing

_SAME_DATE = 10
"""A window that ends within this many days of the next one's start is taken to end there."""


def last_vol_index(leg: Leg) -> Index:
    """The index whose vols a leg's last rate follows."""
    resets = leg.resets
    return resets.successor if resets.successor and resets.fallen[leg.ref[-1]] else resets.index


@dataclass(frozen=True)
class ModelTrade:
    """A batch's one trade, as a tenor structure and a contract on it."""

    batch: Batch
    leg: Leg
    """A row for each rate of the tenor structure. A ratchet's first may only set a strike."""
    certain: Flags
    structure: TenorStructure
    contract: contracts.Contract
    exercise_days: Ints
    opening_days: Ints
    """The day of each rate's opening date on the timeline."""

    @property
    def position(self) -> float:
        """What the contract's value is multiplied by. A plain contract's amounts have their signs already."""
        return 1.0 if isinstance(self.contract, contracts.PlainContract) else float(self.batch.position[0])

    @property
    def vol_index(self) -> Index:
        """The index whose vols the last rate follows."""
        return last_vol_index(self.leg)

    @property
    def strikes(self) -> list[Floats]:
        """By rate, for each set of options in the contract."""
        contract = self.contract
        if isinstance(contract, contracts.PlainContract):
            return [leg.payoffs[0].strike for leg in contract.legs if leg.payoffs[0].sign]
        if isinstance(contract, contracts.SwaptionContract):
            return [
                np.full(
                    len(self.structure),
                    contract.fixed @ self.structure.discount / (contract.annuity @ self.structure.discount),
                )
            ]
        return [] if isinstance(contract, contracts.RatchetContract) else [contract.coupons.strike]

    def spec(self, market: Market, name: str) -> Any:
        """The market's block for the model `name`: the index's, or else its successor's, or the defaults."""
        return market.model(name, self.leg.resets.index, self.leg.resets.successor)


def _opening_days(leg: Leg, certain: Flags, today: int) -> Ints:
    return np.maximum.accumulate(np.where(certain, today, np.maximum(leg.resets.first_day[leg.ref], today)))


def _decays(leg: Leg, certain: Flags) -> Flags:
    return leg.resets.compounded[leg.ref] & ~certain


def _revealing_days(leg: Leg, certain: Flags, market: Market) -> Ints:
    """For a flexi trade on the lattice: the one day on which each rate is taken to become known, all of it.

    A right is used up when a window ends, and the later rates have moved with that window. As its vol decays, the
    driver two thirds of the way through has the rate's true correlation with them.
    """
    opens = _opening_days(leg, certain, market.static.today)
    left = np.maximum(leg.resets.last_day[leg.ref] - opens, 0) * ~certain
    return np.maximum.accumulate(opens + -(-2 * left // 3))


def _closing_days(leg: Leg, certain: Flags, opens: Ints, same_date: int = 0) -> Ints:
    ends, following = leg.resets.last_day[leg.ref], np.append(opens[1:], 0)
    ends = np.where((np.abs(ends - following) <= same_date) & (following > opens), following, ends)
    return np.maximum.accumulate(np.where(leg.resets.compounded[leg.ref] & ~certain, np.maximum(ends, opens), opens))


def _timeline(
    leg: Leg, opens: Ints, closes: Ints, decisions: Ints, market: Market, simulated: bool
) -> tuple[Timeline, Ints]:
    """With the days of its dates. Those depend on the valuation date alone, so that theta keeps the same steps."""
    today, frequency, earlier = market.static.today, leg.periods.conventions.frequency, np.zeros(0, int)
    if simulated:
        back = np.arange(1, int((opens[0] - today) / 365 / frequency.years) + 2)
        earlier = add_months(opens[0], -back * frequency.months) - back * frequency.days
        earlier = earlier[earlier > today + _SAME_DATE // 2]
    fixings = np.union1d(earlier, opens[opens > today])
    if len(fixings) > limits.MODEL_PERIODS:
        raise CapcliError(
            f"it spans {len(fixings)} periods from today, and the models' limit is {limits.MODEL_PERIODS}."
        )
    days = np.unique(np.concatenate(([today], fixings, closes, decisions)))
    times = np.maximum(market.curves.time(days), 0.0)
    return Timeline(
        times, np.searchsorted(days, opens), np.searchsorted(days, closes), np.searchsorted(fixings, days, side="right")
    ), days


def _structure(leg: Leg, certain: Flags, timeline: Timeline, market: Market) -> TenorStructure:
    resets, ref = leg.resets, leg.ref
    timing, accrual = timing_of(leg, compounded=False)
    timed = (
        np.full(len(ref), True) if timing is Timing.DISCOUNTED else ~resets.compounded[ref] & (timing is Timing.EARLY)
    )
    return TenorStructure(
        market.curves.rates(resets)[ref],
        np.where(timed, accrual[ref], resets.periods.accrual[ref]),
        market.curves.payment_discount(resets)[ref],
        timing,
        timed,
        (market.curves.time(resets.first_day)[ref], market.curves.time(resets.last_day)[ref]),
        _decays(leg, certain),
        timeline,
    )


def _certain(leg: Leg, today: int) -> Flags:
    return leg.resets.certain(today)[leg.ref]


def _ratchet(batch: Batch, rule: StrikeReset, market: Market) -> tuple[Leg, contracts.RatchetContract]:
    whole, sign = batch.legs[0], batch.legs[0].plain.sign
    first = len(whole) - len(batch.live[0])
    strike = reset_strikes(rule, sign, fixings_or_forwards(whole, market)[: first + 1])[first]
    if first and not _certain(whole, market.static.today)[first - 1]:
        first, strike = first - 1, np.nan
    leg = whole.select(np.arange(len(whole)) >= first)
    return leg, contracts.RatchetContract(np.abs(leg.amount) * leg.pays, strike, rule.spread[first:], sign, rule.sticky)


def _swap_option(
    batch: Batch, structure: TenorStructure, decisions: Ints, entries: Ints, market: Market
) -> contracts.SwaptionContract:
    floating, fixed, right, count = batch.live[0], batch.live[-1], batch.swap_right, len(structure)
    amount, periods = np.abs(floating.amount), floating.periods
    beside = np.minimum(np.searchsorted(periods.end[floating.ref], fixed.periods.end[fixed.ref]), count - 1)
    worth = np.abs(fixed.amount) * fixed.discounts(market) / structure.discount[beside]
    due = np.bincount(beside, worth * fixed.plain.strike, count)
    if fixed is not floating:
        due = due + amount * floating.plain.strike
    cash = None
    if right.cash:
        start = market.curves.discount(floating.resets.discount_curve, periods.start[floating.ref[:1]])[0]
        cash = fixed.periods.accrual[fixed.ref], np.abs(fixed.amount) * start / structure.discount[0]
    annuity = np.bincount(beside, worth, count)
    return contracts.SwaptionContract(amount, due, annuity, float(right.side[0]), decisions, entries, cash)


def _choices(batch: Batch, leg: Leg, today: int) -> tuple[Ints, Ints]:
    """The days on which the trade may be exercised as a whole, and the first rate that each one gives."""
    if isinstance(batch.feature, SwapRight):
        days, starts = exercise_schedule(batch.feature, batch.legs, today)
        return days, np.searchsorted(leg.periods.start[leg.ref], starts)
    days = np.zeros(0, int) if batch.expiry is None else batch.expiry
    return days, np.zeros(len(days), int)


def _contract(
    batch: Batch, structure: TenorStructure, decisions: Ints, entries: Ints, market: Market
) -> contracts.Contract:
    leg = batch.live[0]

    def coupons() -> contracts.Coupons:
        return contracts.Coupons(np.abs(leg.amount), leg.plain.strike, leg.plain.sign)

    match feature := batch.feature:
        case None:
            return contracts.PlainContract(
                [contracts.PlainLeg(one.amount, one.payoffs) for one in batch.live if not one.fixed]
            )
        case StrikeReset():
            return _ratchet(batch, feature, market)[1]
        case LimitedRights():
            return contracts.FlexiContract(coupons(), rights_left(feature, batch.legs[0], market), feature.chooser)
        case SwapRight():
            return _swap_option(batch, structure, decisions, entries, market)
        case Cancellation():
            raise AssertionError("a cancellable swap is taken apart before it reaches a model")
        case PurchaseRight():
            price = feature.price * market.curves.discount(leg.resets.discount_curve, feature.expiry)[0]
            return contracts.CaptionContract(coupons(), price, int(decisions[0]))
        case _:
            assert_never(feature)


def model_trade(batch: Batch, market: Market, *, simulated: bool) -> ModelTrade:
    """A batch's one trade. For a simulation the timeline also has the fixings before it starts, and windows' ends."""
    feature, today = batch.feature, market.static.today
    if isinstance(feature, StrikeReset | LimitedRights):
        check_history(feature, batch.legs[0], market)
    leg = _ratchet(batch, feature, market)[0] if isinstance(feature, StrikeReset) else batch.live[0]
    certain, (exercise_days, entries) = _certain(leg, today), _choices(batch, leg, today)
    opens = _opening_days(leg, certain, today)
    # A fallback's window, or a fixing, may come a few days before the exercise date. The model then waits with that
    # rate, since to bring the choice forward would lose those days' variance of all the rates.
    opens[entries] = np.maximum(opens[entries], exercise_days)
    opens = closes = np.maximum.accumulate(opens)
    if simulated:
        closes = _closing_days(leg, certain, opens, _SAME_DATE)
    elif isinstance(feature, LimitedRights):
        opens = _revealing_days(leg, certain, market)
        closes = _closing_days(leg, certain, opens)
    timeline, days = _timeline(leg, opens, closes, exercise_days, market, simulated)
    structure = _structure(leg, certain, timeline, market)
    if not np.isfinite(structure.forward).all():
        raise CapcliError("one of its forwards is not finite. Check the curve, and the index's day count.")
    contract = _contract(batch, structure, np.searchsorted(days, exercise_days), entries, market)
    return ModelTrade(batch, leg, certain, structure, contract, exercise_days, opens)
