"""The `capcli` command: it finds the subcommand, and turns every way of ending into an exit code."""

import gc
import os
import signal
import sys
from importlib import import_module
from typing import Any, NoReturn

import click

from capcli.errors import CapcliError
from capcli.version import __version__

COMMANDS = (
    "init",
    "check",
    "price",
    "compare",
    "implied",
    "cashflows",
    "calibrate",
    "risk",
    "scenarios",
    "transition",
    "explain",
    "budget",
    "report",
    "reproduce",
    "schema",
)
TRADE_FAILED, NOTHING_DONE, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141
_signals: list[int] = []


def tell(kind: str, message: str) -> None:
    """Write an error or a warning to standard error."""
    from capcli.render.table import printable

    label = click.style(f"{kind}:", fg="red" if kind == "error" else "yellow", bold=True)
    for line in message.split("\n") if sys.stderr else ():
        click.echo(f"{label} {printable(line)}", err=True, color=False if os.environ.get("NO_COLOR") else None)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"capcli.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            from capcli.errors import suggestion

            ctx.fail(f'"{args[0]}" is not a command. {suggestion(args[0], COMMANDS)}')
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except CapcliError as error:
            for message in error.messages:
                tell("error", message)
            ctx.exit(NOTHING_DONE)
        except KeyboardInterrupt:
            tell("error", "interrupted; nothing was written.")
            ctx.exit(INTERRUPTED)
        except BrokenPipeError:
            ctx.exit(PIPE_CLOSED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 80})
@click.version_option(__version__, prog_name="capcli")
def main() -> None:
    """Price interest-rate caps, floors, swaptions and their exotic relatives.

    Exit codes: 0, everything was done; 1, a trade failed, and the others are in the output; 2, nothing could be done.

    \b
    Example:
      capcli init
      capcli price trades.yaml --periods
    """


def _interrupt(number: int, _: object) -> NoReturn:
    _signals.append(number)
    raise KeyboardInterrupt


def stop_if_interrupted() -> None:
    """A library that is interrupted while it loads may raise another error, which would pass for a failed trade."""
    if _signals:
        raise KeyboardInterrupt


def run() -> NoReturn:
    """The installed program."""
    # capcli spreads its own work over the cores. BLAS threads would fight it, and take time to start.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # The search for them reads every installed package.
    gc.set_threshold(500_000, 100, 100)  # A large book is millions of objects, none of them in a cycle.
    signal.signal(signal.SIGTERM, _interrupt)
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, _interrupt)
    code = 0
    try:
        main(prog_name="capcli")
    except SystemExit as stop:
        code = stop.code if isinstance(stop.code, int) else 0
    except Exception as error:
        if os.environ.get("CAPCLI_DEBUG"):
            raise
        tell("error", f"capcli broke down ({error!r}). Set CAPCLI_DEBUG=1 to see where, and report it.")
        code = NOTHING_DONE
    try:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
    except OSError:
        code = code or PIPE_CLOSED
    os._exit(code)  # Freeing a large book object by object would take a tenth of the run.
