"""When each trade's premium is due."""

import numpy as np

from capcli.arrays import Floats
from capcli.legs.premiums import Premiums
from capcli.products.rows import Rows
from capcli.products.trade import Trade
from capcli.schema.dated import Dated

_SETTLEMENT_DAYS = 2


def premiums_of(rows: Rows[Trade], position: Floats) -> Premiums | None:
    """None if no trade has one. `position` is +1 for each buyer, and −1 for each seller."""
    given = {at: premium for at, premium in enumerate(rows.given("premium")) if premium is not None}
    if not given:
        return None
    rules, everyone = rows.schedules.rules, np.arange(len(position))
    settlement = rules.advanced(rows.dates.dealt, everyone, np.full(len(position), _SETTLEMENT_DAYS)).tolist()
    firsts = np.searchsorted(rows.schedules.owner, np.append(everyone, len(position))).tolist()
    payments: list[tuple[int, int, float]] = []
    for at, premium in given.items():
        if isinstance(premium, Dated):
            payments += [(at, day, amount) for day, amount in zip(premium.days, premium.values, strict=True)]
        elif rows.trades[at].premium_timing == "periodic":
            own = slice(firsts[at], firsts[at + 1])
            payments += [(at, day, premium) for day in rows.periods.payment[rows.ref[own][rows.pays[own]]].tolist()]
        else:
            payments.append((at, settlement[at] if rows.trades[at].trade_date else 0, premium))
    if not payments:
        return None
    trade, day, amount = map(np.array, zip(*payments, strict=True))
    return Premiums(len(position), trade, np.where(day > 0, rules.adjusted(day, trade), 0), -position[trade] * amount)
