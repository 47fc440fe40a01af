"""The output of `scenarios`."""

from collections.abc import Iterator, Mapping, Sequence

from capcli.render.layouts import CsvRow
from capcli.render.layouts.books import holdings, is_loan, labelled, reporting_tables
from capcli.render.table import Column, Table, amounts, figure, pluck, text, with_total
from capcli.results import Result
from capcli.results.common import Total
from capcli.results.scenarios import ScenarioPnl, ScenariosDocument

CONVERTED = "pnl"
_WORST_BY_TRADE = 3
_MIXED = "The P&L adds up books of different valuation dates. Run each date alone to see them apart."


def _net(hedges: float | None, loans: float | None) -> float | None:
    return None if hedges is None or loans is None else hedges + loans


def _figures(
    currency: str, hedges: list[float | None], loans: list[float | None] | None, whole: Sequence[bool]
) -> list[Column]:
    """`whole` says whether the hedges, and the loans, are complete."""
    parts = [("P&L", hedges, whole[0])]
    if loans is not None:
        net = list(map(_net, hedges, loans))
        parts = [("Hedges", hedges, whole[0]), ("Loans", loans, whole[1]), ("Net", net, all(whole))]
    return [amounts(f"{name} ({currency}{'' if known else ', incomplete'})", pnls) for name, pnls, known in parts]


def _pnl_columns(data: ScenariosDocument, rows: list[ScenarioPnl], currency: str) -> list[Column]:
    """With the loans and the net, if the currency has any."""
    hedges, loans = (
        [own.get(currency, None if row["error"] else 0.0) for row in rows for own in [(row["pnl"], row["loans"])[at]]]
        for at in (0, 1)
    )
    whole = [currency not in own or own[currency]["complete"] for own in (data["totals"], data["loans"])]
    return _figures(currency, hedges, loans if currency in data["loans"] else None, whole)


def _before(totals: Mapping[str, Total], whose: str) -> Iterator[str]:
    for currency, total in totals.items():
        yield f"{labelled(whose, total)} is {figure(total['pv'], 2)} {currency}."


def _notes(data: ScenariosDocument) -> list[str]:
    own = "hedges' PV" if data["loans"] else "PV"
    if "totals_by_date" not in data:
        return [*_before(data["totals"], f"The {own} before"), *_before(data["loans"], "The loans' PV before")]
    notes = [_MIXED]
    for day, totals in data["totals_by_date"].items():
        notes += _before(totals, f"On {day} the {own} before")
        notes += _before(data["loans_by_date"][day], f"On {day} the loans' PV before")
    return notes


def _scenario_tables(data: ScenariosDocument, heading: str) -> Iterator[Table]:
    rows = data["scenarios"]
    names, failed = text(heading, pluck(rows, "name")), text("", [row["error"] and "failed" for row in rows])
    by_currency = {currency: _pnl_columns(data, rows, currency) for currency in (*data["totals"], *data["loans"])}
    columns = [column for own in by_currency.values() for column in own]
    yield Table("P&L by scenario", [names, *columns, failed], _notes(data))
    if reporting := data.get("reporting"):
        loans = pluck(rows, "reporting_loans") if data["loans"] else None
        whole = reporting["complete"], reporting["loans"] is not None
        columns = _figures(reporting["currency"], pluck(rows, "reporting_pnl"), loans, whole)
        title = f"P&L of all currencies in {reporting['currency']}"
        yield Table(title, [names, *columns, failed], ["The rates of exchange do not move."])


def _trade_tables(data: ScenariosDocument, names: Mapping[str, list[str]] | None = None) -> Iterator[Table]:
    """Under every scenario, or under each currency's `names`."""
    by_name = {row["name"]: row for row in data["scenarios"]}
    for holding in holdings(data) if "trades" in data else ():
        currency, key = holding.currency, "loans" if holding.of_loans else "pnl"
        shown = list(by_name) if names is None else names.get(currency, [])
        pnl = {name: pluck([by_name[name]], key)[0][currency] for name in shown}
        rows = with_total(holding.trades, {**holding.total, "pnl": pnl})
        columns = [text("Trade", pluck(rows, "id")), amounts("PV before", pluck(rows, "pv"))]
        columns += [amounts(name, [row["pnl"][name] for row in rows]) for name in shown]
        title = f"P&L by trade{'' if names is None else ' on the worst days'} ({currency})"
        yield Table(holding.titled(title), columns, [_MIXED] * ("totals_by_date" in data), footer_rows=1)


