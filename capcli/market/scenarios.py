"""The markets of many scenarios as one, whose curves and vols have a row for each."""

from collections.abc import Collection
from dataclasses import replace

from capcli.arrays import Floats, Ints
from capcli.market.bootstrap import QuotedCurve
from capcli.market.builder import MarketBuilder
from capcli.market.market import Market
from capcli.market.projection import Curves


def in_scenarios(builder: MarketBuilder, base: Market, shifts: Floats, read: Collection[str]) -> Market:
    """The builder's own market under each row of `shifts`, with the cap vols of the indices in `read` alone.

    It raises `SetAside` for each scenario that `builder.market` would refuse, and for any other in doubt.
    """
    places = builder.places()
    values = {source: source.values + shifts[:, place] for source, place in places.items()}
    curves = Curves(builder.static, {}, axis=(len(shifts),))
    for name, source in builder.curves.items():
        if isinstance(source, QuotedCurve):
            curves.by_name[name] = source.follow(values[source], curves, base.curves)
        else:
            curves.by_name[name] = source.build(values[source], curves)
    surfaces = {}
    for name, vols in builder.cap_vols.items():
        if name in read:
            surfaces[name] = vols.build(values[vols], curves, base.cap_vols[name])
        else:
            vols.check(values[vols], curves, base.cap_vols[name])
    cubes = {
        name: vols.build(values[vols]) if shifts[:, places[vols]].any() else base.swaption_vols[name]
        for name, vols in builder.swaption_vols.items()
    }
    return Market(curves, surfaces, cubes, builder.models)


def of_scenarios(market: Market, rows: Ints) -> Market:
    """Some of such a market's scenarios."""
    by_name = {name: curve.of_scenarios(rows) for name, curve in market.curves.by_name.items()}
    surfaces = {name: surface.of_scenarios(rows) for name, surface in market.cap_vols.items()}
    cubes = {
        name: replace(cube, quotes=cube.quotes[rows]) if cube.quotes.ndim > 1 else cube
        for name, cube in market.swaption_vols.items()
    }
    return Market(Curves(market.static, by_name, axis=(len(rows),)), surfaces, cubes, market.models)
