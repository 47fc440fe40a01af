"""Value at risk and expected shortfall from scenario P&Ls."""

import math
from collections.abc import Sequence


def tail_size(count: int, confidence: float) -> int:
    """⌈n·(1 − confidence)⌉: five of 500 at 99%, although 500 × (1 − 0.99) is a little over five in binary."""
    return max(math.ceil(round(count * (1 - confidence), 9)), 1)


def value_at_risk(pnls: Sequence[float], confidence: float) -> tuple[float, float]:
    """The loss at the edge of the tail, and the mean of the losses down to it."""
    losses = [-pnl for pnl in sorted(pnls)[: tail_size(len(pnls), confidence)]]
    return losses[-1] + 0.0, math.fsum(losses) / len(losses) + 0.0
