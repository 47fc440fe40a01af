"""How each period's rate comes about: from fixings, from curves, or from both.

This is the one place that decides whether a period is paid, fixed or still to fix. A plan depends on no quote, so
one plan serves every bump and scenario.
"""

from dataclasses import dataclass, field

import numpy as np

from capcli.arrays import Flags, Floats, Ints
from capcli.dates.days import iso
from capcli.dates.indices import Cessation, Index
from capcli.dates.schedule import Periods
from capcli.market.compounding import compound, describe_gaps
from capcli.market.curves import Span
from capcli.market.setting import NO_FIXINGS, Setting
from capcli.notices import warn


@dataclass(frozen=True)
class Projection:
    """Forwards off one curve that enter the rates of the periods `at`, each with a `weight`."""

    curve: str
    index: Index
    at: Ints
    weight: Floats
    span: Span
    lookback: int = 0


@dataclass
class Plan:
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
        return self.periods.terms.index

    def certain(self, today: int) -> Flags:
        """The rates with no variance left: those that are known, and those that fix today."""
        return self.known | (self.last_day <= today)

    def statuses(self) -> list[str]:
        return np.where(self.paid, "paid", np.where(self.known, "fixed", "projected")).tolist()

    def add_projection(self, projection: Projection) -> None:
        if len(projection.at):
            self.known[projection.at] = False
            self.projections.append(projection)


def _add_term_rate(plan: Plan, setting: Setting, index: Index, at: Ints, weight: Floats) -> None:
    fixing, start = plan.reset[at], plan.span.start[at]
    rates = setting.fixings.get(index.name, NO_FIXINGS).on(fixing)
    given = ~np.isnan(rates)
    plan.constant[at[given]] += (weight * rates)[given]
    for position in at[~given & (fixing < setting.today)].tolist():
        plan.missing[position] = f"the {index.name} fixing of {iso(plan.reset[position])} is missing"
    ahead = ~given & (fixing >= setting.today)
    end = index.after(start[ahead], index.tenor)
    span = Span(fixing[ahead], start[ahead], end, index.accrual(start[ahead], end))
    curve = index.name if index.name in setting.discounting else plan.index.name  # A stub's tenor may have no curve.
    plan.add_projection(Projection(curve, index, at[ahead], weight[ahead], span))


def _add_interpolated_stubs(plan: Plan, setting: Setting, at: Ints) -> None:
    """Linear in days between the two tenors of the index's family that lie nearest to each stub's length."""
    family = [index for index in setting.indices.values() if index.family == plan.index.family and not index.overnight]
    family.sort(key=lambda index: index.tenor.years)
    lengths = np.array([index.after(plan.span.start[at], index.tenor) - plan.span.start[at] for index in family])
    stubs = plan.periods.end[at] - plan.periods.start[at]
    if ((stubs < lengths[0]) | (stubs > lengths[-1])).any():
        warn(f"a stub lies outside the tenors of {plan.index.family}, and takes the rate of the nearest one.")
    for index, unit in zip(family, np.eye(len(family)), strict=True):
        weight = np.array([np.interp(stub, days, unit) for stub, days in zip(stubs, lengths.T, strict=True)])
        _add_term_rate(plan, setting, index, at[weight > 0], weight[weight > 0])


