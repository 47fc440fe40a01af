"""The output of `price`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from capcli.products.registry import PAYOFF_FIELDS
from capcli.render.layouts import CsvRow
from capcli.render.layouts.books import Holding, Row, group_tables, holdings, reporting_tables
from capcli.render.layouts.periods import (
    STRIKES,
    flat_period,
    greek_columns,
    period_columns,
    period_tables,
    vol_columns,
)
from capcli.render.table import (
    Column,
    Table,
    amounts,
    decimals_for,
    figure,
    numbers,
    percents,
    pluck,
    settings_line,
    text,
    with_total,
)
from capcli.results import Result
from capcli.results.price import PriceDocument, PricedTrade

CONVERTED = "pv"
_PV_NOTE = "A PV includes accrued interest. A positive one is an asset of the holder, and a negative one a liability."
_LOAN_NOTE = "A loan's PV includes its principal and accrued interest, and is negative for money that is owed."
_PARTS = {"accrued": "Accrued", "clean_pv": "Clean PV", "intrinsic": "Intrinsic", "time_value": "Time value"}
_SUBTOTALS = ("pv", "accrued", "clean_pv")
_GREEKS = ("delta", "gamma", "vega", "theta", "dv01")
_VEGAS = ("normal_vega", "vega_unit")
_GREEKS_NOTE = (
    "Forward delta moves the forwards alone, and DV01 the discounting too; `capcli risk` moves the quotes instead."
)
_HEAD = ("id", "type", "currency", "method")
_TERMS = ("index", "notional", "start", "end", "frequency", "position", "side")
_PERIOD_TERMS = ("index", "frequency", "position", "side")


def _rate(rate: Any, decimals: int, scale: float = 100) -> str:
    return "steps" if isinstance(rate, list | dict) else figure(rate, decimals, scale)


def _strike(trade: Mapping[str, Any]) -> str:
    given = [trade[key] for key in ("floor_strike", "cap_strike", "strike") if trade.get(key) is not None]
    return _rate(given[0], 4) if len(given) == 1 else "/".join(_rate(strike, 3) for strike in given)


def _payoff(trade: Mapping[str, Any]) -> str:
    terms = trade.get("payoff", {}).items()
    shown = {name: "steps" if isinstance(rate, list | dict) else f"{rate * 100:g}%" for name, rate in terms}
    return ", ".join(f"{name.replace('_', ' ')} {rate}" for name, rate in shown.items())


def _exercise_table(trade: PricedTrade) -> Table:
    dates = trade["exercise"]["dates"]
    columns = [
        text("Date", [day["date"] for day in dates]),
        percents("Boundary swap rate", [day["boundary"] for day in dates]),
        percents("Chance", [day["probability"] for day in dates], 2),
        amounts(f"European ({trade['currency']})", [day["european"] for day in dates]),
    ]
    dearest = trade["exercise"]["dearest_european"]
    return Table(
        f"{trade['id']}: exercise",
        columns,
        [f"The dearest European is that of {dearest['date']}, at {figure(dearest['pv'], 2)}."],
        trade=trade["id"],
        kind="Exercise",
    )


def _terms_table(holding: Holding) -> Table:
    trades = holding.trades
    terms = [trade["terms"] for trade in trades]
    sides = [f"{own['position']} {own['side'] or ''}".strip() for own in terms]
    columns = [
        text("Trade", pluck(trades, "id")),
        text("Index", pluck(terms, "index")),
        numbers("Notional", pluck(terms, "notional"), 0),
        text("Start", pluck(terms, "start")),
        text("End", pluck(terms, "end")),
        text("Freq", pluck(terms, "frequency")),
        text("Side", (side.removeprefix("long ") for side in sides)),
        text("Counterparty", pluck(trades, "counterparty")),
        text("Book", pluck(trades, "book")),
    ]
    return Table(holding.titled(f"Terms ({holding.currency})"), columns)


def _model_notes(trades: list[PricedTrade]) -> list[str]:
    by_model: dict[str, list[str]] = {}
    for trade in trades:
        if "model" in trade:
            by_model.setdefault(settings_line(trade["model"]), []).append(trade["id"])
    return [
        f"{', '.join(ids[:4])}{f' and {len(ids) - 4} more' if len(ids) > 4 else ''}: {model}."
        for model, ids in by_model.items()
    ]


def _price_columns(holding: Holding, rows: Sequence[Row]) -> list[Column]:
    pv = amounts(f"PV ({holding.currency})", pluck(rows, "pv"))
    if holding.of_loans:
        margins = [None if row.get("fixed_rate") is not None else row.get("spread") for row in rows]
        rates = {"Fixed (%)": "fixed_rate", "Floor (%)": "floor_strike", "Cap (%)": "cap_strike"}
        limits = [Column(heading, [_rate(row.get(key), 3) for row in rows]) for heading, key in rates.items()]
        return [Column("Margin (bp)", [_rate(margin, 2, 1e4) for margin in margins]), *limits, pv]
    return [
        text("Type", pluck(rows, "type")),
        text("Method", pluck(rows, "method")),
        Column("Strike (%)", list(map(_strike, rows))),
        pv,
        numbers("Std error", pluck(rows, "std_error"), decimals_for(pluck(rows, "pv"))),
        amounts("Of which premiums", [row.get("premium_pv") or None for row in rows]),
        amounts("Average a period", pluck(rows, "average_per_period")),
        text("Payoff", map(_payoff, rows)),
    ]


def _parts_table(holding: Holding, rows: Sequence[Row]) -> Table:
    """A split that says nothing is left out: the first if nothing has accrued, and the second without options."""
    keys, notes = list[str](), list[str]()
    if any(row["accrued"] != 0 for row in rows):
        keys += ["accrued", "clean_pv"]
        notes.append("Clean PV is the PV less what has accrued.")
    if any(row["time_value"] != 0 for row in rows):
        keys += ["intrinsic", "time_value"]
        notes.append("Intrinsic is the PV at zero vol, without premiums; time value is what the vol adds.")
    decimals = decimals_for(pluck(rows, "pv"))
    columns = [numbers(_PARTS[key], pluck(rows, key), decimals) for key in keys]
    title = holding.titled(f"Parts of the PV ({holding.currency})")
    return Table(title, [text("Trade", pluck(rows, "id")), *columns], [" ".join(notes)], footer_rows=1)


def _subtotals(rows: Sequence[Row]) -> list[Column]:
    return [amounts(heading, pluck(rows, key)) for key, heading in ({"pv": "PV"} | _PARTS).items() if key in _SUBTOTALS]


def _principal_table(trade: PricedTrade) -> Table:
    rows = trade["principal"]
    columns = [
        text("Payment", pluck(rows, "date")),
        numbers(f"Amount ({trade['currency']})", pluck(rows, "amount"), 2),
        numbers("Discount", pluck(rows, "discount"), 6),
        amounts(f"PV ({trade['currency']})", pluck(rows, "pv")),
    ]
    return Table(f"{trade['id']}: principal", columns, trade=trade["id"], kind="Principal")


def tables(data: PriceDocument) -> Iterator[Table]:
    """For each currency the prices and Greeks, with loans apart; any subtotals; and each trade's own tables."""
    found = list(holdings(data))
    for holding in found:
        _, currency, trades, total = holding
        rows = with_total(trades, total)
        ids, notes = (
            text("Trade", pluck(rows, "id")),
            [_LOAN_NOTE if holding.of_loans else _PV_NOTE, *_model_notes(trades)],
        )
        yield Table(holding.titled(f"Prices ({currency})"), [ids, *_price_columns(holding, rows)], notes, footer_rows=1)
        if len((parts := _parts_table(holding, rows)).columns) > 1:
            yield parts
        yield _terms_table(holding)
        if total["greeks"]:
            yield Table(holding.titled(f"Greeks ({currency})"), [ids, *greek_columns(rows)], [_GREEKS_NOTE], 1)
        if swaptions := [trade for trade in trades if "annuity" in trade]:
            terms = [
                percents("Swap rate", [trade["forward"] for trade in swaptions]),
                *vol_columns("vol", swaptions),
            ]
            annuities = amounts(f"Annuity ({currency})", [trade["annuity"] for trade in swaptions])
            yield Table("European swaptions", [text("Trade", [trade["id"] for trade in swaptions]), *terms, annuities])
        if swaps := [trade for trade in trades if "option_pv" in trade]:
            split = [amounts(f"Swap ({currency})", pluck(swaps, "swap_pv"))]
            split.append(amounts(f"Right to cancel ({currency})", pluck(swaps, "option_pv")))
            yield Table("Cancellable swaps", [text("Trade", pluck(swaps, "id")), *split])
    yield from group_tables(data, _subtotals)
    yield from reporting_tables(data)
    for trade in (trade for holding in found for trade in holding.trades):
        if trade.get("exercise"):
            yield _exercise_table(trade)
        if trade.get("periods"):
            yield from period_tables(trade)
        if trade.get("principal"):
            yield _principal_table(trade)


