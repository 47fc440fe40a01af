"""`capcli compare`."""

from typing import Any

import click

from capcli.cli import options


@click.command("compare")
@options.trades
@options.periods
def command(trades: tuple[str, ...], **given: Any) -> None:
    """Each trade under every method, beside its marks.

    --method takes several names, with commas, to compare those alone.

    \b
    Example:
      capcli compare trades.yaml --method black,safex-jibar
    """
    from capcli.cli.deliver import deliver
    from capcli.commands.compare import compare

    deliver(given, lambda: compare(trades, options.run_options(given)))
