"""A market file's `correlation` as a matrix."""

from typing import Any

import numpy as np

from capcli.arrays import Floats
from capcli.dates.indices import Index
from capcli.errors import CapcliError
from capcli.market.history import historical_correlation
from capcli.market.market import Market
from capcli.models.correlation import interpolated, parametric
from capcli.schema.history import History
from capcli.schema.models import Correlation


def history_correlation(history: History, index: Index, market: Market) -> tuple[Floats, Floats]:
    return (market.near or market).fitted(
        ("history", history.source, index.name), lambda: historical_correlation(history, index, market.static)
    )


def correlation_matrix(spec: Correlation, years: Floats, index: Index, market: Market, needed: int) -> Floats:
    """Between forwards with these `years` to their fixings.

    A bare matrix comes back whole, with `needed` rows or more.
    """
    if spec.history:
        return interpolated(*history_correlation(spec.history, index, market), years)
    if spec.matrix is None:
        return parametric(years, spec.decay, spec.long_term)
    if spec.years:
        return interpolated(np.array(spec.matrix), np.array(spec.years), years)
    if len(spec.matrix) < needed:
        raise CapcliError(
            f"the correlation matrix in {market.static.file} has {len(spec.matrix)} rows, "
            f"but {needed} fixings are to come. "
            "Add rows, or give each row's time to its fixing under `years`."
        )
    return np.array(spec.matrix)


def describe_correlation(spec: Correlation) -> dict[str, Any]:
    if spec.history:
        return {"history": spec.history.source}
    return {"matrix": f"{len(spec.matrix)} rows"} if spec.matrix else {"decay": spec.decay, "long_term": spec.long_term}
