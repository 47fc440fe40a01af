"""Caplets in the square-root market model, dL = α·√L·dW, absorbed at zero (Balland and Hughston, section 6)."""

import numpy as np
from scipy.special import chndtr, i0e, i1e, ndtr

from capcli.arrays import Floats, Numbers
from capcli.models.black import bachelier_sensitivities

_NEARLY_NORMAL = 1e6


def square_root_value(forward: Numbers, strike: Numbers, variance: Numbers, sign: float = 1.0) -> Floats:
    """Eqs. 6.13 to 6.21 by the noncentral chi-square distribution, undiscounted. `variance` is α²t."""
    struck = np.maximum(strike, 0.0)
    # With hardly any variance the series behind chndtr is endless, and the rate is normal to within 1e-6.
    normal = np.asarray(variance) * _NEARLY_NORMAL <= 4 * np.maximum(forward, struck)
    phi = np.where(normal, 1.0, np.asarray(variance) / 4)
    call = forward * (1 - chndtr(struck / phi, 4, forward / phi)) - struck * chndtr(forward / phi, 2, struck / phi)
    local = np.sqrt(variance) * (np.sqrt(forward) + np.sqrt(struck)) / 2
    call = np.where(normal, bachelier_sensitivities(forward, struck, local).value, call) + (struck - strike)
    return np.maximum(call if sign > 0 else call - forward + strike, 0.0)


def square_root_above(forward: Floats, strike: Floats, variance: Floats) -> Floats:
    """The chance that the rate ends above the strike."""
    struck = np.maximum(strike, 0.0)
    normal = variance * _NEARLY_NORMAL <= 4 * np.maximum(forward, struck)
    phi = np.where(normal, 1.0, variance / 4)
    nearly = ndtr(
        (np.sqrt(forward) - np.sqrt(struck) - variance / 8 / np.sqrt(forward)) / np.sqrt(variance / 4 + 1e-300)
    )
    return np.where(strike < 0, 1.0, np.where(normal, nearly, chndtr(forward / phi, 2, struck / phi)))


def square_root_rolled_up(forward: Floats, strike: Floats, variance: Floats, sign: float) -> Floats:
    """E[L·payoff(L)], which a rate paid early needs.

    The integral of calls over higher strikes gives E[((L − K)⁺)²]/2.
    """
    points, weights = np.polynomial.legendre.leggauss(48)
    low = np.maximum(strike, np.square(np.maximum(np.sqrt(forward) - 4 * np.sqrt(variance), 0.0)))
    width = np.maximum(np.square(np.sqrt(forward) + 4 * np.sqrt(variance)) - low, 0.0)
    strikes = low[:, None] + width[:, None] * (points + 1) / 2
    above = square_root_value(forward[:, None], strikes, variance[:, None]) @ weights * width / 2
    certain = (low - strike) * (forward - (low + strike) / 2)
    call = 2 * (above + certain) + strike * square_root_value(forward, strike, variance)
    return call if sign > 0 else call - forward * (forward + variance - strike)


def at_the_money_variance(forward: Floats, value: Floats) -> Floats:
    """The α²t at which an at-the-money caplet is worth `value`. There it is F·exp(−x)·(I₀(x) + I₁(x)), x = 4F/α²t."""
    low, high = np.full(np.shape(forward), -30.0), np.full(np.shape(forward), 60.0)
    for _ in range(60):
        middle = (low + high) / 2
        above = forward * (i0e(np.exp(middle)) + i1e(np.exp(middle))) > value
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return np.where(value > 0, 4 * forward / np.exp(low), 0.0)
