"""What `calibrate` reports of each smile: where its quotes hold arbitrage, and what SABR misses."""

from dataclasses import replace
from functools import partial

import numpy as np

from capcli.arrays import Floats, listed
from capcli.calibration.smiles import fit_smiles, gaps_in_points, is_flat, quotes_at
from capcli.dates.days import iso
from capcli.dates.indices import Index
from capcli.market.cap_vols import GivenVols
from capcli.market.market import Market
from capcli.market.quoted_caps import caplets_expiring
from capcli.market.surfaces import variance_time
from capcli.market.vols import percent
from capcli.models.smile import Quotes
from capcli.notices import warn
from capcli.results.calibrate import ArbitrageQuote, SmileReport

_WORTH_A_WARNING = 0.1
"""In basis points of a caplet's notional and accrual."""
_SABR_MISS = 0.1
"""As a share of the caplet's time value."""


def _caplets(index: Index, market: Market) -> tuple[Floats, Floats]:
    """The forward and the root of the time of each of the surface's expiries."""
    surface = market.cap_vols[index.name]
    resets = caplets_expiring(market.static, index, surface.days)
    times = variance_time(market.static.time(resets.first_day), surface.times, surface.decays)
    return market.curves.rates(resets), np.sqrt(times)


def smile_report(
    index: Index, market: Market, quote_of: dict[tuple[int, int], str]
) -> tuple[list[list[float | None]], SmileReport]:
    """Each caplet's vols without arbitrage, and where the quoted ones hold some.

    `quote_of` names the quotes by expiry and strike. A vol that is filled in between them is not listed.
    """
    surface = market.cap_vols[index.name]
    kind, gaps, found = surface.kind, [], dict[str, ArbitrageQuote]()
    repaired, (forwards, root_times) = [listed(vols, len(vols)) for vols in surface.vols], _caplets(index, market)

    def read(at: int, strikes: Floats) -> Floats:
        return surface.read(surface.times, np.full(len(strikes), at), strikes)

    smiles: dict[int, Quotes] = {}
    for at, (forward, root_time) in enumerate(zip(forwards, root_times, strict=True)):
        quotes = quotes_at(kind, surface.strikes, partial(read, at), forward, root_time)
        if not (is_flat(quotes) or kind.level(forward) <= 0):
            smiles[at] = quotes
    for (at, quotes), smile in zip(smiles.items(), fit_smiles(tuple(smiles.values())), strict=True):
        own = np.array(quotes.weights) == 1
        gaps.append(gap := gaps_in_points(smile, root_times[at]))
        repaired[at] = listed(read(at, surface.strikes) + gap * kind.point, len(gap))
        quoted = replace(quotes, strikes=tuple(surface.strikes), stdevs=tuple(np.array(quotes.stdevs)[own]))
        for column in np.flatnonzero(quoted.arbitrage() & ~np.isnan(gap)).tolist():
            if (at, column) not in quote_of:
                continue
            name = f"{index.name} {quote_of[at, column]}"
            entry = found.setdefault(name, {"quote": name, "expiries": [], "gap_points": 0.0, "gap_bp": 0.0})
            entry["expiries"].append(iso(surface.days[at]))
            entry["gap_points"] = max(entry["gap_points"], float(gap[column]), key=abs)
            entry["gap_bp"] = max(entry["gap_bp"], float(smile.price_gaps()[own][column]) * 1e4, key=abs)
    if dear := [entry for entry in found.values() if abs(entry["gap_bp"]) >= _WORTH_A_WARNING]:
        worst = max(dear, key=lambda entry: abs(entry["gap_bp"]))
        warn(
            f"{len(dear)} of the {index.name} cap vols hold arbitrage that moves a price. Repairing it moves a caplet "
            f"of {worst['quote']} most, by {abs(worst['gap_bp']):.2f}bp of interest."
        )
    sizes = np.abs(np.concatenate([np.zeros(0), *gaps]))
    sizes = sizes[~np.isnan(sizes)] if np.isfinite(sizes).any() else np.zeros(1)
    return repaired, {
        "median_gap_points": float(np.median(sizes)),
        "max_gap_points": float(sizes.max()),
        "arbitrage": list(found.values()),
    }


def review_sabr(source: GivenVols, market: Market) -> None:
    """Warn of the caplet whose price SABR misses most, if it misses any by much."""
    surface = market.cap_vols[source.index.name]
    forwards, root_times = (part[:, None] for part in _caplets(source.index, market))
    fitted, sides = surface.at_nodes(), np.where(surface.strikes > forwards, 1.0, -1.0)
    own, quoted = (
        surface.kind.value(forwards, surface.strikes, vols * root_times, sides) for vols in (fitted, surface.vols)
    )
    gaps = np.where(np.abs(own - quoted) > _SABR_MISS * quoted, np.abs(own - quoted), 0.0) * 1e4
    quoted_nodes = np.zeros(gaps.shape, bool)
    quoted_nodes[tuple(zip(*source.quotes_by_node(surface, market.curves), strict=True))] = True
    gaps = gaps * quoted_nodes
    if gaps.max() >= 10 * _WORTH_A_WARNING:
        at, text = np.unravel_index(gaps.argmax(), gaps.shape), surface.kind.text
        where = f"the caplet of {iso(surface.days[at[0]])} at {percent(surface.strikes[at[1]])}"
        gap = f"a vol of {text(fitted[at])}, against {text(surface.vols[at])} quoted: {gaps[at]:.1f}bp of interest"
        warn(
            str(source.fault(f"SABR gives {where} {gap}. Check the quotes, change `beta`, or remove `smile`.", "smile"))
        )
