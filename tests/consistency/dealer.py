"""Option formulas, and prices turned into quoted vols. Nothing here comes from capcli."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr


def black(forward, strike, stdev, sign=1):
    up = np.log(forward / strike) / stdev + stdev / 2
    return sign * (forward * ndtr(sign * up) - strike * ndtr(sign * (up - stdev)))


def bachelier(forward, strike, stdev, sign=1):
    gain = sign * (forward - strike) / stdev
    return stdev * (gain * ndtr(gain) + np.exp(-(gain**2) / 2) / np.sqrt(2 * np.pi))


def flat_vol(formula, price, weights, forwards, strike, times, sign=1):
    """The one vol at which options with these weights add up to `price`."""

    def gap(vol):
        return np.sum(weights * formula(forwards, strike, vol * np.sqrt(times), sign)) - price

    return brentq(gap, 1e-5, 3.0, xtol=1e-14)


def years(counts):
    return [f"{count * 12:g}M" if count % 1 else f"{count:g}Y" for count in counts]
