"""From named shocks or a history to scenarios: a shift for each quote of a market."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from capcli.analytics.history_checks import review_history
from capcli.arrays import Flags, Floats
from capcli.dates.days import day_of
from capcli.dates.indices import name_key
from capcli.errors import CapcliError, suggestion
from capcli.market.builder import BASIS_POINT, MarketBuilder, QuoteInfo
from capcli.market.market import Market
from capcli.models.interpolation import bracket
from capcli.notices import warn
from capcli.schema.history import VOL_KINDS, History, QuoteKey, ShocksFile, quote_key

_LARGE_NORMAL_MOVE = 0.005


def _matches(typed: QuoteKey | None, quote: QuoteKey | None) -> bool:
    if typed is None or quote is None:
        return False
    return typed.kind == quote.kind and typed.term == quote.term and typed.owner in (None, quote.owner)


def _warn_of_normal_move(name: str, size: float, quotes: Iterable[QuoteInfo]) -> None:
    if abs(size) >= _LARGE_NORMAL_MOVE and (normal := [quote for quote in quotes if quote.unit == BASIS_POINT]):
        warn(
            f'scenario "{name}" moves normal vols by {size * 1e4:g}bp, such as {normal[0].name}. To move every vol by '
            "a share of itself, write `relative_vols: 10%`."
        )


def from_shocks(
    shocks: ShocksFile, locate: Callable[..., str], markets: Sequence[tuple[MarketBuilder, Market]]
) -> list[Floats]:
    """For each market, the shifts as decimals: scenarios × quotes."""
    builders = [builder for builder, _ in markets]
    quotes = [quote for builder in builders for quote in builder.quotes]
    levels = np.concatenate([builder.levels(market) for builder, market in markets])
    rates, vols = (np.flatnonzero([quote.is_vol == flag for quote in quotes]) for flag in (False, True))
    of_field, key_of = {"rates": rates, "vols": vols, "relative_vols": vols}, cache(quote_key)

    @cache
    def named(field: str, name: str) -> tuple[list[int], str | None]:
        """The quotes that a name stands for, and what is wrong with it."""
        found = [at for at in of_field[field].tolist() if _matches(key_of(name), key_of(quotes[at].name))]
        if not found:
            hint = suggestion(name, [quotes[at].name for at in of_field[field]])
            return found, f"is not among the market's {field.removeprefix('relative_')}. {hint}"
        if len(owners := {quotes[at].owner for at in found}) > 1:
            return found, f"could be of {' or '.join(sorted(owners))}. Put the index before it."
        return found, None

    shifts, errors = np.zeros((len(shocks.scenarios), len(quotes))), []
    for row, scenario in enumerate(shocks.scenarios):
        for field, places in of_field.items():
            if not (given := getattr(scenario, field)):
                continue
            if not isinstance(given, dict):
                if field == "vols":
                    _warn_of_normal_move(scenario.name, given, (quotes[at] for at in places))
                shifts[row, places] += given * levels[places] if field == "relative_vols" else given
                continue
            moves: dict[int, float] = {}
            for name, size in given.items():
                found, fault = named(field, name)
                if not fault and any(map(moves.get, found)):
                    fault = "is named twice. Keep one."
                if fault:
                    errors.append(
                        f'{locate("scenarios", row, field, name)}: scenario "{scenario.name}": "{name}" {fault}'
                    )
                for at in found:
                    moves[at] = size
            for at, size in moves.items():
                shifts[row, at] += size * levels[at] if field == "relative_vols" else size
    if errors:
        raise CapcliError(*errors)
    return np.split(shifts, np.cumsum([len(builder.quotes) for builder in builders])[:-1], axis=1)


class _Point(NamedTuple):
    """Where a quote lies, for interpolation."""

    family: str
    years: float | None
    across: float
    """A strike, or a swaption's tenor."""
    offset: str = ""
    """A swaption's, from the par rate."""
    start: float = 0.0
    """The years to the `start` of a curve's quote that has one. `years` are then those to its end."""


