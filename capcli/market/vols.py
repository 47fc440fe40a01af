"""From the vol blocks of a market file to surfaces: as given, or stripped from flat cap vols."""

from dataclasses import replace
from typing import Any

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.dates.schedule import Conventions, Periods, spot_periods
from capcli.dates.tenor import Tenor
from capcli.errors import CapcliError
from capcli.market.curves import NEVER
from capcli.market.projection import Curves, Tangents
from capcli.market.resets import Resets, floating_resets
from capcli.market.static import Locate, StaticData
from capcli.market.surfaces import Surface, variance_time
from capcli.models.black import VolKind
from capcli.models.sabr import fit_sabr
from capcli.models.stripping import Caps, NoFit, StrippingTangents
from capcli.notices import warn
from capcli.schema.vols import CapVolSpec, SwaptionVolSpec

_SABR_MISS = 0.1
"""As a share of the quoted vol."""


def percent(rate: float) -> str:
    return f"{round(rate * 100, 10):.12g}%"


def standard_caplets(static: StaticData, index: Index, count: int, frequency: Tenor | None = None) -> Resets:
    """The caplets of a spot-starting cap of `count` periods. On a term rate the first period is not among them."""
    periods = spot_periods(Conventions.standard(index, frequency or index.option_frequency), static.today, count)
    skip = 0 if index.overnight else 1
    return floating_resets(
        Periods.between(periods.conventions, periods.start[skip:], periods.end[skip:], periods.stub[skip:]), static
    )


def caplets_expiring(static: StaticData, index: Index, days: Ints) -> Resets:
    """The caplets whose vols stand at these expiries: a term rate's fixing date, or a compounded period's end."""
    frequency = index.option_frequency
    if index.overnight:
        spot = index.value_date(static.today)
        start = np.maximum(index.calendar.adjust(index.roll(days, -frequency.months)), spot)
        end = np.maximum(days, index.calendar.advance(spot, 1))
    else:
        start = index.value_date(days)
        end = index.after(start, frequency)
    return floating_resets(
        Periods.between(Conventions.standard(index, frequency), start, end, np.zeros(len(days), bool)), static
    )


class GivenVols:
    """A constant, caplet vols by expiry, or a swaption matrix."""

    def __init__(self, static: StaticData, index: Index, spec: CapVolSpec | SwaptionVolSpec, locate: Locate) -> None:
        self.static, self.index, self.spec, self.locate = static, index, spec, locate
        self.kind = VolKind(spec.type == "normal", spec.shift)
        self.grid = np.array(spec.grid)
        self.values = self.grid.ravel()
        self.is_sabr = isinstance(spec, CapVolSpec) and spec.smile == "sabr"
        if isinstance(spec, CapVolSpec):
            self.columns = np.array(spec.strikes or [0.0])
            name, names = "cap" if spec.tenors else "caplet", [f" {percent(k)}" for k in spec.strikes or []] or [" atm"]
        else:
            self.columns = np.array([tenor.years for tenor in spec.tenors or []] or [0.0])
            name, names = "swaption", [f"x{tenor}" for tenor in spec.tenors or []]
        self.labels = [f"{name} {row}{column}" for row in spec.expiries or spec.tenors or [] for column in names]
        self.labels = self.labels or ["cap vol" if isinstance(spec, CapVolSpec) else "swaption vol"]
        self.days, self.last_day = self._expiries()

    @property
    def summary(self) -> str:
        spec, words = self.spec, [f"shifted by {percent(self.kind.shift)}" if self.kind.shift else self.kind.name]
        if isinstance(spec, CapVolSpec):
            words += [f"stripped, {spec.interpolation}"] if spec.tenors else []
            words += [f"SABR with beta {0 if self.kind.normal else spec.beta:g}"] if self.is_sabr else []
            words += [f"decay {spec.decay}"] if self.index.overnight else []
        return "; ".join([*words, *([f"constant at {percent(spec.vol)}"] if spec.vol is not None else [])])

    def fault(self, message: str, *path: Any) -> CapcliError:
        return CapcliError(f"{self.locate(*path)}: {self.index.name} vols: {message}")

    def _expiries(self) -> tuple[Ints, int]:
        if not self.spec.expiries:
            return np.array([self.static.today]), NEVER
        days = np.array([self.index.expiry(self.static.today, when) for when in self.spec.expiries])
        for at in np.flatnonzero(np.diff(self.static.time(days), prepend=-1e-9) <= 0)[:1].tolist():
            before = "the expiry before it" if at else "the valuation date"
            raise self.fault(f"the expiry {self.spec.expiries[at]} is not after {before}. Correct it.", "expiries", at)
        return days, int(days[-1])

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
        for at in np.flatnonzero(values < 0)[:1].tolist():
            raise self.fault(f"{self.labels[at]} would be negative, at {values[at]:.2%}.", "vols")
        vols = self._caplet_vols(values.reshape(self.grid.shape), curves)
        decays = isinstance(self.spec, CapVolSpec) and self.spec.decay == "linear"
        surface = Surface(self.kind, self.days, self.static.time(self.days), self.columns, vols, self.last_day, decays)
        if not (isinstance(self.spec, CapVolSpec) and self.is_sabr):
            return surface
        forwards = self.forwards(caplets_expiring(self.static, self.index, self.days), curves)
        times = np.maximum(surface.times, 1 / 365)
        surface = replace(surface, sabr=fit_sabr(forwards, times, self.columns, vols, self.kind, self.spec.beta))
        self._review_smiles(surface, forwards)
        return surface

    def _review_smiles(self, surface: Surface, forwards: Floats) -> None:
        """Warn where SABR is far from the quote that lies nearest to the money."""
        nearest = np.abs(self.columns - forwards[:, None]).argmin(axis=1)
        quoted = surface.vols[np.arange(len(nearest)), nearest]
        fitted = surface.at(surface.times, self.columns[nearest])
        for at in np.flatnonzero(np.abs(fitted - quoted) > _SABR_MISS * quoted + 1e-6)[:1].tolist():
            where = f"the caplet of {iso(self.days[at])} at {percent(self.columns[nearest[at]])}"
            gap = f"SABR gives {where} a vol of {fitted[at]:.2%}, against {quoted[at]:.2%} quoted"
            warn(str(self.fault(f"{gap}. Check the quotes, change `beta`, or remove `smile`.", "smile")))

    def tangent(self, curves: Curves, tangents: Tangents, own: Floats) -> Floats:
        """The derivatives of the surface's vols, flattened. `own` holds those of its quotes."""
        return own

    def repriced(self, surface: Surface, curves: Curves) -> Floats:
        """Each quote as the surface gives it back."""
        ref = np.repeat(np.arange(len(self.days)), len(self.columns))
        return surface.read(surface.times, ref, np.tile(self.columns, len(self.days)))


