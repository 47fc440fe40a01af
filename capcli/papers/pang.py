"""Pang's comparisons of resettable caplets. His data are lost, so the inputs here are made up, of the same kind."""

import numpy as np

from capcli.engines.valuation import Settings
from capcli.market.market import Market
from capcli.papers.tables import PaperTable, by_period, textbook_market

_INPUTS = (
    "Made-up inputs: quarterly periods; zero rates from 6% to 7.5% over ten years; vols of 12% + 12%·t·exp(−t/1.5) "
    "at t years to the fixing; two factors that turn through 1.1 radians over ten years."
)
_METHODS = {
    "lower": "pang-lower",
    "upper": "pang-upper",
    "a1": "pang-1",
    "a2": "pang-2",
    "quadrature": "quadrature",
    "simulation": "monte-carlo",
}
# The ranges in the text of sections 4.1 and 5, in percent.
_RANGES = {
    "simulation over lower": (5, 17),
    "a1 over simulation": (-6, -1),
    "a2 over simulation": (-24, 5),
    "average a2 over simulation": (-4, 5),
}


def market() -> Market:
    """Quarterly periods on a rising curve, with two factors and a humped vol."""
    years = np.arange(38) / 4
    vols, angles = 0.12 + 0.12 * years * np.exp(-years / 1.5), 0.11 * years - 0.55
    loadings = (vols * np.array([np.cos(angles), np.sin(angles)])).T.tolist()
    return textbook_market(
        "3M", curves={"zero_rates": {"3M": "6%", "10Y": "7.5%"}}, models={"lmm": {"loadings": loadings}}
    )


def tables(settings: Settings) -> list[PaperTable]:
    """Figs. 3 to 6, per 10,000 of notional, and the ranges of the errors in percent."""
    given, terms = market(), {"type": "resettable_cap", "notional": 10_000, "tenor": "117M"}
    values = {column: by_period(given, settings, method, **terms)[1:] for column, method in _METHODS.items()}
    rows = [f"{quarter / 4:g}" for quarter in range(2, 39)]
    caplets = PaperTable(
        "pang",
        "Figs. 3 to 5",
        "Figs. 3 to 5: resettable caplets on 10,000, by fixing time",
        axes=("Fixing (years)", "Value"),
    )
    averages = PaperTable(
        "pang",
        "Fig. 6",
        "Fig. 6: the average caplet up to each fixing time",
        axes=("Last fixing (years)", "Average value"),
    )
    for column, figures in values.items():
        caplets.fill(column, rows, figures, _INPUTS)
        if column in ("a2", "simulation"):
            values_so_far = np.cumsum(figures) / np.arange(1, len(figures) + 1)
            averages.fill(column, rows, values_so_far)
    simulated = values["simulation"]
    ratios = [
        simulated / values["lower"],
        values["a1"] / simulated,
        values["a2"] / simulated,
        np.cumsum(values["a2"]) / np.cumsum(simulated),
    ]
    errors = PaperTable("pang", "errors", "The ranges of the errors (%), beside those in the text", 2)
    errors.printed = {
        (row, column): str(size)
        for row, sizes in _RANGES.items()
        for column, size in zip(("least", "most"), sizes, strict=True)
    }
    for column, pick in (("least", np.min), ("most", np.max)):
        found = [100 * (pick(ratio) - 1) for ratio in (*ratios, values["quadrature"] / simulated)]
        errors.fill(
            column,
            [*_RANGES, "quadrature over simulation"],
            found,
            "Pang's data are lost, so the ranges can agree in kind only.",
        )
    return [caplets, averages, errors]