def _years(word: str, today: int) -> float | None:
    if tenor := re.fullmatch(r"(\d+)m(\d+)d", word):
        return int(tenor[1]) / 12 + int(tenor[2]) / 365
    return (day_of(date.fromisoformat(word)) - today) / 365 if re.fullmatch(r"\d{4}-\d\d-\d\d", word) else None


@lru_cache(maxsize=4096)
def _point(key: QuoteKey, today: int) -> _Point:
    term, _, begins = key.term.partition(" from ")
    if begins:
        start, years = _years(begins, today) or 0.0, _years(term, today)
        end = years + start if years and term.endswith("d") else years
        return _Point("short" if key.kind in ("deposit", "fra") else "long", end, 0.0, start=start)
    first, _, second = key.term.replace("x", " ").partition(" ")
    if key.kind == "fra":
        return _Point("short", int(second) / 12 if second.isdigit() else None, 0.0)
    second, _, offset = second.partition(" ")
    across = _years(second, today) or (float(second) if re.fullmatch(r"-?[\d.]+(e-\d+)?", second) else 0.0)
    family = {"deposit": "short", "caplet": "cap"}.get(key.kind, key.kind if key.kind in VOL_KINDS else "long")
    return _Point(family, _years(first, today), across, offset)


def _interpolation(target: _Point, points: dict[int, _Point], width: int) -> Floats:
    """Weights on the columns: linear in maturity and flat beyond, among the quote's own family if that surrounds it."""
    weights = np.zeros(width)
    nearest = min((abs(point.across - target.across) for point in points.values()), default=0.0)
    dated = {
        at: point
        for at, point in points.items()
        if point.years is not None and abs(point.across - target.across) == nearest
    }
    if target.years is None or not dated:
        weights[list(points)] = 1 / max(len(points), 1)
        return weights
    kin = {at: point for at, point in dated.items() if point.family == target.family}
    spans = [point.years or 0.0 for point in kin.values()]
    chosen = kin if spans and min(spans) <= target.years <= max(spans) else dated
    by_years = dict(sorted((point.years or 0.0, at) for at, point in chosen.items()))
    weights[list(by_years.values())] = bracket(np.array(list(by_years)), np.array([target.years])).matrix(
        len(by_years)
    )[0]
    return weights


def _weights(target: _Point, points: dict[int, _Point], width: int) -> Floats:
    """A quote that starts later moves as the forward between the spot rates to its start and to its end."""
    spot = {at: point for at, point in points.items() if point.start <= 0}
    to_end = _interpolation(target, spot or points, width)
    if not (spot and target.years and 0 < target.start < target.years):
        return to_end
    to_start = _interpolation(target._replace(years=target.start), spot, width)
    return (target.years * to_end - target.start * to_start) / (target.years - target.start)


