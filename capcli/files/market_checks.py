"""A market's figures as they were typed, held against their neighbours and the level of its rates."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

from capcli.dates.indices import name_key
from capcli.errors import CapcliError
from capcli.files.labels import owner_of
from capcli.files.tree import Place, get
from capcli.notices import warn
from capcli.schema.curves import CurveSpec
from capcli.schema.market import MarketFile
from capcli.schema.numbers import is_bare_number
from capcli.schema.vols import CapVolSpec, SwaptionVolSpec

_IMPOSSIBLE, _LOWEST, _HIGHEST = -0.1, -0.015, 0.2
_HIGHEST_IN = dict.fromkeys(("EUR", "USD", "GBP", "CHF", "JPY"), 0.12)
_FAR, _NEAR, _WIDEST_RATIO = 0.03, 0.005, 40
_RECENT_DAYS = 100


class _Figure(NamedTuple):
    value: float
    path: tuple[Any, ...]
    is_bare: bool = False
    """Whether nothing gives its unit, so that it is taken for a decimal."""


def _is_bare(typed: Any) -> bool:
    return isinstance(typed, str) and typed[-1:] != "%" and is_bare_number(typed)


def _curve_figures(name: str, curve: CurveSpec, node: Any) -> Iterator[_Figure]:
    def figure(value: float, typed: Any, *path: Any) -> _Figure:
        return _Figure(value, ("curves", name, *path), not curve.unit and _is_bare(typed))

    if curve.flat is not None:
        yield figure(curve.flat, get(node, "flat"), "flat")
    for at, (quote, typed) in enumerate(zip(curve.quotes or (), get(node, "quotes") or (), strict=False)):
        key = "bid" if quote.rate is None else "rate"
        yield figure(getattr(quote, key), get(typed, key), "quotes", at, key)
    for form in ("zero_rates", "forward_rates"):
        rates, given = getattr(curve, form) or {}, get(node, form) or {}
        for rate, key in zip(rates.values(), given, strict=False):
            yield figure(rate, given[key], form, key)


def _check_bare(place: Place, figures: list[_Figure], beside: list[_Figure], currency: str) -> None:
    """A percent without its sign passes for a decimal while it is below 0.5. `beside` are the index's other rates."""
    bare = [one for one in figures if one.is_bare]
    sure = {round(one.value, 4) for one in (*figures, *beside) if not one.is_bare} if bare else set()
    for one in sorted(bare, key=lambda one: -abs(one.value)):
        if any(abs(one.value - rate) < _FAR for rate in sure):
            continue
        fits_as_percent = any(abs(one.value / 100 - rate) < _NEAR for rate in sure)
        if fits_as_percent or not _LOWEST < one.value < _HIGHEST_IN.get(currency, _HIGHEST):
            message = (
                f"{place(*one.path)}: {' '.join(one.path[:2])}: {one.value:g} has no unit, and so is read as "
                f"{one.value * 100:g}%. Write {one.value:g}% if it is in percent, or else {one.value * 100:g}%."
            )
            if one.value <= _IMPOSSIBLE:
                raise CapcliError(message)
            warn(message)
            return


def _are_apart(one: float, other: float, ratio: float) -> bool:
    return abs(one - other) > _FAR and max(abs(one), abs(other)) > ratio * min(abs(one), abs(other))


def _check_neighbours(place: Place, curve: list[_Figure]) -> None:
    for before, one in pairwise(curve):
        if _are_apart(before.value, one.value, _WIDEST_RATIO):
            low, high = sorted((before, one), key=lambda figure: abs(figure.value))
            warn(
                f"{place(*low.path)}: curves {low.path[1]}: a rate of {low.value * 100:g}% stands beside one of "
                f"{high.value * 100:g}%. Check both, and their units."
            )
            return


def _check_fixings(place: Place, name: str, rates: dict[date, float], today: date, curve: list[_Figure]) -> None:
    node = get(place.node, "fixings")[name]
    if not hasattr(node, "file"):  # A file's reader settles the unit of each column.
        pairs = zip(rates.values(), node, strict=False)
        figures = [_Figure(rate, ("fixings", name, key), _is_bare(node[key])) for rate, key in pairs]
        _check_bare(place, figures, curve, owner_of(name, place.node).currency)
    last = max((day for day in rates if day <= today), default=None)
    if (
        last
        and curve
        and (today - last).days < _RECENT_DAYS
        and all(_are_apart(rates[last], one.value, 15) for one in curve)
    ):
        warn(
            f"{place('fixings', name, str(last))}: the {name} fixing of {last} is read as {rates[last] * 100:g}%, but "
            f"its curve starts at {curve[0].value * 100:g}%. Check both, and their units."
        )


