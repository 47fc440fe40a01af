"""From the vol blocks of a market file to surfaces: as given, or stripped from flat cap vols."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.dates.tenor import Tenor
from capcli.errors import CapcliError
from capcli.market.cubes import Cube, filling
from capcli.market.curves import NEVER
from capcli.market.projection import Curves, Tangents
from capcli.market.quoted_caps import caplets_expiring, caplets_of_cap, quoted_caps, with_sabr
from capcli.market.resets import Resets
from capcli.market.static import Locate, StaticData
from capcli.market.surfaces import Surface
from capcli.models.black import VolKind
from capcli.models.stripping import Caps, NoFit, StrippingTangents
from capcli.notices import warn
from capcli.schema.vols import CapVolSpec, SwaptionVolSpec, VolSpec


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
        for at in np.flatnonzero(values < 0)[:1].tolist():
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
        self.cube = Cube(self.kind, days, *axes, self.values, *filling(quoted, *axes), last_day)

    def _settings(self) -> list[str]:
        return ["with a smile"] if self.cube.has_smile else []

    def build(self, values: Floats) -> Cube:
        """The cube at these values of the quotes."""
        self._refuse_negative(values)
        return replace(self.cube, quotes=values)


class GivenVols(QuotedVols):
    """A constant, or caplet vols by expiry."""

    spec: CapVolSpec

    def __init__(self, static: StaticData, index: Index, spec: CapVolSpec, locate: Locate) -> None:
        super().__init__(static, index, spec, locate)
        self.grid, self.strikes = np.array(spec.grid), np.array(spec.strikes or [np.nan])
        name, names = "cap" if spec.tenors else "caplet", [f" {percent(k)}" for k in spec.strikes or []] or [" atm"]
        self.values, rows = self.grid.ravel(), spec.expiries or spec.tenors or []
        self.labels = [f"{name} {row}{column}" for row in rows for column in names] or ["cap vol"]
        self.counts: Ints | None = None
        """How many caplets each cap holds, if the vols are stripped, or were before they were saved."""
        self.days, self.last_day = self._expiries()

    def _settings(self) -> list[str]:
        words = [f"stripped, {self.spec.interpolation}"] if self.spec.tenors else []
        words += [f"SABR with beta {0 if self.kind.normal else self.spec.beta:g}"] if self.spec.smile == "sabr" else []
        return words + ([f"decay {self.spec.decay}"] if self.index.overnight else [])

    def _caplet_counts(self, tenors: list[Tenor], key: str) -> Ints:
        frequency, skipped = self.index.option_frequency, 0 if self.index.overnight else 1
        counts = []
        for at, tenor in enumerate(tenors):
            count = tenor.months / frequency.months if frequency.months else tenor.days / frequency.days
            if not count.is_integer() or count <= skipped:
                reason = f"a cap of {tenor} must be {skipped + 1} or more whole periods of {frequency}. Remove it."
                raise self.fault(reason, key, at)
            counts.append(int(count) - skipped)
        return np.array(counts)

    def _expiries(self) -> tuple[Ints, int]:
        """A saved file that does not name its caps shows them by the steps in its vols."""
        days, last_day = super()._expiries()
        steps = np.append(np.flatnonzero(np.diff(self.grid, axis=0).any(axis=1)) + 1, len(days))
        counts = self._caplet_counts(self.spec.stripped_from, "stripped_from") if self.spec.stripped_from else steps
        is_dated = all(isinstance(when, date) for when in self.spec.expiries or [])
        if self.spec.stripped_from or (is_dated and 1 < len(steps) <= 0.75 * len(days)):
            if np.array_equal(days, caplets_of_cap(self.static, self.index, counts[-1]).last_day):
                self.counts = counts
            elif self.spec.stripped_from:
                raise self.fault("`expiries` are not those of these caps' caplets. Remove this key.", "stripped_from")
        return days, last_day

    def forwards(self, resets: Resets, curves: Curves) -> Floats:
        """The caplets' forwards, which these vols must be able to price."""
        if self.index.name not in curves.by_name:
            raise self.fault(f"they need forwards, but {curves.lack(self.index.name)}")
        forwards = curves.rates(resets)
        if not self.kind.normal and (forwards + self.kind.shift <= 0).any():
            raise self.fault(
                f"a forward is {forwards.min():.3%}, which Black cannot price. Add a `shift`, or use `type: normal`."
            )
        return forwards

    def _caplet_vols(self, grid: Floats, curves: Curves) -> Floats:
        return grid

    def build(self, values: Floats, curves: Curves) -> Surface:
        """The surface at these values of the quotes."""
        self._refuse_negative(values)
        surface = Surface(
            self.kind,
            self.days,
            self.static.time(self.days),
            self.strikes,
            self._caplet_vols(values.reshape(self.grid.shape), curves),
            self.last_day,
            self.index.overnight,
            self.index.overnight and self.spec.decay == "linear",
            caps=self.counts,
            flat=values.reshape(self.grid.shape) if self.spec.tenors else None,
        )
        if self.spec.smile != "sabr":
            return surface
        forwards = self.forwards(caplets_expiring(self.static, self.index, self.days), curves)
        return with_sabr(surface, forwards, self.spec.beta)

    def tangent(self, curves: Curves, tangents: Tangents, own: Floats) -> Floats:
        """The derivatives of the surface's vols, flattened. `own` holds those of its quotes."""
        return own

    def repriced(self, surface: Surface, curves: Curves) -> Floats:
        """Each quote as the surface gives it back."""
        return surface.at_nodes().ravel()


