"""Curves that a market file gives directly: discount factors, zero rates, forward rates, or one flat rate."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from capcli.arrays import Floats
from capcli.dates.days import add_months, day_of
from capcli.dates.tenor import Tenor
from capcli.errors import CapcliError
from capcli.market.curves import INTERPOLATED, NEVER, Chain, Curve, ForwardCurve, ZeroCurve
from capcli.market.projection import Curves, Tangents
from capcli.market.static import Locate, StaticData
from capcli.models.axis import at_fault
from capcli.notices import warn
from capcli.schema.curves import COMPOUNDING, LOG_LINEAR, CurveSpec

_KINDS = {"discount_factors": "discount", "zero_rates": "zero", "forward_rates": "forward"}


class GivenCurve:
    """Its `values`, which risk and scenarios move, are rates: a discount factor counts as its continuous zero rate."""

    def __init__(self, static: StaticData, name: str, spec: CurveSpec, locate: Locate) -> None:
        self.static, self.name, self.locate, self.needs = static, name, locate, set[str]()
        self.spec = spec
        self.form = next((form for form in _KINDS if getattr(spec, form)), "flat")
        nodes = self._nodes(getattr(spec, self.form)) if spec.flat is None else [(NEVER - 1, "", spec.flat)]
        days, self.values = np.array([day for day, _, _ in nodes]), np.array([value for _, _, value in nodes])
        self.labels = [f"{_KINDS.get(self.form, 'flat')} {label}".strip() for _, label, _ in nodes]
        compounding = f" ({spec.compounding or 'continuous'})" if self.form in ("flat", "zero_rates") else ""
        between = f", {spec.interpolation} in discount factors" if spec.interpolation else ""
        self.summary = f"given as {self.form}{compounding}{between}"
        self.per_year = COMPOUNDING[spec.compounding or "continuous"]
        self.in_logs = self.form == "discount_factors" or bool(spec.interpolation)
        """Whether the curve's nodes are the logarithms of discount factors, and not these rates themselves."""
        self.times = static.time(days)
        common = (static.today, static.time_basis, days, self.values)
        self.curve: Curve
        if self.form == "discount_factors":
            self.values = np.log(self.values) / -self.times
        if self.in_logs:
            self.curve = INTERPOLATED[spec.interpolation or LOG_LINEAR](*common)
        elif self.form != "forward_rates":
            self.curve = ZeroCurve(*common, self.per_year)
        elif index := static.indices.get(name):
            self.curve = ForwardCurve(*common, Chain.through(index, static.today, days), index.overnight)
        else:
            raise self._fault("forward_rates are an index's own. Key the curve by an index, or give zero_rates.")

    def _fault(self, message: str, *path: Any) -> CapcliError:
        return CapcliError(f"{self.locate(self.form, *path)}: curve {self.name}: {message}")

    def _nodes(self, given: dict[date | Tenor, float]) -> list[tuple[int, str, float]]:
        today, nodes = self.static.today, dict[float, tuple[int, str, float]]()
        for when, value in given.items():
            day = int(add_months(today, when.months)) + when.days if isinstance(when, Tenor) else day_of(when)
            time = float(self.static.time(day))
            if self.form == "discount_factors" and time == 0 and value == 1:
                continue
            if self.form == "zero_rates" and time == 0 and self.spec.interpolation:
                continue  # Today's discount factor is 1 at any rate.
            if self.form != "forward_rates" and (time < 0 or (time == 0 and self.form == "discount_factors")):
                raise self._fault(f"{when} is not after the valuation date. Remove it, or update the curve.", str(when))
            if time in nodes:
                raise self._fault(f"{when} and {nodes[time][1]} are the same date. Keep one.", str(when))
            nodes[time] = day, str(when), value
        if not nodes:
            raise self._fault("it needs a date after the valuation date. Add one.")
        return sorted(nodes.values())

    def build(self, values: Floats, curves: Curves) -> Curve:
        for at in at_fault((values <= -0.5) | (values > 3))[:1]:
            raise self._fault(f"{self.labels[at]} is a rate of {values[at]:.0%}. Check it.")
        if self.in_logs:
            values = -self.times * (self.per_year * np.log1p(values / self.per_year) if self.per_year else values)
        return replace(self.curve, values=values)

    def tangent(self, curves: Curves, others: Tangents, own: Floats) -> Floats:
        if not self.in_logs:
            return own
        logs = curves.by_name[self.name].values
        return (-self.times * (np.exp(logs / (self.times * self.per_year)) if self.per_year else 1.0))[:, None] * own

    def repriced(self, curves: Curves) -> list[dict[str, Any]]:
        return []

    def review(self, curves: Curves) -> None:
        """Warn of rates that look mistyped."""
        for at in np.flatnonzero(np.abs(np.diff(self.values)) > 0.1)[:1] + 1:
            warn(str(self._fault(f"{self.labels[at]} is over 10% away from the rate before it. Check both.")))
