"""Rates of exchange."""

from collections.abc import Mapping


def rate_of_exchange(pairs: Mapping[str, float], source: str, target: str) -> float | None:
    """The units of `target` that one of `source` buys: as given either way, or else through one other currency."""
    rates = {(pair[:3], pair[4:]): rate for pair, rate in pairs.items()}
    rates = {(second, first): 1 / rate for (first, second), rate in rates.items()} | rates
    if source == target:
        return 1.0
    crossed = (
        rate * rates[via, target] for (first, via), rate in rates.items() if first == source and (via, target) in rates
    )
    return rates.get((source, target)) or next(crossed, None)
