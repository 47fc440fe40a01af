"""`capcli price`."""

from typing import Any

import click

from capcli.cli import options


@click.command("price")
@options.trades
@options.by
@options.currency
@options.periods
def command(trades: tuple[str, ...], **given: Any) -> None:
    """PV and Greeks per trade, and totals per currency.

    TRADES are YAML, CSV or .xlsx files; - is standard input.

    \b
    Example:
      capcli price trades.yaml --periods
      capcli price book.csv --market market.yaml --output prices.json
    """
    from capcli.cli.deliver import deliver
    from capcli.commands.price import price

    deliver(given, lambda: price(trades, options.run_options(given, greeks=True)))
