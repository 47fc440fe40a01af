"""`capcli check`."""

from typing import Any

import click

from capcli.cli import options


@click.command("check")
@click.argument("files", nargs=-1, required=True, type=options.FILE)
@options.market
@options.sheet
@options.output
@options.date_order
@options.accepted
def command(files: tuple[str, ...], **given: Any) -> None:
    """Validate files without pricing.

    FILES hold trades, a market, shocks, fixings, a history, quotes or vols.
    Trades are also checked against their market, if they have one: dates, fixings, curves and vols.

    \b
    Example:
      capcli check trades.yaml market.yaml
    """
    from capcli.cli.deliver import deliver
    from capcli.commands.check import check

    deliver(given, lambda: check(files, market=given["market"], date_order=given["date_order"], sheet=given["sheet"]))
