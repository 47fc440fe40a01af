"""A CSV file or workbook on its own, with no market file to say what it holds."""

import math

from capcli.files.cubes import cube_fitness, read_cube
from capcli.files.grids import grid_fitness, read_vol_grid
from capcli.files.quote_sheets import quotes_fitness, read_quote_sheet
from capcli.files.rows import Row
from capcli.files.series import SeriesOptions, read_any_series
from capcli.files.series_table import series_fitness
from capcli.files.sheets import read_tables
from capcli.files.source import Source
from capcli.files.trade_sheet import trades_fitness
from capcli.files.tree import Place, mapping_at
from capcli.files.validate import validated
from capcli.schema.curves import CurveSpec
from capcli.schema.vols import CapVolSpec, SwaptionVolSpec

_CORNERS = ("tenor", "expir", "maturit", "term", "cap", "option", "swap tenor")


def _vols_fitness(head: list[Row]) -> int:
    has_corner = any(next(filter(None, row.cells)).lower().startswith(_CORNERS) for row in head)
    return grid_fitness(head) if has_corner else cube_fitness(head)


_KINDS = {"trades": trades_fitness, "quotes": quotes_fitness, "vols": _vols_fitness, "series": series_fitness}


def kind_of_table(source: Source) -> str:
    """`quotes`, `vols`, `series` (fixings or a history) or, failing those, `trades`."""
    return next((kind for kind, fitness in _KINDS.items() if read_tables(source, fitness)), "trades")


def checked_rows(source: Source, kind: str, date_order: str | None) -> int:
    """Validate a table that is not of trades, and count its rows."""
    if kind == "series":
        return read_any_series(source, SeriesOptions(date_order=date_order))
    if kind == "quotes":
        quotes = read_quote_sheet(source, date_order)
        validated(CurveSpec, Place(source.name, mapping_at(quotes.line, [("quotes", quotes)])))
        return len(quotes)
    if cube := read_cube(source, date_order, swaptions=False):
        spec = validated(SwaptionVolSpec, Place(source.name, mapping_at(1, cube.items())))
        return sum(not math.isnan(vol) for cells in spec.cells for cell in cells for vol in cell)
    grid = read_vol_grid(source, date_order, swaptions=False)
    swaptions = all(str(column)[-1:].upper() in ("M", "Y") for column in grid.get("strikes", [""]))
    if swaptions:
        grid = read_vol_grid(source, date_order, swaptions=True)
    block = mapping_at(grid["vols"].line, grid.items())
    validated(SwaptionVolSpec if swaptions else CapVolSpec, Place(source.name, block))
    return len(grid["vols"])