def _var_table(data: ScenariosDocument, var: dict[str, float], confidence: float) -> Table:
    rows, shortfall = data["scenarios"], data["expected_shortfall"] or {}
    lines = [
        (labelled(currency, data["totals"][currency]), data["totals"][currency]["pv"], loss, shortfall[currency])
        for currency, loss in var.items()
    ]
    notes = [
        f"From {len(rows):,} changes between {rows[0]['name']} and {rows[-1]['name']}; the JSON, CSV and xlsx output "
        "have each one."
    ]
    if tail := data.get("reporting_tail"):
        whole = data["reporting"]
        lines.append(
            (labelled(f"All in {whole['currency']}", whole), whole["pv"], tail["var"], tail["expected_shortfall"])
        )
        notes.append("The rates of exchange do not move.")
    notes += ["The history holds no vols, so they do not move."] * (not data["vols_move"])
    notes += ["The loans do not count in it."] * bool(data["loans"]) + [_MIXED] * ("totals_by_date" in data)
    names, *figures = map(list, zip(*lines, strict=True))
    columns = [text("Currency", names), *map(amounts, ("PV", "VaR", "Expected shortfall"), figures)]
    return Table(f"Value at risk, at {confidence * 100:g}%", columns, notes, footer_rows=int(bool(tail)))


def tables(data: ScenariosDocument) -> Iterator[Table]:
    """The P&L of each shock; or, from a history, VaR and the worst days. Then each trade's, if it was asked for."""
    if not data["var"] or data["confidence"] is None:
        yield from _scenario_tables(data, "Scenario")
        yield from _trade_tables(data, None if data["confidence"] is None else {})
    else:
        yield _var_table(data, data["var"], data["confidence"])
        by_name = {row["name"]: row for row in data["scenarios"]}
        worst = {currency: pluck(days, "name") for currency, days in (data["worst"] or {}).items()}
        for currency, days in worst.items():
            columns = _pnl_columns(data, [by_name[day] for day in days], currency)
            yield Table(f"The worst days in {currency}", [text("Date", days), *columns])
        yield from _trade_tables(data, {currency: days[:_WORST_BY_TRADE] for currency, days in worst.items()})
    if "totals_by_date" not in data:
        yield from reporting_tables(data)


def long_tables(data: ScenariosDocument) -> Iterator[Table]:
    """Every day of a history."""
    if data["var"]:
        yield from _scenario_tables(data, "Date")
    if data["confidence"] is not None and (rows := list(csv_rows(data)) if data.get("trades") else []):
        names = {"name": "Date", "id": "Trade", "currency": "Currency"}
        columns = [text(heading, pluck(rows, key)) for key, heading in names.items()]
        columns += [amounts("P&L", pluck(rows, "pnl")), amounts("Loans' P&L", pluck(rows, "loans_pnl"))]
        yield Table("P&L by trade and day", columns)


def csv_columns(result: Result[ScenariosDocument]) -> list[str]:
    """With --per-trade, the trade's own come next."""
    columns = ["name", "currency", "pnl", "error", "var", "expected_shortfall", "loans_pnl"]
    return [*columns, "id", "type", "pv"] if "trades" in result.data else columns


def csv_rows(data: ScenariosDocument) -> Iterator[CsvRow]:
    """A row for each scenario and currency, on which VaR and expected shortfall are repeated; or for each and trade."""
    for trade in data.get("trades", ()):
        key = "loans_pnl" if is_loan(trade) else "pnl"
        head = {"id": trade["id"], "type": trade["type"], "currency": trade["currency"], "pv": trade["pv"]}
        for row in data["scenarios"]:
            yield {**head, "name": row["name"], "error": row["error"], key: trade["pnl"][row["name"]]}
    var, shortfall = data["var"] or {}, data["expected_shortfall"] or {}
    for row in () if "trades" in data else data["scenarios"]:
        for currency in row["pnl"] | row["loans"]:
            pnls = {"pnl": row["pnl"].get(currency), "loans_pnl": row["loans"].get(currency)}
            tails = {"var": var.get(currency), "expected_shortfall": shortfall.get(currency)}
            yield {"name": row["name"], "currency": currency, "error": row["error"], **pnls, **tails}
