"""A rate's distribution from its quoted smile, free of arbitrage by construction.

The quantile function is fitted: ln(L + shift) = c + ∫exp(s) over the normal score. Any s gives a rising quantile, and
so a true distribution with the right mean. (Interpolating vols and forcing the distribution to rise misses real caps by
several percent.)
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from capcli.arrays import Flags, Floats
from capcli.models.black import VolKind
from capcli.models.fit_response import Response, coordinates, response_of
from capcli.models.interpolation import bracket
from capcli.models.quantile_fit import SCORES, Targets, Trial, fit, in_modes, step

_VEGA_FLOOR = 1e-3
"""A quote with less than this share of the at-the-money vega is worth nothing."""
_NORMAL_SHIFT = 1.0
_CORRECTIONS, _DAMPING = 3, 1e-6
"""A bump's steps, and their damping, so that a quote which no distribution can follow does not throw the rest off."""
_AT_ONCE = 48
"""So many smiles stay in the processor's cache."""


@dataclass(frozen=True)
class Quotes:
    """One expiry's smile. `weights` say how much each quote counts in the fit."""

    kind: VolKind
    forward: float
    strikes: tuple[float, ...]
    stdevs: tuple[float, ...]
    weights: tuple[float, ...]
    wings: tuple[float, ...] = ()
    """For each strike that is not quoted, how many standard deviations it is from the money."""

    @property
    def shift(self) -> float:
        return _NORMAL_SHIFT if self.kind.normal else self.kind.shift

    def arbitrage(self) -> Flags:
        """The quotes at the middle of a negative butterfly, or at the far end of a spread that is worth too much."""
        strikes, found = np.array(self.strikes), np.zeros(len(self.strikes), bool)
        slopes = np.diff(self.kind.value(self.forward, strikes, np.array(self.stdevs))) / np.diff(strikes)
        found[1:-1] = np.diff(slopes) < -1e-7
        found[1:] |= slopes > 1e-7
        found[:-1] |= slopes < -1 - 1e-7
        return found


class Problem:
    """What a smile is fitted to: the out-of-the-money prices, with their errors over vega."""

    def __init__(self, quotes: Quotes, signs: Floats | None = None) -> None:
        """With the `signs` of a problem close by, it has the same calls and puts."""
        self.quotes, strikes = quotes, np.array(quotes.strikes)
        self.signs = np.where(strikes > quotes.forward, 1.0, -1.0) if signs is None else signs
        self.targets, (self.counts,) = self.targets_at(
            np.array([[quotes.forward]]), strikes[None], np.array([quotes.stdevs])
        )

    def targets_at(self, forward: Floats, strikes: Floats, stdevs: Floats) -> tuple[Targets, Flags]:
        """For a column of forwards, and as many rows of the others; and which quotes are worth anything."""
        quotes, level = self.quotes, forward + self.quotes.shift
        central = np.array(list(map(np.interp, forward, strikes, stdevs)))
        quoted = quotes.kind.sensitivities(forward, strikes, stdevs, self.signs)
        floor = _VEGA_FLOOR * quotes.kind.sensitivities(forward, forward, central).vega
        targets = Targets(
            level=level,
            slope=np.maximum(central / level if quotes.kind.normal else central, 1e-10),
            strikes=strikes + quotes.shift,
            calls=(self.signs[None] > 0).astype(int),
            prices=quoted.value,
            # Errors are in units of a 20% vol's standard deviation, so that the penalties weigh the same for any shift.
            scale=np.array(quotes.weights) / np.maximum(quoted.vega, floor) * 0.2 / np.maximum(central, 1e-10),
        )
        return targets, quoted.vega > floor


