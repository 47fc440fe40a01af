"""Spreading work over local cores or a Dask cluster.

Work is cut into the same pieces whatever the number of workers, and the results come back in order, so the workers
never change a figure.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from capcli.progress import reporting_to, tracked
from capcli.sharing import Board, FolderBoard, sharing_on

T = TypeVar("T")
Task = Callable[[], T]

_MOST_ON_WINDOWS = 61
_inherited: Sequence[Task[Any]] = ()
"""In a forked worker, the tasks. The process that starts the workers never sets it."""


def local_cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run(task: Task[T] | int, board: Board | None) -> T:
    with reporting_to(None), sharing_on(board):
        return _inherited[task]() if isinstance(task, int) else task()


def _start_worker(tasks: Sequence[Task[Any]]) -> None:
    global _inherited
    _inherited = tasks
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Signals are left to the parent.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _is_alone() -> bool:
    """Whether no other thread is at work. A forked process would inherit the locks that it holds."""
    return all(thread.daemon for thread in threading.enumerate() if thread is not threading.current_thread())


def _in_processes(tasks: Sequence[Task[T]], jobs: int, board: Board | None) -> Iterator[T]:
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    forks, others = sys.platform == "linux", set(multiprocessing.active_children())
    context = multiprocessing.get_context("fork" if forks else "spawn")
    jobs = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
    # A forked worker has the tasks already, so nothing is pickled on the way in.
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (tasks if forks else (),))
    try:
        futures = [pool.submit(_run, at if forks else task, board) for at, task in enumerate(tasks)]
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
        pool.shutdown()


def _in_threads(tasks: Sequence[Task[T]], jobs: int, board: Board | None = None) -> Iterator[T]:
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(jobs)
    try:
        yield from pool.map(partial(_run, board=board), tasks)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _on_cores(tasks: Sequence[Task[T]], jobs: int) -> Iterator[T]:
    """With a board in a temporary folder, if one can be made."""
    from tempfile import TemporaryDirectory

    with ExitStack() as stack:
        board = None
        with suppress(OSError):
            folder = stack.enter_context(TemporaryDirectory(prefix="capcli-", ignore_cleanup_errors=True))
            board = FolderBoard(Path(folder))
        yield from (_in_processes if _is_alone() else _in_threads)(tasks, jobs, board)


@dataclass(frozen=True)
class Workers:
    """Where tasks run: on `jobs` local cores, or on a cluster."""

    jobs: int = 1
    client: Any = None
    """A Dask client, which takes the place of the local cores."""

    def run(self, tasks: Sequence[Task[T]], label: str, *, threads: bool = False) -> list[T]:
        """The tasks' results, in order. `threads` suits tasks that spend their time inside NumPy."""
        if self.client is not None:
            from capcli.cluster import on_cluster

            results = on_cluster(tasks, self.client)
        elif self.jobs > 1 and len(tasks) > 1:
            results = (_in_threads if threads else _on_cores)(tasks, min(self.jobs, len(tasks)))
        else:
            results = (task() for task in tasks)
        return tracked(results, len(tasks), label)


@contextmanager
def workers_for(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    """The Dask cluster at `scheduler`, or else `jobs` local cores: all of them for None."""
    if scheduler is None:
        yield Workers(jobs or local_cores())
        return
    from capcli.cluster import connected

    with connected(scheduler) as client:
        yield Workers(len(client.nthreads()), client)
