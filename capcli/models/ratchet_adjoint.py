"""The derivatives of `ratchet_formulas.quadrature` to the market model's inputs, by its own steps taken backwards."""

import numpy as np

from capcli.arrays import Floats
from capcli.models.lmm_slopes import OptionSlopes, Slopes, black_slopes, paid_slopes, worth_slopes
from capcli.models.ratchet_formulas import Bridge, Pair, normal_nodes, sums_over_y, y_given_x


class _PairSlopes:
    """The period's derivatives to the fields of a `Pair`. Those to `w` are the same for every step."""

    def __init__(self, pair: Pair) -> None:
        self.x = self.y = self.gap = self.w = self.u = self.offset = 0.0
        self.v, self.c = np.zeros((2, len(pair.v)))


def _per_variance(by_stdev: Floats, variance: Floats) -> Floats:
    return np.divide(by_stdev, 2 * np.sqrt(variance), out=np.zeros_like(by_stdev), where=variance > 0)


def _back_through_bridge(pair: Pair, moves: Floats, by_mean: Floats, by_variance: Floats, own: _PairSlopes) -> Floats:
    """Back through `y_given_x`. Gives the slopes to the `moves`."""
    total, cov = pair.v.sum(), pair.c.sum()
    own.y += by_mean.sum() / pair.y
    own.w += by_variance.sum() - by_mean.sum() / 2
    if (bridge := Bridge.of(pair, moves)) is None:
        return np.zeros_like(moves)
    v, dc, drag, h = bridge.v, bridge.dc, bridge.drag, bridge.h

    # The variance is w − cov²/total − 2h·lean + h·B·h, for lean = c − v·cov/total and B = min(v, v′) − v·v′/total.
    by_h = 2 * by_variance[:, None] * (h @ bridge.covariance - bridge.lean)
    by_c, by_pairs = -2 * by_variance @ h, h.T * by_variance @ h
    by_v = np.diag(by_pairs) + 2 * np.triu(by_pairs, 1).sum(axis=1) - (2 * by_pairs @ v + by_c * cov) / total
    by_cov = -(2 * cov * by_variance.sum() + by_c @ v) / total
    by_total = (cov**2 * by_variance.sum() + cov * by_c @ v + v @ by_pairs @ v) / total**2

    # The mean has moves·cov/total − E[drag]·dc, and h is E[drag·(1 − drag)]·dc.
    by_moves = by_mean * cov / total
    by_cov += by_mean @ moves / total
    by_total -= by_mean @ moves * cov / total**2
    by_dc = (by_h * ((drag * (1 - drag)) @ bridge.weights)).sum(axis=0) - by_mean @ (drag @ bridge.weights)
    by_drag = (by_h[:, :, None] * (1 - 2 * drag) - by_mean[:, None, None]) * dc[:, None] * bridge.weights

    # The drag is X/(X + offset), where ln X is ln x + moves·v/total − v/2 + √(v − v²/total)·point.
    own.offset -= np.sum(by_drag * drag**2 / bridge.x)
    by_log = by_drag * drag * (1 - drag)
    by_centre = by_log.sum(axis=2)
    by_width = _per_variance((by_log @ bridge.points).sum(axis=0), np.diag(bridge.covariance).clip(0.0))
    own.x += by_centre.sum() / pair.x
    by_moves += by_centre @ v / total
    by_v += moves @ by_centre / total - by_centre.sum(axis=0) / 2 + by_width * (1 - 2 * v / total)
    by_total += (by_width @ v**2 - moves @ by_centre @ v) / total**2

    # Each step is two halves, and v and c run up to the middle of a half.
    def by_step(by_half: Floats, by_running: Floats) -> Floats:
        return (by_half + np.cumsum(by_running[::-1])[::-1] - by_running / 2).reshape(-1, 2).mean(axis=1)

    own.v += by_step(np.zeros_like(v), by_v) + by_total
    own.c += by_step(by_dc, by_c) + by_cov
    return by_moves


def _pair_slopes(pair: Pair, nodes: int, size: float, slopes: Slopes) -> tuple[float, _PairSlopes]:
    """The period's value, and the slopes of `size` times that. Those of its timing go straight into `slopes`."""
    (points, weights), own, total = normal_nodes(nodes), _PairSlopes(pair), pair.v.sum()
    moves, both = np.sqrt(total) * points, size * np.outer(weights, weights)
    x = (pair.x * np.exp(moves - total / 2))[:, None]
    mean, variance = (part[:, None] for part in y_given_x(pair, moves))
    if sums_over_y(pair, float(weights @ variance[:, 0])):
        y = np.exp(mean + np.sqrt(variance) * points)
        worth = worth_slopes(pair.model, pair.at, x, y + pair.gap, float(np.sqrt(pair.u)), pair.sign)
        by_log_x, by_log_y = both * worth.option.level * x, both * worth.option.strike * y
        by_variance = _per_variance(by_log_y @ points, variance[:, 0])
        own.u += np.sum(both * worth.option.variance)
        own.gap += np.sum(both * worth.option.strike)
    else:
        # The option is on Y, and struck at X's fixing less the gap.
        fixed, y = x * np.exp(np.sqrt(pair.u) * points - pair.u / 2), np.exp(mean + variance / 2)
        on_y = black_slopes(y, fixed - pair.gap, np.sqrt(variance), -pair.sign)
        worth = paid_slopes(
            pair.model, pair.at, fixed, OptionSlopes(on_y.value, on_y.strike, on_y.level, on_y.variance)
        )
        by_log_x, by_log_y = both * worth.option.level * fixed, both * worth.option.strike * y
        by_variance = (both * worth.option.variance + by_log_y / 2).sum(axis=1)
        own.u += _per_variance(by_log_x @ points, np.full(nodes, pair.u)).sum() - by_log_x.sum() / 2
        own.gap -= np.sum(both * on_y.strike * pair.model.structure.weight(fixed - pair.model.shift[pair.at], pair.at))
    worth.add_timing(slopes, pair.at, both)

    # X at Y's fixing is x·exp(moves − total/2), and the moves are √total times the points.
    by_moves = by_log_x.sum(axis=1) + _back_through_bridge(pair, moves, by_log_y.sum(axis=1), by_variance, own)
    own.x += by_log_x.sum() / pair.x
    own.v += (by_moves @ points / (2 * np.sqrt(total)) if total > 0 else 0.0) - by_log_x.sum() / 2
    return float(weights @ worth.option.value @ weights), own


def add_period(slopes: Slopes, pair: Pair, nodes: int, amount: float) -> None:
    """Add the derivatives of one period's PV, back through `Pair.of`. The first period's strike is known."""
    model, at, steps = pair.model, pair.at, len(pair.v)
    value, own = _pair_slopes(pair, nodes, amount * model.structure.discount[at], slopes)
    slopes.discount[at] += amount * value
    slopes.add_level(at, own.x)
    slopes.shift[at] += own.gap - own.offset
    slopes.add_variance(model, at, slice(steps, None), own.u)
    if not at:  # Y stands at x, and the gap makes up the strike.
        slopes.add_level(at, own.y - own.gap)
        slopes.contract["first_strike"] = own.gap
        return
    slopes.add_level(at - 1, own.y)
    slopes.shift[at - 1] -= own.gap
    slopes.add_variance(model, at, slice(steps), own.v[:, None])
    slopes.add_variance(model, at - 1, slice(steps), own.w)
    slopes.loadings[:steps, at] += own.c[:, None] * model.loadings[:steps, at - 1]
    slopes.loadings[:steps, at - 1] += own.c[:, None] * model.loadings[:steps, at]
