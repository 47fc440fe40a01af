"""The output of `calibrate`."""

from collections.abc import Iterable, Iterator
from typing import Any

from capcli.market.vols import percent
from capcli.render.layouts import CsvRow
from capcli.render.table import Column, Table, numbers, percents, pluck, settings_line, text
from capcli.results import Result
from capcli.results.calibrate import (
    CalibrateDocument,
    CapVolReport,
    CurveReport,
    RepricedVol,
    SmileReport,
    SwaptionVolReport,
    VolReport,
)
from capcli.results.models import LmmReport

_MOST_OFFSETS = 9


def _short_names(owner: str, names: Iterable[str]) -> Column:
    return text("Quote", [name.removeprefix(f"{owner} ") for name in names])


def curve_tables(name: str, curve: CurveReport) -> Iterator[Table]:
    nodes, quotes = curve["nodes"], curve["quotes"]
    columns = [
        text("Date", [node["date"] for node in nodes]),
        numbers("Time (y)", [node["time"] for node in nodes], 4),
        numbers("Discount", [node["discount"] for node in nodes], 8),
        percents("Zero rate", [node["zero_rate"] for node in nodes]),
        percents("Forward", [node["forward"] for node in nodes]),
    ]
    notes = [
        "Rates are continuously compounded; each forward runs from the date before. "
        f"Discounted on {curve['discount_curve']}."
    ]
    yield Table(f"Curve {name}", columns, notes)
    if quotes:
        columns = [
            _short_names(name, [quote["name"] for quote in quotes]),
            text("End", [quote["end"] for quote in quotes]),
            percents("Mid", [quote["quote"] for quote in quotes]),
            percents("Repriced", [quote["repriced"] for quote in quotes]),
            numbers("Error (bp)", [quote["error"] for quote in quotes], 4, 1e4),
            text("Fitted", ["yes" if quote["fitted"] else "no" for quote in quotes]),
        ]
        left_out: dict[str | None, list[str]] = {}
        for label, quote in zip(columns[0].cells, quotes, strict=True):
            left_out.setdefault(quote["note"], []).append(label)
        notes = [f"{', '.join(labels)}: {note}." for note, labels in left_out.items() if note]
        yield Table(
            f"Quotes of {name}", columns, [*notes, f"The largest error of a fitted quote is {curve['max_error']:.1e}."]
        )


def vol_style(vols: VolReport) -> tuple[str, float, str]:
    """The unit that the vols are shown in, its scale, and the words for their kind."""
    unit, scale = ("bp", 1e4) if vols["type"] == "normal" else ("%", 100)
    return unit, scale, f"{vols['type']} by {vols['shift']:.2%}" if vols["shift"] else vols["type"]


def quotes_by_column(vols: CapVolReport) -> dict[int, list[RepricedVol]]:
    """The quotes at each of `strikes` that has any: a par rate among them has none."""
    if not vols["strikes"]:
        return {0: vols["quotes"]}
    by_name: dict[str, list[RepricedVol]] = {}
    for quote in vols["quotes"]:
        by_name.setdefault(quote["name"].rpartition(" ")[2], []).append(quote)
    return {at: by_name[name] for at, name in enumerate(map(percent, vols["strikes"])) if name in by_name}


def cap_vol_tables(name: str, vols: CapVolReport) -> Iterator[Table]:
    unit, scale, kind = vol_style(vols)
    if caplets := vols["caplets"]:
        columns = [
            text("Expiry", [caplet["expiry"] for caplet in caplets]),
            percents("Forward", [caplet["forward"] for caplet in caplets]),
            numbers("ATM", [caplet["vol"] for caplet in caplets], 2, scale),
        ]
        for at, strike in enumerate(vols["strikes"] or []):
            columns.append(numbers(f"{strike * 100:g}%", [caplet["vols"][at] for caplet in caplets], 2, scale))
        yield Table(f"Caplet vols of {name} by strike ({unit}, {kind})", columns)
        if "sabr" in caplets[0]:
            fits = [numbers(key, pluck([caplet["sabr"] for caplet in caplets], key), 5) for key in caplets[0]["sabr"]]
            yield Table(f"SABR fits of {name}", [columns[0], *fits])
    quotes = vols["quotes"]
    columns = [
        _short_names(name, [quote["name"] for quote in quotes]),
        numbers(f"Vol ({unit})", [quote["quote"] for quote in quotes], 4, scale),
        numbers(f"Repriced ({unit})", [quote["repriced"] for quote in quotes], 4, scale),
        numbers(f"Error ({unit})", [quote["error"] for quote in quotes], 4, scale),
    ]
    yield Table(f"Cap vol quotes of {name} ({kind})", columns, [f"The largest error is {vols['max_error']:.1e}."])
    if vols["smile"]:
        yield _arbitrage_table(name, vols["smile"], "bp" if unit == "bp" else "vol points")


