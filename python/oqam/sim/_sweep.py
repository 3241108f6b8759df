"""Runs methods over SNRs. Chunks count in the order of their trials, whoever finishes first."""

import concurrent.futures as futures
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from .. import _checks
from .._arrays import RealArray
from ._checkpoint import Checkpoint
from ._job import Chunk, Job
from ._method import Method, parse_method
from ._results import Results, summarize
from ._scenario import Scenario
from ._trial import BIT_ERRORS
from ._workers import Workers, workers_for

TRIALS_PER_CHUNK = 50
MAX_TRIALS = 10**9
_MAX_POINTS = 1000
# While no chunk ends, this often a cluster is asked whether it still has workers.
_WATCH_SECONDS = 1


def nmse(
    methods: str | Sequence[str | Method],
    snr_db: Sequence[float],
    scenario: Scenario | None = None,
    *,
    trials: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Results:
    """The mean of |H - estimate|^2 / |H|^2 on the active subcarriers, per method and SNR.

    workers: processes, by default one per core. scheduler: a Dask address, instead.
    checkpoint: a file that keeps finished work, and that a later call resumes from.
    """
    job = _make_job("nmse", "output", methods, scenario, seed)
    return _Sweep(job, snr_db, trials, None, checkpoint).run(workers, scheduler, progress)


def ber(
    methods: str | Sequence[str | Method],
    snr_db: Sequence[float],
    scenario: Scenario | None = None,
    *,
    trials: int = 1000,
    errors: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Results:
    """Uncoded bit and symbol error rates, and EVM. A point stops early at `errors` bit errors."""
    job = _make_job("ber", "data", methods, scenario, seed)
    if errors is not None:
        errors = _checks.integer("errors", errors, 1, 10**15)
    return _Sweep(job, snr_db, trials, errors, checkpoint).run(workers, scheduler, progress)


def _make_job(
    metric: str,
    power: str,
    methods: str | Sequence[str | Method],
    scenario: Scenario | None,
    seed: int,
) -> Job:
    scenario = Scenario() if scenario is None else scenario
    _checks.instance("scenario", scenario, Scenario)
    listed = methods.split(",") if isinstance(methods, str) else methods
    parsed = tuple(each if isinstance(each, Method) else parse_method(str(each)) for each in listed)
    labels = [method.label for method in parsed]
    if not labels or len(set(labels)) < len(labels):
        raise _checks.refuse("methods", labels, "one or more, with different labels")
    seed = _checks.integer("seed", seed, 0, _checks.MAX_SEED)
    return Job(metric, replace(scenario, power=scenario.power or power), parsed, seed)


@dataclass
class _Point:
    trials: int = 0
    sums: RealArray = field(default_factory=lambda: np.zeros(5))
    done: bool = False


class _Sweep:
    def __init__(
        self,
        job: Job,
        snrs_db: Sequence[float],
        trials: int,
        errors: int | None,
        checkpoint: str | os.PathLike[str] | None,
    ) -> None:
        self._job, self._errors = job, errors
        self._trials = _checks.integer("trials", trials, 1, MAX_TRIALS)
        if not 1 <= np.size(snrs_db) <= _MAX_POINTS:
            raise _checks.refuse("snr_db", snrs_db, f"1 to {_MAX_POINTS} values")
        snrs = [_checks.number("snr_db", snr, -100, 200) for snr in np.ravel(snrs_db).tolist()]
        self._points = [{snr: _Point() for snr in snrs} for _ in job.methods]
        # With one BLAS thread, sums come out the same to the last bit wherever they run.
        with threadpool_limits(1):
            for index, method in enumerate(job.methods):
                if job.system(index).cells < 2 and job.metric == "ber":
                    raise ValueError(
                        f"method {method.label}: its frames hold no data to count errors in"
                    )
            self._checkpoint = Checkpoint(checkpoint, job, snrs)

    def run(self, count: int | None, scheduler: str | None, progress: bool) -> Results:
        job = self._job
        total = self._trials * sum(map(len, self._points))
        with threadpool_limits(1), workers_for(job.run, count, scheduler) as workers:
            with _Bar(total=total, unit=" trials", disable=not progress, leave=False) as bar:
                self._collect(workers, bar)
        rows = [
            {
                "method": method.label,
                "snr_db": snr,
                **summarize(job.metric, point.sums, point.trials),
            }
            for method, points in zip(job.methods, self._points, strict=True)
            for snr, point in points.items()
        ]
        return Results(job.metric, rows, job.settings())

    def _collect(self, workers: Workers, bar: Any) -> None:
        running: dict[futures.Future[Any], Chunk] = {}
        chunks = self._chunks(bar)
        while True:
            room = 2 * workers.count() + 1
            while len(running) < room and (chunk := next(chunks, None)):
                running[workers.submit(chunk)] = chunk
            if not running:
                return
            for future in futures.wait(running, _WATCH_SECONDS, futures.FIRST_COMPLETED).done:
                chunk = running.pop(future)
                places = [(chunk.method, snr, chunk.trials) for snr in chunk.snrs_db]
                self._checkpoint.record(dict(zip(places, future.result(), strict=True)))
                self._count_in_order(chunk.method, bar)

    def _chunks(self, bar: Any) -> Iterator[Chunk]:
        for method, points in enumerate(self._points):
            self._count_in_order(method, bar)
            for first in range(0, self._trials, TRIALS_PER_CHUNK):
                trials = self._trials_from(first)
                open_snrs = [snr for snr, point in points.items() if not point.done]
                if not open_snrs:
                    break
                known = self._checkpoint.sums
                if wanted := [snr for snr in open_snrs if not known((method, snr, trials))]:
                    yield Chunk(method, trials, tuple(wanted))

    def _count_in_order(self, method: int, bar: Any) -> None:
        for snr, point in self._points[method].items():
            while not point.done:
                trials = self._trials_from(point.trials)
                sums = self._checkpoint.sums((method, snr, trials))
                if sums is None:
                    break
                point.sums, point.trials = point.sums + sums, trials.stop
                enough = self._errors is not None and point.sums[BIT_ERRORS] >= self._errors
                point.done = enough or point.trials == self._trials
                bar.update((self._trials if point.done else trials.stop) - trials.start)

    def _trials_from(self, first: int) -> range:
        return range(first, min(first + TRIALS_PER_CHUNK, self._trials))


class _Bar(tqdm):
    monitor_interval = 0  # its monitor is a thread, and forking a process with threads is unsafe
