"""`capcli scenarios`."""

from typing import Any

import click

from capcli.cli import options


@click.command("scenarios")
@click.option("--shocks", type=options.FILE, metavar="FILE", help="Named moves of the quotes.")
@click.option("--history", type=options.FILE, metavar="CSV", help="Past quotes; each day's change is a scenario.")
@click.option("--confidence", default="99%", show_default=True, metavar="LEVEL", help="For VaR and expected shortfall.")
@click.option(
    "--unit",
    type=click.Choice(["percent", "bp", "decimal"], case_sensitive=False),
    help="Of the history's bare numbers.",
)
@click.option("--per-trade", is_flag=True, help="Add each trade's P&L.")
@options.trades
@options.currency
def command(trades: tuple[str, ...], **given: Any) -> None:
    """P&L by full revaluation, with VaR from a history.

    \b
    Example:
      capcli scenarios trades.yaml --shocks shocks.yaml
      capcli scenarios trades.yaml --history quotes.csv --confidence 97.5%
    """
    from capcli.cli.deliver import deliver
    from capcli.commands.scenarios import scenarios

    chosen = {name: given[name] for name in ("shocks", "history", "confidence", "unit", "per_trade")}
    deliver(given, lambda: scenarios(trades, options.run_options(given), **chosen))
