"""`capcli transition`."""

from typing import Any

import click

from capcli.cli import options


@click.command("transition")
@options.trades
def command(trades: tuple[str, ...], **given: Any) -> None:
    """What the end of JIBAR does to each trade.

    Shows the PV on JIBAR and after the fallback, their difference split into rate and vol,
    the first period affected, and the ZARONIA trade that matches.

    \b
    Example:
      capcli transition trades.yaml
    """
    from capcli.cli.deliver import deliver
    from capcli.commands.transition import transition

    deliver(given, lambda: transition(trades, options.run_options(given)))
