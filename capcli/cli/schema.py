"""`capcli schema`."""

import json

import click

from capcli.cli import options


@click.command("schema")
@click.argument("kind", required=False, type=click.Choice(["trades", "market", "shocks"], case_sensitive=False))
@click.option("--output", "-o", type=options.FILE, metavar="FILE", help="Write here.")
@click.option("--format", type=click.Choice(["json"]), hidden=True, expose_value=False)
def command(kind: str | None, output: str | None) -> None:
    """Print the JSON Schema, for an editor to complete fields.

    With no kind named, one schema that takes any of the three.

    \b
    Example:
      capcli schema trades --output trades.schema.json
    """
    from capcli.files.json_schema import json_schema
    from capcli.render.output import replacing

    text = json.dumps(json_schema(kind), indent=2)
    if output and output != "-":
        with replacing(output) as stream:
            stream.write(f"{text}\n")
    else:
        click.echo(text)