def _arbitrage_table(name: str, smile: SmileReport, unit: str) -> Table:
    found = smile["arbitrage"]
    columns = [
        _short_names(name, [entry["quote"] for entry in found]),
        numbers("Caplets", [len(entry["expiries"]) for entry in found], 0),
        text("First", [entry["expiries"][0] for entry in found]),
        numbers(f"Repair in vol ({unit})", [entry["gap_points"] for entry in found], 3),
        numbers("In price (bp)", [entry["gap_bp"] for entry in found], 3),
    ]
    gaps = f"a median of {smile['median_gap_points']:.4f} {unit}, and at most {smile['max_gap_points']:.4f}"
    note = (
        f"The smiles that markov uses differ from the caplet vols by {gaps}. "
        "Quotes that are worth nothing do not count."
    )
    return Table(f"Quotes of {name} that hold arbitrage{'' if found else ': none'}", columns, [note])


def swaption_vol_tables(name: str, vols: SwaptionVolReport) -> Iterator[Table]:
    """At the money by expiry and tenor, and the smile's spread over that for the middle tenor."""
    (unit, scale, kind), money = vol_style(vols), vols["offsets"].index(0)
    expiries, grid = text("Expiry", vols["expiries"] or ["any"]), vols["vols"]
    tenors = enumerate(vols["tenors"] or ["any tenor"])
    columns = [numbers(tenor, [row[at][money] for row in grid], 2, scale) for at, tenor in tenors]
    yield Table(f"Swaption vols of {name} at the money ({unit}, {kind})", [expiries, *columns])
    if len(vols["offsets"]) > 1:
        middle, step = len(vols["tenors"]) // 2, -(-len(vols["offsets"]) // _MOST_OFFSETS)
        columns = [
            numbers(f"{offset * 1e4:+g}bp", [row[middle][at] for row in grid], 2, scale)
            for at, offset in list(enumerate(vols["offsets"]))[money % step :: step]
        ]
        note = "Cells with no quote are filled in. The JSON and CSV output have every tenor and offset."
        yield Table(
            f"Swaption smiles of {name} on {vols['tenors'][middle]} swaps ({unit})", [expiries, *columns], [note]
        )


def _fitted_swaptions(index: str, model: LmmReport, vols: VolReport) -> Table:
    (unit, scale, _), rows = vol_style(vols), model["swaptions"]
    figures = [
        numbers(f"{key.capitalize()} ({unit})", pluck(rows, key), 3, scale) for key in ("quote", "repriced", "error")
    ]
    return Table(f"Swaptions in the market model for {index}", [_short_names(index, pluck(rows, "name")), *figures])


def model_table(index: str, name: str, model: Any) -> Table:
    """`model` is any value of `IndexModels`."""
    title, columns, notes = f"Model {name} for {index}", [], [f"{settings_line(model)}."]
    if loadings := model.get("loadings"):
        explained = model["variance_explained"]
        columns = [Column("Periods left", [*map(str, range(len(loadings))), "Variance (%)"])]
        columns += [
            percents(f"Factor {at + 1}", [*(row[at] for row in loadings), share], 3)
            for at, share in enumerate(explained)
        ]
        columns += [percents("Total", [*(sum(vol**2 for vol in row) ** 0.5 for row in loadings), sum(explained)], 3)]
        columns += [numbers("Scale", [*model.get("scales", [None] * len(loadings)), None], 4)]
        if len(set(shifts := model.get("shifts", []))) > 1:
            columns.append(percents("Shift", [*shifts, None], 2))
        if "scales" in model:
            notes.append("A row's scale multiplies the vols of the forward that now has that many periods left.")
        return Table(title, columns, notes, footer_rows=1)
    if caplets := model.get("caplets"):
        columns, notes = (
            [
                text("Expiry", [caplet["expiry"] for caplet in caplets]),
                numbers("Alpha", [caplet["alpha"] for caplet in caplets], 7),
            ],
            [],
        )
    return Table(title, columns, notes)


def tables(data: CalibrateDocument) -> Iterator[Table]:
    """Each curve, vol surface and model, with its repriced quotes."""
    for name, curve in data["curves"].items():
        yield from curve_tables(name, curve)
    for name, cap_vols in data["cap_vols"].items():
        yield from cap_vol_tables(name, cap_vols)
    for name, swaption_vols in data["swaption_vols"].items():
        yield from swaption_vol_tables(name, swaption_vols)
    for index, models in data["models"].items():
        for name, model in models.items():
            yield model_table(index, name, model)
        if "lmm" in models and "swaptions" in models["lmm"]:
            yield _fitted_swaptions(index, models["lmm"], data["swaption_vols"][index])


def _flat(value: object, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], object]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flat(item, (*path, key))
    elif isinstance(value, list):
        for at, item in enumerate(value):
            names = [item[key] for key in ("name", "date", "expiry") if isinstance(item, dict) and key in item]
            yield from _flat(item, (*path, str(names[0] if names else at)))
    elif value is not None:
        yield path, value


def csv_columns(result: Result[CalibrateDocument]) -> list[str]:
    return ["section", "name", "part", "item", "field", "value"]


def csv_rows(data: CalibrateDocument) -> Iterator[CsvRow]:
    """One figure a row, as the parts of a calibration have no columns in common."""
    for section in ("curves", "cap_vols", "swaption_vols", "models"):
        for (name, part, *rest), value in _flat(data[section], ()):
            yield {
                "section": section,
                "name": name,
                "part": part,
                "item": " ".join(rest[:1]),
                "field": " ".join(rest[1:]),
                "value": value,
            }
