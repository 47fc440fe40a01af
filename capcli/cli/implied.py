"""`capcli implied`."""

from typing import Any

import click

from capcli.cli import options


@click.command("implied")
@options.trades
@options.periods
def command(trades: tuple[str, ...], **given: Any) -> None:
    """The flat Black and normal vol that gives each mark.

    A mark is someone else's price, in the trade's `marks`. With --periods, one that is given
    by period has a vol for each.

    \b
    Example:
      capcli implied trades.yaml
    """
    from capcli.cli.deliver import deliver
    from capcli.commands.implied import implied

    deliver(given, lambda: implied(trades, options.run_options(given)))
