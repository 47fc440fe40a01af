"""`capcli cashflows`."""

from typing import Any

import click

from capcli.cli import options


@click.command("cashflows")
@options.trades
def command(trades: tuple[str, ...], **given: Any) -> None:
    """Each period's rate and amount: paid, fixed or projected.

    \b
    Example:
      capcli cashflows trades.yaml --output flows.csv
    """
    from capcli.cli.deliver import deliver
    from capcli.commands.cashflows import cashflows

    deliver(given, lambda: cashflows(trades, options.run_options(given)))
