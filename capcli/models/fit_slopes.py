"""How the parameters of a least-squares fit move with what they were fitted to."""

from collections.abc import Callable

import numpy as np

from capcli.arrays import Floats
from capcli.models.tape import derived, held


def following_fit(found: Floats, errors: Callable[[Floats], Floats], steps: Floats, bounds: Floats) -> Floats:
    """The parameters that were `found`, traced so that the `errors`, which are, keep their least sum of squares.

    That sum's gradient stays zero, so they move by its change over its Hessian. One that is on its bound stays there.
    `steps` are those of their differences, and `bounds` has a row for each.
    """
    free = np.flatnonzero(np.abs(found[:, None] - bounds).min(axis=1) > 1e-3 * steps)
    if not len(free):
        return found
    moves, sizes, own = np.diag(steps)[free], steps[free], errors(found)
    ups, downs = (np.stack([errors(found + side * move) for move in moves]) for side in (1, -1))
    jacobian = (ups - downs) / (2 * sizes[:, None])
    # The errors that are left, times their bends, count too.
    left = held(own)
    bends = np.diag((held(ups) + held(downs) - 2 * left) @ left)
    for row, column in zip(*np.triu_indices(len(free), 1), strict=True):
        both = sum(held(errors(found + side * (moves[row] + moves[column]))) for side in (1, -1)) - 2 * left
        bends[row, column] = bends[column, row] = (both @ left - bends[row, row] - bends[column, column]) / 2
    hessian = held(jacobian) @ held(jacobian).T + bends / np.outer(sizes, sizes)
    return derived(found, [jacobian @ own], lambda by_found: [-np.linalg.solve(hessian, by_found[free])])
