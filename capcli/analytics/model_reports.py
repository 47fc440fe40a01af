"""What `calibrate` reports of each model and of each smile."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from capcli.arrays import listed
from capcli.calibration.correlations import describe_correlation, history_correlation
from capcli.calibration.lmm import market_model, normal_shift, shape_for, with_fitted_correlation
from capcli.calibration.quoted import atm_caplets, caplets_quoted
from capcli.calibration.short_rate import fitted_model
from capcli.calibration.smiles import gaps_in_points, is_flat, quotes_at
from capcli.dates.days import iso, isos
from capcli.dates.indices import Index
from capcli.legs.modelled import model_trade
from capcli.legs.standard import spot_cap
from capcli.market.market import Market
from capcli.market.surfaces import variance_time
from capcli.market.vols import caplets_expiring, percent
from capcli.models.black import VolKind
from capcli.models.lmm import rows_needed, step_loadings
from capcli.models.smile import fit_smile
from capcli.models.square_root import at_the_money_variance
from capcli.notices import collecting
from capcli.results.calibrate import ArbitrageQuote, SmileReport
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


def _lmm(spec: LmmSpec, index: Index, market: Market) -> tuple[LmmReport, SavedFields]:
    spec, swaption_error = with_fitted_correlation(spec, index, market)
    frequency = index.option_frequency
    rows = len(spec.loadings) if spec.loadings else caplets_quoted(market, index, frequency)
    if spec.correlation.matrix and not spec.correlation.years:
        rows = min(rows, len(spec.correlation.matrix))
    shape, surface = shape_for(spec, index, frequency, rows, market), market.cap_vols.get(index.name)
    loadings, shift = shape.loadings, surface.kind.shift if surface else 0.0
    fit: LmmFit = {}
    if surface and not spec.loadings:
        with collecting():
            modelled = model_trade(spot_cap(market, index, rows), market, simulated=True)
            model, _, vols = market_model(modelled, market)
        level, variances = model.level, model.variance_after(0)
        unit = level.mean() if surface.kind.normal else 1.0
        if surface.kind.normal:
            shift, loadings = normal_shift(index), loadings / unit
        # Valued on a holiday, a compounded cap has one more window to open than the market has caplet vols.
        own_shape = shape_for(spec, index, frequency, rows_needed(modelled.structure), market).loadings / unit
        forwards, root_times = modelled.structure.forward, atm_caplets(market, index, rows).root_times
        values = VolKind(shift=model.shift).value(forwards, forwards, np.sqrt(variances))
        unscaled = np.square(step_loadings(modelled.structure, own_shape)).sum(axis=(0, 2))
        fit = {
            "correlation": describe_correlation(spec.correlation),
            "stationary": shape.stationary,
            "max_error": float(
                np.abs(surface.kind.implied_stdev(values, forwards, forwards) / root_times - vols).max()
            ),
            "swaption_max_error": swaption_error,
            "scales": np.sqrt(variances / unscaled)[-rows:].tolist(),
        }
    report: LmmReport = {
        "factors": shape.loadings.shape[1],
        "measure": spec.measure,
        "shift": shift,
        **fit,
        "variance_explained": shape.explained.tolist(),
        "loadings": loadings.tolist(),
    }
    return report, {} if spec.loadings else _settled(spec.correlation, index, market)


def _square_root(spec: SquareRootSpec, index: Index, market: Market) -> tuple[SquareRootReport, SavedFields]:
    if spec.alpha is not None:
        return {"alpha": spec.alpha}, {}
    atm = atm_caplets(market, index)
    kind, forwards = atm.surface.kind, atm.forwards
    variances = at_the_money_variance(forwards + kind.shift, kind.value(forwards, forwards, atm.vols * atm.root_times))
    alphas = listed(np.sqrt(variances) / atm.root_times, len(forwards))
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


def smile_report(index: Index, market: Market, quote_of: list[str]) -> tuple[list[list[float | None]], SmileReport]:
    """Each caplet's vols without arbitrage, and where the quoted ones hold some.

    `quote_of` names each expiry's quotes.
    """
    surface = market.cap_vols[index.name]
    resets = caplets_expiring(market.static, index, surface.days)
    root_times = np.sqrt(variance_time(market.static.time(resets.first_day), surface.times, surface.decays))
    repaired, gaps, found = [], [], dict[str, ArbitrageQuote]()
    for at, (forward, root_time) in enumerate(
        zip(market.curves.rates(resets).tolist(), root_times.tolist(), strict=True)
    ):
        quotes = quotes_at(surface, float(surface.times[at]), forward, root_time)
        own = np.array(quotes.weights) == 1
        if is_flat(quotes) or (not surface.kind.normal and forward + surface.kind.shift <= 0):
            repaired.append(listed(surface.vols[at], len(surface.columns)))
            continue
        gaps.append(gap := gaps_in_points(fit_smile(quotes), root_time))
        repaired.append(listed(np.array(quotes.stdevs)[own] / root_time + gap * surface.kind.point, len(gap)))
        strikes, stdevs, weights = (
            tuple(np.array(part)[own]) for part in (quotes.strikes, quotes.stdevs, quotes.weights)
        )
        quoted = replace(quotes, strikes=strikes, stdevs=stdevs, weights=weights)
        for column in np.flatnonzero(quoted.arbitrage() & ~np.isnan(gap)).tolist():
            name = f"{quote_of[at]} {percent(surface.columns[column])}"
            entry = found.setdefault(name, {"quote": name, "expiries": [], "gap_points": 0.0})
            entry["expiries"].append(iso(surface.days[at]))
            entry["gap_points"] = max(entry["gap_points"], float(gap[column]), key=abs)
    sizes = np.abs(np.concatenate([np.zeros(0), *gaps]))
    sizes = sizes[~np.isnan(sizes)] if np.isfinite(sizes).any() else np.zeros(1)
    return repaired, {
        "median_gap_points": float(np.median(sizes)),
        "max_gap_points": float(sizes.max()),
        "arbitrage": list(found.values()),
    }
