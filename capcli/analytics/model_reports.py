"""What `calibrate` reports of each model."""

from collections.abc import Callable
from typing import Any

import numpy as np

from capcli.analytics.records import records_from
from capcli.arrays import Floats, listed
from capcli.calibration.correlations import describe_correlation, history_correlation
from capcli.calibration.lmm import calibrated
from capcli.calibration.lmm_fits import settled_model
from capcli.calibration.loadings import shape_for
from capcli.calibration.quoted import atm_caplets, caplets_quoted
from capcli.calibration.short_rate import fitted_model
from capcli.calibration.swaption_fits import SwaptionFit
from capcli.dates.days import isos
from capcli.dates.indices import Index
from capcli.legs.modelled import model_trade
from capcli.legs.standard import spot_cap
from capcli.market.market import Market
from capcli.models.black import VolKind
from capcli.models.lmm import rows_needed, step_loadings
from capcli.models.square_root import at_the_money_variance
from capcli.notices import collecting
from capcli.results.models import CapletAlpha, LmmFit, LmmReport, MarkovReport, ShortRateReport, SquareRootReport
from capcli.schema.models import Correlation, HoLeeSpec, HullWhiteSpec, LmmSpec, MarkovSpec, SquareRootSpec

SavedFields = dict[str, Any]
"""What `--save` writes for a model in place of the given fields."""


def _settled(correlation: Correlation, index: Index, market: Market) -> SavedFields:
    """A correlation that needs no other file, and no fit."""
    if correlation.history:
        matrix, years = history_correlation(correlation.history, index, market)
        return {"correlation": {"years": years.tolist(), "matrix": matrix.tolist()}}
    return {} if correlation.matrix else {"correlation": describe_correlation(correlation)}


def _swaption_errors(index: Index, found: SwaptionFit | None) -> LmmFit:
    if found is None:
        return {"swaption_max_error": None}
    errors, names = found.repriced - found.quoted, [f"{index.name} swaption {name}" for name in found.names]
    columns = {"quote": found.quoted, "repriced": found.repriced, "error": errors}
    return {
        "swaption_max_error": float(np.abs(errors).max()),
        "largest_correlation_change": found.correlation_change,
        "swaptions": records_from({"name": names} | {key: values.tolist() for key, values in columns.items()}),
    }


def _lmm(spec: LmmSpec, index: Index, market: Market) -> tuple[LmmReport, SavedFields]:
    """On the smoothest vols, as ratchets have it."""
    (spec, tilt, swaptions), frequency = settled_model(spec, index, market), index.option_frequency
    rows = len(spec.loadings) if spec.loadings else caplets_quoted(market, index, frequency)
    if spec.correlation.matrix and not spec.correlation.years:
        rows = min(rows, len(spec.correlation.matrix))
    market = market.smooth(index)

    def loadings_for(count: int) -> Floats:
        loadings = shape_for(spec, index, frequency, count, market).loadings
        return tilt.of_shape(loadings, frequency.years) if tilt else loadings

    shape, fit = shape_for(spec, index, frequency, rows, market), LmmFit()
    if not spec.loadings:
        with collecting():
            modelled = model_trade(spot_cap(market, index, rows), market, simulated=True)
            model, _, vols = calibrated(modelled, market, spec, tilt)
        # Valued on a holiday, a compounded cap has one more window to open than the market has caplet vols.
        unscaled = np.square(step_loadings(modelled.structure, loadings_for(rows_needed(modelled.structure))))
        forwards, variances, source = (
            modelled.structure.forward,
            model.variance_after(0),
            atm_caplets(market, index, rows).source,
        )
        values = VolKind(shift=model.shift).value(forwards, forwards, np.sqrt(variances))
        scales = np.sqrt(variances / unscaled.sum(axis=(0, 2)))
        if spec.skew == "fit" and source.surface.has_smile:
            scales *= model.level / (forwards + shape.shift)
        fit = {
            "correlation": describe_correlation(spec.correlation),
            "stationary": shape.stationary,
            "max_error": float(
                np.abs(source.kind.implied_stdev(values, forwards, forwards) / source.root_time - vols).max()
            ),
            **_swaption_errors(index, swaptions),
            "scales": scales[-rows:].tolist(),
            "shifts": model.shift[-rows:].tolist(),
        }
    report: LmmReport = {
        "factors": shape.loadings.shape[1],
        "measure": spec.measure,
        "shift": float(shape.shift),
        **fit,
        "variance_explained": shape.explained.tolist(),
        "loadings": loadings_for(rows).tolist(),
    }
    return report, {} if spec.loadings else _settled(spec.correlation, index, market)


def _square_root(spec: SquareRootSpec, index: Index, market: Market) -> tuple[SquareRootReport, SavedFields]:
    if spec.alpha is not None:
        return {"alpha": spec.alpha}, {}
    atm = atm_caplets(market, index)
    variances = at_the_money_variance(atm.forwards + atm.source.kind.shift, atm.values.value)
    alphas = listed(np.sqrt(variances / atm.source.own_time), len(variances))
    caplets: list[CapletAlpha] = [
        {"expiry": day, "alpha": alpha} for day, alpha in zip(isos(atm.resets.last_day), alphas, strict=True)
    ]
    return {"alpha": None, "caplets": caplets}, {}


def _short_rate(spec: HoLeeSpec, index: Index, market: Market) -> tuple[ShortRateReport, SavedFields]:
    fit = fitted_model(spec, index, market)
    report: ShortRateReport = {"vol": fit.model.vol, "fitted_to": fit.target, "max_error": fit.max_error}
    if not isinstance(spec, HullWhiteSpec):
        return report, {"vol": fit.model.vol}
    return {"mean_reversion": fit.model.mean_reversion, **report}, fit.model._asdict()


def _markov(spec: MarkovSpec, index: Index, market: Market) -> tuple[MarkovReport, SavedFields]:
    report: MarkovReport = {"factors": spec.factors, "mean_reversion": spec.mean_reversion}
    if spec.factors == 2:
        report["correlation"] = spec.correlation.fit or describe_correlation(spec.correlation)
    return report, _settled(spec.correlation, index, market) if spec.correlation.history else {}


REPORTS: dict[str, Callable[[Any, Index, Market], tuple[Any, SavedFields]]] = {
    "lmm": _lmm,
    "square_root": _square_root,
    "hull_white": _short_rate,
    "ho_lee": _short_rate,
    "markov": _markov,
}
"""For each key of `IndexModels`, what turns the model's spec into its report."""
