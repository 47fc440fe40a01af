"""From what a term-structure model gives for a contract to the trade's valuation."""

from typing import Any

import numpy as np

from capcli.arrays import Floats, Ints, listed
from capcli.dates.days import isos
from capcli.engines.black import leg_values
from capcli.engines.valuation import RowValues, Valuation
from capcli.legs.modelled import ModelTrade
from capcli.market.market import Market
from capcli.models.contracts import PlainContract
from capcli.models.exercise import Exercise
from capcli.results.price import ExerciseDate, ExerciseProfile


def by_period(
    modelled: ModelTrade, market: Market, values: Floats, model: dict[str, Any], vols: list[Floats] | None = None
) -> Valuation:
    """From the contract's values as legs × rates, and the vols to show for each leg. A fixed leg needs no model."""
    live, rows = modelled.batch.live, []
    for at, leg in enumerate(live):
        if leg.fixed:
            rows.append(RowValues(leg_values(leg, market).pv))
        else:
            paying = slice(len(modelled.leg) - len(leg), None)
            vol = vols[min(at, len(vols) - 1)][paying] if vols else None
            rows.append(RowValues(modelled.position * values[at, paying], vol, lognormal="loadings" in model))
    valuation = Valuation.from_rows(modelled.batch, rows, details=[{"model": model}])
    if not isinstance(modelled.contract, PlainContract):
        valuation.details[0]["average_per_period"] = float(valuation.pv[0]) / len(live[0])
    return valuation


def as_a_whole(modelled: ModelTrade, value: float, model: dict[str, Any]) -> Valuation:
    """For a contract whose value does not split by period. `value` is that of a long position."""
    return Valuation(np.array([modelled.position * value]), details=[{"model": model}])


def exercise_profile(days: Ints, found: Exercise, position: float) -> ExerciseProfile:
    """A Bermudan's figures by exercise date, for a report."""
    europeans = (position * found.europeans).tolist()
    rows = zip(isos(days), listed(found.boundaries, len(days)), found.probabilities.tolist(), europeans, strict=True)
    dates: list[ExerciseDate] = [
        {"date": day, "boundary": boundary, "probability": chance, "european": pv} for day, boundary, chance, pv in rows
    ]
    dearest = dates[int(found.europeans.argmax())]
    return {"dates": dates, "dearest_european": {"date": dearest["date"], "pv": dearest["european"]}}
