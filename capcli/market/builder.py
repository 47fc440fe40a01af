"""How a market file's quotes become a market, for any values of the quotes."""

from dataclasses import dataclass
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.dates.days import iso
from capcli.errors import CapcliError, suggestion
from capcli.market.bootstrap import QuotedCurve
from capcli.market.market import Market
from capcli.market.nodes import GivenCurve
from capcli.market.projection import Curves, Tangents
from capcli.market.static import Locate, Namer, StaticData, build_static_data
from capcli.market.surfaces import Surface
from capcli.market.vols import FlatCapVols, GivenVols
from capcli.notices import warn
from capcli.schema.market import MarketFile
from capcli.schema.models import ModelsSpec

CurveSource = QuotedCurve | GivenCurve
BASIS_POINT = 1e-4


class QuoteInfo(NamedTuple):
    name: str
    owner: str
    """The curve or the index that it belongs to."""
    is_vol: bool
    unit: float
    """The move that its risk is stated for."""


class MarketTangents(NamedTuple):
    """The derivatives of every node to every quote, per unit of the quote's risk."""

    curves: Tangents
    cap_vols: dict[str, Floats]
    swaption_vols: dict[str, Floats]


@dataclass(frozen=True)
class MarketBuilder:
    spec: MarketFile
    static: StaticData
    curves: dict[str, CurveSource]
    """Each after the curves that it needs."""
    cap_vols: dict[str, GivenVols]
    swaption_vols: dict[str, GivenVols]
    models: dict[str, ModelsSpec]
    model_lines: dict[str, str]
    """For each index under `models`, its file and line."""

    def _sources(self) -> list[tuple[str, CurveSource | GivenVols]]:
        return [*self.curves.items(), *self.cap_vols.items(), *self.swaption_vols.items()]

    @property
    def quotes(self) -> list[QuoteInfo]:
        return [
            QuoteInfo(f"{owner} {label}", owner, True, source.kind.point)
            if isinstance(source, GivenVols)
            else QuoteInfo(f"{owner} {label}", owner, False, BASIS_POINT)
            for owner, source in self._sources()
            for label in source.labels
        ]

    def _shares(self, by_quote: Floats) -> dict[CurveSource | GivenVols, Floats]:
        sources = [source for _, source in self._sources()]
        return dict(zip(sources, np.split(by_quote, np.cumsum([len(one.values) for one in sources])), strict=False))

    def market(self, shifts: Floats | None = None, near: Market | None = None) -> Market:
        """Calibrate everything, with each quote moved by its shift. All the faults come in one error."""
        shares, errors = self._shares(np.zeros(len(self.quotes)) if shifts is None else shifts), list[str]()
        curves, failed = Curves(self.static, {}), set[str]()
        for name, source in self.curves.items():
            try:
                if source.needs & failed:
                    raise CapcliError
                curves.by_name[name] = source.build(source.values + shares[source], curves)
            except CapcliError as error:
                errors += error.messages
                failed.add(name)
        surfaces: list[dict[str, Surface]] = [{}, {}]
        for built, sources in zip(surfaces, (self.cap_vols, self.swaption_vols), strict=True):
            for name, vols in sources.items():
                try:
                    if not failed & {name, self.static.discounting.get(name)}:
                        built[name] = vols.build(vols.values + shares[vols], curves)
                except CapcliError as error:
                    errors += error.messages
        if errors:
            raise CapcliError(*errors)
        return Market(curves, surfaces[0], surfaces[1], self.models, near)

    def assumptions(self) -> list[tuple[str, str]]:
        """How the market was read, for a report."""
        lines = [("Time basis", self.static.time_basis)]
        lines += [
            (f"Curve {name}", f"{source.summary}; discounted on {self.static.discounting[name]}")
            for name, source in self.curves.items()
        ]
        lines += [(f"Cap vols {name}", source.summary) for name, source in self.cap_vols.items()]
        lines += [(f"Swaption vols {name}", source.summary) for name, source in self.swaption_vols.items()]
        for name in sorted(self.curves.keys() | self.static.fixings.keys()):
            if name in self.static.indices and (ceased := self.static.cessation(self.static.indices[name])):
                lines.append(
                    (
                        f"Fallback {name}",
                        f"after {iso(ceased.last_fixing)}, {ceased.successor} + {ceased.spread * 1e4:.2f}bp",
                    )
                )
        return lines

    def tangents(self, market: Market) -> MarketTangents:
        units = np.array([quote.unit for quote in self.quotes])
        shares, curves = self._shares(np.diag(units)), Tangents(len(units), {})
        for name, source in self.curves.items():
            curves.by_curve[name] = source.tangent(market.curves, curves, shares[source])
        caps, swaptions = (
            {name: vols.tangent(market.curves, curves, shares[vols]) for name, vols in sources.items()}
            for sources in (self.cap_vols, self.swaption_vols)
        )
        return MarketTangents(curves, caps, swaptions)


