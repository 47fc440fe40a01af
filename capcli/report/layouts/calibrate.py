"""The output of `calibrate`."""

from collections.abc import Iterator

from capcli.report.table import Column, Table, numbers, percents, pluck, settings_line, text
from capcli.results import Document, Result


def _short_names(owner: str, quotes: list[Document], key: str = "name") -> Column:
    return text("Quote", [quote[key].removeprefix(f"{owner} ") for quote in quotes])


def _curve_tables(name: str, curve: Document) -> Iterator[Table]:
    nodes, quotes = curve["nodes"], curve["quotes"]
    columns = [
        text("Date", pluck(nodes, "date")),
        numbers("Time (y)", pluck(nodes, "time"), 4),
        numbers("Discount", pluck(nodes, "discount"), 8),
        percents("Zero rate", pluck(nodes, "zero_rate")),
        percents("Forward", pluck(nodes, "forward")),
    ]
    notes = [
        "Rates are continuously compounded; each forward runs from the date before. "
        f"Discounted on {curve['discount_curve']}."
    ]
    yield Table(f"Curve {name}", columns, notes)
    if quotes:
        columns = [
            _short_names(name, quotes),
            text("End", pluck(quotes, "end")),
            percents("Mid", pluck(quotes, "quote")),
            percents("Repriced", pluck(quotes, "repriced")),
            numbers("Error (bp)", pluck(quotes, "error"), 4, 1e4),
            text("Fitted", ["yes" if quote["fitted"] else "no" for quote in quotes]),
        ]
        left_out: dict[str, list[str]] = {}
        for label, quote in zip(columns[0].cells, quotes, strict=True):
            left_out.setdefault(quote["note"], []).append(label)
        notes = [f"{', '.join(labels)}: {note}." for note, labels in left_out.items() if note]
        yield Table(
            f"Quotes of {name}", columns, [*notes, f"The largest error of a fitted quote is {curve['max_error']:.1e}."]
        )


def _vol_tables(name: str, vols: Document) -> Iterator[Table]:
    unit, scale = ("bp", 1e4) if vols["type"] == "normal" else ("%", 100)
    kind = f"{vols['type']}{' by ' + format(vols['shift'], '.2%') if vols['shift'] else ''}"
    if caplets := vols.get("caplets"):
        columns = [text("Expiry", pluck(caplets, "expiry")), percents("Forward", pluck(caplets, "forward"))]
        columns.append(numbers("ATM", pluck(caplets, "vol"), 2, scale))
        for at, strike in enumerate(vols["strikes"] or []):
            columns.append(numbers(f"{strike * 100:g}%", [caplet["vols"][at] for caplet in caplets], 2, scale))
        yield Table(f"Caplet vols of {name} by strike ({unit}, {kind})", columns)
        if "sabr" in caplets[0]:
            fits = [numbers(key, pluck(pluck(caplets, "sabr"), key), 5) for key in caplets[0]["sabr"]]
            yield Table(f"SABR fits of {name}", [columns[0], *fits])
    quotes = vols["quotes"]
    columns = [_short_names(name, quotes), numbers(f"Vol ({unit})", pluck(quotes, "quote"), 4, scale)]
    if "caplets" in vols:
        columns += [
            numbers(f"{key.capitalize()} ({unit})", pluck(quotes, key), 4, scale) for key in ("repriced", "error")
        ]
    yield Table(
        f"{'Cap' if 'caplets' in vols else 'Swaption'} vol quotes of {name} ({kind})",
        columns,
        [f"The largest error is {vols['max_error']:.1e}."] * ("caplets" in vols),
    )
    if smile := vols.get("smile"):
        found = smile["arbitrage"]
        columns = [
            _short_names(name, found, "quote"),
            numbers("Caplets", [len(entry["expiries"]) for entry in found], 0),
            text("First", [entry["expiries"][0] for entry in found]),
            numbers("Gap to the repaired smile (vol points)", pluck(found, "gap_points"), 3),
        ]
        gaps = f"a median of {smile['median_gap_points']:.4f} vol points, and at most {smile['max_gap_points']:.4f}"
        note = (
            f"The smiles that markov uses differ from the caplet vols by {gaps}. "
            "Quotes that are worth nothing do not count."
        )
        yield Table(f"Quotes of {name} that hold arbitrage{'' if found else ': none'}", columns, [note])


def _model_table(index: str, name: str, model: Document) -> Table:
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
        if "scales" in model:
            notes.append("A row's scale multiplies the vols of the forward that now has that many periods left.")
        return Table(title, columns, notes, footer_rows=1)
    if caplets := model.get("caplets"):
        columns, notes = [text("Expiry", pluck(caplets, "expiry")), numbers("Alpha", pluck(caplets, "alpha"), 7)], []
    return Table(title, columns, notes)


def tables(data: Document) -> Iterator[Table]:
    for name, curve in data["curves"].items():
        yield from _curve_tables(name, curve)
    for name, vols in [*data["cap_vols"].items(), *data["swaption_vols"].items()]:
        yield from _vol_tables(name, vols)
    for index, models in data["models"].items():
        for name, model in models.items():
            yield _model_table(index, name, model)


def _flat(value: object, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], object]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flat(item, (*path, key))
    elif isinstance(value, list):
        for at, item in enumerate(value):
            named = (
                next((item[key] for key in ("name", "date", "expiry") if key in item), at)
                if isinstance(item, dict)
                else at
            )
            yield from _flat(item, (*path, str(named)))
    elif value is not None:
        yield path, value


def csv_columns(result: Result) -> list[str]:
    return ["section", "name", "part", "item", "field", "value"]


def csv_rows(data: Document) -> Iterator[Document]:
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
