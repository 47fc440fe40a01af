"""`capcli init`."""

from importlib.resources import files
from pathlib import Path

import click

from capcli.errors import CapcliError

_EXAMPLES = ("trades.yaml", "market.yaml")


@click.command("init")
@click.argument("folder", default=".", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--currency",
    type=click.Choice(["ZAR", "USD", "GBP", "EUR"], case_sensitive=False),
    metavar="ZAR|USD|GBP|EUR",
    default="ZAR",
    help="The market of the made-up example. ZAR by default.",
)
@click.option("--force", is_flag=True, help="Replace the files if they exist.")
def command(folder: Path, currency: str, force: bool) -> None:
    """Write a commented trades.yaml and market.yaml to start from.

    \b
    Example:
      capcli init
      capcli price trades.yaml
      capcli init dollars --currency USD
    """
    from capcli.render.output import replacing

    if not force and (taken := [str(folder / name) for name in _EXAMPLES if (folder / name).exists()]):
        raise CapcliError(f"{' and '.join(taken)} would be replaced. Name another folder, or add --force.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise CapcliError(f"{folder}: cannot be created ({error.strerror}). Name another folder.") from None
    examples = files("capcli") / "examples"
    if currency != "ZAR":
        examples /= currency.lower()
    for name in _EXAMPLES:
        with replacing(folder / name) as stream:
            stream.write((examples / name).read_text("utf-8"))
    trades, market = (folder / name for name in _EXAMPLES)
    click.echo(f"Wrote {trades} and {market}. Next: capcli price {trades}")