def _curve_sources(spec: MarketFile, static: StaticData, namer: Namer) -> dict[str, CurveSource]:
    sources: dict[str, CurveSource] = {}
    for name, typed in namer.section("curves", spec.curves, static.indices, None).items():
        given, locate = spec.curves[typed], partial(namer.locate, "curves", typed)
        try:
            if not given.quotes:
                sources[name] = GivenCurve(static, name, given, locate)
            elif name in static.indices:
                sources[name] = QuotedCurve(static, static.indices[name], given.quotes, locate)
            else:
                hint = suggestion(name, static.indices)
                namer.fault(f"quotes need an index's conventions, and this is no index. {hint}", "curves", typed)
        except CapcliError as error:
            namer.errors += error.messages
    try:
        order = list(TopologicalSorter({name: sorted(source.needs) for name, source in sources.items()}).static_order())
    except CycleError as error:
        namer.fault(f"{' and '.join(error.args[1][1:])} need each other. Remove a `discount_curve`.", "curves")
        return {}
    return {name: sources[name] for name in order if name in sources}


def _vol_sources(spec: MarketFile, key: str, static: StaticData, namer: Namer) -> dict[str, GivenVols]:
    sources = {}
    for name, typed in namer.section(key, getattr(spec, key), static.indices).items():
        given, index, locate = getattr(spec, key)[typed], static.indices[name], partial(namer.locate, key, typed)
        is_flat, ceased = key == "cap_vols" and given.tenors, static.cessation(index)
        if is_flat and name not in static.discounting and ceased and ceased.successor in static.discounting:
            warn(f"{locate()}: the {name} cap vols cannot be stripped without a {name} curve, and are not used.")
            continue
        try:
            sources[name] = source = (FlatCapVols if is_flat else GivenVols)(static, index, given, locate)
        except CapcliError as error:
            namer.errors += error.messages
            continue
        if not source.kind.normal and source.kind.shift < 0.1 and 0 < source.values.max() < 0.025:
            warn(f"{locate()}: these {name} vols are very low for Black vols. If they are normal, add `type: normal`.")
    return sources


def calibrate(spec: MarketFile, file: str, locate: Locate) -> tuple[MarketBuilder, Market]:
    namer = Namer(locate)
    static = build_static_data(spec, file, namer)
    models = namer.section("models", spec.models, static.indices)
    builder = MarketBuilder(
        spec,
        static,
        _curve_sources(spec, static, namer),
        _vol_sources(spec, "cap_vols", static, namer),
        _vol_sources(spec, "swaption_vols", static, namer),
        {name: spec.models[typed] for name, typed in models.items()},
        {name: locate("models", typed) for name, typed in models.items()},
    )
    if errors := list(dict.fromkeys(namer.errors)):
        raise CapcliError(*errors)
    market = builder.market()
    for source in builder.curves.values():
        source.review(market.curves)
    return builder, market
