"""The tables of each deal's terms."""

from collections.abc import Iterator, Mapping
from typing import Any

from capcli.render.layouts.books import holdings
from capcli.render.sums import money_of
from capcli.render.table import Table, pluck, text
from capcli.results.price import GivenRate
from capcli.results.report import ReportDocument, ReportedTrade

_SIDES = {"payer": "pay fixed", "receiver": "receive fixed"}
_POSITIONS = {"long": "bought", "short": "sold", "borrower": "borrowed", "lender": "lent"}
_RATES = {"strike": "", "fixed_rate": "fixed", "spread": "margin", "floor_strike": "floor", "cap_strike": "cap"}
_NOTES = [
    "The notional is the one in force: the first before the start, and the last after the end. "
    "Dates are adjusted. A rate that steps is shown by its range."
]


def _percent(rate: float) -> str:
    return f"{rate * 100:.4f}".removesuffix("0").removesuffix("0") + "%"


def _rate(given: GivenRate) -> str:
    rates = list(given.values()) if isinstance(given, dict) else given if isinstance(given, list) else [given]
    return " to ".join(dict.fromkeys((_percent(min(rates)), _percent(max(rates)))))


def _rates(trade: Mapping[str, Any]) -> str:
    named = {word: trade.get(key) for key, word in _RATES.items()}
    named["margin"] = named["margin"] or None
    named |= {key.replace("_", " "): rate for key, rate in trade.get("payoff", {}).items()}
    return ", ".join(f"{word} {_rate(rate)}".strip() for word, rate in named.items() if rate not in (None, []))


def _kind(trade: ReportedTrade) -> str:
    kind, side, position = trade["type"].replace("_", " "), trade["terms"]["side"], trade["terms"]["position"]
    if side and kind in ("swap", "fra", "cancellable swap") and position == "long":
        return f"{'FRA' if kind == 'fra' else kind}, {_SIDES[side]}"
    return f"{f'{side} ' if side else ''}{kind}, {_POSITIONS.get(position, position)}"


def terms_tables(data: ReportDocument) -> Iterator[Table]:
    """Each currency's hedges, and then its loans."""
    for kind, currency, trades, _ in holdings(data):
        terms = [trade["terms"] for trade in trades]
        columns = [
            text("Deal", pluck(trades, "id")),
            text("Type", map(_kind, trades)),
            text("Counterparty", pluck(trades, "counterparty")),
            *money_of(terms, {"notional": "Notional"}),
            text("Start", pluck(terms, "start")),
            text("End", pluck(terms, "end")),
            text("Index", pluck(terms, "index")),
            text("Pays", pluck(terms, "frequency")),
            text("Rates", map(_rates, trades)),
        ]
        yield Table(f"{kind}: terms ({currency})", columns, _NOTES)
