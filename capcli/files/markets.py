"""Reading a market file, with the CSV files that it names, and a shocks file."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from capcli.errors import CapcliError
from capcli.files.cubes import read_cube
from capcli.files.grids import read_vol_grid
from capcli.files.labels import owner_of
from capcli.files.market_checks import review_market
from capcli.files.quote_sheets import read_quote_sheet
from capcli.files.series import SeriesOptions, read_fixings, read_history
from capcli.files.source import Reader, Source, beside
from capcli.files.tree import ListNode, MappingNode, Place, get, key_for, mapping_at, settle_dates
from capcli.files.validate import shown, validated
from capcli.files.yaml_tree import read_yaml
from capcli.schema.curves import Unit
from capcli.schema.fields import DateOrder, Format, Spec, Text
from capcli.schema.gaps import is_gap
from capcli.schema.history import ShocksFile
from capcli.schema.market import MarketFile


class LoadedMarket(NamedTuple):
    spec: MarketFile
    place: Place


class _Preamble(Spec):
    """What must be known before the rest of a file can be read."""

    format: Format = 1
    date_order: DateOrder | None = None


class _SeriesFile(Spec):
    file: Text
    unit: Unit | None = None
    date_order: DateOrder | None = None
    column: Text | None = None
    sheet: Text | None = None


def read_preamble(place: Place) -> str | None:
    """Refuse a format from the future, and give the file's `date_order`."""
    head = mapping_at(
        place.node.line, ((key, place.node[key]) for name in _Preamble.names() if (key := key_for(place.node, name)))
    )
    head.lines = getattr(place.node, "lines", {})
    return validated(_Preamble, Place(place.file, head)).date_order


class _Expander:
    """Puts the content of each named file in the place of its name."""

    def __init__(self, reader: Reader, place: Place, folder: Path, date_order: str | None) -> None:
        self.reader, self.place, self.folder, self.date_order = reader, place, folder, date_order
        self.errors: list[str] = []

    def open(self, typed: str, *path: str) -> Source:
        return self.reader.open(beside(self.folder, typed), self.place(*path))

    def series(self, given: Any, *path: str) -> tuple[Source, SeriesOptions]:
        if isinstance(given, str):
            return self.open(given, *path), SeriesOptions(date_order=self.date_order)
        named = validated(_SeriesFile, Place(self.place.file, given))
        options = SeriesOptions(named.unit, named.date_order or self.date_order, named.column, named.sheet)
        return self.open(named.file, *path), options

    def fixings(self, section: MappingNode, name: str) -> None:
        if isinstance(section[name], str) and re.fullmatch(r"[-\d\s.,]*(%|bps?)?", section[name]):
            raise CapcliError(
                f"{self.place('fixings', name)}: fixings {name}: {shown(section[name])} has no date. "
                "Write it like {2016-05-24: 7.308%}, or name a CSV file."
            )
        if isinstance(section[name], str) or get(section[name], "file"):
            source, options = self.series(section[name], "fixings", name)
            values = read_fixings(source, name, options, owner_of(name, self.place.node))
            section[name] = table = mapping_at(1, ((str(when), repr(rate)) for when, (rate, _) in values.items()))
            table.file, table.lines = source.name, {str(when): line for when, (_, line) in values.items()}
        elif isinstance(section[name], dict):
            for day in [day for day, rate in section[name].items() if rate and is_gap(rate)]:
                del section[name][day]

    def curves(self, section: MappingNode, name: str) -> None:
        if isinstance(typed := get(section[name], "quotes"), str):
            section[name][key_for(section[name], "quotes")] = read_quote_sheet(
                self.open(typed, "curves", name, "quotes"), self.date_order, owner_of(name, self.place.node)
            )

    def cap_vols(self, section: MappingNode, name: str, key: str = "cap_vols") -> None:
        if isinstance(section[name], str) and section[name].lower().endswith((".csv", ".xlsx", ".tsv", ".txt")):
            section[name] = mapping_at(getattr(section, "lines", {}).get(name, section.line), [("file", section[name])])
        block = section[name]
        if isinstance(typed := get(block, "vols"), str) and re.fullmatch(r"[\d\s.,]*(%|bps?)?", typed):
            raise CapcliError(
                f"{self.place(key, name, 'vols')}: `vols` is a list, or a file's path. "
                f"For one vol, write `vol: {shown(typed)}`."
            )
        for field in ("file", "vols"):
            if isinstance(get(block, field), str):
                source = self.open(block.pop(key_for(block, field)), key, name)
                owner = owner_of(name, self.place.node)
                cube = read_cube(source, self.date_order, owner) if key == "swaption_vols" else None
                grid = cube or read_vol_grid(source, self.date_order, owner, swaptions=key == "swaption_vols")
                for axis, values in grid.items():
                    if key_for(block, axis):
                        raise CapcliError(
                            f"{self.place(key, name, axis)}: the file gives {axis} too. Remove them here."
                        )
                    block[axis] = values
                return

    def swaption_vols(self, section: MappingNode, name: str) -> None:
        self.cap_vols(section, name, "swaption_vols")

    def models(self, section: MappingNode, name: str) -> None:
        for model in ("lmm", "markov"):
            correlation = get(get(section[name], model), "correlation")
            if isinstance(given := get(correlation, "history"), str | dict):
                path = ("models", name, model, "correlation", "history")
                correlation[key_for(correlation, "history")] = read_history(*self.series(given, *path))

    def expand(self) -> None:
        for key in ("fixings", "curves", "cap_vols", "swaption_vols", "models"):
            section = get(self.place.node, key)
            for name in list(section) if isinstance(section, dict) else ():
                try:
                    getattr(self, key)(section, name)
                except CapcliError as error:
                    self.errors += error.messages
                    del section[name]


def market_from(reader: Reader, place: Place, folder: Path, date_order: str | None = None) -> LoadedMarket:
    """A market from its tree, which may be part of a trade file."""
    if not isinstance(place.node, MappingNode):
        raise CapcliError(f"{place()}: a market is a mapping that starts like `valuation_date: 2026-12-21`.")
    own_order = read_preamble(place)
    date_order = reader.date_order or own_order or date_order
    if date_order:
        settle_dates(place.node, date_order)
    expander = _Expander(reader, place, folder, date_order)
    expander.expand()
    try:
        spec = validated(MarketFile, place)
    except CapcliError as error:
        raise CapcliError(*error.messages, *expander.errors) from None
    if expander.errors:
        raise CapcliError(*expander.errors)
    review_market(spec, place)
    return LoadedMarket(spec, place)


def read_market(reader: Reader, source: Source) -> LoadedMarket:
    """A market file, or the market that stands inside a trade file."""
    tree = read_yaml(source)
    if isinstance(inline := get(tree, "market"), MappingNode):
        return market_from(reader, Place(source.name, inline), source.folder, read_preamble(Place(source.name, tree)))
    if get(tree, "trades") is not None or isinstance(tree, list):
        raise CapcliError(f"{source.name}:{tree.line}: this is a trade file. Name the market file instead.")
    return market_from(reader, Place(source.name, tree), source.folder)


def read_shocks(source: Source) -> tuple[ShocksFile, Place]:
    tree = read_yaml(source)
    place = Place(source.name, mapping_at(tree.line, [("scenarios", tree)]) if isinstance(tree, ListNode) else tree)
    return validated(ShocksFile, place), place