class _HistoryMap:
    """Which of a history's columns move each quote of one market."""

    def __init__(self, history: History, builder: MarketBuilder) -> None:
        self.columns = {at: key for at, name in enumerate(history.names) if (key := quote_key(name))}
        self.points = {at: _point(key, builder.static.today) for at, key in self.columns.items()}
        self.quotes, self.today = builder.quotes, builder.static.today
        self.keys = [quote_key(quote.name) or QuoteKey(None, "", "") for quote in self.quotes]
        self.named = [[at for at, typed in self.columns.items() if _matches(typed, key)] for key in self.keys]
        """For each quote, the columns that name it."""
        self.currencies = {name_key(name): index.currency for name, index in builder.static.indices.items()}
        self._between: dict[tuple[int, ...], Floats] = {}
        """By a quote and its candidates. A day's gaps leave most quotes the same ones."""

    def _candidates(self, quote: QuoteInfo, key: QuoteKey, usable: Flags) -> dict[int, _Point]:
        target = _point(key, self.today)
        points = {
            at: point
            for at, point in self.points.items()
            if usable[at] and (self.columns[at].kind in VOL_KINDS) == quote.is_vol
            if not quote.is_vol or point.family == target.family
        }
        # A smile with no history of its own moves with the vols at the money.
        offset = target.offset if any(point.offset == target.offset for point in points.values()) else ""
        points = {at: point for at, point in points.items() if point.offset == offset}
        owners = {at: self.columns[at].owner for at in points}
        own = [at for at in points if owners[at] == key.owner] or [at for at in points if owners[at] is None]
        # A curve with no history follows another of its currency: to hold it still would hide its risk.
        kin = [
            at
            for at in points
            if not quote.is_vol and self.currencies.get(owners[at] or "") == self.currencies.get(key.owner or "", "")
        ]
        return {at: points[at] for at in own or kin}

    def weights(self, usable: Flags) -> tuple[Floats, list[QuoteInfo], list[QuoteInfo]]:
        """Columns × quotes; with the quotes that are interpolated, and those that do not move."""
        weights, interpolated, still = np.zeros((len(usable), len(self.quotes))), [], []
        for at, (quote, key) in enumerate(zip(self.quotes, self.keys, strict=True)):
            if exact := [column for column in self.named[at] if usable[column]]:
                weights[max(exact, key=lambda column: self.columns[column].owner is not None), at] = 1.0
            elif points := self._candidates(quote, key, usable):
                if (known := (at, *points)) not in self._between:
                    self._between[known] = _weights(_point(key, self.today), points, len(usable))
                weights[:, at] = self._between[known]
                interpolated.append(quote)
            else:
                still.append(quote)
        return weights, interpolated, still


def _named(quotes: list[QuoteInfo]) -> str:
    return ", ".join(quote.name for quote in quotes[:6]) + (f" and {len(quotes) - 6} more" if len(quotes) > 6 else "")


def from_history(history: History, builder: MarketBuilder) -> Floats:
    """Scenarios × quotes: the absolute changes between consecutive rows. NaN for a day with no usable change."""
    changes, mapping = np.diff(np.array(history.rows), axis=0), _HistoryMap(history, builder)
    weights, interpolated, still = mapping.weights(np.ones(changes.shape[1], bool))
    if len(still) == len(mapping.quotes):
        raise CapcliError(
            f"{history.source}: none of its columns moves a quote of {builder.static.file}, "
            f"such as {_named(still[:2])}."
        )
    review_history(history, builder, weights)
    if interpolated:
        warn(
            f"{history.source} has no column for {_named(interpolated)}. Their changes are interpolated across tenors."
        )
    if rates := [quote for quote in still if not quote.is_vol]:
        warn(f"{history.source} has nothing for {_named(rates)}. They are held still, so their risk is left out.")
    vols_move = any(quote.is_vol for quote in set(mapping.quotes) - set(still))
    if vols_move and (vols := [quote for quote in still if quote.is_vol]):
        warn(f"{history.source} moves some vols, but has nothing for {_named(vols)}. Their risk is left out.")
    shifts, usable = np.empty((len(changes), len(mapping.quotes))), ~np.isnan(changes)
    alike: dict[bytes, list[int]] = {}
    for day, pattern in enumerate(usable):
        alike.setdefault(pattern.tobytes(), []).append(day)
    for days in alike.values():
        weights, _, unmoved = mapping.weights(usable[days[0]])
        shifts[days] = np.nan_to_num(changes[days]) @ weights if len(unmoved) == len(still) else np.nan
    if (gaps := np.flatnonzero(np.isnan(history.rows).any(axis=1))).size:
        warn(
            f"{history.source} has gaps on {len(gaps)} days from {history.dates[gaps[0]]}. "
            "They are interpolated across tenors."
        )
    rate_moves = np.nan_to_num(np.abs(shifts[:, [not quote.is_vol for quote in mapping.quotes]]))
    if (jumps := np.flatnonzero(rate_moves.max(axis=1, initial=0) > 0.03)).size:
        when = history.dates[jumps[0] + 1]
        warn(f"{history.source}: a rate moves by over 3% on {when}. Check that row and the one before.")
    return shifts
