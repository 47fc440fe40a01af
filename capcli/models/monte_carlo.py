"""Simulating a contract in a market model, one independent group of paths at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats, Numbers
from capcli.models import payoff_adjoints as adjoints
from capcli.models.contracts import CaptionContract, Contract, FlexiContract, SwaptionContract
from capcli.models.draws import Group, draws
from capcli.models.evolution import evolve
from capcli.models.lmm import MarketModel
from capcli.models.lmm_slopes import Slopes
from capcli.models.path_adjoint import Backward, Paths
from capcli.models.path_exercise import Chance, Rule, caption_values, chances_on, exercises, fit_rule
from capcli.models.path_payoffs import period_values, valuation_dates

_TRAINING = Group(seed=0, number=2**32, paths=32_768)
"""The same for every seed, so that the standard error, which takes the rule as given, is the whole spread."""
_KEPT_LEVELS, _FEWEST_PATHS = 4_000_000, 32
"""An adjoint keeps every rate on every date, for as many paths at once as this allows."""


class GroupMean(NamedTuple):
    """What one group of paths gives."""

    values: Floats
    """Legs × periods, or for a swaption 1 × exercise dates."""
    slopes: dict[str, Numbers]
    """Those of their sum, by the name of the input; none unless they were asked for."""


@dataclass(frozen=True)
class Simulation:
    contract: Contract
    model: MarketModel
    plain: bool
    """Whether each period is paid on its simulated fixing, and not by Black over its last step."""

    @property
    def steps(self) -> int:
        if isinstance(self.contract, CaptionContract):
            return self.contract.decision
        if isinstance(self.contract, SwaptionContract):
            return int(self.contract.decisions[-1])
        return int(valuation_dates(self.model, self.plain or self.has_rule)[-1])

    @property
    def has_rule(self) -> bool:
        contract = self.contract
        return (
            contract.chooser
            if isinstance(contract, FlexiContract)
            else isinstance(contract, SwaptionContract) and len(contract.decisions) > 1
        )

    @property
    def _rights(self) -> int:
        return min(self.contract.rights, len(self.model.structure)) if isinstance(self.contract, FlexiContract) else 1

    @property
    def paths_kept(self) -> int:
        """How many paths an adjoint takes at once: a power of two."""
        room = max(_KEPT_LEVELS // ((self.steps + 1) * len(self.model.shift)), _FEWEST_PATHS)
        return 1 << room.bit_length() - 1

    @cached_property
    def rule(self) -> Rule | None:
        if not (self.has_rule and isinstance(self.contract, SwaptionContract | FlexiContract)):
            return None
        training = _TRAINING._replace(paths=_TRAINING.paths // (4 if len(self.model.structure) > 120 else 1))
        blocks = [
            chances_on(self.contract, self.model, evolve(self.model, normals)) for normals in self._draws(training)
        ]
        return fit_rule([Chance.joined(parts) for parts in zip(*blocks, strict=True)], self._rights)

    def _sums(self, levels: Iterable[Floats], back: Backward | None = None) -> Floats:
        """Over one block of paths. With `back`, the payoff's adjoint follows it."""
        contract, model = self.contract, self.model
        if isinstance(contract, CaptionContract):
            values = caption_values(contract, model, levels)
            if back:
                adjoints.back_through_caption(contract, back, values > 0)
            return values.sum().reshape(1, 1)
        if isinstance(contract, SwaptionContract) or (isinstance(contract, FlexiContract) and contract.chooser):
            chances = chances_on(contract, model, levels)
            taken = exercises(chances, self.rule, self._rights)
            if back and isinstance(contract, SwaptionContract):
                adjoints.back_through_swaption(contract, back, taken)
            elif back and isinstance(contract, FlexiContract):
                adjoints.back_through_chooser(contract, back, taken)
            return np.array([[one.gain[paths] @ one.unit[paths] for one, paths in zip(chances, taken, strict=True)]])
        if back:
            adjoints.back_through_periods(contract, back, valuation_dates(model, self.plain))
        return period_values(contract, model, levels, self.plain)

    def _draws(self, group: Group) -> Iterator[Floats]:
        return draws(group, self.steps, self.model.loadings.shape[2])

    def mean(self, group: Group) -> GroupMean:
        """Over the group's paths."""
        with np.errstate(all="ignore"):  # A thread does not inherit its caller's setting.
            sums = [self._sums(evolve(self.model, normals)) for normals in self._draws(group)]
        return GroupMean(np.sum(sums, axis=0) / group.paths, {})

    def mean_with_slopes(self, group: Group) -> GroupMean:
        """The same in the lognormal model, with the derivatives of the whole value."""
        slopes, sums, paths = Slopes.zero(self.model, self.contract), [], None
        with np.errstate(all="ignore"):
            for normals in self._draws(group):
                size = min(normals.shape[2], self.paths_kept)
                paths = paths or Paths(self.model, self.steps, size)
                for first in range(0, normals.shape[2], size):
                    paths.run(normals[:, :, first : first + size])
                    sums.append(self._sums(paths.levels, back := Backward(paths, slopes)))
                    back.finish()
        by_name = {name: slope / group.paths for name, slope in slopes.by_name().items()}
        return GroupMean(np.sum(sums, axis=0) / group.paths, by_name)
