"""`capcli budget`."""

from typing import Any

import click

from capcli.cli import options


@click.command("budget")
@click.option("--to", metavar="DATE", help="Where it ends: a date, or a length like 2Y.  [default: 1Y]")
@click.option("--step", default="3M", show_default=True, metavar="LENGTH", help="The length of each row.")
@click.option("--shift", default="100bp", show_default=True, metavar="SIZE", help="The move in rates, either way.")
@options.trades
def command(trades: tuple[str, ...], **given: Any) -> None:
    """The interest to come on loans, net of the hedges.

    \b
    Example:
      capcli budget register.xlsx --market december.yaml --to 2029-12-31 --step 1Y
    """
    from capcli.cli.deliver import deliver
    from capcli.commands.budget import budget

    chosen = {name: given[name] for name in ("to", "step", "shift")}
    deliver(given, lambda: budget(trades, options.run_options(given), **chosen))
