"""A value's derivatives to the inputs of a market model, and those of the one option that all its payoffs use."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats, Numbers
from capcli.models.black import black_score, density
from capcli.models.contracts import Contract, terms_from_curves
from capcli.models.lmm import MarketModel
from capcli.models.special import ndtr
from capcli.models.timing import LINEAR, Timing


@dataclass
class Slopes:
    """By the fields of a `MarketModel` and its structure, each with the others held. Adjoints add to them."""

    forward: Floats
    discount: Floats
    shift: Floats
    loadings: Floats
    contract: dict[str, Numbers]
    """By those fields of the contract that the curves set."""

    @classmethod
    def zero(cls, model: MarketModel, contract: Contract) -> "Slopes":
        forward, discount, shift = np.zeros((3, len(model.shift)))
        terms = {name: 0.0 * value for name, value in terms_from_curves(contract).items()}
        return cls(forward, discount, shift, np.zeros_like(model.loadings), terms)

    def by_name(self) -> dict[str, Numbers]:
        own = {"forward": self.forward, "discount": self.discount, "shift": self.shift, "loadings": self.loadings}
        return {**own, **self.contract}

    def add_level(self, at: int | slice, slope: Numbers) -> None:
        """For a forward plus its shift."""
        self.forward[at] += slope
        self.shift[at] += slope

    def add_variance(self, model: MarketModel, at: int, steps: slice, slope: Numbers) -> None:
        """For a rate's variance over some steps: one slope for them all, or a column with one for each."""
        self.loadings[steps, at] += 2 * slope * model.loadings[steps, at]


class OptionSlopes(NamedTuple):
    """An option on a lognormal `level`, and its derivatives."""

    value: Floats
    level: Floats
    strike: Floats
    variance: Floats


def black_slopes(level: Numbers, strike: Numbers, stdev: Numbers, sign: float) -> OptionSlopes:
    """Black's formula; or for a `sign` that is LINEAR, the level less the strike."""
    if sign == LINEAR:
        value = np.subtract(level, strike)
        return OptionSlopes(value, np.ones_like(value), -np.ones_like(value), np.zeros_like(value))
    score = black_score(level, strike, stdev)
    by_level, by_strike = sign * ndtr(sign * score), -sign * ndtr(sign * (score - stdev))
    by_variance = level * density(np.clip(score, -38, 38)) * np.greater(stdev, 0) / np.maximum(2 * stdev, 1e-100)
    return OptionSlopes(level * by_level + strike * by_strike, by_level, by_strike, by_variance)


class Worth(NamedTuple):
    """`TenorStructure.worth` from a shifted rate and a shifted strike, with its derivatives."""

    option: OptionSlopes
    shift: Numbers = 0.0
    forward: Numbers = 0.0
    """To the period's own shift and its forward today, which count only if it is not paid at its natural time."""

    def add_timing(self, slopes: Slopes, at: int, weights: Floats) -> None:
        """Add those two, where the value's slopes to this worth are `weights`."""
        if np.ndim(self.forward):
            slopes.shift[at] += np.sum(weights * self.shift)
            slopes.forward[at] += np.sum(weights * self.forward)


def worth_slopes(model: MarketModel, at: int, level: Floats, strike: Numbers, stdev: float, sign: float) -> Worth:
    """For period `at`."""
    structure, plain = model.structure, black_slopes(level, strike, stdev, sign)
    if not structure.timed[at] or structure.timing is Timing.NATURAL:
        return Worth(plain)
    accrual, by_shift = structure.accrual[at], np.zeros_like(plain.value)
    growth, top = 1 + accrual * structure.forward[at], plain
    if structure.timing is Timing.EARLY:
        # E[(1 + δL)·payoff] is (1 − δ·shift)·B(X) + δX·B(X·exp(variance)).
        rest, tilt, by_shift = 1 - accrual * model.shift[at], np.exp(stdev**2), -accrual * plain.value
        tilted = black_slopes(level * tilt, strike, stdev, sign)
        through_level = level * tilt * tilted.level
        top = OptionSlopes(
            rest * plain.value + accrual * level * tilted.value,
            rest * plain.level + accrual * (tilted.value + through_level),
            rest * plain.strike + accrual * level * tilted.strike,
            rest * plain.variance + accrual * level * (tilted.variance + through_level),
        )
    return Worth(OptionSlopes(*(part / growth for part in top)), by_shift / growth, -accrual * top.value / growth**2)


def paid_slopes(model: MarketModel, at: int, level: Floats, amount: OptionSlopes) -> Worth:
    """The same for an `amount` that is known with the shifted rate `level`: that times `TenorStructure.weight`."""
    structure = model.structure
    if not structure.timed[at] or structure.timing is Timing.NATURAL:
        return Worth(amount)
    weight = structure.weight(level - model.shift[at], at)
    per_growth = structure.accrual[at] / (1 + structure.accrual[at] * structure.forward[at])
    by_rate = amount.value * per_growth * (structure.timing is Timing.EARLY)
    option = OptionSlopes(*(part * weight for part in amount))
    return Worth(option._replace(level=option.level + by_rate), -by_rate, -per_growth * option.value)
