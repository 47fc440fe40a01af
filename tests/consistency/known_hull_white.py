"""A made-up Hull-White world on real calendars: its swaption quotes, and its own prices. QuantLib gives the dates.

Over the numeraire, every cash flow is worth size·exp(−slope·x − slope²·variance/2), for one Gaussian state x.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import QuantLib as ql

from tests.consistency.dealer import bachelier, black, flat_vol, years
from tests.quantlib_reference import ACT_365, BOND_BASIS, ROLL, ZA, day

EXPIRIES, TENORS, OFFSETS = (0.25, 1, 2, 3, 5, 7, 10), (1, 2, 3, 5, 7, 10), (-0.02, -0.01, 0.0, 0.01, 0.02)
FALLBACK_SPREAD = 16.19e-4


class Conventions(NamedTuple):
    index: str
    today: str
    calendar: ql.Calendar = ZA
    spot_lag: int = 0
    floating_months: int = 3
    fixed_months: int = 3
    fixed_basis: ql.DayCounter = ACT_365
    payment_lag: int = 0
    falls_back: bool = False


MARKETS = {
    "JIBAR": Conventions("JIBAR-3M", "2012-02-14"),
    "EURIBOR": Conventions("EURIBOR-6M", "2019-03-13", ql.TARGET(), 2, 6, 12, BOND_BASIS),
    "ZARONIA": Conventions("ZARONIA", "2027-02-16", floating_months=12, fixed_months=12, payment_lag=2),
    "fallen back": Conventions("JIBAR-3M", "2027-02-16", falls_back=True),
}


class Flows(NamedTuple):
    """A payer swap's, each with the start of its period."""

    starts: np.ndarray
    sizes: np.ndarray
    slopes: np.ndarray
    annuity: np.ndarray
    """The part of `sizes` for each unit of fixed rate."""


