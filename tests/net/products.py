"""An example of every product, with what it pays and what it is worth, written from the manual's definitions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tests.net import tree

K, LOW, HIGH, STEP = 0.05, 0.04, 0.063, 0.001


class Example(NamedTuple):
    terms: dict
    pays: Callable
    """From the three fixings to the three amounts."""
    worth: Callable = tree.total


def each(amount):
    return lambda rates: [amount(rate) for rate in rates]


def gain(sign, rate, strike=K):
    return np.maximum(sign * (rate - strike), 0.0)


def ratchet(sign, sticky=False):
    def pays(rates):
        strike, amounts = K, []
        for rate in rates:
            amounts.append(gain(sign, rate, strike))
            strike = (rate - sign * amounts[-1] if sticky else rate) + STEP
        return amounts

    return pays


def first_in_the_money(sign):
    def pays(rates):
        spent, amounts = False, []
        for rate in rates:
            amounts.append(np.where(spent, 0.0, gain(sign, rate)))
            spent = spent | (amounts[-1] > 0)
        return amounts

    return pays


def at_start(amounts):
    return tree.total(amounts, delay=0)


def _either_side(side, sign):
    options, ratchets = each(lambda rate: gain(sign, rate)), {"first_strike": K, "spread": STEP}
    near, far = K + sign * 0.008, K + sign * 0.02
    flexi = {"type": f"flexi_{side}", "strike": K, "rights": 1}
    return {
        side: Example({"type": side, "strike": K}, options),
        f"digital {side}": Example(
            {"type": f"digital_{side}", "strike": K, "payout": 0.02}, each(lambda rate: 0.02 * (gain(sign, rate) > 0))
        ),
        f"knock-out {side}": Example(
            {"type": side, "strike": K, "knock_out": far},
            each(lambda rate: gain(sign, rate) * (gain(sign, far, rate) > 0)),
        ),
        f"knock-in {side}": Example(
            {"type": side, "strike": K, "knock_in": near},
            each(lambda rate: gain(sign, rate) * (gain(sign, rate, near) > 0)),
        ),
        f"ratchet {side}": Example({"type": f"ratchet_{side}", **ratchets}, ratchet(sign)),
        f"sticky {side}": Example({"type": f"sticky_{side}", **ratchets}, ratchet(sign, sticky=True)),
        f"resettable {side}": Example({"type": f"resettable_{side}", **ratchets}, ratchet(sign), at_start),
        f"flexi {side}": Example(flexi, first_in_the_money(sign)),
        f"chooser {side}": Example(
            flexi | {"exercise": "chooser"}, first_in_the_money(sign), lambda _: tree.best_one(options(tree.fixings()))
        ),
        f"option on a {side}": Example(
            {"type": "caption" if sign > 0 else "floortion", "strike": K, "expiry": "1Y", "exercise_price": 8000},
            options,
            lambda amounts: tree.option(amounts, [1], 0.008),
        ),
    }


_SWAPTION = {"type": "swaption", "strike": K, "expiry": "1Y"}
EXAMPLES = {
    **_either_side("cap", 1),
    **_either_side("floor", -1),
    "collar": Example(
        {"type": "collar", "cap_strike": K, "floor_strike": LOW}, each(lambda rate: gain(1, rate) - gain(-1, rate, LOW))
    ),
    "collar with barriers": Example(
        {"type": "collar", "cap_strike": LOW, "floor_strike": LOW, "knock_out": 0.075, "knock_in": 0.035},
        each(lambda rate: gain(1, rate, LOW) * (rate < 0.075) - gain(-1, rate, LOW) * (rate <= 0.035)),
    ),
    "corridor": Example(
        {"type": "corridor", "strike": LOW, "upper_strike": HIGH}, each(lambda rate: np.clip(rate, LOW, HIGH) - LOW)
    ),
    "fra": Example({"type": "fra", "strike": LOW}, each(lambda rate: (rate - LOW) / (1 + rate)), at_start),
    "swap": Example({"type": "swap", "strike": HIGH, "side": "receiver"}, each(lambda rate: HIGH - rate)),
    "cancellable": Example(
        {"type": "cancellable_swap", "strike": K},
        each(lambda rate: rate - K),
        lambda amounts: tree.total(amounts) + tree.option([-amount for amount in amounts], [2, 3]),
    ),
    "swaption": Example(_SWAPTION, each(lambda rate: rate - K), lambda amounts: tree.option(amounts, [1])),
    "bermudan": Example(
        _SWAPTION | {"exercise": "bermudan", "side": "receiver"},
        each(lambda rate: K - rate),
        lambda amounts: tree.option(amounts, [1, 2, 3]),
    ),
}
