"""The options of a run, checked once for the command line and for Python alike."""

import math
from dataclasses import dataclass
from numbers import Integral

from capcli import limits
from capcli.commands.inputs import Given
from capcli.engines.methods import method_name
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError
from capcli.schema.numbers import parse_amount, parse_rate


@dataclass(frozen=True)
class RunOptions:
    """The checked options: `settings` for the pricers, and the rest for reading files and sharing out work."""

    market: Given | None
    settings: Settings
    methods: tuple[str, ...]
    """The methods that were named. Only `compare` takes several."""
    jobs: int | None
    scheduler: str | None
    date_order: str | None
    sheet: str | None = None
    by: str | None = None
    """The field or label for subtotals."""
    currency: str | None = None
    """The one to report in."""


def _within(name: str, typed: object, low: int, high: int) -> int:
    try:
        value = int(typed) if isinstance(typed, Integral) else parse_amount(str(typed))
    except ValueError:
        value = math.nan
    if not low <= value <= high or value != int(value):
        raise CapcliError(f"--{name} {typed} cannot be used. Give a whole number from {low:,} to {high:,}.")
    return int(value)


def share(name: str, typed: float | str, example: str, low: float, high: float) -> float:
    """A percentage or a decimal that must lie from `low` to `high`."""
    try:
        if low <= (value := parse_rate(str(typed), 1.0)) <= high:
            return value
    except ValueError:
        pass
    raise CapcliError(
        f"--{name} {typed} cannot be used. Write it like {example}, from {low * 100:g}% to {high * 100:g}%."
    )


def make_options(
    *,
    market: Given | None = None,
    method: str | None = None,
    greeks: bool = False,
    periods: bool = False,
    paths: int | str | None = None,
    seed: int = 0,
    tolerance: float | str | None = None,
    steps: int = 1,
    antithetic: bool = False,
    nodes: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    by: str | None = None,
    currency: str | None = None,
) -> RunOptions:
    """Check options as they were typed. An error names the command line's flag."""
    methods = tuple(map(method_name, method.split(","))) if method else ()
    settings = Settings(
        method=methods[0] if methods else None,
        greeks=greeks,
        periods=periods,
        paths=_within("paths", Settings.paths if paths is None else paths, limits.FEWEST_PATHS, limits.MOST_PATHS),
        seed=_within("seed", seed, 0, 2**63),
        steps=_within("steps", steps, 1, limits.STEPS),
        tolerance=None if tolerance is None else share("tolerance", tolerance, "0.05%", 1e-7, 0.2),
        antithetic=antithetic,
        nodes=None if nodes is None else _within("nodes", nodes, 1, limits.NODES),
    )
    jobs = None if jobs is None else _within("jobs", jobs, 1, limits.JOBS)
    if currency is not None and not (len(currency) == 3 and currency.isascii() and currency.isalpha()):
        raise CapcliError(f"--currency {currency} cannot be used. Write three letters, like ZAR.")
    order, currency = date_order and date_order.lower(), currency and currency.upper()
    return RunOptions(market, settings, methods, jobs, scheduler, order, sheet, by or None, currency)
