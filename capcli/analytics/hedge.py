"""The quoted instruments that flatten a delta."""

from typing import Any, Literal

from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.dates.tenor import Tenor
from capcli.market.bootstrap import QuotedCurve
from capcli.market.builder import BASIS_POINT, MarketBuilder
from capcli.market.market import Market
from capcli.market.vols import percent
from capcli.notices import warn
from capcli.results.risk import Hedge
from capcli.schema.curves import Quote

_NEGLIGIBLE = 1e-9


def _terms(quote: Quote, index: Index, today: int) -> dict[str, Any] | None:
    """The quoted instrument as a trade. A deposit of another tenor than its index's is none."""
    if quote.swap or quote.ois:
        return {"type": "swap", "tenor": str(quote.term)}
    tenor = Tenor(quote.fra.end - quote.fra.start, "M") if quote.fra else quote.term
    start = index.calendar.adjust(index.roll(index.value_date(today), quote.fra.start if quote.fra else 0))
    dates = {"start": iso(int(start)), "end": iso(int(index.after(start, tenor)))}
    if index.overnight:
        return {"type": "swap", **dates, "payment_lag": 0}
    if tenor.years != index.tenor.years:
        return None
    return {"type": "fra", **dates, "payment": "start" if quote.fra else "end"}


def _hedge(quote: Quote, index: Index, today: int, risk: float, annuity: float) -> Hedge:
    name, to_pay_on = f"{index.name} {quote.name}", -risk / (annuity * BASIS_POINT)
    side: Literal["payer", "receiver"] = "payer" if to_pay_on > 0 else "receiver"
    notional, trade = abs(to_pay_on), None
    if terms := _terms(quote, index, today):
        trade = {"id": f"hedge {name}", "index": index.name, **terms}
        trade |= {"strike": percent(quote.mid), "side": side, "notional": notional}
    return {"quote": name, "rate": quote.mid, "side": side, "notional": notional, "delta": -risk, "trade": trade}


def hedges(builder: MarketBuilder, market: Market, delta: dict[str, float]) -> list[Hedge]:
    """An instrument traded at its quote has risk to that quote alone, so each one takes out one bucket."""
    floor = _NEGLIGIBLE * max(map(abs, delta.values()), default=0.0)
    found = []
    for name, source in builder.curves.items():
        risks = [delta.get(f"{name} {label}", 0.0) for label in source.labels]
        if not isinstance(source, QuotedCurve):
            if any(abs(risk) > floor for risk in risks):
                warn(f"the curve {name} has no quoted instruments, so its delta is not hedged. Give it as `quotes`.")
            continue
        for quote, risk, annuity in zip(source.quotes, risks, source.annuities(market.curves).tolist(), strict=True):
            if abs(risk) > floor and not annuity:
                warn(
                    f"the delta to {name} quotes that cross the cessation is not hedged. "
                    "It comes from discounting on them, or from `fallback: none`."
                )
            elif abs(risk) > floor:
                found.append(_hedge(quote, builder.static.indices[name], builder.static.today, risk, annuity))
    return found