def csv_columns(result: Result[PriceDocument]) -> list[str]:
    """Those of a trade or, with --periods, those of a period."""
    if result.by_period:
        figures = period_columns("forward", "discount", "vol", "pv", "std_error")
        return [
            *_HEAD,
            *figures,
            "floor_vol",
            *_GREEKS,
            "trade_pv",
            *_VEGAS,
            "vol_type",
            *PAYOFF_FIELDS,
            "spread",
            "premium_pv",
            *_PERIOD_TERMS,
        ]
    return [*_HEAD, "pv", "std_error", *STRIKES, *_GREEKS, *_VEGAS, *PAYOFF_FIELDS, "premium_pv", *_TERMS]


def later_csv_columns(result: Result[PriceDocument]) -> list[str]:
    """With --periods, a trade's own figures are repeated on its rows."""
    if result.by_period:
        return [*(f"trade_{key}" for key in _PARTS), "fixed_rate", "principal"]
    return [*_PARTS, "spread", "fixed_rate"]


def csv_rows(data: PriceDocument) -> Iterator[CsvRow]:
    """A row per trade or, with --periods, per period and move of principal. A trade with none left still has one."""
    for trade in data["trades"]:
        if "periods" in trade:
            head = {key: trade.get(key) for key in _HEAD} | {"trade_pv": trade["pv"], "premium_pv": trade["premium_pv"]}
            head |= {key: term for key, term in trade["terms"].items() if key in _PERIOD_TERMS}
            head |= {f"trade_{key}": trade.get(key) for key in _PARTS}
            rows = [{**head, **flat_period(period)} for period in trade["periods"]]
            rows += [
                {**head, **move, "leg": "principal", "payment_date": move["date"], "principal": move["amount"]}
                for move in trade.get("principal", ())
            ]
            yield from rows or [head]
        else:
            yield {**trade, **(trade["greeks"] or {}), **trade.get("payoff", {}), **trade["terms"]}