class FlatCapVols(GivenVols):
    """Flat vols of spot-starting caps, stripped to a vol for each caplet of the longest."""

    spec: CapVolSpec

    def _expiries(self) -> tuple[Ints, int]:
        frequency, skipped = self.index.option_frequency, 0 if self.index.overnight else 1
        counts = []
        for at, tenor in enumerate(self.spec.tenors or []):
            count = tenor.months / frequency.months if frequency.months else tenor.days / frequency.days
            if not count.is_integer() or count <= skipped:
                reason = f"a cap of {tenor} must be {skipped + 1} or more whole periods of {frequency}. Remove it."
                raise self.fault(reason, "tenors", at)
            counts.append(int(count) - skipped)
        self.counts = np.array(counts)
        self.resets = standard_caplets(self.static, self.index, counts[-1] + skipped)
        return self.resets.last_day, int(self.resets.periods.end[-1])

    def caps(self, curves: Curves) -> Caps:
        resets, forwards = self.resets, self.forwards(self.resets, curves)
        weights = resets.periods.accrual * curves.payment_discount(resets)
        times = variance_time(curves.time(resets.first_day), curves.time(resets.last_day), self.spec.decay == "linear")
        par_rates = (np.cumsum(weights * forwards) / np.cumsum(weights))[self.counts - 1, None]
        strikes = np.tile(self.columns, (len(self.counts), 1)) if self.spec.strikes else par_rates
        return Caps(self.kind, forwards, np.sqrt(times), weights, self.counts, strikes)

    def _stripped(self, flat: Floats, caps: Caps) -> tuple[Floats, Flags]:
        try:
            vols = caps.strip(flat)
        except NoFit as fault:
            tenors, cap, column = self.spec.tenors or [], fault.cap, fault.column
            strike = f"strike {percent(self.columns[column])}" if self.spec.strikes else "the money"
            worth = "less than its first caplets alone" if fault.too_low else "more than any vol can give"
            raise self.fault(
                f"no caplet vol fits the {tenors[cap]} cap at {strike}: at a vol of {percent(flat[cap, column])} it is "
                f"worth {worth}, with the {tenors[cap - 1]} cap at {percent(flat[cap - 1, column])}. "
                "Check both quotes.",
                "vols",
                cap,
            ) from None
        if self.spec.interpolation == "constant":
            return vols, np.zeros(len(self.columns), bool)
        return caps.smoothed(flat, vols)

    def _caplet_vols(self, grid: Floats, curves: Curves) -> Floats:
        vols, smooth = self._stripped(grid, self.caps(curves))
        if self.spec.interpolation == "smooth" and not smooth.all():
            strikes = ", ".join(map(percent, self.columns[~smooth])) if self.spec.strikes else "the money"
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
        vols = super().repriced(surface, curves).reshape(surface.vols.shape)
        return caps.flat_vols(caps.all_caplets(vols).value.sum(axis=1), self.grid).ravel()


def describe_end(name: str, surface: Surface) -> str:
    return f"the {name} end on {iso(surface.last_day)}, and are held flat past it. Add later quotes."
