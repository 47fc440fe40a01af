"""Correlations between forwards, and their reduction to a few factors."""

import numpy as np

from capcli.arrays import Floats
from capcli.models.interpolation import bracket


def parametric(years: Floats, decay: float, long_term: float) -> Floats:
    return long_term + (1 - long_term) * np.exp(-decay * np.abs(years[:, None] - years))


def _unit_rows(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(lengths > 1e-10, vectors / np.maximum(lengths, 1e-10), np.eye(1, vectors.shape[1]))


def principal_components(matrix: Floats, factors: int) -> tuple[Floats, Floats]:
    """Unit vectors from the largest components (forwards × factors), and the share of the variance that each
    explains.
    """
    values, vectors = np.linalg.eigh(matrix)
    values, vectors = np.maximum(values[::-1][:factors], 0.0), vectors[:, ::-1][:, :factors]
    vectors = vectors * np.where(vectors[0] < 0, -1.0, 1.0)  # Either sign would do; a fixed one keeps paths in step.
    return _unit_rows(vectors * np.sqrt(values)), values / np.trace(matrix)


def interpolated(matrix: Floats, known_years: Floats, years: Floats) -> Floats:
    """The matrix at other times to fixing: its square root's rows are linear between, and flat beyond."""
    rows = _unit_rows(bracket(known_years, years).blend(principal_components(matrix, len(matrix))[0]))
    return rows @ rows.T
