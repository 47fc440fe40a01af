"""Why a batch's value moved between two markets: one step at a time, so that the parts add up exactly."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from capcli.analytics.book import chosen_method, prepare, value
from capcli.analytics.cash import last_exercise, received, values_on_expiry
from capcli.analytics.failures import Attempts
from capcli.analytics.shared_fixings import review_disagreement, review_held_rate
from capcli.arrays import Flags, Floats, listed
from capcli.dates.days import day_of, iso
from capcli.engines.valuation import Settings
from capcli.errors import CapcliError
from capcli.legs.batch import BatchTerms, one_at_a_time, uniform
from capcli.legs.earlier_rights import as_they_stood, from_then_on
from capcli.market.builder import MarketBuilder
from capcli.market.market import Market
from capcli.market.rolling import given_fixings, rolled, with_fixings, with_vols_of
from capcli.market.static import StaticData
from capcli.notices import collecting, warn
from capcli.products.resolve import Resolved, terms_of
from capcli.products.rows import Rows
from capcli.products.trade import Trade
from capcli.results.explain import ExplainedTrade


class Steps(NamedTuple):
    """The markets from the opening to the closing. Each has the other's fixings in its gaps."""

    old: Market
    rolled: Market
    """The old one on the new date."""
    new_rates: Market
    """The new one with the old vols."""
    new: Market
    given: StaticData
    """The new one's, with its own fixings alone."""

    @classmethod
    def between(cls, old: tuple[MarketBuilder, Market], new: tuple[MarketBuilder, Market]) -> "Steps":
        opening, closing = with_fixings(old[1], given_fixings(new[0])), with_fixings(new[1], given_fixings(old[0]))
        return cls(
            opening, rolled(opening, closing.static.today), with_vols_of(closing, opening), closing, new[1].static
        )


def _redealt(old: Rows[Trade], new: Rows[Trade]) -> Flags:
    """The trades whose dates or strikes follow the valuation date."""
    pairs = [(old.dates.start, new.dates.start), (old.dates.end, new.dates.end), (old.dates.expiry, new.dates.expiry)]
    solved = [(rates, new.solved[name]) for name, rates in old.solved.items()]
    return np.any([before != after for before, after in (*pairs, *solved)], axis=0)


