"""How each period's rate comes about: from fixings, from curves, or from both.

This is the one place that decides whether a period is paid, fixed or still to fix. Resets depend on no quote, so
they serve every bump and scenario.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.days import iso
from capcli.dates.indices import Cessation, Index
from capcli.dates.periods import Conventions, Periods
from capcli.market.compounding import DayByDay, Observation, accrued, describe_gaps
from capcli.market.curves import Span
from capcli.market.static import NO_FIXINGS, StaticData
from capcli.notices import warn


@dataclass(frozen=True)
class Projection:
    """Forwards off one curve that enter the rates of the periods `at`, each with a `weight`."""

    curve: str
    index: Index
    at: Ints
    weight: Floats
    span: Span
    days: DayByDay | None = None
    """For overnight rates that are no ratio of two discount factors."""


@dataclass
class Resets:
    """For each period, rate = `constant` + the weighted forwards of the `projections`."""

    periods: Periods
    discount_curve: str
    paid: Flags
    reset: Ints
    """The fixing date as the trade's terms have it; a compounded period's start."""
    fixing: Ints
    """The last date on which a fixing is read."""
    first_day: Ints
    last_day: Ints
    """The rate is revealed between `first_day` and `last_day`: a window, or for a term rate its fixing date alone."""
    span: Span
    """The dates over which the rate is earned."""
    known: Flags
    constant: Floats
    compounded: Flags
    fallen: Flags
    spread: Floats
    successor: Index | None = None
    projections: list[Projection] = field(default_factory=list)
    missing: dict[int, str] = field(default_factory=dict)
    """By period, the past fixings that it needs and that the market lacks."""

    @property
    def index(self) -> Index:
        return self.periods.conventions.index

    def certain(self, today: int) -> Flags:
        """The rates with no variance left: those that are known, and those that fix today."""
        return self.known | (self.last_day <= today)

    def statuses(self) -> list[str]:
        """`paid`, `fixed` or `projected`, by period."""
        return np.where(self.paid, "paid", np.where(self.known, "fixed", "projected")).tolist()

    def add_projection(self, projection: Projection) -> None:
        if len(projection.at):
            self.known[projection.at] = False
            self.projections.append(projection)


def _add_term_rate(resets: Resets, static: StaticData, index: Index, at: Ints, weight: Floats) -> None:
    fixing, start = resets.reset[at], resets.span.start[at]
    rates = static.fixings.get(index.name, NO_FIXINGS).on(fixing)
    given = ~np.isnan(rates)
    resets.constant[at[given]] += (weight * rates)[given]
    for position in at[~given & (fixing < static.today)].tolist():
        resets.missing[position] = f"the {index.name} fixing of {iso(resets.reset[position])} is missing"
    ahead = ~given & (fixing >= static.today)
    end = index.after(start[ahead], index.tenor)
    span = Span(fixing[ahead], start[ahead], end, index.accrual(start[ahead], end))
    curve = index.name if index.name in static.discounting else resets.index.name  # A stub's tenor may have no curve.
    resets.add_projection(Projection(curve, index, at[ahead], weight[ahead], span))


def _stub_weights(resets: Resets, static: StaticData, at: Ints) -> dict[Index, Floats]:
    """Linear in days between the two tenors of the index's family that lie nearest to each stub's length."""
    family = [index for index in static.indices.values() if index.family == resets.index.family and not index.overnight]
    family.sort(key=lambda index: index.tenor.years)
    lengths = np.array([index.after(resets.span.start[at], index.tenor) - resets.span.start[at] for index in family])
    stubs = resets.periods.end[at] - resets.periods.start[at]
    if ((stubs < lengths[0]) | (stubs > lengths[-1])).any():
        warn(f"a stub lies outside the tenors of {resets.index.family}, and takes the rate of the nearest one.")
    return {
        index: np.array([np.interp(stub, days, unit) for stub, days in zip(stubs, lengths.T, strict=True)])
        for index, unit in zip(family, np.eye(len(family)), strict=True)
    }


def _add_overnight(resets: Resets, static: StaticData, own: Conventions, at: Ints, start: Ints, end: Ints) -> None:
    """The rate of `own.index` between these dates, on the terms of `own`."""
    index, lookback, calendar = own.index, own.lookback, own.index.fixing_calendar
    if own.observation_shift and lookback:
        start, end, lookback = calendar.advance(start, -lookback), calendar.advance(end, -lookback), 0
        start = np.minimum(start, calendar.advance(end, -1))  # A period of holidays alone still observes one day.
    rule = Observation.of(index, start, end, lookback, own.lockout, own.simple)
    so_far, accrual = accrued(static, rule, start, end), np.maximum(index.accrual(start, end), 1e-12)
    rate, ahead = so_far.interest / accrual, so_far.until < end
    if own.rate_decimals is not None:
        unit = 10.0 ** (own.rate_decimals + 2)
        rate = np.where(ahead, rate, np.sign(rate) * np.floor(np.abs(rate) * unit + 0.5 + 1e-7) / unit)
    resets.constant[at] += rate
    resets.compounded[at] = True
    resets.first_day[at] = calendar.advance(calendar.adjust(start, "preceding"), -lookback)
    resets.fixing[at], resets.last_day[at] = (calendar.business_day(rule.last - lookback + day) for day in (0, 1))
    resets.span.start[at], resets.span.end[at], resets.span.accrual[at] = start, end, accrual
    for position in np.flatnonzero(so_far.gaps).tolist():
        resets.missing[int(at[position])] = describe_gaps(
            static, rule, position, start[position], so_far.until[position]
        )
    left = index.accrual(so_far.until, end)
    weight = (1.0 if own.simple else 1 + so_far.interest) * left / accrual
    cancels = calendar.is_open(so_far.until) & calendar.is_open(end) & (not (lookback or own.lockout or own.simple))
    for part, by_day in ((ahead & cancels, False), (ahead & ~cancels, True)):
        if part.any():
            rest = Span(so_far.until[part], so_far.until[part], end[part], left[part])
            days = DayByDay(rule.take(part), rest, static.today) if by_day else None
            resets.add_projection(Projection(index.name, index, at[part], weight[part], rest, days))


def compounded_so_far(resets: Resets, static: StaticData, at: Ints) -> Floats:
    """For compounded periods, the rate from the start of their windows up to today. NaN before a window's first day."""
    own = resets.periods.conventions
    own = Conventions.standard(resets.successor, own.frequency) if resets.successor else own
    index, start, end = own.index, resets.span.start[at], resets.span.end[at]
    shift = own.lookback if own.observation_shift else 0
    until = np.clip(index.fixing_calendar.advance(static.today, -shift) if shift else static.today, start, end)
    rule = Observation.of(index, start, end, own.lookback - shift, own.lockout, own.simple)
    rule = replace(rule, last=np.minimum(rule.last, index.fixing_calendar.ordinal(until) - 1))
    rate = accrued(static, rule, start, until).interest / np.where(until > start, index.accrual(start, until), np.nan)
    return rate + resets.spread[at]


