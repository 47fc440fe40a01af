"""How a market file's quotes become a market, for any values of the quotes."""

from dataclasses import dataclass
from functools import cached_property, partial
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from capcli.arrays import Floats
from capcli.dates.days import iso
from capcli.errors import CapcliError, suggestion
from capcli.market.bootstrap import QuotedCurve
from capcli.market.cap_vols import GivenVols
from capcli.market.flat_vols import FlatCapVols
from capcli.market.market import Market
from capcli.market.model_vols import ModelVol, model_vols
from capcli.market.nodes import GivenCurve
from capcli.market.projection import Curves, Tangents
from capcli.market.sabr_tangents import sabr_tangents
from capcli.market.spreads import BasedCurve
from capcli.market.static import Locate, Namer, StaticData, build_static_data
from capcli.market.vols import QuotedVols, SwaptionVols
from capcli.notices import warn
from capcli.schema.market import MarketFile
from capcli.schema.models import ModelsSpec

CurveSource = QuotedCurve | GivenCurve | BasedCurve
QuoteSource = CurveSource | QuotedVols | ModelVol
BASIS_POINT = 1e-4


class QuoteInfo(NamedTuple):
    """A quote, as risk and scenarios name it."""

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
    swaption_quotes: dict[str, int]
    """A cube is linear in its quotes, so this says only where they start among all."""
    smiles: dict[str, Floats]
    """For a surface with SABR, those of each expiry's forward, alpha, rho and nu; NaN where a fit has none."""
    cap_strikes: dict[str, Floats]
    """Those of each surface's strikes."""

    def at_corners(self, name: str) -> Floats:
        """Those that the `corners` of an index's cap vols point at."""
        return self.smiles.get(name, self.cap_vols[name])


@dataclass(frozen=True)
class MarketBuilder:
    """A market file's quotes, in the order of curves, cap vols, swaption vols and the models' own vols."""

    spec: MarketFile
    static: StaticData
    curves: dict[str, CurveSource]
    """Each after the curves that it needs."""
    cap_vols: dict[str, GivenVols]
    swaption_vols: dict[str, SwaptionVols]
    models: dict[str, ModelsSpec]
    model_lines: dict[str, str]
    """For each index under `models`, its file and line."""

    @cached_property
    def model_vols(self) -> list[ModelVol]:
        """The vols that `models` give."""
        return [one for name, given in self.models.items() for one in model_vols(self.static.indices[name], given)]

    def _sources(self) -> list[tuple[str, QuoteSource]]:
        own = [(one.index.name, one) for one in self.model_vols]
        return [*self.curves.items(), *self.cap_vols.items(), *self.swaption_vols.items(), *own]

    @cached_property
    def quotes(self) -> list[QuoteInfo]:
        """Everything that risk and scenarios move."""
        return [
            QuoteInfo(f"{owner} {label}", owner, False, BASIS_POINT)
            if isinstance(source, CurveSource)
            else QuoteInfo(f"{owner} {label}", owner, True, source.kind.point)
            for owner, source in self._sources()
            for label in source.labels
        ]

    def levels(self, market: Market) -> Floats:
        """Each quote's size, as a decimal."""
        sizes = [[one.level(market)] if isinstance(one, ModelVol) else one.values for _, one in self._sources()]
        return np.concatenate([np.zeros(0), *sizes])

    def places(self) -> dict[QuoteSource, slice]:
        """Where each source's quotes stand among all."""
        sources = [source for _, source in self._sources()]
        ends = accumulate(len(source.values) for source in sources)
        return {source: slice(end - len(source.values), end) for source, end in zip(sources, ends, strict=True)}

    def _built_curves(self, values: dict[QuoteSource, Floats], errors: list[str]) -> tuple[Curves, set[str]]:
        curves, failed = Curves(self.static, {}), set[str]()
        for name, source in self.curves.items():
            try:
                if source.needs & failed:
                    raise CapcliError
                curves.by_name[name] = source.build(values[source], curves)
            except CapcliError as error:
                errors += error.messages
                failed.add(name)
        return curves, failed

    def market(self, shifts: Floats | None = None, near: Market | None = None) -> Market:
        """Calibrate, with each quote moved by its shift. All the faults come in one error.

        `near` is the market with no shifts, if they are small. What they leave alone is taken from it.
        """
        shifts, places, errors = np.zeros(len(self.quotes)) if shifts is None else shifts, self.places(), list[str]()
        values = {source: source.values + shifts[place] for source, place in places.items()}
        same = None if any(shifts[places[source]].any() for source in self.curves.values()) else near
        curves, failed = (same.curves, set()) if same else self._built_curves(values, errors)
        surfaces, cubes = {}, {}
        sources: list[tuple[str, GivenVols | SwaptionVols]] = [*self.cap_vols.items(), *self.swaption_vols.items()]
        for name, vols in sources:
            try:
                if isinstance(vols, SwaptionVols):
                    cubes[name] = vols.build(values[vols])
                elif same and not shifts[places[vols]].any():
                    surfaces[name] = same.cap_vols[name]
                elif not failed & {name, self.static.discounting.get(name)}:
                    surfaces[name] = vols.build(values[vols], curves)
            except CapcliError as error:
                errors += error.messages
        if errors:
            raise CapcliError(*errors)
        own = tuple((one.block, float(values[one][0])) for one in self.model_vols)
        return Market(curves, surfaces, cubes, self.models, near, own)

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
        """The derivatives of the calibration at this market."""
        units, places = np.array([quote.unit for quote in self.quotes]), self.places()

        def own(source: QuoteSource) -> Floats:
            return np.eye(len(source.values), len(units), places[source].start) * units

        curves = Tangents(len(units), {})
        for name, source in self.curves.items():
            curves.by_curve[name] = source.tangent(market.curves, curves, own(source))
        caps = {name: vols.tangent(market.curves, curves, own(vols)) for name, vols in self.cap_vols.items()}
        strikes = {
            name: vols.strike_tangents(market.cap_vols[name], market.curves, curves)
            for name, vols in self.cap_vols.items()
        }
        smiles = {
            name: sabr_tangents(self.cap_vols[name].index, surface, market.curves, curves, caps[name], strikes[name])
            for name, surface in market.cap_vols.items()
            if surface.sabr
        }
        cubes = {name: places[vols].start for name, vols in self.swaption_vols.items()}
        return MarketTangents(curves, caps, cubes, smiles, strikes)


