"""A journal of finished chunks, from which an interrupted sweep resumes."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import scipy

from ._fingerprint import OpaqueError, fingerprint
from ._job import Chunk, Job
from ._method import content_of, is_built_in
from ._workers import run_apart

_HEADER = b'{"gr-oqam checkpoint": 1}\n'

Place = tuple[int, float, range]
"""A method's index in this run, the SNR, and the trials."""
_Key = tuple[str, float, int, int]
"""The same in the file: a fingerprint, the SNR, and the first and last trial."""


class Checkpoint:
    """The sums of every finished chunk, in memory and, given a path, in a file.

    The file has one JSON line per entry. Entries of other work are kept, and a torn line is
    skipped. Within a run, methods are told apart by their index alone.
    """

    def __init__(
        self, path: str | os.PathLike[str] | None, job: Job, snrs_db: Sequence[float]
    ) -> None:
        self._path = None if path is None else Path(path)
        self._finished: dict[Place, list[float]] = {}
        self._stored = _read(self._path) if self._path else {}
        self._fingerprints: dict[tuple[int, float], str] = {}
        for method in range(len(job.methods)) if self._path else ():
            for snr_db, digest in _fingerprints(job, method, snrs_db).items():
                self._fingerprints[method, snr_db] = digest

    def sums(self, place: Place) -> list[float] | None:
        key = self._key(place)
        return self._finished.get(place) or (self._stored.get(key) if key else None)

    def record(self, entries: Mapping[Place, list[float]]) -> None:
        self._finished.update(entries)
        keyed = [(key, sums) for place, sums in entries.items() if (key := self._key(place))]
        if self._path is None or not keyed:
            return
        lines = b"".join(json.dumps(entry).encode() + b"\n" for entry in keyed)
        try:
            with self._path.open("ab") as file:
                # The empty line ends whatever a crash left unfinished.
                file.write((b"\n" if file.tell() else _HEADER) + lines)
        except OSError as error:
            error.filename = os.fspath(self._path)
            raise

    def _key(self, place: Place) -> _Key | None:
        method, snr_db, trials = place
        digest = self._fingerprints.get((method, snr_db))
        return (digest, snr_db, trials.start, trials.stop) if digest else None


def _read(path: Path) -> dict[_Key, list[float]]:
    stored: dict[_Key, list[float]] = {}
    if not path.exists() or not path.stat().st_size:
        return stored
    with path.open("rb") as file:
        if file.read(len(_HEADER)) != _HEADER:
            raise ValueError(f"{path} is not a checkpoint, so it is left alone; name another file")
        for line in file:
            try:
                key, (a, b, c, d, e) = json.loads(line)
                stored[tuple(key)] = [float(value) for value in (a, b, c, d, e)]
            except (ValueError, TypeError):
                continue
    return stored


def _fingerprints(job: Job, index: int, snrs_db: Sequence[float]) -> dict[float, str]:
    """What a method's work at each SNR is filed under. Empty if its sameness cannot be known."""
    method = job.methods[index]
    try:
        content = fingerprint([job.metric, job.settings(), np, scipy, content_of(method)])
    except OpaqueError as part:
        warnings.warn(
            f"method {method.label} will not resume from a checkpoint: it uses {part}, "
            "in which a change cannot be seen",
            stacklevel=1,
        )
        return {}
    if is_built_in(method):
        return dict.fromkeys(snrs_db, content)
    # Users' code may also read files or the environment. The scores of one trial show that.
    scores = run_apart(job.run, Chunk(index, range(1), tuple(snrs_db)))
    return {
        snr_db: fingerprint([content, score]) for snr_db, score in zip(snrs_db, scores, strict=True)
    }
