"""What a cessation does to a batch: its value before and after, and the trades on the successor that match it."""

import re
from dataclasses import replace

import numpy as np

from capcli.analytics.book import value
from capcli.analytics.matches import matching_trade, price_matches
from capcli.analytics.records import trade_terms
from capcli.arrays import Floats, listed
from capcli.dates.days import DAY_COUNT, iso
from capcli.engines.methods import Method
from capcli.engines.valuation import Settings, Valuation
from capcli.errors import CapcliError
from capcli.legs.balances import Balances
from capcli.legs.batch import Batch, Split, one_at_a_time
from capcli.market.market import Market
from capcli.market.resets import Resets, floating_resets
from capcli.notices import collecting, warn
from capcli.products.resolve import Resolved
from capcli.results.transition import AffectedPeriod, TransitionTrade


def _with_resets(batch: Batch, resets: Resets) -> Batch:
    return replace(batch, legs=[leg if leg.fixed else replace(leg, resets=resets) for leg in batch.legs])


def _values_without_cessation(
    batch: Batch, market: Market, settings: Settings, method: Method
) -> tuple[Floats, Floats]:
    """As if the index went on; and with the fallback's rates, but the index's own vols and fixing dates."""
    fallen = batch.legs[0].resets
    going_on = floating_resets(
        replace(fallen.periods, conventions=replace(fallen.periods.conventions, fallback=False)), market.static
    )
    # A fixing date that has passed since the cessation has no fixing, so the fallback's rate stands in for it.
    never_fixed = [at for at in going_on.missing if fallen.fallen[at] and at not in fallen.missing]
    going_on.constant[never_fixed] = market.curves.rates(fallen)[never_fixed]
    going_on.missing = {at: reason for at, reason in going_on.missing.items() if at not in never_fixed}
    new_rates = replace(going_on, constant=fallen.constant, projections=fallen.projections)
    try:
        before = value(_with_resets(batch, going_on), market, settings, method).pv
        with collecting():  # It only splits the difference, and reads nothing that the other two values do not.
            between = value(_with_resets(batch, new_rates), market, replace(settings, review=False), method).pv
    except CapcliError as error:
        one_at_a_time(batch)
        batch.warn(0, f"it has no value on {batch.index.name}: {error}")
        return np.full(1, np.nan), np.full(1, np.nan)
    return before, between


def _without_figures(warning: str) -> str:
    """The trade's name keeps its digits."""
    name, colon, words = warning.rpartition('": ')
    return name + colon + re.sub(r"[-+]?\d[\d,]*\.\d+|[-+]\d+bp|\d+%", "", words)


def _values(batch: Batch, market: Market, settings: Settings, method: Method) -> tuple[Valuation, Floats, Floats]:
    """After the fallback, and the two values without it. A warning that they share has the figures of the first."""
    with collecting() as given:
        after = value(batch, market, settings, method)
    warn(*given)
    if not batch.live[0].resets.fallen[batch.live[0].ref].any():
        return after, after.pv, after.pv
    with collecting() as others:
        before, between = _values_without_cessation(batch, market, settings, method)
    kinds = set(map(_without_figures, given))
    warn(*(warning for warning in others if _without_figures(warning) not in kinds))
    return after, before, between


def _affected_values(batch: Batch, after: Valuation, market: Market) -> Floats:
    """The value of the periods that fall back. An option on several has one only if all of them do."""
    floating = batch.live[0]
    fallen = floating.resets.fallen[floating.ref]
    if not after.rows:
        return np.where(batch.total(floating, ~fallen * 1.0) == 0, after.pv - batch.premium_pv(market.curves), np.nan)
    first = np.full(len(batch), DAY_COUNT)
    np.minimum.at(first, floating.trade[fallen], floating.resets.periods.start[floating.ref[fallen]])
    values = np.zeros(len(batch))
    for leg, rows in zip(batch.live, after.rows, strict=True):
        # A fixed leg's period may straddle the first affected date, and then counts for the days after it.
        start, end = leg.periods.start[leg.ref], leg.periods.end[leg.ref]
        after_first = np.clip((end - first[leg.trade]) / np.maximum(end - start, 1), 0, 1)
        values += batch.total(leg, rows.pv * after_first)
    if batch.principal:  # The periods that fall back are a loan of their own, which is drawn when they start.
        leg, drawn = batch.live[0], np.flatnonzero(first < DAY_COUNT)
        periods = replace(leg.periods, payment=first[drawn])
        discounts = market.curves.payment_discount(replace(leg.resets, periods=periods))
        ahead = first[drawn] > market.static.today
        values[drawn] -= batch.position[drawn] * Balances(batch.principal).on(drawn, first[drawn]) * discounts * ahead
    return values


