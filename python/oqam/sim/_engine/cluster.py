"""Chunks on a Dask cluster, which is checked before it gets any."""

import concurrent.futures as futures
import contextlib
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from ... import _native
from .plugins import PACKAGE_NAME

_CONNECT_SECONDS = 10
# How long a cluster may have no worker: at the start, and while one is being replaced.
_FIRST_WORKER_SECONDS, _NEXT_WORKER_SECONDS = 10, 30


class Cluster:
    def __init__(self, client: Any, address: str, works: Sequence[Callable[[Any], Any]]) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self._remote_version, self._remote_run = _remote_functions()
        self._deadline = time.monotonic() + _FIRST_WORKER_SECONDS
        try:
            self._works = [cloudpickle.dumps((_with_one_thread, work)) for work in works]
        except Exception as error:
            raise ValueError(f"the methods cannot be sent to Dask workers: {error}") from None

    def submit(self, index: int, task: Any) -> "futures.Future[Any]":
        # As bytes: the scheduler unpickles whatever else it is given, and may lack gr-oqam.
        return self._executor.submit(self._remote_run, self._works[index], cloudpickle.dumps(task))

    def count(self) -> int:
        """The workers' threads. Raises once there have been none for too long."""
        if self._client.status != "running":
            raise ConnectionError
        threads = sum(self._client.nthreads().values())
        if threads:
            self._deadline = time.monotonic() + _NEXT_WORKER_SECONDS
        elif time.monotonic() > self._deadline:
            raise ValueError(
                f"the Dask scheduler at {self._address} has no workers; start one with: "
                f"dask worker {self._address}"
            )
        return threads

    def check_workers(self) -> None:
        # A cluster that scales on demand starts no worker until it has a task.
        demand = self._client.submit(int, pure=False)
        while not self.count():
            time.sleep(0.1)
        demand.release()
        for worker, version in self._client.run(self._remote_version, PACKAGE_NAME).items():
            if version != _native.version:
                raise ValueError(
                    f"the Dask worker at {worker} needs gr-oqam {_native.version}, "
                    f"but has {version}"
                )

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._executor.shutdown(wait=False)
        self._client.close()


@contextlib.contextmanager
def open_cluster(works: Sequence[Callable[[Any], Any]], address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ValueError(
            "a scheduler needs Dask: install python3-distributed or dask[distributed]"
        ) from None
    with _quiet("distributed", "tornado", "asyncio"):
        try:
            client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise ValueError(f"no Dask scheduler answers at {address}") from None
        with contextlib.closing(Cluster(client, address, works)) as cluster:
            try:
                cluster.check_workers()
                yield cluster
            except KilledWorker as error:
                raise ChildProcessError("Dask workers died, perhaps for lack of memory") from error
            except ImportError as error:
                raise ValueError(f"a Dask worker cannot load the methods: {error}") from error
            except Exception as error:
                # Dask reports a lost scheduler in many ways, which differ between its versions.
                if _answers(client):
                    raise
                raise ConnectionError(f"the Dask scheduler at {address} was lost") from error


def _answers(client: Any) -> bool:
    try:
        return client.status == "running" and client.nthreads() is not None
    except Exception:
        return False


@contextlib.contextmanager
def _quiet(*names: str) -> Iterator[None]:
    """Dask logs pages of tracebacks for faults that are reported here in one line."""
    known = logging.root.manager.loggerDict
    loggers = [logging.getLogger(name) for name in {*names, *known} if name.startswith(names)]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _remote_functions() -> tuple[Callable[[str], str], Callable[[bytes, bytes], Any]]:
    """Local functions travel as their code, so a process without gr-oqam can take them."""

    def version(package: str) -> str:
        import importlib

        try:
            return str(importlib.import_module(package).__version__)
        except Exception as error:
            return f"none ({error})"

    def run(work: bytes, task: bytes) -> Any:
        import pickle

        runner, function = pickle.loads(work)
        return runner(function, pickle.loads(task))

    return version, run


def _with_one_thread(work: Callable[[Any], Any], task: Any) -> Any:
    # Never undone: the worker's other threads depend on it too.
    threadpool_limits(1)
    return work(task)
