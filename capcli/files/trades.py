"""Reading a trade file, in any of its forms, into a list of trades as they were typed."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from capcli.errors import CapcliError, suggestion
from capcli.files.dated_tables import names_a_table, read_named_tables
from capcli.files.headings import LABEL, Heading, heading_key, read_heading
from capcli.files.markets import read_preamble
from capcli.files.source import Reader, Source, beside
from capcli.files.trade_list import TradeList
from capcli.files.trade_sheet import Register, SheetOptions, read_trade_sheet
from capcli.files.tree import ListNode, MappingNode, Place, get, key_for, mapping_at, settle_dates
from capcli.files.unread import column, line_of, read_all
from capcli.files.validate import validated
from capcli.files.yaml_tree import read_yaml
from capcli.products.registry import FIELDS
from capcli.schema.fields import Fault, field_name, with_field_names
from capcli.schema.trades import NamedSheet, TradeFile

UsedIds = dict[str, tuple[str, Any]]
"""The file and the entry that first had each id."""
_YAML_SIGNS = re.compile(
    r"\A(?:[ \t]*(?:#.*|---)?\n)*+[ \t]*[\[{]|^[ \t]*(?:valuation_date *:"
    r"|(?:trades|scenarios) *:[ \t]*(?:$|[\[{#&])|-(?: +[{&]| +[\w<]+:|$))",
    re.IGNORECASE | re.MULTILINE,
)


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
        if field_name(key) not in FIELDS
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
    ids, repeats = column(entries, "id"), {}
    if None in ids:
        entries = read_all(entries)
        ids = [name or get(entry, "id") for name, entry in zip(ids, entries, strict=True)]
    for at, (name, entry) in enumerate(zip(ids, entries, strict=True)):
        if not isinstance(name, str) or not name:
            ids[at] = name = f"#{len(used) + 1}"
        if name in used:
            earlier_file, earlier = used[name]
            repeats[at] = f"{getattr(earlier, 'file', earlier_file)}:{line_of(earlier)}"
        else:
            used[name] = file, entry
    return TradeList(file, defaults, entries, ids, repeats)


def _register(reader: Reader, source: Source, options: SheetOptions) -> Register:
    register = read_trade_sheet(source, options)
    if names_a_table(source):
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
    tree = read_yaml(source, lazy=True)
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
    order, has_tables = reader.date_order or own_order, names_a_table(source)
    if isinstance(listed := get(place.node, "trades"), ListNode) and (order or has_tables):
        listed[:] = read_all(listed)
    if order:
        settle_dates(place.node, order)
    head, defaults, given = validated(TradeFile, place), _defaults(place), get(place.node, "trades")
    headings: dict[str, list[Heading]] = {}
    if isinstance(given, ListNode):
        trades = _listed(source.name, defaults, _entries(given), used)
        if has_tables:
            read_named_tables(reader, source, [defaults, *trades.items], order)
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
