"""Byun's ratchet caplets: his two approximations, beside the quadrature that gives the true values."""

from dataclasses import replace

import numpy as np

from capcli.arrays import Floats
from capcli.engines.valuation import Settings
from capcli.market.market import Market
from capcli.models.lmm import stationary_vols
from capcli.papers.tables import PaperTable, by_period, textbook_market

# Table I, in percent. Byun takes it from Hull's textbook.
CAPLET_VOLS = np.array([15.50, 18.25, 17.91, 17.74, 17.27, 16.79, 16.30, 16.01, 15.76, 15.54])
LOADINGS = {
    1: [[15.50, 20.64, 17.21, 17.22, 15.25, 14.15, 12.98, 13.81, 13.60, 13.40]],
    2: [
        [14.10, 19.52, 16.78, 17.11, 15.25, 14.06, 12.65, 13.06, 12.36, 11.63],
        [-6.45, -6.70, -3.84, -1.96, 0.00, 1.61, 2.89, 4.48, 5.65, 6.65],
    ],
    3: [
        [13.65, 19.28, 16.72, 16.98, 14.85, 13.95, 12.61, 12.90, 11.97, 10.97],
        [-6.62, -7.02, -4.06, -2.06, 0.00, 1.69, 3.06, 4.70, 5.81, 6.66],
        [3.19, 2.25, 0.00, -1.98, -3.47, -1.63, 0.00, 1.51, 2.80, 3.84],
    ],
}
AVERAGE_VOL = 16.71
RATCHET = {"type": "ratchet_cap", "notional": 100, "tenor": "11Y", "spread": "25bp"}
CASES = {"III": (5, AVERAGE_VOL), "IV": (20, AVERAGE_VOL), "V": (5, 30), "VI": (20, 30)}
_METHODS = {"a1": "byun-1", "a2": "byun-2"}
_YEARS = np.arange(1, 11)


def market(factors: int, rate: float = 5, average_vol: float = AVERAGE_VOL) -> Market:
    """Annual periods, on a flat continuous `rate` and Table I's vols scaled to `average_vol`, both in percent.

    One factor is stripped from the caplet vols, as its printed loadings are too rounded for Table II.
    """
    scale = average_vol / AVERAGE_VOL / 100
    model = {"factors": 1} if factors == 1 else {"loadings": (np.array(LOADINGS[factors]).T * scale).tolist()}
    vols = {"expiries": [f"{year}Y" for year in _YEARS], "vols": (CAPLET_VOLS * scale).tolist()}
    return textbook_market("1Y", curves={"flat": f"{rate}%"}, cap_vols=vols, models={"lmm": model})


def _values(given: Market, settings: Settings) -> dict[str, Floats]:
    """The caplets of years 2 to 10."""
    found = {
        column: by_period(given, replace(settings, nodes=6), method, **RATCHET)[1:]
        for column, method in _METHODS.items()
    }
    return found | {"quadrature": by_period(given, replace(settings, nodes=None), "quadrature", **RATCHET)[1:]}


def _rmse(values: dict[str, Floats], column: str) -> float:
    return float(np.sqrt(np.mean(np.square(values[column] / values["quadrature"] - 1))))


def _vol_table() -> PaperTable:
    table = PaperTable("byun", "I", "Table I: the vols (%), and the caplet vols that the loadings give")
    for factors, loadings in LOADINGS.items():
        if factors == 1:
            column, printed = "1f-loading", np.array(loadings[0])
            computed = stationary_vols(_YEARS.astype(float), CAPLET_VOLS**2 * _YEARS)[0]
        else:
            column, printed = f"{factors}f-caplet-vol", CAPLET_VOLS
            computed = np.sqrt(np.cumsum(np.square(loadings).sum(axis=0)) / _YEARS)
        table.printed |= {(str(year), column): f"{vol:.2f}" for year, vol in zip(_YEARS, printed, strict=True)}
        table.fill(column, _YEARS, computed)
    return table


def _convergence_table(settings: Settings) -> PaperTable:
    table = PaperTable("byun", "II", "Table II: the tenth caplet, by the number of Gauss-Hermite points")
    rows = list(table.column("1f-a1"))
    for factors in LOADINGS:
        given = market(factors)
        for column, method in _METHODS.items():
            values = [by_period(given, replace(settings, nodes=int(row)), method, **RATCHET)[-1] for row in rows]
            mixed = (
                "a1, with several factors: Byun took its variances from the caplet vols; here the loadings give them."
            )
            table.fill(f"{factors}f-{column}", rows, values, mixed if factors > 1 and column == "a1" else None)
    return table


def _value_table(name: str, settings: Settings) -> PaperTable:
    rate, vol = CASES[name]
    table = PaperTable(
        "byun", name, f"Table {name}: ratchet caplets on 100, at a rate of {rate}% and an average vol of {vol}%"
    )
    for factors in LOADINGS:
        values = _values(market(factors, rate, vol), settings)
        table.fill(
            f"{factors}f-true",
            _YEARS[1:],
            values["quadrature"],
            "true: Byun's is simulated, and carries noise; ours is the quadrature.",
        )
        for column, figures in values.items():
            table.fill(f"{factors}f-{column}", _YEARS[1:], figures)
        for column in _METHODS:
            table.fill(
                f"{factors}f-{column}",
                ["RMSE"],
                [_rmse(values, column)],
                "RMSE: against the quadrature, where Byun's is against his simulation.",
            )
    return table


def _figure(
    name: str, title: str, label: str, markets: dict[int, tuple[float, float]], settings: Settings
) -> PaperTable:
    table = PaperTable("byun", name, f"{name}: {title}", 6, (label, "RMSE"))
    for factors in LOADINGS:
        values = [_values(market(factors, *terms), settings) for terms in markets.values()]
        for column in _METHODS:
            table.fill(
                f"{factors}f-{column}",
                markets,
                [_rmse(found, column) for found in values],
                "The figure's own data are not printed.",
            )
    return table


def tables(settings: Settings) -> list[PaperTable]:
    """Tables I to VI, and data for Figs. 1 and 2. Values are per 100 of notional, and each RMSE is relative."""
    return [
        _vol_table(),
        _convergence_table(settings),
        *(_value_table(name, settings) for name in CASES),
        _figure(
            "Fig. 1",
            "RMSE by the rate (%)",
            "Rate (%)",
            {rate: (rate, AVERAGE_VOL) for rate in (1, 5, 10, 15, 20)},
            settings,
        ),
        _figure(
            "Fig. 2",
            "RMSE by the average vol (%)",
            "Average vol (%)",
            {vol: (5, vol) for vol in (10, 15, 20, 25, 30)},
            settings,
        ),
    ]
