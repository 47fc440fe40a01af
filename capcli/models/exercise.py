"""When a Bermudan is exercised, from its values on a grid."""

from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.models.boundary import where_positive
from capcli.models.grid import Grid


class Choice(NamedTuple):
    """One exercise date, by node. Values are over the numeraire."""

    date: int
    """Its place on the timeline."""
    gain: Floats
    advantage: Floats
    """The swap's value, and that less the value of waiting."""
    rate: Floats
    annuity: Floats


class Exercise(NamedTuple):
    """A swaption's value, with figures for each exercise date."""

    value: float
    europeans: Floats
    probabilities: Floats
    """Of exercising on that date, under the measure of its swap's annuity."""
    boundaries: Floats
    """The swap rate at which exercise starts, or NaN; with two factors, where the second is at its mean."""


def _boundary(grid: Grid, choice: Choice) -> float:
    middle = choice.advantage.shape[1] // 2
    line, rates, nodes = choice.advantage[:, middle], choice.rate[:, middle], grid.first.nodes
    cells = np.flatnonzero(np.diff(line > 0) & (np.abs(nodes[:-1]) < 6))
    if not len(cells):
        return np.nan
    cell = cells[np.abs(nodes[cells]).argmin()]
    return float(rates[cell] + (rates[cell + 1] - rates[cell]) * line[cell] / (line[cell] - line[cell + 1]))


def exercise_on(grid: Grid, value: float, choices: list[Choice], correlations: Floats) -> Exercise:
    """`correlations` are between the driver on each date of the timeline and on the next."""
    alive, date, chances = grid.mass, choices[0].date if choices else 0, []
    for choice in choices:
        for step in range(date, choice.date):
            alive = grid.carry(alive, float(correlations[step]))
        leaving, date = where_positive(choice.advantage, alive), choice.date
        chances.append(float(np.vdot(leaving, choice.annuity)) / max(grid.mean(choice.annuity), 1e-300))
        alive = alive - leaving
    gains = np.array([choice.gain for choice in choices]).reshape(-1, *grid.mass.shape)
    europeans = np.tensordot(where_positive(gains, gains), grid.mass)
    boundaries = [_boundary(grid, choice) for choice in choices]
    return Exercise(value, europeans, np.clip(chances, 0.0, 1.0), np.array(boundaries))
