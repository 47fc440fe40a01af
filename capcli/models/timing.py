"""What a period is worth per unit of notional, accrual and discount factor, by when it is paid.

A forward is driftless when it is paid at the end of its own tenor. Paid sooner, it earns a convexity.
"""

from enum import Enum

import numpy as np

from capcli.arrays import Floats, Numbers
from capcli.models.black import Sensitivities, VolKind

LINEAR = 0.0
"""The `sign` of a period that pays L − K whatever its sign, beside +1 for a caplet and −1 for a floorlet."""


class Timing(Enum):
    NATURAL = "paid at the end of the rate's tenor"
    EARLY = "paid when the rate's tenor starts: fixed in arrears, or resettable"
    DISCOUNTED = "paid when the rate's tenor starts, divided by 1 + δL"


def intrinsic(rate: Numbers, strike: Numbers, sign: float) -> Floats:
    """What a caplet, a floorlet or a LINEAR period pays for this rate."""
    return np.subtract(rate, strike) if sign == LINEAR else np.maximum(sign * (rate - strike), 0.0)


def _plain(kind: VolKind, forward: Numbers, strike: Numbers, stdev: Numbers, sign: float) -> Sensitivities:
    if sign != LINEAR:
        return kind.sensitivities(forward, strike, stdev, sign)
    value = np.subtract(forward, strike)
    return Sensitivities(value, np.ones_like(value), np.zeros_like(value), np.zeros_like(value))


def _rolled_up(
    kind: VolKind, forward: Numbers, strike: Numbers, stdev: Numbers, sign: float, accrual: Numbers
) -> Sensitivities:
    """E[(1 + δL)·payoff(L)], exactly.

    For Black's B it is B(F) + δF·B(F·exp(stdev²)); for normal vols, Stein's lemma.
    """
    plain = _plain(kind, forward, strike, stdev, sign)
    if kind.normal:
        growth, variance, gain = 1 + accrual * forward, np.square(stdev), forward - strike
        return Sensitivities(
            growth * plain.value + accrual * variance * plain.delta,
            accrual * plain.value + growth * plain.delta + accrual * variance * plain.gamma,
            2 * accrual * plain.delta + (growth - accrual * gain) * plain.gamma,
            growth * plain.vega + accrual * stdev * (2 * plain.delta - gain * plain.gamma),
        )
    level, tilt, rest = forward + kind.shift, np.exp(np.square(stdev)), 1 - accrual * kind.shift
    tilted = _plain(kind, level * tilt - kind.shift, strike, stdev, sign)
    return Sensitivities(
        rest * plain.value + accrual * level * tilted.value,
        rest * plain.delta + accrual * (tilted.value + level * tilt * tilted.delta),
        rest * plain.gamma + accrual * tilt * (2 * tilted.delta + level * tilt * tilted.gamma),
        rest * plain.vega + accrual * level * (tilted.vega + 2 * stdev * level * tilt * tilted.delta),
    )


def timed_sensitivities(
    kind: VolKind, forward: Numbers, strike: Numbers, stdev: Numbers, sign: float, timing: Timing, accrual: Numbers
) -> Sensitivities:
    """The expected amount under the measure of its payment date, with its derivatives.

    `accrual` is the δ of `timing`.
    """
    if timing is Timing.NATURAL:
        return _plain(kind, forward, strike, stdev, sign)
    if timing is Timing.EARLY:
        top = _rolled_up(kind, forward, strike, stdev, sign, accrual)
    else:
        top = _plain(kind, forward, strike, stdev, sign)
    growth = 1 + accrual * forward
    value = top.value / growth
    delta = (top.delta - accrual * value) / growth
    return Sensitivities(value, delta, (top.gamma - 2 * accrual * delta) / growth, top.vega / growth)


def timed_value(
    kind: VolKind, forward: Numbers, strike: Numbers, stdev: Numbers, sign: float, timing: Timing, accrual: Numbers
) -> Floats:
    """The value of `timed_sensitivities` alone, which is quicker."""
    if timing is Timing.EARLY:
        return timed_sensitivities(kind, forward, strike, stdev, sign, timing, accrual).value
    value = intrinsic(forward, strike, sign) if sign == LINEAR else kind.value(forward, strike, stdev, sign)
    return value if timing is Timing.NATURAL else value / (1 + accrual * forward)
