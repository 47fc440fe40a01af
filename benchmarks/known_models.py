"""Markets that a known model generates, quoted as a dealer would, and what the default methods make of them.

Every figure is made up. The known price is that of the model with its parameters given.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import capcli

Terms = dict[str, Any]
Comparison = tuple[str, str, str, list[float], list[float]]
"""The method, the trades, the reference, and the prices by each."""

_CURVE = {"zero_rates": {"3M": "6.5%", "10Y": "7.8%"}}
_YEARS = [f"{years}Y" for years in range(1, 11)]
_CAPS = ["1Y", "2Y", "3Y", "5Y", "7Y", "10Y"]


def _market(index: str, **blocks: Any) -> Terms:
    return {"valuation_date": "2012-08-24"} | {
        key: {index: block} for key, block in ({"curves": _CURVE} | blocks).items()
    }


def _priced(market: Terms, trades: list[Terms], **options: Any) -> list[Terms]:
    defaults = {"index": next(iter(market["curves"])), "notional": "100m"}
    return capcli.price({"defaults": defaults, "trades": trades}, market=market, greeks=False, **options)["trades"]


def _pvs(market: Terms, trades: list[Terms], **options: Any) -> list[float]:
    return [record["pv"] for record in _priced(market, trades, **options)]


def _quoted(market: Terms, trades: list[Terms], kind: str, **options: Any) -> list[float]:
    """The flat vols of the model's prices."""
    marked = [
        trade | {"index": next(iter(market["curves"])), "notional": "100m", "marks": {"model": pv}}
        for trade, pv in zip(trades, _pvs(market, trades, **options), strict=True)
    ]
    return [record["marks"]["model"][f"{kind}_vol"] for record in capcli.implied(marked, market=market)["trades"]]


def ratchets() -> Iterator[Comparison]:
    """From six flat vols at the money."""
    years = np.arange(1, 41) / 4
    trades = [{"type": f"{kind}_cap", "tenor": "10Y", "spread": "25bp"} for kind in ("ratchet", "resettable", "sticky")]
    for name, vols in (
        ("humped", 0.14 + (0.1 * years - 0.02) * np.exp(-0.7 * years)),
        ("falling", 0.14 + 0.08 * np.exp(-0.3 * years)),
    ):
        known = _market("JIBAR-3M", models={"lmm": {"loadings": vols.tolist()}})
        caps = [{"type": "cap", "tenor": tenor, "strike": "atm"} for tenor in _CAPS]
        flat = {"tenors": _CAPS, "vols": _quoted(known, caps, "black", method="monte-carlo")}
        quoted = _market("JIBAR-3M", cap_vols=flat, models={"lmm": {"factors": 1}})
        what = "10Y ratchet, resettable and sticky, from six flat cap vols"
        yield "auto", what, f"the market model with {name} vols", _pvs(quoted, trades), _pvs(known, trades)


def swaptions() -> Iterator[Comparison]:
    """From a matrix at the money, on ZARONIA's annual swaps."""
    known = _market("ZARONIA", models={"hull_white": {"mean_reversion": 0.03, "vol": "1.2%"}})
    cells = [{"type": "swaption", "expiry": e, "tenor": t, "strike": "atm"} for e in _YEARS for t in _YEARS]
    vols = np.reshape(_quoted_swaptions(known, cells), (10, 10)).tolist()
    matrix = {"type": "normal", "expiries": _YEARS, "tenors": _YEARS, "vols": vols}
    quoted = _market("ZARONIA", swaption_vols=matrix, models={"lmm": {"factors": 1}})
    base = {"type": "swaption", "expiry": "2Y", "tenor": "8Y", "strike": "atm"}
    falling = {"notional": [f"{100 - 12.5 * year}m" for year in range(8)]}
    for method, name, terms in (
        ("co-terminal", "2Y into 8Y Bermudans: plain, amortising, quarterly", [{}, falling, {"frequency": "3M"}]),
        (
            "black",
            "mid-curve, amortising and quarterly swaptions",
            [{"start": "5Y", "tenor": "5Y"}, falling, {"frequency": "3M"}],
        ),
    ):
        exercise = {"exercise": "bermudan"} if method == "co-terminal" else {}
        trades = [base | own | exercise | {"side": side} for own in terms for side in ("payer", "receiver")]
        yield (
            method,
            name,
            "the Hull-White of the matrix",
            _pvs(quoted, trades),
            _pvs(known, trades, method="hull-white"),
        )


def _quoted_swaptions(known: Terms, cells: list[Terms]) -> list[float]:
    """At the money a normal vol is proportional to the price."""
    unit = _market("ZARONIA", swaption_vols={"type": "normal", "vol": "1%"})
    return (0.01 * np.array(_pvs(known, cells, method="hull-white")) / _pvs(unit, cells)).tolist()


def overnight() -> Iterator[Comparison]:
    """From three-month caplets."""
    known = _market("ZARONIA", models={"ho_lee": {"vol": "1.1%"}})
    ends = range(3, 64, 3)
    caplets = [{"type": "cap", "start": f"{end - 3}M", "tenor": "3M", "strike": "atm"} for end in ends]
    vols = {
        "type": "normal",
        "expiries": [f"{end}M" for end in ends],
        "vols": _quoted(known, caplets, "normal", method="ho-lee"),
    }
    trades = [{"type": "cap", "tenor": "5Y", "strike": "7.5%", "frequency": length} for length in ("1M", "6M", "1Y")]
    found = _pvs(_market("ZARONIA", cap_vols=vols), trades)
    name = "5Y ZARONIA caps with periods of 1, 6 and 12 months"
    yield "black", name, "the Ho-Lee of the 3M caplets", found, _pvs(known, trades, method="ho-lee")