class _Movement:
    """One batch's. A figure that cannot be found is NaN, and so is each one that needs it."""

    def __init__(self, trades: list[Trade], steps: Steps, settings: Settings) -> None:
        self.trades, self.steps, self.settings = trades, steps, settings
        self.since, self.attempts = steps.old.static.today, Attempts(len(trades))
        self.notes: list[list[str]] = [[] for _ in trades]
        self.old, self.new = (cache(partial(self._resolved, market)) for market in (steps.old, steps.new))

    def _resolved(self, market: Market) -> Resolved:
        return prepare(self.trades, market, chosen_method(self.trades, market, self.settings))

    def pv(self, terms: BatchTerms, market: Market, *, review: bool = False) -> Floats:
        method = chosen_method(self.trades, market, self.settings)
        with collecting() as warnings:
            pv = value(terms.as_of(market.static), market, replace(self.settings, review=review), method).pv
        warn(*(warnings if review else ()))
        return pv

    def cash(self, terms: BatchTerms, *, projected: bool) -> Floats:
        steps, expiry = self.steps, last_exercise(terms)
        market = steps.rolled if projected else steps.new
        with collecting():
            cash = received(terms.as_of(market.static), market, self.since)
            if expiry is None or not uniform((expiry >= self.since) & (expiry < market.static.today)):
                return cash
            one_at_a_time(self.trades)
            forward, told = values_on_expiry(terms, steps.old, with_fixings(steps.new, steps.rolled.static.fixings))
        if not projected:
            self.notes[0].append(
                f"It expired on {iso(expiry[0])}. Its value then, {told:,.2f}, counts as cash. That is an estimate "
                "from the two markets: if it was exercised, the settlement or the swap's own value is the true figure."
            )
        return cash + (forward if projected else told)

    def _review_early_cash(self, cash: Floats) -> None:
        """A trade that was taken over while it ran may have paid its earlier holder."""
        rows, batch = self.new()
        dealt = np.array([day_of(trade.trade_date) for trade in self.trades if trade.trade_date])
        for day in np.unique(dealt[(rows.dates.start < dealt) & np.isfinite(cash)]).tolist():
            with collecting():
                early = received(batch, self.steps.new, self.since) - received(batch, self.steps.new, day - 1)
            for at in np.flatnonzero((dealt == day) & (np.abs(early) > 0.005)).tolist():
                batch.warn(
                    at,
                    f"its cash includes {early[at]:,.2f} that fell due before its trade date, {iso(day)}. If that was "
                    "not yours, start it at its first period that was.",
                )

    def of_new_trades(self) -> dict[str, Floats]:
        terms, nothing = terms_of(self.new().rows), np.zeros(len(self.trades))
        closing = self.pv(terms, self.steps.new, review=True)
        cash = self.attempts("its cash", lambda: self.cash(terms, projected=False))
        self._review_early_cash(cash)
        figures = dict.fromkeys(("opening", "time", "rates", "vols"), nothing)
        return figures | {"new_trades": closing + cash, "cash": cash, "closing": closing}

    def _opening(self, known: dict[str, None]) -> Floats:
        """Its warnings are given with their date, unless they are `known` from the closing."""
        with collecting() as warnings:
            terms = as_they_stood(terms_of(self.old().rows), self.since, self.steps.new)
            opening = self.pv(terms, self.steps.old, review=True)
        warn(*(f"on {iso(self.since)}, {warning}" for warning in warnings if warning not in known))
        review_disagreement(
            self.old().batch, self.steps.old, self.steps.given, lambda own: self.pv(terms, own) - opening
        )
        return opening

    def _held(self) -> BatchTerms:
        """The trades of the opening, for the days after it."""
        with collecting():
            return from_then_on(terms_of(self.old().rows), self.steps.old, self.steps.new)

    def _review_dates(self, opening: Floats, redealt: bool) -> None:
        rows, today = self.new().rows, self.steps.new.static.today
        undated = np.array([trade.trade_date is None for trade in self.trades])
        for at in range(len(self.trades)) if redealt else ():
            rows.warn(
                [at],
                "its dates or strikes follow the valuation date, so it is another deal on each. The change of deal "
                "stands under `new_trades`. Give its `trade_date`, and its strikes as rates.",
            )
        late = undated & (rows.dates.start > self.since) & (rows.dates.start <= today) & (rows.dates.expiry == 0)
        for at in () if redealt else np.flatnonzero(late & np.isfinite(opening)).tolist():
            words = (
                f"it starts after {iso(self.since)} and has no `trade_date`, so it is taken as agreed by then, with "
                f"an opening value of {opening[at]:,.2f}. If it is new, give that date."
            )
            if rows.first.IS_LOAN:  # A facility is agreed well before it is drawn.
                self.notes[at].append(f"I{words[1:]}")
            else:
                rows.warn([at], words)

    def of_held_trades(self) -> dict[str, Floats]:
        steps, attempt, held = self.steps, self.attempts, cache(self._held)
        with collecting() as warnings:
            closing = attempt("its closing", lambda: self.pv(terms_of(self.new().rows), steps.new, review=True))
        warn(*warnings)
        opening = attempt("its opening", lambda: self._opening(warnings))
        if np.isnan(opening).all() and np.isnan(closing).all():
            raise CapcliError(" ".join(self.attempts.reasons))

        def later(what: str, figure: Callable[[], Floats], needs: Floats) -> Floats:
            return needs if np.isnan(needs).all() else attempt(what, figure)

        on_rolled = later(
            "its time", lambda: self.pv(held(), steps.rolled) + self.cash(held(), projected=True), opening
        )
        on_new_rates = later("its rates", lambda: self.pv(held(), steps.new_rates), closing)
        cash = attempt("its cash", lambda: self.cash(held(), projected=False))
        kept = closing
        if not np.isnan(opening + closing).all():
            if redealt := uniform(_redealt(self.old().rows, self.new().rows)):
                kept = attempt("its vols", lambda: self.pv(held(), steps.new))
            self._review_dates(opening, redealt)
        return {
            "opening": opening,
            "new_trades": np.zeros(len(self.trades)) if kept is closing else closing - kept,
            "time": on_rolled - opening,
            "rates": on_new_rates + cash - on_rolled,
            "vols": kept - on_new_rates,
            "cash": cash,
            "closing": closing,
        }


def explained(trades: list[Trade], steps: Steps, settings: Settings) -> list[ExplainedTrade]:
    """For trades that share a batch key."""
    since, movement = steps.old.static.today, _Movement(trades, steps, settings)
    is_new = uniform(np.array([bool(trade.trade_date and day_of(trade.trade_date) > since) for trade in trades]))
    found = movement.of_new_trades() if is_new else movement.of_held_trades()
    if np.isfinite(found["closing"]).any():
        review_held_rate(movement.new().batch, steps.old.static, steps.given)
    figures = {name: listed(values + 0.0, len(trades)) for name, values in found.items()}
    return [
        {
            "id": trade.id,
            "type": trade.type,
            "currency": steps.new.static.index(trade.index).currency,
            "opening": figures["opening"][at],
            "new_trades": figures["new_trades"][at],
            "time": figures["time"][at],
            "rates": figures["rates"][at],
            "vols": figures["vols"][at],
            "cash": figures["cash"][at],
            "closing": figures["closing"][at],
            "notes": movement.notes[at],
            "error": movement.attempts.error,
        }
        for at, trade in enumerate(trades)
    ]
