"""Runs experiments in chunks of trials. Chunks count in their order, whoever finishes first."""

import concurrent.futures as futures
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from .journal import Journal, Place
from .tally import Tally
from .workers import Workers, workers_for

TRIALS_PER_CHUNK = 50
# While no chunk ends, this often a cluster is asked whether it still has workers.
_WATCH_SECONDS = 1


@dataclass(frozen=True)
class Chunk:
    trials: range
    points: tuple[float, ...]


class Work(Protocol):
    """An experiment, as far as the engine knows it. One run of a trial serves many points."""

    @property
    def points(self) -> tuple[float, ...]: ...

    def run(self, chunk: Chunk) -> list[Tally]:
        """A tally for each of the chunk's points."""
        ...

    def has_enough(self, tally: Tally) -> bool:
        """Whether a point may end early."""
        ...

    def fingerprints(self) -> dict[float, str]: ...


@dataclass(frozen=True)
class Running:
    """How work is run. None of it changes a result."""

    workers: int | None = None
    scheduler: str | None = None
    checkpoint: str | os.PathLike[str] | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.scheduler and self.workers is not None:
            raise ValueError("give workers or a scheduler, not both: a cluster has its own workers")


def run_all(works: Sequence[Work], trials: int, running: Running) -> list[dict[float, Tally]]:
    """Each work's tally at each of its points."""
    total = trials * sum(len(work.points) for work in works)
    # With one BLAS thread, sums come out the same to the last bit wherever they run.
    with threadpool_limits(1):
        journal = Journal(running.checkpoint, (work.fingerprints() for work in works))
        runs = [work.run for work in works]
        with workers_for(runs, running.workers, running.scheduler) as workers:
            with _Bar(
                total=total, unit=" trials", disable=not running.progress, leave=False
            ) as bar:
                return _Collector(works, trials, journal, bar).collect(workers)


class _Collector:
    def __init__(self, works: Sequence[Work], trials: int, journal: Journal, bar: Any) -> None:
        self._works, self._trials, self._journal, self._bar = works, trials, journal, bar
        self._tallies: list[dict[float, Tally]] = [{} for _ in works]
        self._open = [list(work.points) for work in works]
        self._waiting: dict[Place, Tally] = {}
        """Finished chunks whose turn to be counted has not come."""

    def collect(self, workers: Workers) -> list[dict[float, Tally]]:
        running: dict[futures.Future[Any], tuple[int, Chunk]] = {}
        tasks = self._tasks()
        while True:
            room = 2 * workers.count() + 1
            while len(running) < room and (task := next(tasks, None)):
                running[workers.submit(*task)] = task
            if not running:
                return self._tallies
            for future in futures.wait(running, _WATCH_SECONDS, futures.FIRST_COMPLETED).done:
                index, chunk = running.pop(future)
                places = [(index, point, chunk.trials) for point in chunk.points]
                finished = dict(zip(places, future.result(), strict=True))
                self._journal.record(finished)
                self._waiting.update(finished)
                self._count_in_order(index)

    def _tasks(self) -> Iterator[tuple[int, Chunk]]:
        for index, points in enumerate(self._open):
            self._count_in_order(index)
            for first in range(0, self._trials, TRIALS_PER_CHUNK):
                if not points:
                    break
                trials = self._trials_from(first)
                wanted = [
                    each for each in points if not self._journal.stored((index, each, trials))
                ]
                if wanted:
                    yield index, Chunk(trials, tuple(wanted))

    def _count_in_order(self, index: int) -> None:
        tallies, points = self._tallies[index], self._open[index]
        for point in list(points):
            while point in points:
                trials = self._trials_from(tallies[point].trials if point in tallies else 0)
                place = (index, point, trials)
                tally = self._waiting.pop(place, None) or self._journal.stored(place)
                if tally is None:
                    break
                tallies[point] = tallies[point] + tally if point in tallies else tally
                is_done = trials.stop == self._trials or self._works[index].has_enough(
                    tallies[point]
                )
                if is_done:
                    points.remove(point)
                self._bar.update((self._trials if is_done else trials.stop) - trials.start)

    def _trials_from(self, first: int) -> range:
        return range(first, min(first + TRIALS_PER_CHUNK, self._trials))


class _Bar(tqdm):
    monitor_interval = 0  # its monitor is a thread, and forking a process with threads is unsafe
