"""Where chunks run: in this process, on all cores, or on a Dask cluster."""

import concurrent.futures as futures
import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from .. import _checks

_CONNECT_SECONDS = 10
_inherited: Callable[[Any], Any]


@dataclass(frozen=True)
class Workers:
    submit: Callable[[Any], "futures.Future[Any]"]
    count: Callable[[], int]


@contextlib.contextmanager
def workers_for(
    work: Callable[[Any], Any], count: int | None, scheduler: str | None
) -> Iterator[Workers]:
    if count is None:
        count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = _checks.integer("workers", count, 1, 1024)
    if scheduler:
        with _cluster(work, scheduler) as workers:
            yield workers
    elif count == 1 or multiprocessing.current_process().daemon:
        yield Workers(lambda task: _finished(work(task)), lambda: 0)
    else:
        with _processes(work, count) as workers:
            yield workers


def _finished(result: Any) -> "futures.Future[Any]":
    future: futures.Future[Any] = futures.Future()
    future.set_result(result)
    return future


@contextlib.contextmanager
def _processes(work: Callable[[Any], Any], count: int) -> Iterator[Workers]:
    # Forked workers inherit the work, so a method from a notebook or a lambda needs no pickling.
    pool = futures.ProcessPoolExecutor(
        count, multiprocessing.get_context("fork"), _start_worker, (work,)
    )
    try:
        yield Workers(lambda task: pool.submit(_run_inherited, task), lambda: count)
    except futures.BrokenExecutor as error:
        raise ChildProcessError("a worker process died, perhaps for lack of memory") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(work: Callable[[Any], Any]) -> None:
    global _inherited
    _inherited = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_inherited(task: Any) -> Any:
    return _inherited(task)


@contextlib.contextmanager
def _cluster(work: Callable[[Any], Any], address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            "a scheduler needs Dask: install python3-distributed or dask[distributed]"
        ) from None
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise ValueError(f"no Dask scheduler answers at {address}") from None
    with client:
        executor = client.get_executor(pure=False)
        try:
            yield Workers(
                lambda task: executor.submit(_run_remotely, work, task),
                lambda: max(1, sum(client.nthreads().values())),
            )
        finally:
            executor.shutdown(wait=False)


def _run_remotely(work: Callable[[Any], Any], task: Any) -> Any:
    # Never undone: the worker's other threads depend on it too.
    threadpool_limits(1)
    return work(task)
