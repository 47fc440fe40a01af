"""Contracts on the Markov lattice, by backward induction. Values are in today's money.

A choice is made on what the driver knows. What a compounded rate still does within its own window is valued in closed
form.
"""

from collections.abc import Iterator
from typing import assert_never

import numpy as np

from capcli import limits
from capcli.arrays import Floats, Numbers
from capcli.models.black import black
from capcli.models.boundary import where_positive
from capcli.models.contracts import CaptionContract, Coupons, FlexiContract, PlainLeg, SwaptionContract
from capcli.models.exercise import Choice, Exercise, exercise_on
from capcli.models.lattice import Lattice, TooLarge
from capcli.models.payoffs import Digital, Linear, Option, Payoff
from capcli.models.tape import held, solved
from capcli.models.timing import LINEAR


def _stdev_left(lattice: Lattice, at: int, strike: float) -> float:
    """A smile is not the sum of two smiles, so with one this is solved for, to give back the caplet at this strike."""
    marginal, forward = lattice.marginals[at], lattice.structure.forward[at]
    if not marginal.share_left > 0:
        return 0.0
    whole, kind = marginal.stdev_at(strike), marginal.kind
    left, sign = whole * np.sqrt(marginal.share_left), 1.0 if strike > forward else -1.0
    if not marginal.has_smile:
        return left
    from scipy.optimize import brentq

    terms = lattice.bonds[at], lattice.rates[at], kind.value(forward, strike, whole, sign)

    def gap(stdev: float, bonds: Floats, rates: Floats, target: Floats) -> Floats:
        return lattice.grid.mean(bonds * kind.value(rates, strike, stdev, sign)) - target

    plain, low, high = tuple(map(held, terms)), held(left) / 2, 2 * held(left)
    if gap(low, *plain) >= 0:
        return left / 2
    if gap(high, *plain) <= 0:
        return 2 * left
    root = brentq(gap, low, high, plain, xtol=1e-14)
    vega = lattice.grid.mean(plain[0] * kind.sensitivities(plain[1], strike, root, sign).vega)
    return solved(root, gap(root, *terms), vega)


def _option(lattice: Lattice, coupons: Coupons, at: int, hurdle: Numbers = 0.0) -> Floats:
    """Period `at` on its opening date, taken only where it is worth more than `hurdle`, and less that."""
    rate, strike, sign = lattice.rates[at], coupons.strike[at], coupons.sign
    unit = coupons.amount[at] * lattice.deflator(at) * lattice.structure.weight(rate, at)
    if sign == LINEAR:
        return unit * (rate - strike)
    if (left := _stdev_left(lattice, at, strike)) > 0:
        return unit * lattice.marginals[at].kind.value(rate, strike, left, sign)
    gain = sign * (rate - strike)
    return where_positive(np.abs(unit) * gain - hurdle, unit * gain - hurdle)


def _digital(lattice: Lattice, amount: Floats, digital: Digital, at: int) -> Floats:
    own, rate = digital.take(at), lattice.rates[at]
    if _stdev_left(lattice, at, float(own.strike)) > 0:
        spread = [(count, Coupons(amount, strike, sign)) for count, strike, sign in digital.optionlets()]
        return np.stack([np.take(count, at) * _option(lattice, coupons, at) for count, coupons in spread]).sum(axis=0)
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
    return np.stack(
        [sum(lattice.grid.mean(_paid(lattice, leg.amount, one, at)) for one in leg.payoffs) for at in periods]
    )


def _rises(values: Floats) -> Floats:
    """What each further right adds."""
    return values[1:] - values[:-1]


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
    loss = np.maximum(_rises(lattice.back(values, opens[following], due)), 0.0)
    mean, square = (lattice.back(part, due, opens[at]) / lattice.bonds[at] for part in (loss, loss / bond * loss))
    stdev = np.sqrt(np.log(np.maximum(square / np.maximum(mean**2, 1e-300), 1.0)))
    gain = coupons.amount[at] * structure.discount[at] * coupons.sign * (lattice.rates[at] - coupons.strike[at])
    chosen = lattice.bonds[at] * black(np.maximum(mean, 0.0), gain, stdev, -1.0)
    has_spare = np.arange(len(chosen)) >= len(structure) - following  # With rights to spare there is no choice.
    return np.where(has_spare[:, None, None], _option(lattice, coupons, at), chosen) if has_spare.any() else chosen


