"""A trade's figures as they were typed, held against its market."""

import math
from functools import cache

from capcli.commands.inputs import Book
from capcli.errors import CapcliError
from capcli.notices import warn_of_trade
from capcli.products.trade import Trade
from capcli.schema.numbers import currency_sign, is_bare_number

_LOW_RATES, _FAR = 0.02, 0.05


class Plausibility:
    """Checks the trades of one book."""

    def __init__(self, book: Book) -> None:
        self.book, self.level = book, cache(self._level)

    def currency(self, at: int) -> str | None:
        """That of the index of the trade at this position, if it can be told."""
        typed = self.book.trades.typed(at, "index") or "JIBAR"
        try:
            return self.book.market.static.index(typed).currency if isinstance(typed, str) else None
        except CapcliError:
            return None

    def _level(self, typed: str) -> float:
        try:
            return self.book.market.curves.level(self.book.market.static.index(typed).name)
        except CapcliError:
            return math.nan

    def _check_currency(self, at: int, trade: Trade) -> None:
        """Nothing is converted."""
        typed = self.book.trades.typed(at, "notional")
        if typed.__class__ is str and typed.isdigit() and not trade.labels:
            return
        first = typed if isinstance(typed, str) else next(iter(typed.values() if isinstance(typed, dict) else typed))
        given = currency_sign(first) or (trade.labels and trade.labels.get("currency"))
        currency = given and self.currency(at)
        if currency and given != currency and not (given == "$" and currency.endswith("D")):
            raise CapcliError(
                f"{self.book.trades.subject(at)}: notional {first} is not in {currency}, the currency of "
                f"{trade.index}, but in {given}. Correct it, or the `index`."
            )

    def _check_bare_rates(self, at: int, trade: Trade, level: float) -> None:
        """Where rates are low, a percent that has lost its sign is small enough to pass for a decimal."""
        for name in (*trade.STRIKES, *trade.LEVELS):
            rate = getattr(trade, name)
            if (
                isinstance(rate, float)
                and abs(rate - level) > _FAR
                and is_bare_number(self.book.trades.typed(at, name))
            ):
                warn_of_trade(
                    trade.id,
                    f"its {name} of {rate:g} is read as {rate:.4%}, where rates are near {level:.2%}. "
                    f"Write {rate:g}% or {rate * 100:g}%.",
                )

    def checked(self, at: int) -> Trade:
        """The validated trade. One whose notional is in another currency than its index is refused."""
        trade = self.book.trades.trade(at)
        self._check_currency(at, trade)
        if (level := self.level(trade.index)) < _LOW_RATES:
            self._check_bare_rates(at, trade, level)
        return trade
