"""One trade as the term-structure models take it: a tenor structure of rates, and a contract on them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from capcli import limits
from capcli.analytics.cashflows import check_history, fixings_or_forwards, ratchet_strikes
from capcli.arrays import Flags, Floats, Ints
from capcli.dates.days import add_months
from capcli.dates.indices import Index
from capcli.engines.black import leg_values
from capcli.engines.valuation import RowValues, Valuation
from capcli.errors import CapcliError
from capcli.legs.batch import Batch, Leg, positions
from capcli.legs.exercise import exercise_schedule
from capcli.legs.vol_groups import timing_of
from capcli.market.market import Market
from capcli.models import contracts
from capcli.models.structure import TenorStructure, Timeline
from capcli.models.timing import Timing, payoff
from capcli.schema.trades import Caption, Flexi, Ratchet, Swaption

_SAME_DATE = 10
"""A window that ends within this many days of the next one's start is taken to end there."""


@dataclass(frozen=True)
class ModelTrade:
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
        """What the contract's value is multiplied by. Vanilla amounts have their signs already."""
        return 1.0 if isinstance(self.contract, contracts.PlainContract) else float(positions(self.batch.trades)[0])

    @property
    def vol_index(self) -> Index:
        """The index whose vols the last rate follows."""
        resets = self.leg.resets
        return resets.successor if resets.successor and resets.fallen[self.leg.ref[-1]] else resets.index

    @property
    def strikes(self) -> list[Floats]:
        """By rate, for each set of options in the contract."""
        contract = self.contract
        if isinstance(contract, contracts.PlainContract):
            return [leg.strike for leg in contract.legs if leg.sign]
        if isinstance(contract, contracts.SwaptionContract):
            return [
                np.full(
                    len(self.structure),
                    contract.fixed @ self.structure.discount / (contract.annuity @ self.structure.discount),
                )
            ]
        return [] if isinstance(contract, contracts.RatchetContract) else [contract.coupons.strike]

    def spec(self, market: Market, name: str) -> Any:
        return market.model(name, self.leg.resets.index, self.leg.resets.successor)

    def valuation(
        self, market: Market, values: Floats, model: dict[str, Any], vols: list[Floats] | None = None
    ) -> Valuation:
        """From the contract's values as legs × rates. A fixed leg needs no model."""
        live, rows = self.batch.live, []
        for at, leg in enumerate(live):
            if leg.name == "fixed":
                rows.append(RowValues(leg_values(leg, "swap", market).pv))
            else:
                paying = slice(len(self.leg) - len(leg), None)
                rows.append(
                    RowValues(
                        self.position * values[at, paying], vols[min(at, len(vols) - 1)][paying] if vols else None
                    )
                )
        valuation = Valuation.from_rows(self.batch, rows, details=[{"model": model}])
        if isinstance(self.contract, contracts.RatchetContract | contracts.FlexiContract):
            valuation.details[0]["average_per_period"] = float(valuation.pv[0]) / len(live[0])
        return valuation

    def total(self, value: float, model: dict[str, Any]) -> Valuation:
        """For a contract whose value does not split by period."""
        return Valuation(np.array([self.position * value]), details=[{"model": model}])


def _opening_days(leg: Leg, certain: Flags, today: int) -> Ints:
    return np.maximum.accumulate(np.where(certain, today, np.maximum(leg.resets.first_day[leg.ref], today)))


def _decays(leg: Leg, certain: Flags, market: Market) -> Flags:
    resets = leg.resets
    own, successor = (bool(surface and surface.decays) for surface in market.surfaces_of(resets))
    return resets.compounded[leg.ref] & ~certain & np.where(resets.fallen[leg.ref], successor, own)