def flexi_value(lattice: Lattice, flexi: FlexiContract) -> float:
    """Each rate must be wholly known on its opening date."""
    (_, opens, closes, _), count = lattice.structure.timeline, len(lattice.structure)
    if (rights := min(flexi.rights, count)) * lattice.grid.mass.size > limits.LATTICE_VALUES // 8:
        raise TooLarge
    values: Floats = np.zeros((rights + 1, *lattice.grid.mass.shape))
    for at in reversed(range(count)):
        later, values = values, lattice.back(values, opens[min(at + 1, count - 1)], opens[at])
        if not flexi.chooser:
            taken = _automatic(lattice, flexi.coupons, at, _rises(values))
        elif at + 1 < count and closes[at] > opens[at]:
            taken = _chosen_later(lattice, flexi.coupons, at, later)
        else:
            taken = _option(lattice, flexi.coupons, at, _rises(values))
        values = np.concatenate((values[:1], values[1:] + taken))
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
    if opens[0] == caption.decision and not lattice.marginals[0].share_left > 0:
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


def _entered(lattice: Lattice, swap: SwaptionContract, floating: Floats, fixed: Floats) -> Iterator[Floats]:
    """On each exercise date from the last, the value of the periods entered, if each pays floating·L + fixed."""
    opens, entered = lattice.structure.timeline.opens, len(lattice.structure)
    value, date = np.zeros(lattice.grid.mass.shape), int(opens[-1])
    for decision, entry in zip(swap.decisions[::-1].tolist(), swap.entries[::-1].tolist(), strict=True):
        for at in reversed(range(entry, entered)):
            due = lattice.deflator(at) * (floating[at] * lattice.rates[at] + fixed[at])
            value, date = lattice.back(value, date, opens[at]) + due, int(opens[at])
        entered = entry
        yield lattice.back(value, date, decision)


def _par_rates(lattice: Lattice, swap: SwaptionContract) -> Iterator[tuple[Floats, Floats]]:
    """On each exercise date from the last, the swap's par rate and its annuity."""
    nothing = np.zeros(len(lattice.structure))
    legs = _entered(lattice, swap, swap.floating, nothing), _entered(lattice, swap, nothing, swap.annuity)
    for floating, annuity in zip(*legs, strict=True):
        annuity = np.maximum(annuity, 1e-300)
        yield floating / annuity, annuity


def _gains(lattice: Lattice, swap: SwaptionContract) -> Iterator[Floats]:
    """On each exercise date from the last, what exercise gives."""
    gains = _entered(lattice, swap, swap.sign * swap.floating, -swap.sign * swap.fixed)
    if not swap.cash:
        yield from gains
        return
    structure, dates = lattice.structure, zip(swap.decisions[::-1], swap.entries[::-1], strict=True)
    for gain, (rate, annuity), (decision, at) in zip(gains, _par_rates(lattice, swap), dates, strict=True):
        growth = (1 + structure.accrual[at] * lattice.rates[at]) / (1 + structure.accrual[at] * structure.forward[at])
        start = lattice.back(lattice.deflator(at) * growth, structure.timeline.opens[at], decision)
        yield gain / annuity * swap.cash_annuity(rate) * start


def swaption_value(lattice: Lattice, swap: SwaptionContract, *, explain: bool = False) -> Exercise:
    """A European or a Bermudan. Its figures by date are found only to `explain` it."""
    option, date, choices = np.zeros(lattice.grid.mass.shape), int(swap.decisions[-1]), []
    par_rates = _par_rates(lattice.held(), swap._replace(annuity=held(swap.annuity)))
    for decision, gain in zip(swap.decisions[::-1].tolist(), _gains(lattice, swap), strict=True):
        option, date = lattice.back(option, date, decision), decision
        advantage = gain - option
        option = option + where_positive(advantage, advantage)
        if explain:
            choices.append(Choice(decision, held(gain), held(advantage), *next(par_rates)))
    return exercise_on(lattice.grid, lattice.grid.mean(option), choices[::-1], held(lattice.correlations))