def fallback_windows(
    index: Index, successor: Index, cessation: Cessation, fixing: Ints, payment: Ints
) -> tuple[Ints, Ints]:
    """The dates over which the successor compounds in place of each fixing. They end in time for the payment."""
    calendar = successor.calendar
    start, latest = calendar.advance(fixing, -cessation.window_shift), calendar.advance(payment, -cessation.payment_gap)
    while True:
        end = calendar.adjust(index.roll(start, index.tenor.months, index.tenor.days))
        if not (cessation.step_back and (late := end > latest).any()):
            return start, end
        start = np.where(late, calendar.advance(start, -1), start)


def _fallen_stubs(resets: Resets, static: StaticData, cessation: Cessation, at: Ints) -> tuple[Ints, Ints, Floats]:
    """An interpolated stub compounds the successor over its own days, shifted, and interpolates the tenors' spreads."""
    calendar, periods = static.indices[cessation.successor].calendar, resets.periods
    start, end = (calendar.advance(days[at], -cessation.window_shift) for days in (periods.start, periods.end))
    weights = _stub_weights(resets, static, at)
    spreads = [weight * static.cessations.get(index.name, cessation).spread for index, weight in weights.items()]
    return start, end, np.sum(spreads, axis=0)


def _add_fallback(resets: Resets, static: StaticData, cessation: Cessation) -> None:
    index, successor = resets.index, static.indices[cessation.successor]
    at = np.flatnonzero(resets.reset > cessation.last_fixing)
    start, end = fallback_windows(index, successor, cessation, resets.reset[at], resets.periods.payment[at])
    spread = np.full(len(at), cessation.spread)
    if (stubs := resets.periods.stub[at] & resets.periods.conventions.interpolate_stub).any():
        start[stubs], end[stubs], spread[stubs] = _fallen_stubs(resets, static, cessation, at[stubs])
    if successor.name not in static.discounting and index.name in static.discounting:
        over = (end <= static.today) & (successor.name in static.fixings)
        if not over.all():
            warn(
                f"{index.name} has its last fixing on {iso(cessation.last_fixing)}, and later ones fall back to "
                f"{successor.name}. {static.file} has no {successor.name} curve, so they are priced as if "
                f"{index.family} went on. Add that curve, or set `fallback: none`."
            )
        at, start, end, spread = at[over], start[over], end[over], spread[over]
    if len(at):
        resets.successor = successor
        resets.fallen[at] = True
        resets.spread[at] = resets.constant[at] = spread
        _add_overnight(resets, static, Conventions.standard(successor, index.tenor), at, start, end)


