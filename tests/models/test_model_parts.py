"""The numerical building blocks of the term-structure models, each against a formula of its own."""

import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.stats.qmc import Sobol

from capcli.models.boundary import where_positive
from capcli.models.draws import brownian_bridge, fill_with_sobol_cells, groups_for
from capcli.models.grid import Grid
from capcli.models.lmm import stationary_vols
from capcli.models.square_root import at_the_money_variance, square_root_rolled_up, square_root_value


@pytest.mark.parametrize("steps", [1, 2, 7, 40])
def test_the_bridge_keeps_draws_independent(steps):
    assert brownian_bridge(steps) @ brownian_bridge(steps).T == approx(np.eye(steps))


@pytest.mark.parametrize("paths", [32, 1000, 65_536, 3_000_000])
def test_groups_hold_the_paths_asked_for(paths):
    assert paths <= sum(group.paths for group in groups_for(paths, 0, False)) < 1.07 * paths


def test_stationary_vols_on_uneven_dates():
    times = np.array([0.3, 0.5, 1.0])
    variances = np.array([0.04 * 0.3, 0.09 * 0.3 + 0.04 * 0.2, 0.01 * 0.3 + 0.09 * 0.2 + 0.04 * 0.5])
    vols, fits = stationary_vols(times, variances)
    assert fits.all()
    assert vols == approx([0.2, 0.3, 0.1])


@pytest.mark.parametrize("boundary", [-1.234, 0.0, 0.03, 2.01])
def test_a_kink_and_a_jump_between_nodes_are_summed_exactly(boundary):
    grid = Grid.reaching(10, 0.08, 1)
    gain, tail = grid.first.nodes[:, None] - boundary, stats.norm.sf(boundary)
    assert grid.mean(where_positive(gain, gain)) == approx(stats.norm.pdf(boundary) - boundary * tail, abs=1e-6)
    assert grid.mean(where_positive(gain, np.ones_like(gain))) == approx(tail, abs=1e-5)


@pytest.mark.parametrize("sign", [1.0, -1.0])
@pytest.mark.parametrize(("strike", "variance"), [(0.05, 0.002), (0.02, 0.1), (0.09, 0.02)])
def test_square_root_options_against_the_poisson_mixture_of_gammas(strike, variance, sign):
    counts, rates = np.arange(1, 200)[:, None], np.linspace(0, 2, 20_001)[1:] - 5e-5
    chances = stats.poisson(0.1 / variance)
    mass = (chances.pmf(counts) * stats.gamma.pdf(rates, counts, scale=variance / 2)).sum(axis=0) * 1e-4
    payoff, absorbed = np.maximum(sign * (rates - strike), 0), chances.pmf(0) * strike * (sign < 0)
    assert square_root_value(0.05, strike, variance, sign) == approx(mass @ payoff + absorbed, rel=1e-5)
    terms = (np.array([one]) for one in (0.05, strike, variance))
    assert square_root_rolled_up(*terms, sign)[0] == approx(mass @ (payoff * rates), rel=1e-4)


def test_ballands_alpha():
    black = 0.1 * (2 * stats.norm.cdf(0.1) - 1)
    assert np.sqrt(at_the_money_variance(np.array(0.1), black)) == approx(0.0632194, abs=1e-7)


def test_the_doubled_cells_are_scipys_sobol_points():
    engine, reference = (Sobol(7, bits=20, rng=np.random.default_rng(3)) for _ in range(2))
    cells = np.empty((7, 64), np.int64)
    for _ in range(4):
        fill_with_sobol_cells(cells, engine)
        assert sorted(cells.T.tolist()) == sorted((reference.random(64) * 2**20).tolist())


def test_the_special_functions_are_scipys_own_without_its_slow_import():
    code = """
import sys, capcli.commands.price, capcli.engines.black_risk, capcli.models.special as own
assert "scipy.special" not in sys.modules
import scipy.special as theirs
assert (own.ndtr, own.exprel) == (theirs.ndtr, theirs.exprel)
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
