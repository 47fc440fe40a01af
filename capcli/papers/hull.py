"""Hull and White's ratchet, sticky and flexi caps. The market is that of Byun's Table III."""

from capcli.engines.valuation import Settings
from capcli.papers.byun import LOADINGS, RATCHET, market
from capcli.papers.tables import PaperTable, by_period, priced

_NOISE = "The printed figures are simulated, and carry noise."


def tables(settings: Settings) -> list[PaperTable]:
    """The ratchet, sticky and flexi caps with one, two and three factors, per 100 of notional."""
    axes = ("Fixing (years)", "Value")
    ratchet = PaperTable("hull", "ratchet", "Ratchet caplets on 100, with a spread of 25bp", axes=axes)
    sticky = PaperTable("hull", "sticky", "Sticky caplets on 100, with a spread of 25bp", axes=axes)
    flexi = PaperTable("hull", "flexi", "A flexi cap on 100, with five automatic rights on years 1 to 10")
    for factors in LOADINGS:
        given, column = market(factors), f"{factors}f"
        ratchet.fill(column, range(1, 11), by_period(given, settings, "quadrature", **RATCHET), _NOISE)
        sticky.fill(
            column, range(1, 11), by_period(given, settings, "monte-carlo", **RATCHET | {"type": "sticky_cap"}), _NOISE
        )
        total = priced(
            given, settings, "monte-carlo", type="flexi_cap", notional=100, tenor="11Y", strike="5%", rights=5
        ).pv
        flexi.fill(column, ["total"], total, f"{_NOISE} The strike of 5% is inferred.")
    return [ratchet, sticky, flexi]
