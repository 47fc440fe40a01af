"""The papers' tables against their printed figures. Each tolerance is the print's rounding, or its simulation noise."""

from functools import cache

import pytest
from pytest import approx

import capcli
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError
from capcli.papers import byun
from capcli.papers.tables import priced


@cache
def cells(paper):
    return capcli.reproduce(paper, jobs=1, paths=16_384)["cells"]


def computed(paper, table, column):
    return {
        cell["row"]: cell["computed"] for cell in cells(paper) if (cell["table"], cell["column"]) == (table, column)
    }


@pytest.mark.parametrize(
    ("paper", "tables", "columns", "absolute", "relative"),
    [
        ("gumbo", "5.2 5.5", "rmb", 0.015, 0.008),
        ("gumbo", "5.3 5.6", "rmb black", 0, 0.0007),
        ("gumbo", "5.3 5.6", "jibar average", 2, 0.001),
        ("gumbo", "5.5", "jibar", 0.005, 0),
        ("gumbo", "5.8", "caplet floorlet swap", 0.015, 0),
        ("gumbo", "5.14", "bond", 1e-4, 0),
        ("gumbo", "5.14", "vol", 5e-4, 0),
        ("byun", "I", "1f-loading 2f-caplet-vol 3f-caplet-vol", 0.011, 0),
        ("byun", "II", "1f-a1 1f-a2 2f-a2 3f-a2", 3e-6, 0),
        ("byun", "II", "2f-a1 3f-a1", 2.5e-4, 0),
        ("byun", "III IV V VI", "1f-a1 1f-a2 2f-a1 2f-a2 3f-a1 3f-a2", 0.0015, 0.002),
        ("byun", "III IV V VI", "1f-true 2f-true 3f-true", 0.002, 0.006),
        ("hull", "ratchet sticky", "1f 2f 3f", 0.004, 0),
        ("hull", "flexi", "1f 2f 3f", 0.04, 0),
    ],
)
def test_printed_figures(paper, tables, columns, absolute, relative):
    found = [
        cell
        for cell in cells(paper)
        if cell["table"] in tables.split() and cell["column"] in columns.split() and cell["row"] != "RMSE"
        # One Gauss-Hermite point is no integral, and there Byun's mixed variances for a1 weigh more.
        if cell["printed"] is not None and (cell["table"], cell["row"], columns) != ("II", "1", "2f-a1 3f-a1")
    ]
    assert found
    for cell in found:
        assert cell["computed"] == approx(cell["printed"], abs=absolute, rel=relative), cell


@pytest.mark.parametrize("factors", byun.LOADINGS)
@pytest.mark.parametrize("table", byun.CASES)
def test_quadrature_is_within_a_twentieth_of_a_percent_of_simulation_on_byuns_tables(table, factors):
    market, settings = byun.market(factors, *byun.CASES[table]), Settings(steps=2)
    exact, simulated = (priced(market, settings, name, **byun.RATCHET).pv[0] for name in ("quadrature", "monte-carlo"))
    assert exact == approx(simulated, rel=5e-4)


def test_pangs_comparisons():
    lower, first, exact, upper, simulated = (
        computed("pang", "Figs. 3 to 5", column) for column in ("lower", "a1", "quadrature", "upper", "simulation")
    )
    assert len(exact) == 37
    assert all(lower[row] < first[row] < exact[row] < upper[row] for row in exact)
    assert simulated == approx(exact, rel=3e-3)


def test_ballands_smile_and_its_return_by_the_lattice():
    smile = computed("balland", "Fig. 1", "vol")
    assert [smile[row] for row in ("5", "8", "10", "12", "20")] == approx(
        [23.669, 21.137, 20, 19.102, 16.732], abs=1e-3
    )
    for year in (5, 10):
        given, returned = (computed("balland", "4.9", f"{year}y-{name}") for name in ("input", "lattice"))
        assert returned == approx(given, abs=0.01)


def test_an_unknown_paper_gets_the_nearest_name():
    with pytest.raises(CapcliError, match="byun"):
        capcli.reproduce("bjun")