@dataclass(frozen=True)
class Smile:
    """A fitted distribution."""

    problem: Problem
    s: Floats
    logs: Floats
    """ln(L + shift) at the `SCORES`."""
    prices: Floats
    """Of the out-of-the-money options at the quotes' strikes: undiscounted, and per unit of notional and accrual."""

    def quantile(self, scores: Floats) -> Floats:
        """The rate at each normal score."""
        return np.exp(bracket(SCORES, scores, extend=True).blend(self.logs)) - self.problem.quotes.shift

    @cached_property
    def gaps(self) -> Floats:
        """Each quote's fitted standard deviation less its quoted one; NaN for one that is worth nothing."""
        problem, quotes = self.problem, self.problem.quotes
        fitted = quotes.kind.implied_stdev(self.prices, quotes.forward, np.array(quotes.strikes), problem.signs)
        return np.where(problem.counts, fitted - np.array(quotes.stdevs), np.nan)

    @cached_property
    def response(self) -> Response:
        """How a new fit would differ, to first order."""
        return response_of(self.problem.targets, self.s)

    def price_gaps(self) -> Floats:
        """Each quote's fitted price less its quoted one."""
        return self.prices - self.problem.targets.prices[0]

    def stdev_at(self, strike: float) -> float:
        """The standard deviation that its price at any strike implies; NaN or zero if that is worth nothing."""
        quotes, is_call, one = self.problem.quotes, strike > self.problem.quotes.forward, np.ones((1, 1), int)
        option = Targets(*self.problem.targets[:2], one * (strike + quotes.shift), one * is_call, 0.0 * one, 1.0 * one)
        price = Trial(option, self.s[None]).prices[0]
        return float(quotes.kind.implied_stdev(price, quotes.forward, strike, 1.0 if is_call else -1.0)[0])


def _alike(quotes: Sequence[Quotes]) -> Iterator[list[int]]:
    """The positions of smiles that can be worked on together."""
    for count in {len(one.strikes) for one in quotes}:
        alike = [at for at, one in enumerate(quotes) if len(one.strikes) == count]
        yield from (alike[first : first + _AT_ONCE] for first in range(0, len(alike), _AT_ONCE))


def fit_shapes(quotes: Sequence[Quotes]) -> list[Floats]:
    """The `s` of each smile. This is the costly part of a fit."""
    found: dict[int, Floats] = {}
    for group in _alike(quotes):
        found |= zip(group, fit(Targets.joined([Problem(quotes[at]).targets for at in group])), strict=True)
    return [found[at] for at in range(len(quotes))]


def _smiles(problems: list[Problem], s: Floats) -> list[Smile]:
    trial = Trial(Targets.joined([problem.targets for problem in problems]), s)
    return list(map(Smile, problems, s, trial.logs, trial.prices))


def smiles_of(quotes: Sequence[Quotes], shapes: Sequence[Floats]) -> list[Smile]:
    """The smiles that `fit_shapes` found for these quotes."""
    found: dict[int, Smile] = {}
    for group in _alike(quotes):
        smiles = _smiles([Problem(quotes[at]) for at in group], np.array([shapes[at] for at in group]))
        found |= zip(group, smiles, strict=True)
    return [found[at] for at in range(len(quotes))]


def _followed(smiles: list[Smile], quotes: list[Quotes]) -> list[Smile]:
    problems = [Problem(own, smile.problem.signs) for own, smile in zip(quotes, smiles, strict=True)]
    before = Targets.joined([smile.problem.targets for smile in smiles])
    targets = Targets.joined([problem.targets for problem in problems])
    shapes, moves = np.array([smile.s for smile in smiles]), coordinates(targets) - coordinates(before)
    fitted, targets = Trial(before, shapes), targets._replace(scale=before.scale)
    by_s, by_errors = map(np.array, zip(*(smile.response for smile in smiles), strict=True))
    # The quoted prices' convexity is no error, as the smile's own prices share it. So it is taken out of their move.
    held = Trial(targets, shapes).errors_since(fitted)
    moves[:, 2 : 2 + held.shape[1]] += ((by_errors @ moves[..., None])[..., 0] - held) / before.scale
    change = by_s @ moves[..., None]
    wanted = held + (fitted.slopes() @ change)[..., 0]
    s = start = shapes + np.clip(change[..., 0], -1, 1)
    for _ in range(_CORRECTIONS):
        trial, damping = Trial(targets, s), np.full(len(smiles), _DAMPING)
        s = s - np.clip(step(in_modes(trial.slopes()), trial.errors_since(fitted) - wanted, s - start, damping), -1, 1)
    return _smiles(problems, s)


def follow(smiles: Sequence[Smile], quotes: Sequence[Quotes]) -> list[Smile]:
    """The smiles of slightly different quotes, with none of a new fit's noise.

    Each moves by its `response`. A few steps then take out the second-order change in its errors.
    """
    found: dict[int, Smile] = {}
    for group in _alike(quotes):
        found |= zip(group, _followed([smiles[at] for at in group], [quotes[at] for at in group]), strict=True)
    return [found[at] for at in range(len(quotes))]
