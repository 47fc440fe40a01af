"""A flexi's rights between two days. The trade says how many it has used by the later one."""

from dataclasses import replace

import numpy as np

from capcli.errors import CapcliError
from capcli.legs.amounts import fixings_or_forwards, rights_left
from capcli.legs.batch import BatchTerms
from capcli.legs.features import LimitedRights
from capcli.market.market import Market


def as_they_stood(terms: BatchTerms, day: int, later: Market) -> BatchTerms:
    """The trades with the rights that they had used by an earlier `day`."""
    if not isinstance(rights := terms.feature, LimitedRights):
        return terms
    if rights.exercised is not None:
        return replace(terms, feature=replace(rights, used=None, exercised=rights.exercised[rights.exercised <= day]))
    if not rights.used:
        return terms
    leg = terms.legs[0].as_of(later.static)
    leg = leg.select(leg.pays & (leg.resets.paid & (leg.periods.payment > day))[leg.ref])
    leg.check(later.curves, discounted=False)
    if not (since := int(np.count_nonzero(leg.plain.amount(fixings_or_forwards(leg, later))))):
        return terms
    if rights.chooser:
        raise CapcliError(
            "it is not known which rights it used between the two dates. List their fixing dates under `exercised`."
        )
    # Once all are used, only the whole history tells when the last one went.
    used = max(rights.used - since, 0) if rights.used < rights.count else None
    return replace(terms, feature=replace(rights, used=used))


def from_then_on(terms: BatchTerms, earlier: Market, later: Market) -> BatchTerms:
    """The trades as the rights that were left on the earlier day, so that no older fixing is needed."""
    if not isinstance(rights := terms.feature, LimitedRights) or rights.exercised is not None:
        return terms
    then = as_they_stood(terms, earlier.static.today, later).as_of(earlier.static)
    assert isinstance(then.feature, LimitedRights)
    leg, count = terms.legs[0], rights_left(then.feature, then.legs[0], earlier)
    to_come = (leg.periods.payment > (later if rights.chooser else earlier).static.today)[leg.ref]
    return replace(
        terms, legs=[replace(leg, pays=leg.pays & to_come)], feature=LimitedRights(count, None, rights.chooser)
    )
