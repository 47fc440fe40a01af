"""Running a command and delivering its result: figures to standard output or a file, the rest to standard error."""

import io
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click

from capcli.cli.main import TRADE_FAILED, stop_if_interrupted, tell
from capcli.cli.options import FORMATS
from capcli.errors import CapcliError
from capcli.progress import reporting_to
from capcli.render.output import check_not_read, check_writable, replacing
from capcli.results import Result

_PATIENCE = 1.0


@contextmanager
def _progress_bar() -> Iterator[None]:
    """Shown at a terminal only, and only once a run has lasted a second."""
    started, bars = time.monotonic(), list[Any]()

    def show(label: str, done: int, total: int) -> None:
        if not bars and time.monotonic() - started > _PATIENCE:
            from rich.console import Console
            from rich.progress import Progress

            bars.append(stack.enter_context(Progress(console=Console(stderr=True), transient=True, auto_refresh=False)))
            bars[0].add_task(label)
        if bars:
            bars[0].update(bars[0].task_ids[0], description=label, completed=done, total=total, refresh=True)

    with ExitStack() as stack, reporting_to(show if sys.stderr and sys.stderr.isatty() else None):
        yield


def _write(result: Result, form: str, stream: Any, *, at_terminal: bool) -> None:
    if form == "table":
        from capcli.render.terminal import WIDTH, write_tables

        colour = at_terminal and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        write_tables(
            result, stream, width=max(shutil.get_terminal_size().columns, 40) if at_terminal else WIDTH, colour=colour
        )
    elif form == "xlsx":
        from capcli.render.workbook import write_workbook

        write_workbook(result, stream)
    elif form == "html":
        from capcli.render.html import write_html

        write_html(result, stream)
    else:
        from capcli.render.data import write_csv, write_json

        if form == "json":
            write_json(result, stream)
        else:
            from capcli.commands.totals import group_of

            write_csv(result, stream, group_of)


def _to_standard_output(result: Result, form: str) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            encoding=None if form == "table" else "utf-8", errors="backslashreplace", write_through=False
        )
    try:
        _write(result, form, sys.stdout, at_terminal=sys.stdout.isatty())
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise CapcliError(f"standard output cannot be written ({error.strerror}).") from None


def form_of(given: dict[str, Any]) -> str:
    """The format that was named, or else the one that the output's name implies."""
    if given["form"]:
        return given["form"]
    output = given["output"]
    suffix = Path(output or "").suffix.lower().lstrip(".")
    if suffix in ("xls", "pdf", "png", "svg"):
        raise CapcliError(
            f"{output}: --output writes .txt, .json, .xlsx, .csv or .html. Choose one; charts go to --plot."
        )
    if suffix == "htm":
        return "html"
    return suffix if suffix in FORMATS else "table"


def deliver(given: dict[str, Any], command: Callable[[], Result]) -> None:
    """Check the output paths, run the command, and write its result and charts. Exit with 1 if a trade failed."""
    output = None if given["output"] in ("-", "/dev/stdout") else given["output"]
    plot = given["plot"]
    form = form_of(given)
    targets = [path for path in (output, plot) if path]
    written = [os.path.realpath(path) for path in (*targets, given.get("save")) if path]
    if len(set(written)) < len(written):
        raise CapcliError("two results would be written to the same file. Give each its own name.")
    if not output and sys.stdout is None:
        raise CapcliError("standard output is closed. Name a file with --output.")
    if form == "xlsx":
        from capcli.render.workbook import check_workbook

        check_workbook(output)
    for path in targets:
        check_writable(path)
    if plot:
        from capcli.render.plots import check_plottable

        check_plottable(plot)
    try:
        with _progress_bar():
            result = command()
    finally:
        stop_if_interrupted()
    result.by_period, result.failed_rows = given.get("periods", False), given["failed_rows"]
    result.brief = not given.get("detail", True)
    for path in targets:
        check_not_read(path, result.inputs)
    if plot:
        from capcli.render.plots import save_plots

        save_plots(result, plot)
    try:
        if output:
            with replacing(output, binary=form == "xlsx") as stream:
                _write(result, form, stream, at_terminal=False)
        else:
            _to_standard_output(result, form)
    finally:
        for warning in () if given["quiet"] else result.data["warnings"]:
            tell("warning", warning)
        for error in result.data["errors"]:
            tell("error", error["message"])
    if result.data["errors"] or (given["strict"] and result.data["warnings"]):
        click.get_current_context().exit(TRADE_FAILED)
