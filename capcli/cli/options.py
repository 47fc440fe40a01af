"""The options that commands share."""

import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from capcli.engines.methods import NAMES

if TYPE_CHECKING:
    from capcli.commands.options import RunOptions

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
FORMATS = ("table", "json", "csv", "html", "xlsx")
FILE = click.Path(allow_dash=True, readable=False)


def _together(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _choice(*names: str) -> click.Choice[str]:
    return click.Choice(names, case_sensitive=False)


def _complete_method(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    return [name for name in NAMES if name.startswith(typed)]


output = _together(
    click.option("--format", "form", type=_choice(*FORMATS), help="table, unless the name of --output says otherwise."),
    click.option(
        "--output", "-o", type=FILE, metavar="FILE", help="Write here; the file is replaced only when complete."
    ),
    click.option("--plot", type=FILE, metavar="FILE", help="Save the charts as .png or .svg (the `plot` extra)."),
    click.option("--failed-rows", is_flag=True, help="In CSV, add an `error` column, and a row for each failure."),
    click.option("--quiet", "-q", is_flag=True, help="Keep warnings off standard error."),
    click.option("--strict", is_flag=True, help="End with exit code 1 if there is any warning."),
)
date_order = click.option("--date-order", type=_choice("dmy", "mdy"), help="How to read dates like 03/04/2017.")
sheet = click.option("--sheet", metavar="NAME", help="The one sheet to read in a workbook of trades.")
market = click.option("--market", type=FILE, metavar="FILE", help="The market file; it beats the trade file's own.")
periods = click.option("--periods", is_flag=True, help="Add a row for each period.")
by = click.option("--by", metavar="NAME", help="Add subtotals by counterparty, book, type or a label.")
currency = click.option("--currency", metavar="CCY", help="Add the totals in this currency, at the market's `fx`.")
pricing = _together(
    click.option(
        "--method",
        metavar="NAME",
        shell_complete=_complete_method,
        help="\b\n" + textwrap.fill(", ".join(NAMES), 48, break_on_hyphens=False),
    ),
    click.option("--no-greeks", is_flag=True, help="Leave the Greeks out, which is quicker."),
    click.option("--paths", metavar="N", help="Simulated paths.  [default: 65536]"),
    click.option("--seed", type=int, default=0, metavar="N", help="The same seed gives the same price."),
    click.option(
        "--tolerance",
        metavar="ERROR",
        help="Add paths until the standard error is this share of the price, like 0.05%.",
    ),
    click.option("--steps", type=int, default=1, metavar="N", help="Simulation steps a period.  [default: 1]"),
    click.option("--antithetic", is_flag=True, help="Simulate plain antithetic paths, as the papers did."),
    click.option("--nodes", type=int, metavar="N", help="Gauss-Hermite points of byun-1, byun-2 and quadrature."),
    click.option("--jobs", "-j", type=int, metavar="N", help="Local cores to use.  [default: all]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster (the `cluster` extra)."),
)
# So that a batch job can pass one set of options to every command, also to those that price nothing.
accepted = _together(
    *(
        click.option(name, hidden=True, expose_value=False)
        for name in ("--method", "--paths", "--seed", "--jobs", "--scheduler")
    ),
    click.option("--no-greeks", is_flag=True, hidden=True, expose_value=False),
)
trades = _together(
    click.argument("trades", nargs=-1, required=True, type=FILE), market, sheet, output, pricing, date_order
)


def run_options(given: dict[str, Any], *, greeks: bool = False) -> "RunOptions":
    """The pricing options, checked."""
    from capcli.commands.options import make_options

    names = (
        "market",
        "method",
        "paths",
        "seed",
        "tolerance",
        "steps",
        "antithetic",
        "nodes",
        "jobs",
        "scheduler",
        "date_order",
        "sheet",
        "periods",
        "by",
        "currency",
    )
    return make_options(
        greeks=greeks and not given["no_greeks"], **{name: given[name] for name in names if name in given}
    )
