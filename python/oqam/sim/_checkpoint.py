"""A journal of finished chunks, from which an interrupted sweep resumes."""

import json
import os
from pathlib import Path

_HEADER = b'{"gr-oqam checkpoint": 1}\n'

Key = tuple[str, float, int, int]
"""A method's fingerprint, the SNR, and the first and last trial."""


class Checkpoint:
    """One JSON line per entry. Entries of other settings are kept, and a torn line is skipped."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self._path = None if path is None else Path(path)
        self.sums: dict[Key, list[float]] = {}
        if self._path is None or not self._path.exists() or not self._path.stat().st_size:
            return
        with self._path.open("rb") as file:
            if file.read(len(_HEADER)) != _HEADER:
                raise ValueError(
                    f"{path} is not a checkpoint, so it is left alone; name another file"
                )
            for line in file:
                try:
                    key, (a, b, c, d, e) = json.loads(line)
                    self.sums[tuple(key)] = [float(value) for value in (a, b, c, d, e)]
                except (ValueError, TypeError):
                    continue

    def record(self, entries: dict[Key, list[float]]) -> None:
        self.sums.update(entries)
        if self._path is None:
            return
        lines = b"".join(json.dumps(entry).encode() + b"\n" for entry in entries.items())
        with self._path.open("ab") as file:
            # The empty line ends whatever a crash left unfinished.
            file.write((b"\n" if file.tell() else _HEADER) + lines)
