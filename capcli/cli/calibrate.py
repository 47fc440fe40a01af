"""`capcli calibrate`."""

from typing import Any

import click

from capcli.cli import options


@click.command("calibrate")
@click.argument("market", type=options.FILE)
@click.option("--save", type=options.FILE, metavar="FILE", help="Write a market file that gives the same prices.")
@click.option("--detail", is_flag=True, help="Show every node and quote, where the tables would be a summary.")
@options.output
@options.date_order
@options.accepted
def command(market: str, **given: Any) -> None:
    """Curves, caplet vols and models, with each quote's error.

    \b
    Example:
      capcli calibrate market.yaml --save calibrated.yaml
    """
    from capcli.cli.deliver import deliver
    from capcli.commands.calibrate import calibrate

    deliver(given, lambda: calibrate(market, save=given["save"], date_order=given["date_order"]))
