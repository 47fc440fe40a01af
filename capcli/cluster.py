"""Running tasks on a Dask cluster whose every machine has this very capcli."""

import hashlib
import logging
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

from capcli.errors import CapcliError
from capcli.progress import reporting_to
from capcli.sharing import sharing_on
from capcli.version import __version__

T = TypeVar("T")
_CONNECT_SECONDS = 5


@cache
def installed() -> str:
    """What a price depends on beside its files: capcli's code, and the holidays that are known."""
    sources = sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix)
    code = hashlib.sha256("".join(path.read_text("utf-8") for path in sources).encode()).hexdigest()
    return f"capcli {__version__} ({code[:8]}) with holidays {version('holidays')}"


_boards: dict[str, dict[str, bytes]] = {}
"""On the scheduler, what the workers of each run share."""


def _open(run: str) -> None:
    _boards[run] = {}


def _close(run: str) -> None:
    _boards.pop(run, None)


def _claim(run: str, keys: Sequence[str]) -> list[bytes | None]:
    board = _boards.get(run, {})
    answers = [board.get(key) for key in keys]
    board.update({key: b"" for key in keys if key not in board})
    return answers


def _post(run: str, results: Mapping[str, bytes | None]) -> None:
    board = _boards.get(run, {})
    for key, result in results.items():
        if result is None:
            board.pop(key, None)
        else:
            board[key] = result


@dataclass(frozen=True)
class _SchedulerBoard:
    """A worker's view of its run's board."""

    run: str

    def claim(self, keys: Sequence[str]) -> list[bytes | None]:
        from distributed import get_client

        return list(get_client().run_on_scheduler(_claim, self.run, keys))

    def post(self, results: Mapping[str, bytes | None]) -> None:
        from distributed import get_client

        get_client().run_on_scheduler(_post, self.run, results)


def _run(task: Callable[[], T], wanted: str, run: str) -> T:
    """Each task checks for itself, as a worker may join at any time."""
    if installed() != wanted:
        raise CapcliError(
            f"a worker has {installed()}, but this run has {wanted}. Their prices may differ: install the same on all."
        )
    with reporting_to(None), sharing_on(_SchedulerBoard(run)):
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

    run = uuid4().hex
    try:
        client.run_on_scheduler(_open, run)
        futures = [client.submit(_run, task, installed(), run, pure=False) for task in tasks]
        yield from (_result(client, future) for future in futures)
    except (CancelledError, KilledWorker, OSError, ImportError, AttributeError, RuntimeError) as error:
        reason = "the scheduler was lost" if isinstance(error, CancelledError) else " ".join(str(error).split())
        raise CapcliError(
            f"the cluster failed ({reason}). Check that it is up, "
            "and that the scheduler and every worker have this capcli."
        ) from None
    finally:
        if client.status == "running":
            with suppress(OSError):
                client.run_on_scheduler(_close, run)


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
