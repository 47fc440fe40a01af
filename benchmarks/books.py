"""The books and markets that the benchmarks price. The curve is RMB's of 2016; the vols and trades are made up."""

import random
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import yaml

TODAY = date(2016, 8, 24)
VOL = 0.18
EXAMPLES = Path(__file__).resolve().parent.parent / "market"


def write_market(folder: Path) -> None:
    """`market.yaml` for JIBAR, and `zaronia.yaml` with the same swap rates as `ois` quotes."""
    curve = yaml.safe_load((EXAMPLES / "zar-2016.yaml").read_text("utf-8"))["curves"]["JIBAR-3M"]
    ois = [{"ois": quote["swap"], "rate": quote["bid"]} for quote in curve["quotes"] if "swap" in quote]
    for name, index, block in (("market", "JIBAR-3M", curve), ("zaronia", "ZARONIA", curve | {"quotes": ois})):
        market = {"valuation_date": TODAY, "curves": {index: block}, "cap_vols": {index: {"vol": VOL}}}
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(market), "utf-8")


def _caps(count: int) -> Iterator[dict[str, Any]]:
    """Quarterly, of 1 to 10 years, starting on any day of the next two years."""
    draw = random.Random(1)
    for number in range(count):
        yield {
            "id": f"cap-{number}",
            "type": "cap",
            "notional": draw.randrange(1, 200) * 1_000_000,
            "start": TODAY + timedelta(draw.randrange(3, 730)),
            "tenor": f"{draw.randint(1, 10)}Y",
            "strike": draw.randrange(600, 1100) / 10_000,
        }


def _write_yaml(path: Path, trades: Iterator[dict[str, Any]], head: str = "") -> Path:
    lines = (f"- {{{', '.join(f'{key}: {value}' for key, value in trade.items())}}}\n" for trade in trades)
    path.write_text(f"{head}trades:\n{''.join(lines)}", "utf-8")
    return path


def write_caps(folder: Path, count: int, *, zaronia: bool = False) -> Path:
    head = "market: zaronia.yaml\ndefaults: {index: ZARONIA}\n" if zaronia else ""
    return _write_yaml(folder / f"caps-{count}{'-zaronia' * zaronia}.yaml", _caps(count), head)


def write_mixed_caps(folder: Path, count: int) -> Path:
    """The same caps, each with its own draw of conventions."""
    draw = random.Random(2)
    choices = {
        "day_count": ("ACT/365F", "ACT/360", "30/360"),
        "calendar": ("ZA", "ZA+US", "ZA+GB", "TARGET"),
        "adjust": ("modified-following", "following", "preceding"),
        "accrual_dates": ("adjusted", "unadjusted"),
        "payment_lag": (-1, 0, 2, 5),
        "stub": ("short-first", "long-first", "short-last", "long-last"),
    }
    trades = (cap | {name: draw.choice(among) for name, among in choices.items()} for cap in _caps(count))
    return _write_yaml(folder / f"caps-{count}-mixed.yaml", trades)


def write_caps_csv(folder: Path, count: int) -> Path:
    path = folder / f"caps-{count}.csv"
    with path.open("w", encoding="utf-8") as stream:
        stream.write("id,type,notional,start,tenor,strike\n")
        stream.writelines(f"{','.join(map(str, trade.values()))}\n" for trade in _caps(count))
    return path


def write_fund(folder: Path, count: int) -> Path:
    """Running loans, swaps, caps and collars on JIBAR and ZARONIA, for the example fund's markets."""
    draw = random.Random(3)
    kinds = (
        {"type": "loan", "spread": 0.0175, "floor_strike": 0.05},
        {"type": "loan", "spread": 0.016},
        {"type": "swap", "strike": 0.07},
        {"type": "cap", "strike": 0.0725},
        {"type": "collar", "cap_strike": 0.075, "floor_strike": 0.0625},
    )
    starts = [("JIBAR-3M", date(2025, 3, 17)), ("JIBAR-3M", date(2024, 5, 15))]
    starts += [("ZARONIA", date(2026, 5, 15) + timedelta(days)) for days in range(0, 42, 7)]
    trades = (
        {"id": f"deal-{at}", "counterparty": f"Bank {'ABC'[at % 3]}", "notional": draw.randrange(20, 300) * 1_000_000}
        | dict(zip(("index", "start"), starts[at % len(starts)], strict=True))
        | {"tenor": f"{draw.randint(3, 5)}Y"}
        | kinds[at % len(kinds)]
        for at in range(count)
    )
    return _write_yaml(folder / f"fund-{count}.yaml", trades)


def write_shocks(folder: Path, count: int) -> Path:
    """Parallel moves of up to 100bp."""
    scenarios = [{"name": f"s{at}", "rates": round((2 * at / count - 1) / 100, 8)} for at in range(count)]
    path = folder / f"shocks-{count}.yaml"
    path.write_text(yaml.safe_dump({"scenarios": scenarios}), "utf-8")
    return path


def write_bermudans(folder: Path, count: int) -> Path:
    """Ten years, quarterly, each with its own expiry and strike. Every expiry is a business day."""
    trades = (
        {"id": f"bermudan-{at}", "type": "swaption", "exercise": "bermudan", "side": ("payer", "receiver")[at % 2]}
        | {"notional": 10**8, "expiry": date(2017, 8, 15) + timedelta(7 * at), "tenor": "10Y"}
        | {"strike": round(0.075 + 0.0007 * at, 4)}
        for at in range(count)
    )
    return _write_yaml(folder / "bermudans.yaml", trades)
