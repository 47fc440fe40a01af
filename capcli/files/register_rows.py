"""A register's row as people keep it: totals that are no trades, and cells that stand in a neighbouring field."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from capcli.dates.days import add_months, day_of
from capcli.files.rows import Unsaved
from capcli.files.sheets import is_total
from capcli.products.registry import type_named
from capcli.schema.fields import Fault
from capcli.schema.numbers import is_bare_number, parse_amount, parse_number
from capcli.schema.times import parse_date, parse_tenor
from capcli.schema.trades import Position, Side

_TERMS = ("type", "start", "tenor", "end", "expiry")
_AMOUNTS = frozenset(("notional", "premium", "marks"))
_TOTAL = re.compile(r"(.* )?(sub-?)?totals?:?", re.IGNORECASE)
_POSITIONS = frozenset(("buy", "sell", "bought", "sold", "long", "short"))
_WORDS_IN_TYPE = re.compile(
    r"(?:(?P<position>bought|sold|long|short|purchased|written) (?!term))?"
    r"(?:(?P<side>payer|receiver|(?:pay|receive)[ -](?:fixed|floating)) )?(?P<type>.*)",
    re.IGNORECASE,
)
_WITH_A_SPREAD = ("swap", "fra", "ratchet", "sticky", "resettable", "loan")
_ADJUSTED_BY = 5
"""The most days that an end moves to a business day."""


def _is_term(value: Any) -> bool:
    """A total row may count the trades in any column."""
    return value is not None and not (
        isinstance(value, str)
        and (value[:1] == "=" or _TOTAL.fullmatch(value) or (is_bare_number(value) and len(value) < 5))
    )


def _rows_added(total: Any, above: list[Any]) -> int:
    """How many of the last notionals it is the sum of; 0 if it is no such sum. A formula is taken for one."""
    if isinstance(total, Unsaved):
        return len(above)
    with suppress(ValueError, TypeError):
        left = parse_amount(total)
        for count, entry in enumerate(reversed(above), 1):
            left -= parse_amount(entry["notional"]) if isinstance(entry.get("notional"), str) else 0
            if left < 1:
                return count if left > -1 else 0
    return 0


def is_footer(entry: dict[str, Any], cells: list[str], above: list[Any], columns: Collection[str]) -> bool:
    """A total or a lone remark. A row with a term of a trade is a trade, unless it both says and shows that it is a
    total. Where `defaults` give every term, it takes a sum or the very word.
    """
    filled, first, total = [cell for cell in cells if cell], next(iter(entry), None), entry.get("notional")
    if len(filled) == 1 and (":" in filled[0] or filled[0].startswith("```")):
        return True
    says_total = is_total(filled[0]) or any(_TOTAL.fullmatch(cell) for cell in filled)
    if any(_is_term(entry.get(name)) for name in _TERMS if name != first or not filled[0].startswith("#")):
        return says_total and "type" in columns and "type" not in entry and _rows_added(total, above) > 1
    if says_total or filled[0].startswith("#"):
        has_terms = any(name in columns for name in _TERMS)
        return (
            has_terms or total is None or bool(_TOTAL.fullmatch(entry.get("id", "")) or _rows_added(total, above) > 1)
        )
    if not above or above[-1].keys() <= _AMOUNTS:
        return False
    if entry.keys() <= _AMOUNTS:
        return _rows_added(total, above) > 0
    return "id" in above[-1] and "id" not in entry and _rows_added(total, above) > 1


def section_word(cells: list[str]) -> str | None:
    """The word in a row such as `Sold:`, which would turn the trades under it round."""
    found = re.match(r"(sold|short|written|receive[a-z]*)\b[^:]{0,20}:$", "".join(cells), re.IGNORECASE)
    return found[1] if found else None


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


def _drop_zero(entry: dict[str, Any], name: str) -> None:
    with suppress(ValueError):
        if isinstance(typed := entry.get(name), str) and parse_number(typed) == 0:
            del entry[name]


def place_cells(entry: dict[str, Any], kind: str) -> None:
    """One column may serve several products: move each cell to the field that a trade of this `kind` has for it."""
    side, position = str(entry.get("side")).lower(), str(entry.get("position")).lower()
    if side in _POSITIONS:
        _move(entry, "side", "position")
    elif position.startswith(("pay", "rec")):
        _move(entry, "position", "side")
    if "fixed_rate" in entry and kind != "loan":
        _move(entry, "fixed_rate", "strike")
    elif "strike" in entry and kind == "loan":
        _move(entry, "strike", "fixed_rate")
    if kind == "loan" and "spread" in entry:
        _drop_zero(entry, "fixed_rate")
    if kind == "loan":
        _drop_zero(entry, "cap_strike")
        _drop_zero(entry, "premium")
        if str(entry.get("index")).lower() in ("fixed", "fixed rate"):
            del entry["index"]
            entry.setdefault("fixed_rate", Fault("a fixed-rate loan needs its rate. Give it under Fixed rate."))
    for own in ("cap", "floor"):
        if f"{own}_strike" in entry and kind.endswith(own):
            _move(entry, f"{own}_strike", "strike")
        elif kind in ("cap", "floor", "swap", "fra"):
            _drop_zero(entry, f"{own}_strike")
    if "expiry" in entry and kind in ("cap", "floor", "collar", "swap", "loan") and "tenor" not in entry:
        _move(entry, "expiry", "end")
    if "end" in entry and _is_tenor(entry["end"]):
        _move(entry, "end", "tenor")
    elif "end" in entry and "tenor" in entry and _ends_after_its_tenor(entry):
        del entry["tenor"]
    if not any(word in kind for word in _WITH_A_SPREAD):
        _drop_zero(entry, "spread")


def words_in_type(entry: dict[str, Any]) -> dict[str, str]:
    """Take the position and the side out of a type such as `Sold floor` or `Payer swap`, and give them."""
    typed = entry.get("type")
    found = isinstance(typed, str) and " " in typed and _WORDS_IN_TYPE.fullmatch(typed)
    if not (found and type_named(found["type"])):
        return {}
    entry["type"] = found["type"]
    return {name: found[name] for name in ("position", "side") if found[name]}


def add_words(entry: dict[str, Any], words: Mapping[str, str]) -> None:
    """Those of `words_in_type`. A cell that says otherwise is a fault."""
    for name, word in words.items():
        read = _reader(name)
        with suppress(ValueError):
            if read(own := entry.setdefault(name, word)) != read(word):
                entry[name] = Fault(f'its type says "{word}", but its {name} is "{own}". Correct one of them.')


@cache
def _reader(name: str) -> Callable[[Any], Any]:
    return TypeAdapter[Any](Side if name == "side" else Position).validate_python


def is_sold_twice(entry: Mapping[str, Any], kind: str, in_words: bool) -> bool:
    """Whether a swap is both sold and a receiver, which many registers write for one and the same thing.

    `short` is capcli's own word and is taken as meant, unless the type was given `in_words`.
    """
    position, side = entry.get("position"), entry.get("side")
    if kind not in ("swap", "fra") or not (position and side) or (str(position).lower() == "short" and not in_words):
        return False
    with suppress(ValueError):
        return (_reader("position")(position), _reader("side")(side)) == ("short", "receiver")
    return False


def loan_doubts(entry: Mapping[str, Any]) -> Iterator[str]:
    """What a loan's row, with its defaults and before its cells are placed, may not mean."""
    is_fixed = str(entry.get("index")).lower().startswith("fixed")
    if "strike" in entry and "index" in entry and "spread" not in entry and not is_fixed:
        yield (
            f"this loan's rate of {entry['strike']} is taken as fixed. If it is, head its column Fixed rate; if it "
            "floats, give its Margin in place of the rate."
        )
    if not (is_fixed or entry.keys() & {"strike", "fixed_rate", "spread"}):
        yield "this loan has no margin and no fixed rate, and so pays the index alone. Give one; a margin may be 0."
    if not entry.keys() & {"start", "trade_date", "dates"}:
        yield "this loan has no start, and so is drawn now, with no interest accrued. Give its drawdown date."