def _curve_sources(spec: MarketFile, static: StaticData, namer: Namer) -> dict[str, CurveSource]:
    sources: dict[str, CurveSource] = {}
    names = namer.section("curves", spec.curves, static.indices, None)
    for name, typed in names.items():
        given, locate = spec.curves[typed], partial(namer.locate, "curves", typed)
        try:
            if given.base is not None:
                if base := namer.known(given.base, names, "curve", "curves", typed, "base"):
                    sources[name] = BasedCurve(static, name, base, given.spread or 0.0, locate)
            elif not given.quotes:
                sources[name] = GivenCurve(static, name, given, locate)
            elif name in static.indices:
                sources[name] = QuotedCurve(static, static.indices[name], given.quotes, locate, given.interpolation)
            else:
                hint = suggestion(name, static.indices)
                namer.fault(f"quotes need an index's conventions, and this is no index. {hint}", "curves", typed)
        except CapcliError as error:
            namer.errors += error.messages
    try:
        order = list(TopologicalSorter({name: sorted(source.needs) for name, source in sources.items()}).static_order())
    except CycleError as error:
        ring = error.args[1][1:]
        if based := [names[name] for name in ring if isinstance(sources[name], BasedCurve)]:
            trouble = f"{' and '.join(ring)} need each other" if len(ring) > 1 else "it is its own base"
            namer.fault(
                f"{trouble}. Name another `base`, or give this curve its own rates.", "curves", based[0], "base"
            )
        else:
            namer.fault(f"{' and '.join(ring)} need each other. Remove a `discount_curve`.", "curves")
        return {}
    return {name: sources[name] for name in order if name in sources}


def _vol_sources(spec: MarketFile, key: str, static: StaticData, namer: Namer) -> dict[str, Any]:
    sources: dict[str, QuotedVols] = {}
    for name, typed in namer.section(key, getattr(spec, key), static.indices).items():
        given, index, locate = getattr(spec, key)[typed], static.indices[name], partial(namer.locate, key, typed)
        is_flat, ceased = key == "cap_vols" and given.tenors, static.cessation(index)
        if is_flat and name not in static.discounting and ceased and ceased.successor in static.discounting:
            warn(f"{locate()}: the {name} cap vols cannot be stripped without a {name} curve, and are not used.")
            continue
        try:
            of_caps = FlatCapVols if is_flat else GivenVols
            sources[name] = source = (of_caps if key == "cap_vols" else SwaptionVols)(static, index, given, locate)
        except CapcliError as error:
            namer.errors += error.messages
            continue
        if not source.kind.normal and source.kind.shift < 0.1 and 0 < source.values.max() < 0.025:
            warn(f"{locate()}: these {name} vols are very low for Black vols. If they are normal, add `type: normal`.")
    return sources


def calibrate(spec: MarketFile, file: str, locate: Locate) -> tuple[MarketBuilder, Market]:
    """A market file's market, with what builds it again from other quotes."""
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
    for name, vols in builder.cap_vols.items():
        vols.review(market.cap_vols[name], market.curves)
    return builder, market
