"""Caplets and floorlets that a barrier knocks in or out, as sums of plain options and digitals."""

import numpy as np

from capcli.arrays import Floats
from capcli.legs.batch import uniform
from capcli.models.payoffs import Digital, Option, Payoff
from capcli.products.rows import Rows
from capcli.products.trade import Trade


def barriers(rows: Rows[Trade], *names: str) -> dict[str, Floats]:
    """Those of these fields that the trades give, by row. Trades with a barrier and without are taken apart."""
    return {name: rows[name] for name in names if uniform(np.array([one is not None for one in rows.given(name)]))}


def _further(sign: float, one: Floats, other: Floats) -> Floats:
    return np.maximum(one, other) if sign > 0 else np.minimum(one, other)


def _from_barrier(sign: float, strike: Floats, barrier: Floats, weight: float) -> list[Payoff]:
    """The option where the rate is at the barrier or beyond, and nothing elsewhere."""
    level = _further(sign, strike, barrier)
    return [Option(level, sign, weight), Digital(level, sign, weight * sign * (level - strike), at_strike=True)]


def barrier_payoffs(
    sign: float, strike: Floats, knock_in: Floats | None = None, knock_out: Floats | None = None
) -> list[Payoff]:
    """Caplets (`sign` +1) or floorlets that pay once the rate reaches `knock_in`, and until it reaches `knock_out`."""
    payoffs: list[Payoff] = [Option(strike, sign)] if knock_in is None else _from_barrier(sign, strike, knock_in, 1.0)
    if knock_out is None:
        return payoffs
    last = knock_out if knock_in is None else _further(sign, knock_in, knock_out)
    return [*payoffs, *_from_barrier(sign, strike, last, -1.0)]


def review_knock_out(rows: Rows[Trade], sign: float, *names: str) -> None:
    """Warn of a `knock_out` that comes, in every period, no later than one of these fields."""
    for knock_out in barriers(rows, "knock_out").values():
        for name, level in barriers(rows, *names).items():
            side = "above" if sign > 0 else "below"
            message = f"its knock_out is not {side} its {name}, so that option never pays. Check both."
            rows.warn(rows.never(sign * (knock_out - level) > 0), message)
