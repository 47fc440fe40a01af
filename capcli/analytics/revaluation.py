"""Batches under many scenarios: as an axis of the arrays where they can take one, and else a market at a time."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from capcli.analytics.book import value
from capcli.analytics.failures import as_failure
from capcli.analytics.greeks import settings_for_bumps
from capcli.arrays import Floats, Ints
from capcli.engines.black import surfaces_read
from capcli.engines.methods import Method
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError, PartError
from capcli.legs.batch import Batch, Split
from capcli.market.builder import MarketBuilder
from capcli.market.market import Market
from capcli.market.scenarios import in_scenarios, of_scenarios
from capcli.models.axis import SetAside
from capcli.notices import collecting
from capcli.progress import tracked

T = TypeVar("T")

_BLOCK = 500
"""How many scenarios are calibrated together."""
_CELLS = 32_000
"""How many rows times scenarios are priced together, so that they stay in the processor's cache."""
_NO_QUOTES = "the history has no quotes for this day, or for the day before. Remove the empty row."


class Held(NamedTuple):
    """A batch with its strikes solved, ready to be priced on any market."""

    batch: Batch
    method: Method
    settings: Settings
    pv: Floats
    pv_on_axis: Floats | None
    """The same with the axis's rounding, so that a trade which nothing moves gains exactly nothing. None if the batch
    takes one market at a time."""


def _answered(rows: Ints, work: Callable[[Ints], T]) -> Iterator[tuple[Ints, T]]:
    """The work's results, each with its scenarios. Those that it cannot take on the axis are left out."""
    pending = [rows]
    while pending:
        if not len(rows := pending.pop()):
            continue
        try:
            yield rows, work(rows)
        except SetAside as aside:
            pending.append(rows[~aside.scenarios])
        except Split:
            raise
        except Exception as error:
            as_failure(error)  # Raises it again under CAPCLI_DEBUG.
            pending += np.array_split(rows, 2) if len(rows) > 1 else []


def unmoved_on_axis(builder: MarketBuilder, market: Market, read: frozenset[str]) -> Market | None:
    """The market as one scenario that moves nothing; None if its calibration cannot take the axis."""

    def calibrated() -> Market | None:
        still = np.zeros((1, len(builder.quotes)))
        with collecting(), np.errstate(all="ignore"):
            found = _answered(np.arange(1), lambda _: in_scenarios(builder, market, still, read))
            return next((one for _, one in found), None)

    return market.fitted(("unmoved on the axis", read), calibrated)


def hold(batch: Batch, method: Method, builder: MarketBuilder, market: Market, settings: Settings) -> Held:
    """Value the batch on the base market. It takes the axis only if it has the same value there."""
    base = value(batch, market, settings, method)
    held = Held(batch, method, settings_for_bumps(settings, base), base.pv, None)
    if method.takes_scenarios and (unmoved := unmoved_on_axis(builder, market, surfaces_read(batch))):
        dust = 1e-9 * sum(batch.total(leg, np.abs(leg.amount)) for leg in batch.live) + 1e-9 * np.abs(base.pv)
        with collecting():
            for _, pv in _answered(np.arange(1), partial(_values, held, unmoved)):
                if (np.abs(pv[0] - base.pv) <= dust).all():
                    return held._replace(pv_on_axis=pv[0])
    return held


def _values(held: Held, markets: Market, rows: Ints) -> Floats:
    """Scenarios × trades."""
    pv = value(held.batch, of_scenarios(markets, rows), held.settings, held.method).pv
    return np.broadcast_to(pv, (len(rows), len(held.batch)))


def _width(batch: Batch) -> int:
    """The length of its longest arrays: a leg's rows, or the days of an overnight rate."""
    days = (len(part.days.observed.end) for leg in batch.live for part in leg.resets.projections if part.days)
    return max(1, *map(len, batch.live), *days)


class Revaluation:
    """The P&Ls of some batches on one market. Each scenario is calibrated once for them all."""

    def __init__(
        self, batches: list[Held], builder: MarketBuilder, market: Market, shifts: Floats, by_trade: bool
    ) -> None:
        self.batches, self.builder, self.market, self.shifts = batches, builder, market, shifts
        self.pnls = np.full((len(batches), len(shifts)), np.nan)
        """Batches × scenarios. It means nothing where a scenario has `failed`."""
        self.by_trade = [np.zeros((len(held.batch), len(shifts))) for held in batches] if by_trade else []
        self.failed: dict[int, str] = {}
        with collecting(), np.errstate(all="ignore"):
            tracked(self._steps(), len(shifts), "Revaluing")

    def _keep(self, at: int, scenarios: Ints, changes: Floats) -> None:
        self.pnls[at, scenarios] = np.ascontiguousarray(changes).sum(axis=1)
        if self.by_trade:
            self.by_trade[at][:, scenarios] = changes.T

    def _on_axis(self, block: Ints) -> None:
        takers = {at: held for at, held in enumerate(self.batches) if held.pv_on_axis is not None}
        if not takers:
            return
        read = frozenset[str]().union(*(surfaces_read(held.batch) for held in takers.values()))
        found = _answered(block, lambda rows: in_scenarios(self.builder, self.market, self.shifts[rows], read))
        for scenarios, markets in found:
            for at, held in takers.items():
                parts = -(-len(scenarios) // max(_CELLS // _width(held.batch), 1))
                for part in np.array_split(np.arange(len(scenarios)), parts):
                    for rows, pv in _answered(part, partial(_values, held, markets)):
                        self._keep(at, scenarios[rows], pv - held.pv_on_axis)

    def _alone(self, scenario: int) -> None:
        """Whatever the axis has left of one scenario."""
        if np.isnan(self.shifts[scenario]).any():
            raise CapcliError(_NO_QUOTES)
        market = self.builder.market(self.shifts[scenario])
        for at in np.flatnonzero(np.isnan(self.pnls[:, scenario])).tolist():
            held = self.batches[at]
            try:
                pv = value(held.batch, market, held.settings, held.method).pv
            except CapcliError as error:
                trade, reason = next(iter(error.reasons.items())) if isinstance(error, PartError) else (0, str(error))
                raise CapcliError(f'trade "{held.batch.ids[trade]}": {reason}') from None
            self._keep(at, np.array([scenario]), (pv - held.pv)[None])

    def _steps(self) -> Iterator[None]:
        """A step for each scenario."""
        for first in range(0, len(self.shifts), _BLOCK):
            block = np.arange(first, min(first + _BLOCK, len(self.shifts)))
            self._on_axis(block[~np.isnan(self.shifts[block]).any(axis=1)])
            is_left = np.isnan(self.pnls[:, block]).any(axis=0) | (not self.batches)
            for scenario, left in zip(block.tolist(), is_left.tolist(), strict=True):
                try:
                    if left:
                        self._alone(scenario)
                except Exception as error:
                    self.failed[scenario] = " ".join(as_failure(error).messages)
                yield
