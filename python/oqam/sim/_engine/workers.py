"""Where chunks run: in this process, on all cores, or on a Dask cluster."""

import concurrent.futures as futures
import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ... import _checks
from .cluster import open_cluster

Works = Sequence[Callable[[Any], Any]]
_inherited: Works


@dataclass(frozen=True)
class Workers:
    submit: Callable[[int, Any], "futures.Future[Any]"]
    """Takes the index of a work, and the task to call it with."""
    count: Callable[[], int]


@contextlib.contextmanager
def workers_for(works: Works, count: int | None, scheduler: str | None) -> Iterator[Workers]:
    if count is None:
        count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = _checks.integer("workers", count, 1, 1024)
    if scheduler:
        with open_cluster(works, scheduler) as cluster:
            yield Workers(cluster.submit, cluster.count)
    elif count == 1 or multiprocessing.current_process().daemon:
        yield Workers(lambda index, task: _finished(works[index](task)), lambda: 0)
    else:
        with _processes(works, count) as workers:
            yield workers


def run_apart(work: Callable[[Any], Any], task: Any) -> Any:
    """Runs one task in a copy of this process, so that a user's objects here stay as they are."""
    if multiprocessing.current_process().daemon:
        return work(task)
    with _processes([work], 1) as workers:
        return workers.submit(0, task).result()


def _finished(result: Any) -> "futures.Future[Any]":
    future: futures.Future[Any] = futures.Future()
    future.set_result(result)
    return future


@contextlib.contextmanager
def _processes(works: Works, count: int) -> Iterator[Workers]:
    # Forked workers inherit the work, so a method from a notebook or a lambda needs no pickling.
    pool = futures.ProcessPoolExecutor(
        count, multiprocessing.get_context("fork"), _start_worker, (works,)
    )
    try:
        yield Workers(lambda index, task: pool.submit(_run_inherited, index, task), lambda: count)
    except futures.BrokenExecutor as error:
        raise ChildProcessError("a worker process died, perhaps for lack of memory") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(works: Works) -> None:
    global _inherited
    _inherited = works
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_inherited(index: int, task: Any) -> Any:
    return _inherited[index](task)
