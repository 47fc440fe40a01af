"""The quoted instruments that flatten a delta."""

from datetime import date
from typing import Any, Literal

import numpy as np

from capcli.analytics.book import prepare
from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.engines.black_risk import of_legs
from capcli.engines.methods import BLACK
from capcli.market.bootstrap import QuotedCurve
from capcli.market.builder import BASIS_POINT, MarketBuilder
from capcli.market.market import Market
from capcli.market.quote_dates import quote_dates
from capcli.market.static import NO_FIXINGS, StaticData
from capcli.market.vols import percent
from capcli.notices import collecting, warn
from capcli.products.registry import trade_from
from capcli.results.risk import Hedge
from capcli.schema.curves import Quote

_NEGLIGIBLE = 1e-9
SMALLEST_SHARE = 1e-3
"""A hedge is left out if both its notional and its delta are under this share of the largest."""


def _terms(quote: Quote, index: Index, today: int) -> dict[str, Any] | None:
    """The quoted instrument as a trade. A deposit of another tenor than its index's is none."""
    start, end, tenor = quote_dates(quote, index, today)
    dates = {"start": iso(start), "end": iso(end)}
    if quote.is_swap and not isinstance(quote.term, date):
        return {"type": "swap", **({"start": iso(start)} if quote.start else {}), "tenor": str(tenor)}
    if quote.is_swap:
        return {"type": "swap", **dates}
    if index.administered:
        return None  # Its trades average the rate, which a deposit compounds.
    if index.overnight:
        return {"type": "swap", **dates, "payment_lag": 0}
    if quote.deposit and (tenor.years != index.tenor.years or start < index.value_date(today)):
        return None
    return {"type": "fra", **dates, "payment": "start" if quote.fra else "end"}


def _hedge(name: str, index: Index, terms: dict[str, Any] | None, rate: float, delta: float, to_pay_on: float) -> Hedge:
    side: Literal["payer", "receiver"] = "payer" if to_pay_on > 0 else "receiver"
    notional, trade = abs(to_pay_on), None
    if terms:
        trade = {"id": f"hedge {name}", "index": index.name, **terms}
        trade |= {"strike": percent(rate), "side": side, "notional": notional}
    return {"quote": name, "rate": rate, "side": side, "notional": notional, "delta": delta, "trade": trade}


def _has_fixed(quote: Quote, index: Index, static: StaticData) -> bool:
    """Whether the instrument is one fixing, today's, which the market gives."""
    start, _, tenor = quote_dates(quote, index, static.today)
    first = index.calendar.advance(static.today, 0) if index.overnight else index.value_date(static.today)
    one_fixing = start == first and bool(quote.fra or tenor.years == index.tenor.years)
    return one_fixing and static.today in static.fixings.get(index.name, NO_FIXINGS).days[-1:]


def _on_next_fixing(
    name: str, index: Index, builder: MarketBuilder, market: Market, left: dict[str, float]
) -> Hedge | None:
    """The same period from the next business day, at its forward. Its delta to every quote comes off what is `left`."""
    fixing = index.calendar.advance(market.static.today, 1)
    start = int(fixing if index.overnight else index.value_date(fixing))
    terms = {"type": "swap" if index.overnight else "fra", "start": iso(start)}
    terms |= {"end": iso(int(index.after(start, index.tenor))), "payment": "end"}
    with collecting():
        unit = trade_from({"id": name, "index": index.name, "notional": 1, "strike": "atm", **terms})
        rows, batch = prepare([unit], market, BLACK)
        found = of_legs(batch, market, builder.tangents(market))
    assert found is not None  # It reads no vol.
    risks = found[0]
    ladder = dict(zip((quote.name for quote in builder.quotes), risks.tolist(), strict=True))
    if abs(ladder[name]) < 0.3 * np.abs(risks).max():
        return None
    to_pay_on, delta = -left[name] / ladder[name], -left[name]
    left |= {quote: risk + to_pay_on * ladder[quote] for quote, risk in left.items()}
    return _hedge(name, index, terms, float(rows.solved["strike"][0]), delta, to_pay_on)


def hedges(builder: MarketBuilder, market: Market, delta: dict[str, float]) -> list[Hedge]:
    """An instrument traded at its quote has risk to that quote alone, so each one takes out one bucket.

    One that has fixed has none, and the next day's takes its place.
    """
    floor, left, static = _NEGLIGIBLE * max(map(abs, delta.values()), default=0.0), dict(delta), builder.static
    quoted = []
    for curve, source in builder.curves.items():
        names = [f"{curve} {label}" for label in source.labels]
        if isinstance(source, QuotedCurve):
            annuities = source.annuities(market.curves).tolist()
            quoted += [(static.indices[curve], *row) for row in zip(names, source.quotes, annuities, strict=True)]
        elif any(abs(left.get(name, 0.0)) > floor for name in names):
            warn(f"the curve {curve} has no quoted instruments, so its delta is not hedged. Give it as `quotes`.")
    found: dict[str, Hedge] = {}
    for index, name, quote, annuity in sorted(quoted, key=lambda row: not _has_fixed(row[2], row[0], static)):
        if abs(risk := left.get(name, 0.0)) <= floor:
            continue
        if not annuity:
            warn(
                f"the delta to {index.name} quotes that cross the cessation is not hedged. "
                "It comes from discounting on them, or from `fallback: none`."
            )
        elif not _has_fixed(quote, index, static):
            terms = _terms(quote, index, static.today)
            found[name] = _hedge(name, index, terms, quote.mid, -risk, -risk / (annuity * BASIS_POINT))
        elif hedge := _on_next_fixing(name, index, builder, market, left):
            found[name] = hedge
        else:
            warn(f"{name} has fixed, and nothing takes its place, so a delta of {risk:,.2f} a basis point stays open.")
    least_notional = SMALLEST_SHARE * max((hedge["notional"] for hedge in found.values()), default=0.0)
    least_delta = SMALLEST_SHARE * max((abs(hedge["delta"]) for hedge in found.values()), default=0.0)
    in_order = [found[name] for _, name, _, _ in quoted if name in found]
    return [hedge for hedge in in_order if hedge["notional"] >= least_notional or abs(hedge["delta"]) >= least_delta]
