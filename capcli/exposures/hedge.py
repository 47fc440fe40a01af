"""The quoted instruments that flatten a delta."""

from typing import Any

from capcli.market.bootstrap import QuotedCurve
from capcli.market.market import Market
from capcli.market.recipe import BASIS_POINT, Recipe
from capcli.notices import warn

_NEGLIGIBLE = 1e-9


def hedges(recipe: Recipe, market: Market, delta: dict[str, float]) -> list[dict[str, Any]]:
    """An instrument traded at its quote has risk to that quote alone, so each one takes out one bucket."""
    floor = _NEGLIGIBLE * max(map(abs, delta.values()), default=0.0)
    found = []
    for name, source in recipe.curves.items():
        risks = [delta.get(f"{name} {label}", 0.0) for label in source.labels]
        if not isinstance(source, QuotedCurve):
            if any(abs(risk) > floor for risk in risks):
                warn(f"the curve {name} has no quoted instruments, so its delta is not hedged. Give it as `quotes`.")
            continue
        for quote, risk, annuity in zip(source.quotes, risks, source.annuities(market.curves).tolist(), strict=True):
            if abs(risk) > floor and not annuity:
                warn(
                    f"the delta to {name} quotes that cross the cessation is not hedged. "
                    "It comes from discounting on them, or from `fallback: none`."
                )
            elif abs(risk) > floor:
                notional = -risk / (annuity * BASIS_POINT)
                side = "payer" if notional > 0 else "receiver"
                found.append(
                    {
                        "quote": f"{name} {quote.name}",
                        "rate": quote.mid,
                        "side": side,
                        "notional": abs(notional),
                        "delta": -risk,
                    }
                )
    return found
