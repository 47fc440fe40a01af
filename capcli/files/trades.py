"""Reading a trade file, and validating its trades one by one."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from capcli.errors import CapcliError, suggestion
from capcli.files.alike import Alike
from capcli.files.dated_tables import read_named_tables
from capcli.files.headings import LABEL, Heading, heading_key, read_heading
from capcli.files.markets import read_preamble
from capcli.files.source import Reader, Source, beside
from capcli.files.trade_sheet import Register, SheetOptions, read_trade_sheet
from capcli.files.tree import ListNode, MappingNode, Place, get, key_for, mapping_at, note_line, settle_dates
from capcli.files.validate import problems, shown, validated
from capcli.files.yaml_tree import read_yaml
from capcli.products.registry import FIELDS, TRADE_TYPES, type_named
from capcli.products.trade import Trade
from capcli.schema.fields import Fault, field_name, with_field_names
from capcli.schema.trades import NamedSheet, TradeFile

_KNOWN = frozenset(FIELDS)
_MANY = 200
"""Trades enough to repay the setting up of `Alike`."""
UsedIds = dict[str, tuple[str, Any]]
"""The file and the entry that first had each id."""
_YAML_SIGNS = re.compile(
    r"\A(?:[ \t]*(?:#.*|---)?\n)*+[ \t]*[\[{]|^[ \t]*(?:valuation_date *:"
    r"|(?:trades|scenarios) *:[ \t]*(?:$|[\[{#&])|-(?: +[{&]| +[\w<]+:|$))",
    re.IGNORECASE | re.MULTILINE,
)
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
    entries: list[Any]
    ids: list[str]
    repeats: dict[int, str]
    """For a trade whose id was taken, by position, where it was first used."""
    table: str = ""
    """The file that holds the entries, if `file` only names it."""

    def __len__(self) -> int:
        return len(self.entries)

    def part(self, start: int, stop: int) -> "TradeList":
        """The trades from position `start` up to, but not including, `stop`."""
        repeats = {at - start: where for at, where in self.repeats.items() if start <= at < stop}
        return replace(self, entries=self.entries[start:stop], ids=self.ids[start:stop], repeats=repeats)

    def typed(self, at: int, name: str) -> Any:
        """One field of a trade, before validation."""
        return get(self.entries[at], name) or self.defaults.get(name)

    def source(self, at: int) -> str:
        """The file that a trade stands in, with its sheet if several were read."""
        return getattr(self.entries[at], "file", self.table or self.file)

    @cached_property
    def sources(self) -> dict[str, str]:
        """The same, by id. Of two trades with one id, the first is the one that counts."""
        usual = self.table or self.file
        return {
            name: getattr(entry, "file", usual) for name, entry in zip(self.ids[::-1], self.entries[::-1], strict=True)
        }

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
    headings: dict[str, list[Heading]] = field(default_factory=dict)
    """For a table, how each sheet's columns were read."""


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


def _listed(file: str, defaults: MappingNode, entries: list[Any], used: UsedIds) -> TradeList:
    ids, repeats = [], {}
    for at, entry in enumerate(entries):
        name = (entry.get("id") or get(entry, "id")) if isinstance(entry, dict) else None
        if not isinstance(name, str) or not name:
            name = f"#{len(used) + 1}"
        if name in used:
            earlier_file, earlier = used[name]
            repeats[at] = f"{getattr(earlier, 'file', earlier_file)}:{getattr(earlier, 'line', 1)}"
        else:
            used[name] = file, entry
        ids.append(name)
    return TradeList(file, defaults, entries, ids, repeats)


def _register(reader: Reader, source: Source, options: SheetOptions) -> Register:
    register = read_trade_sheet(source, options)
    read_named_tables(reader, source, register.entries, options.date_order)
    return register


def _named_table(reader: Reader, folder: Path, place: Place, options: SheetOptions) -> tuple[Source, Register]:
    """The table that `trades` names."""
    named = validated(NamedSheet, Place(place.file, get(place.node, "trades")))
    for heading, meant in named.columns.items():
        if meant.lower() != LABEL and read_heading(meant, {}).field == LABEL:
            advice = suggestion(meant, [*FIELDS, "mark NAME", LABEL])
            raise CapcliError(f'{place("trades", "columns", heading)}: columns: "{meant}" is no trade field. {advice}')
    columns, words = (
        {heading_key(key): value or "" for key, value in own.items()} for own in (named.columns, named.words)
    )
    table = reader.open(beside(folder, named.file), place("trades", "file"))
    options = replace(options, sheet=options.sheet or named.sheet, columns=columns, words=words)
    return table, _register(reader, table, options)


def _top_level(source: Source) -> Place:
    tree = read_yaml(source)
    place = Place(source.name, mapping_at(tree.line, [("trades", tree)]) if isinstance(tree, ListNode) else tree)
    if not isinstance(place.node, MappingNode):
        raise CapcliError(f"{source.name}:1: this is not a trade file. List the trades under `trades:`.")
    if key_for(place.node, "valuation_date") and not key_for(place.node, "trades"):
        raise CapcliError(f"{place()}: this is a market file. Name a trade file, and give the market with --market.")
    if key_for(place.node, "type") and not key_for(place.node, "trades"):
        raise CapcliError(f"{place()}: this is one trade, not a list of them. Put it in a list under `trades:`.")
    return place


def _from_yaml(reader: Reader, source: Source, used: UsedIds) -> LoadedTrades:
    place = _top_level(source)
    own_order = read_preamble(place)
    if order := reader.date_order or own_order:
        settle_dates(place.node, order)
    head, defaults, given = validated(TradeFile, place), _defaults(place), get(place.node, "trades")
    headings: dict[str, list[Heading]] = {}
    if isinstance(given, ListNode):
        trades = _listed(source.name, defaults, _entries(given), used)
        read_named_tables(reader, source, [defaults, *trades.entries], order)
    elif get(given, "file"):
        read_named_tables(reader, source, [defaults], order)
        table, (entries, headings) = _named_table(
            reader, source.folder, place, SheetOptions(reader.sheet, order, defaults=defaults)
        )
        trades = replace(_listed(table.name, defaults, entries, used), file=source.name, table=table.name)
    else:
        raise CapcliError(
            f"{place('trades')}: trades must be a list, like [a, b], or name a table, like {{file: a.xlsx}}."
        )
    return LoadedTrades(trades, source.folder, head.market, place("market"), order, headings)


def read_trades(reader: Reader, source: Source, used: UsedIds) -> LoadedTrades:
    """A trade file in any of its forms. `used` holds the ids of the run's earlier files, and gains this one's."""
    if looks_like_yaml(source):
        loaded = _from_yaml(reader, source, used)
    else:
        entries, headings = _register(reader, source, SheetOptions(reader.sheet, reader.date_order))
        loaded = LoadedTrades(_listed(source.name, mapping_at(1), entries, used), source.folder, headings=headings)
    if not loaded.trades:
        raise CapcliError(f"{source.name}: the file holds no trades. Add some; `capcli init` writes examples.")
    return loaded