class FlatCapVols(GivenVols):
    """Flat vols of spot-starting caps, stripped to a vol for each caplet of the longest."""

    counts: Ints

    def _expiries(self) -> tuple[Ints, int]:
        self.counts = self._caplet_counts(self.spec.tenors or [], "tenors")
        self.resets = caplets_of_cap(self.static, self.index, self.counts[-1])
        return self.resets.last_day, int(self.resets.periods.end[-1])

    def caps(self, curves: Curves) -> Caps:
        """The quoted caps, on these curves."""
        self.forwards(self.resets, curves)
        return quoted_caps(self.resets, curves, self.kind, self.counts, self.strikes, self.spec.decay == "linear")

    def _stripped(self, flat: Floats, caps: Caps) -> tuple[Floats, Flags]:
        try:
            vols = caps.strip(flat)
        except NoFit as fault:
            tenors, cap, column = self.spec.tenors or [], fault.cap, fault.column
            strike = f"strike {percent(self.strikes[column])}" if self.spec.strikes else "the money"
            worth = "less than its first caplets alone" if fault.too_low else "more than any vol can give"
            raise self.fault(
                f"no caplet vol fits the {tenors[cap]} cap at {strike}: at a vol of "
                f"{self.kind.text(flat[cap, column])} it is worth {worth}, with the {tenors[cap - 1]} cap at "
                f"{self.kind.text(flat[cap - 1, column])}. Check both quotes.",
                "vols",
                cap,
            ) from None
        if self.spec.interpolation == "constant":
            return vols, np.zeros(len(self.strikes), bool)
        return caps.smoothed(caps.all_caplets(flat[:, None, :]).value.sum(axis=1), vols)

    def _caplet_vols(self, grid: Floats, curves: Curves) -> Floats:
        vols, smooth = self._stripped(grid, self.caps(curves))
        if self.spec.interpolation == "smooth" and not smooth.all():
            strikes = ", ".join(map(percent, self.strikes[~smooth])) if self.spec.strikes else "the money"
            warn(
                str(self.fault(f"no smooth curve fits the caps at {strikes}; there the vols are constant by maturity."))
            )
        return vols

    def tangent(self, curves: Curves, tangents: Tangents, own: Floats) -> Floats:
        caps, resets = self.caps(curves), self.resets
        forwards = curves.rate_tangents(resets, tangents)
        log_weights = curves.log_discount_tangents(resets.discount_curve, resets.periods.payment, tangents)
        strikes = None
        if not self.spec.strikes:
            held = caps.holds * caps.weights
            strikes = (held @ forwards + (held * (caps.forwards - caps.strikes)) @ log_weights) / held.sum(axis=1)[
                :, None
            ]
        moves = StrippingTangents(own.reshape(*self.grid.shape, -1), forwards, log_weights, strikes)
        return caps.tangents(self.grid, *self._stripped(self.grid, caps), moves).reshape(-1, tangents.width)

    def repriced(self, surface: Surface, curves: Curves) -> Floats:
        caps = self.caps(curves)
        return caps.flat_vols(caps.all_caplets(surface.at_nodes()).value.sum(axis=1), self.grid).ravel()


def describe_end(name: str, surface: Surface | Cube) -> str:
    """The warning for vols that are read past their last expiry."""
    return f"the {name} end on {iso(surface.last_day)}, and are held flat past it. Add later quotes."
