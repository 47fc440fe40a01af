"""Greeks from a moved market, for whatever a pricer does not give analytically: by its adjoint, or by pricing again."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from capcli.engines.first_order import FirstOrder
from capcli.engines.methods import Method
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import PartError
from capcli.legs.batch import Batch
from capcli.market.builder import BASIS_POINT
from capcli.market.market import Market
from capcli.market.projection import Move
from capcli.notices import collecting

_BP_PER_POINT = 4.0
"""A move in normal vol of about the size of a vol point."""
_ADJOINT_SHARE = 0.02
"""Of a method's bump. An adjoint has no noise to rise above."""


def settings_for_bumps(settings: Settings, base: Valuation) -> Settings:
    """A simulation that ran until a tolerance is bumped on the same paths."""
    paths = base.details[0].get("model", {}).get("paths") if base.details and settings.tolerance else None
    return replace(settings, greeks=False, adjoint=False, review=False, tolerance=None, paths=paths or settings.paths)


class _Differences:
    """Adds Greeks to a valuation, as weighted changes in its value under moves."""

    def __init__(self, base: Valuation, method: Method, batch: Batch, market: Market, settings: Settings) -> None:
        self.base, self.method, self.batch, self.market = base, method, batch, market
        self.settings = settings_for_bumps(settings, base)
        self.units: set[str] = set()
        """Of the vols that the moves have reached."""

    def moved(self, move: Move, first_order: FirstOrder | None = None) -> Valuation:
        market = self.market.moved(move)
        with collecting():
            if first_order:
                valuation = Valuation(self.base.pv + first_order.change(market))
            else:
                valuation = self.method.price(self.batch, market, self.settings)
        self.units |= market.moved_units
        return valuation

    def add(self, name: str, *terms: tuple[float, Valuation]) -> None:
        base = self.base
        base.greeks[name] = sum((weight * (other.pv - base.pv) for weight, other in terms), 0 * base.pv)
        for at, rows in enumerate(base.rows if self.settings.periods else ()):
            rows.greeks[name] = sum((weight * (other.rows[at].pv - rows.pv) for weight, other in terms), 0 * rows.pv)

    def either_way(self, move: Callable[[float], Move], size: float) -> list[tuple[float, Valuation]]:
        """The terms of a first derivative, from the adjoint if there is one."""
        first_order = None if self.settings.periods else self.base.first_order
        size *= _ADJOINT_SHARE if first_order else 1.0
        return [(side / (2 * size), self.moved(move(side * size), first_order)) for side in (1, -1)]


def add_vegas(base: Valuation, method: Method, batch: Batch, market: Market, settings: Settings) -> None:
    """Add both vegas to `base`, if it lacks them. A trade that reads any normal vol has its vega in basis points."""
    if "vega" in base.greeks:
        return
    differences = _Differences(base, method, batch, market, settings)
    own = normal = differences.either_way(lambda size: Move(vol_points=size), method.vol_bump)
    if "point" in differences.units:
        normal = differences.either_way(lambda size: Move(normal_vols=size), _BP_PER_POINT * method.vol_bump)
    differences.add("vega", *(normal if "bp" in differences.units else own))
    differences.add("normal_vega", *normal)
    base.vega_in_bp = np.full(len(batch), "bp" in differences.units) if differences.units else None


def add_greeks(base: Valuation, method: Method, batch: Batch, market: Market, settings: Settings) -> None:
    """Add theta and DV01 to `base`, and delta, gamma and vega if it lacks them, in the units of `Greeks`."""
    differences = _Differences(base, method, batch, market, settings)
    differences.add("theta", (1, differences.moved(Move(days=1))))
    # So small a move turns a few paths' exercise, whose noise would swamp it. The adjoint holds each path's.
    has_rule = method.simulated and bool(base.details) and "bound" in base.details[0].get("model", {})
    differences.add(
        "dv01", (1, differences.moved(Move(zero_rates=BASIS_POINT), base.first_order if has_rule else None))
    )
    if "delta" not in base.greeks:
        steps = method.rate_bump / BASIS_POINT
        try:
            up, down = (differences.moved(Move(forwards=side * method.rate_bump)) for side in (1, -1))
        except PartError:
            batch.warn(
                0, f"delta and gamma are left out: a forward is within {steps:g}bp of the least that its vols allow."
            )
        else:
            differences.add("delta", (0.5 / steps, up), (-0.5 / steps, down))
            differences.add("gamma", (1 / steps**2, up), (1 / steps**2, down))
    add_vegas(base, method, batch, market, settings)
