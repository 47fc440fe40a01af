"""Smiles: their fit in `calibrate`, and risk through SABR.

The full-size market is the dollar one of ORE's examples, in `../shared/data/ore-2025`. Without it, it is made up.
"""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import books
import holidays
import numpy as np
import yaml
from measure import ROOT, Row, capcli, faster, release, slower

_DATA = ROOT.parent / "shared" / "data" / "ore-2025"
_YEARS = (*range(1, 11), 12, 15, 20)


def _made_up_quotes() -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """A curve, and caps at 20 strikes with a dip that holds arbitrage, as real ones do."""
    strikes = np.array([-0.75, -0.5, -0.25, -0.15, 0, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 10])
    smile = 100 * np.sqrt(1 + 0.04 * (strikes - 3.5) ** 2) - 4 * (strikes == 4)
    vols = np.outer(1.05 - 0.008 * np.array(_YEARS), smile / 1e4).round(7)
    curve = [{"ois": f"{years}Y", "rate": round(0.041 + 0.00005 * years, 6)} for years in (*_YEARS, 25, 30, 40, 50)]
    return curve, {
        "tenors": [f"{years}Y" for years in _YEARS],
        "strikes": (strikes / 100).tolist(),
        "vols": vols.tolist(),
    }


def _dollar_market(**fields: str) -> dict[str, Any]:
    """With SOFR and its holidays typed in, so that the first release reads it too."""
    quotes, vols = str(_DATA / "usd-sofr-quotes.csv"), {"file": str(_DATA / "usd-sofr-cap-vols.csv")}
    curve, vols = (quotes, vols) if _DATA.is_dir() else _made_up_quotes()
    sofr = {"currency": "USD", "tenor": "1D", "day_count": "ACT/360", "calendar": "SIFMA", "fixing_lag": 2}
    return {
        "valuation_date": date(2025, 2, 10),
        "indices": {"SOFR": sofr},
        "holidays": {"SIFMA": sorted(holidays.financial_holidays("XSIF", years=range(2025, 2077)))},
        "curves": {"SOFR": {"quotes": curve}},
        "cap_vols": {"SOFR": vols | {"type": "normal", "decay": "linear"} | fields},
    }


def _written(path: Path, content: object) -> Path:
    path.write_text(yaml.safe_dump(content), "utf-8")
    return path


def _full_size() -> str:
    return "the dollar market" if _DATA.is_dir() else "a made-up market of the dollar's size"


def calibrate(folder: Path) -> Iterator[Row]:
    market = _written(folder / "dollar.yaml", _dollar_market())
    ours, first = capcli("calibrate", market), release("calibrate", market, repeats=1)
    yield faster(f"`calibrate` on {_full_size()}, against the first release", ours.seconds, first.seconds, 3)
    mine, theirs = (
        np.array([caplet["repaired_vols"] for caplet in run.json()["cap_vols"]["SOFR"]["caplets"]], float)
        for run in (ours, first)
    )
    # Their curves differ a little too: the release starts the overnight deposit at spot.
    gap = np.nanmax(np.abs(mine - theirs)) * 1e4
    yield Row("the largest gap between their repaired vols", f"{gap:.2g}bp", "", "", "under 0.05bp", gap < 0.05)


def sabr(folder: Path) -> Iterator[Row]:
    rand = yaml.safe_load((books.EXAMPLES / "zar-2016.yaml").read_text("utf-8"))
    del rand["models"]
    rand["cap_vols"]["JIBAR-3M"]["smile"] = "sabr"
    for name, market, terms in (
        ("the rand market", rand, {"index": "JIBAR-3M", "strike": "8.3%"}),
        (_full_size(), _dollar_market(smile="sabr"), {"index": "SOFR", "strike": "4.3%"}),
    ):
        cap = {"id": "cap", "type": "cap", "notional": "100m", "tenor": "10Y"} | terms
        book = _written(folder / "sabr-cap.yaml", {"market": market, "trades": [cap]})
        risk, price = (capcli(command, book, "--jobs", 1).seconds for command in ("risk", "price"))
        yield slower(f"`risk` of one cap on SABR, on {name}, against `price`", risk, price, 2)
