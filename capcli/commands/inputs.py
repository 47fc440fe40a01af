"""Opening a run's trade files, and finding and calibrating the market of each."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from capcli.dates.days import iso
from capcli.errors import CapcliError
from capcli.files.markets import LoadedMarket, market_from, read_market
from capcli.files.python_data import source_of
from capcli.files.source import STDIN, Reader, Source, beside
from capcli.files.trade_list import TradeList
from capcli.files.trades import LoadedTrades, UsedIds, read_trades
from capcli.files.tree import Place
from capcli.market.builder import MarketBuilder, calibrate
from capcli.market.market import Market
from capcli.results import Result
from capcli.results.common import ErrorEntry, Header, Messages
from capcli.schema.fields import FORMAT

D = TypeVar("D", bound=Messages)
Given = str | os.PathLike[str] | Mapping[str, Any] | Sequence[Mapping[str, Any]]
"""A file's path, or what the file would hold as Python data."""

MARKET_VARIABLE = "CAPCLI_MARKET"


class NoMarket(CapcliError):
    """Nothing says which market a trade file is to be priced on."""


class BuiltMarket(NamedTuple):
    """A calibrated market, with the builder that calibrates it again on moved quotes."""

    builder: MarketBuilder
    market: Market


@dataclass(frozen=True)
class Book:
    """Trades with their market."""

    trades: TradeList
    builder: MarketBuilder
    market: Market


class Inputs:
    """The files of one run. Each market is read and calibrated once."""

    def __init__(self, date_order: str | None = None, sheet: str | None = None) -> None:
        self.reader = Reader(date_order, sheet)
        self.markets: dict[object, BuiltMarket] = {}

    def source(self, given: Given, named_at: str = "") -> Source:
        """A file's content, or Python data in its place. `named_at` says, for errors, where the path was given."""
        if isinstance(given, str | os.PathLike):
            return self.reader.open(os.fspath(given), named_at)
        return source_of(given)

    def calibrated(self, key: object, loaded: LoadedMarket) -> BuiltMarket:
        """Calibrate a market that has been read, and keep it under `key`."""
        self.markets[key] = BuiltMarket(*calibrate(loaded.spec, loaded.place.file, loaded.place))
        return self.markets[key]

    def market(self, given: Given, named_at: str = "") -> BuiltMarket:
        """The market in a file or in Python data, calibrated on first use."""
        key = os.path.realpath(given) if isinstance(given, str | os.PathLike) else id(given)
        return self.markets.get(key) or self.calibrated(key, read_market(self.reader, self.source(given, named_at)))

    def market_of(self, loaded: LoadedTrades, option: Given | None) -> BuiltMarket:
        """The first there is of: `option`, the trade file's `market`, $CAPCLI_MARKET, and market.yaml beside it."""
        file = loaded.trades.file
        if option is not None:
            return self.market(option)
        if isinstance(loaded.market, str):
            return self.market(beside(loaded.folder, loaded.market), loaded.market_line)
        if loaded.market is not None:
            return self.calibrated(
                object(), market_from(self.reader, Place(file, loaded.market), loaded.folder, loaded.date_order)
            )
        if path := os.environ.get(MARKET_VARIABLE):
            return self.market(path, f"${MARKET_VARIABLE}")
        if (loaded.folder / "market.yaml").exists():
            return self.market(loaded.folder / "market.yaml")
        raise NoMarket(
            f"{file}: there is no market for these trades. Give --market FILE, add `market:` to the file, "
            f"set ${MARKET_VARIABLE}, or put market.yaml beside it."
        )

    def books(self, files: Sequence[Given], market: Given | None) -> list[Book]:
        """Each trade file with its market. One error lists every unusable file, with the faults of its trades."""
        if not files:
            raise CapcliError("there are no trades. Name a trade file, or give a list of trades.")
        if sum(isinstance(given, str) and given == STDIN for given in (*files, market)) > 1:
            raise CapcliError("standard input (-) can be read only once. Name a file for the others.")
        books, errors, used = [], list[str](), UsedIds()
        for given in files:
            loaded = None
            try:
                loaded = read_trades(self.reader, self.source(given), used)
                books.append(Book(loaded.trades, *self.market_of(loaded, market)))
            except CapcliError as error:
                errors += error.messages
                if loaded:
                    errors += [message for _, message in loaded.trades.faults()]
        if errors:
            raise CapcliError(*dict.fromkeys(errors))
        return books

    def _valuation_dates(self) -> list[str]:
        return sorted({iso(found.market.static.today) for found in self.markets.values()})

    def one_date(self, purpose: str) -> int:
        """The valuation date that the markets share, or a refusal."""
        if len(dates := self._valuation_dates()) > 1:
            raise CapcliError(f"{purpose} needs one valuation date, not {' and '.join(dates)}. Give one --market.")
        return next(iter(self.markets.values())).market.static.today

    def earlier_market(self, given: Given) -> BuiltMarket:
        """One to compare the run's own with. It is not listed among them, and may not be later."""
        today, loaded = self.one_date("a movement"), read_market(self.reader, self.source(given))
        found = BuiltMarket(*calibrate(loaded.spec, loaded.place.file, loaded.place))
        if (static := found.market.static).today > today:
            raise CapcliError(
                f"--since {static.file} is dated {iso(static.today)}, after the valuation date {iso(today)}. "
                "Give the earlier market with --since, and the later one with --market."
            )
        return found

    def header(self) -> Header:
        """The first keys of the run's document, once its markets are read."""
        dates, statics = self._valuation_dates(), [found.market.static for found in self.markets.values()]
        return {
            "format": FORMAT,
            "valuation_date": dates[0] if len(dates) == 1 else None,
            "markets": [{"file": static.file, "valuation_date": iso(static.today)} for static in statics],
        }

    def messages(self, errors: list[ErrorEntry], warnings: Iterable[str]) -> Messages:
        """The last keys of the run's document, with one more warning if the valuation dates differ."""
        dates, warnings = self._valuation_dates(), list(warnings)
        if len(dates) > 1:
            warnings.append(
                f"the markets have different valuation dates ({', '.join(dates)}), and the totals mix them."
            )
        return {"errors": errors, "warnings": warnings}

    def result(self, command: str, document: D) -> Result[D]:
        """The document, with the hashes of the files and the markets' assumptions."""
        assumptions = [line for found in self.markets.values() for line in found.builder.assumptions()]
        return Result(command, document, self.reader.hashes, assumptions)
