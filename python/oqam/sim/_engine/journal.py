"""A journal of finished chunks, from which an interrupted sweep resumes."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from .tally import Tally

_HEADER = b'{"gr-oqam checkpoint": 1}\n'

Place = tuple[int, float, range]
"""An experiment's index in this run, the point, and the trials."""
_Key = tuple[str, float, int, int]
"""The same in the file: a fingerprint, the point, and the first and last trial."""


class Journal:
    """The tally of every finished chunk, if there is a path to keep it at.

    The file has one JSON line per entry. Entries of other work are kept, and a torn line is
    skipped. Within a run, experiments are told apart by their index alone.
    """

    def __init__(
        self, path: str | os.PathLike[str] | None, fingerprints: Iterable[Mapping[float, str]]
    ) -> None:
        """fingerprints: each experiment's, by point. They are read only if there is a path."""
        self._path = None if path is None else Path(path)
        self._stored = _read(self._path) if self._path else {}
        self._fingerprints = list(fingerprints) if self._path else []

    def stored(self, place: Place) -> Tally | None:
        """What an earlier run left."""
        key = self._key(place)
        return self._stored.get(key) if key else None

    def record(self, entries: Mapping[Place, Tally]) -> None:
        keyed = [
            (key, each.to_json()) for place, each in entries.items() if (key := self._key(place))
        ]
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
        index, point, trials = place
        digest = self._fingerprints[index].get(point) if self._path else None
        return (digest, point, trials.start, trials.stop) if digest else None


def _read(path: Path) -> dict[_Key, Tally]:
    stored: dict[_Key, Tally] = {}
    if not path.exists() or not path.stat().st_size:
        return stored
    with path.open("rb") as file:
        if file.read(len(_HEADER)) != _HEADER:
            raise ValueError(f"{path} is not a checkpoint, so it is left alone; name another file")
        for line in file:
            try:
                key, tally = json.loads(line)
                stored[tuple(key)] = Tally.from_json(tally)
            except (ValueError, TypeError, KeyError, AttributeError):
                continue
    return stored
