"""What the figures rest on: their signs and limits, the methods, and the market data."""

from collections.abc import Iterator

from capcli.render.table import Table, numbers, text
from capcli.results import grouped
from capcli.results.report import ReportDocument

SIGNS = (
    "A value is a present value, and includes accrued interest and any premium still due. Positive is an asset, or "
    "money received; negative is a liability, or money paid."
)
LEFT_OUT = "No credit adjustment (CVA or DVA) is made, and no hedge accounting is applied or tested."

_RATCHET = "A published approximation for a strike that resets on earlier fixings."
_METHODS = {
    "black": "Each payment is projected at its fixing or forward, and discounted. An option takes Black's formula at "
    "the market's vol for its date and strike, or Bachelier's where the vols are normal.",
    "safex-jibar": "As black, but each payment is discounted at its own period's rate.",
    "square-root": "Each forward follows a square-root process.",
    "hull-white": "The Hull-White model of the short rate, with one factor and mean reversion.",
    "ho-lee": "The Ho-Lee model of the short rate, with one factor.",
    "co-terminal": "A one-factor Hull-White model, fitted to the European swaption of each exercise date.",
    "markov": "A Markov-functional model fitted to the caplet smiles, with exercise decided on a lattice.",
    "quadrature": "Numerical integration in the LIBOR market model.",
    "monte-carlo": "Simulation of the LIBOR market model.",
    "monte-carlo-square-root": "Simulation of the market model with square-root forwards.",
}
_UNITS = {
    "rate": ("Curve quotes (%)", 3, 100),
    "black vol": ("Black vols (%)", 2, 100),
    "normal vol": ("Normal vols (bp)", 1, 1e4),
    "fx": ("Rates of exchange", 4, 1),
}


def methods_table(data: ReportDocument) -> Iterator[Table]:
    """Each method that was used, and on what. The deals of all but the commonest are named."""
    if not (used := sorted(grouped(data["trades"], "method").items(), key=lambda item: -len(item[1]))):
        return
    columns = [
        text("Method", [method for method, _ in used]),
        numbers("Deals", [len(trades) for _, trades in used], 0),
        text("How it values", [_METHODS.get(method, _RATCHET) for method, _ in used]),
    ]
    notes = [f"By {method}: {', '.join(trade['id'] for trade in trades)}." for method, trades in used[1:]]
    yield Table("Valuation methods", columns, notes)


def quote_tables(data: ReportDocument) -> Iterator[Table]:
    """A table for each kind of quote, with a column for each market."""
    dates = {market["file"]: market["valuation_date"] for market in data["markets"]}
    if moved := data.get("movement"):
        dates.setdefault(moved["since_market"], moved["since"])
    if len(set(dates.values())) < len(dates):
        dates = {}
    for unit, quotes in grouped(data["quotes"], "unit").items():
        title, decimals, scale = _UNITS[unit]
        names = list(dict.fromkeys(quote["name"] for quote in quotes))
        columns = [text("Quote", names)]
        for market, found in grouped(quotes, "market").items():
            values = {quote["name"]: quote["value"] for quote in found}
            columns.append(numbers(dates.get(market, market), map(values.get, names), decimals, scale))
        yield Table(title, columns)
