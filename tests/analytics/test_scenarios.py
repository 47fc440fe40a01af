"""Scenarios against pricing on an edited market file. The markets and histories are made up."""

from datetime import date, timedelta

import numpy as np
import pytest

import capcli
from capcli.analytics.tail import value_at_risk
from capcli.errors import CapcliError
from tests.sample_markets import JIBAR, atm_vols, bumped, pvs, quote_slots, quotes, rand_market, random_book

SHEET = quotes(("deposit", "3M", 0.07), ("swap", "2Y", 0.073), ("swap", "5Y", 0.076), ("swap", "11Y", 0.08))
MARKET, BOOK = rand_market(curve=SHEET, vols=atm_vols()), random_book(7, 6)
RATES = [name for name, (path, _) in quote_slots(MARKET).items() if path[0] == "curves"]
VOLS = [name for name in quote_slots(MARKET) if name not in RATES]


def pnl(moves):
    return pytest.approx((pvs(bumped(MARKET, moves), BOOK) - pvs(MARKET, BOOK)).sum(), abs=1e-4)


def pnls(result):
    return [row["pnl"]["ZAR"] for row in result["scenarios"]]


def replay(folder, names, rows, **options):
    """`rows` are in percent; NaN leaves a cell empty."""
    days = (date(2020, 1, 1) + timedelta(at) for at in range(len(rows)))
    lines = [
        ",".join([str(day), *(f"{cell:.6f}".replace("nan", "") for cell in row)])
        for day, row in zip(days, rows, strict=True)
    ]
    (folder / "history.csv").write_text("\n".join([",".join(["date", *names]), *lines]))
    return capcli.scenarios(BOOK, market=MARKET, history=folder / "history.csv", jobs=1, **options)


def test_shocks_revalue_in_full():
    shocks = [
        {"name": "none"},
        {"name": "up", "rates": "100bp", "vols": "-2%"},
        {"name": "named", "rates": {"jibar 3m swap 60M": "10bp"}, "vols": {"cap 2Y atm": "1%", "swaption 4Yx8Y": "3%"}},
    ]
    named = {f"{JIBAR} swap 5Y": 10, f"{JIBAR} cap 2Y atm": 1, f"{JIBAR} swaption 4Yx8Y": 3}
    assert pnls(capcli.scenarios(BOOK, market=MARKET, shocks={"scenarios": shocks}, jobs=1)) == [
        0.0,
        pnl(dict.fromkeys(RATES, 100) | dict.fromkeys(VOLS, -2)),
        pnl(named),
    ]


def test_solved_strikes_are_held():
    swap = {"id": "par", "type": "swap", "notional": 1e8, "tenor": "5Y", "strike": "atm"}
    result = capcli.scenarios([swap], market=MARKET, shocks={"scenarios": [{"name": "up", "rates": "100bp"}]})
    assert pnls(result) == pytest.approx(pvs(bumped(MARKET, dict.fromkeys(RATES, 100)), [swap | {"strike": 0.076}]))


def test_a_scenario_that_cannot_be_calibrated_fails_alone():
    shocks = [{"name": "broken", "vols": {"cap 5Y atm": "-17%"}}, {"name": "fine", "rates": "1bp"}]
    result = capcli.scenarios(BOOK, market=MARKET, shocks={"scenarios": shocks}, jobs=1)
    assert pnls(result) == [None, pnl(dict.fromkeys(RATES, 1))]
    assert [error["id"] for error in result["errors"]] == ["broken"] and "5Y cap" in result["errors"][0]["message"]


def test_an_unknown_quote_is_refused_with_the_nearest_name():
    with pytest.raises(CapcliError, match=f'Did you mean "{JIBAR} swap 5Y"'):
        capcli.scenarios(
            BOOK, market=MARKET, shocks={"scenarios": [{"name": "x", "rates": {f"{JIBAR} swop 5Y": "1bp"}}]}
        )


def test_history_gives_changes_named_by_the_later_date(tmp_path):
    rows = 7 + np.random.default_rng(1).normal(0, 0.05, (41, 4)).round(4)
    result = replay(tmp_path, [name.removeprefix(f"{JIBAR} ") for name in RATES], rows, confidence="90%")
    assert result["scenarios"][0]["name"] == "2020-01-02" and not result["warnings"]
    assert pnls(result)[-1] == pnl(dict(zip(RATES, 100 * (rows[-1] - rows[-2]), strict=True)))
    worst = sorted(pnls(result))[:4]
    assert result["var"]["ZAR"] == -worst[-1] and result["expected_shortfall"]["ZAR"] == pytest.approx(-np.mean(worst))


def test_missing_columns_and_gaps_are_interpolated_across_tenors(tmp_path):
    across = pnl(dict(zip(RATES, (10, 10, 20, 40), strict=True)))
    missing = replay(tmp_path, ["swap 2Y", "swap 11Y"], [[7, 8], [7.1, 8.4]])
    assert pnls(missing) == [across] and any("swap 5Y" in warning for warning in missing["warnings"])
    gap = replay(tmp_path, RATES, [[7, 7, 7.5, 8], [7.1, 7.1, np.nan, 8.4]])
    assert pnls(gap) == [across] and any("gaps" in warning for warning in gap["warnings"])


def test_a_history_of_vols_moves_the_vols(tmp_path):
    result = replay(tmp_path, ["swap 5Y", "cap 1Y atm", "cap 10Y atm"], [[7, 20, 20], [7, 21, 21.9]])
    assert pnls(result) == [pnl(dict(zip(VOLS, (1, 1.1, 1.4, 1.9), strict=False)))]


@pytest.mark.parametrize(
    ("count", "confidence", "rank"), [(500, 0.99, 5), (250, 0.99, 3), (100, 0.95, 5), (10, 0.99, 1)]
)
def test_var_rank(count, confidence, rank):
    assert value_at_risk([-float(n) for n in range(1, count + 1)], confidence) == (
        count - rank + 1,
        count - (rank - 1) / 2,
    )
