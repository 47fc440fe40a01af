"""What a caplet surface says of periods, which need not be the ones that it quotes."""

import numpy as np

from capcli.arrays import Floats, Ints, Numbers
from capcli.market.market import Market
from capcli.market.resets import Resets
from capcli.market.surfaces import Surface, own_variance_ratio, variance_time
from capcli.models.interpolation import SAME_STRIKE

_QUARTER, _QUARTER_DAYS, _SLACK_DAYS = 0.25, 91.25, 7.5


class CapletVols:
    """One surface, read for distinct periods. Rates and strikes are net of any fallback spread.

    An overnight index's surface quotes three-month caplets. Any other period, and one that has begun, follows from the
    overnight rate's own vol, which falls linearly to zero across the period.
    """

    def __init__(self, market: Market, surface: Surface, resets: Resets) -> None:
        self.market, self.surface, self.kind = market, surface, surface.kind
        self.accrual, self.quarters = resets.span.accrual, np.ones(len(resets.periods))
        self.expiry = market.static.time(resets.last_day)
        """Where each period reads the surface, in years."""
        start, end = market.curves.time(resets.first_day), market.curves.time(resets.last_day)
        self.own_time = self.time = variance_time(start, end, surface.overnight)
        """The years of the rate's own variance that are left; and those that its quote's square is multiplied by."""
        if surface.overnight:
            days = resets.span.end - resets.span.start
            is_other = resets.compounded & (np.abs(days - _QUARTER_DAYS) > _SLACK_DAYS)
            self.quarters = np.where(is_other & (not resets.periods.conventions.simple), days / _QUARTER_DAYS, 1.0)
            back = np.where(is_other, _back_to_typical_caplet(start, end), 0.0)
            self.expiry = self.expiry - back
            if not surface.decays:
                quoted_start = np.where(is_other, end - back - _QUARTER, start)
                self.time = self.own_time * own_variance_ratio(quoted_start, end - back)
        self.root_time = np.sqrt(self.time)
        self._all_quoted = bool((self.quarters == 1).all())

    def as_quoted(self, ref: Ints, strikes: Floats) -> tuple[Floats, Numbers]:
        """The three-month strikes that compound to these, and what the vols there are multiplied by for that."""
        if self._all_quoted:
            return strikes, 1.0
        quarters, accrual = self.quarters[ref], self.accrual[ref]
        growth = np.maximum(1 + accrual * strikes, 1e-3)
        by_quarter = growth ** (1 / quarters)
        quoted = np.where(quarters == 1, strikes, (by_quarter - 1) * quarters / accrual)
        own, theirs = self.kind.level(strikes), self.kind.level(quoted)
        levels = np.clip(np.where(own > 1e-9, theirs / np.maximum(own, 1e-9), 1.0), 0.5, 2.0)
        return quoted, growth / by_quarter * levels

    def quoted_strikes(self, period: int) -> Floats:
        """The surface's strikes, compounded over one period."""
        quarters, accrual, strikes = self.quarters[period], self.accrual[period], self.surface.moving_strikes()
        return strikes if quarters == 1 else ((1 + strikes * accrual / quarters) ** quarters - 1) / accrual

    def read(self, ref: Ints, forwards: Floats, strikes: Floats) -> Floats:
        """For rows of the periods `ref`: the vols that go with `time`, under the market's move."""
        quoted, scale = self.as_quoted(ref, strikes)
        vols = self.surface.read(self.expiry, ref, quoted)
        if self.surface.has_moved:
            self.market.moved_units.add(self.kind.unit)
        elif self.market.moves_vols:
            vols = self.market.moved_vols(self.kind, vols, forwards, strikes, self.root_time[ref])
        return vols if self._all_quoted else vols * scale

    def corners(self, ref: Ints, strikes: Floats) -> list[tuple[Ints, Floats]]:
        """The places among the surface's derivatives that `read` takes, with their weights before the scale."""
        return self.surface.corners(self.expiry, ref, self.as_quoted(ref, strikes)[0])

    def slope(self, ref: Ints, strikes: Floats) -> Floats:
        """The derivative of the surface's vol to the strike that it reads; on a kink, the mean of its two sides."""
        quoted = self.as_quoted(ref, strikes)[0]
        up, down = (self.surface.read(self.expiry, ref, quoted + side * SAME_STRIKE) for side in (1, -1))
        return (up - down) / (2 * SAME_STRIKE)


def _back_to_typical_caplet(start: Floats, end: Floats) -> Floats:
    """How many years before a long period's end the caplet expires that stands for all of its quarters.

    That caplet is centred where the period's variance is, which is later than its middle.
    """
    wait = np.maximum(start, 0.0)
    left = np.maximum(end - wait, 1e-12)
    centre = (wait / 2 + left * 5 / 24) / (wait + left / 3)
    return np.maximum((1 - centre) * left - _QUARTER / 2, 0.0)