def _check_vols(place: Place, path: tuple[str, str], block: CapVolSpec | SwaptionVolSpec) -> None:
    vols = [
        (vol, row, column, at)
        for row, cells in enumerate(block.grid)
        for column, cell in enumerate(cells)
        for at, vol in enumerate(cell if isinstance(cell, tuple) else (cell,))
        if vol >= 0
    ]
    if not (positive := [one for one in vols if one[0]]):
        return

    def found(vol: tuple[float, int, int, int]) -> tuple[str, Any]:
        steps = (place.find(*path, "vols", *vol[1:depth]) for depth in (4, 3, 2))
        file, line, typed = next((step for step in steps if step[2] is not None), place.find(*path, "vol"))
        return f"{file}:{line}", typed

    if len(positive) < len(vols):
        warn(f"{found(min(vols))[0]}: a vol of zero stands among the others, and is used. For no quote, write N/A.")
    low, high = min(positive), max(positive)
    if high[0] > _WIDEST_RATIO * low[0]:
        warn(f"{found(low)[0]}: the vol {found(low)[1]} is far below {found(high)[1]}. Check their units.")
    if block.unit and block.type == "normal" and high[0] < 3e-4:
        warn(f"{found(high)[0]}: under `unit: {block.unit}` no vol is above {high[0] * 1e4:g}bp. Check the unit.")


def _check_axes(place: Place, path: tuple[str, str], block: CapVolSpec | SwaptionVolSpec, level: float | None) -> None:
    """`unit` is meant for the vols, and also reaches bare strikes, offsets and the shift."""
    key, axis = ("strikes", block.strikes) if isinstance(block, CapVolSpec) else ("offsets", block.offsets)
    sizes = [(abs(size), at) for at, size in enumerate(axis or ()) if isinstance(size, float)]
    size, at = max(sizes, default=(0.0, 0))
    where, typed = f"{place(*path, key, at)}: {' '.join(path)}", place.find(*path, key, at)[2]
    by_unit = block.unit in ("bp", "percent") and _is_bare(typed)
    far_below = key == "strikes" and (level or 0) > 0.02
    if 0 < size < (0.002 if key == "strikes" else 0.0005) and (by_unit or far_below):
        cause = f"`unit: {block.unit}` applies to bare {key} too, so " if by_unit else ""
        message = f"{where}: {cause}the {key} reach only {size * 1e4:g}bp. Write each with its own unit, like 2%."
        if by_unit and far_below:
            raise CapcliError(message)
        warn(message)
    elif size >= _HIGHEST and not block.unit and _is_bare(typed) and level is not None and level < 0.05:
        warn(f"{where}: {typed} among the {key} has no unit, and so is {size * 100:g}% in size. Write % signs.")
    if block.unit and 0 < block.shift <= 0.0005 and _is_bare(place.find(*path, "shift")[2]):
        warn(
            f"{place(*path, 'shift')}: `unit: {block.unit}` applies to a bare shift too, so it is "
            f"{block.shift * 1e4:g}bp. Write it with its own unit, like 2%."
        )


def review_market(spec: MarketFile, place: Place) -> None:
    """Warn of figures that seem to be in another unit, and refuse those that cannot be meant."""
    curves: dict[str, list[_Figure]] = {}
    for name, curve in spec.curves.items():
        curves[name_key(name)] = figures = list(_curve_figures(name, curve, get(place.node, "curves")[name]))
        _check_bare(place, figures, [], owner_of(name, place.node).currency)
        _check_neighbours(place, figures)
    for name, rates in spec.fixings.items():
        _check_fixings(place, name, rates, spec.valuation_date, curves.get(name_key(name), []))
    for key in ("cap_vols", "swaption_vols"):
        for name, block in getattr(spec, key).items():
            level = min((one.value for one in curves.get(name_key(name), ())), default=None)
            _check_vols(place, (key, name), block)
            _check_axes(place, (key, name), block, level)
