"""Trades as they were typed, and their validation one by one."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from typing import Any

from pydantic import ValidationError

from capcli.errors import CapcliError, suggestion
from capcli.files.alike import Alike
from capcli.files.tree import MappingNode, Place, get, key_for, mapping_at, note_line
from capcli.files.unread import read_all
from capcli.files.validate import problems, shown
from capcli.products.registry import FIELDS, TRADE_TYPES, type_named
from capcli.products.trade import Trade
from capcli.schema.fields import Fault, with_field_names

_KNOWN = frozenset(FIELDS)
_MANY = 200
"""Trades enough to repay the setting up of `Alike`."""
_RIVALS = {"tenor": ("end", "dates"), "end": ("tenor", "dates"), "dates": ("start", "tenor", "end", "roll")}
"""The defaults that a trade's own field sets aside."""


def _elsewhere(kind: str) -> dict[str, str]:
    """For each field that only other products have, what to say of it."""
    own, found = TRADE_TYPES[kind].names(), {}
    for name in _KNOWN - own:
        types = [other for other, product in TRADE_TYPES.items() if name in product.names()]
        strikes = list(TRADE_TYPES[kind].STRIKES)
        instead = {"side": ["position"], "strike": strikes, "fixed_rate": strikes}
        remedy = (
            f"Give `{'` and `'.join(instead[name])}`." if instead.get(name) else "Remove it, or correct the `type`."
        )
        found[name] = (
            f"It is for {', '.join(types[:4])}{' and others' if len(types) > 4 else ''}, not for a {kind}. {remedy}"
        )
    return found


@dataclass(frozen=True)
class TradeList:
    """Trades as they were typed. A slice of it is one piece of work."""

    file: str
    defaults: MappingNode
    items: list[Any]
    """Some may be `unread`."""
    ids: list[str]
    repeats: dict[int, str]
    """For a trade whose id was taken, by position, where it was first used."""
    table: str = ""
    """The file that holds the entries, if `file` only names it."""

    def __len__(self) -> int:
        return len(self.items)

    @cached_property
    def entries(self) -> list[Any]:
        """The items, read."""
        return read_all(self.items)

    def part(self, start: int, stop: int) -> "TradeList":
        """The trades from position `start` up to, but not including, `stop`."""
        repeats = {at - start: where for at, where in self.repeats.items() if start <= at < stop}
        return replace(self, items=self.items[start:stop], ids=self.ids[start:stop], repeats=repeats)

    def typed(self, at: int, name: str) -> Any:
        """One field of a trade, before validation."""
        return get(self.entries[at], name) or self.defaults.get(name)

    def source(self, at: int) -> str:
        """The file that a trade stands in, with its sheet if several were read."""
        return getattr(self.entries[at], "file", self.table or self.file)

    @cached_property
    def sources(self) -> dict[str, str]:
        """The same, by id. Of two trades with one id, the first is the one that counts."""
        files = map(getattr, self.items[::-1], repeat("file"), repeat(self.table or self.file))
        return dict(zip(self.ids[::-1], files, strict=True))

    def subject(self, at: int) -> str:
        """How a message about this trade starts."""
        return f'{self.source(at)}:{getattr(self.entries[at], "line", 1)}: trade "{self.ids[at]}"'

    @cached_property
    def _defaults_by_type(self) -> dict[str, dict[str, Any]]:
        return {
            name: {key: value for key, value in self.defaults.items() if key in model.names() - model.NO_DEFAULT}
            for name, model in TRADE_TYPES.items()
        }

    def _place(self, at: int) -> Place:
        """The trade with its defaults, each on the line where it was typed."""
        entry = self.entries[at]
        node = mapping_at(entry.line, entry.items())
        node.lines = dict(getattr(entry, "lines", {}))
        for key, value in self.defaults.items():
            if get(entry, key) is None:
                node[key_for(entry, key) or key] = value
                if not self.table:
                    note_line(node, key, getattr(self.defaults, "lines", {}).get(key, self.defaults.line))
        return Place(self.source(at), node)

    def _type_error(self, at: int, typed: Any) -> CapcliError:
        fault = next((value for value in self.entries[at].values() if isinstance(value, Fault)), None)
        if isinstance(typed, str):
            reason = f'type "{shown(typed)}" is not known. {suggestion(typed, TRADE_TYPES)}'
        else:
            reason = fault.message if fault else f"it has no `type`. Add one of: {', '.join(TRADE_TYPES)}."
        return CapcliError(f'{self._place(at)("type")}: trade "{self.ids[at]}": {reason}')

    def trade(self, at: int) -> Trade:
        """The validated trade, or an error with all of its faults."""
        entry = self.entries[at]
        if len(self.entries) < _MANY or not isinstance(entry, dict) or at in self.repeats:
            return self._validated(at)
        if not isinstance(kind := entry.get("type", ""), str) or not isinstance(entry.get("id", ""), str):
            return self._validated(at)
        if alike := self._alike.get(shape := (kind, *entry)):
            return alike.trade(self.ids[at], entry) or self._validated(at)
        trade = self._validated(at)
        if entry.keys() <= _KNOWN and all(isinstance(value, str) for value in entry.values()):
            self._alike[shape] = Alike(trade, shape[1:])
        return trade

    @cached_property
    def _alike(self) -> dict[tuple[str, ...], Alike]:
        """By an entry's type and keys, as typed."""
        return {}

    def _validated(self, at: int) -> Trade:
        entry = self.entries[at]
        if not isinstance(entry, dict):
            raise CapcliError(f"{self.subject(at)}: it must be a mapping, like {{id: hedge, type: cap, ...}}.")
        if at in self.repeats:
            raise CapcliError(
                f"{self.subject(at)}: this id is already used at {self.repeats[at]}. Give each trade its own."
            )
        if not entry.keys() <= _KNOWN or None in entry.values():
            entry = {
                key: value for key, value in with_field_names(entry).items() if value is not None or key not in _KNOWN
            }
        typed: Any = entry.get("type", self.defaults.get("type"))
        if not (kind := type_named(typed) if isinstance(typed, str) else ""):
            raise self._type_error(at, typed)
        data = {"id": self.ids[at], **self._defaults_by_type[kind], **entry, "type": kind}
        if "end" in data or "dates" in data:
            for rival in {rival for given in _RIVALS.keys() & entry.keys() for rival in _RIVALS[given]} - entry.keys():
                data.pop(rival, None)
        if "labels" in entry and all(isinstance(own.get("labels"), dict) for own in (entry, self.defaults)):
            data["labels"] = self.defaults["labels"] | entry["labels"]
        model = TRADE_TYPES[kind]
        try:
            return model.model_validate(data)
        except ValidationError as error:
            subject = f'trade "{self.ids[at]}"'
            raise CapcliError(*problems(model, error, self._place(at), subject, _elsewhere(kind))) from None

    def faults(self) -> list[tuple[str, str]]:
        """The id and message of each trade that is not valid."""
        found = []
        for at in range(len(self)):
            try:
                self.trade(at)
            except CapcliError as error:
                found.append((self.ids[at], str(error)))
        return found
