"""Gumbo's prices come from the engines: an error put into an engine shows in its cells, and in no others."""

from dataclasses import replace

import pytest
from pytest import approx

import capcli
from capcli.engines import black, european
from capcli.engines.valuation import Valuation

ERROR = 0.001
"""In currency, on each period or swaption."""
BY_PERIOD = {
    "5.2": ("jibar", "rmb"),
    "5.3": ("black", "jibar", "rmb"),
    "5.5": ("jibar", "rmb"),
    "5.6": ("black", "jibar", "rmb"),
    "5.8": ("caplet", "floorlet", "swap", "black-caplet"),
    "5.14": ("bond",),
}


def cells():
    return {(cell["table"], cell["column"], cell["row"]): cell for cell in capcli.reproduce("gumbo", jobs=1)["cells"]}


@pytest.fixture(scope="module")
def sound():
    return cells()


def moves_from(sound):
    """How far each computed cell now lies from its sound value."""
    return {
        key: cell["computed"] - sound[key]["computed"] for key, cell in cells().items() if cell["computed"] is not None
    }


def test_an_error_in_the_caplet_engine_reaches_every_period(sound, monkeypatch):
    price = black.price

    def broken(batch, market, settings):
        rows = [replace(values, pv=values.pv + ERROR) for values in price(batch, market, settings).rows]
        return Valuation.from_rows(batch, rows)

    monkeypatch.setattr(black, "price", broken)
    for (table, column, row), move in moves_from(sound).items():
        if column in BY_PERIOD.get(table, ()):
            assert move == approx(4 * ERROR if row == "total" else ERROR, rel=1e-5), (table, column, row)
        elif column == "average":  # Three of its four totals are computed.
            assert move == approx(3 * ERROR, rel=1e-5), table
        elif table == "5.13":  # A dearer engine needs less vol for the same price.
            assert move < -1e-7, row
        elif table == "5.14":  # The thesis's formula for the vol reads the bond.
            assert move > 0, row
        else:
            assert move == 0, (table, column, row)


def test_an_error_in_the_swaption_engine_reaches_fig_5_16_alone(sound, monkeypatch):
    price = european.price
    monkeypatch.setattr(european, "price", lambda *given: Valuation(price(*given).pv + ERROR))
    moves = moves_from(sound)
    assert moves == approx({key: ERROR if key[0] == "5.16" else 0 for key in moves}, abs=1e-9)


def test_the_printed_caplets_imply_the_vol_that_priced_them(sound):
    vols = [cell["computed"] for (table, _, row), cell in sound.items() if table == "5.13" and row != "5"]
    assert vols == approx([0.2] * 19, abs=3e-4)  # The printed discount factors have four decimals.


@pytest.mark.parametrize(
    ("table", "column", "words"),
    [
        ("5.16", "standard", "no test"),
        ("5.16", "swap-market", "no test"),
        ("5.14", "vol", "by the thesis's formula"),
        ("5.3", "average", "DerivaGem's printed"),
    ],
)
def test_a_cell_that_checks_no_engine_says_so(sound, table, column, words):
    notes = [cell["note"] for key, cell in sound.items() if key[:2] == (table, column)]
    assert notes
    assert all(words in note for note in notes)
