"""Running tasks on a Dask cluster whose every machine has this very capcli."""

import hashlib
import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from capcli.errors import CapcliError
from capcli.progress import reporting_to
from capcli.version import __version__

T = TypeVar("T")
_CONNECT_SECONDS = 5


@cache
def installed() -> str:
    """What a price depends on beside its files: capcli's code, and the holidays that are known."""
    sources = sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix)
    code = hashlib.sha256("".join(path.read_text("utf-8") for path in sources).encode()).hexdigest()
    return f"capcli {__version__} ({code[:8]}) with holidays {version('holidays')}"


def _run(task: Callable[[], T], wanted: str) -> T:
    """Each task checks for itself, as a worker may join at any time."""
    if installed() != wanted:
        raise CapcliError(
            f"a worker has {installed()}, but this run has {wanted}. Their prices may differ: install the same on all."
        )
    with reporting_to(None):
        return task()


def _result(client: Any, future: Any) -> Any:
    while True:
        try:
            return future.result(timeout=_CONNECT_SECONDS)
        except TimeoutError:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)


def on_cluster(tasks: Sequence[Callable[[], T]], client: Any) -> Iterator[T]:
    """The tasks' results, in order."""
    from distributed import KilledWorker

    futures = [client.submit(_run, task, installed(), pure=False) for task in tasks]
    try:
        yield from (_result(client, future) for future in futures)
    except (CancelledError, KilledWorker, OSError, ImportError, AttributeError, RuntimeError) as error:
        reason = "the scheduler was lost" if isinstance(error, CancelledError) else " ".join(str(error).split())
        raise CapcliError(
            f"the cluster failed ({reason}). Check that it is up, "
            "and that the scheduler and every worker have this capcli."
        ) from None


def _check_machines(client: Any) -> None:
    for machine, ask in (("the scheduler", client.run_on_scheduler), ("a worker", client.run)):
        try:
            ask(installed)
        except Exception as error:  # Dask raises whatever the machine met.
            raise CapcliError(
                f"{machine} does not have this capcli ({' '.join(str(error).split())}). "
                f"The scheduler and every worker need {installed()}."
            ) from None


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs tracebacks from its own threads when it loses the scheduler. capcli reports that in one line.

    The setting is the whole process's, so only the main thread makes it.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(before)


@contextmanager
def connected(scheduler: str) -> Iterator[Any]:
    """A Dask client. It does not become the program's default one."""
    try:
        from distributed import Client
    except ImportError:
        raise CapcliError("--scheduler needs capcli's `cluster` extra. Install it, or leave the option out.") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise CapcliError(
            f"no Dask scheduler answers at {scheduler}. Check the address, or start one with `dask scheduler`."
        ) from None
    with _without_logs(), client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise CapcliError(
                f"the scheduler at {scheduler} has no workers. Start some with `dask worker {scheduler}`."
            ) from None
        _check_machines(client)
        yield client