class KnownHullWhite:
    def __init__(self, seed, name, reversion=0.03, normal=True):
        self.normal = normal
        draw, self.terms, self.reversion = np.random.default_rng(seed), MARKETS[name], reversion
        self.quoted = MARKETS["ZARONIA"] if self.terms.falls_back else self.terms
        self.today, low = day(self.terms.today), 0.02 if name == "EURIBOR" else 0.06
        self.zeros, self.vol = (low + draw.uniform(0, 0.015, 2)).tolist(), draw.uniform(0.007, 0.012)
        self.basis = 0.003 if name == "EURIBOR" else 0.0

    def time(self, when):
        return (when - self.today) / 365

    def discount(self, when):
        time = self.time(when)
        return np.exp(-time * (self.zeros[0] + (self.zeros[1] - self.zeros[0]) * time / 30))

    def slope(self, when):
        return -np.expm1(-self.reversion * self.time(when)) / self.reversion

    def variance(self, when):
        return self.vol**2 * np.expm1(2 * self.reversion * self.time(when)) / (2 * self.reversion)

    def _window(self, start, end, terms):
        """The days whose rate a period pays."""
        if not terms.falls_back:
            return start, end
        first, last = ZA.advance(start, -2, ql.Days), ZA.advance(end, -2, ql.Days)
        while ZA.advance(first, 3, ql.Months, ROLL) > last:
            first = ZA.advance(first, -1, ql.Days)
        return first, ZA.advance(first, 3, ql.Months, ROLL)

    def swap(self, start, tenor, notionals=None, steps=None, terms=None):
        """`notionals`, and `steps` that are added to the fixed rate, are by year."""
        terms, rows = terms or self.terms, []
        for is_fixed, months in ((False, terms.floating_months), (True, terms.fixed_months)):
            for month in range(0, 12 * tenor, months):
                first, last = (
                    terms.calendar.adjust(start + ql.Period(at, ql.Months), ROLL) for at in (month, month + months)
                )
                paid = terms.calendar.advance(last, terms.payment_lag, ql.Days)
                size, slope = self.discount(paid) * (notionals[month // 12] if notionals else 1.0), self.slope(paid)
                serial = first.serialNumber()
                if is_fixed:
                    annuity = size * terms.fixed_basis.yearFraction(first, last)
                    rows.append((serial, -annuity * (steps[month // 12] if steps else 0.0), slope, annuity))
                    continue
                opens, closes = self._window(first, last, terms)
                growth = self.discount(opens) / self.discount(closes) * np.exp(self.basis * (closes - opens) / 365)
                share, spread = (
                    (last - first) / (closes - opens),
                    FALLBACK_SPREAD * terms.falls_back * (last - first) / 365,
                )
                rows.append((serial, size * share * growth, slope + self.slope(opens) - self.slope(closes), 0.0))
                rows.append((serial, size * (spread - share), slope, 0.0))
        return Flows(*np.array(rows).T)

    def option(self, flows, strike, side, expiries):
        """The right to enter what is left of the swap on any of these dates, rolled back by convolution."""
        variances = np.array([self.variance(when) for when in expiries])
        states = np.linspace(-8, 8, 801) * np.sqrt(variances[-1])
        values, sizes = np.zeros(len(states)), side * (flows.sizes - strike * flows.annuity)
        for when, variance, gained in zip(
            expiries[::-1], variances[::-1], np.diff(variances, prepend=0)[::-1], strict=True
        ):
            left = flows.starts >= when.serialNumber()
            slopes = flows.slopes[left]
            values = np.maximum(values, np.exp(-np.outer(states, slopes) - slopes**2 * variance / 2) @ sizes[left])
            kernel = np.exp(-(states**2) / (2 * gained))
            values = np.convolve(values, kernel / kernel.sum(), "same")
        return values[len(states) // 2]

    def expiry(self, months):
        return self.terms.calendar.adjust(self.today + ql.Period(months, ql.Months), ROLL)

    def spot(self, when):
        return self.terms.calendar.advance(when, self.terms.spot_lag, ql.Days)

    def exercise_dates(self, flows):
        """The fixing dates to come of the fixed periods."""
        starts = (ql.Date(int(serial)) for serial in flows.starts[flows.annuity > 0])
        fixings = (self.terms.calendar.advance(start, -self.terms.spot_lag, ql.Days) for start in starts)
        return [when for when in fixings if when > self.today]

    def _smile(self, expiry, tenor):
        when = self.expiry(round(12 * expiry))
        flows = self.swap(self.spot(when), tenor, terms=self.quoted)
        annuity, rate = flows.annuity.sum(), par(flows)
        for offset in OFFSETS:
            side = 1 if offset > 0 else -1
            price = self.option(flows, rate + offset, side, [when])
            yield flat_vol(
                bachelier if self.normal else black, price, annuity, rate, rate + offset, self.time(when), side
            )

    @cached_property
    def _cube(self):
        return np.array([[list(self._smile(expiry, tenor)) for tenor in TENORS] for expiry in EXPIRIES])

    def market(self, smile=True, **blocks):
        """Swaption vols: a cube, or its matrix at the money."""
        index, dates = self.quoted.index, (self.terms.today, (self.today + 30 * 365).ISO())
        nodes = {
            (self.today + 1).ISO(): self.zeros[0] + (self.zeros[1] - self.zeros[0]) / 30 / 365,
            dates[1]: self.zeros[1],
        }
        curves = {index: {"zero_rates": nodes}}
        if self.basis:
            raised = {when: rate + self.basis for when, rate in nodes.items()}
            curves = {"OIS": curves[index], index: {"zero_rates": raised, "discount_curve": "OIS"}}
        vols = {"type": "normal" if self.normal else "black", "expiries": years(EXPIRIES), "tenors": years(TENORS)}
        vols |= (
            {"offsets": list(OFFSETS), "vols": self._cube.tolist()} if smile else {"vols": self._cube[..., 2].tolist()}
        )
        by_index = {key: {index: block} for key, block in ({"swaption_vols": vols} | blocks).items()}
        return {"valuation_date": dates[0], "curves": curves} | by_index


def par(flows):
    return float(flows.sizes.sum() / flows.annuity.sum())
