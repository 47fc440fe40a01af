"""What tests share: small markets, and running capcli as a user would."""

import subprocess
import sys
from pathlib import Path

import capcli

ROOT = Path(__file__).resolve().parent.parent


def grid_market(tenor="1Y", **blocks):
    """Equal periods, no calendar, and a flat 5% curve unless `curves` is given. Each block is for the index GRID."""
    index = {"currency": "USD", "tenor": tenor, "day_count": "30/360", "calendar": "none", "fixing_lag": 0}
    head = {"valuation_date": "2020-01-15", "time_basis": "30/360", "indices": {"GRID": index}}
    return head | {key: {"GRID": block} for key, block in ({"curves": {"flat": "5%"}} | blocks).items()}


def priced(market, *trades, defaults=None, greeks=False, **options):
    """The records of trades that must all price."""
    result = capcli.price(
        {"defaults": defaults, "trades": list(trades)}, market=market, greeks=greeks, jobs=1, **options
    )
    assert not result["errors"], result["errors"]
    return result["trades"]


def pv(market, trade, **options):
    return priced(market, trade, **options)[0]["pv"]


def run(*arguments, cwd=ROOT, **options):
    """The installed program, in a process of its own."""
    command = [sys.executable, "-m", "capcli", *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", timeout=120, check=False, **options)
