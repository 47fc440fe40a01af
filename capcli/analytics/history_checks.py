"""A history's columns, held against the market that they are to move."""

from statistics import median

import numpy as np

from capcli.arrays import Floats
from capcli.dates.indices import name_key
from capcli.market.builder import MarketBuilder
from capcli.notices import warn
from capcli.schema.history import History, quote_key

_RATIO, _HIGH_RATE = 10, 0.15


def review_history(history: History, builder: MarketBuilder, weights: Floats) -> None:
    """Warn of a column in another unit or currency than the quotes it moves. `weights` are columns × quotes."""
    levels = np.full(len(builder.quotes), np.nan)
    for source, place in builder.places().items():
        levels[place] = source.values
    known = {None, *map(name_key, (*builder.static.indices, *builder.curves))}
    for name, column, weight in zip(history.names, np.array(history.rows).T, weights, strict=True):
        if (key := quote_key(name)) and key.owner not in known:
            warn(f'{history.source}: the column "{name}" is of no index of {builder.static.file}, and is left out.')
        if not weight.any() or np.isnan(column).all():
            continue
        at = int(weight.argmax())
        quote, level, typical = builder.quotes[at], abs(levels[at]), median(np.abs(column[~np.isnan(column)]).tolist())
        too_high = typical > _RATIO * level and typical > _HIGH_RATE
        if level and (too_high or (quote.is_vol and typical < level / _RATIO)):
            warn(
                f'{history.source}: the column "{name}" is read as about {typical * 100:.3g}%, but {quote.name} is '
                f"{levels[at] * 100:.3g}%. Put its unit in its heading: (%), (bp) or (decimal)."
            )
        for owner in sorted({builder.quotes[moved].owner for moved in np.flatnonzero(weight)}):
            index = builder.static.indices.get(owner)
            if index and history.currencies.get(name, index.currency) != index.currency:
                warn(
                    f'{history.source}: the column "{name}" is in {history.currencies[name]}, but moves {owner}. '
                    "Start its heading with its index."
                )
