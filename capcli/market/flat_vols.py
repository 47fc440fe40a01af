"""Flat cap vols, stripped to caplet vols."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.errors import CapcliError
from capcli.market.cap_vols import GivenVols
from capcli.market.projection import Curves, Tangents
from capcli.market.quoted_caps import caplets_of_cap, quoted_caps
from capcli.market.surfaces import Surface
from capcli.market.vols import percent
from capcli.models.peaks import Peaks
from capcli.models.restripping import check_stripping, restripped
from capcli.models.stripping import Caps, NoFit, StrippingTangents
from capcli.notices import warn

_MONEY = np.array([np.nan])


class _Strikes(NamedTuple):
    """Strikes that are stripped together, from the same rows."""

    rows: Ints
    columns: Ints
    caps: Caps
    flat: Floats
    vols: Floats
    smooth: Flags
    held: Ints
    """For each caplet of the surface, its place in `vols`: past the last cap, the last vol holds."""


class FlatCapVols(GivenVols):
    """Flat vols of spot-starting caps, stripped to a vol for each caplet of the longest."""

    counts: Ints

    def _caplet_days(self, given: Floats) -> tuple[Ints, int]:
        self.counts = self._caplet_counts(self.spec.tenors or [], "tenors")[self.rows]
        self.resets = caplets_of_cap(self.static, self.index, self.counts[-1])
        return self.resets.last_day, int(self.resets.periods.end[-1])

    def _expiries_of(self, row: int) -> slice:
        return slice(self.counts[row - 1] if row else 0, self.counts[row])

    def _caps(self, curves: Curves, strikes: Floats, rows: Ints | slice = slice(None)) -> Caps:
        """The caps of these rows, on these curves."""
        self.forwards(self.resets, curves)
        return quoted_caps(self.resets, curves, self.kind, self.counts[rows], strikes, self.spec.decay == "linear")

    def _par_rates(self, curves: Curves) -> Floats:
        return self._caps(curves, _MONEY).strikes[..., 0]

    def _no_fit(self, fault: NoFit, row: int, strike: float, vol: float, advice: str) -> CapcliError:
        where = "the money" if np.isnan(strike) else f"strike {percent(strike)}"
        worth = "less than its first caplets alone" if fault.too_low else "more than any vol can give"
        return self.fault(
            f"no caplet vol fits the {self.terms[row]} cap at {where}: at a vol of {self.kind.text(vol)} it is worth "
            f"{worth}, {advice}",
            "vols",
            int(self.rows[row]),
        )

    def _part(self, flat: Floats, caps: Caps, rows: Ints, columns: Ints) -> _Strikes:
        caps, flat = caps.only(rows, columns), flat[np.ix_(rows, columns)]
        vols, smooth = caps.strip(flat), np.zeros(len(columns), bool)
        if self.spec.interpolation == "smooth":
            vols, smooth = caps.smoothed(caps.prices(flat), vols)
        return _Strikes(rows, columns, caps, flat, vols, smooth, np.arange(len(self.days)).clip(max=len(vols) - 1))

    def _stripped(self, flat: Floats, caps: Caps) -> list[_Strikes]:
        """All strikes at once. One whose filled gaps no vol fits is stripped from its quotes alone."""
        quoted, parts = self.grid.quoted[:, ~self.grid.beside], []
        pending = [(np.arange(len(flat)), np.arange(len(self.strikes)))]
        while pending:
            rows, columns = pending.pop()
            try:
                parts += [self._part(flat, caps, rows, columns)] if len(columns) else []
            except NoFit as fault:
                row, before, column = rows[fault.cap], rows[fault.cap - 1], columns[fault.column]
                if quoted[rows, column].all():
                    advice = f"with the {self.terms[before]} cap at {self.kind.text(flat[before, column])}."
                    raise self._no_fit(
                        fault, row, self.strikes[column], flat[row, column], f"{advice} Check both quotes."
                    ) from None
                pending += [(rows, columns[columns != column]), (np.flatnonzero(quoted[:, column]), np.array([column]))]
        return parts

    def _joined(self, parts: list[_Strikes], values: list[Floats]) -> Floats:
        """Caplets × strikes, from the parts' own."""
        joined = np.empty((len(self.days), len(self.strikes), *values[0].shape[2:]))
        for part, own in zip(parts, values, strict=True):
            joined[:, part.columns] = own[part.held]
        return joined

    def _followed(self, flat: Floats, caps: Caps, base: Surface) -> Floats:
        """Each scenario starts from the base's caplet vols, which move in proportion to their caps' flat vols."""
        nodes = np.abs(base.strikes - self.strikes[:, None]).argmin(axis=1)
        firsts = np.append(0, self.counts[:-1])
        levels = np.add.reduceat(np.log(base.vols[:, nodes]), firsts) / (self.counts - firsts)[:, None]
        guess, smooth = levels + np.log(flat / self._filled(self.values)), self.spec.interpolation == "smooth"
        return restripped(caps, flat, guess, smooth=smooth, at_the_money=bool(np.isnan(self.strikes[0])))

    def _check_vols(self, values: Floats, curves: Curves, base: Surface) -> None:
        if np.isnan(self.grid.strikes).any():
            super()._check_vols(values, curves, base)
        else:
            self._refuse_negative(values)
            check_stripping(self._caps(curves, self.strikes), self._filled(values))

    def _caplet_vols(self, grid: Floats, curves: Curves, base: Surface | None) -> Floats:
        if base:
            return self._followed(grid, self._caps(curves, self.strikes), base)
        parts = self._stripped(grid, self._caps(curves, self.strikes))
        rough = sorted(strike for part in parts for strike in self.strikes[part.columns[~part.smooth]].tolist())
        if self.spec.interpolation == "smooth" and rough:
            strikes = "the money" if np.isnan(self.strikes[0]) else ", ".join(map(percent, rough))
            warn(
                str(self.fault(f"no smooth curve fits the caps at {strikes}; there the vols are constant by maturity."))
            )
        return self._joined(parts, [part.vols for part in parts])

    def _peaks(self, vols: Floats, rows: Ints, quotes: Floats, centres: Floats, curves: Curves) -> Peaks:
        owner = np.searchsorted(self.counts[rows], np.arange(len(self.days)), side="right")
        try:
            peaks = Peaks(self.strikes, vols, owner, centres, np.zeros(centres.shape))
            return peaks.through_caps(self._caps(curves, _MONEY, rows), quotes)
        except NoFit as fault:
            advice = f"on the vols around its par rate of {centres[fault.cap]:.3%}. Check it, or write N/A."
            raise self._no_fit(fault, rows[fault.cap], np.nan, quotes[fault.cap], advice) from None

    def tangent(self, curves: Curves, tangents: Tangents, own: Floats) -> Floats:
        caps, resets, flat = self._caps(curves, self.strikes), self.resets, self._filled(self.values)
        forwards = curves.rate_tangents(resets, tangents)
        log_weights = curves.log_discount_tangents(resets.discount_curve, resets.periods.payment, tangents)
        parts, filled, changes = self._stripped(flat, caps), self.grid.filled(own), []
        for part in parts:
            held = forwards[: len(part.vols)], log_weights[: len(part.vols)]
            strikes = part.caps.par_rate_tangents(*held) if np.isnan(self.strikes[0]) else None
            moves = StrippingTangents(filled[np.ix_(part.rows, part.columns)], *held, strikes)
            changes.append(part.caps.tangents(part.flat, part.vols, part.smooth, moves))
        vols, change = self._joined(parts, [part.vols for part in parts]), self._joined(parts, changes)
        rows, at, centres = self._at_the_money(self.values, curves)
        if len(rows):
            caps, quotes = self._caps(curves, _MONEY, rows), self.values[at]
            moves = StrippingTangents(
                own[at, None], forwards, log_weights, caps.par_rate_tangents(forwards, log_weights)
            )
            change = self._peaks(vols, rows, quotes, centres, curves).cap_tangents(caps, quotes, change, moves)
        return change.reshape(-1, tangents.width)

    def par_rates_with_tangents(self, curves: Curves, tangents: Tangents) -> tuple[Floats, Floats]:
        caps, resets = self._caps(curves, _MONEY), self.resets
        log_weights = curves.log_discount_tangents(resets.discount_curve, resets.periods.payment, tangents)
        return caps.strikes[:, 0], caps.par_rate_tangents(curves.rate_tangents(resets, tangents), log_weights)

    def repriced(self, surface: Surface, curves: Curves) -> Floats:
        caps, guess = self._caps(curves, self.grid.strikes), np.full(self.grid.quoted.shape, self.values.mean())
        guess[self.grid.quoted] = self.values
        expiries, strikes = np.broadcast_arrays(np.arange(len(self.days))[:, None], caps.strikes[:, None, :])
        vols = surface.read(surface.times, expiries.ravel(), strikes.ravel()).reshape(strikes.shape)
        return caps.flat_vols(caps.all_caplets(vols).value.sum(axis=1), guess)[self.grid.quoted]
