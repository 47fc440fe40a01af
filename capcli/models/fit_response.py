"""How a fitted quantile function answers to a small move in what it was fitted to.

The fit keeps the slope of its cost at zero, so its answer comes from the cost's second derivatives. Those of the prices
count, though the errors are small: between the strikes only the penalties hold the shape, and they are as small.
"""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.models.interpolation import bracket
from capcli.models.quantile_fit import KNOTS, Targets, Trial, free_knots, score_grid

_SHAPE = len(KNOTS)
_SOFTEST = 5e-9
"""Half of the least that the penalties give. A fit to arbitrage can stop where its cost is flat, or bends downwards."""


class Response(NamedTuple):
    """Derivatives to the `coordinates` of one smile's targets."""

    s: Floats
    errors: Floats
    """With `s` held."""


def coordinates(targets: Targets) -> Floats:
    """What moves in the targets, in a row for each smile."""
    logs = np.log(targets.slope), np.log(targets.level)
    return np.hstack([*logs, targets.prices, np.log(targets.scale), targets.strikes])


def _curvature(targets: Targets, s: Floats, logs: Floats, weights: Floats) -> Floats:
    """The second derivatives of a weighted sum of the prices: to `s`; and to `s`, the logs of the slope and the level,
    and the strikes.
    """
    rises, levels, strikes = np.diff(logs), np.exp(logs), targets.strikes[0]
    spread = np.column_stack([score_grid().spread * free_knots(s), np.ones(len(rises)), np.zeros(len(rises))])
    share = score_grid().mass * levels / targets.level[0, 0]
    moves = np.cumsum(np.vstack([np.zeros(_SHAPE + 2), rises[:, None] * spread]), axis=0)
    moves -= share @ moves
    # The share of each score's cell in which a call pays; a put pays in the rest.
    place = np.interp(strikes, levels, np.arange(len(levels)), left=-1, right=len(levels))
    paid = np.clip(np.arange(len(levels)) + 0.5 - place[:, None], 0, 1) - (1 - targets.calls[0])[:, None]
    by_logs = weights @ paid * score_grid().mass * levels
    net = by_logs - by_logs.sum() * share
    found = moves.T @ (net[:, None] * moves) + spread.T @ ((rises * np.cumsum(net[::-1])[-2::-1])[:, None] * spread)
    found[:, -1] += by_logs @ moves
    kinks, moves[:, -1] = bracket(np.arange(len(levels)), place), 1.0
    densities = kinks.blend(score_grid().mass) / np.maximum(rises[kinks.low], 1e-300)
    at_kinks = kinks.blend(moves)
    by_strikes = -at_kinks.T * weights * densities * ((place > 0) & (place < len(rises)))
    return np.hstack([found - by_strikes * strikes @ at_kinks, by_strikes])[:_SHAPE]


def response_of(targets: Targets, s: Floats) -> Response:
    """For one smile, whose fit is `s`."""
    trial, scale = Trial(targets, s[None]), targets.scale[0]
    slopes, errors = trial.slopes()[0], trial.errors[0]
    by_level, strikes = trial.deltas[0] * targets.level[0, 0], targets.strikes[0]
    by_strike = np.where(strikes > 0, (trial.prices[0] - by_level) / np.maximum(strikes, 1e-300), -targets.calls[0])
    own = (-np.diag(scale), np.diag(0 * scale), np.diag(by_strike * scale))
    direct = np.column_stack([slopes.sum(axis=1), by_level * scale, *own])
    curvature, by_logs, by_strikes = np.hsplit(
        _curvature(targets, s, trial.logs[0], errors * scale), [_SHAPE, _SHAPE + 2]
    )
    pushes = slopes.T @ direct + np.hstack([by_logs, 0 * slopes.T, 2 * slopes.T * errors, by_strikes])
    stiffness, modes = np.linalg.eigh(slopes.T @ slopes + curvature + score_grid().penalty)
    shape = -modes @ (modes.T @ pushes / np.maximum(np.abs(stiffness), _SOFTEST)[:, None])
    return Response(shape, direct)
