"""What each contract reads of a block of paths, latest first: the adjoints of `path_payoffs` and `path_exercise`.

A choice is held as it was made on each path. At the best rule that costs nothing to first order, as the holder is
indifferent on the boundary. A jump has been smoothed by the payoff itself, over a width that is held.
"""

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.models.black import density
from capcli.models.contracts import CaptionContract, FlexiContract, PlainContract, RatchetContract, SwaptionContract
from capcli.models.evolution import Deflators
from capcli.models.lmm_slopes import OptionSlopes, Worth, paid_slopes, worth_slopes
from capcli.models.path_adjoint import Backward
from capcli.models.path_payoffs import digital_width, next_strike, right_used, right_width, softened
from capcli.models.payoffs import Digital, Payoff


class _Periods:
    """Periods that are each valued on one date of `dates`."""

    def __init__(self, back: Backward, dates: Ints) -> None:
        self.back, self.model, self.dates, deflators = back, back.model, dates.tolist(), Deflators(back.model)
        self.stdevs = np.sqrt(self.model.variance_after(dates)).tolist()
        self.deflators = [deflators.one(back.paths.levels[date], date, at) for at, date in enumerate(self.dates)]

    def rate_before(self, at: int) -> Floats:
        """The fixing of the period before."""
        return self.back.paths.levels[self.dates[at], at - 1] - self.model.shift[at - 1]

    def option(self, at: int, strike: Floats | float, sign: float) -> Worth:
        """On the period's date, to which it goes back."""
        self.back.back_to(self.dates[at])
        return worth_slopes(self.model, at, self.back.x[at], strike + self.model.shift[at], self.stdevs[at], sign)

    def add(self, at: int, worth: Worth, amount: Floats | float) -> Floats:
        """For a period that pays `amount` times its worth. Gives the slopes to its strike."""
        weights = amount * self.deflators[at]
        self.back.add_deflators(at, (weights * worth.option.value)[None])
        return self.back.add_worth(at, worth, weights)


def _fixed_digital(periods: _Periods, at: int, digital: Digital) -> Worth:
    """One that is paid on its simulated fixing. The step Φ(z) + zφ(z)/2 has the slope (3 − z²)φ(z)/2."""
    periods.back.back_to(periods.dates[at])
    model, level = periods.model, periods.back.x[at]
    rate, width, slope = level - model.shift[at], digital_width(digital, model, at), np.zeros_like(level)
    if width > 0:
        score = np.clip(digital.sign * (rate - digital.strike) / width, -30, 30)
        slope = digital.payout * digital.sign / width * (3 - score**2) * density(score) / 2
    return paid_slopes(model, at, level, OptionSlopes(softened(digital, model, at, rate), slope, -slope, 0 * slope))


def _add_payoff(periods: _Periods, at: int, payoff: Payoff, amount: float) -> None:
    if isinstance(payoff, Digital) and not periods.stdevs[at] > 0:
        periods.add(at, _fixed_digital(periods, at, payoff), amount)
        return
    for count, strike, sign in payoff.optionlets():
        periods.add(at, periods.option(at, strike, sign), amount * count)


def _plain(contract: PlainContract, back: Backward, dates: Ints) -> None:
    """Each period stands alone."""
    periods = _Periods(back, dates)
    for at in reversed(range(len(dates))):
        for leg in contract.legs:
            for payoff in leg.payoffs:
                _add_payoff(periods, at, payoff.take(at), leg.amount[at])


def _ratchet(contract: RatchetContract, back: Backward, dates: Ints) -> None:
    """A strike's slope goes to the rate before it; or, where a sticky trade kept its strike, to the strike before."""
    periods, strikes = _Periods(back, dates), [np.full(back.x.shape[1], contract.first_strike)]
    for at in range(1, len(dates)):
        strikes.append(next_strike(contract, at, periods.rate_before(at), strikes[-1]))
    by_strike = np.zeros_like(strikes[0])
    for at in reversed(range(len(dates))):
        back.back_to(periods.dates[at])
        if contract.amount[at]:
            by_strike += periods.add(at, periods.option(at, strikes[at], contract.sign), contract.amount[at])
        if at:
            kept = contract.sticky & (contract.sign * (periods.rate_before(at) - strikes[at - 1]) > 0)
            back.add_rate(at - 1, by_strike * ~kept)
            by_strike *= kept
    back.slopes.contract["first_strike"] += by_strike.sum()


def _automatic(contract: FlexiContract, back: Backward, dates: Ints) -> None:
    """A rate near its strike uses a part of a right, and takes that from whichever later period gets the last."""
    periods, (amount, strikes, sign) = _Periods(back, dates), contract.coupons
    uses = [np.zeros(back.x.shape[1])]
    uses += [
        right_used(back.model, at - 1, sign * (periods.rate_before(at) - strikes[at - 1]))
        for at in range(1, len(dates))
    ]
    left, by_used = contract.rights - np.cumsum(uses, axis=0), np.zeros_like(uses[0])
    for at in reversed(range(len(dates))):
        worth = periods.option(at, strikes[at], sign)
        periods.add(at, worth, amount[at] * np.clip(left[at], 0.0, 1.0))
        by_used -= amount[at] * periods.deflators[at] * worth.option.value * ((left[at] > 0) & (left[at] < 1))
        if at and (width := right_width(back.model, at - 1)) > 0:
            back.add_rate(at - 1, by_used * sign / width * ((uses[at] > 0) & (uses[at] < 1)))


