"""From a block of cap vols to a surface: what all forms share, and caplet vols as they are given."""

from dataclasses import replace
from datetime import date

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.dates.indices import Index
from capcli.dates.tenor import Tenor
from capcli.market.projection import Curves, Tangents
from capcli.market.quoted_caps import caplets_expiring, caplets_of_cap, with_sabr
from capcli.market.resets import Resets
from capcli.market.static import Locate, StaticData
from capcli.market.surfaces import Surface
from capcli.market.vol_grids import QuoteGrid
from capcli.market.vols import QuotedVols, percent
from capcli.models.axis import at_fault, set_aside
from capcli.models.interpolation import SAME_STRIKE
from capcli.models.peaks import Peaks
from capcli.notices import warn
from capcli.schema.vols import ATM, CapVolSpec

_CLIFF = 0.25
"""What a smile's slope may add to the chance that a digital pays."""


def strike_name(strike: float) -> str:
    """As a quote's name ends."""
    return ATM if np.isnan(strike) else percent(strike)


class GivenVols(QuotedVols):
    """A constant, or caplet vols by expiry."""

    spec: CapVolSpec

    def __init__(self, static: StaticData, index: Index, spec: CapVolSpec, locate: Locate) -> None:
        super().__init__(static, index, spec, locate)
        given = np.array(spec.grid)
        strikes = np.array([np.nan if strike == ATM else strike for strike in spec.strikes or [ATM]])
        self.rows, columns = (np.flatnonzero(~np.isnan(given).all(axis=axis)) for axis in (1, 0))
        """Those of the file's rows that hold a quote."""
        given, terms = given[np.ix_(self.rows, columns)], spec.expiries or spec.tenors or []
        self.terms = [terms[row] for row in self.rows] if terms else []
        self.counts: Ints | None = None
        """How many caplets each cap holds, if the vols are stripped, or were before they were saved."""
        self.days, self.last_day = self._caplet_days(given)
        times = np.array([tenor.years for tenor in spec.tenors])[self.rows] if spec.tenors else static.time(self.days)
        self.grid = QuoteGrid(times, strikes[columns], ~np.isnan(given))
        self.strikes, self.values = self.grid.strikes[~self.grid.beside], given[self.grid.quoted]
        self.labels = [self.label(*place) for place in self.grid.places.tolist()] if terms else ["cap vol"]

    def label(self, row: int, column: int) -> str:
        """The name of a cell of `grid`."""
        return f"{'cap' if self.spec.tenors else 'caplet'} {self.terms[row]} {strike_name(self.grid.strikes[column])}"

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

    def _caplet_days(self, given: Floats) -> tuple[Ints, int]:
        """A saved file that does not name its caps shows them by the steps in its vols."""
        days, last_day = self._expiries()
        days, last_day = days[self.rows], int(days[self.rows[-1]]) if self.spec.expiries else last_day
        steps = np.append(np.flatnonzero(np.diff(given, axis=0).any(axis=1)) + 1, len(days))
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
        if not self.kind.normal and len(at_fault(forwards + self.kind.shift <= 0)):
            raise self.fault(
                f"a forward is {forwards.min():.3%}, which Black cannot price. Add a `shift`, or use `type: normal`."
            )
        return forwards

    def _filled(self, values: Floats) -> Floats:
        """The vols by row and strike, with the gaps filled."""
        if values.ndim > 1:
            set_aside((grid := self.grid.by_scenario(values)) < 0)
            return grid
        grid = self.grid.filled(values)
        for row, column in np.argwhere(grid < 0)[:1].tolist():
            name = self.label(row, np.flatnonzero(~self.grid.beside)[column])
            reason = f"{name} has no quote, and those around it give a negative vol. Check them, or add it."
            raise self.fault(reason, "vols", int(self.rows[row]))
        return grid

    def _caplet_vols(self, grid: Floats, curves: Curves, base: Surface | None) -> Floats:
        return grid

    def _par_rates(self, curves: Curves) -> Floats:
        """By row."""
        return self._forwards_at_expiries(curves)

    def _at_the_money(self, values: Floats, curves: Curves) -> tuple[Ints, Ints, Floats]:
        """The rows, positions and par rates of the quotes at the money that need a node between the strikes."""
        rows, at = self.grid.money
        if not len(rows):
            return rows, at, np.zeros(0)
        centres = self._par_rates(curves).take(rows, -1)
        same = np.abs(centres[..., None] - self.strikes) <= SAME_STRIKE
        if curves.axis:
            set_aside(same)
            return rows, at, centres
        for quote, column in np.argwhere(same).tolist():
            if abs(values[at[quote]] - self._filled(values)[rows[quote], column]) > 1e-12:
                reason = f"is struck at {percent(self.strikes[column])}, which has another vol. Write N/A in its place."
                raise self.fault(f"{self.labels[at[quote]]} {reason}", "vols", int(self.rows[rows[quote]]))
        apart = ~same.any(axis=1)
        return rows[apart], at[apart], centres[apart]

    def _peaks(self, vols: Floats, rows: Ints, quotes: Floats, centres: Floats, curves: Curves) -> Peaks:
        owner = np.full(len(self.days), len(rows))
        owner[rows] = np.arange(len(rows))
        return Peaks(self.strikes, vols, owner, centres, np.zeros(centres.shape)).through_caplets(quotes)

    def build(self, values: Floats, curves: Curves, base: Surface | None = None) -> Surface:
        """The surface at these values of the quotes. With a row of them for each scenario, it starts from `base`."""
        surface = self._without_sabr(values, curves, base)
        if self.spec.smile != "sabr":
            return surface
        return with_sabr(surface, self._forwards_at_expiries(curves), self.spec.beta)

    def check(self, values: Floats, curves: Curves, base: Surface) -> None:
        """Set aside the scenarios that `build` would refuse, with no more of its work than that needs."""
        self._check_vols(values, curves, base)
        if self.spec.smile == "sabr":
            self._forwards_at_expiries(curves)

    def _check_vols(self, values: Floats, curves: Curves, base: Surface) -> None:
        self._without_sabr(values, curves, base)

    def _forwards_at_expiries(self, curves: Curves) -> Floats:
        return self.forwards(caplets_expiring(self.static, self.index, self.days), curves)

    def _without_sabr(self, values: Floats, curves: Curves, base: Surface | None) -> Surface:
        self._refuse_negative(values)
        strikes, vols = self.strikes, self._caplet_vols(self._filled(values), curves, base)
        rows, at, centres = self._at_the_money(values, curves)
        if len(rows):
            peaks = self._peaks(vols, rows, values.take(at, -1), centres, curves)
            strikes, vols = peaks.nodes, np.maximum(peaks.at(peaks.nodes), 0.0)
        return Surface(
            self.kind,
            self.days,
            self.static.time(self.days),
            strikes,
            vols,
            self.last_day,
            self.index.overnight,
            self.index.overnight and self.spec.decay == "linear",
            caps=self.counts,
            sided=bool(len(rows)),
            flat=self._filled(values) if self.spec.tenors and not len(rows) else None,
        )

    def tangent(self, curves: Curves, tangents: Tangents, own: Floats) -> Floats:
        """The derivatives of the surface's vols, flattened. `own` holds those of its quotes."""
        change, (rows, at, centres) = self.grid.filled(own), self._at_the_money(self.values, curves)
        if len(rows):
            peaks = self._peaks(self._filled(self.values), rows, self.values[at], centres, curves)
            forwards = curves.rate_tangents(caplets_expiring(self.static, self.index, self.days), tangents)
            change = peaks.caplet_tangents(change, forwards[rows], own[at])
        return change.reshape(-1, tangents.width)

    def par_rates_with_tangents(self, curves: Curves, tangents: Tangents) -> tuple[Floats, Floats]:
        """By row, where a quote at the money is struck, and the derivatives of that."""
        caplets = caplets_expiring(self.static, self.index, self.days)
        return curves.rates(caplets), curves.rate_tangents(caplets, tangents)

    def strike_tangents(self, surface: Surface, curves: Curves, tangents: Tangents) -> Floats:
        """Strikes × directions. A node at a par rate moves with the curve."""
        strikes = np.zeros((len(surface.strikes), tangents.width))
        if surface.sided:
            moving = ~np.isin(surface.strikes, self.strikes)
            rates, changes = self.par_rates_with_tangents(curves, tangents)
            strikes[moving] = changes[np.abs(surface.strikes[moving, None] - rates).argmin(axis=1)]
        return strikes

    def _struck(self, curves: Curves) -> Floats:
        """The strike of each cell of `grid`."""
        struck = np.tile(self.grid.strikes, (len(self.rows), 1))
        if self.grid.beside.any():
            struck[:, self.grid.beside] = self._par_rates(curves)[:, None]
        return struck

    def _expiries_of(self, row: int) -> slice:
        """Those of the surface that a row sets."""
        return slice(row, row + 1)

    def quotes_by_node(self, surface: Surface, curves: Curves) -> dict[tuple[int, int], str]:
        """The label of the quote that sets each of a smile's vols, by expiry and strike. Gaps have none."""
        found, struck = dict[tuple[int, int], str](), self._struck(curves)
        for label, (row, column) in zip(self.labels, self.grid.places.tolist(), strict=True):
            node = int(np.abs(surface.strikes - struck[row, column]).argmin())
            found |= {(expiry, node): label for expiry in range(len(self.days))[self._expiries_of(row)]}
        return found

    def review(self, surface: Surface, curves: Curves) -> None:
        """Warn where a quote at the money is so near a strike, and so unlike its vol, that the smile has a cliff."""
        rows, at, centres = self._at_the_money(self.values, curves)
        steep = []
        for row, quote, centre in zip(rows.tolist(), at.tolist(), centres.tolist(), strict=True):
            strike = self.strikes[np.abs(self.strikes - centre).argmin()]
            times = surface.times[self._expiries_of(row)][[-1, -1]]
            own, other = replace(surface, sabr=None).at(times, np.array([centre, strike]))
            step = abs(own - other) * float(self.kind.level(np.array(centre))) * np.sqrt(times[0] / (2 * np.pi))
            steep += [(step / abs(centre - strike), quote, centre, strike)]
        if not surface.sabr and (steep := [one for one in steep if one[0] > _CLIFF]):
            _, quote, centre, strike = max(steep)
            tenors = ", ".join(str(self.terms[self.grid.places[one[1], 0]]) for one in steep)
            reason = (
                f"{self.labels[quote]} is struck at {centre:.4%}, and its vol is at odds with that at "
                f"{percent(strike)}. Digitals and deltas near that strike are unreliable. "
                f"Check the vols at the money for {tenors}, or write N/A."
            )
            warn(str(self.fault(reason, "vols", int(self.rows[self.grid.places[quote, 0]]))))

    def repriced(self, surface: Surface, curves: Curves) -> Floats:
        """Each quote as the surface gives it back."""
        return surface.read(surface.times, self.grid.places[:, 0], self._struck(curves)[self.grid.quoted])
