"""The tables of `calibrate` in a screen or two: a sample of each long one, and the worst of what is left out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from capcli.render.layouts import calibrate as whole
from capcli.render.table import Table
from capcli.results.calibrate import CalibrateDocument, CapVolReport, CurveReport, SwaptionVolReport

_SHOWN_WHOLE = 100
"""In lines, at `_AROUND` for a table's title, headings and notes."""
_AROUND, _ROWS, _STRIKES, _TENORS = 6, 8, 6, 8
_YEARS = np.array([0, 1, 2, 3, 5, 10, 20, np.inf])


def _evenly(count: int, most: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _round_years(times: Sequence[float]) -> list[int]:
    if len(times) <= _ROWS:
        return list(range(len(times)))
    return np.unique(np.abs(np.array(times)[:, None] - _YEARS.clip(max=times[-1])).argmin(axis=0)).tolist()


def _sample(table: Table, rows: list[int], notes: list[str]) -> Table:
    count = len(table.columns[0].cells)
    title = table.title + (f": {len(rows)} of {count} rows" if len(rows) < count else "")
    columns = [column._replace(cells=[column.cells[row] for row in rows]) for column in table.columns]
    return Table(title, columns, notes)


def _counted(count: int, word: str) -> str:
    return f"{count:,} {word}{'s' * (count != 1)}"


def _curve_tables(name: str, curve: CurveReport) -> Iterator[Table]:
    nodes, *quotes = whole.curve_tables(name, curve)
    rows, notes = _round_years([node["time"] for node in curve["nodes"]]), nodes.notes
    if len(rows) < len(curve["nodes"]):
        nodes = replace(nodes, columns=nodes.columns[:-1])  # A forward runs from a node that may not be shown.
        notes = [f"Rates are continuously compounded. Discounted on {curve['discount_curve']}."]
    unfitted = [at for at, quote in enumerate(curve["quotes"]) if not quote["fitted"]]
    if quotes:
        fitted = _counted(len(curve["quotes"]) - len(unfitted), "quote")
        notes = [*notes, f"It fits {fitted}, with a largest error of {curve['max_error']:.1e}."]
    yield _sample(nodes, rows, notes)
    if unfitted:
        worst = sorted(sorted(unfitted, key=lambda at: -abs(curve["quotes"][at]["error"] or 0.0))[:_ROWS])
        title = f"Quotes of {name} that are not fitted"
        title += f": the {len(worst)} worst of {len(unfitted)}" if len(worst) < len(unfitted) else ""
        yield replace(_sample(quotes[0], worst, quotes[0].notes[:-1]), title=title)


def _cap_notes(name: str, vols: CapVolReport) -> Iterator[str]:
    (unit, scale, _), worst = whole.vol_style(vols), max(vols["quotes"], key=lambda quote: abs(quote["error"]))
    error = f"{vols['max_error']:.1e}"
    if vols["max_error"] > 1e-8:
        error = f"{worst['error'] * scale:+.4f}{unit}, on {worst['name'].removeprefix(f'{name} ')}"
    yield f"It fits {_counted(len(vols['quotes']), 'quote')}, with a largest error of {error}."
    if vols["smile"] and (found := vols["smile"]["arbitrage"]):
        dearest = max(found, key=lambda entry: abs(entry["gap_bp"]))
        quote, gap = dearest["quote"].removeprefix(f"{name} "), abs(dearest["gap_bp"])
        yield f"Arbitrage in {_counted(len(found), 'quote')}; most in {quote}, at {gap:.2f}bp of interest."


def _cap_vol_tables(name: str, vols: CapVolReport) -> Iterator[Table]:
    first, second, *_ = *whole.cap_vol_tables(name, vols), None
    if not vols["caplets"]:
        yield first
        return
    rows, notes = _round_years([caplet["time"] for caplet in vols["caplets"]]), list(_cap_notes(name, vols))
    if strikes := vols["strikes"]:
        quoted, keys = list(whole.quotes_by_column(vols)), len(first.columns) - len(strikes)
        shown = [first.columns[keys + quoted[at]] for at in _evenly(len(quoted), _STRIKES)]
        first = replace(first, columns=first.columns[:keys] + shown)
        notes = [f"{len(shown)} of {len(quoted)} strikes."] * (len(shown) < len(quoted)) + notes
    yield _sample(first, rows, [" ".join(notes)])
    if second and "sabr" in vols["caplets"][0]:
        yield _sample(second, rows, [])


def _swaption_table(name: str, vols: SwaptionVolReport) -> Table:
    table, tenors, offsets = next(whole.swaption_vol_tables(name, vols)), len(vols["tenors"]), len(vols["offsets"])
    expiries, *columns = table.columns
    table = replace(table, columns=[expiries, *(columns[at] for at in _evenly(len(columns), _TENORS))])
    note = f"{_TENORS} of {tenors} tenors. " * (tenors > _TENORS) + _counted(len(vols["quotes"]), "quote")
    note += f", with smiles at {offsets} offsets." if offsets > 1 else "."
    return _sample(table, _evenly(len(expiries.cells), _ROWS), [note] if tenors else [])


def _model_table(index: str, name: str, model: Any) -> Table:
    table = whole.model_table(index, name, model)
    if "loadings" in model:
        return Table(table.title, notes=table.notes[:1])
    return _sample(table, _evenly(len(table.columns[0].cells), _ROWS), table.notes) if table.columns else table


def _lines(table: Table) -> int:
    """Roughly: a wide table is shown in parts."""
    rows = len(table.columns[0].cells) if table.columns else 0
    return (_AROUND + rows) * (1 + len(table.columns) // 10)


def tables(data: CalibrateDocument) -> Iterator[Table]:
    """The whole tables if they are short, and otherwise their summary."""
    full = list(whole.tables(data))
    if sum(_lines(table) for table in full) <= _SHOWN_WHOLE:
        yield from full
        return
    for name, curve in data["curves"].items():
        yield from _curve_tables(name, curve)
    for name, cap_vols in data["cap_vols"].items():
        yield from _cap_vol_tables(name, cap_vols)
    for name, swaption_vols in data["swaption_vols"].items():
        yield _swaption_table(name, swaption_vols)
    for index, models in data["models"].items():
        for name, model in models.items():
            yield _model_table(index, name, model)
    yield Table("This is a summary. Add --detail for every node, quote and loading.")
