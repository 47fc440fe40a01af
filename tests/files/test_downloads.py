"""Downloads that hold several series beside the rate. The figures are made up, in the layout of the ECB's file."""

from datetime import date

import pytest

from capcli.errors import CapcliError
from capcli.files.series import SeriesOptions, read_any_series, read_fixings
from capcli.files.source import Source

RATE = "Volume-weighted trimmed mean rate"
ECB = f"""\
Period,Calculation method,Number of active banks,Number of transactions,Rate at 25th percentile of volume,\
Rate at 75th percentile of volume,Publication type,Total volume,Share of volume of the 5 largest active banks,{RATE}
2024-03-06,0,41,612,1.20,1.27,0,45357,44,1.234
2024-03-05,1,12,150,0.70,0.79,0,9100,71,0.750
2024-03-04,0,39,580,-0.62,-0.58,0,81234,47,-0.601"""
FIXINGS = {date(2024, 3, 6): 0.01234, date(2024, 3, 5): 0.0075, date(2024, 3, 4): -0.00601}


def fixings(text, index="ESTR", **options):
    found = read_fixings(Source("f.csv", None, text.encode()), index, SeriesOptions(**options))
    return {day: rate for day, (rate, _) in found.items()}


@pytest.mark.parametrize("options", [{}, {"column": RATE}, {"index": "€STR"}, {"index": "OWN", "column": RATE}])
def test_the_rate_is_found_among_the_other_series(options):
    assert fixings(ECB, **options) == FIXINGS


@pytest.mark.parametrize("turn", range(1, 10))
def test_the_columns_may_come_in_any_order(turn):
    rows = [line.split(",") for line in ECB.splitlines()]
    assert fixings("\n".join(",".join(cells[turn:] + cells[:turn]) for cells in rows)) == FIXINGS


def test_another_column_is_read_when_it_is_named():
    assert list(fixings(ECB, column="Rate at 25th percentile of volume").values()) == [0.012, 0.007, -0.0062]


def test_a_row_of_units_belongs_to_the_headings():
    assert fixings(ECB.replace("\n", "\n,-,-,-,%,%,-,-,%,%\n", 1)) == FIXINGS
    assert fixings("Period,ESTR\n-,bp\n2024-03-05,75") == {date(2024, 3, 5): 0.0075}


def test_check_counts_its_dates():
    assert read_any_series(Source("f.csv", None, ECB.encode()), SeriesOptions()) == 3


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (ECB, {"index": "SOFR"}, ":1: it is not clear which column holds SOFR"),
        (ECB, {"column": "Total volume"}, ":2: rate 45357"),
        (ECB.replace("1.234", "1,234"), {}, ":2: there are more cells than headings"),
        ("Period,Total volume,Rate at 25th percentile\n2024-03-06,45357,1.2", {}, ":1: it is not clear which column"),
        ("Period,SOFR\n-,%\n2024-03-06,5.3", {}, ":1: it is not clear which column holds ESTR"),
        ("Fixed on,ESTR\n45357,1.234", {}, ":2: date 45357 looks like a spreadsheet's day number"),
        ("Period,SOFR,Period,ESTR\n2024-03-06,5.3,45356,1.234", {}, ":2: date 45356 looks like a spreadsheet's"),
    ],
)
def test_what_is_not_clear_is_refused(text, options, message):
    with pytest.raises(CapcliError, match=message):
        fixings(text, **options)
