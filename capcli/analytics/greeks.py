"""Greeks by pricing again on a moved market, for whatever a pricer does not give analytically."""

from dataclasses import replace

from capcli.engines.methods import Method
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import PartError
from capcli.legs.batch import Batch
from capcli.market.builder import BASIS_POINT
from capcli.market.market import Market
from capcli.market.projection import Move
from capcli.notices import collecting


def settings_for_bumps(settings: Settings, base: Valuation) -> Settings:
    """A simulation that ran until a tolerance is bumped on the same paths."""
    paths = base.details[0].get("model", {}).get("paths") if base.details and settings.tolerance else None
    return replace(settings, greeks=False, tolerance=None, paths=paths or settings.paths)


def add_greeks(base: Valuation, method: Method, batch: Batch, market: Market, settings: Settings) -> None:
    """Add theta and DV01 to `base`, and delta, gamma and vega if it lacks them, in the units of `Greeks`."""
    quiet = settings_for_bumps(settings, base)

    def moved(move: Move) -> Valuation:
        with collecting():
            return method.price(batch, market.moved(move), quiet)

    def add(name: str, *terms: tuple[float, Valuation]) -> None:
        base.greeks[name] = sum((weight * (other.pv - base.pv) for weight, other in terms), 0 * base.pv)
        if not settings.periods:
            return
        for at, rows in enumerate(base.rows):
            rows.greeks[name] = sum((weight * (other.rows[at].pv - rows.pv) for weight, other in terms), 0 * rows.pv)

    add("theta", (1, moved(Move(days=1))))
    add("dv01", (1, moved(Move(zero_rates=BASIS_POINT))))
    if "delta" not in base.greeks:
        steps = method.rate_bump / BASIS_POINT
        try:
            up, down = (moved(Move(forwards=side * method.rate_bump)) for side in (1, -1))
        except PartError:
            batch.warn(
                0, f"delta and gamma are left out: a forward is within {steps:g}bp of the least that its vols allow."
            )
        else:
            add("delta", (0.5 / steps, up), (-0.5 / steps, down))
            add("gamma", (1 / steps**2, up), (1 / steps**2, down))
    if "vega" not in base.greeks:
        up, down = (moved(Move(vol_points=side * method.vol_bump)) for side in (1, -1))
        add("vega", (0.5 / method.vol_bump, up), (-0.5 / method.vol_bump, down))
