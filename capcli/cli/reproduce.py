"""`capcli reproduce`."""

from typing import Any

import click

from capcli.cli import options
from capcli.papers import PAPERS


@click.command("reproduce")
@click.argument("paper", required=False, type=click.Choice(list(PAPERS), case_sensitive=False))
@options.output
@options.pricing
def command(paper: str | None, **given: Any) -> None:
    """The papers' tables, computed anew beside the printed figures.

    With no paper named, all of them.

    \b
    Example:
      capcli reproduce gumbo
    """
    from capcli.cli.deliver import deliver
    from capcli.commands.reproduce import reproduce

    deliver(given, lambda: reproduce(paper, options.run_options(given)))
