"""Contracts on the Markov lattice, by backward induction. Values are in today's money.

A choice is made on what the driver knows. What a compounded rate still does within its own window is valued in closed
form.
"""

from typing import assert_never

import numpy as np

from capcli import limits
from capcli.arrays import Floats, Numbers
from capcli.models.black import black
from capcli.models.contracts import CaptionContract, Coupons, FlexiContract, PlainLeg, SwaptionContract
from capcli.models.exercise import Choice, Exercise, exercise_on
from capcli.models.grid import where_positive
from capcli.models.lattice import Lattice, TooLarge
from capcli.models.payoffs import Digital, Linear, Option, Payoff
from capcli.models.timing import LINEAR


def _stdev_left(lattice: Lattice, at: int, strike: float) -> float:
    """A smile is not the sum of two smiles, so with one this is solved for, to give back the caplet at this strike."""
    marginal, forward = lattice.marginals[at], lattice.structure.forward[at]
    if not marginal.share_left:
        return 0.0
    whole = marginal.stdev_at(strike)
    left, sign = whole * float(np.sqrt(marginal.share_left)), 1.0 if strike > forward else -1.0
    if marginal.has_smile:
        from scipy.optimize import brentq

        target = marginal.kind.value(forward, strike, whole, sign)

        def gap(stdev: float) -> float:
            return lattice.grid.mean(
                lattice.bonds[at] * marginal.kind.value(lattice.rates[at], strike, stdev, sign)
            ) - float(target)

        low, high = gap(left / 2), gap(2 * left)
        return brentq(gap, left / 2, 2 * left, xtol=1e-14) if low < 0 < high else left / 2 if low >= 0 else 2 * left
    return left


def _option(lattice: Lattice, coupons: Coupons, at: int, hurdle: Numbers = 0.0) -> Floats:
    """Period `at` on its opening date, taken only where it is worth more than `hurdle`, and less that."""
    rate, strike, sign = lattice.rates[at], coupons.strike[at], coupons.sign
    unit = coupons.amount[at] * lattice.deflator(at) * lattice.structure.weight(rate, at)
    if sign == LINEAR:
        return unit * (rate - strike)
    if left := _stdev_left(lattice, at, strike):
        return unit * lattice.marginals[at].kind.value(rate, strike, left, sign)
    gain = sign * (rate - strike)
    return where_positive(np.abs(unit) * gain - hurdle, unit * gain - hurdle)


def _digital(lattice: Lattice, amount: Floats, digital: Digital, at: int) -> Floats:
    own, rate = digital.take(at), lattice.rates[at]
    if _stdev_left(lattice, at, float(own.strike)):
        spread = [(count, Coupons(amount, strike, sign)) for count, strike, sign in digital.optionlets()]
        return np.sum([np.take(count, at) * _option(lattice, coupons, at) for count, coupons in spread], axis=0)
    unit = amount[at] * lattice.deflator(at) * lattice.structure.weight(rate, at)
    return where_positive(own.sign * (rate - own.threshold), own.payout * unit)


def _paid(lattice: Lattice, amount: Floats, payoff: Payoff, at: int) -> Floats:
    match payoff:
        case Linear():
            return _option(lattice, Coupons(amount, payoff.strike, LINEAR), at)
        case Option():
            return payoff.weight * _option(lattice, Coupons(amount, payoff.strike, payoff.sign), at)
        case Digital():
            return _digital(lattice, amount, payoff, at)
        case _:
            assert_never(payoff)


def plain_values(lattice: Lattice, leg: PlainLeg) -> Floats:
    """By period: eq. 4.9."""
    periods = range(len(lattice.structure))
    by_payoff = [[lattice.grid.mean(_paid(lattice, leg.amount, one, at)) for at in periods] for one in leg.payoffs]
    return np.sum(by_payoff, axis=0)


def _automatic(lattice: Lattice, coupons: Coupons, at: int, loss: Floats) -> Floats:
    """The period, less the `loss` of a right wherever it ends in the money."""
    in_the_money = coupons.sign * (lattice.rates[at] - coupons.strike[at])
    return _option(lattice, coupons, at) - where_positive(in_the_money, loss)


def _chosen_later(lattice: Lattice, coupons: Coupons, at: int, values: Floats) -> Floats:
    """For a rate that is known before the choice is due: by then the `values` of the next period have moved on.

    What a right is worth on that day, in units of the payment, is taken as lognormal with its true mean and variance.
    """
    structure, (_, opens, closes, _) = lattice.structure, lattice.structure.timeline
    due, following = min(closes[at], opens[at + 1]), at + 1
    grown = lattice.bonds[following] * (1 + structure.accrual[following] * lattice.rates[following])
    bond = np.maximum(lattice.back(grown / lattice.grid.mean(grown), opens[following], due), 1e-300)
    loss = np.maximum(np.diff(lattice.back(values, opens[following], due), axis=0), 0.0)
    mean, square = (lattice.back(part, due, opens[at]) / lattice.bonds[at] for part in (loss, loss / bond * loss))
    stdev = np.sqrt(np.log(np.maximum(square / np.maximum(mean**2, 1e-300), 1.0)))
    gain = coupons.amount[at] * structure.discount[at] * coupons.sign * (lattice.rates[at] - coupons.strike[at])
    chosen = lattice.bonds[at] * black(np.maximum(mean, 0.0), gain, stdev, -1.0)
    chosen[len(structure) - following :] = _option(lattice, coupons, at)  # With rights to spare there is no choice.
    return chosen