def back_through_periods(
    contract: PlainContract | RatchetContract | FlexiContract, back: Backward, dates: Ints
) -> None:
    """For a contract with no choice in it, whose periods are valued on these dates."""
    if isinstance(contract, PlainContract):
        _plain(contract, back, dates)
    elif isinstance(contract, RatchetContract):
        _ratchet(contract, back, dates)
    else:
        _automatic(contract, back, dates)


def back_through_chooser(contract: FlexiContract, back: Backward, exercised: list[Flags]) -> None:
    """The periods that were `exercised` are paid on their fixings."""
    periods, (amount, strikes, sign) = _Periods(back, back.model.structure.timeline.closes), contract.coupons
    for at in reversed(range(len(exercised))):
        periods.add(at, periods.option(at, strikes[at], sign), amount[at] * exercised[at])


def _cash_weights(swap: SwaptionContract, back: Backward, deflator: Floats, exercised: Flags) -> tuple[Floats, ...]:
    """The slopes to the floating leg, the fixed leg and the annuity, of a swap that is settled in cash.

    It pays sign·(floating − fixed)/annuity times the cash annuity at the par rate, from the swap's start.
    """
    assert swap.cash
    model, (accruals, amounts) = back.model, swap.cash
    annuity = np.maximum(swap.annuity @ deflator, 1e-300)
    rate = swap.floating @ ((back.x - model.shift[:, None]) * deflator) / annuity
    gain = swap.sign * (rate - swap.fixed @ deflator / annuity)
    start = exercised * deflator[0] * (back.x[0] + model.offset[0]) / (model.level[0] + model.offset[0])
    growths = np.maximum(1 + accruals[:, None] * rate, 0.01)
    discounts = 1 / np.cumprod(growths, axis=0)
    cash = amounts @ discounts
    by_rate = (
        -start * gain * (amounts @ (discounts * np.cumsum(accruals[:, None] / growths * (growths > 0.01), axis=0)))
    )
    back.slopes.contract["cash"] += discounts @ (start * gain)
    back.add_growth(slice(1), (value := start * gain * cash)[None])
    back.add_deflators(0, value[None])
    by_fixed = -swap.sign * start * cash / annuity
    return by_rate / annuity - by_fixed, by_fixed, -(value + by_rate * rate) / annuity


def back_through_swaption(swap: SwaptionContract, back: Backward, exercised: list[Flags]) -> None:
    """Where it was `exercised`, it is the floating leg less the fixed one, each a sum over the deflators."""
    model, deflators, slopes = back.model, Deflators(back.model), back.slopes.contract
    choices = list(zip(swap.decisions.tolist(), swap.entries.tolist(), exercised, strict=True))
    onward = [deflators.onward(back.paths.levels[date], date, entry) for date, entry, _ in choices]
    for (date, entry, taken), deflator in zip(reversed(choices), reversed(onward), strict=True):
        back.back_to(date)
        by_floating, by_fixed, by_annuity = (
            _cash_weights(swap, back, deflator, taken) if swap.cash else (swap.sign * taken, -swap.sign * taken, None)
        )
        by_rates = swap.floating[entry:, None] * by_floating * deflator
        by_log = (
            by_rates * (back.x[entry:] - model.shift[entry:, None]) + swap.fixed[entry:, None] * by_fixed * deflator
        )
        slopes["fixed"] += np.pad(deflator @ by_fixed, (entry, 0))
        if by_annuity is not None:
            by_log += swap.annuity[:, None] * by_annuity * deflator
            slopes["annuity"] += deflator @ by_annuity
        back.add_rate(slice(entry, None), by_rates)
        back.add_deflators(entry, by_log)


def back_through_caption(caption: CaptionContract, back: Backward, exercised: Flags) -> None:
    """Where it was `exercised`, it is the caplets less the price, which grows with the first rate until that starts."""
    model, (amount, strikes, sign), x = back.model, caption.coupons, back.x
    deflator = exercised * Deflators(model).onward(x, caption.decision, 0)
    stdevs, by_log = np.sqrt(model.variance_after(caption.decision)), np.empty_like(deflator)
    for at, shift in enumerate(model.shift):
        worth = worth_slopes(model, at, x[at], strikes[at] + shift, stdevs[at], sign)
        back.add_worth(at, worth, amount[at] * deflator[at])
        by_log[at] = amount[at] * deflator[at] * worth.option.value
    unit, periods = deflator[0] / model.structure.discount[0], 1 + model.structure.periods_until_first(caption.decision)
    growth = (x[0] + model.offset[0]) / (model.level[0] + model.offset[0])
    by_price = -unit * (1 + periods * (growth - 1))
    by_log[0] += caption.price * by_price
    back.slopes.contract["price"] += by_price.sum()
    back.slopes.discount[0] -= caption.price * by_price.sum() / model.structure.discount[0]
    back.add_growth(slice(1), (-caption.price * unit * periods * growth)[None])
    back.add_deflators(0, by_log)
