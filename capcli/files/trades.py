"""Reading a trade file, and validating its trades one by one."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from capcli.errors import CapcliError, suggestion
from capcli.files.dated_tables import read_named_tables
from capcli.files.markets import read_preamble
from capcli.files.source import Reader, Source
from capcli.files.trade_sheet import read_trade_sheet
from capcli.files.tree import ListNode, MappingNode, Place, get, key_for, mapping_at, note_line, settle_dates
from capcli.files.validate import problems, shown, validated
from capcli.files.yaml_tree import read_yaml
from capcli.products.registry import FIELDS, TRADE_TYPES
from capcli.products.trade import Trade
from capcli.schema.fields import Fault, chooser, field_name, with_field_names
from capcli.schema.trades import TradeFile

_choose_type = chooser(TRADE_TYPES)
_KNOWN = frozenset(FIELDS)
_YAML_SIGNS = re.compile(
    r"\A(?:[ \t]*(?:#.*|---)?\n)*+[ \t]*[\[{]|^[ \t]*(?:valuation_date *:"
    r"|(?:trades|scenarios) *:[ \t]*(?:$|[\[#&])|-(?: +[{&]| +[\w<]+:|$))",
    re.IGNORECASE | re.MULTILINE,
)
_RIVALS = {"tenor": ("end", "dates"), "end": ("tenor", "dates"), "dates": ("start", "tenor", "end", "roll")}
"""The defaults that a trade's own field sets aside."""


@dataclass(frozen=True)
class TradeList:
    """Trades as they were typed. A slice of it is one piece of work."""

    file: str
    defaults: MappingNode
    entries: list[Any]
    ids: list[str]
    repeats: dict[int, str]
    """For a trade whose id was taken, by position, where it was first used."""

    def __len__(self) -> int:
        return len(self.entries)

    def part(self, start: int, stop: int) -> "TradeList":
        """The trades from position `start` up to, but not including, `stop`."""
        repeats = {at - start: where for at, where in self.repeats.items() if start <= at < stop}
        return replace(self, entries=self.entries[start:stop], ids=self.ids[start:stop], repeats=repeats)

    def typed(self, at: int, name: str) -> Any:
        """One field of a trade, before validation."""
        return get(self.entries[at], name) or self.defaults.get(name)

    def subject(self, at: int) -> str:
        """How a message about this trade starts."""
        return f'{self.file}:{getattr(self.entries[at], "line", 1)}: trade "{self.ids[at]}"'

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
                note_line(node, key, getattr(self.defaults, "lines", {}).get(key, self.defaults.line))
        return Place(self.file, node)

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
        try:
            kind = _choose_type(typed)
        except (TypeError, ValueError):
            raise self._type_error(at, typed) from None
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
            raise CapcliError(*problems(model, error, self._place(at), f'trade "{self.ids[at]}"')) from None

    def faults(self) -> list[tuple[str, str]]:
        """The id and message of each trade that is not valid."""
        found = []
        for at in range(len(self)):
            try:
                self.trade(at)
            except CapcliError as error:
                found.append((self.ids[at], str(error)))
        return found


@dataclass(frozen=True)
class LoadedTrades:
    """A trade file's trades, with what is needed to read the market that it names."""

    trades: TradeList
    folder: Path
    market: Any = None
    """The file's own `market`: a path, a tree, or None."""
    market_line: str = ""
    """Where `market` stands, as `file:line`."""
    date_order: str | None = None


def looks_like_yaml(source: Source) -> bool:
    """Whether it is YAML or JSON and not a table: by its suffix or, failing that, by its text."""
    suffix = Path(source.name).suffix.lower()
    if source.is_workbook or suffix in (".csv", ".tsv"):
        return False
    return suffix in (".yaml", ".yml", ".json") or _YAML_SIGNS.search(source.text()[:65536]) is not None


def _defaults(place: Place) -> MappingNode:
    given = get(place.node, "defaults") or mapping_at(1)
    errors = [
        f'{place("defaults", key)}: defaults: "{key}" is no trade field. {suggestion(key, FIELDS)}'
        for key in given
        if field_name(key) not in _KNOWN
    ]
    named = {key: value for key, value in with_field_names(given).items() if value is not None}
    errors += [
        f"{place('defaults', key)}: defaults: {value.message}"
        for key, value in named.items()
        if isinstance(value, Fault)
    ]
    if errors:
        raise CapcliError(*errors)
    defaults = mapping_at(given.line, named.items())
    defaults.lines = {field_name(key): line for key, line in getattr(given, "lines", {}).items()}
    return defaults


def _entries(listed: ListNode) -> list[Any]:
    """Without the empty ones. Text has no line of its own, so it is given one for its error."""
    for at, entry in enumerate(listed):
        if isinstance(entry, str):
            listed[at] = ListNode([entry])
            listed[at].line = getattr(listed, "lines", {}).get(at, listed.line)
    return [entry for entry in listed if entry is not None]


def _listed(file: str, defaults: MappingNode, entries: list[Any], used: dict[str, tuple[str, int]]) -> TradeList:
    ids, repeats = [], {}
    for at, entry in enumerate(entries):
        name = (entry.get("id") or get(entry, "id")) if isinstance(entry, dict) else None
        if not isinstance(name, str) or not name:
            name = f"#{len(used) + 1}"
        if name in used:
            repeats[at] = "{}:{}".format(*used[name])
        else:
            used[name] = file, getattr(entry, "line", 1)
        ids.append(name)
    return TradeList(file, defaults, entries, ids, repeats)


def read_trades(reader: Reader, source: Source, used: dict[str, tuple[str, int]]) -> LoadedTrades:
    """A trade file in any of its forms. `used` holds the ids of the run's earlier files, and gains this one's."""
    if not looks_like_yaml(source):
        if (entries := read_trade_sheet(source, reader.date_order)) is None:
            raise CapcliError(
                f"{source.name}: no row holds the headings of trades, like id, type, notional, tenor, strike."
            )
        read_named_tables(reader, source, entries, reader.date_order)
        loaded = LoadedTrades(_listed(source.name, mapping_at(1), entries, used), source.folder)
    else:
        tree = read_yaml(source)
        place = Place(source.name, mapping_at(tree.line, [("trades", tree)]) if isinstance(tree, ListNode) else tree)
        if not isinstance(place.node, MappingNode):
            raise CapcliError(f"{source.name}:1: this is not a trade file. List the trades under `trades:`.")
        if key_for(place.node, "valuation_date") and not key_for(place.node, "trades"):
            raise CapcliError(
                f"{place()}: this is a market file. Name a trade file, and give the market with --market."
            )
        if key_for(place.node, "type") and not key_for(place.node, "trades"):
            raise CapcliError(f"{place()}: this is one trade, not a list of them. Put it in a list under `trades:`.")
        own_order = read_preamble(place)
        if order := reader.date_order or own_order:
            settle_dates(place.node, order)
        head = validated(TradeFile, place)
        trades = _listed(source.name, _defaults(place), _entries(get(place.node, "trades")), used)
        read_named_tables(reader, source, [trades.defaults, *trades.entries], order)
        loaded = LoadedTrades(trades, source.folder, head.market, place("market"), order)
    if not loaded.trades:
        raise CapcliError(f"{source.name}: the file holds no trades. Add some; `capcli init` writes examples.")
    return loaded
