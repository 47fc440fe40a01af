"""The tape's rules and the grid's own adjoints, against differences."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import exprel, ndtr, ndtri

from capcli.models.boundary import where_positive
from capcli.models.fit_slopes import following_fit
from capcli.models.grid import Grid
from capcli.models.tape import Untraceable, held, slopes_of, variable

DRAW = np.random.default_rng(0)
MATRIX, BLOCK = DRAW.normal(size=(6, 6)), DRAW.normal(size=(2, 6, 6))
LINE, PLANE = Grid.reaching(8.0, 0.08, 1), Grid.reaching(10.0, 0.25, 2)
Z, W = PLANE.first.nodes[:, None], PLANE.second.nodes
FUNCTIONS = {
    "arithmetic": lambda x: (1 - x) * x[0] / (2 + x[::-1]) - x**3 + 2**x - np.abs(-x) + 1 / x,
    "functions": lambda x: np.exp(x) * np.log(x) + np.sqrt(x) * np.expm1(x) + np.square(ndtr(x)) * ndtri(x),
    "exprel through zero": lambda x: exprel(x) + exprel(x - 0.3),
    "choices": lambda x: np.where(x > 0.5, x, x[1]) + np.clip(x, 0.4, 0.7) * np.maximum(x, 0.5) / np.minimum(0.6, x),
    "places": lambda x: np.cumsum(x[[0, 0, 3]]) * np.bincount([2, 0, 2, 1, 1, 1], x) * x.max(),
    "broadcasts": lambda x: (x[:, None] * x).sum(axis=0) * (x.reshape(2, 3).T + x[:2]).sum(),
    "joins": lambda x: np.concatenate((x, np.ones(2), np.stack([x[0], 2.0, x[1] * x[2]]))) * np.vdot(x, x),
    "products": lambda x: (
        (x @ MATRIX) @ (MATRIX * x) + (BLOCK * x) @ x + x @ (BLOCK * x) + ((MATRIX * x) @ BLOCK)[:, 0]
    ),
    "a jump": lambda x: where_positive(
        Z * x[0] + np.sin(W) * x[1] + Z**2 * x[2] / 11 - x[3], np.exp(x[4] * Z) - x[5] * W
    ),
    "a step": lambda x: LINE.expect(np.exp(x[1] * np.sin(LINE.first.nodes[:, None])), x[0]),
    "a narrow step": lambda x: LINE.expect(np.exp(x[1] * np.sin(LINE.first.nodes[:, None])), 1 - x[0] / 1000),
    "a step in the plane": lambda x: PLANE.expect(np.exp(x[1] * np.sin(Z + W)), x[0]),
    "scores": lambda x: PLANE.scores(np.exp(x[0] * Z + x[1] * W), np.array([0.6, -0.8])) * PLANE.mass,
}
POINT = np.array([0.3, 0.55, 0.45, 0.8, 0.2, 0.65])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_adjoint_is_the_derivative(name):
    function = FUNCTIONS[name]
    weights = np.random.default_rng(1).uniform(0.5, 1.5, function(POINT).shape)
    traced = function(x := variable(POINT))
    differences = [np.sum(weights * (function(POINT + h) - function(POINT - h))) / 2e-6 for h in 1e-6 * np.eye(6)]
    assert np.array_equal(held(traced), function(POINT))
    assert slopes_of((weights * traced).sum(), [x])[0] == approx(differences, rel=1e-5, abs=1e-7)


def add_in_place(x):
    plain = np.zeros(6)
    plain += x


@pytest.mark.parametrize(
    "lose",
    [np.array, np.sin, np.linalg.norm, np.add.reduce, add_in_place, lambda x: float(x[0]), lambda x: np.sum([x, x])],
)
def test_a_derivative_is_never_lost_in_silence(lose):
    with pytest.raises(Untraceable):
        lose(variable(POINT))


@pytest.mark.parametrize("direction", [(1.0, 0.0), (0.8, 0.6), (0.28, -0.96), (-0.6, 0.8)])
def test_scores_under_a_tilt_that_moves_the_mean(direction):
    scores = PLANE.scores(np.exp(0.5 * Z - 0.3 * W), np.array(direction))
    exact = (Z - 0.5) * direction[0] + (W + 0.3) * direction[1]
    assert np.abs(scores - exact)[np.hypot(Z, W) < 3].max() < 2e-3


@pytest.mark.parametrize("highest", [5.0, 0.3])
def test_a_poor_fit_follows_its_data(highest):
    from scipy.optimize import least_squares

    def errors(data):
        return lambda free: free[0] * np.exp(free[1] * np.arange(6) / 3) - data

    def fit(data):
        tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
        return least_squares(errors(data), [0.2, 0.1], "cs", bounds.T, **tight).x

    bounds, move = np.array([[0.0, highest], [-5.0, 5.0]]), MATRIX[0]
    found = following_fit(fit(POINT), errors(data := variable(POINT)), np.full(2, 1e-4), bounds)
    expected = (fit(POINT + 1e-3 * move) - fit(POINT - 1e-3 * move)) / 2e-3
    assert [slopes_of(one, [data])[0] @ move for one in found] == approx(expected, rel=1e-3, abs=1e-5)
