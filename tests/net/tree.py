"""Ho-Lee on a tree that does not recombine: a brute-force value for anything on three annual fixings.

It shares no code with capcli. Values are per unit of notional, and the arrays have an axis for each year's move.
"""

import numpy as np
from scipy.stats import norm

RATE, VOL, BRANCHES = 0.05, 0.009, 160
FORWARD = float(np.expm1(RATE))

_MOVES = -np.diff(norm.pdf(norm.ppf(np.linspace(0, 1, BRANCHES + 1))))
_MOVES /= _MOVES.std()


def forward(year, seen):
    """The rate that fixes in `year`, as seen in the year `seen`, under the spot measure."""
    walk = sum(_MOVES.reshape([-1 if axis == step else 1 for axis in range(3)]) for step in range(seen))
    return np.expm1(RATE + VOL * walk + VOL**2 * (year * seen - seen**2 / 2))


def fixings():
    return [forward(year, year) for year in (1, 2, 3)]


def deflator(year):
    """Today's value, on each path, of a unit paid in `year`."""
    value = np.exp(-RATE)
    for rate in fixings()[: year - 1]:
        value = value / (1 + rate)
    return value


def expected(values, seen):
    return values.mean(axis=tuple(range(seen, 3)), keepdims=True)


def paid(amounts, delay=1):
    """Each period's amount in today's money, if it is paid `delay` years after its fixing."""
    return [amount * deflator(year + delay) for year, amount in enumerate(amounts, 1)]


def total(amounts, delay=1):
    return sum(float(np.mean(value)) for value in paid(amounts, delay))


def option(amounts, years, price=0.0):
    """The right to take, in one of `years` and for `price`, the periods from then on."""
    value = np.zeros((1, 1, 1))
    for year in sorted(years, reverse=True):
        gain = expected(sum(paid(amounts)[year - 1 :]), year) - price * deflator(year)
        value = np.maximum(gain, expected(value, year))
    return float(value.mean())


def best_one(amounts):
    """The right to take one period, chosen as the fixings come."""
    value = np.zeros((1, 1, 1))
    for year, gain in reversed(list(enumerate(paid(amounts), 1))):
        value = np.maximum(gain, expected(value, year))
    return float(value.mean())