def _affected_period(resets: Resets, at: int) -> AffectedPeriod:
    return {
        "fixing_date": iso(resets.reset[at]),
        "start": iso(resets.periods.start[at]),
        "end": iso(resets.periods.end[at]),
        "window_start": iso(resets.first_day[at]),
        "window_end": iso(resets.last_day[at]),
        "spread": float(resets.spread[at]),
    }


def _rate_after(resolved: Resolved, falls: bool, crosses: bool, market: Market) -> str | None:
    """What the batch's last periods float on."""
    index, leg = resolved.batch.index, resolved.batch.legs[0]
    ceased = market.static.cessations.get(index.name)
    if leg.fixed or (ceased and not crosses):
        return None
    return f"{ceased.successor} + {ceased.spread * 1e4:.2f}bp" if ceased and falls else index.name


def transition_records(resolved: Resolved, market: Market, settings: Settings, method: Method) -> list[TransitionTrade]:
    """Each trade before and after the fallback, with its match on the successor."""
    batch = resolved.batch
    leg, static, count = batch.live[0], market.static, len(batch)
    resets, ceased = leg.resets, static.cessations.get(batch.index.name)
    crosses = (
        batch.total(leg, (resets.reset[leg.ref] > ceased.last_fixing) * 1.0) > 0
        if ceased and not leg.fixed
        else np.zeros(count, bool)
    )
    if crosses.any() and not crosses.all():
        raise Split(crosses)
    if ceased and crosses[0] and resets.periods.conventions.fallback and not resets.fallen[leg.ref].any():
        if ceased.announced > static.today:
            raise CapcliError(
                f"the cessation was announced on {iso(ceased.announced)}, after the valuation date. "
                "Set `announced` under `cessation`."
            )
        raise CapcliError(f"its fallback cannot be valued: {market.curves.lack(ceased.successor)}")
    (after, before, between), falls = _values(batch, market, settings, method), bool(resets.fallen[leg.ref].any())
    pvs_before, pvs_after = listed(before, count), listed(after.pv, count)
    differences = listed(after.pv - before, count)
    rate_effects, vol_effects = listed(between - before, count), listed(after.pv - between, count)
    affected_pvs = listed(_affected_values(batch, after, market) if falls else None, count)
    records, terms = [], trade_terms(resolved.rows, static.today)
    fallen = np.flatnonzero(resets.fallen[leg.ref])
    for at, trade in enumerate(resolved.rows.trades):
        record: TransitionTrade = {
            "id": trade.id,
            "type": trade.type,
            "currency": batch.index.currency,
            "method": method.name,
            "terms": terms[at],
            "rate_after": _rate_after(resolved, falls, bool(crosses[0]), market),
            "pv_jibar": pvs_before[at],
            "pv_fallback": pvs_after[at],
            "difference": differences[at],
            "rate_effect": rate_effects[at],
            "vol_effect": vol_effects[at],
            "affected_pv": affected_pvs[at],
            "first_affected": None,
            "zaronia_trade": None,
            "zaronia_pv": None,
        }
        if falls and not after.void:
            first = leg.ref[fallen[np.searchsorted(leg.trade[fallen], at)]]
            record["first_affected"] = _affected_period(resets, first)
            record["zaronia_trade"] = matching_trade(resolved, at, market)
        records.append(record)
    price_matches(records, market, settings)
    return records
