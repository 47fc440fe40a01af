"""The correlation of forwards in a history of curve quotes."""

import re
from dataclasses import replace

import numpy as np

from capcli.arrays import Floats
from capcli.dates.indices import Index, name_key
from capcli.errors import CapcliError
from capcli.market.bootstrap import QuotedCurve
from capcli.market.projection import Curves, Tangents
from capcli.market.quoted_caps import standard_caplets
from capcli.market.static import StaticData
from capcli.schema.curves import QUOTE_KINDS, Quote
from capcli.schema.history import History, quote_key

_FEWEST_CHANGES = 10


def _as_typed(word: str) -> str:
    """A word of a `QuoteKey`'s term, as a market file has it."""
    if not (tenor := re.fullmatch(r"(\d+)m(\d+)d", word)):
        return word
    return f"{tenor[1]}M" if tenor[1] != "0" else f"{tenor[2]}D"


def _quote(kind: str, term: str, rate: float) -> Quote:
    end, _, start = term.partition(" from ")
    return Quote.model_validate({kind: _as_typed(end), "start": _as_typed(start) or None, "rate": f"{rate * 100}%"})


def historical_correlation(history: History, index: Index, static: StaticData) -> tuple[Floats, Floats]:
    """The matrix, and each row's years to its fixing.

    Each day's changes in the quotes become changes in forwards through the bootstrap's Jacobian at the latest quotes.
    """
    keys = {at: key for at, name in enumerate(history.names) if (key := quote_key(name))}
    keys = {
        at: key for at, key in keys.items() if key.kind in QUOTE_KINDS and key.owner in (None, name_key(index.name))
    }
    rows = np.array(history.rows)[:, list(keys)]
    changes = np.diff(rows, axis=0)
    changes = changes[~np.isnan(changes).any(axis=1)]
    if len(keys) < 2 or len(changes) < _FEWEST_CHANGES:
        raise CapcliError(
            f"{history.source}: a correlation needs two or more {index.name} quotes, "
            f"on over {_FEWEST_CHANGES} complete days."
        )
    latest = rows[~np.isnan(rows).any(axis=1)][-1]
    try:
        quotes = [_quote(key.kind, key.term, rate) for key, rate in zip(keys.values(), latest.tolist(), strict=True)]
    except ValueError:
        raise CapcliError(
            f"{history.source}: a heading is not a quote like `swap 5Y` or `fra 3x6`. Correct it."
        ) from None
    alone = replace(static, cessations={}, fixings={}, discounting={index.name: index.name})
    source = QuotedCurve(alone, index, quotes, lambda *_: history.source)
    curves = Curves(alone, {index.name: source.build(source.values, Curves(alone, {}))})
    nodes = source.tangent(curves, Tangents(len(quotes), {}), np.eye(len(quotes)))
    count = max(round(float(alone.time(source.days[-1])) / index.option_frequency.years), 3)
    resets = standard_caplets(alone, index, count)
    covariance = np.cov(curves.rate_tangents(resets, Tangents(len(quotes), {index.name: nodes})) @ changes.T)
    if (stdevs := np.sqrt(np.diag(covariance))).min() < 1e-12:
        raise CapcliError(
            f"{history.source}: some forwards never move in it, and so have no correlation. Use a longer history."
        )
    return np.clip(covariance / np.outer(stdevs, stdevs), -1, 1), alone.time(resets.first_day)
