"""Balland and Hughston: the square-root model's smile, and the lattice giving back the smile that it was fitted to."""

import numpy as np

from capcli.arrays import Floats
from capcli.engines.valuation import Settings
from capcli.market.market import Market
from capcli.models.black import VolKind
from capcli.papers.tables import PaperTable, by_period, textbook_market

_FORWARD = 0.10
_STRIKES = np.array([5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 18, 20]) / 100
_YEARS = np.arange(1, 11)
_CURVE = {"flat": "10%", "compounding": "annual"}


def _smiles(market: Market, method: str, settings: Settings) -> Floats:
    """Expiries × strikes: the Black vol (%) of each out-of-the-money caplet or floorlet under a method."""
    vols = []
    for strike in _STRIKES.tolist():
        kind, sign = ("cap", 1.0) if strike > _FORWARD else ("floor", -1.0)
        values = by_period(market, settings, method, type=kind, notional=1, tenor="11Y", strike=strike)
        undiscounted = values * (1 + _FORWARD) ** (_YEARS + 1)
        vols.append(100 * VolKind().implied_stdev(undiscounted, _FORWARD, strike, sign) / np.sqrt(_YEARS))
    return np.array(vols).T


def tables(settings: Settings) -> list[PaperTable]:
    """Fig. 1's smile and the check of eq. 4.9, as Black vols in percent."""
    rows, axes = [f"{100 * strike:g}" for strike in _STRIKES], ("Strike (%)", "Black vol (%)")
    smiles = _smiles(textbook_market("1Y", curves=_CURVE, cap_vols={"vol": "20%"}), "square-root", settings)
    figure = PaperTable(
        "balland", "Fig. 1", "Fig. 1: the square-root smile (%) by strike (%), at a forward of 10%", 3, axes
    )
    figure.printed["10", "vol"] = "20.000"
    figure.fill("vol", rows, smiles[0], "The paper prints the curve alone, and no expiry; this is one year.")

    surface = {
        "expiries": [f"{year}Y" for year in _YEARS],
        "strikes": _STRIKES.tolist(),
        "vols": (smiles / 100).tolist(),
    }
    returned = _smiles(textbook_market("1Y", curves=_CURVE, cap_vols=surface), "markov", settings)
    lattice = PaperTable("balland", "4.9", "Eq. 4.9: the lattice gives back such smiles (%), by strike (%)", 3, axes)
    for year in (1, 5, 10):
        lattice.fill(f"{year}y-input", rows, smiles[year - 1])
        lattice.fill(
            f"{year}y-lattice",
            rows,
            returned[year - 1],
            "The paper reports no numbers. The lattice has ten annual fixings.",
        )
    return [figure, lattice]
