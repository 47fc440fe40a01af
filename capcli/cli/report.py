"""`capcli report`."""

from typing import Any

import click

from capcli.cli import options


@click.command("report")
@click.option("--since", type=options.FILE, metavar="FILE", help="The last period's market, for the movement.")
@click.option("--title", metavar="NAME", help="The entity that the pack is for.")
@options.trades
@options.by
@options.currency
def command(trades: tuple[str, ...], **given: Any) -> None:
    """The period-end pack: values, marks, movement and budget.

    \b
    Example:
      capcli report register.xlsx --since june.yaml --output pack.html
    """
    from capcli.cli.deliver import deliver
    from capcli.commands.report import report

    deliver(given, lambda: report(trades, options.run_options(given), since=given["since"], title=given["title"]))
