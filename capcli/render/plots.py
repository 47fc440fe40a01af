"""Drawing charts with Matplotlib, which is the `plot` extra."""

import io
import warnings
from datetime import date
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from capcli.errors import CapcliError
from capcli.render.charts import Chart, Series, charts
from capcli.render.output import replacing
from capcli.render.table import printable
from capcli.render.widths import width_of, wrapped
from capcli.results import Result

_STYLE: Any = {
    "text.parse_math": False,  # An id with dollar signs stays text.
    "svg.hashsalt": "capcli",
    "font.size": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.3,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_WIDTH, _HEIGHT, _BAR_HEIGHT = 7.0, 3.8, 0.19


def can_plot() -> bool:
    """Whether Matplotlib is installed. It is not imported."""
    return find_spec("matplotlib") is not None


def check_plottable(path: str) -> None:
    """Refuse a name that is not .png or .svg, or a run without Matplotlib."""
    if Path(path).suffix.lower() not in (".png", ".svg"):
        raise CapcliError(f"{path}: charts are saved as PNG or SVG. End the name with .png or .svg.")
    if not can_plot():
        raise CapcliError("--plot needs capcli's `plot` extra (Matplotlib). Install it, or leave the option out.")


def _label(name: str) -> str:
    """Long names often differ only at their ends, so the middle is left out."""
    shown = printable(name)
    kept = 15 * len(shown) // max(width_of(shown), 1)
    return shown if width_of(shown) <= 33 else f"{shown[:kept]}...{shown[-kept:]}"


def _draw_series(axes: Any, series: Series, colour: str) -> None:
    x, y = list(series.x), [float("nan") if value is None else value for value in series.y]
    label, by_sign = printable(series.label) or None, ["C3" if value < 0 else "C0" for value in y]
    if series.style == "ladder":
        axes.barh(range(len(x)), y, color=by_sign)
        axes.set_yticks(range(len(x)), list(map(_label, x)))
        axes.set_ylim(len(x) - 0.4, -0.6)
    elif series.style == "bars":
        axes.bar(x, y, width=0.7 * (x[-1] - x[0]).days / (len(x) - 1) if len(x) > 1 else 30, color=by_sign)
    elif series.style == "histogram":
        axes.hist(x, bins=max(min(len(x) // 8, 60), 5), color=colour)
    elif series.style == "mark":
        axes.axvline(x[0], color=colour, linestyle="--", label=label)
    elif series.style == "points":
        axes.plot(x, y, "o", markersize=4, color=colour, label=label)
    else:
        axes.plot(
            x,
            y,
            color=colour,
            label=label,
            drawstyle={"steps": "steps-pre", "levels": "steps-post"}.get(series.style, "default"),
            marker="." if len(x) == 1 else "",
        )


def _draw(axes: Any, chart: Chart) -> None:
    from matplotlib.dates import ConciseDateFormatter
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    is_ladder = chart.series[0].style == "ladder"
    for at, series in enumerate(chart.series):
        _draw_series(axes, series, f"C{at if series.colour is None else series.colour}")
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    axes.set_title(
        "\n".join(wrapped(printable(chart.title), 45 if is_ladder else 58)[:3]), loc="left", fontweight="bold"
    )
    grouped, first = FuncFormatter(lambda value, _: f"{value:z,.10g}"), chart.series[0]
    if isinstance(first.x[0], date) and len(first.x) <= 5:
        axes.set_xticks(first.x, list(map(str, first.x)))
    elif isinstance(first.x[0], date):
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    else:
        axes.xaxis.set(major_formatter=grouped, major_locator=MaxNLocator(6, steps=[1, 2, 5, 10]))
    if not is_ladder:
        axes.yaxis.set_major_formatter(grouped)
    if any(series.label for series in chart.series):
        axes.legend()


def _height(chart: Chart) -> float:
    first = chart.series[0]
    return max(1.2 + _BAR_HEIGHT * len(first.x), 2.0) if first.style == "ladder" else _HEIGHT


def picture(found: list[Chart], form: str) -> bytes:
    """The charts as one `png` or `svg` image, two abreast."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    across = 1 if len(found) < 3 else 2
    heights = [max(map(_height, found[at : at + across])) for at in range(0, len(found), across)]
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A glyph that the font lacks is drawn as a box.
        figure = Figure(figsize=(_WIDTH * across, sum(heights)), layout="constrained")
        # Each has its own frame, so that one chart's long labels do not squeeze the others.
        frames = figure.subfigures(len(heights), across, height_ratios=heights, squeeze=False)
        for frame, chart in zip(frames.flat, found, strict=False):
            _draw(frame.add_subplot(), chart)
        image = io.BytesIO()
        figure.savefig(image, format=form, dpi=110, metadata={"Date": None} if form == "svg" else None)
    return image.getvalue()


def save_plots(result: Result, path: str) -> None:
    """Write the charts as one image. If there are none, add a warning to the result."""
    if not (found := charts(result)):
        result.data["warnings"].append(f"this result has nothing to plot, so {path} is not written.")
        return
    image = picture(found, Path(path).suffix.lower().lstrip("."))
    with replacing(path, binary=True) as stream:
        stream.write(image)