def fixed_resets(periods: Periods, static: StaticData) -> Resets:
    """For a fixed leg: every rate is known, and zero."""
    conventions, index, count = periods.conventions, periods.conventions.index, len(periods)
    reset = periods.reset
    value = reset if index.overnight else index.value_date(reset)
    end = index.after(value, index.tenor)
    curve, ceased = index.name, static.cessation(index) if conventions.fallback else None
    if (
        ceased
        and curve not in static.discounting
        and (ceased.successor in static.discounting or ceased.last_fixing < static.today)
    ):
        curve = ceased.successor
    return Resets(
        periods,
        discount_curve=static.discounting.get(curve, curve),
        paid=periods.payment <= static.today,
        reset=reset,
        fixing=reset.copy(),
        first_day=reset.copy(),
        last_day=reset.copy(),
        span=Span(reset, value.copy(), end, index.accrual(value, end)),
        known=np.ones(count, bool),
        constant=np.zeros(count),
        compounded=np.zeros(count, bool),
        fallen=np.zeros(count, bool),
        spread=np.zeros(count),
    )


def floating_resets(periods: Periods, static: StaticData) -> Resets:
    """How these periods' rates come about, as of the market's day."""
    conventions, index = periods.conventions, periods.conventions.index
    resets = fixed_resets(periods, static)
    if index.administered and (conventions.lookback or conventions.lockout):
        warn(f"{index.name} has a rate on every day, so `lookback` and `lockout` count calendar days on it.")
    if index.overnight:
        _add_overnight(resets, static, conventions, np.arange(len(periods)), periods.start, periods.end)
        return resets
    if conventions.fallback and (ceased := static.cessation(index)):
        _add_fallback(resets, static, ceased)
    stubs = periods.stub & ~resets.fallen & conventions.interpolate_stub
    if stubs.any():
        at = np.flatnonzero(stubs)
        for tenor, weight in _stub_weights(resets, static, at).items():
            _add_term_rate(resets, static, tenor, at[weight > 0], weight[weight > 0])
    regular = np.flatnonzero(~resets.fallen & ~stubs)
    _add_term_rate(resets, static, index, regular, np.ones(len(regular)))
    return resets
