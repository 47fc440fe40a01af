"""The risk of exotics against their price alone: on one core, and on the example market without its `models`."""

from collections.abc import Iterator
from pathlib import Path

import yaml
from measure import ROOT, Row, capcli, slower

_CHOOSER = {"type": "flexi_cap", "strike": "8%", "exercise": "chooser"}
_BERMUDAN = {"type": "swaption", "strike": "8.25%", "exercise": "bermudan"}
_BOOKS: dict[str, list[dict[str, object]]] = {
    "four ratchets": [{"type": "ratchet_cap", "tenor": f"{years}Y", "spread": "25bp"} for years in (3, 5, 7, 10)],
    "two stickies": [{"type": "sticky_cap", "tenor": f"{years}Y", "spread": "25bp"} for years in (5, 10)],
    "two choosers": [{**_CHOOSER, "tenor": f"{years}Y", "rights": years + 1} for years in (5, 10)],
    "four Bermudans": [{**_BERMUDAN, "expiry": f"{wait}Y", "tenor": f"{10 - wait}Y"} for wait in (1, 2, 3, 5)],
}


def exotics(folder: Path) -> Iterator[Row]:
    market, book = folder / "no-models.yaml", folder / "exotics.yaml"
    example = yaml.safe_load((ROOT / "market" / "zar-2016.yaml").read_text("utf-8"))
    market.write_text(yaml.safe_dump({key: block for key, block in example.items() if key != "models"}), "utf-8")
    for name, trades in _BOOKS.items():
        entries = [{"id": f"t{at}", "notional": "100m", **trade} for at, trade in enumerate(trades)]
        book.write_text(yaml.safe_dump(entries), "utf-8")
        terms = (book, "--market", market, "--jobs", 1)
        risk, price = capcli("risk", *terms), capcli("price", *terms, "--no-greeks")
        yield slower(f"`risk` of {name}, against `price --no-greeks`", risk.seconds, price.seconds, 5)
