"""`reproduce`: the published tables, computed anew beside the printed figures."""

from dataclasses import replace
from importlib import import_module

from capcli.commands.options import RunOptions
from capcli.errors import CapcliError, suggestion
from capcli.papers import PAPERS
from capcli.papers.tables import PaperTable
from capcli.results import Result
from capcli.results.reproduce import ReproducedCell, ReproduceDocument, ReproducedTable
from capcli.schema.fields import FORMAT
from capcli.workers import workers_for


def _cells(table: PaperTable) -> list[ReproducedCell]:
    rows = list(dict.fromkeys(row for row, _ in [*table.computed, *table.printed]))
    cells: list[ReproducedCell] = []
    for key in sorted(table.computed | table.printed, key=lambda key: rows.index(key[0])):
        printed, computed = float(table.printed[key]) if key in table.printed else None, table.computed.get(key)
        difference = None if printed is None or computed is None else computed - printed
        cells.append(
            {
                "paper": table.paper,
                "table": table.name,
                "row": key[0],
                "column": key[1],
                "printed": printed,
                "computed": computed,
                "difference": difference,
                "note": table.notes.get(key),
            }
        )
    return cells


def _description(table: PaperTable) -> ReproducedTable:
    decimals = {}
    for column in dict.fromkeys(column for _, column in [*table.computed, *table.printed]):
        printed = [len(cell.partition(".")[2]) for (_, name), cell in table.printed.items() if name == column]
        decimals[column] = max(printed, default=table.decimals)
    axes = list(table.axes) if table.axes else None
    return {"paper": table.paper, "table": table.name, "title": table.title, "decimals": decimals, "axes": axes}


def reproduce(paper: str | None, options: RunOptions) -> Result[ReproduceDocument]:
    """The tables of one paper or, for None, of all."""
    if paper is not None and paper.lower() not in PAPERS:
        raise CapcliError(f'there is no paper "{paper}". {suggestion(paper, PAPERS)}')
    names = [paper.lower()] if paper else list(PAPERS)
    with workers_for(options.jobs, options.scheduler) as workers:
        settings = replace(options.settings, workers=workers)
        tables = [table for name in names for table in import_module(f"capcli.papers.{name}").tables(settings)]
    data: ReproduceDocument = {
        "format": FORMAT,
        "papers": {name: PAPERS[name] for name in names},
        "tables": list(map(_description, tables)),
        "cells": [cell for table in tables for cell in _cells(table)],
        "errors": [],
        "warnings": [],
    }
    return Result("reproduce", data)