def _add_compounded(plan: Plan, setting: Setting, index: Index, at: Ints, start: Ints, end: Ints) -> None:
    terms, calendar = plan.periods.terms, index.calendar
    lookback = terms.lookback if index is plan.index else 0
    so_far = compound(setting, index, start, end, lookback)
    accrual = index.accrual(start, end)
    rate = (so_far.growth - 1) / accrual
    ahead = so_far.until < end
    if terms.rate_decimals is not None and index is plan.index:
        unit = 10.0 ** (terms.rate_decimals + 2)
        rate = np.where(ahead, rate, np.sign(rate) * np.floor(np.abs(rate) * unit + 0.5 + 1e-7) / unit)
    plan.constant[at] += rate
    plan.compounded[at] = True
    plan.first_day[at], plan.last_day[at], plan.fixing[at] = start, end, calendar.advance(end, -1 - lookback)
    plan.span.start[at], plan.span.end[at], plan.span.accrual[at] = start, end, accrual
    for position in np.flatnonzero(so_far.gaps).tolist():
        plan.missing[int(at[position])] = describe_gaps(
            setting, index, start[position], so_far.until[position], lookback
        )
    rest = Span(so_far.until[ahead], so_far.until[ahead], end[ahead], index.accrual(so_far.until, end)[ahead])
    weight = (so_far.growth / accrual)[ahead] * rest.accrual
    plan.add_projection(Projection(index.name, index, at[ahead], weight, rest, lookback))


def fallback_windows(
    index: Index, successor: Index, terms: Cessation, fixing: Ints, payment: Ints
) -> tuple[Ints, Ints]:
    """The dates over which the successor compounds in place of each fixing. They end in time for the payment."""
    calendar = successor.calendar
    start, latest = calendar.advance(fixing, -terms.window_shift), calendar.advance(payment, -terms.payment_gap)
    while True:
        end = calendar.adjust(index.roll(start, index.tenor.months, index.tenor.days))
        if not (terms.step_back and (late := end > latest).any()):
            return start, end
        start = np.where(late, calendar.advance(start, -1), start)


def _add_fallback(plan: Plan, setting: Setting, terms: Cessation) -> None:
    index, successor = plan.index, setting.indices[terms.successor]
    at = np.flatnonzero(plan.reset > terms.last_fixing)
    start, end = fallback_windows(index, successor, terms, plan.reset[at], plan.periods.payment[at])
    if successor.name not in setting.discounting and index.name in setting.discounting:
        over = (end <= setting.today) & (successor.name in setting.fixings)
        if not over.all():
            warn(
                f"{index.name} has its last fixing on {iso(terms.last_fixing)}, and later ones fall back to "
                f"{successor.name}. {setting.file} has no {successor.name} curve, so they are priced as if "
                f"{index.family} went on. Add that curve, or set `fallback: none`."
            )
        at, start, end = at[over], start[over], end[over]
    if len(at):
        plan.successor = successor
        plan.fallen[at] = True
        plan.spread[at] = plan.constant[at] = terms.spread
        _add_compounded(plan, setting, successor, at, start, end)


def plan_without_rates(periods: Periods, setting: Setting) -> Plan:
    """The plan of a fixed leg: every rate is known, and zero."""
    terms, index, count = periods.terms, periods.terms.index, len(periods)
    value = periods.end if terms.in_arrears else periods.start
    reset = value if index.overnight else index.fixing_date(value)
    end = index.after(value, index.tenor)
    curve, ceased = index.name, setting.cessation(index) if terms.fallback else None
    if (
        ceased
        and curve not in setting.discounting
        and (ceased.successor in setting.discounting or ceased.last_fixing < setting.today)
    ):
        curve = ceased.successor
    return Plan(
        periods,
        discount_curve=setting.discounting.get(curve, curve),
        paid=periods.payment <= setting.today,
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


def plan_rates(periods: Periods, setting: Setting) -> Plan:
    terms, index = periods.terms, periods.terms.index
    plan = plan_without_rates(periods, setting)
    if index.overnight:
        _add_compounded(plan, setting, index, np.arange(len(periods)), periods.start, periods.end)
        return plan
    if terms.fallback and (ceased := setting.cessation(index)):
        _add_fallback(plan, setting, ceased)
    stubs = periods.stub & ~plan.fallen & terms.interpolate_stub
    if stubs.any():
        _add_interpolated_stubs(plan, setting, np.flatnonzero(stubs))
    regular = np.flatnonzero(~plan.fallen & ~stubs)
    _add_term_rate(plan, setting, index, regular, np.ones(len(regular)))
    return plan
