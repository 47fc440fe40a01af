"""Adding up the P&L of scenarios: by currency with the loans apart, in a reporting currency, and as VaR."""

from collections.abc import Mapping

from capcli.analytics.tail import tail_size, value_at_risk
from capcli.arrays import Floats
from capcli.commands.inputs import Book
from capcli.commands.totals import Section
from capcli.dates.days import iso
from capcli.market.fx import rate_of_exchange
from capcli.notices import warn
from capcli.results.scenarios import ScenarioPnl, TailRisk

Pnls = dict[tuple[Section, str], Floats]
"""By section and currency, the P&L of each scenario."""
_WORST_SHOWN = 10


def _by_currency(pnls: Pnls, *, of_loans: bool) -> dict[str, Floats]:
    """Over all valuation dates."""
    sums: dict[str, Floats] = {}
    for (section, currency), pnl in pnls.items():
        if section.is_loan == of_loans:
            sums[currency] = sums.get(currency, 0.0) + pnl
    return sums


def _converted(pnls: Pnls, books: list[Book], target: str, *, of_loans: bool) -> Floats | None:
    """At the rates of each valuation date's own markets. None if one is missing, or if there is nothing to add."""
    parts = []
    for (section, currency), pnl in pnls.items():
        if section.is_loan == of_loans:
            own = [book.builder for book in books if iso(book.market.static.today) == section.valuation_date]
            pairs = {pair: rate for builder in own[::-1] for pair, rate in builder.spec.fx.items()}
            if (rate := rate_of_exchange(pairs, currency, target)) is None:
                return None
            parts.append(rate * pnl)
    return sum(parts[1:], parts[0]) if parts else None


def scenario_rows(
    names: list[str], pnls: Pnls, failed: Mapping[int, str], books: list[Book], target: str | None
) -> list[ScenarioPnl]:
    """Each scenario's sums, which are None if it failed."""

    def figure(pnl: Floats | None, at: int) -> float | None:
        return None if pnl is None or at in failed else float(pnl[at])

    hedges, loans = (_by_currency(pnls, of_loans=flag) for flag in (False, True))
    rows: list[ScenarioPnl] = [
        {
            "name": name,
            "pnl": {currency: figure(pnl, at) for currency, pnl in hedges.items()},
            "error": failed.get(at),
            "loans": {currency: figure(pnl, at) for currency, pnl in loans.items()},
        }
        for at, name in enumerate(names)
    ]
    if target:
        of_hedges, of_loans = (_converted(pnls, books, target, of_loans=flag) for flag in (False, True))
        for at, row in enumerate(rows):
            row["reporting_pnl"], row["reporting_loans"] = figure(of_hedges, at), figure(of_loans, at)
    return rows


def tail_risk(rows: list[ScenarioPnl], confidence: float) -> TailRisk:
    """Without the loans."""
    good = [row for row in rows if row["error"] is None]
    if not good:
        return {"var": None, "expected_shortfall": None, "confidence": confidence, "worst": None}
    if failed := len(rows) - len(good):
        warn(f"VaR leaves out the {failed} scenarios that failed, and so may be too low.")
    if len(good) * (1 - confidence) < 1 - 1e-9:
        warn(
            f"{len(good)} scenarios are too few for a confidence of {confidence * 100:g}%. "
            "VaR is simply the worst loss."
        )
    days = {
        currency: sorted((pnl, row["name"]) for row in good if (pnl := row["pnl"][currency]) is not None)
        for currency in good[0]["pnl"]
    }
    tails = {currency: value_at_risk([pnl for pnl, _ in ranked], confidence) for currency, ranked in days.items()}
    shown = max(tail_size(len(good), confidence), _WORST_SHOWN)
    found: TailRisk = {
        "var": {currency: var for currency, (var, _) in tails.items()},
        "expected_shortfall": {currency: shortfall for currency, (_, shortfall) in tails.items()},
        "confidence": confidence,
        "worst": {
            currency: [{"name": name, "pnl": pnl} for pnl, name in ranked[:shown]] for currency, ranked in days.items()
        },
    }
    if together := sorted(pnl for row in rows if (pnl := row.get("reporting_pnl")) is not None):
        var, shortfall = value_at_risk(together, confidence)
        found["reporting_tail"] = {"var": var, "expected_shortfall": shortfall}
    return found
