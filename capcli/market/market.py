"""A calibrated market: an immutable value. A bump or a scenario makes a new one."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from capcli.arrays import Floats
from capcli.dates.indices import Index
from capcli.errors import CapcliError
from capcli.market.projection import Curves, Move
from capcli.market.resets import Resets
from capcli.market.static import StaticData
from capcli.market.surfaces import Surface
from capcli.schema.models import ModelsSpec

T = TypeVar("T")


@dataclass(frozen=True)
class Market:
    curves: Curves
    cap_vols: dict[str, Surface]
    swaption_vols: dict[str, Surface]
    models: dict[str, ModelsSpec]
    near: "Market | None" = None
    """The market that this one is a small bump of. Costly fits follow it instead of starting again."""
    _fits: dict[Hashable, Any] = field(default_factory=dict, repr=False, compare=False)

    @property
    def static(self) -> StaticData:
        return self.curves.static

    @property
    def move(self) -> Move:
        return self.curves.move

    @property
    def unmoved(self) -> "Market":
        return self.near if self.near and any(self.move) else self

    def moved(self, move: Move) -> "Market":
        return replace(self, curves=replace(self.curves, move=move), near=self, _fits={})

    def bumped_vols(self, surface: Surface, vols: Floats) -> Floats:
        """Vols read from `surface`, under this market's move."""
        return np.maximum(vols + self.move.vol_points * surface.kind.point, 0.0) if self.move.vol_points else vols

    def lack_of_vols(self, index: Index, key: str = "cap_vols") -> str:
        return (
            f"{self.static.file} has no `{key}` for {index.name}. Add them, like `{key}: "
            f"{{{index.name}: {{vol: 20%}}}}`."
        )

    def caplet_surface(self, index: Index) -> Surface:
        if index.name not in self.cap_vols:
            raise CapcliError(self.lack_of_vols(index))
        return self.cap_vols[index.name]

    def surfaces_of(self, resets: Resets) -> tuple[Surface | None, Surface | None]:
        """The cap vols of the periods' index and of its successor, where there are any."""
        successor = self.cap_vols.get(resets.successor.name) if resets.successor else None
        return self.cap_vols.get(resets.index.name), successor

    def model(self, name: str, *indices: Index | None) -> Any:
        """The block for the model `name` of the first of `indices` that has one, or else its defaults."""
        for index in filter(None, indices):
            if found := getattr(self.models.get(index.name), name, None):
                return found
        return getattr(ModelsSpec.model_validate({name: {}}), name)

    def fitted(self, key: Hashable, fit: Callable[[], T]) -> T:
        """The result of a calibration to this market, done once."""
        if key not in self._fits:
            self._fits[key] = fit()
        return self._fits[key]
