"""Contracts with a choice, on simulated paths.

The rule for exercising is fitted by regression (Longstaff and Schwartz, 2001) on paths of its own, and then judged on
others. No rule beats the best one, so the price is a lower bound.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats
from capcli.models.black import VolKind, black
from capcli.models.contracts import CaptionContract, FlexiContract, SwaptionContract
from capcli.models.evolution import Deflators
from capcli.models.lmm import MarketModel
from capcli.models.square_root import square_root_value
from capcli.models.timing import intrinsic


class Chance(NamedTuple):
    """One date's choice, by path: exercising gives `gain` × `unit` in today's money."""

    gain: Floats
    unit: Floats
    state: Floats
    """Two numbers that sum up the curve."""

    def features(self) -> Floats:
        first, second = self.state
        return np.array([np.ones_like(first), first, first**2, first**3, second, second**2, first * second, self.gain])

    @classmethod
    def joined(cls, blocks: tuple["Chance", ...]) -> "Chance":
        return cls(*(np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True)))


Rule = list[Floats]
"""For each chance, what waiting is worth per unit, as coefficients of its features: features × rights."""


def _tamed(rate: Floats) -> Floats:
    """Close to the rate at usual levels, and bounded, so that a few wild paths do not steer a polynomial."""
    return 10 * rate / (1 + 2 * np.abs(rate))


def _swap_chances(swap: SwaptionContract, model: MarketModel, levels: Iterable[Floats]) -> list[Chance]:
    chances, deflators, structure = [], Deflators(model), model.structure
    for date, x in enumerate(levels):
        for entry in swap.entries[swap.decisions == date].tolist():
            rates, deflator = x[entry:] - model.shift[entry:, None], deflators.onward(x, date, entry)
            annuity = np.maximum(swap.annuity[entry:] @ deflator, 1e-300)
            rate = swap.floating[entry:] @ (rates * deflator) / annuity
            gain = swap.sign * (rate - swap.fixed[entry:] @ deflator / annuity)
            if swap.cash:
                to_start = (1 + structure.accrual[0] * rates[0]) / (1 + structure.accrual[0] * structure.forward[0])
                annuity = swap.cash_annuity(rate) * deflator[0] * to_start
            chances.append(Chance(gain, annuity, _tamed(np.array([gain, rates[0] - rate]))))
    return chances


def _chooser_chances(flexi: FlexiContract, model: MarketModel, levels: Iterable[Floats]) -> list[Chance]:
    chances, deflators, (amount, strikes, sign) = [], Deflators(model), flexi.coupons
    closes, last = model.structure.timeline.closes, len(model.structure) - 1
    for date, x in enumerate(levels):
        for at in np.flatnonzero(closes == date).tolist():
            rate, later = x[at] - model.shift[at], slice(min(at + 1, last), None)
            level = np.maximum(x[later].mean(axis=0), 1e-12)
            stdev = np.sqrt(model.variance_after(date)[later].mean() / (level if model.square_root else 1.0))
            typical = black(level, (strikes + model.shift)[later].mean(), stdev, sign)
            following = x[later][0] - model.shift[later][0] - strikes[later][0]
            gain = intrinsic(rate, strikes[at], sign) * model.structure.weight(rate, at) * amount[at] / amount.max()
            chances.append(
                Chance(gain, amount.max() * deflators.one(x, date, at), _tamed(np.array([typical, following])))
            )
    return chances


def chances_on(
    contract: SwaptionContract | FlexiContract, model: MarketModel, levels: Iterable[Floats]
) -> list[Chance]:
    if isinstance(contract, SwaptionContract):
        return _swap_chances(contract, model, levels)
    return _chooser_chances(contract, model, levels)


def fit_rule(chances: list[Chance], rights: int) -> Rule:
    """Backwards: on the paths in the money, regress what giving up one right loses, for each number of rights left."""
    values, rule = np.zeros((rights + 1, len(chances[0].gain))), []
    for chance in reversed(chances):
        features, live = chance.features(), (chance.gain > 0) & (chance.unit > 1e-200)
        loss = np.diff(values[:, live], axis=0) / chance.unit[live]
        weights = 1 / (1 + 20 * chance.gain[live])
        coefficients: Floats = np.zeros((len(features), rights))
        if live.any() and loss.any():
            coefficients = np.linalg.lstsq((features[:, live] * weights).T, (loss * weights).T, rcond=1e-7)[0]
        exercised = live & (chance.gain > coefficients.T @ features)
        values[1:] = np.where(exercised, values[:-1] + chance.gain * chance.unit, values[1:])
        rule.append(coefficients)
    return rule[::-1]


def exercises(chances: list[Chance], rule: Rule | None, rights: int) -> list[Flags]:
    """For each chance, the paths on which the rule takes it. With no rule, whatever is in the money."""
    left, taken = np.full(len(chances[0].gain), rights), []
    for at, chance in enumerate(chances):
        waiting = (rule[at][:, left - 1] * chance.features()).sum(axis=0) if rule and rights else 0.0
        taken.append((left > 0) & (chance.gain > np.maximum(waiting, 0.0)))
        left -= taken[-1]
    return taken


def caption_values(caption: CaptionContract, model: MarketModel, levels: Iterable[Floats]) -> Floats:
    """By path. On the expiry each caplet has a closed form, so the choice needs no regression."""
    *_, x = levels
    structure, (amount, strikes, sign) = model.structure, caption.coupons
    deflator, variances = Deflators(model).onward(x, caption.decision, 0), model.variance_after(caption.decision)
    rise = (x[0] - model.level[0]) / (model.level[0] + model.offset[0])
    growth = 1 + (1 + structure.periods_until_first(caption.decision)) * rise
    value = -caption.price * deflator[0] / structure.discount[0] * growth
    for at, shift in enumerate(model.shift):
        if model.square_root:
            knots = np.linspace(np.sqrt(x[at].min()), np.sqrt(x[at].max()), 257)
            worth = np.interp(
                np.sqrt(x[at]), knots, square_root_value(knots**2, strikes[at] + shift, variances[at], sign)
            )
            worth = worth * structure.weight(x[at] - shift, at)
        else:
            worth = structure.worth(at, VolKind(shift=shift), x[at] - shift, strikes[at], np.sqrt(variances[at]), sign)
        value += amount[at] * deflator[at] * worth
    return np.maximum(value, 0.0)
