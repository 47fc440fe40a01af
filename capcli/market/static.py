"""The part of a market that no quote moves: its date, conventions and fixings, and which curves it has."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from capcli.arrays import Floats, Ints
from capcli.dates.calendars import BUILT_IN, Calendar
from capcli.dates.daycount import year_fraction
from capcli.dates.days import Days, day_of, iso
from capcli.dates.indices import CESSATIONS, INDICES, OVERNIGHT, Cessation, Index, name_key
from capcli.errors import CapcliError, nearest, suggestion
from capcli.market.series_checks import review_series
from capcli.notices import warn
from capcli.schema.market import CessationSpec, MarketFile

Locate = Callable[..., str]
"""Gives `file:line` for the keys that lead into the market file."""


_OWN_INDEX = (
    " Or define it in the market file, like `indices: {NAME: {currency: USD, tenor: 3M, day_count: ACT/360, calendar: "
    "US, fixing_lag: 2}}`; `tenor: 1D` makes it overnight."
)
_OWN_CALENDAR = " Or list its holidays in the market file, like `holidays: {NAME: [2027-01-01, 2027-12-27]}`."
_REPLACED = ("US", "GB")
"""Under `holidays`, these names define a whole calendar. The other built-in ones gain the days."""


class Fixings(NamedTuple):
    """An index's fixings on business days up to the valuation date, in date order."""

    days: Ints
    rates: Floats
    holds: bool = False
    """Whether each stands until the next. Those are the days on which the rate changed, business days or not."""

    def on(self, days: Ints) -> Floats:
        """The fixing on each day, or NaN."""
        if not len(self.days):
            return np.full(np.shape(days), np.nan)
        if self.holds:
            return np.append(self.rates, np.nan)[np.searchsorted(self.days, days, side="right") - 1]
        at = np.minimum(np.searchsorted(self.days, days), len(self.days) - 1)
        return np.where(self.days[at] == days, self.rates[at], np.nan)


NO_FIXINGS = Fixings(np.empty(0, int), np.empty(0))


@dataclass(frozen=True)
class StaticData:
    """Each mapping is by the proper name of an index, a curve or a calendar."""

    file: str
    today: int
    time_basis: str
    indices: dict[str, Index]
    cessations: dict[str, Cessation]
    fixings: dict[str, Fixings]
    discounting: dict[str, str]
    """For each curve of the market, the curve that discounts its trades."""
    calendars: dict[str, Calendar]

    def index(self, typed: str) -> Index:
        """By its name, however that is spelt."""
        return self.indices[_known(typed, self.indices, "index", _OWN_INDEX)]

    def calendar(self, typed: str) -> Calendar:
        """By its name, or by several that `+` joins."""
        return _calendar(typed, self.calendars)

    def time(self, days: Days) -> Days:
        """Years from the valuation date."""
        return year_fraction(self.time_basis, self.today, days)

    def cessation(self, index: Index) -> Cessation | None:
        """The index's fallback terms, once they have been announced."""
        found = self.cessations.get(index.name)
        return found if found and found.announced <= self.today else None


def _known(typed: str, names: Iterable[str], what: str, remedy: str = "") -> str:
    key = name_key(typed)
    for name in names:
        if name_key(name) == key:
            return name
    raise CapcliError(f'{what} "{typed}" is not known. {suggestion(typed, names)}{remedy}')


def _calendar(typed: str, calendars: dict[str, Calendar]) -> Calendar:
    parts = [typed] if typed in calendars else typed.split("+")
    return reduce(
        Calendar.joined, (calendars[_known(part.strip(), calendars, "calendar", _OWN_CALENDAR)] for part in parts)
    )


class Namer:
    """Matches the names typed in a market file to indices and curves, and gathers the file's faults."""

    def __init__(self, locate: Locate) -> None:
        self.locate = locate
        self.errors: list[str] = []

    def fault(self, message: str, *path: Any) -> None:
        self.errors.append(f"{self.locate(*path)}: {' '.join(map(str, path[:2]))}: {message}")

    def known(self, typed: str, names: Iterable[str], what: str, *path: Any) -> str | None:
        try:
            return _known(typed, names, what, _OWN_INDEX if what == "index" else "")
        except CapcliError as error:
            self.fault(str(error), *path)
            return None

    def section(
        self, key: str, typed: Iterable[str], names: Iterable[str], what: str | None = "index"
    ) -> dict[str, str]:
        """Each entry's proper name, with its name as typed. With no `what`, new names are welcome."""
        proper = {name_key(name): name for name in names}
        found: dict[str, str] = {}
        for entry in typed:
            name = self.known(entry, names, what, key, entry) if what else proper.setdefault(name_key(entry), entry)
            if name in found:
                self.fault(f"this is the same as {found[name]}. Keep one.", key, entry)
            elif name:
                found[name] = entry
        return found


def _calendars(spec: MarketFile, namer: Namer) -> dict[str, Calendar]:
    calendars = {name: Calendar(name) for name in BUILT_IN}
    in_use = {name_key(part) for own in spec.indices.values() for part in own.calendar.split("+")}
    for name, typed in namer.section("holidays", spec.holidays, BUILT_IN, None).items():
        if name not in BUILT_IN and name_key(name) not in in_use and (meant := nearest(name, ("ZA", "TARGET"))):
            namer.fault(f'no index uses this calendar. Did you mean "{meant}"?', "holidays", typed)
        if name in _REPLACED:
            warn(
                f"{namer.locate('holidays', typed)}: these days hide the built-in calendar {name}, and are all its "
                "holidays. To add to it, put them under `extra_holidays`."
            )
        base = name if name in BUILT_IN and name not in _REPLACED else "weekends"
        calendars[name] = Calendar(base, tuple(sorted(set(map(day_of, spec.holidays[typed])))))
    for name, typed in namer.section("extra_holidays", spec.extra_holidays, calendars, "calendar").items():
        days = {*calendars[name].holidays, *map(day_of, spec.extra_holidays[typed])}
        calendars[name] = replace(calendars[name], holidays=tuple(sorted(days)))
    return calendars


