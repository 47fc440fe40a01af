"""A calibrated market: an immutable value. A bump or a scenario makes a new one."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from capcli.arrays import Flags, Floats, Numbers
from capcli.dates.indices import Index
from capcli.errors import CapcliError
from capcli.market.cubes import Cube
from capcli.market.projection import Curves, Move
from capcli.market.quoted_caps import caplets_of_cap, smoothest
from capcli.market.resets import Resets
from capcli.market.static import StaticData
from capcli.market.surfaces import Surface
from capcli.models.black import VolKind
from capcli.schema.fields import Spec
from capcli.schema.models import ModelsSpec

T = TypeVar("T")


@dataclass(frozen=True)
class Market:
    curves: Curves
    cap_vols: dict[str, Surface]
    swaption_vols: dict[str, Cube]
    models: dict[str, ModelsSpec]
    near: "Market | None" = None
    """The market that this one is a small bump of. Costly fits follow it instead of starting again."""
    model_shifts: tuple[tuple[Spec, float], ...] = ()
    """For a block of `models` that gives its own vol, what risk or a scenario adds to that."""
    vols_from: "Market | None" = None
    """The earlier market whose vols it holds, if they are not its own."""
    stepped: "Market | None" = None
    """The market that this one is `smooth` from."""
    moved_units: set[str] = field(default_factory=set, repr=False, compare=False)
    """The units of the vols that have been read under `move`. They tell a vega's unit."""
    _fits: dict[Hashable, Any] = field(default_factory=dict, repr=False, compare=False)

    @property
    def static(self) -> StaticData:
        return self.curves.static

    @property
    def move(self) -> Move:
        return self.curves.move

    @property
    def unmoved(self) -> "Market":
        """The market before a Greek's move."""
        return self.near if self.near and any(self.move) else self

    def moved(self, move: Move) -> "Market":
        """This market under a Greek's move. Trades share its fits, but for a vega's, which tell what each one reads."""
        fits = {} if move.vol_points or move.normal_vols else self.fitted(("moved", move), dict[Hashable, Any])
        curves = replace(self.curves, move=move)
        return replace(self, curves=curves, near=self, stepped=None, moved_units=set(), _fits=fits)

    def with_curves(self, curves: Curves) -> "Market":
        """This market's vols and models, on these curves and their static data."""
        return replace(self, curves=curves, stepped=None, _fits={})

    def with_cap_vols(self, surfaces: dict[str, Surface]) -> "Market":
        """This market, with these surfaces in place of its own of the same names."""
        return replace(self, cap_vols=self.cap_vols | surfaces, stepped=None, _fits={})

    def smoothest(self, index: Index) -> tuple[Surface, Flags]:
        """The index's smoothest cap vols, and the strikes that have such. Theta holds them. A move in
        rates holds the quotes, as `risk` does, and finds them again.
        """
        if self.vols_from and index.name in self.vols_from.cap_vols:
            surface, fits = self.vols_from.smoothest(index)
            return surface.aged(float(self.vols_from.static.time(self.static.today))), fits
        surface = self.cap_vols[index.name]
        if self.moves_vols and surface.overnight and not surface.decays:
            return self.fitted(
                ("smoothest", index.name), lambda: smoothest(self._moved_steps(index), index, self.curves)
            )
        base = self if self.move.forwards or self.move.zero_rates else self.unmoved
        return base.fitted(("smoothest", index.name), lambda: smoothest(base.cap_vols[index.name], index, base.curves))

    def _moved_steps(self, index: Index) -> Surface:
        """Stripped vols under a vega's move. Where they do not decay, the smoothest vols are not of their kind."""
        surface = self.cap_vols[index.name]
        if surface.caps is None or index.name not in self.curves.by_name:
            return surface
        forwards = self.curves.rates(caplets_of_cap(self.static, index, surface.caps[-1]))[:, None]
        strikes = surface.strikes if surface.has_smile else forwards
        unread = replace(self, moved_units=set())
        vols = unread.moved_vols(surface.kind, surface.vols, forwards, strikes, np.sqrt(surface.times)[:, None])
        return replace(surface, vols=vols, has_moved=True)

    def smooth(self, *indices: Index | None) -> "Market":
        """This market with the smoothest cap vols for these indices."""
        base, quoted = self.stepped or self, [index for index in indices if index and index.name in self.cap_vols]

        def smoothed() -> Market:
            return replace(base.with_cap_vols({index.name: base.smoothest(index)[0] for index in quoted}), stepped=base)

        return base.fitted(("smooth", *(index.name for index in quoted)), smoothed)

    @property
    def moves_vols(self) -> bool:
        """Whether `move` is for a vega."""
        return bool(self.move.vol_points or self.move.normal_vols)

    def moved_vols(self, kind: VolKind, vols: Floats, forward: Numbers, strike: Numbers, root_time: Numbers) -> Floats:
        """The vols of options on these terms, under `move`."""
        if not self.moves_vols:
            return vols
        self.moved_units.add(kind.unit)
        change: Numbers = self.move.vol_points * kind.point
        if self.move.normal_vols:
            change = self.move.normal_vols * 1e-4 / kind.normal_per_vol(forward, strike, vols * root_time)
            change = np.clip(change, -1.0, 1.0)  # Where a strike is all but zero, no Black vol gives a normal one.
        return np.maximum(vols + change, 0.0)

    def model_shift(self, block: Spec) -> float:
        """What is added to the vol that this block of `models` gives."""
        return sum(shift for own, shift in self.model_shifts if own is block)

    def lack_of_vols(self, index: Index, key: str = "cap_vols") -> str:
        """The message for vols that the market does not have."""
        return (
            f"{self.static.file} has no `{key}` for {index.name}. Add them, like `{key}: "
            f"{{{index.name}: {{vol: 20%}}}}`."
        )

    def caplet_surface(self, index: Index) -> Surface:
        """The index's cap vols, or a refusal."""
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

    def has_model(self, name: str, *indices: Index | None) -> bool:
        """Whether any of `indices` has a block for the model `name`."""
        return any(getattr(self.models.get(index.name), name, None) for index in filter(None, indices))

    def fitted(self, key: Hashable, fit: Callable[[], T]) -> T:
        """The result of a calibration to this market, done once."""
        if key not in self._fits:
            self._fits[key] = fit()
        return self._fits[key]
