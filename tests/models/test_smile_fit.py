"""The fit of a smile's distribution. The quotes are made up, and hold arbitrage."""

import numpy as np
import pytest

from capcli.models.black import VolKind
from capcli.models.quantile_fit import KNOTS, Targets, Trial
from capcli.models.smile import Problem, Quotes, fit_shapes


def noisy_smile(seed, strikes=(0.01, 0.025, 0.04, 0.05, 0.07, 0.09)):
    draw, kind = np.random.default_rng(seed), VolKind(normal=bool(seed % 2))
    stdevs = (0.015 if kind.normal else 0.4) * (1 + 0.06 * draw.standard_normal(len(strikes)))
    return Quotes(kind, draw.uniform(0.03, 0.06), strikes, tuple(stdevs.tolist()), (1.0,) * len(strikes))


def test_the_slopes_are_those_of_the_errors():
    """The first and last strikes are beyond the grid. The slopes hold the density at each kink still."""
    strikes, draw = (-0.5, 0.02, 0.04, 0.05, 0.08, 90.0), np.random.default_rng(0)
    targets = Targets.joined([Problem(noisy_smile(seed, strikes)).targets for seed in range(4)])
    s, direction = 0.2 * draw.standard_normal((2, 4, len(KNOTS)))
    up, down = (Trial(targets, s + side * direction).errors for side in (1e-5, -1e-5))
    found = np.einsum("nqk,nk->nq", Trial(targets, s).slopes(), direction)
    assert found == pytest.approx((up - down) / 2e-5, rel=5e-4, abs=1e-6)


def test_a_fit_does_not_depend_on_those_beside_it():
    quotes = [*map(noisy_smile, range(7)), noisy_smile(7, (0.02, 0.04, 0.06))]
    for one, shape in zip(quotes, fit_shapes(quotes), strict=True):
        assert np.array_equal(fit_shapes([one])[0], shape)