def _indices(spec: MarketFile, calendars: dict[str, Calendar], namer: Namer) -> dict[str, Index]:
    """A market's own index wins over a built-in one of its name."""
    own_keys = set(map(name_key, spec.indices))
    indices = {
        name: replace(index, calendar=calendars[index.calendar.name])
        for name, index in INDICES.items()
        if name_key(name) not in own_keys or name.startswith(("JIBAR", "ZARONIA", "EURIBOR-3", "EURIBOR-6"))
    }
    for name, typed in namer.section("indices", spec.indices, indices, None).items():
        own = spec.indices[typed]
        try:
            calendar = _calendar(own.calendar, calendars)
        except CapcliError as error:
            namer.fault(str(error), "indices", typed, "calendar")
            calendar = calendars["none"]
        lag = own.payment_lag if own.payment_lag is not None else 2 if own.tenor == OVERNIGHT else 0
        indices[name] = Index(
            name,
            own.currency,
            own.tenor,
            own.day_count,
            calendar,
            own.fixing_lag,
            own.end_of_month,
            own.fixed_frequency,
            own.fixed_day_count,
            lag,
        )
    return indices


def _cessation(index: Index, own: CessationSpec, built_in: Cessation | None, successor: str | None) -> Cessation | None:
    terms: dict[str, Any] = {name: getattr(own, name) for name in ("window_shift", "payment_gap", "step_back")}
    terms |= {name: day_of(when) for name in ("announced", "last_fixing") if (when := getattr(own, name))}
    terms["successor"] = successor
    terms["spread"] = {tenor.years: spread for tenor, spread in (own.spreads or {}).items()}.get(index.tenor.years)
    given = {name: value for name, value in terms.items() if value is not None}
    if built_in:
        return replace(built_in, **given)
    given.setdefault("announced", 0)
    return Cessation(**given) if {"last_fixing", "successor", "spread"} <= given.keys() else None


def _cessations(spec: MarketFile, indices: dict[str, Index], namer: Namer) -> dict[str, Cessation]:
    cessations = dict(CESSATIONS)
    overnight = [name for name, index in indices.items() if index.overnight]
    for typed, own in spec.cessation.items():
        ceasing = [index for index in indices.values() if index.family.upper() == typed.upper()]
        if not ceasing and (name := namer.known(typed, indices, "index", "cessation", typed)):
            ceasing = [indices[name]]
        successor = own.successor and namer.known(own.successor, overnight, "overnight index", "cessation", typed)
        for tenor in own.spreads or {}:
            if ceasing and all(index.tenor.years != tenor.years for index in ceasing):
                namer.fault(f"it has no tenor {tenor}. Remove that spread.", "cessation", typed, "spreads")
        for index in ceasing:
            if terms := _cessation(index, own, cessations.get(index.name), successor):
                cessations[index.name] = terms
            else:
                namer.fault(f"give `last_fixing`, `successor`, and `spreads` for {index.tenor}.", "cessation", typed)
    return cessations


def _review_fixings(fixings: Fixings, typed: str, locate: Locate) -> None:
    days = fixings.days
    review_series(f"the {typed} fixing", days, fixings.rates, lambda at: locate("fixings", typed, iso(days[at])))


def _fixings(spec: MarketFile, static: StaticData, namer: Namer) -> dict[str, Fixings]:
    fixings = {}
    for name, typed in namer.section("fixings", spec.fixings, static.indices).items():
        given = sorted((day_of(when), rate) for when, rate in spec.fixings[typed].items())
        days, rates = np.array([day for day, _ in given], int), np.array([rate for _, rate in given], float)
        if (ceased := static.cessations.get(name)) and (late := days[days > ceased.last_fixing]).size:
            warn(
                f"{namer.locate('fixings', typed, iso(late[0]))}: {name} has a fixing on {iso(late[0])}, "
                "after its last "
                f"one on {iso(ceased.last_fixing)}. Only periods that do not fall back to {ceased.successor} use it."
            )
        usable = (days <= static.today) & static.indices[name].fixing_calendar.is_open(days)
        fixings[name] = Fixings(days[usable], rates[usable], static.indices[name].administered)
        _review_fixings(fixings[name], typed, namer.locate)
    return fixings


def _discounting(spec: MarketFile, indices: dict[str, Index], namer: Namer) -> dict[str, str]:
    """A curve on a base is discounted as that is, unless it says otherwise."""
    curves = namer.section("curves", spec.curves, indices, None)
    by_key = {name_key(name): name for name in curves}

    def of(name: str, seen: tuple[str, ...] = ()) -> str:
        given = spec.curves[curves[name]]
        if given.discount_curve:
            return namer.known(given.discount_curve, curves, "curve", "curves", curves[name], "discount_curve") or name
        base = by_key.get(name_key(given.base)) if given.base else None
        return of(base, (*seen, name)) if base and base not in seen else name

    return {name: of(name) for name in curves}


def build_static_data(spec: MarketFile, file: str, namer: Namer) -> StaticData:
    """From a market file. Its faults go to `namer`."""
    calendars = _calendars(spec, namer)
    indices = _indices(spec, calendars, namer)
    discounting = _discounting(spec, indices, namer)
    cessations = _cessations(spec, indices, namer)
    static = StaticData(
        file, day_of(spec.valuation_date), spec.time_basis, indices, cessations, {}, discounting, calendars
    )
    return replace(static, fixings=_fixings(spec, static, namer))
