"""A seasoned chooser's `exercised`. Of its made-up fixings, 6.9%, 6.7% and the running 7.35% are over its strike."""

import pytest
from pytest import approx

import capcli
from tests.pricing.model_markets import error, rand, record, value

PAID, RUNNING = "2016-01-15", "2016-07-15"
CHOOSER = {
    "type": "flexi_cap",
    "exercise": "chooser",
    "start": "2015-10-15",
    "end": "2018-10-15",
    "strike": "6.5%",
    "rights": 3,
}


def still_to_fix(rights, **options):
    return value(rand(), CHOOSER | {"start": "2016-10-15", "rights": rights}, **options)


@pytest.mark.parametrize("exercised", [[], [PAID], [RUNNING], [PAID, RUNNING], [PAID, "2016-04-15", RUNNING]], ids=str)
def test_it_is_what_was_taken_and_a_chooser_with_the_rights_left(exercised):
    running = value(rand(), {"type": "cap", "start": RUNNING, "tenor": "3M", "strike": "6.5%"})
    found = record(rand(), CHOOSER | {"exercised": exercised})
    assert found["pv"] == approx(running * (RUNNING in exercised) + still_to_fix(3 - len(exercised)), rel=1e-5)
    assert "hindsight" not in found["warnings"]


def test_a_simulation_honours_it_too():
    found = record(rand(), CHOOSER | {"exercised": [PAID, RUNNING]}, "monte-carlo", paths=4096)
    assert found["pv"] == approx(value(rand(), CHOOSER | {"exercised": [PAID, RUNNING]}), rel=0.02)


@pytest.mark.parametrize(("fields", "warns"), [({}, True), ({"strike": "8%"}, False), ({"rights": 1}, False)])
def test_without_it_a_running_period_in_the_money_warns_of_hindsight(fields, warns):
    warnings = record(rand(), CHOOSER | {"rights_used": 1} | fields)["warnings"]
    assert ("hindsight" in warnings and RUNNING in warnings and "`exercised`" in warnings) == warns


@pytest.mark.parametrize(
    ("cell", "exercised"), [(RUNNING, [RUNNING]), (f"{PAID};{RUNNING}", [PAID, RUNNING]), ("[]", [])]
)
def test_a_sheet_gives_the_same(cell, exercised, tmp_path):
    fields = CHOOSER | {"notional": "1m", "exercised": cell}
    (sheet := tmp_path / "trades.csv").write_text(f"{','.join(fields)}\n{','.join(map(str, fields.values()))}\n")
    result = capcli.price(sheet, market=rand(), greeks=False)
    assert [trade["pv"] for trade in result["trades"]] == [value(rand(), CHOOSER | {"exercised": exercised})]
    assert "hindsight" not in " ".join(result["warnings"])


def test_only_the_periods_taken_have_paid():
    result = capcli.cashflows([CHOOSER | {"notional": 1e6, "exercised": [PAID, RUNNING]}], market=rand())
    amounts = [period["amount"] for period in result["trades"][0]["periods"][:4]]
    assert amounts == approx([0, 1e6 * 0.004 * 91 / 365, 0, 1e6 * 0.0085 * 94 / 365])


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"exercised": ["2016-07-20"]}, f"nearest is {RUNNING}"),
        ({"exercised": ["2017-01-16"]}, "after the valuation date"),
        ({"exercised": [PAID, PAID]}, "twice"),
        ({"exercised": [PAID, RUNNING], "rights": 1}, "more dates than"),
        ({"exercised": [PAID], "rights_used": 2}, "rights_used"),
        ({"exercised": [PAID], "exercise": "auto"}, "for a chooser"),
        ({"exercised": ["soon"]}, "soon"),
    ],
)
def test_bad_dates_fail_the_trade(fields, words):
    assert words in error(rand(), CHOOSER | fields)
