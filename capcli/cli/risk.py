"""`capcli risk`."""

from typing import Any

import click

from capcli.cli import options


@click.command("risk")
@options.trades
@options.by
@options.currency
@click.option("--hedge", is_flag=True, help="Add the quoted FRAs and swaps that flatten the delta.")
def command(trades: tuple[str, ...], **given: Any) -> None:
    """The PV change per curve quote and per vol quote.

    \b
    Example:
      capcli risk trades.yaml --hedge
    """
    from capcli.cli.deliver import deliver
    from capcli.commands.risk import risk

    deliver(given, lambda: risk(trades, options.run_options(given), hedge=given["hedge"]))
