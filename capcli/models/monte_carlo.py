"""Simulating a contract in a market model, one independent group of paths at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from capcli.arrays import Floats
from capcli.models.contracts import CaptionContract, Contract, FlexiContract, SwaptionContract
from capcli.models.draws import Group, draws
from capcli.models.lmm import MarketModel
from capcli.models.path_exercise import Chance, Rule, caption_sum, chances_on, exercised_values, fit_rule
from capcli.models.path_payoffs import period_values, valuation_dates

_TRAINING = Group(seed=0, number=2**32, paths=32_768)
"""The same for every seed, so that the standard error, which takes the rule as given, is the whole spread."""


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

    @cached_property
    def rule(self) -> Rule | None:
        if not (self.has_rule and isinstance(self.contract, SwaptionContract | FlexiContract)):
            return None
        training = _TRAINING._replace(paths=_TRAINING.paths // (4 if len(self.model.structure) > 120 else 1))
        blocks = [
            chances_on(self.contract, self.model, normals)
            for normals in draws(training, self.steps, self.model.loadings.shape[2])
        ]
        return fit_rule([Chance.joined(parts) for parts in zip(*blocks, strict=True)], self._rights)

    def _block(self, normals: Floats) -> Floats:
        contract = self.contract
        if isinstance(contract, CaptionContract):
            return np.array([[caption_sum(contract, self.model, normals)]])
        if isinstance(contract, SwaptionContract) or (isinstance(contract, FlexiContract) and contract.chooser):
            return exercised_values(chances_on(contract, self.model, normals), self.rule, self._rights)[None]
        return period_values(contract, self.model, normals, self.plain)

    def mean(self, group: Group) -> Floats:
        """Legs × periods, or for a swaption 1 × exercise dates: the mean value over the group's paths."""
        with np.errstate(all="ignore"):  # A thread does not inherit its caller's setting.
            return (
                np.sum(
                    [self._block(normals) for normals in draws(group, self.steps, self.model.loadings.shape[2])], axis=0
                )
                / group.paths
            )
