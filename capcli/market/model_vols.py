"""The vols that a market file gives a model directly. Risk and scenarios move each one as they do a quote."""

from dataclasses import dataclass, field

import numpy as np

from capcli.arrays import Floats
from capcli.dates.indices import Index
from capcli.market.market import Market
from capcli.market.quoted_caps import caplets_of_cap
from capcli.models.black import VolKind
from capcli.schema.fields import Spec
from capcli.schema.models import HoLeeSpec, LmmSpec, ModelsSpec, SquareRootSpec


@dataclass(frozen=True, eq=False)
class ModelVol:
    """One block of `models` that has a vol of its own. Its one value is a move from that."""

    index: Index
    name: str
    block: Spec
    values: Floats = field(default_factory=lambda: np.zeros(1))

    @property
    def labels(self) -> list[str]:
        """Its name among the quotes."""
        return [f"model {self.name} vol"]

    @property
    def kind(self) -> VolKind:
        """A short rate's vol is normal."""
        return VolKind(normal=isinstance(self.block, HoLeeSpec))

    def level(self, market: Market) -> float:
        """Its typical size, as a vol of that kind."""
        if isinstance(self.block, LmmSpec):
            return float(np.linalg.norm(self.block.loading_rows, axis=1).mean())
        if isinstance(self.block, SquareRootSpec):
            surface = market.cap_vols.get(self.index.name)
            forward = market.curves.rates(caplets_of_cap(market.static, self.index, 1))[0]
            return (self.block.alpha or 0.0) / np.sqrt(max(forward + (surface.kind.shift if surface else 0.0), 1e-4))
        return getattr(self.block, "vol", 0.0)


def model_vols(index: Index, models: ModelsSpec) -> list[ModelVol]:
    """Those of one index."""
    keys = {"lmm": "loadings", "square_root": "alpha", "hull_white": "vol", "ho_lee": "vol"}
    blocks = {name: getattr(models, name) for name in keys}
    return [
        ModelVol(index, name, block) for name, block in blocks.items() if getattr(block, keys[name], None) is not None
    ]
