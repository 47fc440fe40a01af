"""`calibrate`: curves, caplet vols and model parameters, with each quote's repricing error."""

import os
from typing import Any, cast

import numpy as np
import yaml

from capcli.analytics.model_reports import REPORTS, SavedFields
from capcli.analytics.records import records_from
from capcli.analytics.smile_reports import review_sabr, smile_report
from capcli.arrays import listed
from capcli.commands.inputs import Given, Inputs
from capcli.dates.days import add_months, isos
from capcli.dates.indices import Index
from capcli.errors import CapcliError
from capcli.market.builder import CurveSource, MarketBuilder
from capcli.market.cap_vols import GivenVols
from capcli.market.curves import NEVER
from capcli.market.flat_vols import FlatCapVols
from capcli.market.market import Market
from capcli.market.quoted_caps import caplets_expiring
from capcli.market.save import saved_market
from capcli.market.vols import QuotedVols, SwaptionVols
from capcli.notices import collecting
from capcli.render.output import check_not_read, check_writable, replacing
from capcli.results import Result
from capcli.results.calibrate import (
    CalibrateDocument,
    CapletNode,
    CapVolReport,
    CurveReport,
    RepricedRate,
    SwaptionVolReport,
    VolReport,
)
from capcli.results.models import IndexModels

_YEARS_SHOWN_OF_A_FLAT_CURVE = np.array([1, 2, 5, 10])


def _curve(source: CurveSource, market: Market) -> CurveReport:
    curve, static = market.curves.by_name[source.name], market.static
    days = curve.days if curve.last_day < NEVER - 1 else add_months(static.today, 12 * _YEARS_SHOWN_OF_A_FLAT_CURVE)
    days = np.array(days[static.time(days) > 0] if (static.time(days) > 0).any() else [curve.last_day])
    times, logs = static.time(days), curve.log_discount(days)
    forwards = -np.diff(logs, prepend=0.0) / np.diff(times, prepend=0.0)
    columns = {"time": times, "discount": np.exp(logs), "zero_rate": -logs / times, "forward": forwards}
    quotes = cast(list[RepricedRate], source.repriced(market.curves))
    return {
        "discount_curve": static.discounting[source.name],
        "nodes": records_from({"date": isos(days)} | {key: values.tolist() for key, values in columns.items()}),
        "quotes": quotes,
        "max_error": max((abs(quote["error"] or 0.0) for quote in quotes if quote["fitted"]), default=0.0),
    }


def _quotes(source: QuotedVols, repriced: np.ndarray) -> VolReport:
    names = [f"{source.index.name} {label}" for label in source.labels]
    errors = repriced - source.values
    years: list[float | None] = [None] * len(names)
    if isinstance(source, FlatCapVols):
        years = source.grid.times[source.grid.places[:, 0]].tolist()
    columns = {
        "name": names,
        "years": years,
        "quote": source.values.tolist(),
        "repriced": repriced.tolist(),
        "error": errors.tolist(),
    }
    return {
        "type": source.kind.name,
        "shift": source.kind.shift,
        "quotes": records_from(columns),
        "max_error": float(np.abs(errors).max()),
    }


def _caplets(index: Index, market: Market) -> list[CapletNode]:
    surface = market.cap_vols[index.name]
    if surface.last_day == NEVER:
        return []
    forwards = at_the_money = None
    if index.name in market.curves.by_name:
        forwards = market.curves.rates(caplets_expiring(market.static, index, surface.days))
    if len(surface.strikes) == 1:
        at_the_money = surface.vols[:, 0]
    elif forwards is not None:
        at_the_money = surface.at(surface.times, forwards)
    caplets: list[CapletNode] = records_from(
        {
            "expiry": isos(surface.days),
            "time": surface.times.tolist(),
            "forward": listed(forwards, len(surface.days)),
            "vol": listed(at_the_money, len(surface.days)),
            "vols": surface.vols.tolist(),
        }
    )
    if surface.sabr:
        fits = records_from({name: getattr(surface.sabr, name).tolist() for name in ("alpha", "beta", "rho", "nu")})
        for caplet, fit in zip(caplets, fits, strict=True):
            caplet["sabr"] = fit
    return caplets


def _cap_vols(source: GivenVols, market: Market) -> CapVolReport:
    index, surface = source.index, market.cap_vols[source.index.name]
    caplets, smile = _caplets(index, market), None
    quotes = _quotes(source, source.repriced(surface, market.curves))
    if len(surface.strikes) > 1 and index.name in market.curves.by_name:
        repaired, smile = smile_report(index, market, source.quotes_by_node(surface, market.curves))
        for caplet, vols in zip(caplets, repaired, strict=True):
            caplet["repaired_vols"] = vols
    if surface.sabr:
        review_sabr(source, market)
    strikes = None if np.isnan(surface.strikes[0]) else surface.strikes.tolist()
    return {**quotes, "strikes": strikes, "caplets": caplets, "smile": smile}


def _swaption_vols(source: SwaptionVols) -> SwaptionVolReport:
    return {
        **_quotes(source, source.values),
        "expiries": list(map(str, source.spec.expiries or [])),
        "tenors": list(map(str, source.spec.tenors or [])),
        "offsets": source.cube.offsets.tolist(),
        "vols": source.cube.nodes.tolist(),
    }


def _models(builder: MarketBuilder, market: Market) -> tuple[dict[str, IndexModels], dict[str, dict[str, SavedFields]]]:
    """The models that the file names, and the market model wherever it can be calibrated, as exotics use it unasked."""
    shown: dict[str, Any] = {}
    saved: dict[str, dict[str, SavedFields]] = {}
    for name in dict.fromkeys([*builder.models, *builder.cap_vols]):
        index, named = market.static.indices[name], getattr(builder.models.get(name), "model_fields_set", set[str]())
        for model in [model for model in REPORTS if model in named or model == "lmm"]:
            try:
                found = REPORTS[model](market.model(model, index), index, market)
            except CapcliError as error:
                if model in named:
                    raise CapcliError(f"{builder.model_lines[name]}: models {name} {model}: {error}") from None
                continue
            shown.setdefault(name, {})[model], saved.setdefault(name, {})[model] = found
    return shown, saved


def calibrate(
    market: Given, *, save: str | os.PathLike[str] | None = None, date_order: str | None = None
) -> Result[CalibrateDocument]:
    """The market's curves, vols and models. `save` also writes them as a market file that gives the same prices."""
    inputs = Inputs(date_order)
    if save:
        check_writable(os.fspath(save))
    with collecting() as warnings, np.errstate(all="ignore"):
        builder, calibrated = inputs.market(market)
        models, fitted = _models(builder, calibrated)
        curves = {name: _curve(source, calibrated) for name, source in builder.curves.items()}
        cap_vols = {name: _cap_vols(source, calibrated) for name, source in builder.cap_vols.items()}
        swaption_vols = {name: _swaption_vols(source) for name, source in builder.swaption_vols.items()}
    if save:
        check_not_read(os.fspath(save), inputs.reader.hashes)
        with replacing(os.fspath(save)) as stream:
            stream.write(f"# Calibrated by capcli from {builder.static.file!r}.\n")
            yaml.safe_dump(
                saved_market(builder, calibrated, fitted),
                stream,
                sort_keys=False,
                allow_unicode=True,
                default_flow_style=None,
                width=120,
            )
    document: CalibrateDocument = {
        **inputs.header(),
        "curves": curves,
        "cap_vols": cap_vols,
        "swaption_vols": swaption_vols,
        "models": models,
        **inputs.messages([], warnings),
    }
    return inputs.result("calibrate", document)
