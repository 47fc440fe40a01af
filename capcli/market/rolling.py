"""Markets between two valuation dates: the earlier one rolled forward, and the later one with the earlier vols."""

from dataclasses import dataclass, replace

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.dates.days import day_of
from capcli.dates.indices import Index
from capcli.market.builder import MarketBuilder
from capcli.market.curves import Curve, Span
from capcli.market.market import Market
from capcli.market.projection import Curves
from capcli.market.static import NO_FIXINGS, Fixings, StaticData


@dataclass(frozen=True)
class RolledCurve(Curve):
    """The forwards of an earlier `base`, discounted to a later day."""

    base: Curve

    @property
    def last_day(self) -> int:
        return self.base.last_day

    def log_discount(self, days: Ints) -> Floats:
        return self.base.log_discount(days) - self.base.log_discount(np.array([self.today]))

    def log_discount_gradient(self, days: Ints) -> Floats:
        return self.base.log_discount_gradient(days) - self.base.log_discount_gradient(np.array([self.today]))

    def forward(self, span: Span) -> Floats:
        return self.base.forward(span)

    def forward_gradient(self, span: Span) -> Floats:
        return self.base.forward_gradient(span)


def _merged(own: Fixings, others: Fixings) -> Fixings:
    """With the others where its own say nothing."""
    gaps = np.isnan(own.on(others.days))
    days, rates = np.append(own.days, others.days[gaps]), np.append(own.rates, others.rates[gaps])
    return Fixings(np.sort(days), rates[np.argsort(days)], own.holds or others.holds)


def with_fixings(market: Market, others: dict[str, Fixings]) -> Market:
    """The market with its gaps before its valuation date filled from these."""
    static, fixings = market.static, dict(market.static.fixings)
    for name in others.keys() & static.indices.keys():
        theirs = others[name]
        past = theirs.days < static.today
        fixings[name] = _merged(
            fixings.get(name, NO_FIXINGS), Fixings(theirs.days[past], theirs.rates[past], theirs.holds)
        )
    return market.with_curves(replace(market.curves, static=replace(static, fixings=fixings)))


def disagreements(old: StaticData, new: StaticData) -> dict[str, Fixings]:
    """By index, the later market's rates for the days on which the earlier one has another."""
    found = {}
    for name in old.fixings.keys() & new.fixings.keys():
        own, later = old.fixings[name], new.fixings[name]
        days = np.union1d(own.days, later.days[later.days <= old.today])
        if len(days := days[np.abs(own.on(days) - later.on(days)) > 1e-12]):
            found[name] = Fixings(days, later.on(days))
    return found


def restated(market: Market, later: StaticData) -> Market:
    """The market with a later one's fixings in place of its own, where both have one."""
    static, fixings = market.static, dict(market.static.fixings)
    for name in fixings.keys() & later.fixings.keys():
        theirs = later.fixings[name]
        days = np.union1d(fixings[name].days, theirs.days[theirs.days < static.today])
        rates = np.where(np.isnan(theirs.on(days)), fixings[name].on(days), theirs.on(days))
        fixings[name] = Fixings(days, rates, theirs.holds)
    return market.with_curves(replace(market.curves, static=replace(static, fixings=fixings)))


def given_fixings(builder: MarketBuilder) -> dict[str, Fixings]:
    """All that a market file gives on business days, after its valuation date too."""
    found = {}
    for typed, given in builder.spec.fixings.items():
        index, days = builder.static.index(typed), np.array(sorted(map(day_of, given)), int)
        rates, is_open = np.array([given[day] for day in sorted(given)], float), index.fixing_calendar.is_open(days)
        found[index.name] = Fixings(days[is_open], rates[is_open], index.administered)
    return found


def _projected(index: Index, curve: Curve, static: StaticData, day: int) -> Fixings:
    """The index's fixings, and then its forwards as the fixings up to and on `day`."""
    calendar, own = index.fixing_calendar, static.fixings.get(index.name, NO_FIXINGS)
    days = np.arange(static.today + (static.today in own.days[-1:]), day + 1)
    days = days[calendar.is_open(days)]
    start = days if index.overnight else index.value_date(days)
    end = calendar.advance(days, 1) if index.overnight else index.after(start, index.tenor)
    forwards = curve.forward(Span(days, start, end, np.maximum(index.accrual(start, end), 1e-12)))
    return Fixings(np.append(own.days, days), np.append(own.rates, forwards), index.administered)


def rolled(market: Market, day: int) -> Market:
    """The market on a later day if its forwards come true, and each fixing date keeps its vols."""
    static, by_name, fixings = market.static, market.curves.by_name, dict(market.static.fixings)
    if day == static.today:
        return market
    families = {index.family: by_name[name] for name, index in static.indices.items() if name in by_name}
    for name, index in static.indices.items():
        if curve := by_name.get(name) or families.get(index.family):
            fixings[name] = _projected(index, curve, static, day)
    known = {name: ceased for name, ceased in static.cessations.items() if ceased.announced <= static.today}
    later = replace(static, today=day, fixings=fixings, cessations=known)
    curves: dict[str, Curve] = {
        name: RolledCurve(day, curve.time_basis, curve.days, curve.values, curve) for name, curve in by_name.items()
    }
    return with_vols_of(market.with_curves(Curves(later, curves)), market)


def with_vols_of(market: Market, earlier: Market) -> Market:
    """The market with an earlier one's vols, by expiry date and strike, and its models. What that lacks is kept."""
    years = float(earlier.static.time(market.static.today))
    surfaces = {name: surface.aged(years) for name, surface in earlier.cap_vols.items()}
    cubes = {name: replace(cube, times=cube.times - years) for name, cube in earlier.swaption_vols.items()}
    return Market(
        market.curves, market.cap_vols | surfaces, market.swaption_vols | cubes, earlier.models, vols_from=earlier
    )
