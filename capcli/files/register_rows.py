"""A register's row as people keep it: totals that are no trades, and cells that stand in a neighbouring field."""

import re
from contextlib import suppress
from typing import Any

from capcli.dates.days import add_months, day_of
from capcli.files.rows import Unsaved
from capcli.files.sheets import is_total
from capcli.schema.numbers import is_bare_number, parse_amount, parse_number
from capcli.schema.times import parse_date, parse_tenor

_TERMS = ("type", "start", "tenor", "end", "expiry")
_AMOUNTS = frozenset(("notional", "premium", "marks"))
_TOTAL = re.compile(r"(.* )?(sub-?)?totals?:?", re.IGNORECASE)
_POSITIONS = frozenset(("buy", "sell", "bought", "sold", "long", "short"))
_SOLD = ("sell", "sold", "s")
_WITH_A_SPREAD = ("swap", "fra", "ratchet", "sticky", "resettable", "irs")
_ADJUSTED_BY = 5
"""The most days that an end moves to a business day."""


def _is_term(value: Any) -> bool:
    """A total row may count the trades in any column."""
    return value is not None and not (
        isinstance(value, str)
        and (value[:1] == "=" or _TOTAL.fullmatch(value) or (is_bare_number(value) and len(value) < 5))
    )


def _adds_up(total: Any, above: list[Any]) -> bool:
    """Whether it is the sum of the last few notionals, or of them all."""
    with suppress(ValueError, TypeError):
        left = parse_amount(total)
        for entry in reversed(above):
            left -= parse_amount(entry["notional"]) if isinstance(entry.get("notional"), str) else 0
            if abs(left) < 1:
                return True
    return False


def is_footer(entry: dict[str, Any], cells: list[str], above: list[Any]) -> bool:
    """A total or a lone remark. A row with any term of a trade is a trade, and is never dropped."""
    filled = [cell for cell in cells if cell]
    if len(filled) == 1 and (":" in filled[0] or filled[0].startswith("```")):
        return True
    first = next(iter(entry), None)
    if any(_is_term(entry.get(name)) for name in _TERMS if name != first or not filled[0].startswith("#")):
        return False
    has_terms = not above or any(name in above[-1] for name in _TERMS)
    if (
        filled[0].startswith("#")
        or any(_TOTAL.fullmatch(cell) for cell in filled)
        or (has_terms and is_total(filled[0]))
    ):
        return True
    total = entry.get("notional")
    is_sum = isinstance(total, Unsaved) or _adds_up(total, above)
    return bool(above) and entry.keys() <= _AMOUNTS and not above[-1].keys() <= _AMOUNTS and is_sum


def _move(entry: dict[str, Any], given: str, meant: str) -> None:
    if meant not in entry:
        entry[meant] = entry.pop(given)


def _is_tenor(text: Any) -> bool:
    try:
        return isinstance(text, str) and not is_bare_number(text) and bool(parse_tenor(text))
    except ValueError:
        return False


def _ends_after_its_tenor(entry: dict[str, Any]) -> bool:
    try:
        start, end, tenor = (
            day_of(parse_date(entry["start"])),
            day_of(parse_date(entry["end"])),
            parse_tenor(entry["tenor"]),
        )
        return bool(abs(add_months(start, tenor.months) + tenor.days - end) <= _ADJUSTED_BY)
    except (KeyError, IndexError, TypeError, ValueError):
        return False


def place_cells(entry: dict[str, Any], kind: str) -> None:
    """One column may serve several products: move each cell to the field that a trade of this `kind` has for it."""
    side, position = str(entry.get("side")).lower(), str(entry.get("position")).lower()
    if side in _POSITIONS:
        _move(entry, "side", "position")
    elif position.startswith(("pay", "rec")):
        _move(entry, "position", "side")
    for own in ("cap", "floor"):
        if f"{own}_strike" in entry and kind.endswith(own):
            _move(entry, f"{own}_strike", "strike")
    if "end" in entry and _is_tenor(entry["end"]):
        _move(entry, "end", "tenor")
    elif "end" in entry and "tenor" in entry and _ends_after_its_tenor(entry):
        del entry["tenor"]
    if isinstance(spread := entry.get("spread"), str) and not any(word in kind for word in _WITH_A_SPREAD):
        with suppress(ValueError):
            if parse_number(spread) == 0:
                del entry["spread"]


def is_sold_twice(entry: dict[str, Any], kind: str) -> bool:
    """Whether a swap is both sold and a receiver, which many registers write for one and the same thing."""
    is_swap = kind in ("swap", "fra")
    return is_swap and str(entry.get("position")).lower() in _SOLD and str(entry.get("side")).lower().startswith("rec")