def _revealing_days(leg: Leg, certain: Flags, market: Market) -> Ints:
    """For a flexi trade on the lattice: the one day on which each rate is taken to become known, all of it.

    A right is used up when a window ends, and the later rates have moved with that window. Under a decaying vol, the
    driver two thirds of the way through has the rate's true correlation with them.
    """
    opens = _opening_days(leg, certain, market.static.today)
    left = np.maximum(leg.resets.last_day[leg.ref] - opens, 0) * ~certain
    return np.maximum.accumulate(opens + np.where(_decays(leg, certain, market), -(-2 * left // 3), left))


def _closing_days(leg: Leg, certain: Flags, opens: Ints, same_date: int = 0) -> Ints:
    ends, following = leg.resets.last_day[leg.ref], np.append(opens[1:], 0)
    ends = np.where((np.abs(ends - following) <= same_date) & (following > opens), following, ends)
    return np.maximum.accumulate(np.where(leg.resets.compounded[leg.ref] & ~certain, np.maximum(ends, opens), opens))


def _timeline(
    leg: Leg, opens: Ints, closes: Ints, decisions: Ints, market: Market, simulated: bool
) -> tuple[Timeline, Ints]:
    """With the days of its dates. Those depend on the valuation date alone, so that theta keeps the same steps."""
    today, frequency, earlier = market.static.today, leg.resets.periods.conventions.frequency, np.zeros(0, int)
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


def _structure(batch: Batch, leg: Leg, certain: Flags, timeline: Timeline, market: Market) -> TenorStructure:
    resets, ref = leg.resets, leg.ref
    timing, accrual = timing_of(leg, batch.trades[0].product, compounded=False)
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
        _decays(leg, certain, market),
        timeline,
    )


def _certain(leg: Leg, today: int) -> Flags:
    return leg.resets.certain(today)[leg.ref]


def _ratchet(batch: Batch, trade: Ratchet, market: Market) -> tuple[Leg, contracts.RatchetContract]:
    whole = batch.legs[0]
    first = len(whole) - len(batch.live[0])
    strike = ratchet_strikes(trade, fixings_or_forwards(whole, market))[first]
    if first and not _certain(whole, market.static.today)[first - 1]:
        first, strike = first - 1, np.nan
    leg = whole.select(np.arange(len(whole)) >= first)
    return leg, contracts.RatchetContract(
        np.abs(leg.amount) * leg.pays, strike, trade.spread, trade.sign, trade.type.startswith("sticky")
    )


def _rights_left(batch: Batch, trade: Flexi, market: Market) -> int:
    whole = batch.legs[0]
    paid = whole.pays & whole.resets.paid[whole.ref]
    gains = payoff(fixings_or_forwards(whole, market), whole.strike, whole.sign)[paid]
    if trade.rights_used is not None:
        return trade.rights - trade.rights_used
    if trade.exercise == "auto":
        return max(trade.rights - int((gains > 0).sum()), 0)
    if (gains != 0).any():
        raise CapcliError(
            "some of its periods are past, and it is not known which were exercised. Add `rights_used`, "
            "even if it is 0."
        )
    return trade.rights


def _swap_option(
    batch: Batch, trade: Swaption, structure: TenorStructure, decisions: Ints, entries: Ints, market: Market
) -> contracts.SwaptionContract:
    floating, fixed = batch.live[0], batch.live[-1]
    amount, periods = np.abs(floating.amount), floating.resets.periods
    beside = np.minimum(
        np.searchsorted(periods.end[floating.ref], fixed.resets.periods.end[fixed.ref]), len(structure) - 1
    )
    worth = np.abs(fixed.amount) * market.curves.payment_discount(fixed.resets)[fixed.ref] / structure.discount[beside]
    due = np.bincount(beside, worth * fixed.strike, len(structure)) + (
        amount * floating.strike if fixed is not floating else 0
    )
    cash = None
    if trade.settlement == "cash":
        start = market.curves.discount(floating.resets.discount_curve, periods.start[floating.ref[:1]])[0]
        cash = fixed.resets.periods.accrual[fixed.ref], np.abs(fixed.amount) * start / structure.discount[0]
    return contracts.SwaptionContract(
        amount, due, np.bincount(beside, worth, len(structure)), trade.sign, decisions, entries, cash
    )


def model_trade(batch: Batch, market: Market, *, simulated: bool) -> ModelTrade:
    """For a simulation the timeline also has the fixings before the trade starts, and the ends of windows."""
    trade, leg, today = batch.trades[0], batch.live[0], market.static.today
    contract: contracts.Contract | None = None
    if isinstance(trade, Ratchet | Flexi):
        check_history(trade, batch.legs[0], market)
    if isinstance(trade, Ratchet):
        leg, contract = _ratchet(batch, trade, market)
    certain, exercise_days, entries = _certain(leg, today), np.zeros(0, int), np.zeros(0, int)
    if isinstance(trade, Swaption):
        exercise_days, starts = exercise_schedule(batch, today)
        entries = np.searchsorted(leg.resets.periods.start[leg.ref], starts)
    elif isinstance(trade, Caption):
        exercise_days, entries = batch.expiry, np.zeros(1, int)
    opens = _opening_days(leg, certain, today)
    # A fallback's window, or a fixing, may come a few days before the exercise date. The model then waits with that
    # rate, since to bring the choice forward would lose those days' variance of all the rates.
    opens[entries] = np.maximum(opens[entries], exercise_days)
    opens = closes = np.maximum.accumulate(opens)
    if simulated:
        closes = _closing_days(leg, certain, opens, _SAME_DATE)
    elif isinstance(trade, Flexi):
        opens = _revealing_days(leg, certain, market)
        closes = _closing_days(leg, certain, opens)
    timeline, days = _timeline(leg, opens, closes, exercise_days, market, simulated)
    structure, decisions = _structure(batch, leg, certain, timeline, market), np.searchsorted(days, exercise_days)
    coupons = contracts.Coupons(np.abs(leg.amount), leg.strike, leg.sign)
    if isinstance(trade, Swaption):
        contract = _swap_option(batch, trade, structure, decisions, entries, market)
    elif isinstance(trade, Caption):
        price = trade.exercise_price * market.curves.discount(leg.resets.discount_curve, batch.expiry)[0]
        contract = contracts.CaptionContract(coupons, price, int(decisions[0]))
    elif isinstance(trade, Flexi):
        contract = contracts.FlexiContract(coupons, _rights_left(batch, trade, market), trade.exercise == "chooser")
    elif contract is None:
        contract = contracts.PlainContract(
            [contracts.Coupons(one.amount, one.strike, one.sign) for one in batch.live if one.name != "fixed"]
        )
    return ModelTrade(batch, leg, certain, structure, contract, exercise_days, opens)
