"""Spreading work over local cores or a Dask cluster.

Work is cut into the same pieces whatever the number of workers, and the results come back in order, so the workers
never change a figure.
"""

import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from capcli.errors import CapcliError
from capcli.progress import reporting_to, tracked

T = TypeVar("T")
Task = Callable[[], T]

_CONNECT_SECONDS = 5
_inherited: Sequence[Task[Any]] = ()


def local_cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run(task: Task[T] | int) -> T:
    with reporting_to(None):
        return _inherited[task]() if isinstance(task, int) else task()


def _leave_signals_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _in_processes(tasks: Sequence[Task[T]], jobs: int) -> Iterator[T]:
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    global _inherited
    forks, others = sys.platform == "linux", set(multiprocessing.active_children())
    _inherited = tasks if forks else ()  # A forked worker has the tasks already, so nothing is pickled on the way in.
    context = multiprocessing.get_context("fork" if forks else "spawn")
    pool = ProcessPoolExecutor(jobs, context, _leave_signals_to_the_parent)
    try:
        futures = [pool.submit(_run, at if forks else task) for at, task in enumerate(tasks)]
        for task, future in zip(tasks, futures, strict=True):
            try:
                yield future.result()
            except BrokenExecutor:  # A worker was killed.
                yield task()
    except BaseException:  # Ctrl-C must not wait for the running tasks.
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        _inherited = ()
        pool.shutdown()


def _in_threads(tasks: Sequence[Task[T]], jobs: int) -> Iterator[T]:
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(jobs)
    try:
        yield from pool.map(_run, tasks)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _on_cluster(tasks: Sequence[Task[T]], client: Any) -> Iterator[T]:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    futures = [client.submit(_run, task, pure=False) for task in tasks]
    try:
        for future in futures:
            while not future.done():
                _wait(client, future)
            yield future.result()
    except (CancelledError, KilledWorker, OSError, ImportError, RuntimeError) as error:
        reason = "the scheduler was lost" if isinstance(error, CancelledError) else " ".join(str(error).split())
        raise CapcliError(
            f"the cluster failed ({reason}). Check that it is up, and that every worker has this capcli."
        ) from None


def _wait(client: Any, future: Any) -> None:
    from distributed import wait

    try:
        wait(future, timeout=_CONNECT_SECONDS)
    except TimeoutError:
        client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)


@dataclass(frozen=True)
class Workers:
    """Where tasks run: on `jobs` local cores, or on a cluster."""

    jobs: int = 1
    client: Any = None
    """A Dask client, which takes the place of the local cores."""

    def run(self, tasks: Sequence[Task[T]], label: str, *, threads: bool = False) -> list[T]:
        """The tasks' results, in order. `threads` suits tasks that spend their time inside NumPy."""
        if self.client is not None:
            results = _on_cluster(tasks, self.client)
        elif self.jobs > 1 and len(tasks) > 1:
            results = (_in_threads if threads else _in_processes)(tasks, min(self.jobs, len(tasks)))
        else:
            results = (task() for task in tasks)
        return tracked(results, len(tasks), label)


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs tracebacks from its own threads when it loses the scheduler. capcli reports that in one line."""
    import logging

    before = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(before)


@contextmanager
def workers_for(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    """The Dask cluster at `scheduler`, or else `jobs` local cores: all of them for None."""
    if scheduler is None:
        yield Workers(jobs or local_cores())
        return
    try:
        from distributed import Client
    except ImportError:
        raise CapcliError("--scheduler needs capcli's `cluster` extra. Install it, or leave the option out.") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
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
        yield Workers(len(client.nthreads()), client)
