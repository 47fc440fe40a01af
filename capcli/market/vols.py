"""What the vol blocks of a market file share, and the block of swaption vols."""

from dataclasses import replace
from typing import Any

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.errors import CapcliError
from capcli.market.cubes import Cube, filling
from capcli.market.curves import NEVER
from capcli.market.static import Locate, StaticData
from capcli.market.surfaces import Surface
from capcli.models.axis import at_fault
from capcli.models.black import VolKind
from capcli.schema.vols import SwaptionVolSpec, VolSpec


def percent(rate: float) -> str:
    """A rate as a file would have it, with all its digits: `7.35%`."""
    return f"{round(rate * 100, 10):.12g}%"


class QuotedVols:
    """One block of vols in a market file. Risk and scenarios move its `values`, which `labels` name."""

    labels: list[str]
    values: Floats

    def __init__(self, static: StaticData, index: Index, spec: VolSpec, locate: Locate) -> None:
        self.static, self.index, self.spec, self.locate = static, index, spec, locate
        self.kind = VolKind(spec.type == "normal", spec.shift)

    def _settings(self) -> list[str]:
        return []

    @property
    def summary(self) -> str:
        """How the block was read, for a report."""
        kind = f"shifted by {percent(self.kind.shift)}" if self.kind.shift else self.kind.name
        constant = [] if self.spec.vol is None else [f"constant at {self.kind.text(self.spec.vol)}"]
        return "; ".join([kind, *self._settings(), *constant])

    def fault(self, message: str, *path: Any) -> CapcliError:
        """An error at the line that `path` leads to within the block."""
        return CapcliError(f"{self.locate(*path)}: {self.index.name} vols: {message}")

    def _expiries(self) -> tuple[Ints, int]:
        """The day of each row, and the last day that the block covers."""
        if not self.spec.expiries:
            return np.array([self.static.today]), NEVER
        days = np.array([self.index.expiry(self.static.today, when) for when in self.spec.expiries])
        for at in np.flatnonzero(np.diff(self.static.time(days), prepend=-1e-9) <= 0)[:1].tolist():
            before = "the expiry before it" if at else "the valuation date"
            raise self.fault(f"the expiry {self.spec.expiries[at]} is not after {before}. Correct it.", "expiries", at)
        return days, int(days[-1])

    def _refuse_negative(self, values: Floats) -> None:
        for at in at_fault(values < 0)[:1].tolist():
            raise self.fault(f"{self.labels[at]} would be negative, at {self.kind.text(values[at])}.", "vols")


class SwaptionVols(QuotedVols):
    """A constant, a matrix at the money, or a cube."""

    def __init__(self, static: StaticData, index: Index, spec: SwaptionVolSpec, locate: Locate) -> None:
        super().__init__(static, index, spec, locate)
        grid, offsets = np.array(spec.cells), np.array(spec.offsets or [0.0])
        used = ~np.isnan(grid).all(axis=(0, 1))
        grid, offsets = grid[:, :, used], offsets[used]
        quoted, (days, last_day) = ~np.isnan(grid), self._expiries()
        names = [f" {offset * 1e4:+.10g}bp" if offset else "" for offset in offsets]
        self.values, self.labels = grid[quoted], ["swaption vol"]
        if spec.expiries and spec.tenors:
            places = np.argwhere(quoted).tolist()
            self.labels = [f"swaption {spec.expiries[row]}x{spec.tenors[at]}{names[side]}" for row, at, side in places]
        axes = static.time(days), np.array([tenor.years for tenor in spec.tenors or []] or [0.0]), offsets
        if spec.expiries:
            last_day = int(days[quoted.any(axis=(1, 2))][-1])
        self.cube = Cube(self.kind, days, *axes, self.values, *filling(quoted, *axes), last_day)

    def _settings(self) -> list[str]:
        return ["with a smile"] if self.cube.has_smile else []

    def build(self, values: Floats) -> Cube:
        """The cube at these values of the quotes."""
        self._refuse_negative(values)
        return replace(self.cube, quotes=values)


def describe_end(name: str, surface: Surface | Cube) -> str:
    """The warning for vols that are read past their last expiry."""
    return f"the {name} end on {iso(surface.last_day)}, and are held flat past it. Add later quotes."
