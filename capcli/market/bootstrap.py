"""Fitting a curve to a sheet of quotes, all at once by Newton's method."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.errors import CapcliError
from capcli.market.curves import INTERPOLATED, Curve
from capcli.market.instruments import Instruments, instruments
from capcli.market.projection import Curves, Tangents
from capcli.market.quote_dates import quote_dates, quote_fault
from capcli.market.resets import Resets
from capcli.market.static import Locate, StaticData
from capcli.models.axis import applied, set_aside
from capcli.notices import warn
from capcli.schema.curves import LOG_LINEAR, Quote

_OVERLAP_DAYS = 7
_TOLERANCE = 2e-14
_ITERATIONS = 40
_FARTHEST = 5.0
"""How far a scenario is followed from the base market, in the logarithm of a discount factor."""
_CHECK_ERROR = 0.001
_FORWARD_JUMP = 0.1


class QuotedCurve:
    """A curve from quotes.

    Each quote has a plain reading. If the index ceases and its successor has a curve, a quote that crosses the
    cessation has a second reading, under the fallback. That one is fitted if the quote is the first to hold fixings
    that no other does, and is otherwise a check. Its plain reading then only extends the curve past the cessation,
    for discounting and for trades with `fallback: none`.
    """

    def __init__(
        self, static: StaticData, index: Index, quotes: list[Quote], locate: Locate, interpolation: str | None = None
    ) -> None:
        self.static, self.name, self.quotes, self.locate = static, index.name, quotes, locate
        self.interpolation = interpolation or LOG_LINEAR
        faults = {at: quote_fault(quote, index, static.today) for at, quote in enumerate(quotes)}
        if errors := [self._fault(at, fault) for at, fault in faults.items() if fault]:
            raise CapcliError(*errors)
        self.begins = np.array(
            [quote_dates(one, index, static.today).start if one.start else static.today for one in quotes]
        )
        """Where each quote's life counts from: its own `start`, or else today."""
        self.labels = [quote.name for quote in quotes]
        self.values = np.array([quote.mid for quote in quotes])
        self.groups = instruments(static, index, quotes, fallback=False)
        self.needs = {static.discounting[self.name]} - {self.name}
        self.crosses = np.zeros(len(quotes), bool)
        self.ends = self._latest(self.groups, lambda resets: resets.periods.end)
        last = self._latest(self.groups, lambda resets: np.maximum(resets.span.end, resets.periods.payment))
        own_last = last
        if (ceased := static.cessation(index)) and ceased.successor in static.discounting:
            fallen = instruments(static, index, quotes, fallback=True)
            self.crosses = self._latest(fallen, lambda resets: resets.fallen.astype(int)) > 0
            own_last = self._latest(fallen, lambda resets: np.where(resets.fallen | resets.known, 0, resets.span.end))
            if self.crosses.any():
                self.groups += [replace(group, at=group.at + len(quotes)) for group in fallen]
                self.needs.add(ceased.successor)
        self.notes: dict[int, str] = {}
        nodes = self._choose_nodes(last, own_last)
        self.days = np.array(sorted(nodes))
        self.node_quotes = np.array([nodes[day] for day in self.days.tolist()])
        """For each node, the reading that it fits: a quote's position, plus the number of quotes under the fallback."""

    @property
    def summary(self) -> str:
        fitted = len(self.quotes) - len(self.notes)
        return f"{fitted} of {len(self.quotes)} quotes fitted, {self.interpolation} in discount factors"

    def _fault(self, at: int, message: str) -> str:
        return f"{self.locate('quotes', at)}: curve {self.name}: {self.quotes[at].name} {message}"

    def _latest(self, groups: list[Instruments], days_of: Callable[[Resets], Ints]) -> Ints:
        latest = np.zeros(len(self.quotes), int)
        for group in groups:
            latest[group.at] = group.latest(days_of(group.resets))
        return latest

    def _choose_nodes(self, last: Ints, own_last: Ints) -> dict[int, int]:
        count, nodes = len(self.quotes), dict[int, int]()
        short = [at for at, quote in enumerate(self.quotes) if quote.deposit or quote.fra]
        by_time: dict[float, int] = {}
        for at in sorted(range(count), key=lambda at: (self.crosses[at], at not in short, last[at])):
            # A week is too wide at the very short end, where an overnight deposit does not stand in for a 1W swap.
            reach = min(_OVERLAP_DAYS, (self.ends[at] - self.begins[at]) / 2)
            rivals = [other for other in short if abs(self.ends[other] - self.ends[at]) <= reach]
            if self.crosses[at]:
                self.notes[at] = "a check: it crosses the cessation"
                first = not self.crosses[[at % count for at in nodes.values()]].any()
                if first and own_last[at] > max([self.static.today, *nodes]) + _OVERLAP_DAYS:
                    nodes[int(own_last[at])] = at + count
                    del self.notes[at]
            if at not in short and rivals:
                if not self.crosses[at]:
                    self.notes[at] = f"left out: it ends within a week of {self.labels[rivals[0]]}"
            elif (twin := by_time.setdefault(float(self.static.time(last[at])), at)) != at:
                if self.labels[twin] == self.labels[at] or self.values[twin] != self.values[at]:
                    raise CapcliError(
                        self._fault(at, f"ends on {iso(last[at])}, as {self.labels[twin]} does. Keep one.")
                    )
                self.notes[at] = f"left out: it ends with {self.labels[twin]}"
            elif not self.crosses[at] or all(abs(last[at] - day) > _OVERLAP_DAYS for day in nodes):
                nodes[int(last[at])] = at
        return nodes

    def _with(self, curves: Curves, log_discounts: Floats) -> Curves:
        curve = INTERPOLATED[self.interpolation](self.static.today, self.static.time_basis, self.days, log_discounts)
        return replace(curves, by_name=curves.by_name | {self.name: curve})

    def _par_rates(self, curves: Curves) -> Floats:
        rates = np.zeros((*curves.axis, 2 * len(self.quotes)))
        for group in self.groups:
            rates[..., group.at] = group.par_rates(curves)
        return rates

    def _par_tangents(self, curves: Curves, tangents: Tangents) -> Floats:
        change = np.zeros((2 * len(self.quotes), tangents.width))
        for group in self.groups:
            change[group.at] = group.par_tangents(curves, tangents)
        return change[self.node_quotes]

    def _jacobian(self, curves: Curves) -> Floats:
        return self._par_tangents(curves, Tangents(len(self.days), {self.name: np.eye(len(self.days))}))

    @cached_property
    def _tolerance(self) -> Floats:
        """A day's rate is a difference of logarithms over 1/365, which magnifies their rounding."""
        lives = self.static.time(self.days) - self.static.time(self.begins[self.node_quotes % len(self.quotes)])
        return _TOLERANCE * np.clip(1 / np.maximum(lives, 1 / 366), 1, None) * 4

    def build(self, values: Floats, curves: Curves) -> Curve:
        targets, times = values[self.node_quotes % len(values)], self.static.time(self.days)
        log_discounts, errors = -np.log1p(np.maximum(targets, -0.5)) * times, targets
        with np.errstate(all="ignore"):
            for iteration in range(_ITERATIONS):
                trial = self._with(curves, log_discounts)
                latest = self._par_rates(trial)[self.node_quotes] - targets
                if not np.isfinite(latest).all():
                    break
                errors = latest
                if (np.abs(errors) < self._tolerance).all() and np.abs(log_discounts).max() < 60:
                    return trial.by_name[self.name]
                try:
                    if iteration == 0 or np.abs(errors).max() > 1e-7:
                        inverse = np.linalg.inv(self._jacobian(trial))
                except np.linalg.LinAlgError:
                    break
                log_discounts = log_discounts - np.clip(inverse @ errors, -1, 1)
        worst = int(self.node_quotes[np.argmax(np.abs(errors) > 1e-6)] % len(values))
        raise CapcliError(
            self._fault(worst, f"at {values[worst]:.4%} fits no curve beside the earlier quotes. Check them.")
        )

    def follow(self, values: Floats, curves: Curves, base: Curves) -> Curve:
        """The curve in each scenario, which has a row of `values`. All start from `base`, and step by its Jacobian.

        Each step is mixed with the one before (Anderson, 1965), which makes up for that Jacobian in a large shock.
        """
        targets, inverse = values.take(self.node_quotes % len(self.quotes), -1), np.linalg.inv(self._jacobian(base))
        log_discounts = np.tile(base.by_name[self.name].values, (len(values), 1))
        pending, earlier = np.ones(len(values), bool), None
        for _ in range(_ITERATIONS):
            errors = self._par_rates(self._with(curves, log_discounts)).take(self.node_quotes, -1) - targets
            step = applied(inverse, errors)
            found = mixed = log_discounts - step
            if earlier:
                change = step - earlier[0]
                share = (step * change).sum(axis=1) / ((change * change).sum(axis=1) + 1e-300)
                mixed = found - np.clip(share, -1, 1)[:, None] * (found - earlier[1])
            log_discounts, earlier = np.where(pending[:, None], mixed, log_discounts), (step, found)
            pending &= ~(np.abs(errors) < self._tolerance).all(axis=1)
            if not pending.any():
                break
        set_aside(pending | ~(np.abs(log_discounts - base.by_name[self.name].values) < _FARTHEST).all(axis=1))
        return self._with(curves, log_discounts).by_name[self.name]

    def tangent(self, curves: Curves, others: Tangents, own: Floats) -> Floats:
        """The nodes' derivatives, by the implicit function theorem. `own` holds those of this curve's quotes."""
        change = own[self.node_quotes % len(self.quotes)] - self._par_tangents(curves, others)
        return np.linalg.solve(self._jacobian(curves), change)

    def annuities(self, curves: Curves) -> Floats:
        """For each quote, its instrument's annuity; zero if it is not fitted, and so cannot hedge its own risk
        alone.
        """
        annuities = np.zeros(2 * len(self.quotes))
        for group in self.groups:
            annuities[group.at] = group.annuities(curves)
        annuities[list(self.notes)] = 0.0
        return annuities[: len(self.quotes)]

    def repriced(self, curves: Curves) -> list[dict[str, Any]]:
        count, rates = len(self.quotes), self._par_rates(curves)
        for group in self.groups:
            rates[group.at[group.lack_fixings]] = np.nan
        return [
            {
                "name": f"{self.name} {self.labels[at]}",
                "end": iso(self.ends[at]),
                "quote": float(self.values[at]),
                "repriced": None if np.isnan(rate) else float(rate),
                "error": None if np.isnan(rate) else float(rate - self.values[at]),
                "fitted": at not in self.notes,
                "note": "not checked: its fallback needs past fixings" if np.isnan(rate) else self.notes.get(at),
            }
            for at, rate in enumerate(np.where(self.crosses, rates[count:], rates[:count]))
        ]

    def review(self, curves: Curves) -> None:
        """Warn of quotes that look mistyped."""
        checks = [(abs(row["error"] or 0.0), at) for at, row in enumerate(self.repriced(curves)) if not row["fitted"]]
        if checks and (worst := max(checks))[0] > _CHECK_ERROR:
            warn(
                self._fault(
                    worst[1],
                    f"is not fitted, and the curves miss it by {worst[0] * 1e4:.1f}bp. See `capcli calibrate`.",
                )
            )
        times = np.concatenate(([0.0], self.static.time(self.days)))
        forwards = -np.diff(curves.by_name[self.name].values, prepend=0.0) / np.diff(times)
        for node in np.flatnonzero((np.abs(np.diff(forwards)) > _FORWARD_JUMP) & (np.diff(times)[1:] > 0.05))[:1] + 1:
            jump = (
                f"makes the forward rate jump from {forwards[node - 1]:.2%} to {forwards[node]:.2%}. "
                "Check it and the quote before."
            )
            warn(self._fault(self.node_quotes[node] % len(self.quotes), jump))
