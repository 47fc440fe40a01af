"""`capcli compare`."""

from typing import Any

import click

from capcli.cli import options


@click.command("compare")
@options.trades
@options.by
@options.currency
@options.periods
def command(trades: tuple[str, ...], **given: Any) -> None:
    """Each trade under every method, beside its marks.

    A book (three trades or more, some with marks) opens with each mark's gap and the totals by bank. Its tables price
    each trade by its own method alone; JSON and CSV have every method.

    --method takes several names with commas, or `own`, or `all`.

    \b
    Example:
      capcli compare trades.yaml --method black,safex-jibar
      capcli compare register.xlsx --market market.yaml --by book
    """
    from capcli.cli.deliver import deliver, form_of
    from capcli.commands.compare import compare, scope_of

    scope, given["method"] = scope_of(given["method"])
    to_be_read = form_of(given) not in ("json", "csv")
    deliver(given, lambda: compare(trades, options.run_options(given), scope, to_be_read=to_be_read))