def flexi_value(lattice: Lattice, flexi: FlexiContract) -> float:
    """Each rate must be wholly known on its opening date."""
    (_, opens, closes, _), count = lattice.structure.timeline, len(lattice.structure)
    if (rights := min(flexi.rights, count)) * lattice.grid.mass.size > limits.LATTICE_VALUES // 8:
        raise TooLarge
    values: Floats = np.zeros((rights + 1, *lattice.grid.mass.shape))
    for at in reversed(range(count)):
        later, values = values, lattice.back(values, opens[min(at + 1, count - 1)], opens[at])
        if not flexi.chooser:
            values[1:] += _automatic(lattice, flexi.coupons, at, np.diff(values, axis=0))
        elif at + 1 < count and closes[at] > opens[at]:
            values[1:] += _chosen_later(lattice, flexi.coupons, at, later)
        else:
            values[1:] += _option(lattice, flexi.coupons, at, np.diff(values, axis=0))
    return lattice.grid.mean(values[rights])


def caption_value(lattice: Lattice, caption: CaptionContract) -> float:
    """The right to buy the caplets, for a long position."""
    structure, opens = lattice.structure, lattice.structure.timeline.opens
    value: Floats = np.zeros(lattice.grid.mass.shape)
    for at in reversed(range(1, len(structure))):
        value = lattice.back(value + _option(lattice, caption.coupons, at), opens[at], opens[at - 1])
    start = (
        lattice.bonds[0]
        * (1 + structure.accrual[0] * lattice.rates[0])
        / (1 + structure.accrual[0] * structure.forward[0])
    )
    rest = value - caption.price * (
        start + structure.periods_until_first(caption.decision) * (start - lattice.bonds[0])
    )
    if opens[0] == caption.decision and not lattice.marginals[0].share_left:
        # The first period fixes on the expiry, so its kink and the choice's fall on one date, and are taken apart.
        return lattice.grid.mean(where_positive(rest, rest) + _first_with_rest(lattice, caption.coupons, rest))
    rest = lattice.back(rest + _option(lattice, caption.coupons, 0), opens[0], caption.decision)
    return lattice.grid.mean(where_positive(rest, rest))


def _first_with_rest(lattice: Lattice, coupons: Coupons, rest: Floats) -> Floats:
    """What the first period adds to rest⁺: all of it where the rest is taken anyway, and else the gain of taking
    both.
    """
    rate = lattice.rates[0]
    gain = (
        coupons.amount[0]
        * lattice.deflator(0)
        * lattice.structure.weight(rate, 0)
        * coupons.sign
        * (rate - coupons.strike[0])
    )
    both = np.minimum(gain, gain + rest)
    return where_positive(both, gain + rest) - where_positive(np.minimum(gain, rest), rest)


def swaption_value(lattice: Lattice, swap: SwaptionContract, *, explain: bool = False) -> Exercise:
    """A European or a Bermudan. Its figures by date are found only to `explain` it."""
    structure, opens, grid = lattice.structure, lattice.structure.timeline.opens, lattice.grid
    # The floating leg, the fixed leg, the annuity and the bond to the start, of the periods entered so far.
    legs: Floats = np.zeros((4, *grid.mass.shape))
    option: Floats = np.zeros(grid.mass.shape)
    legs_date, option_date, entered = int(opens[-1]), int(swap.decisions[-1]), len(structure)
    choices: list[Choice] = []
    for decision, entry in zip(swap.decisions[::-1].tolist(), swap.entries[::-1].tolist(), strict=True):
        for at in reversed(range(entry, entered)):
            legs, legs_date = lattice.back(legs, legs_date, opens[at]).copy(), int(opens[at])
            deflator, rate = lattice.deflator(at), lattice.rates[at]
            legs[:3] += deflator * np.array(
                np.broadcast_arrays(swap.floating[at] * rate, swap.fixed[at], swap.annuity[at])
            )
            legs[3] = (
                deflator * (1 + structure.accrual[at] * rate) / (1 + structure.accrual[at] * structure.forward[at])
            )
        entered = entry
        floating, fixed, annuity, start = lattice.back(legs, legs_date, decision)
        annuity, gain = np.maximum(annuity, 1e-300), swap.sign * (floating - fixed)
        if swap.cash:
            gain = gain / annuity * swap.cash_annuity(floating / annuity) * start
        option, option_date = lattice.back(option, option_date, decision), decision
        advantage = gain - option
        option = option + where_positive(advantage, advantage)
        if explain:
            choices.append(Choice(decision, gain, advantage, floating / annuity, annuity))
    return exercise_on(grid, grid.mean(option), choices[::-1], lattice.correlations)
