"""A paper's table, with the printed and the computed figure of each cell, and pricing on a paper's inputs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from capcli.analytics.book import price_one
from capcli.arrays import Floats
from capcli.dates.days import add_months, day_of, iso
from capcli.engines.valuation import Settings, Valuation
from capcli.market.builder import calibrate
from capcli.market.market import Market
from capcli.notices import collecting
from capcli.products.registry import trade_from
from capcli.schema.fields import as_typed
from capcli.schema.market import MarketFile

INDEX = "GRID"
_TEXTBOOK_TODAY = date(2000, 1, 15)


@cache
def _printed() -> dict[str, dict[str, str]]:
    return yaml.safe_load((files("capcli.papers") / "printed.yaml").read_text("utf-8"))


@dataclass
class PaperTable:
    """Cells by row and column. The printed ones are read from printed.yaml, as text so as to keep their decimals."""

    paper: str
    name: str
    title: str
    decimals: int = 4
    """For columns that the paper does not print."""
    axes: tuple[str, str] | None = None
    """If the rows are numbers to plot against, the labels of both axes."""
    printed: dict[tuple[str, str], str] = field(default_factory=dict)
    computed: dict[tuple[str, str], float | None] = field(default_factory=dict)
    notes: dict[tuple[str, str], str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        header, *rows = [line.split() for line in _printed().get(self.paper, {}).get(self.name, "row").splitlines()]
        self.printed = {
            (row[0], column): cell
            for row in rows
            for column, cell in zip(header[1:], row[1:], strict=True)
            if cell != "-"
        }

    def column(self, name: str) -> dict[str, float]:
        """A printed column, by row."""
        return {row: float(cell) for (row, column), cell in self.printed.items() if column == name}

    def fill(self, column: str, rows: Iterable[Any], values: Iterable[float | None], note: str | None = None) -> None:
        """Set the computed cells of a column, each with the note. None or NaN stands for no figure."""
        for row, value in zip(map(str, rows), values, strict=True):
            self.computed[row, column] = None if value is None or math.isnan(value) else float(value)
            if note:
                self.notes[row, column] = note


def market_of(**blocks: Any) -> Market:
    """A calibrated market from a market file's blocks, given as Python data. Its warnings are dropped."""
    with collecting():
        return calibrate(MarketFile.model_validate(as_typed(blocks)), "the paper's market", lambda *_: "")[1]


def textbook_date(months: int) -> str:
    """The date so many months after a textbook market's valuation date."""
    return iso(add_months(day_of(_TEXTBOOK_TODAY), months))


def textbook_market(tenor: str, discount_factors: dict[str, float] | None = None, **blocks: Any) -> Market:
    """Equal periods and no calendar. Each block is for the one index.

    Its own curve discounts, unless `discount_factors` are given, by date or tenor.
    """
    index = {"currency": "USD", "tenor": tenor, "day_count": "30/360", "calendar": "none", "fixing_lag": 0}
    by_index = {key: {INDEX: block} for key, block in blocks.items()}
    if discount_factors:
        by_index["curves"] = {
            INDEX: blocks["curves"] | {"discount_curve": "DISCOUNT"},
            "DISCOUNT": {"discount_factors": discount_factors},
        }
    return market_of(valuation_date=_TEXTBOOK_TODAY, time_basis="30/360", indices={INDEX: index}, **by_index)


def priced(market: Market, settings: Settings, method: str, **terms: Any) -> Valuation:
    """One trade of these terms under `method`, with no Greeks. Its index is the textbook market's, unless named."""
    trade = trade_from({"id": "paper", "index": INDEX} | terms)
    with collecting():
        return price_one(trade, market, replace(settings, method=method, greeks=False))


def by_period(market: Market, settings: Settings, method: str, **terms: Any) -> Floats:
    """The PV of each period of the trade's first leg that can still pay, in the notional's currency."""
    return priced(market, settings, method, **terms).rows[0].pv
