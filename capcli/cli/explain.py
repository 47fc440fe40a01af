"""`capcli explain`."""

from typing import Any

import click

from capcli.cli import options


@click.command("explain")
@click.option("--since", required=True, type=options.FILE, metavar="FILE", help="The earlier market.")
@options.trades
@options.by
def command(trades: tuple[str, ...], **given: Any) -> None:
    """Why each value has moved: time, rates, vols and cash.

    \b
    Example:
      capcli explain trades.yaml --market december.yaml --since june.yaml
    """
    from capcli.cli.deliver import deliver
    from capcli.commands.explain import explain

    deliver(given, lambda: explain(trades, options.run_options(given), since=given["since"]))
